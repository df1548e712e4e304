"""A back-test holds prices and sizes fixed, and says where the history outgrows them."""

import numpy as np
import pytest

import hses
from hses.studies.backtest import backtest

PRICES = {"daily": 0.3, "hourly": 0.2}


def with_days(game, *days):
    return game.replace(scenarios=[day.replace(name=f"day {n}") for n, day in enumerate(days)])


@pytest.fixture(scope="module")
def game():
    return hses.load_case("tiny")


@pytest.fixture(scope="module")
def calm(game):
    """A flat price and a tenth of the output: little is worth leasing."""
    [day] = game.scenarios
    output = {name: np.array(values) / 10 for name, values in day.output.items()}
    return day.replace(price=[35] * game.steps, output=output)


@pytest.mark.parametrize("surplus_penalty", [0.8, 1.5])
def test_the_typical_days_themselves_keep_the_promise(game, surplus_penalty):
    [day] = game.scenarios
    game = with_days(game, day, day.replace(price=np.array(day.price) - 25, weight=100))
    game = game.replace(market=game.market.replace(surplus_penalty=surplus_penalty))
    test = backtest(hses.evaluate(game, PRICES), game)
    for table in (test.operator, test.stations):
        assert table["realised"].tolist() == pytest.approx(table["promised"].tolist())
    assert test.exceeded.empty
    assert test.to_dict()["exceeded_days"] == []


def test_a_lease_is_limited_to_what_was_built_and_its_day_is_named(game, calm):
    promised = hses.evaluate(with_days(game, calm), {"daily": 0.3, "hourly": 0.1})
    built = promised.operator.built_mwh
    history = with_days(game, calm, game.scenarios[0])
    test = backtest(promised, history)
    assert test.realised.operator.built_mwh == built
    assert test.days["exceeded"].to_dict() == {"day 0": False, "day 1": True}
    free = hses.evaluate(history, promised.prices).leases["leased_mwh"]
    wanted = free.groupby(["scenario", "station", "product"]).max()
    too_large = {key: mwh for key, mwh in wanted.items() if mwh > built[key[2]] + 1e-6}
    assert test.exceeded["wanted_mwh"].to_dict() == pytest.approx(too_large)
    for name, size in built.items():
        assert test.realised.leases["leased_mwh"].xs(name, level="product").max() <= size + 1e-6


def test_with_nothing_built_stations_earn_what_they_would_alone(game, calm):
    still = calm.replace(output={name: [1] * game.steps for name in calm.output})
    promised = hses.evaluate(with_days(game, still), PRICES)
    assert not any(promised.operator.built_mwh.values())
    test = backtest(promised, game)
    assert test.days["exceeded"].all()
    alone = test.stations["realised_without_storage"]
    assert test.stations["realised"].tolist() == pytest.approx(alone.tolist())


def test_the_days_add_up_to_the_year(game, calm):
    test = backtest(hses.evaluate(game, PRICES), with_days(game, calm, game.scenarios[0]))
    year = 365 * test.days.mean()
    realised = test.operator["realised"]
    assert year[realised.index].tolist() == pytest.approx(realised.tolist())
    assert year["station_profit"] == pytest.approx(test.stations["realised"].sum())


def test_a_history_of_other_stations_is_refused(game):
    with pytest.raises(hses.InputError, match="differ in station 'pv-2'"):
        backtest(hses.evaluate(game, PRICES), hses.load_case("six-stations"))
