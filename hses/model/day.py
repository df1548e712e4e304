"""The data of one trading day, in the units that its model is written in."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from hses.arrays import Array, Mask
from hses.game import Game


class Player(NamedTuple):
    """Who trades: a station with leases, a station with its own batteries, or the operator."""

    station: int | None
    leases: bool
    is_merchant: bool = False
    """An operator who trades no station's output, and so has no free band."""


OPERATOR = Player(None, leases=False)
MERCHANT = Player(None, leases=False, is_merchant=True)


@dataclass(frozen=True, eq=False)
class Day:
    """One player's scenario.

    The model is homogeneous in money and in power. So it is solved with prices near 1 and
    power per MW of rating, and solver tolerances mean the same in any currency at any size.
    """

    scenario: int
    player: Player
    price: Array
    unit_price: float
    """Money per MWh that a model price of 1 stands for."""
    unit_mw: float
    """The power that a model power of 1 stands for."""
    exclusive: Mask
    """By product and step, where the binaries of (15) and (36) are kept, on every path."""
    band: float
    """The deviation from the bid that is free of penalty."""


def mean_price(game: Game, scenario: int) -> float:
    """The mean absolute market price of a day."""
    return float(np.abs(game.scenarios[scenario].price).mean())


def typical_price(game: Game) -> float:
    """The mean absolute market price of the year, or 1 if there is none."""
    means = [mean_price(game, n) for n in range(len(game.scenarios))]
    return float(np.dot(game.days_per_year, means)) / 365 or 1.0


def yearly_units(game: Game) -> Array:
    """For each scenario, the money a year that one model unit of its income stands for, per MW.

    A day of zero prices earns nothing in any unit. It counts as zero, unless it may have money
    that does not follow the market: that of an extension, or a fixed fee.
    """
    sizes = np.array([mean_price(game, n) for n in range(len(game.scenarios))])
    contracts = any((p.lease_term, p.price_unit) != ("window", "market") for p in game.products)
    if game.extensions or contracts or not sizes.any():
        sizes[sizes == 0] = typical_price(game)
    units: Array = np.array(game.days_per_year) * sizes
    return units
