"""A day in the energy market: (5), (8) and (18) for a station, (26) and (27) for the operator."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pyomo.core as pyo

from hses.arrays import Array
from hses.game import Game
from hses.model.blocks import Commitments, Dispatch
from hses.model.day import Day
from hses.model.storage import add_battery_commitments, add_battery_dispatch


def add_commitments(
    block: Commitments, game: Game, windows: Sequence[int], limits: Sequence[float]
) -> None:
    """The bids, and for each product a battery with so many windows and this largest capacity."""
    block.bid = pyo.Var(range(game.steps // game.steps_in(game.market.bid_minutes / 60)))
    block.battery = pyo.Block([product.name for product in game.products])
    for battery, count, limit in zip(block.battery.values(), windows, limits, strict=True):
        add_battery_commitments(battery, count, limit)
    block.capacities = [size for b in block.battery.values() for size in b.capacity.values()]


def add_dispatch(
    block: Dispatch, committed: Commitments, game: Game, day: Day, output: tuple[Array, Array]
) -> None:
    """A plant and its batteries, trading on one path under the day's commitments.

    `output` holds the least and the most that the plant may produce in each step, less its load.
    """
    block.steps = range(game.steps)
    output_limit(block, *output)
    if not hasattr(block, "battery"):
        block.battery = pyo.Block([product.name for product in game.products])
    for product, binaries in zip(game.products, day.exclusive, strict=True):
        own, agreed = block.battery[product.name], committed.battery[product.name]
        add_battery_dispatch(own, agreed, game, product, np.flatnonzero(binaries).tolist())
    power_balance(block)
    deviation(block, committed.bid, day.band if game.market.free_band else None)


def output_limit(block: Dispatch, least: Array, most: Array) -> None:
    """Available output, (18): `least[t] <= output[t] <= most[t]`. A load lowers all three."""
    block.output = pyo.Var(block.steps, bounds=lambda _, t: (float(least[t]), float(most[t])))


def power_balance(block: Dispatch) -> None:
    """Power balance, (8) and (27): `delivered[t] = output[t] + sum of (d[t] - c[t])`.

    It may be negative.
    """
    block.delivered = [
        block.output[t] + sum(b.discharge[t] - b.charge[t] for b in block.battery.values())
        for t in block.steps
    ]


def deviation(block: Dispatch, bid: Any, band: float | None) -> None:
    """The absolute value in (5) and (26): `delivered[t] - bid = surplus[t] - shortfall[t]`.

    With a free band, the right side also has `tolerated[t]`, which lies between `-band` and `band`.
    """
    bid_steps = len(block.steps) // len(bid)
    block.surplus = pyo.Var(block.steps, within=pyo.NonNegativeReals)
    block.shortfall = pyo.Var(block.steps, within=pyo.NonNegativeReals)
    missed = [block.surplus[t] - block.shortfall[t] for t in block.steps]
    if band is not None:
        block.tolerated = pyo.Var(block.steps, bounds=(-band, band))
        missed = [missed[t] + block.tolerated[t] for t in block.steps]
    block.deviation = pyo.Constraint(
        block.steps, rule=lambda b, t: b.delivered[t] - bid[t // bid_steps] == missed[t]
    )
