"""Best-first branch and bound over the price range.

Cells are halved while convexity alone may rule them out. In a cell that survives, all planes
are enumerated; it becomes a region, which is cut along their crossings until it is linear.
Only the node with the highest bound is ever worked on, so that bound holds for the whole range.
"""

from __future__ import annotations

import heapq
import itertools
import math

import numpy as np

from hses.arrays import Array
from hses.evaluation.evaluator import Evaluator
from hses.strategies.base import Ending
from hses.strategies.exact.accounts import Accounts
from hses.strategies.exact.bounds import Bounds
from hses.strategies.exact.cells import Cell, Cells
from hses.strategies.exact.envelope import Axes, Envelopes, Plane, best_plane
from hses.strategies.exact.overlay import Overlay, Region
from hses.strategies.exact.polygons import Vertex

GAP_FLOOR = 3e-7
"""For profits near zero: the smallest gap, as a share of a year's turnover at rated power."""
# These only decide what is tried first. The bound holds whatever they are.
_SMALLEST_CELL = 1e-4  # in prices: a cell this small is enumerated
_LARGEST_CELL = 2**-5  # of the range: a larger cell is halved
_FEW_PLANES = 2.5  # in between, it is halved while its four corners show more planes than this
_FLOOR_CELL = 2**-3  # of the range: from here single followers are enumerated for their leases
_WORTH = 0.5  # ... if that could remove this share of the excess of the bound


class Search:
    def __init__(self, evaluator: Evaluator, gap: float) -> None:
        self._evaluator, self._gap = evaluator, gap
        self._accounts = Accounts(evaluator._stages)
        self._axes = Axes(evaluator.game)
        self._envelopes = Envelopes(self._accounts.followers, self._axes)
        self._cells = Cells(self._axes, self._envelopes)
        self._bounds = Bounds(self._accounts, self._axes, self._envelopes, self._cells)
        self._open: list[tuple[float, int, Cell | Region]] = []
        self._order = itertools.count()
        self._closed = -math.inf
        """The highest bound of the linear regions that are done."""
        self._best = -math.inf
        self._tolerance = 0.0

    def run(self) -> Ending:
        with self._evaluator._grace():
            ceiling = self._bounds.everywhere()
        self._evaluator.report(bound=ceiling)
        fair = self._evaluator.game.min_station_gain is not None
        self._try(self._axes.low if fair else (self._axes.low + self._axes.high) / 2)
        self._push_cells([self._cells.root()], ceiling)
        if self._accounts.followers.has_binaries:
            self._report()
            self._scout()
        # Half the tolerance is left for shortening the prices' decimals.
        while (bound := self._top()) > self._best + self._tolerance / 2:
            self._report()
            if not self._evaluator.seconds_left:
                return "time_limit"
            node = heapq.heappop(self._open)[2]
            if isinstance(node, Cell):
                self._work_on_cell(node, bound)
            else:
                self._work_on_region(node, bound)
        self._report()
        return "gap" if self._closed <= self._best + self._tolerance else "convergence"

    def _scout(self) -> None:
        """With MILPs the proof is slow. Find a good price first, on ever finer grids of LPs."""
        far = np.array(self._axes.far)
        centre, reach = far / 2, far / 2
        for count in (13, 5, 5):
            ends = zip((centre - reach).clip(0), np.minimum(centre + reach, far), strict=True)
            xs, ys = (
                np.linspace(low, high, count).round(4).clip(low, high).tolist()
                for low, high in ends
            )
            points = list(itertools.product(xs, ys))
            everyone = dict.fromkeys(range(len(self._accounts.followers)), points)
            planes = zip(*self._envelopes.solve(everyone, math.inf).values(), strict=True)
            centre = np.array(self._try_best(dict(zip(points, map(list, planes), strict=True))))
            reach /= (count - 1) / 2

    def _try_best(self, planes: dict[Vertex, list[Plane]]) -> Vertex:
        """The most promising of some solved points. It is evaluated if it may beat the best."""
        promise = {point: self._bounds.estimate(point, row) for point, row in planes.items()}
        point = max(promise, key=promise.__getitem__)
        if promise[point] > self._best + self._tolerance:
            self._try(self._axes.prices([point])[0])
        return point

    def _top(self) -> float:
        return -self._open[0][0] if self._open else -math.inf

    def _report(self) -> None:
        bound = max(self._top(), self._closed)
        # Nothing is left if the only fair prices fill no area; the best of them is then all.
        self._evaluator.report(bound=bound if bound > -math.inf else self._best)

    def _push(self, node: Cell | Region, bound: float) -> None:
        if bound > -math.inf:
            heapq.heappush(self._open, (-bound, -next(self._order), node))

    def _try(self, prices: Array) -> None:
        score = self._evaluator.score(prices)
        if score.feasible and score.objective > self._best:
            self._best = score.objective
            scale = self._accounts.stages.turnover + sum(score.lease_quantity.values())
            self._tolerance = max(self._gap * abs(self._best), GAP_FLOOR * scale)
            self._evaluator.report(tolerance=self._tolerance)

    def _work_on_cell(self, cell: Cell, bound: float) -> None:
        """Try the cheap ways to lower its bound before the dear ones."""
        cells, bounds = self._cells, self._bounds
        # Its neighbours may have been halved since, which tightens the bound for nothing.
        bound = min(bound, bounds.over(cell))
        if self._leads(bound) and not cell.probed and self._floor_is_worth(cell, bound) > 0.1:
            cell.probed = True
            bounds.raise_floor(cell)
            bound = min(bound, bounds.over(cell))
        small = cells.share(cell) <= _FLOOR_CELL
        if self._leads(bound) and small and self._floor_is_worth(cell, bound) > _WORTH:
            cells.complete(cell, bounds.floor_setters(cell))
            bound = min(bound, bounds.over(cell))
        if not self._leads(bound):
            self._push(cell, bound)
        elif self._worth_halving(cell):
            self._push_cells(cells.split(cell), bound)
        else:
            cells.complete(cell, cell.incomplete)
            region = Overlay.region(
                self._accounts, self._axes, self._envelopes.gaps, cell.corners, cell.planes
            )
            self._push(region, min(bound, region.bound()))

    def _leads(self, bound: float) -> bool:
        return bound >= self._top() and bound > self._best + self._tolerance / 2

    def _floor_is_worth(self, cell: Cell, bound: float) -> float:
        """The share of a cell's excess over the best that proving its leases could remove."""
        value = self._accounts.value_ceiling
        hoped = value(cell.floor_mwh) - value(self._bounds.likely_floor(cell))
        return hoped / (bound - self._best)

    def _worth_halving(self, cell: Cell) -> bool:
        """Many different answers at the corners mean many more inside: too dear to enumerate."""
        unknown = [len(cell.planes[j]) for j in cell.incomplete]
        if not unknown or (cell.size * self._axes.free).max() <= _SMALLEST_CELL:
            return False
        return self._cells.share(cell) > _LARGEST_CELL or float(np.mean(unknown)) > _FEW_PLANES

    def _push_cells(self, cells: list[Cell], ceiling: float) -> None:
        """Queue new cells, and try the corner among them that promises the most."""
        for cell in cells:
            self._push(cell, min(ceiling, self._bounds.over(cell)))
        corners = {corner: cell for cell in cells for corner in cell.corners}
        self._try_best({v: [best_plane(row, v) for row in c.planes] for v, c in corners.items()})

    def _work_on_region(self, region: Region, bound: float) -> None:
        if not region.is_linear:
            for part in region.split():
                self._push(part, min(bound, part.bound()))
            return
        bound = min(bound, region.bound(sharp=True))
        if bound > self._best + self._tolerance / 2:
            self._try(region.best_prices(loss=max(self._gap * abs(bound), self._floor()) / 20))
        self._closed = max(self._closed, bound)

    def _floor(self) -> float:
        return GAP_FLOOR * self._accounts.stages.turnover
