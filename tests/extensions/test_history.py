"""A site goes from its files to a replay with no Python."""

import json

import numpy as np
import pandas as pd
import pytest

import hses
from hses.io.case.settings import settings_text
from tests.games import battery, one_day

pytestmark = pytest.mark.filterwarnings("ignore::hses.HsesWarning")
SETTINGS = """\
settlement = "delivery"
market = { bid_minutes = 360 }
history = { price = { file = "year.csv", column = "price" }, paths = 2, typical_days = 2 }

[stations.solar]
capacity_mw = 10
output = { file = "year.csv", column = "solar" }
forecast = { file = "year.csv", column = "forecast" }

[stations.factory]
capacity_mw = 10
load = { file = "year.csv", column = "factory" }

[[extensions]]
kind = "connection_limit"
stations = ["solar"]
import_mw = 0

[[extensions]]
kind = "grid_tariff"
stations = ["factory"]
per_peak_mw = 50
"""


def test_a_replay_overruns_a_connection_only_on_the_day_that_the_sun_fails(command, tmp_path):
    # The battery empties at the morning's high price, and counts on the sun to fill again.
    sun = np.outer([1, 1.1, 0.9, 1.05, 0.95], [0, 6, 8, 0])
    columns = {
        "price": np.tile([90, 20, 10, 30], 5),
        "forecast": sun.ravel(),
        "solar": (sun * np.c_[[0.98, 1.02, 0.99, 1.01, 0.02]]).ravel(),
        "factory": np.tile([9, 3, 4, 2], 5),
    }
    times = pd.date_range("2024-03-01", periods=20, freq="6h", name="time")
    pd.DataFrame(columns, times).to_csv(tmp_path / "year.csv")
    product = battery(price_range=(0.1, 0.2), price_tick=0.1, wear_per_mwh=1)
    products = settings_text(one_day([1], [1], products=[product])).partition("\n[products.")
    (tmp_path / "case.toml").write_text(SETTINGS + "".join(products[1:]))

    answer = tmp_path / "answer"
    assert command("prepare", tmp_path)[0] == 0
    code, out, _ = command("solve", tmp_path, "--out", answer, "--json")
    assert (code, json.loads(out)["status"]) == (0, "optimal")
    assert command("backtest", tmp_path, "--result", answer)[0] == 0

    test = hses.studies.backtest(hses.load_result(answer), hses.prepare(tmp_path))
    lowest = test.realised.dispatch["delivered_mw"].xs("solar", level="station")
    assert (lowest.groupby("scenario").min() < -1e-6).tolist() == [False] * 4 + [True]
    assert test.realised.stations["solar"].other_costs["connection overrun"] > 0
    assert test.realised.stations["factory"].gain > 0
