"""Bound a region in which all planes of all followers are known, and cut it where they cross.

Once each follower has one plane left, every answer is constant and the objective is linear.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from hses.arrays import Array, Index, Mask
from hses.model import operator
from hses.strategies.exact.accounts import Accounts
from hses.strategies.exact.envelope import Axes
from hses.strategies.exact.planes import Planes
from hses.strategies.exact.polygons import Polygon, clip, is_thin
from hses.strategies.exact.ticks import Lines

_ROUND_OFF = 1e-13
_MOST_LINES = 4096
"""A region that more lines of ticks cross is bounded as if its prices were continuous."""


class Overlay(NamedTuple):
    """What the regions of one cell share. Their polygons are in the coordinates of `axes`."""

    accounts: Accounts
    planes: Planes
    axes: Axes

    def region(
        self, sole: Index, known: Index, followers: Index, rows: Sequence[list[int]]
    ) -> Region:
        """The whole cell. `followers` have the planes in `rows`, and the `known` that in `sole`."""
        width = max(map(len, rows), default=1)
        padded = np.array([(own * width)[:width] for own in rows], np.intp).reshape(-1, width)
        alive = np.arange(width) < np.c_[[len(own) for own in rows]]
        quantity, largest = np.zeros(len(self.axes.low)), np.zeros(len(self.accounts.game.products))
        settled = _Settled(sole, 0.0, quantity, largest).joined(self, known, sole[known])
        return Region(self, self.axes.polygon, settled, followers, padded, alive)

    def lease_mwh(self, followers: Index, rows: Index) -> Array:
        """By follower, plane and product, the largest lease."""
        largest = self.accounts.followers.largest(self.planes.leases[rows])
        mwh: Array = largest * self.accounts.followers.largest_mw[followers, None, None]
        return mwh


class _Settled(NamedTuple):
    """The followers that have one plane left, summed up so that they cost no more time.

    Their terms are linear, and add up to `fee_weight x prices . quantity - outlay` in money a year.
    """

    rows: Index
    """By follower. The entries of the others mean nothing."""
    outlay: float
    quantity: Array
    largest_mwh: Array
    """By product, the largest of their leases."""

    def joined(self, overlay: Overlay, followers: Index, rows: Index) -> _Settled:
        if not len(followers):
            return self
        weights, planes, own = overlay.accounts.weights[followers], overlay.planes, self.rows.copy()
        own[followers] = rows
        largest = overlay.lease_mwh(followers, rows[:, None]).max(axis=(0, 1))
        return _Settled(
            own,
            self.outlay + float(weights @ planes.outlay[rows]),
            self.quantity + weights @ planes.quantity[rows],
            np.maximum(self.largest_mwh, largest),
        )


class Region:
    """A convex polygon, and for each follower in doubt the planes that may be its best there.

    At every price in the polygon, each follower answers with one of its live planes. So its term is
    at most their highest, and each of its leases at least their smallest.

    Attributes:
        followers: Those in doubt, which have several live planes.
        rows: By follower in doubt and plane, the rows of `Planes`, padded to one length.
        alive: Likewise, whether the plane may still be the answer.
        is_linear: Whether no follower is in doubt.
        is_tariff: Whether each of its free prices has a tick.
        needed_mwh: By product, the least that must be built anywhere in the polygon.
    """

    def __init__(
        self,
        overlay: Overlay,
        polygon: Polygon,
        settled: _Settled,
        followers: Index,
        rows: Index,
        alive: Mask,
    ) -> None:
        self._overlay, self._accounts, self._planes = overlay, overlay.accounts, overlay.planes
        self._polygon = polygon
        alive = self._unbeaten(rows, alive)
        doubt = alive.sum(axis=1) > 1
        self._settled = settled.joined(overlay, followers[~doubt], rows[~doubt][alive[~doubt]])
        first = np.argsort(~alive[doubt], axis=1, kind="stable")[:, : alive.sum(1).max(initial=1)]
        self.followers = followers[doubt]
        self.rows, self.alive = (np.take_along_axis(a[doubt], first, 1) for a in (rows, alive))
        self.is_linear = not doubt.any()
        self.is_tariff = bool(self._accounts.ticks[overlay.axes.free].all())
        if self.is_linear and self._accounts.has_profit_rule:
            self._clip_to_profit_rule()
        self.needed_mwh = self._needed_mwh()

    @cached_property
    def lines(self) -> Lines | None:
        """Its allowed prices. None if all prices in it are allowed."""
        free, ticks = self._overlay.axes.free, self._accounts.ticks
        if self._polygon and ticks[free].any():
            return Lines(self._prices(), free, ticks, self._accounts.scales)
        return None

    @property
    def has_many_lines(self) -> bool:
        return self.lines is not None and len(self.lines.counts) > _MOST_LINES

    def earned(self, skipped: Iterable[Sequence[float]] = ()) -> float:
        """The most that the followers' terms add up to at any allowed price in the region.

        It need not hold at the `skipped` tariffs.
        """
        accounts, required = self._accounts, self._accounts.required_profits
        # A thin polygon stays: the allowed prices may be a strip along an edge.
        if not self._polygon:
            return -math.inf
        if accounts.has_profit_rule and (self._profits().max(axis=1) < required).any():
            return -math.inf
        # A sum of maxima of linear functions is convex, so a corner attains its maximum.
        best = np.where(self.alive[:, :, None], self.terms(), -np.inf).max(axis=1)
        earned = best.sum(axis=0) + self.settled_terms()
        if self.lines is not None and not self.has_many_lines:
            _, tops = self.lines.stretches(skipped)
            if not len(tops):
                return -math.inf
            if self.is_linear:
                earned = self.settled_terms(tops)
        most = self._planes.quantity[self.rows].max(axis=1)
        quantity = self._settled.quantity + accounts.weights[self.followers] @ most
        return float(earned.max()) + accounts.allowance(quantity)

    def split(self, j: int, first: int, second: int) -> list[Region]:
        """Cut where two live planes of the j-th follower in doubt cross. Each part loses one."""
        heights, parts = self.heights(j), []
        for winner, loser in ((first, second), (second, first)):
            polygon = clip(self._polygon, (heights[winner] - heights[loser]).tolist())
            if not is_thin(polygon):
                alive = self.alive.copy()
                alive[j, loser] = False
                parts.append(self._part(polygon, alive))
        return parts

    def halves(self) -> list[Region]:
        """Cut midway between two of its lines of ticks, so that each part has half of them."""
        assert self.lines is not None
        held, counts = self.lines.held, self.lines.counts
        cut = (counts[len(counts) // 2] - 0.5) * self._accounts.ticks[held]
        beyond = self._prices()[:, held] - cut
        return [self._part(clip(self._polygon, s.tolist()), self.alive) for s in (-beyond, beyond)]

    def _part(self, polygon: Polygon, alive: Mask) -> Region:
        return Region(self._overlay, polygon, self._settled, self.followers, self.rows, alive)

    def best_prices(self, loss: float, skipped: Iterable[Sequence[float]] = ()) -> Array:
        """For a linear region: allowed prices in it that earn at most `loss` below its best.

        A continuous price is kept strictly inside. The best corner lies on a cliff, and may belong
        to a neighbour.
        """
        if self.lines is None:
            corners = self._prices()
            best = corners[self.settled_terms().argmax()]
            inwards = corners.mean(axis=0) - best
        else:
            lows, highs = self.lines.stretches(skipped)
            best = highs[line := self.settled_terms(highs).argmax()]
            inwards = (lows[line] - best) / 2 * (self._accounts.ticks == 0)
        drop = -self._accounts.fee_weight * inwards @ self._settled.quantity
        return np.asarray(best + (1.0 if drop <= loss else loss / drop) * inwards)

    def _prices(self) -> Array:
        return self._overlay.axes.prices(self._polygon)

    def heights(self, j: int) -> Array:
        """By plane and corner, the profit of the j-th follower in doubt, in model units."""
        return self._planes.at(self.rows[j], self._prices())

    def lease_mwh(self) -> Array:
        """By follower in doubt, plane and product, the largest lease."""
        return self._overlay.lease_mwh(self.followers, self.rows)

    def terms(self) -> Array:
        """In money a year, by follower in doubt, plane and corner."""
        weights = self._accounts.weights[self.followers, None, None]
        return weights * self._planes.terms(self.rows, self._prices())

    def settled_terms(self, prices: Array | None = None) -> Array:
        """The sum of the other followers' terms, at each corner or at these prices."""
        fees: Array = (self._prices() if prices is None else prices) @ self._settled.quantity
        return self._accounts.fee_weight * fees - self._settled.outlay

    def _unbeaten(self, rows: Index, alive: Mask) -> Mask:
        """A plane is out if another is as high at every corner."""
        heights = self._planes.at(rows, self._prices())
        covers = (heights[:, :, None] >= heights[:, None] - _ROUND_OFF).all(axis=3)
        # Ranked, so that of two equal planes one stays.
        rank = heights.sum(axis=2).argsort(axis=1).argsort(axis=1)
        beats = covers & (rank[:, :, None] > rank[:, None]) & alive[:, :, None]
        unbeaten: Mask = alive & ~beats.any(axis=1)
        return unbeaten

    def _needed_mwh(self) -> Array:
        accounts, alive = self._accounts, self.alive[:, :, None]
        mwh = np.where(alive, self.lease_mwh(), np.inf)
        largest = np.maximum(self._settled.largest_mwh, mwh.min(axis=1).max(axis=0, initial=0))
        peak = 0 * largest
        if accounts.limits_overbooking:
            leases = self._planes.leases[self._settled.rows]
            leases[self.followers] = np.where(alive, self._planes.leases[self.rows], np.inf).min(1)
            _, peak = operator.lease_sizes(accounts.game, accounts.followers.leases_mwh(leases))
        return operator.needed_mwh(accounts.game, largest, peak)

    def _profits(self) -> Array:
        """By station and corner, the most that it earns."""
        planes, prices = self._planes, self._prices()

        def profits(rows: Index) -> Array:
            return np.asarray(planes.income[rows][..., None] - planes.quantity[rows] @ prices.T)

        most = profits(self._settled.rows)
        most[self.followers] = np.where(self.alive[:, :, None], profits(self.rows), -np.inf).max(1)
        return self._accounts.followers.yearly(most)

    def _clip_to_profit_rule(self) -> None:
        """Each station's profit is linear here, so its required profit is a straight cut."""
        for s, required in enumerate(self._accounts.required_profits):
            if self._polygon:
                self._polygon = clip(self._polygon, (self._profits()[s] - required).tolist())
