"""The prices that the operator may post: a range, or the multiples of a tick within it."""

from __future__ import annotations

import math
from collections.abc import Iterable
from decimal import Decimal
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from hses.game.game import Game


def tick_range(price_range: tuple[float, float], tick: float) -> range:
    """The whole numbers of ticks that lie in a range of prices."""
    low, high = (end / tick for end in price_range)
    round_off = max(1e-9, 4 * math.ulp(high))
    return range(math.ceil(low - round_off), math.floor(high + round_off) + 1)


def in_ticks(count: int, tick: float) -> float:
    """So many ticks as a clean decimal: 3 x 0.1 is 0.3."""
    return float(count * Decimal(repr(tick)))


def allowed_ranges(game: Game) -> list[tuple[float, ...]]:
    """For each product, the lowest and the highest price that may be posted."""
    ends = zip(*(product.price_range for product in game.products), strict=True)
    return list(zip(*(nearest_allowed(game, prices) for prices in ends), strict=True))


def nearest_allowed(game: Game, prices: Iterable[float]) -> tuple[float, ...]:
    """Each price moved into its range, and to the nearest tick if it has one."""
    allowed = []
    for product, price in zip(game.products, prices, strict=True):
        (low, high), tick = product.price_range, product.price_tick
        if tick is None:
            allowed.append(min(max(float(price), low), high))
        else:
            counts = tick_range(product.price_range, tick)
            allowed.append(in_ticks(min(max(round(price / tick), counts[0]), counts[-1]), tick))
    return tuple(allowed)
