"""Solve a problem whose binaries keep batteries from charging and discharging at once."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from hses.arrays import Array
from hses.backends.base import FEASIBILITY, GAIN_SCALE, MIP_GAP, Backend, Control, Solution
from hses.backends.program import Compiled, Index, Problem


@dataclass(frozen=True, eq=False)
class Switches:
    """The columns of (15) and (36), one entry for each battery and step that has binaries."""

    charge: Index
    discharge: Index
    charging: Index
    discharging: Index

    @classmethod
    def of(cls, compiled: Compiled, batteries: Iterable[Any]) -> Switches:
        steps = [(battery, t) for battery in batteries for t in battery.charging]
        names = ("charge", "discharge", "charging", "discharging")
        return cls(*(compiled.columns(getattr(b, name)[t] for b, t in steps) for name in names))

    def hold(self, x: Array) -> bool:
        return bool((np.minimum(x[self.charge], x[self.discharge]) <= FEASIBILITY).all())

    def pattern(self, x: Array) -> Array:
        """1 where a battery mostly charges, else 0."""
        return (x[self.charge] > x[self.discharge]).astype(float)

    def enforce(
        self,
        backend: Backend,
        problem: Problem,
        control: Control,
        relaxed: Solution,
        hint: Array | None = None,
        gap: float = 0.0,
    ) -> Solution:
        """The optimum with binaries, to within `gap`, given the one without.

        `hint` is a `pattern` to try first.
        """
        if self.hold(relaxed.x):
            return relaxed

        def follow(pattern: Array) -> Solution:
            states = np.concatenate([pattern, 1 - pattern])
            columns = np.concatenate([self.charging, self.discharging])
            return backend.solve_lp(
                problem.bounded(columns, states, states), control, relaxed.basis
            )

        patterns = [self.pattern(relaxed.x)] + ([] if hint is None else [hint])
        start = max(map(follow, patterns), key=lambda solution: solution.value)
        if relaxed.value - start.value <= gap + MIP_GAP / GAIN_SCALE:
            return replace(start, bound=max(relaxed.value, start.value))
        found = backend.solve_milp(problem, control, start.x, gap)
        # An LP on the final pattern sheds the MILP's looser tolerances.
        best = max(follow(self.pattern(found.x)), start, key=lambda solution: solution.value)
        return replace(best, bound=max(found.bound, best.value))
