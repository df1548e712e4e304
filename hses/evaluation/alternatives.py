"""Add to an outcome what its stations could have had instead.

These figures each solve further problems, so a search leaves them until its prices are chosen.
"""

from contextlib import closing
from dataclasses import replace
from typing import Any

import numpy as np

from hses.arrays import Array
from hses.declared import FrozenDict
from hses.evaluation.clock import Clock
from hses.evaluation.dispatch.workers import Workers
from hses.evaluation.stages import Stages
from hses.game import Game, by_price, by_product
from hses.model.extensions import OnePath
from hses.model.station import yearly_products
from hses.results.accounts import Later
from hses.results.outcome import Outcome
from hses.results.verdict import leasing_pays


def with_alternatives(outcome: Outcome, stages: Stages, work: float) -> Outcome:
    """The outcome with own batteries, the cost of forecast error and, if nobody leases, the prices
    at which someone would."""
    game, operator = outcome.game, outcome.operator
    profits = np.array([station.net_profit for station in outcome.stations.values()])
    settings = game, stages.workers.solver, stages.workers.count, work
    own: list[Any] = [Later(_own_profit, *settings, s) for s in range(len(profits))]
    if game.own_battery_markup is not None or leasing_pays(operator):
        own = stages.own_batteries.profits(work)[0].tolist()
    costs = [0.0] * len(profits)
    if game.paths > 1:
        costs = (_with_foresight(outcome, stages, work) - profits).clip(0).tolist()
    doubts, stations = stages.doubts(profits, work).tolist(), {}
    for s, (name, station) in enumerate(outcome.stations.items()):
        stations[name] = replace(
            station,
            profit_with_own_battery=own[s],
            forecast_error_cost=costs[s],
            regret=station.regret + doubts[s],
        )
    unleased = by_product(game, stages.plan_without_leasing().built_mwh)
    operator = replace(operator, built_without_leasing=unleased)
    if outcome.best_responses and not any(operator.peak_leased_mwh.values()):
        operator = replace(operator, highest_lease_prices=by_price(game, stages.highest_prices))
    return replace(outcome, operator=operator, stations=FrozenDict(stations))


def yearly_leases(outcome: Outcome) -> Array | None:
    """By station and product, the MWh that are leased by the year, and NaN for other products."""
    yearly = yearly_products(outcome.game)
    leases = [list(station.max_lease_mwh.values()) for station in outcome.stations.values()]
    return np.where(yearly, leases, np.nan) if yearly.any() else None


def _with_foresight(outcome: Outcome, stages: Stages, work: float) -> Array:
    """By station, its mean profit if it knew each day's path, with the same yearly leases."""
    game, point, profits = outcome.game, tuple(outcome.prices.values()), []
    for path in range(game.paths):
        known = stages.for_game(OnePath.of(game, path))
        with closing(known.workers):
            answers = known.answers(point, work / game.paths, yearly_leases(outcome))
            profits.append(known.net_profits(point, *answers))
    mean: Array = np.mean(profits, axis=0)
    return mean


def _own_profit(game: Game, solver: str, threads: int, work: float, station: int) -> float:
    with closing(Workers(game, solver, threads, Clock())) as workers:
        return Stages(workers, work).own_batteries.profit(station, work)[0]
