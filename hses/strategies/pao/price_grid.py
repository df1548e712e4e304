"""The prices that PAO chooses from. Each is its lowest value plus a weighted sum of bits."""

from __future__ import annotations

import itertools
from collections.abc import Iterable, Sequence

import numpy as np

from hses.arrays import Array
from hses.game import Game, Product
from hses.game.tariffs import in_ticks, tick_range
from hses.model.station import fee_rates, largest_window

_LATTICE_POINTS = 32
_LATTICE_VALUES = 5
_REFINED_BITS = 4  # at least: with fewer, a grid over two steps of the last is hardly finer
_FINEST = 1e-4
"""No finer step is sought, since stations see prices that are up to a fifth of this higher. It is a
share of the price, or of the product's scale if that is larger."""


class Axis:
    """One product's prices, from end to end of those that may be posted.

    Attributes:
        values: The prices, from low to high.
        worths: What each bit adds to the lowest price.
        step: The widest distance between neighbouring values.
    """

    def __init__(self, product: Product, bits: int) -> None:
        self._product = product
        (low, high), tick = product.price_range, product.price_tick
        if tick is None:
            self._span = 2**bits - 1 if low < high else 0
        else:
            self._span = len(tick_range(product.price_range, tick)) - 1
        self._weights = _weights(self._span, min(bits, self._span.bit_length()))
        levels = {0}
        for weight in self._weights:
            levels |= {level + weight for level in levels}
        self.values = [self._price(level) for level in sorted(levels)]
        self.worths = [weight * (tick or (high - low) / self._span) for weight in self._weights]
        self.step = float(np.diff(self.values).max(initial=0))

    def price(self, bits: Iterable[int]) -> float:
        """The price that these bits stand for."""
        return self._price(sum(w * bit for w, bit in zip(self._weights, bits, strict=True)))

    def describe(self) -> str:
        """The prices in a few words, for a note."""
        name, count = repr(self._product.name), len(self.values)
        if count == 1:
            return f"the one price of {name}"
        if self._product.price_tick is None:
            return f"{count:,} values of {name}"
        if count > self._span:
            return f"all {count:,} ticks of {name}"
        return f"{count:,} of the {self._span + 1:,} ticks of {name}, spread evenly from end to end"

    def _price(self, level: int) -> float:
        (low, high), tick = self._product.price_range, self._product.price_tick
        if tick is not None:
            return in_ticks(tick_range((low, high), tick)[level], tick)
        price = low + (high - low) * level / max(self._span, 1)
        return min(max(float(f"{price:.14g}"), low), high)


def _weights(span: int, bits: int) -> list[int]:
    """Whole numbers that add up to `span`, each about twice the one before.

    Their partial sums are evenly spread, and miss no number if `span < 2 ** bits`.
    """
    weights = []
    for i in reversed(range(bits)):
        weights.append(round(span * 2**i / (2 ** (i + 1) - 1)))
        span -= weights[-1]
    return weights[::-1]


def price_scales(game: Game) -> Array:
    """By product, the price at which one MWh for one window costs the mean market price.

    That is 1 for a price that is a multiple of the market's. At a mean of 40 a MWh, it is 0.04 for
    a price per kWh and window, and 14.6 for one per kWh and year with a window a day.
    """
    mean = float(np.abs([scenario.price for scenario in game.scenarios]).mean()) or 1.0
    return 1 / largest_window(game, fee_rates(game, np.ones(game.steps), mean))


def price_grid(game: Game, bits: int) -> list[Axis]:
    """An axis for each product."""
    return [Axis(product, bits) for product in game.products]


def refined(
    game: Game, grid: Sequence[Axis], prices: Sequence[float], bits: int
) -> list[Axis] | None:
    """A finer grid that reaches one step of `grid` to each side of `prices`, if one is of use."""
    finer = []
    scales = price_scales(game).tolist()
    for product, axis, price, scale in zip(game.products, grid, prices, scales, strict=True):
        bottom, top = product.price_range
        low, high = max(price - axis.step, bottom), min(price + axis.step, top)
        useful = int((high - low) / (_FINEST * max(price, scale))) + 1
        own = max(bits, _REFINED_BITS)
        if (product.price_tick or 0) < _FINEST * scale:
            own = min(own, useful.bit_length())
        finer.append(Axis(product.replace(price_range=(low, high)), own))
    # Steps stop shrinking once they reach a tick or `_FINEST`.
    halves = any(new.step < 0.6 * old.step for new, old in zip(finer, grid, strict=True))
    return finer if halves else None


def lattice(grid: Sequence[Axis]) -> list[tuple[float, ...]]:
    """A few points that span the grid, with its lowest and its highest prices."""
    count = min(int(_LATTICE_POINTS ** (1 / len(grid))), _LATTICE_VALUES)
    spread = (
        [axis.values[round(i)] for i in np.linspace(0, len(axis.values) - 1, count)]
        for axis in grid
    )
    highest = tuple(axis.values[-1] for axis in grid)
    return list(dict.fromkeys([*itertools.product(*spread), highest]))


def neighbours(grid: Sequence[Axis], prices: tuple[float, ...]) -> list[tuple[float, ...]]:
    """The points that differ by one place in one price."""
    found = []
    for k, axis in enumerate(grid):
        place = axis.values.index(prices[k])
        for i in (place - 1, place + 1):
            if 0 <= i < len(axis.values):
                found.append((*prices[:k], axis.values[i], *prices[k + 1 :]))
    return found
