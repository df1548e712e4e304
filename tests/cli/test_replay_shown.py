"""What the commands and the report say about a replay."""

import json
import re
import signal
from html import unescape

import numpy as np
import openpyxl
import pandas as pd
import pytest

import hses
from hses.evaluation.replay import Replay
from hses.report import findings

pytestmark = pytest.mark.filterwarnings("ignore::hses.HsesWarning")

PRICE = ("--price", "yearly=20")
CASE = """
settlement = "delivery"
[history]
price = {{ file = "data.csv", column = "price" }}
typical_days = {typical_days}
paths = 2
[market]
bid_minutes = 360
[stations.wind]
capacity_mw = 10
output = {{ file = "data.csv", column = "output" }}
forecast = {{ file = "data.csv", column = "forecast" }}
[products.yearly]
lease_term = "year"
lease_hours = 24
price_unit = "per_kw"
price_range = [10, 20]
price_tick = 10
duration_hours = 2
charge_efficiency = 0.95
discharge_efficiency = 0.95
soc_min = 0.1
soc_max = 0.9
om_per_mw_year = 0
lifetime_years = 15
capex_per_mwh = {capex}
"""


@pytest.fixture
def case(tmp_path):
    def write(name, days, typical_days='"auto"', capex=60_000):
        random, steps = np.random.default_rng(days), 4 * days
        forecast = random.uniform(3, 7, steps)
        columns = {"price": random.uniform(30, 60, steps), "forecast": forecast}
        columns["output"] = forecast + random.uniform(-3, 3, steps)
        times = pd.date_range("2024-03-01", periods=steps, freq="6h", name="time")
        folder = tmp_path / name
        folder.mkdir()
        pd.DataFrame(columns, times).to_csv(folder / "data.csv")
        (folder / "case.toml").write_text(CASE.format(typical_days=typical_days, capex=capex))
        return folder

    return write


@pytest.fixture
def run(command):
    def printed(*arguments):
        code, out, error = command(*arguments)
        assert code == 0, error
        return out

    return printed


@pytest.fixture
def report(run, tmp_path, monkeypatch):
    """Runs ``hses report`` without figures, and gives what it prints and the page's text."""
    monkeypatch.setattr("hses.report.html._pictures", lambda *_: {})

    def texts(*arguments):
        out = run("report", *arguments, "--out", tmp_path)
        page = (tmp_path / "report.html").read_text(encoding="utf-8")
        return out, " ".join(unescape(re.sub("<[^>]*>", " ", page)).split())

    return texts


def test_a_history_that_is_solved_whole_has_no_typical_days(run, report, case):
    short = case("short", 4)
    prepared, tested = run("prepare", short), run("backtest", short, "--details")
    assert "Every day is solved" in prepared
    assert "+0.0%" not in prepared
    assert "Before the back-test: Proved optimal" in tested
    assert re.search(r"Operator +on its paths +replayed", tested)
    for text in (tested, *report(short)):
        assert "typical" not in text.lower()
        assert "years in" not in text  # one week cannot be resampled


def test_the_report_leads_with_the_replay_and_names_the_typical_days(run, report, case):
    weeks = case("weeks", 15, typical_days=2)
    assert re.search("History +Typical days +Error", run("prepare", weeks))
    test = json.loads(run("backtest", weeks, "--json"))
    out, page = report(weeks)
    assert out.splitlines()[2] == test["verdict"]
    lead = page.partition("What sets this answer")[0]
    npvs = (f"{test[key]:,.0f}" for key in ("npv", "npv_if_stations_leave"))
    for text in (test["verdict"], *npvs, "On the 2 typical days"):
        assert text in lead
    stay, left = (v for key, v in test["downside"].items() if "nine_years" in key)
    assert f"is {left:,.0f} once the stations have left, and {stay:,.0f} while" in page
    assert left != stay
    for text in ("Operator Typical days Every day", "a different year", "Penalties are halved"):
        assert text in page
    assert "hses backtest" not in out + page


def test_a_saved_answer_is_tried_on_another_history(run, report, case, tmp_path):
    answer, other = tmp_path / "answer", case("other", 5)
    run("evaluate", case("first", 4), *PRICE, "--out", answer)
    tested = run("backtest", other, "--result", answer, "--details")
    assert re.search(r"Operator +As solved +on its paths +replayed", tested)
    out, page = report(other, "--result", answer)
    assert "5 usable days" in out
    assert "The data the history has 5 usable days" in page
    assert "Note on the days that were solved: the history has 4 usable days" in page


def test_edited_costs_count_and_are_named_before_the_tables(run, case, tmp_path):
    first, answer = case("first", 4), tmp_path / "answer"
    run("evaluate", first, *PRICE, "--out", answer)
    dearer = case("dearer", 4, capex=90_000)
    tested = run("backtest", dearer, "--result", answer)
    assert "capex_per_mwh of 'yearly' is 90000, not 60000." in tested.partition("Leasing plan")[0]
    old, new = (
        json.loads(run("backtest", own, "--result", answer, "--json")) for own in (first, dearer)
    )
    assert new["built_mwh"] == old["built_mwh"]
    assert new["npv"] == pytest.approx(old["npv"] - 30_000 * old["built_mwh"]["yearly"])


def test_a_saved_back_test_keeps_its_answer_for_the_next(run, case, tmp_path):
    short, saved = case("short", 4), tmp_path / "test"
    first = json.loads(run("backtest", short, *PRICE, "--out", saved, "--json"))
    again = json.loads(run("backtest", short, "--result", saved, "--json"))
    assert (again["prices"], again["verdict"]) == (first["prices"], first["verdict"])


def test_a_back_test_fits_one_screen_and_its_workbook_has_the_decision_and_the_inputs(
    run, case, tmp_path
):
    options = (*PRICE, "--contract-years", 3, "--out", tmp_path / "test.xlsx")
    out = run("backtest", case("weeks", 15, typical_days=2), *options)
    assert len(out.splitlines()) <= 25
    assert "leave after 3 years" in out
    book = openpyxl.load_workbook(tmp_path / "test.xlsx")
    assert book.sheetnames[:2] == ["summary", "inputs"]
    labels, figures = [row[0] for row in book["summary"].values], dict(book["summary"].values)
    assert labels[2] == figures["verdict"] == out.splitlines()[2]
    assert labels[3].startswith("Plan: Lease")
    inputs = dict(book["inputs"].values)
    keys = ("products.yearly.capex_per_mwh", "history.days", "contract_years")
    assert [inputs[key] for key in keys] == [60_000, 15, 3]


def test_a_signal_in_the_replay_keeps_the_answer_and_no_earlier_test(
    command, run, case, tmp_path, monkeypatch
):
    short, saved = case("short", 4), tmp_path / "test"
    run("backtest", short, "--price", "yearly=10", "--out", saved)
    with monkeypatch.context() as patch:
        patch.setattr(Replay, "outcome", lambda *_: signal.raise_signal(signal.SIGTERM))
        code, out, _ = command("backtest", short, "--out", saved)
    assert (code, "Proved optimal" in out) == (143, True)
    assert [path.name for path in saved.iterdir()] == ["answer"]
    assert json.loads(run("backtest", short, "--result", saved, "--json"))["status"] == "optimal"


def test_a_station_that_loses_is_not_said_to_gain(case):
    class Idle:
        def dispatch(self, now):
            return [0]

    history = hses.prepare(case("short", 4))
    test = hses.studies.backtest(hses.evaluate(history.game, [20]), history, rule=Idle())
    assert test.stations_that_lose
    assert re.search(r"are [\d,]+ worse off", " ".join(findings.gains(test.realised)))
    labels = hses.figures.cash_flows(test.realised).axes[1].texts
    assert [label.get_text().split()[0] for label in labels] == ["loses"]
