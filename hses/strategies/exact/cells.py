"""Rectangles that tile the price range, with every follower solved at their corners."""

from __future__ import annotations

import itertools
from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np

from hses.arrays import Array
from hses.strategies.exact.envelope import TIE, Axes, Envelopes, Plane, visible
from hses.strategies.exact.polygons import Polygon, rectangle

_NARROW = 2**-5
_ROUGHNESS = 4.0  # the MIP gap allowed at the corners of a cell as large as the whole range


@dataclass(eq=False)
class Cell:
    corners: Polygon
    planes: list[list[Plane]]
    """For each follower, the distinct planes that are known to be best somewhere in the cell."""
    complete: list[bool]
    """For each follower, whether it has no other answer in the cell."""
    profits: Array
    """By corner and follower: no answer earns more there."""
    floor_mwh: Array
    """By product: at every price in the cell, some station leases at least this much."""
    probed: bool = field(default=False, init=False)

    @property
    def size(self) -> Array:
        size: Array = np.subtract(self.corners[2], self.corners[0])
        return size

    @property
    def incomplete(self) -> list[int]:
        return [j for j, complete in enumerate(self.complete) if not complete]


class Cells:
    """The current tiling. By convexity it bounds every follower's profit from above."""

    def __init__(self, axes: Axes, envelopes: Envelopes) -> None:
        self._axes, self._envelopes = axes, envelopes
        self._tiles: list[Cell] = []
        self._boxes = np.empty((0, 2, 2))

    def root(self) -> Cell:
        corners = rectangle((0.0, 0.0), self._axes.far)
        everyone = dict.fromkeys(range(len(self._envelopes.gaps)), corners)
        cell = self._cell(corners, self._envelopes.solve(everyone, _ROUGHNESS), None)
        self._replace(None, [cell])
        return cell

    def split(self, cell: Cell) -> list[Cell]:
        """Halve a cell along each free axis. Followers that are complete need no solves."""
        size = cell.size * self._axes.free
        # Where one range is far wider than the other, the short side waits for the long one.
        waits = (size < size.max() / 16) & (size / self._axes.far <= _NARROW)
        ends = zip(cell.corners[0], cell.corners[2], (size > 0) & ~waits, strict=True)
        cuts = [[low, (low + high) / 2, high] if free else [low, high] for low, high, free in ends]
        parts = [
            rectangle((x0, y0), (x1, y1))
            for x0, x1 in itertools.pairwise(cuts[0])
            for y0, y1 in itertools.pairwise(cuts[1])
        ]
        vertices = [vertex for part in parts for vertex in part]
        wanted = dict.fromkeys(cell.incomplete, vertices)
        found = self._envelopes.solve(wanted, self.allowed_gap(cell) / 4)
        children = [
            self._cell(part, {j: row[4 * i : 4 * i + 4] for j, row in found.items()}, cell)
            for i, part in enumerate(parts)
        ]
        self._replace(cell, children)
        return children

    def complete(self, cell: Cell, followers: Iterable[int]) -> None:
        """Make some followers complete."""
        known = {j: cell.planes[j] for j in followers if not cell.complete[j]}
        for j, planes in self._envelopes.complete(cell.corners, known).items():
            cell.planes[j], cell.complete[j] = planes, True

    def share(self, cell: Cell) -> float:
        """Its width as a share of the whole range's; zero if no price is free."""
        return float((cell.size / self._axes.far * self._axes.free).max())

    def allowed_gap(self, cell: Cell) -> float:
        """The bounds of a large cell are loose anyway, and its MILPs need be no sharper."""
        return float(_ROUGHNESS * self.share(cell) ** 1.5)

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

    def _cell(self, corners: Polygon, solved: dict[int, list[Plane]], parent: Cell | None) -> Cell:
        """`solved` has a plane for each corner; the other followers are complete in `parent`."""
        planes, complete, profits = [], [], []
        for j, gap in enumerate(self._envelopes.gaps.tolist()):
            if j in solved:
                pairs = list(zip(solved[j], corners, strict=True))
                planes.append(_distinct(solved[j], corners))
                complete.append(len(planes[j]) == 1 and not any(p.rough for p in solved[j]))
                profits.append([p.at(corner) + max(p.gap, gap) for p, corner in pairs])
            elif parent is not None:
                planes.append(visible(corners, parent.planes[j]))
                complete.append(True)
                profits.append([max(p.at(v) for p in parent.planes[j]) + gap for v in corners])
        floor_mwh = np.zeros(len(self._axes.low)) if parent is None else parent.floor_mwh
        return Cell(corners, planes, complete, np.array(profits).T + TIE, floor_mwh)

    def _replace(self, old: Cell | None, new: list[Cell]) -> None:
        self._tiles = [cell for cell in self._tiles if cell is not old] + new
        self._boxes = np.array([cell.corners[::2] for cell in self._tiles])


def _distinct(best: list[Plane], corners: Polygon) -> list[Plane]:
    """Of the best planes at the corners, a few that together do as well at all of them."""
    profits = [plane.at(corner) - TIE for plane, corner in zip(best, corners, strict=True)]
    reached = {
        plane: {i for i, corner in enumerate(corners) if plane.at(corner) >= profits[i]}
        for plane in best
    }
    kept, missing = [], set(range(len(corners)))
    while missing:
        kept.append(max(reached, key=lambda plane: len(reached[plane] & missing)))
        missing -= reached[kept[-1]]
    return kept
