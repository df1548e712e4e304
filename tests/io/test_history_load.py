"""A load goes through a history as output does, and so do the extensions of its case file."""

import json
import re

import numpy as np
import pandas as pd
import pytest

import hses
from hses.errors import InputError

pytestmark = pytest.mark.filterwarnings("ignore::hses.errors.HsesWarning")

TIMES = pd.date_range("2024-02-01", periods=6 * 12, freq="2h", name="time")
DATA = pd.DataFrame(np.random.default_rng(0).uniform(1, 8, (72, 4)).round(2), TIMES)
DATA.columns = ["price", "wind", "forecast", "load"]
DATA["price"] *= 10


def prepared(**series):
    return hses.prepare(
        hses.History(price=DATA["price"], typical_days=2, **series),
        stations=[hses.Station(name="site", capacity_mw=10)],
        products=[hses.Product.daily()],
        market=hses.Market(bid_minutes=240),
        settlement="delivery",
    )


def test_a_load_is_known_in_advance_beside_an_output_that_is_not():
    series = {"output": "wind", "forecast": "forecast", "load": "load"}
    preparation = prepared(**{key: {"site": DATA[name]} for key, name in series.items()}, paths=3)
    assert preparation.game.paths == 3
    for game in (preparation.game, preparation.every_day, preparation.measured):
        for day in game.scenarios:
            assert day.load["site"] == tuple(DATA["load"][day.name])
    assert preparation.fit.loc["load_mwh", "history"] == pytest.approx(24 * DATA["load"].mean())


def test_a_load_alone_is_repaired_and_chooses_the_days_as_an_output_would():
    load = DATA["load"].mask(TIMES == "2024-02-02 10:00", -9999)[:-12]
    preparation = prepared(load={"site": load})
    assert not np.any([day.output["site"] for day in preparation.every_day.scenarios])
    kinds = [note.kind for note in preparation.notes if note.series == "site load"]
    assert kinds == ["impossible", "filled", "dropped"]
    assert preparation.days.equals(prepared(output={"site": load}).days)


@pytest.mark.parametrize(
    ("series", "message"),
    [
        ({"load": {"site": -DATA["load"]}}, "load of station 'site' is -.* at 2024-02-01 00:00"),
        ({"load": {"site": DATA["load"], "x": DATA["load"]}}, "load names an unknown station 'x'"),
        ({"load": {"site": DATA["load"]}, "forecast": {"site": DATA["wind"]}}, "but no output"),
        ({}, "output of station 'site' is missing"),
    ],
)
def test_a_wrong_load_is_named(series, message):
    with pytest.raises(InputError, match=message):
        prepared(**series)


@pytest.fixture
def case(tmp_path):
    DATA.assign(load=1000 * DATA["load"]).to_csv(tmp_path / "data.csv")
    product = hses.init_case(tmp_path / "own", history=True).read_text().partition("[products.")[2]
    (tmp_path / "case.toml").write_text(
        'settlement = "delivery"\n[market]\nbid_minutes = 240\n'
        '[history]\nprice = { file = "data.csv", column = "price" }\ntypical_days = 2\npaths = 2\n'
        '[stations.wind]\ncapacity_mw = 10\noutput = { file = "data.csv", column = "wind" }\n'
        'forecast = { file = "data.csv", column = "forecast" }\n[stations.factory]\n'
        'capacity_mw = 10\nload = { file = "data.csv", column = "load", unit = "kW" }\n'
        '[[extensions]]\nkind = "grid_tariff"\nstations = ["factory"]\nper_peak_mw = 200\n'
        '[[extensions]]\nkind = "connection_limit"\nstations = ["factory"]\nimport_mw = 8\n'
        # The template's own two rules, with their comment signs taken off.
        "[products." + re.sub(r"(?m)^# (\[\[|kind|\w+_mw =)", r"\1", product)
    )
    return tmp_path


def test_a_factory_with_its_rules_goes_from_history_to_a_back_test(command, case):
    assert "Load, MWh" in command("prepare", case, "--out", case / "plain")[1]
    game = hses.load_case(case / "plain")
    assert game == hses.load_case(case)
    kinds = [type(extension).__name__ for extension in game.extensions]
    assert kinds == ["GridTariff", "ConnectionLimit", "ConnectionLimit", "PriceImpact"]
    day = game.scenarios[0]
    assert day.load["factory"] == pytest.approx(DATA["load"][day.name].to_numpy())
    status, printed, *errors = command("backtest", case, "--workers", "1", "--json")
    assert status == 0, errors
    assert json.loads(printed)


def test_a_load_that_its_connection_cannot_serve_is_found_on_any_day(case):
    typical = {day.name for day in hses.load_case(case).scenarios}
    day = min(set(TIMES.strftime("%Y-%m-%d")) - typical)
    load = DATA["load"].mask(f"{day} 10:00" == TIMES, 8.01)
    DATA.assign(load=1000 * load).to_csv(case / "data.csv")
    with pytest.raises(InputError, match=f"(?=.*factory)(?=.*{day})"):
        hses.prepare(case)
