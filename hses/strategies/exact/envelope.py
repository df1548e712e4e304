"""One station-day's profit as a function of the prices: the upper envelope of planes.

Each possible answer earns `income - prices . quantity`, a plane, and the station takes the
highest. So its profit is convex, binaries or not, and a plane that is optimal at the corners
of a polygon is optimal all over it.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from hses.arrays import Array
from hses.evaluation.dispatch.jobs import Answer
from hses.evaluation.followers import Followers
from hses.game import Game
from hses.strategies.exact.polygons import Polygon, Vertex, clip, is_thin

TIE = 2e-11
"""Profits closer than this are equal. A station's day at rated power is worth 24."""


class Axes:
    """Coordinates in which the price range is a rectangle with an area, starting at 0.

    A price that is fixed, or absent in a game of one product, gets an axis that moves nothing.
    """

    def __init__(self, game: Game) -> None:
        self.low, self.high = np.array([product.price_range for product in game.products]).T
        width = np.append(self.high - self.low, 0.0)[:2]
        self.free = (bool(width[0]), bool(width[1]))
        self.far: Vertex = (max(float(width[0]), 1.0), max(float(width[1]), 1.0))
        self.basis: Array = np.diag(np.minimum(width, 1.0))[:, : len(self.low)]
        """How far each price moves along each axis."""

    def prices(self, vertices: Sequence[Vertex] | Array) -> Array:
        prices: Array = np.minimum(self.low + np.asarray(vertices) @ self.basis, self.high)
        return prices

    def key(self, vertex: Vertex) -> Vertex:
        """The same for vertices whose prices differ by round-off alone."""
        return round(vertex[0] * self.free[0], 11), round(vertex[1] * self.free[1], 11)


@dataclass(frozen=True, eq=False, slots=True)
class Plane:
    """One answer of a station-day, per MW and in model units."""

    income: float
    quantity: Array
    """The fee at a coefficient of 1, by product."""
    leases: Array
    """By window."""
    level: float
    """The profit that the station maximises, hair included, at the origin of the axes."""
    slope: tuple[float, float]
    gap: float
    """Where this answer was found, no other earns more than this above it."""
    rough: bool
    """Whether its MILP was stopped early, so that the station may answer otherwise."""

    def at(self, vertex: Vertex) -> float:
        return self.level + self.slope[0] * vertex[0] + self.slope[1] * vertex[1]

    def above(self, other: Plane, polygon: Polygon) -> list[float]:
        """By how much this plane is the higher one, at each corner."""
        level = self.level - other.level
        along_x, along_y = self.slope[0] - other.slope[0], self.slope[1] - other.slope[1]
        return [level + along_x * x + along_y * y for x, y in polygon]


class Envelopes:
    """What is known of every follower's envelope: its best plane at each solved vertex."""

    def __init__(self, followers: Followers, axes: Axes) -> None:
        self._followers, self._axes = followers, axes
        self._solved: list[dict[Vertex, Plane]] = [{} for _ in range(len(followers))]
        self.gaps: Array = np.zeros(len(followers))
        """Each follower's largest MIP gap among the answers that count as exact."""

    def solve(
        self, wanted: Mapping[int, Sequence[Vertex]], gap: float = 0.0
    ) -> dict[int, list[Plane]]:
        """For some followers, the best plane at some vertices, or one within `gap` of it."""
        key = self._axes.key

        def known(j: int, at: Vertex) -> bool:
            plane = self._solved[j].get(at)
            return plane is not None and (not plane.rough or plane.gap <= gap)

        new = {
            j: fresh
            for j, vertices in wanted.items()
            if (fresh := {k: v for v in vertices if not known(j, k := key(v))})
        }
        windows = self._followers.products
        questions = [(j, self._axes.prices(list(at.values()))[:, windows]) for j, at in new.items()]
        for j, answers in zip(new, self._followers.ask(questions, gap=gap), strict=True):
            for vertex, answer in zip(new[j], answers, strict=True):
                self._solved[j][vertex] = self.plane(j, answer, gap)
        return {j: [self._solved[j][key(v)] for v in vertices] for j, vertices in wanted.items()}

    def plane(self, j: int, answer: Answer, allowed_gap: float) -> Plane:
        rough = allowed_gap > 0 and answer.gap > TIE
        if not rough:
            self.gaps[j] = max(self.gaps[j], answer.gap)
        quantity = self._followers.quantities(answer.capacity, j)
        hair = self._followers.tie_costs[j] @ answer.capacity
        level = float(answer.income - hair - self._axes.low @ quantity)
        along_x, along_y = (-self._axes.basis @ quantity).tolist()
        return Plane(
            answer.income, quantity, answer.capacity, level, (along_x, along_y), answer.gap, rough
        )

    def complete(
        self, polygon: Polygon, known: Mapping[int, Sequence[Plane]]
    ) -> dict[int, list[Plane]]:
        """For some followers, every plane that is their best somewhere inside the polygon.

        Tile the polygon by the planes known so far, and solve at every corner of the tiling.
        An answer that beats the tiling joins it. When none does, convexity leaves no room
        for another.
        """
        tilings = {j: _Tiling(polygon, planes) for j, planes in known.items()}
        unproved = dict(tilings)
        while unproved:
            corners = {j: tiling.corners() for j, tiling in unproved.items()}
            for j, planes in self.solve(corners).items():
                added = [unproved[j].add(plane) for plane in dict.fromkeys(planes)]
                if not any(added):
                    del unproved[j]
        return {j: tiling.planes() for j, tiling in tilings.items()}


def best_plane(planes: list[Plane], vertex: Vertex) -> Plane:
    return max(planes, key=lambda plane: plane.at(vertex))


def visible(polygon: Polygon, planes: list[Plane]) -> list[Plane]:
    """Those of some planes that are the highest somewhere in a polygon."""
    return planes if len(planes) == 1 else _Tiling(polygon, planes).planes()


class _Tiling:
    """A polygon cut into the pieces on which each of some planes is the highest."""

    def __init__(self, polygon: Polygon, planes: Sequence[Plane]) -> None:
        self._polygon = polygon
        self._pieces = {planes[0]: polygon}
        self._seen = {planes[0]}
        for plane in planes[1:]:
            self.add(plane)

    def add(self, plane: Plane) -> bool:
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

    def corners(self) -> list[Vertex]:
        return [vertex for piece in self._pieces.values() for vertex in piece]

    def planes(self) -> list[Plane]:
        wide = [plane for plane, piece in self._pieces.items() if not is_thin(piece)]
        return wide or list(self._pieces)
