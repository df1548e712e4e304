"""Limits and games at which an answer could be wrong, or misleading, without a word."""

import math

import pytest

import hses


def negative_days(micro, count, capex_per_mwh):
    [day] = micro.scenarios
    return micro.replace(
        settlement="delivery",
        products=[micro.products[0].replace(capex_per_mwh=capex_per_mwh)],
        scenarios=[day.replace(name=f"day {n}", price=[-100] * 6) for n in range(count)],
    )


def test_without_leasing_the_operator_can_always_build_nothing(micro):
    operator = hses.evaluate(negative_days(micro, 40, 60_000), [1.1]).operator
    assert (operator.cash_without_leasing, operator.regret_without_leasing) == (0, 0)


def test_an_unproved_plan_without_leasing_has_a_regret_that_covers_the_best(micro):
    game = negative_days(micro, 3, 20_000)
    rough, exact = (hses.evaluate(game, [1.1], milp_work=work) for work in (0, math.inf))
    found, best = rough.operator.cash_without_leasing, exact.operator.cash_without_leasing
    assert 0 <= found < best <= found + rough.operator.regret_without_leasing
    assert "without leasing was not proved" in " ".join(rough.notes)


def test_a_limit_of_nan_is_refused(micro):
    with (
        hses.Evaluator(micro) as evaluator,
        pytest.raises(hses.InputError, match="seconds must be a number"),
        evaluator.limited(math.nan),
    ):
        pass


def test_a_budget_that_ends_before_an_allowed_price_is_not_called_infeasible(micro):
    products = [p.replace(max_overbooking=1, max_build_mwh=25) for p in micro.products]
    game = micro.replace(products=products, min_station_gain=0.0001)
    assert hses.evaluate(game, [1.5, 0.8]).is_allowed
    with pytest.raises(hses.SolverError, match="larger budget"):
        hses.solve(game, budget=1)
