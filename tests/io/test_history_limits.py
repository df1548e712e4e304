"""Choosing days by their money solves, so it can be given threads, limited and cancelled."""

import json
import threading

import numpy as np
import pandas as pd
import pytest

import hses

pytestmark = pytest.mark.filterwarnings("ignore::hses.errors.HsesWarning")


@pytest.fixture
def case(tmp_path):
    times = pd.date_range("2024-02-01", periods=32 * 4, freq="6h", name="time")
    values = np.random.default_rng(0).uniform(1, 9, (len(times), 2)) * [20, 1]
    pd.DataFrame(values, times, ["price", "wind"]).to_csv(tmp_path / "data.csv")
    text = hses.init_case(tmp_path / "own", history=True).read_text().partition("[products.")[2]
    text = text.replace('lease_term = "year"', "").replace("hours = 24", "hours = 12")
    (tmp_path / "case.toml").write_text(
        'settlement = "delivery"\n[market]\nbid_minutes = 720\n[history]\nstep_minutes = 360\n'
        'price = { file = "data.csv", column = "price" }\ntypical_days = "auto"\n[stations.wind]\n'
        'capacity_mw = 10\noutput = { file = "data.csv", column = "wind" }\n[products.'
        + text.replace("price_tick = 5", "price_tick = 60")
    )
    return tmp_path


def stopped(preparation):
    return [note.text for note in preparation.notes if note.kind == "stopped"]


@pytest.mark.parametrize(
    ("stage", "kept"), [("1 of 4", "clustered"), ("3 of 4", "pilot"), ("4 of 4", "pilot")]
)
def test_a_cancel_keeps_the_best_days_so_far(case, stage, kept):
    cancel = threading.Event()
    if stage == "3 of 4":  # the pilot tariff has a price for each period
        with (case / "case.toml").open("a") as file:
            file.write('price_periods = "window"\n')

    def listen(text, done, total):
        if stage in text:
            cancel.set()

    with pytest.warns(hses.HsesWarning, match=f"a cancel ended the choice of days.*{kept}"):
        preparation = hses.prepare(case, workers=1, cancel=cancel, progress=listen)
    assert stopped(preparation) == [preparation.game.notes[-1]]
    assert preparation.days["weight"].sum() == pytest.approx(32, rel=1e-3)


def test_limits_that_are_not_reached_change_nothing(case):
    limited = hses.prepare(case, workers=1, time_limit=600, cancel=threading.Event())
    assert not stopped(limited)
    assert limited.game == hses.prepare(case).game


def test_the_command_takes_threads_and_a_time_limit(case, command, monkeypatch):
    threads, opened = [], hses.Evaluator.__init__

    def spy(self, game, **settings):
        threads.append(settings["workers"])
        opened(self, game, **settings)

    monkeypatch.setattr(hses.Evaluator, "__init__", spy)
    printed = command("prepare", case, "--workers", "3", "--time-limit", "1e-9", "--json")[1]
    assert json.loads(printed)["notes"][-1]["text"].startswith("the time limit ended the choice")
    assert threads == [3]


@pytest.mark.parametrize("setting", [{"workers": 0}, {"time_limit": -1}, {"cancel": True}])
def test_a_wrong_limit_is_named_before_any_work(setting):
    with pytest.raises(hses.InputError, match=next(iter(setting))):
        hses.prepare("no such case", **setting)
