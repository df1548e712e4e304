"""Rectangles that tile the price range, with every follower solved at their corners."""

from __future__ import annotations

import itertools
from dataclasses import dataclass, field

import numpy as np

from hses.model.day import Array
from hses.strategies.exact.envelope import TIE, Axes, Envelopes, Plane
from hses.strategies.exact.polygons import Polygon, Vertex, rectangle


@dataclass(eq=False)
class Cell:
    corners: Polygon
    planes: list[list[Plane]]
    """For each follower, the distinct planes that are best at the corners. If there is only
    one, the follower is settled: that is its answer all over the cell."""
    profits: Array
    """By corner and follower: no answer earns more there."""
    floor_mwh: Array
    """By product: at every price in the cell, some station leases at least this much."""
    probed: bool = field(default=False, init=False)

    @property
    def size(self) -> Array:
        size: Array = np.subtract(self.corners[2], self.corners[0])
        return size


class Cells:
    """The current tiling. By convexity it bounds every follower's profit from above."""

    def __init__(self, axes: Axes, envelopes: Envelopes) -> None:
        self._axes, self._envelopes = axes, envelopes
        self._tiles: list[Cell] = []
        self._boxes = np.empty((0, 2, 2))

    def root(self) -> Cell:
        corners = rectangle((0.0, 0.0), self._axes.far)
        found = self._envelopes.solve(dict.fromkeys(range(len(self._envelopes.gaps)), corners))
        cell = self._cell(corners, list(found.values()), np.zeros(len(self._axes.low)))
        self._replace(None, [cell])
        return cell

    def split(self, cell: Cell) -> list[Cell]:
        """Halve a cell along each free axis. Settled followers need no solves."""
        cuts = [
            [low, (low + high) / 2, high] if free else [low, high]
            for low, high, free in zip(
                cell.corners[0], cell.corners[2], self._axes.free, strict=True
            )
        ]
        parts = [
            rectangle((x0, y0), (x1, y1))
            for x0, x1 in itertools.pairwise(cuts[0])
            for y0, y1 in itertools.pairwise(cuts[1])
        ]
        vertices = [vertex for part in parts for vertex in part]
        found = self._envelopes.solve(
            {j: vertices for j, planes in enumerate(cell.planes) if len(planes) > 1}
        )
        children = []
        for i, part in enumerate(parts):
            best = [
                found[j][4 * i : 4 * i + 4] if j in found else planes * 4
                for j, planes in enumerate(cell.planes)
            ]
            children.append(self._cell(part, best, cell.floor_mwh))
        self._replace(cell, children)
        return children

    def profit_ceiling(self, points: Array) -> Array:
        """By point and follower, an upper bound on the profit: a chord over the point's tile."""
        inside = (self._boxes[:, 0] <= points[:, None]) & (points[:, None] <= self._boxes[:, 1])
        tiles = inside.all(axis=2).argmax(axis=1)
        low, high = self._boxes[tiles, 0], self._boxes[tiles, 1]
        x, y = ((points - low) / (high - low)).T[:, :, None]
        a, b, c, d = np.array([self._tiles[i].profits for i in tiles]).transpose(1, 0, 2)
        # Either diagonal cuts the rectangle into two triangles; the lower chords are the better.
        rising, falling = np.minimum(x, y), np.maximum(x + y - 1, 0)
        twist = a - b + c - d
        ceiling: Array = a + x * (b - a) + y * (d - a) + np.minimum(rising * twist, falling * twist)
        return ceiling

    def _cell(self, corners: Polygon, best: list[list[Plane]], floor_mwh: Array) -> Cell:
        """`best` holds, for each follower, its best plane at each corner."""
        profits = [[plane.at(v) for plane, v in zip(row, corners, strict=True)] for row in best]
        planes = [_distinct(row, corners, top) for row, top in zip(best, profits, strict=True)]
        return Cell(corners, planes, np.array(profits).T + self._envelopes.gaps + TIE, floor_mwh)

    def _replace(self, old: Cell | None, new: list[Cell]) -> None:
        self._tiles = [cell for cell in self._tiles if cell is not old] + new
        self._boxes = np.array([cell.corners[::2] for cell in self._tiles])


def _distinct(planes: list[Plane], corners: list[Vertex], profits: list[float]) -> list[Plane]:
    """A few of the planes that together reach the profit at every corner."""
    reached = {
        plane: {i for i, v in enumerate(corners) if plane.at(v) >= profits[i] - TIE}
        for plane in planes
    }
    kept, missing = [], set(range(len(corners)))
    while missing:
        kept.append(max(reached, key=lambda plane: len(reached[plane] & missing)))
        missing -= reached[kept[-1]]
    return kept
