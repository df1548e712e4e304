"""Check the sizes, leases and power that a caller hands to an `Evaluator`."""

import itertools
import math
from collections.abc import Mapping, Sequence
from numbers import Real

import numpy as np
from numpy.typing import ArrayLike

from hses.arrays import Array
from hses.errors import InputError, require_known
from hses.game import Game
from hses.model.operator import overbooked
from hses.model.station import yearly_products

Sizes = Mapping[str, float] | Sequence[float] | Array
"""MWh for each product: by name, or in the order of `Game.products`."""
Leases = Mapping[str, Mapping[str, float]]
"""For each station's name, the MWh of each product that is leased by the year."""


def size_vector(game: Game, mwh: Sizes) -> Array:
    names = [product.name for product in game.products]
    given = [mwh.get(name) for name in names] if isinstance(mwh, Mapping) else mwh
    if (
        not hasattr(mwh, "__len__")
        or len(mwh) != len(names)
        or not all(isinstance(size, Real) and 0 <= float(size) < math.inf for size in given)
    ):
        raise InputError(f"sizes: give MWh of 0 or more for each of {names} (got {mwh!r:.60})")
    return np.array(given, float)


def buildable(game: Game, mwh: Sizes, *, exactly: bool = False) -> Array:
    """Sizes that the operator can cover, or that it may build `exactly`."""
    sizes = size_vector(game, mwh)
    for product, size, excess in zip(game.products, sizes, overbooked(game, sizes), strict=True):
        place = f"sizes: {size:g} MWh of {product.name!r}"
        if excess:
            default = "" if product.max_build_mwh else ", by default all that can be leased"
            limit = game.build_limit_mwh(product)
            raise InputError(f"{place} exceed its max_build_mwh of {limit:g}{default}")
        if exactly and size < product.min_build_mwh * (1 - 1e-9):
            raise InputError(f"{place} are below its min_build_mwh of {product.min_build_mwh:g}")
    return sizes


def held_leases(game: Game, leases: Leases | None, built_mwh: Array | None) -> Array | None:
    """By station and product, with NaN for a lease by the window. None if nothing is held."""
    yearly = yearly_products(game)
    if leases is None or (isinstance(leases, Mapping) and not leases and not yearly.any()):
        return None
    if not yearly.any():
        raise InputError('leased_mwh holds yearly leases, but no product has lease_term = "year"')
    held = np.full((len(game.stations), len(game.products)), np.nan)
    for s, k in itertools.product(range(len(held)), np.flatnonzero(yearly).tolist()):
        station, product = game.stations[s], game.products[k]
        own = leases.get(station.name) if isinstance(leases, Mapping) else None
        mwh = own.get(product.name) if isinstance(own, Mapping) else None
        most = game.lease_limit_mwh(station, product)
        most = most if built_mwh is None else min(most, built_mwh[k])
        if not isinstance(mwh, Real) or not 0 <= float(mwh) <= most + 1e-9 * station.capacity_mw:
            raise InputError(
                f"leased_mwh: station {station.name!r} needs a lease of {product.name!r} "
                f"from 0 to {most:g} MWh (got {mwh!r:.60})"
            )
        held[s, k] = min(float(mwh), most)
    for name, own in leases.items():
        require_known("station", name, (station.name for station in game.stations), "leased_mwh: ")
        for key in own:
            require_known("product", key, (p.name for p in game.products), "leased_mwh: ")
    return held


def inflow_array(game: Game, mw: ArrayLike) -> Array:
    shape = len(game.scenarios), game.paths, game.steps
    try:
        inflow = np.array(mw, float)
    except (TypeError, ValueError):
        inflow = np.empty(0)
    if inflow.shape != shape or not np.isfinite(inflow).all():
        raise InputError(f"inflow_mw must be finite MW by scenario, path and step: shape {shape}")
    return inflow
