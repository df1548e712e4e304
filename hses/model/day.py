"""The data of one trading day, in the units that the model is solved in."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from hses.arrays import Array
from hses.game import Game


@dataclass(frozen=True, eq=False)
class Day:
    """One scenario's prices, divided by their mean size.

    The model is homogeneous in money and in power. So it is solved with prices near 1 and
    power per MW of rating, and solver tolerances mean the same in any currency at any size.
    """

    price: Array
    unit_price: float
    """Money per MWh that a model price of 1 stands for."""
    exclusive_steps: tuple[int, ...]
    """The steps that carry the binaries of (15) and (36)."""

    @classmethod
    def of(cls, game: Game, scenario: int, *, every_binary: bool = False) -> Day:
        """Binaries go only where burning energy can pay, unless `every_binary` is set.

        Charging and discharging at once can always be netted, which leaves the state of
        charge as it was and delivers more. That loses money only at a negative price, or
        where the surplus penalty exceeds the price. A penalty of exactly 1 gets binaries too,
        since netting would move money between revenue and penalty.
        """
        price = np.array(game.scenarios[scenario].price)
        unit = float(np.abs(price).mean()) or 1.0
        burning_pays = (price < 0) | ((price > 0) & (game.market.surplus_penalty >= 1))
        exclusive = (burning_pays | every_binary) & (not game.cycling_within_step)
        return cls(price / unit, unit, tuple(np.flatnonzero(exclusive).tolist()))


def yearly_units(game: Game) -> Array:
    """For each scenario, the money a year that one model unit of its income stands for, per MW.

    A day of zero prices earns nothing in any unit, and counts as zero.
    """
    sizes = [np.abs(scenario.price).mean() for scenario in game.scenarios]
    units: Array = np.array(game.days_per_year) * (sizes if any(sizes) else 1.0)
    return units


def uncurtailed(day: Day, available: Array) -> Array:
    """A station's output where `curtailment_is_fixed`."""
    return np.where(day.price < 0, 0.0, available)


def curtailment_is_fixed(game: Game) -> bool:
    """Whether the sign of the market price alone decides curtailment.

    It does when no penalty can outweigh the price: a station then curtails nothing at a
    positive price and everything at a negative one, whatever it leases.
    """
    market = game.market
    return (market.surplus_penalty < 1 or all(max(s.price) <= 0 for s in game.scenarios)) and (
        market.shortfall_penalty < 1 or all(min(s.price) >= 0 for s in game.scenarios)
    )
