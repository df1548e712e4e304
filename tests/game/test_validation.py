import pickle

import numpy as np
import pandas as pd
import pytest
from pydantic import ValidationError

import hses
from tests.games import battery, one_day

NAN = float("nan")


def game(**changes):
    return one_day([10, 20, 30, 40], [1, 2, 3, 4]).replace(**changes)


def scenario(**changes):
    return game().scenarios[0].replace(**changes)


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: scenario(price=[1, NAN, 3, 4]), "scenario 'day': price is nan at 06:00"),
        (lambda: scenario(output={"farm": [1, 2, np.inf, 4]}), "'farm' is inf at 12:00"),
        (lambda: scenario(output={"farm": [1, -2, 3, 4]}), "'farm' is -2 at 06:00"),
        (lambda: scenario(output={"farm": [1, 2]}), "has 2 steps, but price has 4"),
        (lambda: scenario(price=["a", "b"]), "price must be a series of numbers"),
        (lambda: scenario(price=[1] * 7, output={}), "7 steps do not divide a day"),
        (lambda: scenario(price=range(10**9)), "the limit is 1,440"),
        (lambda: scenario(weight=0), "scenario 'day': weight must be greater than 0"),
        (lambda: hses.Station(name="a", capacity_mw=-1), "station 'a': capacity_mw must be"),
        (lambda: hses.Station(name="a", capacity_mw=NAN), "capacity_mw must be a finite number"),
        (lambda: hses.Station(name="a", capacity_mw=True), "must be a number, not True"),
        (lambda: hses.Station(name="a", capacty_mw=1), "did you mean 'capacity_mw'"),
        (lambda: hses.Station(name="Price", capacity_mw=1), "taken by a column"),
        (lambda: hses.Station(name="a\x1b[31m", capacity_mw=1), "control characters"),
        (lambda: battery(charge_efficiency=0), "product 'store': charge_efficiency"),
        (lambda: battery(discharge_efficiency=95), "discharge_efficiency must be less than or"),
        (lambda: battery(soc_min=0.5, soc_max=0.5), r"soc_min \(0.5\) must be below soc_max"),
        (lambda: battery(price_range=(2, 1)), "must go from low to high"),
        (lambda: battery(price_range=(-1, 1)), "price_range must be greater than or equal to 0"),
        (lambda: battery(lifetime_years=0), "lifetime_years must be greater than 0"),
        (lambda: game(products=[battery(lease_hours=4)]), "not a whole number of 360-minute"),
        (lambda: game(products=[battery(lease_hours=18)]), "lease_hours = 18 does not divide"),
        (lambda: game(market=hses.Market(bid_minutes=60)), "market: bid_minutes = 60 is not"),
        (lambda: game(products=[battery(), battery()]), "the name 'store' is used 2 times"),
        (lambda: game(stations=[]), "stations must number from 1 to 1,000"),
        (lambda: game(stations=game().stations * 1001), "stations must number from 1 to 1,000"),
        (lambda: game(settlement="both"), "settlement must be 'published', 'cash' or 'delivery'"),
        (lambda: game(scenarios=[scenario(output={"farn": [1] * 4})]), "did you mean 'farm'"),
        (lambda: game(scenarios=[scenario(output={})]), "station 'farm' is missing"),
        (lambda: game(scenarios=[scenario(output={"farm": [9000] * 4})]), "another unit"),
        (
            lambda: game(scenarios=[scenario(), scenario(name="b", price=[1], output={})]),
            "scenario 'b': has 1 steps, but scenario 'day' has 4",
        ),
        (lambda: hses.evaluate(game(), {}), "the price of product 'store' is missing"),
        (lambda: hses.evaluate(game(), {"stor": 1}), "unknown product 'stor'; did you mean"),
        (lambda: hses.evaluate(game(), {"store": NAN}), "must be a number from 0"),
        (lambda: hses.evaluate(game(), {"store": -1}), "must be a number from 0"),
        (lambda: hses.evaluate(game(), [1, 2]), "give one for each product"),
        (lambda: hses.evaluate("tiny", [1]), "hses.load_case reads one"),
        (lambda: hses.Evaluator(game(), workers=0), "workers must be greater than 0"),
        (lambda: hses.Evaluator(game(), solver="cplex"), "solver must be 'highs' or 'gurobi'"),
        (lambda: hses.solve(game(), hses.Exact), "such as hses.Exact()"),
        (lambda: hses.solve(game(), time_limit=-1), "time_limit must be greater than 0"),
        (lambda: hses.GeneticSearch(sead=1), "did you mean 'seed'"),
    ],
)
def test_bad_input_names_its_place_and_cause(build, message):
    with pytest.raises(hses.InputError, match=message) as caught:
        build()
    assert "\n" not in str(caught.value)


def test_settlement_has_no_default():
    fields = game().model_dump(exclude={"settlement"})
    with pytest.raises(hses.InputError, match="settlement is missing"):
        hses.Game(**fields)


def test_lists_arrays_and_series_make_the_same_game():
    values = [1.0, 2.0, 3.0, 4.0]
    made = {one_day(kind(values), kind(values)) for kind in (list, np.array, pd.Series)}
    assert len(made) == 1
    assert scenario(output=pd.DataFrame({"farm": values})) == scenario()


def test_a_game_cannot_change():
    source = np.array([1.0, 2, 3, 4])
    frozen = one_day(source, source)
    source[0] = 9
    assert frozen.scenarios[0].price[0] == frozen.scenarios[0].output["farm"][0] == 1
    with pytest.raises(ValidationError, match="frozen"):
        frozen.discount_rate = 0
    with pytest.raises(TypeError, match="frozen"):
        frozen.scenarios[0].output["farm"] = ()
    with pytest.raises(hses.InputError):
        frozen.model_copy(update={"discount_rate": -1})
    assert pickle.loads(pickle.dumps(frozen)) == frozen


def test_the_fingerprint_follows_the_maths_and_not_the_label():
    assert game(name="Other").fingerprint() == game().fingerprint()
    assert game(discount_rate=0.06).fingerprint() != game().fingerprint()


def test_the_ready_made_products_are_those_of_the_bundled_case(six_stations):
    assert six_stations.products == (hses.Product.daily(), hses.Product.hourly())
