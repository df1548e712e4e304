"""Keep batteries from charging and discharging at once: a dive, then branch and bound.

The binaries of (15) and (36) are never columns here. A branch closes one flow of one step, and
the LP is solved again from its last basis. So work is counted in LPs, the same on any machine.
"""

import math
from typing import NamedTuple

import numpy as np

from hses.arrays import Array, Index
from hses.backends.base import FEASIBILITY, GAIN_SCALE, MIP_GAP, Relaxation, Solution
from hses.errors import SolverError

CLOSED = MIP_GAP / GAIN_SCALE
"""A gap this small is no gap."""
_LITTLE_WORK = 50
_MOST_DEAD_ENDS = 100_000  # only an extension can make a branch infeasible


class Choices(NamedTuple):
    """The discrete choices of a day: pairs of flows, and an extension's integer variables."""

    charge: Index
    discharge: Index
    integers: Index

    def __bool__(self) -> bool:
        return bool(len(self.charge) or len(self.integers))


class _Branch(NamedTuple):
    column: int
    lower: float
    upper: float
    moved: float
    """How far it moves the column from its value in the parent."""
    cost_slot: tuple[int, int]


class BranchAndBound:
    """Depth first. It leaves the relaxation with the bounds that it had."""

    def __init__(self, lp: Relaxation, choices: Choices, lower: Array, upper: Array) -> None:
        self._lp, self._choices = lp, choices
        self._lower, self._upper = lower.copy(), upper.copy()
        count = len(choices.charge) + len(choices.integers)
        self._losses, self._tries = np.zeros((2, count)), np.zeros((2, count))

    def solve(
        self, root: float, work: float, gap: float, start: Solution | None = None
    ) -> Solution | None:
        """The best point, or None if there is none.

        `root` is the value of the relaxation, which has just been solved. After the dive to a
        first point, at most `work` more LPs are solved, and none that could gain only `gap`.
        """
        best, unexplored, dead_ends = start, -math.inf, 0
        # For each level: the parent's value, its branches that are left, and the bounds to restore.
        path: list[tuple[float, list[_Branch], _Branch]] = []
        value: float | None = root
        diving = True
        while value is not None:
            if value == -math.inf:
                dead_ends += best is None
                diving &= best is None
            elif best is not None and value <= best.value + gap + CLOSED:
                unexplored, diving = max(unexplored, value), False
            elif splits := self._splits(x := self._lp.x(), diving, hasty=work < _LITTLE_WORK):
                for nearer, other in splits[1:]:
                    path.append((value, [other], self._undoing(nearer)))
                    self._bound(nearer)
                path.append((value, splits[0], self._undoing(splits[0][0])))
            else:
                best, diving = Solution(x, value, value), False
            if dead_ends > _MOST_DEAD_ENDS:
                raise SolverError(f"no integer point was found in {_MOST_DEAD_ENDS:,} branches")
            value = None
            while path and value is None:
                parent, branches, kept = path.pop()
                self._bound(kept)
                pruned = best is not None and parent <= best.value + gap + CLOSED
                if branches and (pruned or (work <= 0 and not diving)):
                    unexplored = max(unexplored, parent)
                elif branches:
                    path.append((parent, branches[1:], self._undoing(branches[0])))
                    value = self._try(branches[0], parent)
                    work -= not diving
        if best is None:
            return None
        return Solution(
            best.x, best.value, unexplored if unexplored > best.value + CLOSED else best.value
        )

    def _undoing(self, branch: _Branch) -> _Branch:
        return branch._replace(lower=self._lower[branch.column], upper=self._upper[branch.column])

    def _try(self, branch: _Branch, parent: float) -> float:
        self._bound(branch)
        value = self._lp.solve()
        if value > -math.inf:
            self._losses[branch.cost_slot] += (parent - value) / branch.moved
            self._tries[branch.cost_slot] += 1
        return value

    def _bound(self, branch: _Branch) -> None:
        column, lower, upper = branch[:3]
        if (self._lower[column], self._upper[column]) != (lower, upper):
            self._lower[column], self._upper[column] = lower, upper
            self._lp.set_bounds(np.array([column]), np.array([lower]), np.array([upper]))

    def _splits(self, x: Array, diving: bool, *, hasty: bool) -> list[list[_Branch]]:
        """Violated choices to branch on, each with its nearer side first; none if all hold.

        A dive takes the choice that leans furthest to one side, or in haste the fifth that do.
        Later, pseudo-costs pick the one whose two sides are expected to lose the most.
        """
        charge, discharge, integers = self._choices
        above = x[integers] % 1
        distance = np.array([np.append(x[charge], above), np.append(x[discharge], 1 - above)])
        violated = distance.min(axis=0) > FEASIBILITY
        if not violated.any():
            return []
        if diving:
            merit = abs(distance[0] - distance[1]) / (distance.sum(axis=0) + 1e-30)
        else:
            usual = (self._losses.sum() + 1e-6) / max(self._tries.sum(), 1)
            rate = np.where(self._tries > 0, self._losses / np.maximum(self._tries, 1), usual)
            merit = np.maximum(rate * distance, 1e-7).prod(axis=0)
        count = 1 + int(violated.sum()) // 5 if diving and hasty else 1
        chosen = np.argsort(np.where(violated, -merit, 1), kind="stable")[:count].tolist()
        return [self._sides(i, x, distance) for i in chosen]

    def _sides(self, i: int, x: Array, distance: Array) -> list[_Branch]:
        charge, discharge, integers = self._choices
        if i < len(charge):
            sides = [(int(charge[i]), 0.0, 0.0), (int(discharge[i]), 0.0, 0.0)]
        else:
            j = int(integers[i - len(charge)])
            sides = [(j, self._lower[j], math.floor(x[j])), (j, math.ceil(x[j]), self._upper[j])]
        branches = [_Branch(*side, distance[k, i], (k, i)) for k, side in enumerate(sides)]
        return sorted(branches, key=lambda branch: branch.moved)
