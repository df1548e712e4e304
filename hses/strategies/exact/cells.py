"""Boxes that tile the prices. At each corner, every follower has a plane and an upper bound.

By convexity, a chord between solved points lies above a follower's profit. So a new corner
starts with the lowest chord and the best plane nearby, and need not be solved at all.
"""

import itertools
import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from hses.arrays import Array, Index, Mask
from hses.game.tariffs import in_ticks, tick_range
from hses.strategies.exact.accounts import Accounts
from hses.strategies.exact.planes import TIE, Planes, store

_MOST_CANDIDATES = 16
_NEIGHBOURS = 12  # vertices from which a new one takes its plane and its upper bound


@dataclass(eq=False)
class Cell:
    """A box of prices, from `low` to `high` by price. A side may have no length."""

    low: Array
    high: Array
    corners: Index
    """Its vertices, in the order of `points`."""
    node: int | None
    """Its place in the tree of boxes. A face of a box has none."""
    largest_mwh: Array
    """By product: at every price in the cell, some station leases at least this much."""
    peak_mwh: Array
    """Likewise for all stations together."""

    @cached_property
    def points(self) -> Array:
        return corner_points(self.low, self.high)

    def must_cover(self, largest_mwh: Array, peak_mwh: Array) -> None:
        """Record leases that are proved to be taken at every price in the cell."""
        self.largest_mwh = np.maximum(self.largest_mwh, largest_mwh)
        self.peak_mwh = np.maximum(self.peak_mwh, peak_mwh)

    @property
    def size(self) -> Array:
        return self.high - self.low


def corner_points(low: Array, high: Array) -> Array:
    ends = (dict.fromkeys(pair) for pair in zip(low.tolist(), high.tolist(), strict=True))
    return np.array(list(itertools.product(*ends)))


class Cells:
    """The corners of all cells, called vertices, and a tree of the boxes that they span.

    By vertex and follower, it holds the row of a plane, which lies below the profit, and a number
    that lies above it, in model units. The number is a solver's bound, or a chord between two such
    numbers. Solving at a vertex only brings the two closer, so both are valid at any time.
    """

    def __init__(self, accounts: Accounts, planes: Planes) -> None:
        self._accounts, self._planes, self._count = accounts, planes, len(accounts.followers)
        self.low, self.high = accounts.evaluator.price_ranges.T
        self.size = self.high - self.low
        self.ticks = accounts.ticks
        self._vertices: dict[tuple[float, ...], int] = {}
        self._prices = np.empty((0, len(self.low)))
        self._upper = np.empty((0, self._count))
        self._plane: Any = np.empty((0, self._count), np.int32)
        # The tree: each node's box and corners, and for a split one its axis, cut and first child.
        # A leaf is its own child, with a cut that no price lies beyond.
        self._free = np.flatnonzero(self.low < self.high)
        self._tiles: list[Cell] = []
        self._boxes = np.empty((0, 2, len(self.low)))
        self._corners: Any = np.empty((0, 2 ** len(self._free)), np.intp)
        self._axis: Any = np.empty(0, np.intp)
        self._cut = np.empty(0)
        self._child: Any = np.empty(0, np.intp)

    def __len__(self) -> int:
        return len(self._vertices)

    def whole(self) -> Cell:
        """The box of all prices, without its corners."""
        nothing = np.zeros(len(self._accounts.game.products))
        return Cell(self.low, self.high, np.empty(0, np.intp), None, nothing, nothing)

    def root(self, gaps: Array, work: float) -> Cell:
        """The box of all prices, solved at its corners as `Planes.solve` does it."""
        points = corner_points(self.low, self.high)
        everyone = np.tile(np.arange(self._count), len(points))
        rows, upper = self._planes.solve(everyone, points.repeat(self._count, 0), gaps, work)
        rows, upper = rows.reshape(len(points), -1), upper.reshape(len(points), -1)
        corners = np.array(list(map(self._add_vertex, points, upper, rows)))
        return self._in_tree(replace(self.whole(), corners=corners))

    def planes(self, cell: Cell, most: int = _MOST_CANDIDATES) -> Index:
        """By corner and follower, the best known plane. A cell of many prices gives only `most`."""
        rows: Index = self._plane[cell.corners[:: -(-len(cell.corners) // most)]]
        return rows

    def tariffs(self, cell: Cell, most: int) -> list[tuple[float, ...]]:
        """All allowed prices in a cell; none if there are more than `most`."""
        if cell.size[self.ticks == 0].any():
            return []
        ends = list(zip(cell.low.tolist(), cell.high.tolist(), self.ticks.tolist(), strict=True))
        if math.prod(len(tick_range((a, b), tick)) for a, b, tick in ends if tick) > most:
            return []
        prices = ([in_ticks(n, t) for n in tick_range((a, b), t)] if t else [a] for a, b, t in ends)
        return list(itertools.product(*prices))

    def upper(self, cell: Cell) -> Array:
        """By follower and corner: no answer earns more there."""
        return self._upper[cell.corners].T

    def sole_planes(self, cell: Cell) -> tuple[Index, Mask]:
        """For each follower, the plane that falls least short of its bounds at the corners, and
        whether it meets them all. If so, it is the follower's answer throughout the cell."""
        rows = self.planes(cell)
        short = (self.upper(cell) - self._planes.at(rows, cell.points)).max(axis=2)
        return rows[short.argmin(axis=0), np.arange(self._count)], short.min(axis=0) <= TIE

    def split(self, cell: Cell, axis: int) -> list[Cell]:
        """Halve a cell on a tick, if there is one. One tick wide, it parts into its two faces."""
        if cell.node is not None and (first_child := int(self._child[cell.node])) != cell.node:
            halves = self._tiles[first_child : first_child + 2]  # made for a neighbour's bound
            for half in halves:
                half.must_cover(cell.largest_mwh, cell.peak_mwh)
            return halves
        low, high, tick = cell.low[axis], cell.high[axis], self.ticks[axis]
        cuts = [(low + high) / 2] * 2
        if tick:
            first, last = round(low / tick), round(high / tick)
            middle = in_ticks((first + last) // 2, float(tick))
            cuts = [low, high] if last == first + 1 else [middle, middle]
        lower_high, upper_low = cell.high.copy(), cell.low.copy()
        lower_high[axis], upper_low[axis] = cuts
        parts = [
            replace(cell, low=a, high=b, corners=self._corners_in(cell, axis, a, b), node=None)
            for a, b in ((cell.low, lower_high), (upper_low, cell.high))
        ]
        if cell.node is None or cuts[0] != cuts[1]:
            return parts
        self._axis[cell.node], self._cut[cell.node] = axis, cuts[0]
        self._child[cell.node] = len(self._tiles)
        return list(map(self._in_tree, parts))

    def tiles_at(self, points: Array) -> list[Cell]:
        """The smallest boxes around some prices."""
        return [self._tiles[node] for node in dict.fromkeys(self._leaves(points).tolist())]

    def _leaves(self, points: Array) -> Index:
        nodes, everyone = np.zeros(len(points), np.intp), np.arange(len(points))
        while ((children := self._child[nodes]) != nodes).any():
            nodes = children + (points[everyone, self._axis[nodes]] > self._cut[nodes])
        return nodes

    def slack(self, vertices: Index) -> Array:
        """By vertex and follower, how far the upper bound lies above the best known plane."""
        heights = self._planes.along(self._plane[vertices], self._prices[vertices, None])
        slack: Array = self._upper[vertices] - heights
        return slack

    def solve(self, vertices: Index, followers: Index, gaps: Array, work: float) -> None:
        """Solve each follower at its vertex, and keep the higher plane and the lower bound."""
        places, prices = (vertices, followers), self._prices[vertices]
        found, upper = self._planes.solve(followers, prices, gaps, work)
        new, old = (self._planes.along(rows, prices) for rows in (found, self._plane[places]))
        self._plane[places] = np.where(new >= old - TIE, found, self._plane[places])
        self._upper[places] = np.minimum(self._upper[places], upper)

    def profit_ceiling(self, points: Array, followers: Index) -> Array:
        """By point and follower, an upper bound on the profit: the chord over the simplex that
        holds the point, in Kuhn's triangulation of the smallest box around it."""
        nodes = self._leaves(points)
        low, high = self._boxes[nodes][:, :, self._free].transpose(1, 0, 2)
        shares = ((points[:, self._free] - low) / (high - low)).clip(0, 1)
        order = np.argsort(-shares, axis=1)
        steps = np.ones((len(points), len(self._free) + 2))
        steps[:, 1:-1], steps[:, -1] = np.take_along_axis(shares, order, 1), 0
        places = np.zeros((len(points), len(self._free) + 1), np.intp)
        places[:, 1:] = (2 ** (len(self._free) - 1 - order)).cumsum(axis=1)
        used, where = np.unique(self._corners[nodes[:, None], places], return_inverse=True)
        row_starts = np.arange(len(points) + 1) * places.shape[1]
        entries: Any = -np.diff(steps, axis=1).ravel(), where.ravel(), row_starts
        weights = sparse.csr_array(entries, (len(points), len(used)))
        ceiling: Array = weights @ self._upper[np.ix_(used, followers)] + TIE
        return ceiling

    def _corners_in(self, cell: Cell, axis: int, low: Array, high: Array) -> Index:
        """The vertices of a part of a cell. New ones lie on the cell's edges along `axis`."""
        corners = []
        for point in corner_points(low, high):
            if (vertex := self._vertices.get(tuple(point.tolist()))) is None:
                ends = np.array([point, point])
                ends[:, axis] = cell.low[axis], cell.high[axis]
                edge = [self._vertices[tuple(end)] for end in ends.tolist()]
                near = np.union1d(edge, self._nearest(point, cell.size))
                rows = self._plane[near]
                best = self._planes.at(rows, point[None])[..., 0].argmax(axis=0)
                upper = self._ceiling_from(near, point)
                vertex = self._add_vertex(point, upper, rows[best, np.arange(self._count)])
            corners.append(vertex)
        return np.array(corners)

    def _nearest(self, point: Array, size: Array) -> Index:
        """A few vertices, with distances measured in the sides of a cell."""
        sides = np.where(size > 0, size, np.maximum(self.ticks, 1e-9 * self._accounts.scales))
        distances = np.square((self._prices[: len(self)] - point) / sides).sum(axis=1)
        return np.argpartition(distances, min(_NEIGHBOURS, len(self) - 1))[:_NEIGHBOURS]

    def _ceiling_from(self, vertices: Index, point: Array) -> Array:
        """By follower, an upper bound on the profit at some prices, from any vertices.

        A chord between two vertices lies above the profit. From its nearest point to these prices,
        the profit rises by at most what the prices that fall would save on the largest leases.
        """
        first, second = (vertices[end] for end in np.triu_indices(len(vertices), 1))
        start, along = self._prices[first], self._prices[second] - self._prices[first]
        scaled = along / self._accounts.scales**2
        shares = (((point - start) * scaled).sum(axis=1) / (along * scaled).sum(axis=1)).clip(0, 1)
        fall = (start + shares[:, None] * along - point).clip(0)
        chords = self._upper[first] + shares[:, None] * (self._upper[second] - self._upper[first])
        ceiling: Array = (chords + fall @ self._accounts.most_quantity.T).min(axis=0)
        return ceiling

    def _add_vertex(self, point: Array, upper: Array, rows: Index) -> int:
        vertex = self._vertices[tuple(point.tolist())] = len(self._vertices)
        store(self, vertex, _prices=[point], _upper=[upper], _plane=[rows])
        return vertex

    def _in_tree(self, cell: Cell) -> Cell:
        cell.node = len(self._tiles)
        self._tiles.append(cell)
        store(self, cell.node, _boxes=[(cell.low, cell.high)], _corners=[cell.corners])
        store(self, cell.node, _axis=[0], _cut=[np.inf], _child=[cell.node])
        return cell
