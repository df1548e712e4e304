"""All planes of a follower over a cell with one or two free prices.

Its profit is convex, so a plane that is optimal at the corners of a polygon is optimal all over it.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from hses.arrays import Array, Index
from hses.strategies.exact.cells import Cell, Cells
from hses.strategies.exact.planes import TIE, Planes
from hses.strategies.exact.polygons import Polygon, Vertex, clip, is_thin


class Axes:
    """Coordinates in which a cell is a rectangle with an area, starting at 0.

    A unit is a price's scale, or its whole range if that is narrower. A cell with one free price
    gets a second axis that moves nothing.
    """

    def __init__(self, cell: Cell, units: Array) -> None:
        self.low, self._high = cell.low, cell.high
        self.basis: Array = np.zeros((2, len(cell.low)))
        """How far each price moves along each axis."""
        self.free: list[int] = np.flatnonzero(cell.size).tolist()
        far = [1.0, 1.0]
        for axis, k in enumerate(self.free):
            self.basis[axis, k] = units[k]
            far[axis] = float(cell.size[k] / self.basis[axis, k])
        self.polygon = [(0.0, 0.0), (far[0], 0.0), (far[0], far[1]), (0.0, far[1])]

    def prices(self, vertices: Sequence[Vertex] | Array) -> Array:
        prices: Array = np.minimum(self.low + np.asarray(vertices) @ self.basis, self._high)
        return prices


class _Plane(NamedTuple):
    """A row of `Planes` in a cell's `Axes`: its height at the origin, and its two slopes."""

    row: int
    level: float
    along_x: float
    along_y: float

    def above(self, other: _Plane, polygon: Polygon) -> list[float]:
        """By how much this plane is the higher one, at each corner."""
        level = self.level - other.level
        along_x, along_y = self.along_x - other.along_x, self.along_y - other.along_y
        return [level + along_x * x + along_y * y for x, y in polygon]


class Envelopes:
    """Lists the planes that make up a follower's profit over a cell, as rows of `Planes`.

    The list is complete only if every answer is exact, so there is none if a MILP needs more than
    `work` LPs. A plane that is nowhere better by more than `TIE` is left out.
    """

    def __init__(self, planes: Planes, cells: Cells, scales: Array, work: float) -> None:
        self._planes, self._cells, self._scales, self._work = planes, cells, scales, work
        self._solved: dict[tuple[float, ...], int] = {}
        """The best plane for a follower and prices. Neighbouring cells share those on an edge."""

    def enumerate(
        self, cell: Cell, followers: Index, most: float = math.inf
    ) -> tuple[Axes, list[list[int]]] | None:
        """For some followers, every plane that is their best somewhere inside the cell.

        Tile the cell by the planes known so far, and solve at every corner of the tiling. An
        answer that beats the tiling joins it. When none does, convexity leaves no room for another.
        None means that a MILP did not close, or that `most` answers a follower were not enough.
        """
        axes = Axes(cell, np.minimum(self._cells.size, self._scales))
        rows = self._cells.planes(cell)[:, followers]
        heights = np.einsum("cjc->jc", self._planes.at(rows, cell.points))
        exact, corners = np.nonzero(self._cells.upper(cell)[followers] - heights <= TIE)
        keys = self._keys(followers[exact], cell.points[corners])
        self._solved.update(zip(keys, rows[corners, exact].tolist(), strict=True))
        known, count = self._in(axes, rows.T.ravel()), len(rows)
        tilings = [_Tiling(axes.polygon, known[i : i + count]) for i in range(0, len(known), count)]
        changed, most = list(range(len(tilings))), most * len(tilings) + len(self._solved)
        while corners_left := [(i, v) for i in changed for v in tilings[i].new_corners()]:
            owners, vertices = zip(*corners_left, strict=True)
            if (best := self._best(followers[list(owners)], axes.prices(vertices), most)) is None:
                return None
            found = zip(owners, self._in(axes, best), strict=True)
            changed = [i for i, plane in found if tilings[i].add(plane)]
        return axes, [tiling.rows() for tiling in tilings]

    def _best(self, followers: Index, prices: Array, most: float) -> Index | None:
        keys = self._keys(followers, prices)
        new = {key: i for i, key in enumerate(keys) if key not in self._solved}
        if len(self._solved) + len(new) > most:
            return None
        if new:
            asked = list(new.values())
            rows, _ = self._planes.solve(followers[asked], prices[asked], work=self._work)
            if self._planes.failed_work >= self._work:
                return None
            self._solved.update(zip(new, rows.tolist(), strict=True))
        return np.array([self._solved[key] for key in keys])

    def _in(self, axes: Axes, rows: Index) -> list[_Plane]:
        levels = self._planes.at(rows, axes.low[None])[:, 0].tolist()
        slopes = (-self._planes.quantity[rows] @ axes.basis.T).T.tolist()
        return list(map(_Plane, rows.tolist(), levels, *slopes))

    def _keys(self, followers: Index, prices: Array) -> list[tuple[float, ...]]:
        """The same for prices that differ by round-off alone."""
        return list(map(tuple, np.c_[followers, (prices / self._scales).round(12)].tolist()))


class _Tiling:
    """A polygon cut into the pieces on which each of some planes is the highest."""

    def __init__(self, polygon: Polygon, planes: Sequence[_Plane]) -> None:
        self._polygon = polygon
        self._pieces = {planes[0]: polygon}
        self._seen = {planes[0]}
        self._visited: set[Vertex] = set()
        for plane in planes[1:]:
            self.add(plane)

    def add(self, plane: _Plane) -> bool:
        """Give a plane its piece, if it beats the others anywhere."""
        if plane in self._seen:
            return False
        self._seen.add(plane)
        margins = {old: old.above(plane, piece) for old, piece in self._pieces.items()}
        if min(map(min, margins.values())) >= -TIE:
            return False
        own = self._polygon
        for old, margin in margins.items():
            own = own and clip(own, plane.above(old, own))
            self._pieces[old] = clip(self._pieces[old], margin)
        self._pieces[plane] = own
        self._pieces = {plane: piece for plane, piece in self._pieces.items() if piece}
        return True

    def new_corners(self) -> list[Vertex]:
        """Those that no earlier call returned."""
        corners = dict.fromkeys(vertex for piece in self._pieces.values() for vertex in piece)
        new = [vertex for vertex in corners if vertex not in self._visited]
        self._visited.update(new)
        return new

    def rows(self) -> list[int]:
        wide = [plane for plane, piece in self._pieces.items() if not is_thin(piece)]
        return [plane.row for plane in wide or self._pieces]
