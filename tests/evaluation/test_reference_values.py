import functools

import pytest
from pytest import approx

import hses
from tests.reference import EVALUATIONS


@functools.cache
def evaluator(case, solver):
    return hses.Evaluator(hses.load_case(case), solver=solver)


@pytest.mark.parametrize("solver", ["highs", "gurobi"])
@pytest.mark.parametrize("row", EVALUATIONS, ids=lambda row: f"{row[0]}-{row[1]}")
def test_bundled_cases_match_a_separate_implementation(row, solver):
    case, prices, objective, cash, revenue, built, profits = row
    outcome = evaluator(case, solver).evaluate(prices)
    operator = outcome.operator
    found = [outcome.objective, operator.cash_profit, operator.lease_revenue]
    found += [station.net_profit for station in outcome.stations.values()]
    assert found == approx([objective, cash, revenue, *profits], abs=1e-8 * sum(profits))
    assert list(operator.built_mwh.values()) == approx(built, abs=1e-4)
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
