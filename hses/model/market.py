"""A day in the energy market: (3)-(5) and (8) for a station, (24)-(27) for the operator."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import pyomo.core as pyo

from hses.arrays import Array
from hses.game import Game
from hses.model.day import Day
from hses.model.storage import add_battery


def add_trading_day(
    block: Any,
    game: Game,
    day: Day,
    output: tuple[Array, Array],
    windows: Sequence[int],
    limits: Sequence[float],
) -> None:
    """A plant with one battery for each product, trading for a day.

    `output` holds the least and the most the plant may produce in each step. `windows` and
    `limits` hold each product's number of windows and its largest capacity.
    """
    block.steps = range(game.steps)
    output_limit(block, *output)
    block.battery = pyo.Block(range(len(game.products)))
    for k, product in enumerate(game.products):
        add_battery(block.battery[k], game, product, windows[k], limits[k], day.exclusive_steps)
    power_balance(block)
    deviation(block, game.steps_in(game.market.bid_minutes / 60))


def output_limit(block: Any, least: Array, most: Array) -> None:
    """(18): output is at most what is available."""
    block.output = pyo.Var(block.steps, bounds=lambda _, t: (float(least[t]), float(most[t])))


def power_balance(block: Any) -> None:
    """(8), (27): delivery is output plus discharge less charge. It may be negative."""
    block.delivered = [
        block.output[t] + sum(b.discharge[t] - b.charge[t] for b in block.battery.values())
        for t in block.steps
    ]


def deviation(block: Any, bid_steps: int) -> None:
    """The absolute value in (5) and (26), split into a surplus over the bid and a shortfall."""
    block.bid = pyo.Var(range(len(block.steps) // bid_steps))
    block.surplus = pyo.Var(block.steps, within=pyo.NonNegativeReals)
    block.shortfall = pyo.Var(block.steps, within=pyo.NonNegativeReals)
    block.deviation = pyo.Constraint(
        block.steps,
        rule=lambda b, t: b.delivered[t] - b.bid[t // bid_steps] == b.surplus[t] - b.shortfall[t],
    )


def market_income(block: Any, game: Game, day: Day) -> Any:
    """Revenue less penalty. Prices enter only here, so one block can serve many days."""
    return market_revenue(block, game, day) - deviation_penalty(block, game, day)


def market_revenue(block: Any, game: Game, day: Day) -> Any:
    """(3) + (4), (24) + (25): the bid cancels out, which leaves price times delivered energy."""
    value = (game.step_hours * day.price).tolist()
    return pyo.quicksum(value[t] * block.delivered[t] for t in block.steps)


def deviation_penalty(block: Any, game: Game, day: Day) -> Any:
    """(5), (26), on the absolute price: a negative one would reward deviating without limit."""
    value = (game.step_hours * abs(day.price)).tolist()
    market = game.market
    return pyo.quicksum(
        value[t] * market.surplus_penalty * block.surplus[t]
        + value[t] * market.shortfall_penalty * block.shortfall[t]
        for t in block.steps
    )
