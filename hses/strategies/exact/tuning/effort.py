"""How far a bound has to fall, and so how sharply to solve at the corners of a cell."""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from hses.arrays import Array
from hses.strategies.exact.cells import Cell
from hses.strategies.exact.planes import TIE
from hses.strategies.exact.proof import Proof, objective_of
from hses.strategies.exact.reach import Reach

GAP_FLOOR = 3e-7
"""For profits near zero: the smallest gap, as a share of a year's turnover at rated power."""
_USUAL_GAP = 1e-4
_UNSOLVED = 0.05  # of a cell's excess over the best price, may come from corners left unsolved
_SHORTFALL = 0.4  # ... and so may this share of what its best corner falls short of that price
_WORK = 1.0  # LPs of branch and bound at a corner, over the square of the cell's relative size
_MILP_SLACK = 12  # a MILP costs hundreds of LPs, so it may leave this many times the slack


class Effort(NamedTuple):
    """How sharply to solve at a corner."""

    slack: float
    """What all followers together may leave between their planes and bounds, in money."""
    work: float
    """LPs of branch and bound for one answer."""


class Goal:
    """What the search has to reach, in money a year, and the effort that this asks for."""

    def __init__(self, proof: Proof, gap: float, reach: Reach) -> None:
        self._proof, self._accounts, self._gap, self._reach = proof, proof.accounts, gap, reach
        self.smallest_gap = GAP_FLOOR * proof.accounts.turnover
        self._corners: dict[tuple[bytes, bytes, int], float] = {}
        """The estimates so far. With n prices, up to 2 ** n cells share a corner."""

    @property
    def tolerance(self) -> float:
        """How near the bound must come to the best objective."""
        if (best := self._proof.best_exact) is None:
            return 0.0
        least = self.smallest_gap + GAP_FLOOR * float(
            self._accounts.scales @ list(best.lease_quantity.values())
        )
        return max(self._gap * abs(best.objective), least)

    @property
    def enough(self) -> float:
        """A node with no higher bound needs no work. Half the tolerance is left for shortening
        the prices' decimals, and a tariff is searched to the end unless a wide gap is asked for."""
        cells = self._proof.cells
        loose = cells.size[cells.ticks == 0].any() or self._gap > _USUAL_GAP
        gap = self.tolerance if loose else self.smallest_gap
        return objective_of(self._proof.best_exact) + gap / 2

    def excess(self, bound: float) -> float:
        """How far a bound has to fall, within sensible limits."""
        excess = min(bound - objective_of(self._proof.best), 0.05 * self._accounts.turnover)
        return max(excess, self.tolerance)

    def looseness(self, bound: float) -> float:
        """How loosely V may be bounded in a node with this bound."""
        return self.excess(bound) / 20

    def estimates(self, cell: Cell, bound: float, above: float) -> list[tuple[float, Array]]:
        """About what the corners earn, as far as that may be `above` a figure, and their prices."""
        accounts, planes, tolerance = self._accounts, self._proof.planes, self.looseness(bound)
        at_most = accounts.value_ceiling(self._proof.bounds.needed_mwh(cell), tolerance)
        found, answers = [], self._proof.cells.planes(cell, len(cell.corners))
        for point, rows in zip(cell.points, answers, strict=True):
            key = point.tobytes(), rows.tobytes(), math.frexp(tolerance)[1]
            if key not in self._corners:
                earned = float(accounts.weights @ planes.terms(rows, point[None])[:, 0])
                if earned + at_most <= above or accounts.breaks_profit_rule(
                    planes.at(rows, point[None])
                ):
                    continue
                needed = accounts.followers.needed_mwh(planes.leases[rows])
                self._corners[key] = earned + accounts.value_ceiling(needed, tolerance)
            found.append((self._corners[key], point))
        return found

    def effort(self, cell: Cell | None, bound: float) -> Effort:
        """The bounds of a large cell are loose anyway, and a cell that earns little can be ruled
        out by a loose one. Their corners need be no sharper."""
        best, reach = self._proof.best, self._reach
        size = 1.0 if cell is None else self._proof.bounds.relative_size(cell)
        # The bound on the fees magnifies the slack at the corners.
        scale = size if self._accounts.fee_weight > 1 else math.sqrt(size)
        work = min(_WORK / max(size, 1e-6) ** 2, reach.most_work) if reach.within else 0
        slack = _UNSOLVED * self.excess(bound)
        if cell is not None and best is not None and self._accounts.inflow_is_fixed:
            corners = self.estimates(cell, bound, -math.inf)
            highest = max((earned for earned, _ in corners), default=math.inf)
            slack += _SHORTFALL * max(best.objective - highest, 0)
        return Effort(slack * scale, work)

    def gaps(self, slack: float) -> Array:
        """By follower, the regret at which a MILP may stop where LPs may leave `slack`."""
        binaries, weights = self._accounts.followers.has_binaries, self._accounts.weights
        return np.where(binaries, _MILP_SLACK * slack / float(weights[binaries].sum() or 1.0), 0.0)

    def solve_corners(self, efforts: Mapping[Cell, Effort]) -> None:
        """Solve at the corners of some cells, but for the followers with the least slack."""
        allowed: dict[int, float] = {}
        for cell, effort in efforts.items():
            allowed |= {v: min(effort.slack, allowed.get(v, np.inf)) for v in cell.corners.tolist()}
        vertices, spare = np.array(list(allowed)), np.array(list(allowed.values()))
        slack, gaps = self._proof.cells.slack(vertices), self.gaps(spare.min())
        worth = np.where(slack > gaps + TIE, slack * self._accounts.weights + 1e-300, 0)
        order = np.argsort(worth, axis=1, kind="stable")
        wanted = np.zeros(worth.shape, bool)
        sums = np.take_along_axis(worth, order, 1).cumsum(axis=1)
        np.put_along_axis(wanted, order, sums > spare[:, None], 1)
        at, followers = np.nonzero(wanted)
        if len(at):
            work = max(effort.work for effort in efforts.values())
            self._proof.cells.solve(vertices[at], followers, gaps, work)
