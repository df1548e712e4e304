"""The leader: what the operator must build and what that costs, (20), (21), (28) and (29).

The money functions take numbers or Pyomo expressions alike.
"""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import pyomo.core as pyo

from hses.arrays import Array
from hses.game import Game, Product
from hses.model.day import yearly_units
from hses.model.station import largest_window
from hses.model.storage import power


def annuity(game: Game, product: Product, built_mwh: Any) -> Any:
    """Investment a year, (20): `capex x built x r / (1 - (1 + r) ** -years)`.

    At a discount rate of 0 it is spread evenly.
    """
    rate, years = game.discount_rate, product.lifetime_years
    factor = rate / -math.expm1(-years * math.log1p(rate)) if rate > 1e-15 else 1 / years
    return factor * product.capex_per_mwh * built_mwh


def maintenance(product: Product, built_mwh: Any) -> Any:
    """Operation and maintenance a year, (21): `om_per_mw_year x built / duration`."""
    return product.om_per_mw_year * power(product, built_mwh)


def storage_costs(game: Game, built_mwh: Any) -> tuple[Any, Any]:
    """The yearly investment and maintenance of all products."""
    sizes = list(zip(game.products, built_mwh, strict=True))
    return (
        sum(annuity(game, product, size) for product, size in sizes),
        sum(maintenance(product, size) for product, size in sizes),
    )


def unit_costs(game: Game) -> Array:
    """What one MWh of each product costs a year."""
    return np.array(sum(storage_costs(game, np.eye(len(game.products)))))


def own_cost_factor(game: Game) -> float:
    """What a station pays for a battery of its own, as a multiple of the operator's cost."""
    return 1 + (game.own_battery_markup or 0.0)


def total_mw(game: Game) -> float:
    """All the stations' ratings together."""
    return math.fsum(station.capacity_mw for station in game.stations)


def turnover(game: Game) -> float:
    """A year's revenue at rated power and the mean absolute price: the scale of a game's money."""
    return 24 * float(yearly_units(game).sum()) * total_mw(game)


def build_limits(game: Game) -> Array:
    """The most MWh that may be built of each product."""
    return np.array([game.build_limit_mwh(product) for product in game.products])


def needed_mwh(game: Game, largest_lease: Array, peak_leased: Array) -> Array:
    """The least that must be built of each product, given its leases in MWh.

    That is the largest single lease, (28) and (29), `min_build_mwh`, and the peak of all leases
    together over `max_overbooking`.
    """
    least = [product.min_build_mwh for product in game.products]
    ratio = [product.max_overbooking or math.inf for product in game.products]
    needed: Array = np.maximum(np.maximum(largest_lease, least), peak_leased / ratio)
    return needed


def lease_sizes(game: Game, leases_mwh: Array) -> tuple[Array, Array]:
    """By product, the largest single lease and the peak of all together.

    The leases are by scenario, station and window.
    """
    single, together = leases_mwh.max(axis=(0, 1)), leases_mwh.sum(axis=1).max(axis=0)
    return largest_window(game, single), largest_window(game, together)


def needed_for(game: Game, leases_mwh: Array) -> Array:
    """`needed_mwh` for leases by scenario, station and window."""
    return needed_mwh(game, *lease_sizes(game, leases_mwh))


def overbooked(game: Game, needed: Array) -> Array:
    """By product, the MWh by which `needed_mwh` exceeds the build limit, beyond round-off."""
    excess: Array = (needed - build_limits(game) - 1e-9 * total_mw(game)).clip(0)
    return excess


def cover_leases(block: Any, game: Game, leases: Sequence[Sequence[Sequence[Any]]]) -> None:
    """`needed_mwh` as rows on `block.built`, for leases by product, window of a day, and station.

    (28) and (29): `built >= lease`. With overbooking: `max_overbooking x built >= sum of leases`.
    """
    block.cover_leases = pyo.ConstraintList()
    for product, windows in zip(game.products, leases, strict=True):
        built = block.built[product.name]
        for together in windows:
            for lease in together:
                block.cover_leases.add(built >= lease)
            if product.max_overbooking is not None:
                block.cover_leases.add(product.max_overbooking * built >= sum(together))
