"""Upper bounds on the objective over a cell, from convexity alone.

W is a follower's profit and q its quantity, so W(s) >= W(p) + (p - s) . q(p) for all s.

- With s = t p and t < 1, the fees p . q(p) are at most (W(t p) - W(p)) / (1 - t).
- With s = p but for one window, whose price is higher by d, the lease in that window is at
  least (W(p) - W(s)) / (d x the window's rate).

Put any known plane in place of W(p). The first bound is then convex in p and the second
concave, so the corners of a cell decide.
"""

from __future__ import annotations

import math

import numpy as np

from hses.arrays import Array
from hses.strategies.exact.accounts import Accounts
from hses.strategies.exact.cells import Cell, Cells
from hses.strategies.exact.envelope import TIE, Axes, Envelopes, Plane, best_plane
from hses.strategies.exact.polygons import Vertex

_STEPS_BACK = 0.5 ** np.arange(13)  # the values of 1 - t that are tried
# A cell is bounded in quarters, each with its own planes. These are their corners in a 3 x 3 grid.
_GRID = np.array([(x, y) for x in (0, 0.5, 1) for y in (0, 0.5, 1)])
_QUARTERS = np.array([[0, 1, 3, 4], [1, 2, 4, 5], [3, 4, 6, 7], [4, 5, 7, 8]])


class Bounds:
    def __init__(self, accounts: Accounts, axes: Axes, envelopes: Envelopes, cells: Cells) -> None:
        self._accounts, self._axes, self._envelopes, self._cells = accounts, axes, envelopes, cells
        # Planes hold the cost of the hair, which a station's real profit does not bear.
        self._hair = (accounts.followers.tie_costs * accounts.followers.limits).sum(
            1, keepdims=True
        )

    def everywhere(self) -> float:
        """A first bound that needs no price: no lease to cover, and the largest fees there are."""
        accounts = self._accounts
        fees = accounts.weights @ accounts.most_quantity @ self._axes.high
        return float(
            accounts.value_ceiling(0 * self._axes.high)
            - accounts.stages.profits_without_storage.sum()
            + (accounts.fee_weight - 1) * fees
            + accounts.allowance(accounts.most_quantity.sum(axis=1), self._envelopes.gaps)
        )

    def over(self, cell: Cell) -> float:
        """No price in the cell that meets `min_station_gain` earns more."""
        accounts = self._accounts
        if accounts.unfair(cell.profits.T + self._hair):
            return -math.inf
        points = cell.corners[0] + _GRID * cell.size
        profits, quantities = _planes_at(cell, points)
        # All arrays are by follower, choice of bound, and point.
        terms = -profits
        if accounts.fee_weight > 1:
            fees = self._fee_ceiling(cell, points, profits)
            terms = (terms[:, :, None] + (accounts.fee_weight - 1) * fees).reshape(
                len(terms), -1, 9
            )
        by_quarter = terms[:, :, _QUARTERS]
        choice = by_quarter.sum(axis=3).argmin(axis=1)
        chosen = np.take_along_axis(by_quarter, choice[:, None, :, None], axis=1)[:, 0]
        proved = self._least_mwh(cell) * np.c_[cell.complete]
        cell.floor_mwh = np.maximum(cell.floor_mwh, proved.max(axis=0))
        return float(
            np.tensordot(accounts.weights, chosen, 1).max()
            + accounts.value_ceiling(cell.floor_mwh)
            + accounts.allowance(quantities.sum(axis=2).max(axis=1), self._envelopes.gaps)
        )

    def estimate(self, corner: Vertex, planes: list[Plane]) -> float:
        """About what a point earns, given each follower's plane there. No bound rests on it."""
        accounts = self._accounts
        profits = np.array([plane.at(corner) for plane in planes])
        if accounts.unfair(profits[:, None] + self._hair):
            return -math.inf
        fees = np.array([plane.quantity for plane in planes]) @ self._axes.prices([corner])[0]
        value = accounts.value_ceiling(accounts.floor_mwh(np.array([p.leases for p in planes])))
        return float(value + accounts.weights @ ((accounts.fee_weight - 1) * fees - profits))

    def _fee_ceiling(self, cell: Cell, points: Array, profits: Array) -> Array:
        """By follower, plane, choice of t, and point."""
        axes, most = self._axes, self._accounts.most_quantity
        prices = axes.prices(points)
        scaled = (1 - _STEPS_BACK)[:, None, None] * prices
        # Below the range nothing is solved; there, the profit rises by at most the largest fee.
        below = (axes.low - scaled).clip(0)
        inside = ((scaled + below - axes.low) @ np.linalg.pinv(axes.basis)).clip(0, axes.far)
        ceiling = self._cells.profit_ceiling(inside.reshape(-1, 2)).reshape(*scaled.shape[:2], -1)
        ceiling = (ceiling + below @ most.T).transpose(2, 0, 1)
        fees: Array = (ceiling[:, None] - profits[:, :, None]) / _STEPS_BACK[:, None]
        # One more choice: the fee on the largest quantities that the follower may take.
        largest = [np.max([plane.quantity for plane in row], axis=0) for row in cell.planes]
        linear = np.where(np.c_[cell.complete], largest, most) @ prices.T
        extra = np.broadcast_to(linear[:, None, None], (*profits.shape[:2], 1, len(points)))
        return np.concatenate([fees, extra], axis=2)

    def likely_floor(self, cell: Cell) -> Array:
        """The most that `raise_floor` could prove."""
        floor: Array = self._least_mwh(cell).max(axis=0)
        return floor

    def floor_setters(self, cell: Cell) -> list[int]:
        """For each product whose likely floor is not proved, a follower that would prove it."""
        least = self._least_mwh(cell)
        # Of those that lease about as much, the one with the fewest planes is the cheapest.
        ease = (least >= 0.999 * least.max(axis=0)) / np.c_[[len(row) for row in cell.planes]]
        return list(ease.argmax(axis=0)[least.max(axis=0) > cell.floor_mwh].tolist())

    def _least_mwh(self, cell: Cell) -> Array:
        """By follower and product: its largest lease, at the known plane where that is least."""
        accounts = self._accounts
        leases = np.array([plane.leases for row in cell.planes for plane in row])
        firsts = np.cumsum([0] + [len(row) for row in cell.planes[:-1]])
        least = np.minimum.reduceat(accounts.followers.largest(leases), firsts)
        return least * accounts.largest_mw[:, None]

    def raise_floor(self, cell: Cell) -> None:
        """For each product, prove a large lease by raising the price of its window alone."""
        accounts, followers = self._accounts, self._accounts.followers
        leases = _least_leases(cell) * accounts.largest_mw[:, None]
        prices = self._axes.prices(cell.corners)
        reach = np.ptp(prices, axis=0).max()
        floor, gap = cell.floor_mwh.copy(), self._cells.allowed_gap(cell)
        for k in range(len(floor)):
            j, window = divmod(int((leases * (followers.products == k)).argmax()), leases.shape[1])
            rise = math.sqrt(reach * max(prices[2, k], reach)) / 4
            if leases[j, window] <= floor[k] or followers.products[window] != k:
                continue
            if rise * followers.rates[j, window] < 1e-7:  # round-off would decide the quotient
                continue
            rows = prices[:, followers.products]
            rows[:, window] += rise
            [answers] = followers.ask([(j, rows)], gap=gap)
            raised = [
                self._envelopes.plane(j, answer, gap).at(corner)
                - rise * followers.rates[j, window] * answer.capacity[window]
                + answer.gap
                + TIE
                for answer, corner in zip(answers, cell.corners, strict=True)
            ]
            loss = max(
                min(plane.at(v) - top for v, top in zip(cell.corners, raised, strict=True))
                for plane in cell.planes[j]
            )
            lease = loss / (rise * followers.rates[j, window])
            floor[k] = max(floor[k], lease * accounts.largest_mw[j])
        cell.floor_mwh = floor


def _planes_at(cell: Cell, points: Array) -> tuple[Array, Array]:
    """For four planes of each follower, their profit at each point and their quantities."""
    planes = [
        (row * 4)[:4] if len(row) <= 4 else [best_plane(row, corner) for corner in cell.corners]
        for row in cell.planes
    ]
    levels = np.array([[plane.level for plane in row] for row in planes])
    slopes = np.array([[plane.slope for plane in row] for row in planes])
    quantities = np.array([[plane.quantity for plane in row] for row in planes])
    return levels[:, :, None] + slopes @ points.T, quantities


def _least_leases(cell: Cell) -> Array:
    """By follower and window, the smallest lease at any corner."""
    return np.array([np.min([plane.leases for plane in row], axis=0) for row in cell.planes])
