import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

import hses
from hses.testing import assert_feasible, games
from tests.games import priced_games, scale_money, turnover


def money(outcome):
    figures = {name: station.net_profit for name, station in outcome.stations.items()}
    books = outcome.operator
    return figures | {
        "objective": outcome.objective,
        "cash": books.cash_profit,
        "without leasing": books.cash_without_leasing,
    }


def same_money(outcome, factor=1):
    expected = {name: factor * value for name, value in money(outcome).items()}
    return approx(expected, abs=1e-6 * factor * turnover(outcome.game))


@given(games(), st.sampled_from([0.5, 0, 0.1, 1]))
def test_every_schedule_fits_its_lease(game, share):
    with hses.Evaluator(game) as evaluator:
        assert_feasible(evaluator.evaluate(evaluator.price_ranges @ [1 - share, share]))


@given(priced_games())
def test_the_ledger_balances_and_no_station_loses(case):
    outcome = hses.evaluate(*case)
    ledger, slack = outcome.ledger, 1e-8 * turnover(outcome.game)
    received, paid = (ledger.groupby(side)["amount"].sum() for side in ("payee", "payer"))
    net = received.sub(paid, fill_value=0)
    assert net["operator"] == approx(outcome.operator.cash_profit, abs=slack)
    for name, station in outcome.stations.items():
        assert net[f"station {name}"] == approx(station.net_profit, abs=slack)
        assert station.net_profit >= station.profit_without_storage - slack


@given(priced_games(), st.sampled_from([1e-3, 0.1, 1]), st.integers(0, 2))
def test_a_stations_profit_never_rises_with_a_price(case, rise, index):
    game, prices = case
    name = game.products[index % len(prices)].name
    before, after = hses.Evaluator(game).scores([prices, prices | {name: prices[name] + rise}])
    for station, profit in after.net_profit.items():
        assert profit <= before.net_profit[station] + 1e-8 * turnover(game)


@given(priced_games())
def test_fast_equals_literal(case):
    assert money(hses.evaluate(*case)) == same_money(hses.evaluate_literal(*case))


@given(priced_games())
def test_gurobi_equals_highs(case):
    assert money(hses.evaluate(*case, solver="gurobi")) == same_money(hses.evaluate(*case))


@given(priced_games())
def test_earlier_prices_leave_no_trace(case):
    game, prices = case
    evaluator = hses.Evaluator(game)
    evaluator.scores(np.random.default_rng(0).uniform(0, 1, (4, len(prices))))
    fresh = hses.evaluate(game, prices)
    assert evaluator.score(prices).objective == approx(fresh.objective, abs=1e-7 * turnover(game))


@given(priced_games())
def test_splitting_a_scenario_changes_nothing(case):
    game, prices = case
    first, *rest = game.scenarios
    copies = [first.replace(name=f"{share}", weight=share * first.weight) for share in (0.25, 0.75)]
    split = game.replace(scenarios=[*rest, *copies])
    assert money(hses.evaluate(split, prices)) == same_money(hses.evaluate(game, prices))


@given(priced_games())
def test_reordering_stations_and_the_workers_change_nothing(case):
    game, prices = case
    turned = game.replace(stations=game.stations[::-1])
    assert money(hses.evaluate(turned, prices, workers=1)) == same_money(
        hses.evaluate(game, prices)
    )


@given(priced_games(extensions=("none", "cycles", "export")), st.sampled_from([1e-3, 7, 1e6]))
def test_scaling_all_money_scales_the_profits(case, factor):
    game, prices = case
    scaled = hses.evaluate(scale_money(game, factor), prices)
    assert money(scaled) == same_money(hses.evaluate(game, prices), factor)


@given(priced_games(penalties=(1,), most_products=1))
def test_a_penalty_of_exactly_one_passes_the_check(case):
    # Burning energy then neither pays nor costs, and a solver is free to do it.
    outcome = hses.evaluate(*case)
    flows = outcome.operator_storage
    assert case[0].cycling_within_step or not (flows["charge_mw"] * flows["discharge_mw"]).any()


@given(priced_games(extensions=("none", "cycles", "export", "load")))
def test_delivery_never_earns_more_cash_than_pooling(case):
    game, prices = case
    delivery, pooled = (
        hses.evaluate(game.replace(settlement=s), prices) for s in ("delivery", "cash")
    )
    assert delivery.objective <= pooled.objective + 1e-6 * turnover(game)


@settings(max_examples=settings().max_examples // 2)
@given(priced_games(penalties=(0.8, 1.5), step_counts=(8, 12)))
def test_the_exact_profit_lies_within_the_regret_of_a_dive(case):
    game, prices = case
    dived, exact = (hses.evaluate(game, prices, milp_work=work) for work in (0, np.inf))
    slack = 1e-7 * turnover(game)
    assert exact.regret == 0
    for name, station in dived.stations.items():
        assert (
            -slack <= exact.stations[name].net_profit - station.net_profit <= station.regret + slack
        )
    evaluator = hses.Evaluator(game, milp_work=0, workers=1)
    evaluator.scores(np.random.default_rng(0).uniform(0, 1, (2, len(prices))))
    assert money(evaluator.evaluate(prices)) == same_money(dived)
