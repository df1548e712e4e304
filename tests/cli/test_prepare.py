"""The commands and the example that start from history."""

import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import hses
from hses.cli import main

PRICES = ["--price", "daily=0.5", "--price", "hourly=0.2"]

pytestmark = pytest.mark.filterwarnings("ignore::hses.errors.HsesWarning")


@pytest.fixture
def case(tmp_path):
    random = np.random.default_rng(0)
    index = pd.date_range("2024-02-01", periods=48, freq="2h", name="time")
    data = pd.DataFrame({"price": random.uniform(20, 60, 48), "[red]": random.uniform(0, 9, 48)})
    data.iloc[15, 1] = np.nan
    data.set_index(index).to_csv(tmp_path / "data.csv")
    path = hses.init_case(tmp_path)
    path.write_text(
        'settlement = "published"\n[market]\nbid_minutes = 240\n'
        '[history]\nprice = { file = "data.csv", column = "price" }\n'
        '[stations."[red]"]\ncapacity_mw = 10\noutput = { file = "data.csv", column = "[red]" }\n'
        "[products.daily]" + path.read_text().partition("[products.daily]")[2]
    )
    return path


@pytest.fixture
def run(capsys):
    def run(*arguments, status=0):
        with pytest.raises(SystemExit) as stop:
            main([str(argument) for argument in arguments])
        printed = capsys.readouterr()
        assert stop.value.code == status, printed.err
        return printed.err if status else printed.out

    return run


def test_prepare_writes_the_case_that_solve_would_use(run, case, tmp_path):
    text = run("prepare", case, "--out", tmp_path / "plain")
    assert "[red]: interpolated 2 h in short gaps (2024-02-02)" in text
    assert hses.load_case(tmp_path / "plain") == hses.load_case(case)
    report = json.loads((tmp_path / "plain" / "preparation.json").read_text())
    assert report == json.loads(run("prepare", case, "--json"))
    assert report["days"]["winter"]["weight"] == report["usable_days"] == 4


def test_prepare_replaces_a_case_only_on_request_and_never_its_source(run, case, tmp_path):
    before, out = case.read_text(), tmp_path / "plain"
    run("prepare", case, "--out", out)
    assert "add --overwrite" in run("prepare", case, "--out", out, status=2)
    run("prepare", case, "--out", out, "--overwrite")
    assert "the case itself" in run("prepare", case, "--out", tmp_path, "--overwrite", status=2)
    assert case.read_text() == before


def test_backtest_takes_prices_or_a_saved_answer(run, case, tmp_path):
    answer = json.loads(run("evaluate", case, *PRICES, "--json", "--out", tmp_path / "answer"))
    report = json.loads(run("backtest", case, *PRICES, "--json"))
    assert report["operator"]["objective"]["promised"] == pytest.approx(answer["objective"])
    text = run("backtest", case, "--result", tmp_path / "answer", "--out", tmp_path / "test")
    assert "back-test on 4 days" in text
    assert json.loads((tmp_path / "test" / "backtest.json").read_text()) == report
    assert len(pd.read_csv(tmp_path / "test" / "backtest_days.csv")) == 4


def test_backtest_solves_first_when_given_no_prices(run, case):
    report = json.loads(run("backtest", case, "--json"))
    assert report["status"] == "optimal"
    assert report["prices"] == json.loads(run("solve", case, "--json"))["prices"]


def test_backtest_refuses_what_it_cannot_use(run, case):
    assert "has no [history]" in run("backtest", "tiny", status=2)
    assert "--result fixes" in run("backtest", case, "--result", ".", *PRICES, status=2)


@pytest.mark.slow
def test_the_example_goes_from_raw_layouts_to_a_back_test(tmp_path):
    plants = {
        "wind": ["309_WIND_1", "317_WIND_1", "303_WIND_1"],
        "pv": ["320_PV_1", "313_PV_1", "101_PV_1"],
    }
    days, periods = np.divmod(np.arange(2 * 288), 288)
    for kind, names in plants.items():
        when = {"Year": 2020, "Month": 1, "Day": days + 1, "Period": periods + 1}
        rows = pd.DataFrame(when | dict.fromkeys(names, 40 + 20 * (periods // 6 % 2)))
        rows.to_csv(tmp_path / f"REAL_TIME_{kind}.csv", index=False)
    ratings = pd.DataFrame({"GEN UID": [*plants["wind"], *plants["pv"]], "PMax MW": 100})
    ratings.to_csv(tmp_path / "gen.csv", index=False)
    pd.DataFrame(
        [
            (f"01/{day:02}/2022", f"{hour:02}:00", "N", hub, 30.0 + 20 * (hour > 12))
            for day in (1, 2)
            for hour in range(1, 25)
            for hub in ("HB_HUBAVG", "HB_WEST")
        ],
        columns=["Delivery Date", "Hour Ending", "Repeated Hour Flag", "Settlement Point", "Price"],
    ).to_excel(tmp_path / "rpt.DAMLZHBSPP_2022.xlsx", index=False)
    example = Path(__file__).parents[2] / "examples" / "from_raw_files.py"
    done = subprocess.run([sys.executable, example, tmp_path], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert "optimal: {'daily'" in done.stdout
    assert "on 0 of 2 days" in done.stdout
