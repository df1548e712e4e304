"""What a person sees of a game with paths, a yearly and a daily product, and a markup."""

import html
import json
import re
from dataclasses import replace

import openpyxl
import pytest
from pytest import approx

import hses
from hses.report.summary import summary
from hses.results.verdict import decide
from hses.search.study import Study
from tests.games import mixed_contracts, two_farms

YEARLY, DAILY = "EUR per kWh-year", "EUR per kW-day"
PRICES = ("--price", "yearly=12", "--price", "daily=1")


@pytest.fixture(scope="module")
def game():
    return mixed_contracts()


@pytest.fixture(scope="module")
def case(game, tmp_path_factory):
    folder = tmp_path_factory.mktemp("case")
    hses.save_case(game, folder)
    return folder


@pytest.mark.parametrize(
    "arguments",
    [
        ("evaluate", *PRICES, "--details"),
        ("compare", *PRICES, "--station", "north"),
        ("sweep", *PRICES, "--points", 2),
        ("sweep", "--frontier", "--vary", "min_station_gain=0.1"),
        ("sweep", "--vary", "own_battery_markup=0"),
        ("export", *PRICES),
    ],
    ids=lambda arguments: " ".join(map(str, arguments[:3])),
)
def test_every_command_gives_the_units_and_says_what_stations_know(
    command, case, tmp_path, arguments
):
    files = ("--out", tmp_path) if arguments[0] == "export" else ()
    code, out, _ = command(arguments[0], case, *arguments[1:], *files)
    assert code == 0
    for text in (YEARLY, DAILY, "which of 2 paths"):
        assert text in out


def test_a_summary_names_the_rule_that_stops_a_price_and_shows_own_batteries(
    command, case, tmp_path
):
    _, out, _ = command("solve", case, "--details", "--out", tmp_path / "answer.xlsx")
    assert "rises by one tick, a station would rather build its own battery." in out
    # 48 MWh remove the whole penalty of 700,800, and cost 12,500 each with the markup.
    assert "2,052,000 1,927,200 0.00 2,028,000" in " ".join(out.split())
    book = openpyxl.load_workbook(tmp_path / "answer.xlsx")
    assert [row[-1] for row in book["quoted_prices"].values] == ["price_unit", YEARLY, DAILY]
    assert list(book["trace"].values)[1][-2:] == (YEARLY, DAILY)


def test_the_report_quotes_contracts_and_explains_the_paths(command, case, tmp_path, monkeypatch):
    monkeypatch.setattr("hses.report.html._pictures", lambda *_: {})
    assert command("report", case, *PRICES, "--out", tmp_path)[0] == 0
    page = html.unescape(re.sub("<[^>]*>", " ", (tmp_path / "report.html").read_text("utf-8")))
    page = " ".join(page.split())
    for text in (
        f"yearly 12 {YEARLY}",
        "32.88 144 daily",  # as money: for a MWh and a day, and for a kW-year
        "83.33 365",
        "Forecast error cost",
        "Profit with own battery",
        "at 25% above the operator's cost",
        "which of 2 paths",
    ):
        assert text in page
    assert "erfect foresight" not in page


def test_one_path_is_called_perfect_foresight_and_solves_no_own_battery(command, monkeypatch):
    monkeypatch.setattr("hses.evaluation.alternatives._own_profit", pytest.fail)
    prices = ("--price", "daily=1.1", "--price", "hourly=0.8")
    for name in ("evaluate", "compare"):
        code, out, _ = command(name, "micro", *prices, *["--details"] * (name == "evaluate"))
        assert code == 0
        assert "assumes perfect foresight" in out
        assert "market price" in out
        assert "Forecast error" not in out
        assert "Profit with own" not in out


def test_it_is_no_good_news_if_a_station_would_rather_build_or_nothing_was_replayed():
    tempted, kept = (hses.solve(two_farms(own_battery_markup=m)) for m in (None, 0.25))
    assert [summary(result)[1].style for result in (tempted, kept)] == ["bold yellow"] * 2
    replayed = [replace(result.outcome, planned_paths=2) for result in (tempted, kept)]
    assert [decide(outcome).colour for outcome in replayed] == ["yellow", "green"]


def test_a_sweep_counts_leased_mwh_and_marks_tariffs_that_lose_a_station(game):
    table = hses.studies.demand(game, "yearly", [12, 13], at={"daily": 1})
    assert table["yearly_mean_leased_mwh"].tolist() == approx([96, 96])
    assert table["feasible"].tolist() == [True, False]
    assert hses.figures.demand(table).axes[0].get_xlabel() == f"Price of the yearly lease, {YEARLY}"


def test_not_leasing_breaks_the_rule_if_a_station_would_then_build(command, case):
    rows = json.loads(command("compare", case, *PRICES, "--json")[1])["operator"]
    met = {row["mode"]: row["feasible"] for row in rows}
    assert met["all products"]
    assert not met["no leasing"]
    assert not met["best without leasing"]


def test_a_notebook_shows_the_units(game):
    outcome = hses.evaluate(game, [12, 1])
    for shown in (game, outcome, hses.studies.compare(game, outcome)):
        assert YEARLY in shown._repr_html_()
        assert "paths" in shown._repr_html_()


def test_the_day_figure_draws_every_path_and_the_bid(game):
    outcome = hses.evaluate(game, [12, 1])
    _, paths, power, *_ = hses.figures.dispatch(outcome, "north").axes
    assert [step.get_data().values.tolist() for step in paths.patches] == [[8, 4], [4, 8]]
    assert power.lines[-1].get_ydata()[:2] == approx(outcome.bids["bid_mw"].tolist()[:2])


def test_days_and_paths_both_make_a_study_slow(game):
    [day] = game.scenarios
    days = [day.replace(name=str(n), price=[50, 50 + n]) for n in range(300)]
    for scenarios, slow in ((days, True), ([one.on_path(0) for one in days], False)):
        with hses.Evaluator(game.replace(scenarios=scenarios)) as evaluator:
            assert Study(evaluator, None, None).is_slow == slow
