"""The record of one search: its limits, its trace, its best price and its bound."""

from __future__ import annotations

import math
import time
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple

from hses.backends.base import Halted
from hses.results.score import Score

StoppedBy = Literal["gap", "convergence", "budget", "time_limit", "interrupt"]


class OutOfBudget(Halted):
    """The search has used all its evaluations."""


@dataclass(frozen=True, kw_only=True)
class Progress:
    """The state of a search, after an evaluation or a new bound."""

    evaluations: int
    planned: int | None
    """How many evaluations there will be at most, if that is known."""
    best: float | None
    bound: float | None
    seconds: float


class Step(NamedTuple):
    """One evaluation in the trace."""

    seconds: float
    prices: tuple[float, ...]
    objective: float
    feasible: bool


class BoundStep(NamedTuple):
    """One improvement of the bound."""

    seconds: float
    evaluations: int
    bound: float


@dataclass
class Run:
    budget: int | None = None
    time_limit: float | None = None
    listener: Callable[[Progress], None] | None = None
    started: float = field(default_factory=time.monotonic)
    steps: list[Step] = field(default_factory=list)
    bounds: list[BoundStep] = field(default_factory=list)
    best: Score | None = None
    planned: int | None = None
    tolerance: float = 0.0
    """The bound proves an optimum once it is this near to the best objective."""
    notes: list[str] = field(default_factory=list)
    details: dict[str, Any] = field(default_factory=dict)
    native: Any = None

    @property
    def seconds(self) -> float:
        return time.monotonic() - self.started

    @property
    def deadline(self) -> float:
        return math.inf if self.time_limit is None else self.started + self.time_limit

    @property
    def bound(self) -> float | None:
        return self.bounds[-1].bound if self.bounds else None

    def admit(self, wanted: int) -> int:
        """How many more evaluations may start. The first is always allowed."""
        left = wanted if self.budget is None else self.budget - len(self.steps)
        if left <= 0:
            raise OutOfBudget
        if self.best is None:
            return 1
        if time.monotonic() >= self.deadline:
            raise Halted
        return min(wanted, left)

    def add(self, score: Score) -> None:
        if score.feasible and (self.best is None or score.objective > self.best.objective):
            self.best = score
        prices = tuple(score.prices.values())
        self.steps.append(Step(self.seconds, prices, score.objective, score.feasible))
        self.notify()

    def add_bound(self, bound: float) -> None:
        if self.bound is None or bound < self.bound:
            self.bounds.append(BoundStep(self.seconds, len(self.steps), bound))

    def notify(self) -> None:
        if self.listener is not None:
            counts = [count for count in (self.planned, self.budget) if count is not None]
            self.listener(
                Progress(
                    evaluations=len(self.steps),
                    planned=min(counts, default=None),
                    best=None if self.best is None else self.best.objective,
                    bound=self.bound,
                    seconds=self.seconds,
                )
            )
