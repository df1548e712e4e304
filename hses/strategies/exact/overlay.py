"""Bound a region in which all planes of all followers are known, and cut it where they cross.

Once each follower has one plane left, every answer is constant and the objective is linear.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from hses.arrays import Array
from hses.strategies.exact.accounts import Accounts
from hses.strategies.exact.envelope import Axes, Plane
from hses.strategies.exact.polygons import Polygon, centre, clip, is_thin

_ROUND_OFF = 1e-13


@dataclass(frozen=True, eq=False)
class Overlay:
    """The planes of one cell as arrays, by follower and plane. Short rows are padded."""

    accounts: Accounts
    axes: Axes
    gaps: Array
    level: Array
    slope: Array
    income: Array
    quantity: Array
    lease_mwh: Array
    """The largest lease of each product."""

    @classmethod
    def region(
        cls,
        accounts: Accounts,
        axes: Axes,
        gaps: Array,
        polygon: Polygon,
        planes: Sequence[list[Plane]],
    ) -> Region:
        """The whole cell, as the first region."""
        width = max(map(len, planes))
        rows = [(row * width)[:width] for row in planes]
        level, slope, income, quantity, leases = (
            np.array([[getattr(plane, name) for plane in row] for row in rows])
            for name in ("level", "slope", "income", "quantity", "leases")
        )
        lease_mwh = accounts.followers.largest(leases) * accounts.largest_mw[:, None, None]
        overlay = cls(accounts, axes, gaps, level, slope, income, quantity, lease_mwh)
        return Region(overlay, polygon, np.arange(width) < [[len(row)] for row in planes])


class Region:
    """A convex polygon, and for each follower the planes that may be its best there."""

    def __init__(self, overlay: Overlay, polygon: Polygon, alive: NDArray[np.bool_]) -> None:
        self._overlay, self._polygon, self._alive = overlay, polygon, alive
        self._drop_beaten_planes()
        self.is_linear = bool(alive.sum() == len(alive))
        if self.is_linear:
            self._keep_fair_part()
        least = np.where(alive[:, :, None], overlay.lease_mwh, np.inf).min(axis=1)
        self.floor_mwh: Array = least.max(axis=0)

    def bound(self, *, sharp: bool = False) -> float:
        """No fair price in the region earns more. `sharp` solves for V with its binaries."""
        overlay, accounts, alive = self._overlay, self._overlay.accounts, self._alive[:, :, None]
        if not self._polygon:  # a thin one stays: the fair prices may be a strip along an edge
            return -math.inf
        if accounts.unfair(np.where(alive, self._profits(), -np.inf).max(axis=1)):
            return -math.inf
        # A sum of maxima of linear functions is convex, so a corner attains its maximum.
        earned = np.where(alive, self._earnings(), -np.inf).max(axis=1).sum(axis=0).max()
        if sharp:
            value = accounts.stages.sizing.plan(self.floor_mwh).bound
        else:
            value = accounts.value_ceiling(self.floor_mwh)
        quantity = (overlay.quantity * alive).sum(axis=2).max(axis=1)
        return float(earned + value + accounts.allowance(quantity, overlay.gaps))

    def split(self) -> list[Region]:
        """Cut where two planes cross, for the follower whose answer is the most in doubt."""
        overlay, alive = self._overlay, self._alive
        earnings = self._earnings()
        best = np.where(alive[:, :, None], earnings, -np.inf).max(axis=1)
        worst = np.where(alive[:, :, None], earnings, np.inf).min(axis=1)
        corner = best.sum(axis=0).argmax()
        to_build = (overlay.lease_mwh - self.floor_mwh).clip(0) @ overlay.accounts.unit_cost
        doubt = (best - worst)[:, corner] + (to_build * alive).max(axis=1)
        j = int(np.where(alive.sum(axis=1) > 1, doubt, -1).argmax())
        heights = self._heights(j)
        hoped = int(np.where(alive[j], earnings[j, :, corner], -np.inf).argmax())
        lead = np.where(alive[j], (heights - heights[hoped]).max(axis=1), -np.inf)
        lead[hoped] = -np.inf
        rival = int(lead.argmax())
        parts = []
        for winner, loser in ((hoped, rival), (rival, hoped)):
            polygon = clip(self._polygon, (heights[winner] - heights[loser]).tolist())
            if not is_thin(polygon):
                left = alive.copy()
                left[j, loser] = False
                parts.append(Region(overlay, polygon, left))
        return parts

    def best_prices(self, loss: float) -> Array:
        """For a linear region: prices strictly inside that earn at most `loss` below its best.

        The best corner itself will not do. It lies on a cliff, and may belong to a neighbour.
        """
        earned = self._earnings()[self._alive].sum(axis=0)
        corner = np.array(self._polygon[int(earned.argmax())])
        drop = earned.max() - earned.mean()
        share = 1.0 if drop <= loss else loss / drop
        [prices] = self._overlay.axes.prices([corner + share * (centre(self._polygon) - corner)])
        return np.asarray(prices)

    def _heights(self, followers: int | NDArray[np.intp]) -> Array:
        """What the stations maximise, by plane and corner."""
        level, slope = self._overlay.level[followers], self._overlay.slope[followers]
        heights: Array = level[..., None] + slope @ np.array(self._polygon).T
        return heights

    def _fees(self) -> Array:
        """By follower, plane and corner, as are `_profits` and `_earnings`."""
        return self._overlay.quantity @ self._overlay.axes.prices(self._polygon).T

    def _profits(self) -> Array:
        return self._overlay.income[:, :, None] - self._fees()

    def _earnings(self) -> Array:
        """Each plane's term in the operator's objective."""
        accounts = self._overlay.accounts
        terms = accounts.fee_weight * self._fees() - self._overlay.income[:, :, None]
        return accounts.weights[:, None, None] * terms

    def _drop_beaten_planes(self) -> None:
        """A plane is out if another is as high at every corner."""
        unsure = np.flatnonzero(self._alive.sum(axis=1) > 1)
        heights = self._heights(unsure)
        covers = (heights[:, :, None] >= heights[:, None] - _ROUND_OFF).all(axis=3)
        # Ranked, so that of two equal planes one stays.
        rank = heights.sum(axis=2).argsort(axis=1).argsort(axis=1)
        beats = covers & (rank[:, :, None] > rank[:, None]) & self._alive[unsure, :, None]
        self._alive[unsure] &= ~beats.any(axis=1)

    def _keep_fair_part(self) -> None:
        """Each station's profit is linear here, so `min_station_gain` is a straight cut."""
        stages = self._overlay.accounts.stages
        if stages.game.min_station_gain is None:
            return
        for s, required in enumerate(stages.required_profits):
            if self._polygon:
                profit = stages.followers.yearly(self._profits()[self._alive])[s]
                self._polygon = clip(self._polygon, (profit - required).tolist())
