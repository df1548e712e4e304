"""The check has to fail when an answer is wrong."""

from dataclasses import replace

import numpy as np
import pytest

import hses
from hses.evaluation.check import check
from tests.games import battery, one_day


@pytest.fixture(scope="module")
def outcome():
    product = battery(soc_min=0.1, soc_max=0.9, capex_per_mwh=1e6)
    return hses.evaluate(one_day([20, 60], [5, 5], products=[product]), [0.5])


@pytest.mark.parametrize(
    ("changes", "fault"),
    [
        ({"output": 1}, "exceeds what is available"),
        ({"output": -6}, "output is negative"),
        ({"output": np.nan}, "output is negative"),
        ({"capacity": 1}, "exceeds its limit"),
        ({"charge": -1}, "power is negative"),
        ({"charge": 20}, "power is too high"),
        ({"charge": 1, "discharge": 1}, "charges and discharges at once"),
        ({"stored": 0.5}, "state of charge is too high"),
        ({"stored": -0.5}, "state of charge is too low"),
        ({"charge": [0.1, 0]}, "round the cycle"),
        ({"bid": 1}, "penalty is given as"),
    ],
)
def test_a_wrong_station_schedule_is_caught(outcome, changes, fault):
    schedule = outcome.station_schedule
    wrong = {name: getattr(schedule, name) + shift for name, shift in changes.items()}
    with pytest.raises(hses.CheckError, match=f"station 'farm'.*{fault}"):
        check(replace(outcome, station_schedule=replace(schedule, **wrong)))


@pytest.mark.parametrize(
    ("name", "fault"), [("output", "stations' sum"), ("stored", "too high"), ("bid", "penalty")]
)
def test_a_wrong_operator_schedule_is_caught(outcome, name, fault):
    schedule = outcome.operator_schedule
    wrong = replace(schedule, **{name: getattr(schedule, name) + 0.5})
    with pytest.raises(hses.CheckError, match=f"operator.*{fault}"):
        check(replace(outcome, operator_schedule=wrong))


@pytest.mark.parametrize(
    "item",
    ["cash_profit", "published_objective", "lease_revenue", "market_revenue", "investment"],
)
def test_wrong_accounts_are_caught(outcome, item):
    wrong = replace(outcome.operator, **{item: getattr(outcome.operator, item) + 10})
    with pytest.raises(hses.CheckError, match=item.replace("_", " ")):
        check(replace(outcome, operator=wrong))


def test_a_lease_beyond_what_is_built_is_caught(outcome):
    with pytest.raises(hses.CheckError, match="exceeds what is built"):
        check(replace(outcome, operator=replace(outcome.operator, built_mwh={"store": 9})))


def test_a_warm_score_that_a_cold_solve_contradicts_is_an_error(tiny):
    evaluator = hses.Evaluator(tiny)
    score = evaluator.score([1, 0.5])
    evaluator.stages._scores[(1, 0.5), score.milp_work] = replace(
        score, objective=score.objective + 100
    )
    with pytest.raises(hses.CheckError, match="when solved cold"):
        evaluator.evaluate([1, 0.5])
