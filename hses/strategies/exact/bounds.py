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

from hses.model.day import Array
from hses.model.ties import HAIR
from hses.strategies.exact.accounts import Accounts
from hses.strategies.exact.cells import Cell, Cells
from hses.strategies.exact.envelope import TIE, Axes, Envelopes
from hses.strategies.exact.polygons import Vertex

_STEPS_BACK = 0.5 ** np.arange(13)  # the values of 1 - t that are tried
# A cell is bounded in quarters, each with its own planes. These are their corners in a 3 x 3 grid.
_GRID = np.array([(x, y) for x in (0, 0.5, 1) for y in (0, 0.5, 1)])
_QUARTERS = np.array([[0, 1, 3, 4], [1, 2, 4, 5], [3, 4, 6, 7], [4, 5, 7, 8]])


class Bounds:
    def __init__(self, accounts: Accounts, axes: Axes, envelopes: Envelopes, cells: Cells) -> None:
        self._accounts, self._axes, self._envelopes, self._cells = accounts, axes, envelopes, cells
        # Planes hold the cost of the hair, which a station's real profit does not bear.
        self._hair = 2 * HAIR * accounts.most_quantity.sum(axis=1, keepdims=True)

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
            fees = self._fee_ceiling(cell, points, profits, quantities)
            terms = (terms[:, :, None] + (accounts.fee_weight - 1) * fees).reshape(
                len(terms), -1, 9
            )
        by_quarter = terms[:, :, _QUARTERS]
        choice = by_quarter.sum(axis=3).argmin(axis=1)
        chosen = np.take_along_axis(by_quarter, choice[:, None, :, None], axis=1)[:, 0]
        settled = np.array([planes[0].leases * (len(planes) == 1) for planes in cell.planes])
        cell.floor_mwh = np.maximum(cell.floor_mwh, accounts.floor_mwh(settled))
        return float(
            np.tensordot(accounts.weights, chosen, 1).max()
            + accounts.value_ceiling(cell.floor_mwh)
            + accounts.allowance(quantities.sum(axis=2).max(axis=1), self._envelopes.gaps)
        )

    def at(self, cell: Cell, corner: Vertex) -> float:
        """About what a corner earns, to tell whether it is worth an evaluation."""
        accounts = self._accounts
        planes = [max(row, key=lambda plane: plane.at(corner)) for row in cell.planes]
        profits = np.array([plane.at(corner) for plane in planes])
        if accounts.unfair(profits[:, None] + self._hair):
            return -math.inf
        fees = np.array([plane.quantity for plane in planes]) @ self._axes.prices([corner])[0]
        value = accounts.value_ceiling(accounts.floor_mwh(np.array([p.leases for p in planes])))
        return float(value + accounts.weights @ ((accounts.fee_weight - 1) * fees - profits))

    def _fee_ceiling(self, cell: Cell, points: Array, profits: Array, quantities: Array) -> Array:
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
        # One more choice: the exact fee of a settled follower, or else the fee at the limits.
        settled = np.array([len(planes) == 1 for planes in cell.planes])
        linear = np.where(settled[:, None], quantities[:, 0], most) @ prices.T
        extra = np.broadcast_to(linear[:, None, None], (*profits.shape[:2], 1, len(points)))
        return np.concatenate([fees, extra], axis=2)

    def likely_floor(self, cell: Cell) -> Array:
        """The most that `raise_floor` could prove."""
        return self._accounts.floor_mwh(_least_leases(cell))

    def raise_floor(self, cell: Cell) -> None:
        """For each product, prove a large lease by raising the price of its window alone."""
        accounts, followers = self._accounts, self._accounts.followers
        leases = _least_leases(cell) * accounts.largest_mw[:, None]
        prices = self._axes.prices(cell.corners)
        reach = np.ptp(prices, axis=0).max()
        floor = cell.floor_mwh.copy()
        for k in range(len(floor)):
            j, window = divmod(int((leases * (followers.products == k)).argmax()), leases.shape[1])
            if followers.products[window] != k or leases[j, window] <= floor[k]:
                continue
            rise = math.sqrt(reach * max(prices[2, k], reach)) / 4
            rows = prices[:, followers.products]
            rows[:, window] += rise
            [answers] = followers.ask([(j, rows)])
            raised = [
                self._envelopes.plane(j, answer).at(corner)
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
    planes = [(row * 4)[:4] for row in cell.planes]
    levels = np.array([[plane.level for plane in row] for row in planes])
    slopes = np.array([[plane.slope for plane in row] for row in planes])
    quantities = np.array([[plane.quantity for plane in row] for row in planes])
    return levels[:, :, None] + slopes @ points.T, quantities


def _least_leases(cell: Cell) -> Array:
    """By follower and window, the smallest lease at any corner."""
    return np.array([np.min([plane.leases for plane in row], axis=0) for row in cell.planes])
