"""The paper's own route: Pyomo MILPs with every binary, built and solved cold for each price.

It is the baseline for speed, and a cross-check: it takes none of the evaluator's shortcuts.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
import pyomo.core as pyo
from pyomo.contrib.solver.common.results import TerminationCondition
from pyomo.contrib.solver.solvers.highs import Highs

from hses.arrays import Array
from hses.backends.base import FEASIBILITY, GAIN_SCALE, MIP_GAP, OPTIMALITY
from hses.errors import SolverError
from hses.evaluation.dispatch.jobs import Answer
from hses.evaluation.ledger import settle
from hses.game import Game, Prices, price_vector
from hses.model import operator, station
from hses.model.day import Day, curtailment_is_fixed
from hses.model.market import deviation_penalty, market_income
from hses.model.ties import lease_tie_costs, output_reward
from hses.results.outcome import Outcome
from hses.results.schedule import Schedule

_OPTIONS = {
    "output_flag": False,
    "dual_feasibility_tolerance": OPTIMALITY,
    "mip_rel_gap": 0.0,
    "mip_abs_gap": MIP_GAP,
    "mip_feasibility_tolerance": 10 * FEASIBILITY,
}


def evaluate_literal(game: Game, prices: Prices) -> Outcome:
    """The same outcome as `evaluate`, the slow way. Call it from one thread only."""
    point = price_vector(game, prices)
    days = [Day.of(game, n, every_binary=True) for n in range(len(game.scenarios))]
    stations = range(len(game.stations))
    leasing = [[_respond(game, day, n, s, point) for s in stations] for n, day in enumerate(days)]
    built_mwh, trading = _plan(game, days, leasing)
    return settle(
        game,
        point,
        leasing=leasing,
        without_storage=[[_bare(game, n, s) for s in stations] for n in range(len(days))],
        trading=trading,
        built_mwh=built_mwh,
        solver="highs",
    )


def _station_model(game: Game, day: Day, n: int, s: int, limits: Array) -> Any:
    model, available = pyo.ConcreteModel(), station.available_output(game, n, s)
    station.add_station_day(model, game, day, (0 * available, available), limits.tolist())
    return model


def _respond(game: Game, day: Day, n: int, s: int, point: Sequence[float]) -> Answer:
    model = _station_model(game, day, n, s, station.lease_limits(game)[s])
    rates = station.fee_rates(game, day)
    fee = station.lease_fee([point[k] for k in station.window_products(game)], rates, model.leases)
    hair = station.lease_fee([1] * len(rates), lease_tie_costs(rates), model.leases)
    profit = station.station_profit(market_income(model, game, day), fee + hair)
    _maximise(model, profit)
    if not curtailment_is_fixed(game):
        for lease in model.leases:
            lease.fix(max(lease.value, 0), skip_validation=True)
        rewards = enumerate(output_reward(game.steps).tolist())
        _maximise(model, profit + sum(reward * model.output[t] for t, reward in rewards))
    return _answer(game, day, model)


def _bare(game: Game, n: int, s: int) -> Answer:
    day = Day.of(game, n)
    model = _station_model(game, day, n, s, np.zeros(len(game.products)))
    _maximise(model, market_income(model, game, day))
    return _answer(game, day, model)


def _plan(
    game: Game, days: Sequence[Day], leasing: Sequence[Sequence[Answer]]
) -> tuple[Array, list[Answer]]:
    shares = np.array([s.capacity_mw for s in game.stations]) / operator.unit_mw(game)
    pooled = [shares @ [a.schedule.output for a in day if a.schedule] for day in leasing]
    leases = np.array([[a.capacity for a in day] for day in leasing]) * shares[:, None]
    limits, products = operator.build_limits(game), station.window_products(game)
    model = pyo.ConcreteModel()
    traded = {n: (day, (pooled[n], pooled[n])) for n, day in enumerate(days)}
    operator.add_operator(model, game, traded, limits.tolist())
    operator.cover_leases(
        model,
        [
            leases[..., products == k].clip(0, most).ravel().tolist()
            for k, most in enumerate(limits)
        ],
    )
    _maximise(model, model.value - model.tie_cost)
    built_mwh = _values(model.built).clip(0) * operator.unit_mw(game)
    return built_mwh, [_answer(game, day, model.day[n]) for n, day in enumerate(days)]


def _maximise(model: Any, goal: Any) -> None:
    model.del_component("goal")
    model.goal = pyo.Objective(expr=GAIN_SCALE * goal, sense=pyo.maximize)
    results = Highs().solve(
        model,
        solver_options=_OPTIONS,
        load_solutions=False,
        raise_exception_on_nonoptimal_result=False,
    )
    ending = results.termination_condition
    if ending != TerminationCondition.convergenceCriteriaSatisfied:
        raise SolverError(f"HiGHS found no optimum of a literal MILP: it ended with {ending.name}")
    results.solution_loader.load_vars()


def _values(variable: Any) -> Array:
    return np.array([entry.value for entry in variable.values()], dtype=float)


def _answer(game: Game, day: Day, block: Any) -> Answer:
    schedule = Schedule.read(game, block, _values)
    income = float(pyo.value(market_income(block, game, day)))
    penalty = float(pyo.value(deviation_penalty(block, game, day)))
    return Answer(income, schedule.capacity, 0.0, penalty=penalty, schedule=schedule)
