"""The record of one search: its limits, its trace, its best price and its bound."""

from __future__ import annotations

import logging
import math
import threading
import time
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

from hses.backends.base import Halted
from hses.results.score import Score
from hses.results.trace import BoundStep, Progress, Step

FIRST_ANSWER_GRACE = 300.0
"""Seconds that the first evaluation may run past a time limit, so that there is an answer."""
_log = logging.getLogger(__name__)


class OutOfBudget(Halted):
    """The search has used all its evaluations."""


@dataclass
class Run:
    budget: int | None = None
    time_limit: float | None = None
    listener: Callable[[Progress], None] | None = None
    cancel: threading.Event = field(default_factory=threading.Event)
    started: float = field(default_factory=time.monotonic)
    steps: list[Step] = field(default_factory=list)
    bounds: list[BoundStep] = field(default_factory=list)
    best: Score | None = None
    best_exact: Score | None = None
    """The best without regret. Only it can be proved optimal."""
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
    def solver_deadline(self) -> float:
        return self.deadline + (0 if self.steps else FIRST_ANSWER_GRACE)

    @property
    def bound(self) -> float | None:
        return self.bounds[-1].bound if self.bounds else None

    def admit(self, wanted: int) -> int:
        """How many more evaluations may start. The first is always allowed."""
        left = wanted if self.budget is None else self.budget - len(self.steps)
        if left <= 0:
            raise OutOfBudget
        if not self.steps:
            return 1
        if time.monotonic() >= self.deadline or self.cancel.is_set():
            raise Halted
        return min(wanted, left)

    def add(self, score: Score, *, may_lead: bool) -> None:
        """Only exact play, or the usual `milp_work`, may give the best score."""
        if score.feasible and may_lead:
            if self.best is None or score.objective > self.best.objective:
                self.best = score
                _log.info("best so far: %.2f at %s", score.objective, dict(score.prices))
            exact = self.best_exact
            if not score.regret and (exact is None or score.objective > exact.objective):
                self.best_exact = score
        prices = tuple(score.prices.values())
        self.steps.append(Step(self.seconds, prices, score.objective, score.feasible))
        self.notify()

    def add_bound(self, bound: float) -> None:
        if self.bound is None or bound < self.bound:
            self.bounds.append(BoundStep(self.seconds, len(self.steps), bound))
            _log.debug("bound: %.2f", bound)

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
