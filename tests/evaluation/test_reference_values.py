import functools

import pytest
from pytest import approx

import hses
from tests.games import named_case
from tests.reference import EVALUATIONS, LATER_EVALUATIONS


@functools.cache
def evaluator(case, solver):
    return hses.Evaluator(named_case(case), solver=solver)


def marked(row):
    case, prices, *_ = row
    slow = (case, prices) == ("negative-prices", (0.8, 0.2))
    return pytest.param(row, id=f"{case}-{prices}", marks=[pytest.mark.slow] if slow else [])


@pytest.mark.parametrize("solver", ["highs", "gurobi"])
@pytest.mark.parametrize("row", [marked(row) for row in EVALUATIONS + LATER_EVALUATIONS])
def test_bundled_cases_match_a_separate_implementation(row, solver):
    case, prices, objective, cash, revenue, built, profits = row
    outcome = evaluator(case, solver).evaluate(prices)
    operator = outcome.operator
    found = [operator.lease_revenue, *(station.net_profit for station in outcome.stations.values())]
    assert found == approx([revenue, *profits], abs=1e-8 * sum(profits))
    # Under delivery the operator's plan depends on the rule for ties, which differs.
    slack = 1e-3 * revenue if case == "delivery" else 1e-8 * sum(profits)
    assert [outcome.objective, operator.cash_profit] == approx([objective, cash], abs=slack)
    assert outcome.regret == 0
    assert list(operator.built_mwh.values()) == approx(
        built, abs=0.03 if case == "delivery" else 1e-4
    )
    assert (outcome.solver, outcome.solver_fallback) == (solver, None)


def test_the_tables_add_up_to_the_figures(tiny):
    outcome = hses.evaluate(tiny, {"daily": 1.5, "hourly": 0.7})
    fees = 365 * outcome.leases.groupby("station")["fee"].sum()
    assert fees.to_dict() == approx(outcome.profits["lease_cost"].to_dict())
    for table, party in (
        (outcome.dispatch.loc["winter", "pv-1"], outcome.stations["pv-1"]),
        (outcome.operator_dispatch, outcome.operator),
    ):
        revenue = 365 * 2 * (table["price"] * table["delivered_mw"]).sum()
        assert revenue == approx(party.market_revenue)
    hourly = outcome.storage.loc["winter", "wind-1", "hourly"]["capacity_mwh"]
    assert hourly.iloc[::2].tolist() == outcome.leases["leased_mwh"].iloc[1:7].tolist()
    assert outcome.bids["bid_mw"].tolist() == outcome.dispatch["bid_mw"].iloc[::2].tolist()


def test_pooling_earns_cash_without_any_lease():
    assert evaluator("six-stations", "highs").cash_without_leasing == approx(490_389, abs=0.5)
