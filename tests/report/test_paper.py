import re
import runpy
import sys
from pathlib import Path

import pytest

import hses

SCRIPT = Path(__file__).parents[2] / "examples" / "reproduce_paper.py"


@pytest.mark.slow
def test_the_paper_page_states_what_was_measured_and_has_its_figures(tiny, tmp_path, monkeypatch):
    monkeypatch.setattr(sys, "argv", [SCRIPT.name, str(tmp_path), "tiny", "--points", "3"])
    runpy.run_path(str(SCRIPT), run_name="__main__")
    page, result = (tmp_path / "paper.md").read_text(encoding="utf-8"), hses.solve(tiny)
    assert f"{result.objective:,.0f}" in page
    assert f"{result.outcome.operator.cash_profit:,.0f}" in page
    assert "| Leasing makes the operator a profit | **Not in cash** |" in page
    assert "| Profit rises and then falls with each price | **Does not hold** |" in page
    pictures = {tmp_path / link for link in re.findall(r"!\[.*\]\((.*)\)", page)}
    assert pictures == set((tmp_path / "figures").iterdir())
