"""Leases by the year, prices per kW or kWh, and stations that could build."""

import itertools
import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from pytest import approx

import hses
from tests.games import battery, one_day, priced_games, turnover, two_farms, usual_price

CONTRACTS = {
    "path_counts": (1, 2),
    "step_counts": (2, 4),
    "terms": ("year", "year", "window"),
    "units": ("per_kw", "per_kwh", "market"),
}
YEARLY = CONTRACTS | {"terms": ("year",)}
FEW = settings(max_examples=max(settings.default.max_examples // 2, 1))


def profits(answer):
    return np.array([station.net_profit for station in answer.stations.values()])


def with_product(game, **changes):
    return game.replace(products=[game.products[0].replace(**changes)])


def test_the_worked_example_has_the_answer_of_the_manual():
    result = hses.solve(two_farms())
    operator, north = result.outcome.operator, result.outcome.stations["north"]
    assert (result.status, result.prices) == ("optimal", {"store": 14})
    assert (north.max_lease_mwh["store"], operator.built_mwh["store"]) == approx((48, 48))
    assert (operator.lease_revenue, operator.cash_profit) == approx((1_344_000, 864_000))
    assert (north.net_profit, north.profit_with_own_battery) == approx((1_956_000, 2_148_000))
    assert "But every station would rather build" in result.verdict


@pytest.mark.parametrize("method", [hses.Exact(), hses.GridSearch(), hses.RandomSearch(seed=1)])
def test_a_tariff_must_beat_an_own_battery(method):
    result = hses.solve(two_farms(own_battery_markup=0.2), method, budget=60)
    assert (result.prices, result.objective) == ({"store": 12}, approx(672_000))
    assert "No station would rather build its own battery at 20% above" in result.verdict


def test_the_rule_on_own_batteries_ends_the_headroom_and_marks_dearer_prices():
    game = two_farms(own_battery_markup=0.2)
    assert hses.solve(game).headroom["store"].ends_at == "own_battery_markup"
    dear = hses.evaluate(game, [13])
    assert (dear.is_allowed, dear.stations_that_would_build) == (False, ("north", "south"))


def test_the_proof_for_continuous_prices_obeys_the_rule():
    game = with_product(two_farms(own_battery_markup=0.25, settlement="published"), price_tick=None)
    result = hses.solve(game)
    assert (result.status, result.prices["store"]) == ("optimal", approx(12.5, abs=2e-3))


def test_if_no_tariff_is_allowed_the_error_names_a_station_and_a_price():
    game = with_product(two_farms(own_battery_markup=0.1), price_range=(13, 20))
    with pytest.raises(hses.InfeasibleError, match=r"about 11 per kWh-year .* station 'north'"):
        hses.solve(game)


@pytest.mark.parametrize(
    ("term", "unit", "price"),
    [
        ("year", "per_kwh", 7.3),
        ("year", "per_kw", 7.3 * 12),
        ("year", "market", 0.4),
        ("window", "per_kwh", 0.02),
        ("window", "per_kw", 0.02 * 12),
    ],
)
def test_every_unit_and_term_can_state_the_same_fee(term, unit, price):
    game = with_product(two_farms(), lease_term=term, price_unit=unit)
    outcome = hses.evaluate(game, [price])
    assert outcome.stations["north"].lease_cost == approx(48 * 7300)
    assert outcome.quoted_prices["per_kw_year"].item() == approx(7.3 * 12)


def test_a_yearly_fee_is_paid_on_days_without_prices_too():
    game = two_farms()
    idle = game.scenarios[0].replace(name="idle", price=[0, 0])
    north = hses.evaluate(game.replace(scenarios=[*game.scenarios, idle]), [7]).stations["north"]
    assert (north.max_lease_mwh["store"], north.lease_cost) == approx((48, 48 * 7000))


def test_an_own_battery_is_not_limited_by_what_the_operator_may_build():
    game = with_product(two_farms(own_battery_markup=0.2), max_build_mwh=10)
    with hses.Evaluator(game) as evaluator:
        owned, outcome = evaluator.own_storage("north"), evaluator.evaluate([5])
    assert (owned.built_mwh["store"], owned.investment) == approx((48, 48 * 12_000))
    assert outcome.stations["north"].profit_with_own_battery == approx(owned.trading_profit)


def test_an_own_battery_that_nothing_needs_is_solved_when_it_is_read(micro, tmp_path):
    outcome = hses.evaluate(micro, [1.1, 0.8])
    with hses.Evaluator(micro) as evaluator:
        expected = evaluator.own_storage("wind-1").trading_profit
    copy = pickle.loads(pickle.dumps(outcome))
    assert copy.stations["wind-1"].profit_with_own_battery == approx(expected)
    saved = hses.load_result(hses.save_result(outcome, tmp_path))
    assert saved.stations["wind-1"].profit_with_own_battery is None


def test_if_nobody_leases_the_verdict_gives_the_highest_price_and_the_cost():
    outcome = hses.evaluate(two_farms(currency="EUR"), [20])
    assert outcome.operator.highest_lease_prices == {"store": approx(14.6, rel=1e-3)}
    assert "about 14.6 EUR per kWh-year, and the battery costs 10 EUR per kWh" in outcome.verdict


def test_the_highest_price_of_a_lease_by_the_window_is_where_leasing_stops(tiny):
    highest = hses.evaluate(tiny, [50, 50]).operator.highest_lease_prices["hourly"]
    fees = [hses.evaluate(tiny, [50, f * highest]).operator.lease_revenue for f in (0.99, 1.01)]
    assert fees[0] > 0 == fees[1]


def test_the_verdict_names_a_lack_of_deviation_as_the_cause():
    game = one_day([50, 50], [8, 4], settlement="delivery", products=[battery(price_tick=0.5)])
    assert "no deviation for a battery to remove" in hses.solve(game).verdict


def test_the_verdict_does_not_speak_of_pooling_one_station():
    verdict = hses.evaluate(one_day([50, 50], [8, 4], bid_steps=2), [0.1]).verdict
    assert "does not pay" in verdict
    assert "pooling" not in verdict


def test_for_a_given_battery_the_verdict_compares_leasing_with_trading():
    outcome = hses.evaluate(with_product(two_farms(), min_build_mwh=200, max_build_mwh=200), [12])
    assert "by only trading with the same battery" in outcome.verdict
    assert "min_build_mwh" not in outcome.verdict
    assert [limit.setting for limit in outcome.binding_limits] == ["max_build_mwh"]


def test_a_back_test_holds_the_yearly_leases():
    game = two_farms()
    calm = game.scenarios[0].replace(output={"north": [6, 6], "south": [6, 6]})
    test = hses.studies.backtest(hses.evaluate(game, [12]), game.replace(scenarios=[calm]))
    north = test.realised.stations["north"]
    assert north.net_profit == approx(north.profit_without_storage - 48 * 12_000)


def test_a_held_lease_must_be_given_for_every_station():
    with hses.Evaluator(two_farms()) as evaluator, pytest.raises(hses.InputError, match="'south'"):
        evaluator.evaluate([12], leased_mwh={"north": {"store": 4}})


def test_a_smaller_battery_limits_a_yearly_lease():
    with hses.Evaluator(two_farms()) as evaluator:
        assert evaluator.evaluate([12], built_mwh=[30]).operator.lease_revenue == approx(720_000)


@FEW
@given(priced_games(**YEARLY))
def test_a_yearly_lease_never_earns_more_than_the_same_fee_by_the_window(priced):
    game, prices = priced
    by_window = [product.replace(lease_term="window") for product in game.products]
    equal_fees = [
        prices[new.name] * usual_price(new) / usual_price(old)
        for old, new in zip(game.products, by_window, strict=True)
    ]
    with hses.Evaluator(game) as yearly, yearly.for_game(game.replace(products=by_window)) as free:
        bound, freed = yearly.score(prices).net_profit, free.score(equal_fees).net_profit
    assert all(bound[name] <= freed[name] + 1e-7 * turnover(game) for name in bound)


@FEW
@given(priced_games(**YEARLY))
def test_a_yearly_lease_never_grows_with_its_price(priced):
    game, prices = priced
    unit = usual_price(game.products[0])
    with hses.Evaluator(game) as evaluator:
        leases = [
            evaluator.wanted_leases(prices | {"p0": share * unit})[0, :, 0]
            for share in (0, 0.02, 0.1, 0.3, 0.8, 2)
        ]
    assert all((dear <= cheap + 1e-6).all() for cheap, dear in itertools.pairwise(leases))


@settings(max_examples=max(settings.default.max_examples // 2, 1))
@given(priced_games(**CONTRACTS))
def test_days_and_cuts_give_the_answer_of_one_whole_problem(priced):
    game, prices = priced
    cut, whole = hses.evaluate(game, prices, milp_work=np.inf), hses.evaluate_literal(game, prices)
    assert profits(cut) == approx(profits(whole), abs=1e-6 * turnover(game))


@FEW
@given(priced_games(**CONTRACTS, most_products=2, extensions=("none",)))
def test_the_proof_finds_the_best_of_all_tariffs(priced):
    ticks = {product.name: 0.25 * usual_price(product) for product in priced[0].products}
    products = [
        p.replace(
            price_range=(0, 3 * ticks[p.name]), price_tick=ticks[p.name], max_overbooking=None
        )
        for p in priced[0].products
    ]
    game = priced[0].replace(products=products, own_battery_markup=3)
    tariffs = itertools.product(*(tick * np.arange(4) for tick in ticks.values()))
    with hses.Evaluator(game, milp_work=np.inf) as evaluator:
        allowed = [score.objective for score in evaluator.scores(tariffs) if score.feasible]
    if not allowed:
        with pytest.raises(hses.InfeasibleError):
            hses.solve(game, hses.Exact())
        return
    result = hses.solve(game, hses.Exact(), milp_work=np.inf)
    assert result.status == "optimal"
    assert result.objective == approx(max(allowed), rel=2e-4, abs=1e-6 * turnover(game))
