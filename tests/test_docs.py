"""The docs and the examples run as written."""

import importlib
import re
import runpy
import shlex
import tomllib
from pathlib import Path

import pandas as pd
import pytest

import hses

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
SLOW_PAGES = {"README.md", "replay.md", "tutorial-method.md"}


def text(page):
    return page.read_text(encoding="utf-8")


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", text(page), re.DOTALL | re.MULTILINE)


@pytest.mark.filterwarnings("ignore::hses.errors.HsesWarning")
@pytest.mark.parametrize(
    "page",
    [
        pytest.param(page, marks=[pytest.mark.slow] if page.name in SLOW_PAGES else [])
        for page in PAGES
        if blocks(page, "python")
    ],
    ids=lambda page: page.name,
)
def test_the_code_of_a_page_runs(page, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    names = {"__name__": "__main__"}
    for block in blocks(page, "python"):
        exec(compile(block, page.name, "exec"), names)
    assert names["hses"] is hses
    if page.name.startswith("tutorial"):
        printed = capsys.readouterr().out
        for shown in blocks(page, "text"):
            assert shown in printed
    for suite in (value for name, value in names.items() if name.startswith("Test")):
        for name in dir(suite):
            if name.startswith("test_"):
                getattr(suite(), name)()


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::hses.errors.HsesWarning")
def test_the_commands_of_the_tariff_tutorial_lead_to_a_report(command, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    page, case = ROOT / "docs" / "tutorial-tariff.md", tmp_path / "my-battery"
    init, *rest = (shlex.split(block)[1:] for block in blocks(page, "sh"))
    assert command(*init)[0] == 0
    history = hses.prepare(case)
    quoted = hses.evaluate(history.game, {"yearly": 65})
    assert f"it adds {quoted.operator.leasing_adds:,.0f} USD" in text(page)
    replayed = hses.studies.backtest(quoted, history).realised.operator.cash_profit
    assert replayed == pytest.approx(83_187, rel=0.05)  # tied bids can differ between machines

    # The reader now puts in files and settings of their own. These are small, to be quick.
    pd.read_csv(case / "prices.csv")[:72].to_csv(case / "prices.csv", index=False)
    pd.read_csv(case / "output.csv")[:144].to_csv(case / "output.csv", index=False)
    settings = re.sub(r"price_tick = \S+", "price_tick = 20", text(case / "case.toml"))
    settings = settings.replace('typical_days = "auto"', "typical_days = 1")
    (case / "case.toml").write_text(settings, encoding="utf-8")
    for arguments in rest:
        assert command(*arguments)[0] == 0, arguments
    assert hses.load_result("answer").status == "optimal"
    assert 'id="backtest"' in text(tmp_path / "hses-report" / "report.html")


# from_raw_files and reproduce_paper take arguments, and have tests of their own.
@pytest.mark.parametrize(
    ("example", "printed"),
    [
        ("quickstart", "status='optimal'"),
        ("own_strategy", "method='DifferentialEvolution'"),
        ("compare_methods", "below the bound"),
        ("reserve", "reserve  "),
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
    page = text(ROOT / "docs" / "model.md")
    table = page.partition("## From the paper's equations to the code")[2].split("## ")[0]
    assert set(map(int, re.findall(r"\((\d+)\)", table))) == set(range(1, 41))
    for module, name in re.findall(r"`(\w+)\.(\w+)`", table):
        assert callable(getattr(importlib.import_module(f"hses.model.{module}"), name))


def test_the_citation_and_the_changelog_have_the_current_version():
    version = tomllib.loads(text(ROOT / "pyproject.toml"))["project"]["version"]
    assert f"\nversion: {version}\n" in text(ROOT / "CITATION.cff")
    assert f"\n## {version}\n" in text(ROOT / "CHANGELOG.md")
