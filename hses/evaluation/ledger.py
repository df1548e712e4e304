"""Turn solved days into an outcome: add up the year, and settle between the players."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TypeVar

import numpy as np

from hses.arrays import Array
from hses.declared import FrozenDict
from hses.evaluation.check import check
from hses.evaluation.dispatch.jobs import Answer
from hses.game import Game
from hses.model import operator
from hses.model.day import Day, yearly_units
from hses.model.station import (
    fee_rates,
    lease_fee,
    required_profit,
    station_profit,
    window_products,
)
from hses.results.outcome import OperatorOutcome, Outcome, StationOutcome
from hses.results.schedule import Schedule

_T = TypeVar("_T")


def by_product(game: Game, values: Sequence[_T]) -> FrozenDict[_T]:
    return FrozenDict(zip((product.name for product in game.products), values, strict=True))


def settle(
    game: Game,
    prices: Sequence[float],
    *,
    leasing: Sequence[Sequence[Answer]],
    without_storage: Sequence[Sequence[Answer]],
    trading: Sequence[Answer],
    built_mwh: Array,
    solver: str,
    solver_fallback: str | None = None,
) -> Outcome:
    """A checked outcome. Answers are in model units, by scenario and, for stations, station."""
    days = [Day.of(game, n) for n in range(len(game.scenarios))]
    yearly = yearly_units(game)
    rates = [fee_rates(game, day) for day in days]
    products = window_products(game)
    masks = [products == k for k in range(len(game.products))]
    coefficients = np.array(prices)[products]

    stations, schedules = {}, []
    for s, station in enumerate(game.stations):
        own, bare = [day[s] for day in leasing], [day[s] for day in without_storage]
        money = yearly * station.capacity_mw
        income, penalty = _year(money, own)
        bare_income, bare_penalty = _year(money, bare)
        fees = [lease_fee(coefficients, r, a.capacity) for r, a in zip(rates, own, strict=True)]
        schedules.append(_schedule(own, station.capacity_mw))
        stations[station.name] = StationOutcome(
            net_profit=station_profit(income, float(money @ fees)),
            profit_without_storage=bare_income,
            market_revenue=income + penalty,
            penalty=penalty,
            penalty_without_storage=bare_penalty,
            lease_cost=float(money @ fees),
            max_lease_mwh=by_product(
                game, [float(schedules[-1].capacity[:, mask].max()) for mask in masks]
            ),
        )
    station_schedule = Schedule.stack(schedules, axis=1)

    income, penalty = _year(yearly * operator.unit_mw(game), trading)
    built = list(zip(game.products, built_mwh.tolist(), strict=True))
    net_profits = np.array([station.net_profit for station in stations.values()])
    revenue = sum(station.lease_cost for station in stations.values())
    value = income - operator.storage_cost(game, built_mwh)
    cash = float(operator.cash_profit(value, net_profits.sum()))
    peaks = [float(station_schedule.capacity.sum(axis=1)[:, mask].max()) for mask in masks]
    required = required_profit(
        game, np.array([s.profit_without_storage for s in stations.values()])
    )
    outcome = Outcome(
        game=game,
        prices=by_product(game, prices),
        objective=operator.objective(game, cash, revenue),
        operator=OperatorOutcome(
            cash_profit=cash,
            published_objective=operator.published_objective(cash, revenue),
            lease_revenue=revenue,
            market_revenue=income + penalty,
            penalty=penalty,
            investment=sum(operator.annuity(game, product, size) for product, size in built),
            maintenance=sum(operator.maintenance(product, size) for product, size in built),
            built_mwh=by_product(game, built_mwh.tolist()),
            peak_leased_mwh=by_product(game, peaks),
            overbooking_ratio=by_product(
                game,
                [p / size if size else None for p, (_, size) in zip(peaks, built, strict=True)],
            ),
            build_limit_binds=by_product(
                game, [size >= game.build_limit_mwh(p) * (1 - 1e-9) for p, size in built]
            ),
        ),
        stations=FrozenDict(stations),
        stations_below_min_gain=tuple(
            name for name, short in zip(stations, net_profits < required, strict=True) if short
        ),
        solver=solver,
        solver_fallback=solver_fallback,
        station_schedule=station_schedule,
        operator_schedule=_schedule(trading, operator.unit_mw(game)),
    )
    check(outcome)
    return outcome


def _year(money: Array, days: Sequence[Answer]) -> tuple[float, float]:
    """Market income and penalty."""
    return float(money @ [a.income for a in days]), float(money @ [a.penalty for a in days])


def _schedule(days: Sequence[Answer], unit_mw: float) -> Schedule:
    return Schedule.stack([day.schedule for day in days if day.schedule]).scaled(unit_mw)
