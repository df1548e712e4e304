"""A day in the energy market: (5), (8) and (18) for a station, (26) and (27) for the operator."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
import pyomo.core as pyo

from hses.arrays import Array, Mask
from hses.game import Game
from hses.model.storage import add_battery


def add_trading_day(
    block: Any,
    game: Game,
    output: tuple[Array, Array],
    windows: Sequence[int],
    limits: Sequence[float],
    exclusive: Mask,
) -> None:
    """A plant with one battery for each product, trading for a day.

    `output` holds the least and the most the plant may produce in each step. The rest is by
    product: its number of windows, its largest capacity, and its steps with binaries.
    `block.capacities` lists every window of the first product, then of the second.
    """
    block.steps = range(game.steps)
    output_limit(block, *output)
    block.battery = pyo.Block([product.name for product in game.products])
    for k, product in enumerate(game.products):
        steps = np.flatnonzero(exclusive[k]).tolist()
        add_battery(block.battery[product.name], game, product, windows[k], limits[k], steps)
    block.capacities = [size for b in block.battery.values() for size in b.capacity.values()]
    power_balance(block)
    deviation(block, game.steps_in(game.market.bid_minutes / 60))


def output_limit(block: Any, least: Array, most: Array) -> None:
    """Available output, (18): `least[t] <= output[t] <= most[t]`."""
    block.output = pyo.Var(block.steps, bounds=lambda _, t: (float(least[t]), float(most[t])))


def power_balance(block: Any) -> None:
    """Power balance, (8) and (27): `delivered[t] = output[t] + sum of (d[t] - c[t])`.

    It may be negative.
    """
    block.net_discharge = [
        sum(b.discharge[t] - b.charge[t] for b in block.battery.values()) for t in block.steps
    ]
    block.delivered = [block.output[t] + block.net_discharge[t] for t in block.steps]


def deviation(block: Any, bid_steps: int) -> None:
    """The absolute value in (5) and (26): `delivered[t] - bid = surplus[t] - shortfall[t]`."""
    block.bid = pyo.Var(range(len(block.steps) // bid_steps))
    block.surplus = pyo.Var(block.steps, within=pyo.NonNegativeReals)
    block.shortfall = pyo.Var(block.steps, within=pyo.NonNegativeReals)
    block.deviation = pyo.Constraint(
        block.steps,
        rule=lambda b, t: b.delivered[t] - b.bid[t // bid_steps] == b.surplus[t] - b.shortfall[t],
    )
