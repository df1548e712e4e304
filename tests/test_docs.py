"""The docs and the examples run as written."""

import importlib
import re
import runpy
from pathlib import Path

import pytest

import hses

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def text(page):
    return page.read_text(encoding="utf-8")


def code(page):
    return re.findall(r"^```python\n(.*?)^```", text(page), re.DOTALL | re.MULTILINE)


@pytest.mark.filterwarnings("ignore::hses.errors.HsesWarning")
@pytest.mark.parametrize("page", list(filter(code, PAGES)), ids=lambda page: page.name)
def test_the_code_of_a_page_runs(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {"__name__": "__main__"}
    for block in code(page):
        exec(compile(block, page.name, "exec"), names)
    assert names["hses"] is hses


# from_raw_files and reproduce_paper take arguments, and have tests of their own.
@pytest.mark.parametrize(
    ("example", "printed"),
    [
        ("quickstart", "status='optimal'"),
        ("own_strategy", "method='DifferentialEvolution'"),
        ("compare_methods", "below the bound"),
        ("cycle_limit", "status='optimal'"),
        ("export_limit", "status='optimal'"),
        ("local_load", "network charge"),
    ],
)
def test_an_example_runs(example, printed, capsys):
    runpy.run_path(str(ROOT / "examples" / f"{example}.py"), run_name="__main__")
    assert printed in capsys.readouterr().out


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", text(page)):
        file = page.parent / target if target else page
        assert file.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", text(file), re.MULTILINE)
            slugs = [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]
            assert anchor in slugs


def test_the_model_page_leads_from_every_equation_to_a_function():
    table = text(ROOT / "docs" / "model.md").split("## ")[1]
    assert set(map(int, re.findall(r"\((\d+)\)", table))) == set(range(1, 41))
    for module, name in re.findall(r"`(\w+)\.(\w+)`", table):
        assert callable(getattr(importlib.import_module(f"hses.model.{module}"), name))


def test_every_public_name_loads_and_is_documented():
    manual = "".join(map(text, PAGES))
    for module in (hses, hses.studies, hses.figures):
        for name in module.__all__:
            assert getattr(module, name)
            assert re.search(rf"\b{name}\b", manual), name
