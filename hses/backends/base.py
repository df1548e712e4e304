"""What every backend takes and gives."""

from __future__ import annotations

import math
import threading
import time
from dataclasses import dataclass, field
from typing import Any, Protocol

from hses.arrays import Array
from hses.backends.program import Problem

GAIN_SCALE = 1e4
"""Objectives are near 10 and multiplied by this, so that solvers resolve a hair's difference."""
MIP_GAP = 1e-7
"""Absolute, on the scaled objective. The usual 1e-4 of all revenue cannot rank two leases."""
FEASIBILITY = 1e-9
OPTIMALITY = 1e-8
"""On reduced costs of the scaled objective."""


class Halted(BaseException):
    """A limit or an interrupt ends the work. Like KeyboardInterrupt, it is no `Exception`."""


@dataclass
class Usage:
    """What solving has cost."""

    solves: int = 0
    seconds: float = 0.0
    fallbacks: int = 0
    """Problems too large for Gurobi's licence, which HiGHS solved instead."""

    def add(self, other: Usage) -> None:
        self.solves += other.solves
        self.seconds += other.seconds
        self.fallbacks += other.fallbacks


@dataclass
class Control:
    """Travels with a piece of work: tells it when to stop, and counts its solves."""

    deadline: float = math.inf
    """On the `time.monotonic` clock."""
    cancelled: threading.Event = field(default_factory=threading.Event)
    usage: Usage = field(default_factory=Usage)

    @property
    def seconds_left(self) -> float:
        return 0.0 if self.cancelled.is_set() else max(self.deadline - time.monotonic(), 0.0)

    def check(self) -> None:
        if not self.seconds_left:
            raise Halted


@dataclass(frozen=True, eq=False)
class Solution:
    """A proved optimum. Anything less raises."""

    x: Array
    value: float
    bound: float
    """No solution is better. It exceeds `value` only by the gap of a MILP."""
    reduced_gain: Array | None = None
    basis: Any = None


class Backend(Protocol):
    """A solver. Each answer depends on the arguments alone, not on earlier calls or the thread."""

    def solve_lp(
        self, problem: Problem, control: Control, basis: Any = None, *, primal: bool = False
    ) -> Solution:
        """Solve with binaries relaxed. `primal` suits a basis that is still feasible."""
        ...

    def solve_milp(
        self, problem: Problem, control: Control, start: Array | None, gap: float = 0.0
    ) -> Solution:
        """Solve with binaries to within `gap`, from a feasible `start` if there is one."""
        ...
