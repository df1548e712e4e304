"""The grids that follow PAO's first one, and the points of a grid that hses evaluates itself."""

import itertools
from collections.abc import Sequence

import numpy as np

from hses.game import Game
from hses.game.tariffs import price_products
from hses.model.station import price_scales
from hses.reformulation.grid import Axis

Grid = Sequence[Axis]
Point = tuple[float, ...]

_LATTICE_POINTS = 9
_LATTICE_VALUES = 5
_REFINED_BITS = 4  # at least: with fewer, a grid over two steps of the last is hardly finer
_FINEST = 1e-4
"""No finer step is sought, since stations see prices that are up to a fifth of this higher. It is a
share of the price, or of its scale if that is larger."""


def refined(game: Game, grid: Grid, prices: Sequence[float], bits: int) -> Grid:
    """A finer grid that reaches one step of `grid` to each side of `prices`, or else no axes."""
    finer = []
    rows = zip(price_products(game), grid, prices, price_scales(game).tolist(), strict=True)
    for product, axis, price, scale in rows:
        bottom, top = product.price_range
        low, high = max(price - axis.step, bottom), min(price + axis.step, top)
        useful = int((high - low) / (_FINEST * max(price, scale))) + 1
        own = max(bits, _REFINED_BITS)
        if (product.price_tick or 0) < _FINEST * scale:
            own = min(own, useful.bit_length())
        finer.append(Axis(axis.name, product.replace(price_range=(low, high)), own))
    # Steps stop shrinking once they reach a tick or `_FINEST`.
    halves = any(new.step < 0.6 * old.step for new, old in zip(finer, grid, strict=True))
    return finer if halves else []


def holding(grid: Grid, prices: Sequence[float], free: Grid) -> Grid:
    """The grid with all axes but the `free` ones held at these prices."""
    return [
        axis if axis in free else Axis(axis.name, axis.product.replace(price_range=(p, p)), 1)
        for axis, p in zip(grid, prices, strict=True)
    ]


def lattice(grid: Grid) -> list[Point]:
    """A few points that span the grid: its diagonal, and then others if there are few prices."""

    def spread(count: int) -> list[list[float]]:
        shares = np.linspace(0, 1, count)
        return [[a.values[round(share * (len(a.values) - 1))] for share in shares] for a in grid]

    count = min(int(_LATTICE_POINTS ** (1 / len(grid))), _LATTICE_VALUES)
    diagonal = zip(*spread(_LATTICE_VALUES), strict=True)
    return list(dict.fromkeys([*diagonal, *itertools.product(*spread(count))]))


def neighbours(grid: Grid, prices: Point) -> list[Point]:
    """The points that differ by one place in one price."""
    found = []
    for k, axis in enumerate(grid):
        place = axis.values.index(prices[k])
        for i in (place - 1, place + 1):
            if 0 <= i < len(axis.values):
                found.append((*prices[:k], axis.values[i], *prices[k + 1 :]))
    return found


def is_on(grid: Grid, prices: Point) -> bool:
    return all(price in axis.values for axis, price in zip(grid, prices, strict=True))
