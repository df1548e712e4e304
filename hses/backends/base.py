"""What every backend takes and gives."""

from __future__ import annotations

import math
import threading
import time
from dataclasses import dataclass, field
from typing import Any, Protocol

from hses.arrays import Array, Index
from hses.backends.problem import Problem

GAIN_SCALE = 1e4
"""Objectives are near 10 and multiplied by this, so that solvers resolve the tie-breaks."""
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
    stops: tuple[threading.Event, ...] = ()
    """The work ends once any of these is set."""
    usage: Usage = field(default_factory=Usage)

    @property
    def seconds_left(self) -> float:
        if any(map(threading.Event.is_set, self.stops)):
            return 0.0
        return max(self.deadline - time.monotonic(), 0.0)

    def check(self) -> None:
        if not self.seconds_left:
            raise Halted


@dataclass(frozen=True, eq=False)
class Solution:
    """A feasible point."""

    x: Array
    value: float
    bound: float
    """No solution is better."""


class Relaxation(Protocol):
    """A loaded problem without its integrality. Each solve goes on from the one before."""

    def start_from(self, basis: Any) -> None:
        """Forget all earlier solves, and go on from a `basis`, or from nothing."""
        ...

    def set_gain(self, columns: Index, gain: Array) -> None: ...

    def set_bounds(self, columns: Index, lower: Array, upper: Array) -> None: ...

    def solve(self, *, primal: bool = False) -> float:
        """The optimum: -inf if infeasible, inf if unbounded. Any other ending raises.

        `primal` suits a basis that is still feasible.
        """
        ...

    def x(self) -> Array: ...

    def reduced_gain(self) -> Array: ...

    def basis(self) -> Any: ...


class Backend(Protocol):
    """A solver. Each thread may use one `Relaxation` at a time."""

    def load(self, problem: Problem, control: Control, basis: Any = None) -> Relaxation:
        """What follows depends on the arguments alone, not on earlier calls or the thread.

        `basis` may be that of a problem to which columns and rows have since been appended.
        """
        ...

    def solve_milp(
        self, problem: Problem, control: Control, nodes: float = math.inf
    ) -> Solution | None:
        """The best point found in so many nodes; None if that is none. Without a limit it is the
        proved optimum, and None means infeasible. Any other ending raises."""
        ...
