"""The allowed prices inside a polygon, where one or both of its prices have a tick."""

import math
from collections.abc import Iterable, Sequence

import numpy as np

from hses.arrays import Array

_MARGIN = 1e-11
"""Of a price's scale. A tick this near to a polygon counts as inside, despite round-off."""


class Lines:
    """The allowed prices in a convex polygon, as stretches of parallel lines.

    One price with a tick is held on each line, and the other runs along it. Of the two choices it
    takes the one with fewer lines. Fees never fall with a price while the answers stay the same,
    so the top of each stretch stands for all of it.

    Args:
        corners: By corner and price, in order round the polygon.
        free: The one or two prices that vary.
        ticks: By price, 0 where it has none.
        scales: By price.
    """

    def __init__(self, corners: Array, free: Sequence[int], ticks: Array, scales: Array) -> None:
        self._corners, self._ticks, self._margin = corners, ticks, _MARGIN * scales
        low, high = corners.min(axis=0) - self._margin, corners.max(axis=0) + self._margin
        counts = {
            k: range(math.ceil(low[k] / ticks[k]), math.floor(high[k] / ticks[k]) + 1)
            for k in free
            if ticks[k]
        }
        self.held = min(counts, key=lambda k: len(counts[k]))
        self.counts = counts[self.held]
        """The held price on each line, in ticks."""
        self._running = next((k for k in free if k != self.held), None)

    def stretches(self, skipped: Iterable[Sequence[float]] = ()) -> tuple[Array, Array]:
        """By line and price, the lowest and the highest allowed prices in the polygon.

        Lines without any are left out. A `skipped` tariff gives way to the next one below it.
        """
        held, running, ticks, margin = self.held, self._running, self._ticks, self._margin
        lows = np.tile(self._corners[0], (len(self.counts), 1))
        lows[:, held] = ticks[held] * np.arange(self.counts.start, self.counts.stop)
        highs, kept = lows.copy(), np.ones(len(lows), bool)
        if running is not None:
            low, high = self._crossings(lows[:, held], running)
            if tick := ticks[running]:
                low = tick * np.ceil((low - margin[running]) / tick)
                high = tick * np.floor((high + margin[running]) / tick)
            lows[:, running], highs[:, running] = low, high
        # From the highest down, so that several on one line give way in turn.
        for prices in sorted(map(tuple, skipped), reverse=True):
            there = (abs(highs - prices) <= margin).all(axis=1)
            if running is None:
                kept &= ~there
            else:
                highs[there, running] -= ticks[running]
        kept &= (lows <= highs + margin).all(axis=1)
        return lows[kept], highs[kept]

    def _crossings(self, places: Array, running: int) -> tuple[Array, Array]:
        """Where each line enters and leaves the polygon."""
        x, y, margin = *self._corners.T[[self.held, running]], self._margin[self.held]
        low, high = np.full(len(places), np.inf), np.full(len(places), -np.inf)
        for x0, y0, x1, y1 in zip(x, y, np.roll(x, 1), np.roll(y, 1), strict=True):
            met = (min(x0, x1) - margin <= places) & (places <= max(x0, x1) + margin)
            # An edge along a line gives its first end here, and the next edge gives the other.
            ends = places[met, None] + [-margin, margin]
            shares = ((ends - x0) / (x1 - x0)).clip(0, 1) if x1 != x0 else 0 * ends
            heights = y0 + shares * (y1 - y0)
            low[met] = np.minimum(low[met], heights.min(axis=1))
            high[met] = np.maximum(high[met], heights.max(axis=1))
        return low, high
