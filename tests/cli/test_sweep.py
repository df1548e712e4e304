import json

import pandas as pd
import pytest

from hses.cli import studying

PRICES = ("--price", "daily=0.9", "--price", "hourly=0.3")


def test_by_default_it_sweeps_both_prices_and_includes_the_equilibrium(command):
    code, out, error = command("sweep", "tiny", "--points", 3, "--json")
    document = json.loads(out)
    assert (code, error, document["format"], document["study"]) == (0, "", 1, "surface")
    best = max(document["rows"], key=lambda row: row["objective"])
    assert best["daily_price"] == document["answer"]["prices"]["daily"]
    assert best["objective"] == pytest.approx(document["answer"]["objective"])


def test_a_demand_curve_agrees_with_evaluate_and_is_saved(command, tmp_path):
    options = ("--vary", "daily=0.3:0.9:3", "--price", "hourly=0.3", "--out", tmp_path)
    code, out, _ = command("sweep", "tiny", *options)
    table = pd.read_csv(tmp_path / "sweep.csv", index_col=0)
    expected = json.loads(command("evaluate", "tiny", *PRICES, "--json")[1])
    assert (code, table.index.tolist()) == (0, [0.3, 0.6, 0.9])
    assert table.loc[0.9, "objective"] == pytest.approx(expected["objective"])
    assert f"{expected['operator']['cash_profit']:,.0f}" in out
    assert {file.name for file in tmp_path.iterdir()} == {"sweep.csv", "sweep.json", "sweep.png"}


def test_a_sweep_without_binaries_ends_at_the_default_limit(command, monkeypatch):
    monkeypatch.setattr(studying, "DEFAULT_SECONDS", 1e-9)
    code, _, error = command("sweep", "tiny", *PRICES)
    assert code == 1
    assert "within the time limit" in error


def test_a_long_table_shows_its_best_rows(command):
    out = command("sweep", "tiny", *PRICES, "--points", 7)[1]
    assert "64 prices of daily and hourly" in out
    assert "These are the best 10 points" in out


def test_an_input_gets_an_equilibrium_for_each_value(command):
    code, out, _ = command("sweep", "micro", "--vary", "discount_rate=0,0.1")
    assert (code, out.count("optimal")) == (0, 2)
    assert "Bound" in out
    assert "Cash profit" in out


def test_the_frontier_is_in_cash_and_an_impossible_gain_is_a_row_of_nulls(command):
    out = command("sweep", "tiny", "--frontier", "--vary", "min_station_gain=0.1,9", "--json")[1]
    document = json.loads(out)
    met, missed = document["rows"]
    assert (document["study"], document["settlement"]) == ("frontier", "cash")
    assert met["lowest_gain"] >= 0.1
    assert (missed["status"], missed["cash_profit"]) == ("infeasible", None)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--vary dayly", "did you mean 'daily'"),
        ("--vary market.surplus_penalti=1", "did you mean 'market.surplus_penalty'"),
        ("--vary daily=a,b", "write a list of numbers"),
        ("--vary daily=0:1:2:3", "write a list of numbers"),
        ("--vary daily=0:1:2.5", "the count must be"),
        ("--vary daily --vary daily", "given twice"),
        ("--vary daily --vary discount_rate", "one or two prices, or one input"),
        ("--vary discount_rate --price daily=1", "--price has no use"),
        ("--frontier --vary daily", "nothing else"),
        ("--frontier --settlement published", "sets the settlement"),
        ("--points 1", "points must be"),
    ],
)
def test_bad_options_exit_2_with_the_cause(command, options, message):
    code, out, error = command("sweep", "tiny", *options.split())
    assert (code, out) == (2, "")
    assert message in error
