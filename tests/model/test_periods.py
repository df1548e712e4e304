"""Prices by time of day."""

import math

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

import hses
from hses.testing import assert_feasible, games
from tests.games import battery, one_day, turnover

HALVES = {"late": (12, 24), "early": (0, 12)}
SHARES = st.sampled_from([0.3, 0, 0.1, 0.55, 1])


def plain_games(**fields):
    """Their products have no periods, but could."""
    product = {
        "lease_term": "window",
        "lease_hours": st.sampled_from([12, 6]),
        "price_periods": None,
    }
    settings = {
        "steps": 4,
        "products": st.integers(1, 2),
        "product": product | fields.pop("product", {}),
    }
    return games(**settings, own_battery_markup=None, min_station_gain=None, **fields)


def split(game, periods):
    first, *others = game.products
    return game.replace(products=[first.replace(price_periods=periods), *others])


def at(game, share):
    return {product.name: share * product.price_range[1] for product in game.products}


@given(plain_games(), st.sampled_from([HALVES, "window", {"all": (0, 24)}]), SHARES)
def test_equal_prices_give_the_outcome_without_periods(game, periods, share):
    plain, timed = (hses.evaluate(g, at(game, share)) for g in (game, split(game, periods)))
    assert timed.objective == approx(plain.objective, abs=1e-7 * turnover(game))
    assert timed.station_schedule.capacity == approx(plain.station_schedule.capacity, abs=1e-6)


@settings(max_examples=settings().max_examples // 2)
@given(
    plain_games(
        product={
            "price_unit": "market",
            "price_range": (0, 1),
            "price_tick": 0.5,
            "max_overbooking": None,
        }
    )
)
def test_splitting_a_period_never_lowers_the_optimum(game):
    plain, timed = (
        hses.solve(g, milp_work=math.inf, workers=1) for g in (game, split(game, HALVES))
    )
    assert plain.status == timed.status == "optimal"
    assert timed.bound >= plain.objective - 1e-7 * turnover(game)


@given(plain_games(), SHARES, SHARES)
def test_raising_one_price_never_raises_its_quantity(game, share, rise):
    game, name = split(game, HALVES), "p0@early"
    prices = at(game, share)
    higher = prices | {name: prices["p0"] + rise * game.products[0].price_range[1]}
    with hses.Evaluator(game, workers=1, milp_work=math.inf) as evaluator:
        before, after = (score.lease_quantity[name] for score in evaluator.scores([prices, higher]))
    assert (after - before) * game.products[0].price_range[1] <= 1e-7 * turnover(game)


@settings(max_examples=settings().max_examples // 2)
@given(plain_games(), SHARES, SHARES)
def test_the_leases_fit_the_batteries_and_the_literal_route_agrees(game, share, other):
    game = split(game, HALVES)
    prices = at(game, share) | {"p0@late": other * game.products[0].price_range[1]}
    outcome = hses.evaluate(game, prices, milp_work=math.inf)
    assert_feasible(outcome)
    for name, station in hses.evaluate_literal(game, prices).stations.items():
        assert station.net_profit == approx(
            outcome.stations[name].net_profit, abs=1e-6 * turnover(game)
        )


def day(*products):
    return one_day([10, 50, 10, 50], [5, 5, 5, 5], products=products)


def test_a_lease_pays_the_price_of_its_period():
    game = day(battery(lease_hours=12, price_periods=HALVES))
    assert game.price_names == ("store@late", "store@early")
    outcome = hses.evaluate(game, [1.0, 2.0])
    # A MWh earns 40 in either half, and costs 30 times its price.
    assert outcome.station_schedule.capacity.ravel().tolist() == [0, 10]
    assert outcome.operator.lease_revenue == approx(365 * 10 * 30)
    assert hses.evaluate(game, {"store": 2, "store@late": 1}).prices == outcome.prices


def test_names_follow_the_windows_and_the_declared_order():
    assert day(battery(lease_hours=12, price_periods="window")).price_names == (
        "store@00:00",
        "store@12:00",
    )
    orders = HALVES, dict(reversed(HALVES.items())), None
    assert len({day(battery(lease_hours=12, price_periods=p)).fingerprint() for p in orders}) == 3


def timed(periods, **fields):
    return battery(lease_hours=6, price_periods=periods, **fields)


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: timed({"a": (0, 6), "b": (12, 24)}), "'store'.*gap: none covers 06:00"),
        (lambda: timed({}), "'store'.*gap: none covers 00:00"),
        (lambda: timed({"a": (18, 12), "b": (6, 18)}), "'store'.*'a' and 'b' overlap at 06:00"),
        (lambda: timed({"a": (0, 8), "b": (8, 24)}), "'store'.*'a' cuts a lease window at hour 8"),
        (lambda: timed({"a": (6, 6)}), "'store'.*'a' is empty"),
        (lambda: timed({"a": (0, 30)}), "'store'.*two hours from 0 to 24"),
        (lambda: timed("hourly"), "'store'.*must be \"window\""),
        (lambda: timed(HALVES, lease_term="year"), "'store'.*by the year.*no price_periods"),
        (lambda: day(timed(HALVES), battery(name="store@late")), "'store@late' clashes .* 'store'"),
        (lambda: hses.evaluate(day(timed(HALVES)), {"store@lat": 1}), "did you mean 'store@late'"),
        (
            lambda: hses.evaluate(day(timed(HALVES)), {"store@late": 1}),
            "'store@early' of product 'store' is missing",
        ),
        (lambda: hses.studies.demand(day(timed(HALVES)), "store"), "sweep one of 'store@late'"),
        (
            lambda: one_day(
                [1] * 120, [1] * 120, products=[battery(lease_hours=0.2, price_periods="window")]
            ),
            "'store'.*120; the limit is 100",
        ),
    ],
)
def test_bad_periods_name_the_product_and_the_cause(build, message):
    with pytest.raises(hses.InputError, match=message):
        build()
