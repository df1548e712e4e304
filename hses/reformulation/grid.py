"""A finite grid of prices. Each price is its lowest value plus a weighted sum of bits."""

from collections.abc import Iterable

import numpy as np

from hses.game import Game, Product
from hses.game.tariffs import in_ticks, price_products, tick_range


class Axis:
    """The values of one price, from end to end of those that its product allows.

    Attributes:
        values: The prices, from low to high.
        worths: What each bit adds to the lowest price.
        step: The widest distance between neighbouring values.
    """

    def __init__(self, name: str, product: Product, bits: int) -> None:
        self.name, self.product = name, product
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
        name, count = repr(self.name), len(self.values)
        if count == 1:
            return f"the one price of {name}"
        if self.product.price_tick is None:
            return f"{count:,} values of {name}"
        if count > self._span:
            return f"all {count:,} ticks of {name}"
        return f"{count:,} of the {self._span + 1:,} ticks of {name}, spread evenly from end to end"

    def _price(self, level: int) -> float:
        (low, high), tick = self.product.price_range, self.product.price_tick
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


def price_grid(game: Game, bits: int) -> list[Axis]:
    """An axis for each price."""
    pairs = zip(game.price_names, price_products(game), strict=True)
    return [Axis(name, product, bits) for name, product in pairs]
