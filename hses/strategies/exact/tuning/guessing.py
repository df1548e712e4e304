"""Good prices early in a proof, guessed from the answers that it has found so far."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from hses.arrays import Array, Index
from hses.strategies.exact.proof import Proof, objective_of

_FIRST_GUESSES = 10
_LATER_GUESSES = 0.1  # for each answer that the proof has taken from every follower
_MOST_PLANES = 5_000  # from here a guess takes long, and the proof has found good prices itself
_POINTS = 1_000
_NEAR = 0.08  # of the range: the spread of those points that lie around the best prices
_MOST_SIZES = 8  # at which V is asked for, in one guess


class Guessing:
    """Plays the game in which each follower may give only the answers that are known.

    That takes no follower's LP, so it is played at many prices. Solving the followers at the best
    of them either confirms the guess or adds the answers that it lacked. It needs an objective
    that the planes and V give exactly, as `Accounts.is_tight` says.
    """

    def __init__(self, proof: Proof) -> None:
        self._proof, self._accounts, self._planes = proof, proof.accounts, proof.planes
        self._random, self._made = np.random.default_rng(0), 0

    def better_prices(self, margin: float) -> Iterator[Array]:
        """Make the guesses that are due, and yield those that beat the best prices by `margin`."""
        planes, everyone = self._planes, np.arange(len(self._accounts.followers))
        while len(planes) <= _MOST_PLANES and self._made < (
            _FIRST_GUESSES + _LATER_GUESSES * len(planes) / len(everyone)
        ):
            self._made += 1
            above, points = objective_of(self._proof.best) + margin, self._points()
            known = [own[planes.at(own, points).argmax(axis=0)] for own in map(planes.of, everyone)]
            if (point := self._best(np.array(known), points, above, margin)) is None:
                self._made *= 2  # only many more answers would change that
                return
            rows, _ = planes.solve(everyone, np.tile(point, (len(everyone), 1)), work=0)
            if self._best(rows[:, None], point[None], above, margin) is not None:
                yield point

    def _points(self) -> Array:
        """Random allowed prices in short decimals, half of them around the best so far."""
        cells, best = self._proof.cells, self._proof.best
        # Some fall beyond the top of the range and are moved onto it: the best price often is.
        points = cells.low + cells.size * self._random.uniform(0, 1.1, (_POINTS, len(cells.low)))
        if best is not None:
            centre = list(best.prices.values())
            points[::2] = self._random.normal(centre, _NEAR * cells.size, points[::2].shape)
        digits = 3 - np.floor(np.log10(np.where(cells.size, cells.size, 1)))
        per_unit = np.divide(1, cells.ticks, out=10**digits, where=cells.ticks > 0)
        return np.unique(
            ((points * per_unit).round() / per_unit).clip(cells.low, cells.high), axis=0
        )

    def _best(self, rows: Index, points: Array, above: float, tolerance: float) -> Array | None:
        """The point that earns the most, if that is `above` a figure.

        `rows` are the answers, by follower and point.
        """
        accounts, planes, followers = self._accounts, self._planes, self._accounts.followers
        fees = (planes.quantity[rows] * points).sum(axis=2)
        earned = accounts.weights @ (accounts.fee_weight * fees - planes.outlay[rows])
        if accounts.asks_gain:
            profits = followers.yearly(planes.income[rows] - fees)
            earned[(profits < accounts.required_profits[:, None]).any(axis=0)] = -math.inf

        def value(leases: Array) -> float:
            return accounts.value_ceiling(followers.needed_mwh(leases), tolerance)

        largest = followers.largest(planes.leases[: len(planes)])[rows]
        largest, best = (largest * followers.largest_mw[:, None, None]).max(axis=0), None
        hopes = earned + value(0 * followers.limits)
        for _ in range(_MOST_SIZES):
            if hopes[i := int(hopes.argmax())] <= above:
                break
            # V at one point's leases bounds V wherever they are as large, which rules most out.
            as_large = (largest >= largest[i] - 1e-9).all(axis=1)
            np.minimum(hopes, earned + value(planes.leases[rows[:, i]]), out=hopes, where=as_large)
            if hopes[i] > above:
                above, best = hopes[i], points[i]
        return best
