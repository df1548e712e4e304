"""`assert_feasible` finds each planted error, and names its rule."""

from dataclasses import replace

import numpy as np
import pytest

import hses
from hses.testing import assert_feasible
from tests.games import battery, one_day


@pytest.fixture(scope="module")
def outcome():
    """Both stations lease all 10 MWh in both windows, charge in one step and then discharge."""
    lease = battery(
        lease_hours=12,
        lease_term="year",
        duration_hours=4,
        soc_min=0.1,
        soc_max=0.9,
        max_overbooking=2,
        max_build_mwh=12,
    )
    game = one_day([20, 60, 20, 60], {"a": [5] * 4, "b": [6] * 4}, products=[lease])
    return hses.Evaluator(game, workers=1).evaluate([0.1], built_mwh=[10])


def planted(outcome, name, value):
    """With one number of station b changed: the first of this array."""
    array = getattr(outcome.station_schedule, name).copy()
    array[(0, 1, *[0] * (array.ndim - 2))] = value
    return replace(outcome, station_schedule=replace(outcome.station_schedule, **{name: array}))


def test_a_true_outcome_passes(outcome):
    assert outcome.station_schedule.capacity.tolist() == [[[10, 10], [10, 10]]]
    assert_feasible(outcome)


@pytest.mark.parametrize(
    ("name", "value", "rule"),
    [
        ("capacity", -1, "a lease is negative"),
        ("capacity", np.nan, "a lease is negative, by nan"),
        ("capacity", 10.001, "exceeds its station's limit"),
        ("capacity", 9, "a yearly lease changes its size"),
        ("charge", -1, "a flow is negative"),
        ("charge", 2.6, "the power exceeds"),
        ("discharge", 0.1, "charges and discharges at once"),
        ("stored", 0.9, "below soc_min"),
        ("stored", 9.1, "above soc_max"),
        ("stored", 8, "does not follow the flows"),
    ],
)
def test_an_error_in_a_schedule_is_named(outcome, name, value, rule):
    with pytest.raises(AssertionError, match=f"{rule}.*'store', scenario 'day', station 'b'"):
        assert_feasible(planted(outcome, name, value))


def test_too_small_a_battery_is_named(outcome):
    smaller = replace(outcome, operator=replace(outcome.operator, built_mwh={"store": 9}))
    with pytest.raises(AssertionError, match="a lease exceeds what is built, by 1:"):
        assert_feasible(smaller)


def test_overbooking_is_named_unless_the_outcome_admits_it(outcome):
    backed = outcome.game.replace(products=[outcome.game.products[0].replace(max_overbooking=1)])
    with pytest.raises(AssertionError, match=r"exceed max_overbooking, by 10: .* 'day'$"):
        assert_feasible(replace(outcome, game=backed))
    admitted = hses.evaluate(backed, [0.1])
    assert admitted.overbooked_products == ("store",)
    assert_feasible(admitted)


def test_anything_else_is_refused(outcome):
    with pytest.raises(hses.InputError, match="takes an Outcome or a Result"):
        assert_feasible(outcome.game)
