"""The leader: what the operator builds and earns, equations (19)-(40).

The money functions take numbers or Pyomo expressions alike.
"""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pyomo.core as pyo

from hses.arrays import Array
from hses.game import Game, Product
from hses.model.day import Day, yearly_units
from hses.model.market import add_trading_day, market_income
from hses.model.station import station_profit
from hses.model.storage import power
from hses.model.ties import HAIR, generic_weights


def annuity(game: Game, product: Product, built_mwh: Any) -> Any:
    """(20): the investment as a yearly payment. At a discount rate of 0 it is spread evenly."""
    rate, years = game.discount_rate, product.lifetime_years
    factor = rate / -math.expm1(-years * math.log1p(rate)) if rate > 1e-15 else 1 / years
    return factor * product.capex_per_mwh * built_mwh


def maintenance(product: Product, built_mwh: Any) -> Any:
    """(21): yearly operation and maintenance, on the built power."""
    return product.om_per_mw_year * power(product, built_mwh)


def storage_cost(game: Game, built_mwh: Any) -> Any:
    """(20) + (21), over all products."""
    return sum(
        annuity(game, product, built_mwh[k]) + maintenance(product, built_mwh[k])
        for k, product in enumerate(game.products)
    )


def cash_profit(trading_value: Any, station_profits: Any) -> Any:
    """V - W: market income less storage cost, less (23), the stations' net profits."""
    return trading_value - station_profits


def published_objective(cash: Any, fees: Any) -> Any:
    """(19) as printed. It adds the fees (22), though (23) has already withheld them."""
    return cash + fees


def objective(game: Game, cash: Any, fees: Any) -> Any:
    """What the operator maximises under the game's settlement."""
    return published_objective(cash, fees) if game.settlement == "published" else cash


def fee_weight(game: Game) -> float:
    """How much the objective gains from one more unit of fees: 2 as published, 1 in cash."""
    return float(objective(game, cash_profit(0, station_profit(0, 1)), 1))


def unit_mw(game: Game) -> float:
    """The power that the operator's model counts as 1: all the stations' ratings together."""
    return math.fsum(station.capacity_mw for station in game.stations)


def turnover(game: Game) -> float:
    """A year's revenue at rated power and the mean absolute price: the scale of a game's money."""
    return 24 * float(yearly_units(game).sum()) * unit_mw(game)


def build_limits(game: Game) -> Array:
    """The most that may be built of each product, per `unit_mw`."""
    return np.array([game.build_limit_mwh(product) / unit_mw(game) for product in game.products])


def add_operator_day(
    block: Any, game: Game, day: Day, output: tuple[Array, Array], limits: Sequence[float]
) -> None:
    """(24)-(27) and (30)-(40): trade the pooled output with batteries that last the day."""
    add_trading_day(block, game, day, output, [1] * len(game.products), limits)


def add_operator(
    block: Any,
    game: Game,
    days: Mapping[int, tuple[Day, tuple[Array, Array]]],
    limits: Sequence[float],
) -> None:
    """Build once and trade on each given scenario. `block.value` is V over all `yearly_units`.

    `block.tie_cost` makes an indifferent operator build the smaller battery.
    """
    products = range(len(game.products))
    block.built = pyo.Var(products, bounds=lambda _, k: (0, limits[k]))
    block.day = pyo.Block(list(days))
    for n, (day, output) in days.items():
        add_operator_day(block.day[n], game, day, output, limits)
    block.same_battery = pyo.Constraint(
        list(days), products, rule=lambda b, n, k: b.day[n].battery[k].capacity[0] == b.built[k]
    )
    units = yearly_units(game).tolist()
    income = sum(units[n] * market_income(block.day[n], game, day) for n, (day, _) in days.items())
    block.value = pyo.Expression(expr=(income - storage_cost(game, block.built)) / sum(units))
    hairs = (HAIR * generic_weights(len(products))).tolist()
    block.tie_cost = sum(hair * block.built[k] for k, hair in enumerate(hairs))


def cover_leases(block: Any, leases: Sequence[Sequence[Any]]) -> None:
    """(28), (29): what is built covers each single lease of a product, not their sum."""
    block.cover_leases = pyo.ConstraintList()
    for k, sizes in enumerate(leases):
        for size in sizes:
            block.cover_leases.add(block.built[k] >= size)
