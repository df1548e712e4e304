"""The record of one search: what it has paid for, its trace, its best price and its bound."""

from __future__ import annotations

import logging
import math
from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from hses.backends.base import Halted
from hses.evaluation.clock import Limit
from hses.results.score import Score
from hses.results.trace import BoundStep, Progress, Step

if TYPE_CHECKING:
    from hses.evaluation.evaluator import Evaluator

MOST_REPEATS = 1_000
"""A method that asks for so many known tariffs in a row has nothing new to try."""
_log = logging.getLogger(__name__)


class NoMoreEvaluations(Halted):
    """The search has used its budget, or only repeats itself."""


@dataclass(eq=False)
class Run:
    """A search pays one evaluation for each distinct *question*, which is a tariff of some game
    with its `milp_work`. To ask a question again is free."""

    evaluator: Evaluator
    limit: Limit
    budget: float = math.inf
    listener: Callable[[Progress], None] | None = None
    paid: set[Hashable] = field(default_factory=set)
    repeats: int = 0
    steps: dict[Hashable, Step] = field(default_factory=dict)
    """By question, the scores in the game that is searched."""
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
    def bound(self) -> float | None:
        return self.bounds[-1].bound if self.bounds else None

    @property
    def evaluations_left(self) -> float:
        return 0 if self.repeats >= MOST_REPEATS else self.budget - len(self.paid)

    def count_repeats(self, questions: Sequence[Hashable]) -> None:
        """A search that is limited by time alone ends anyway, so it may repeat itself."""
        by_time_alone = self.budget == math.inf and self.limit.seconds < math.inf
        if by_time_alone or not self.paid.issuperset(questions):
            self.repeats = 0
        elif self.repeats >= MOST_REPEATS:
            raise NoMoreEvaluations
        else:
            self.repeats += max(len(questions), 1)

    def admit(self, questions: Sequence[Hashable], *, may_answer: bool) -> int:
        """How many of these may be played now.

        Until the search has a score, time does not count, and its last evaluation is kept for a
        question that `may_answer` it.
        """
        left, new = self.budget - len(self.paid) - (not (self.steps or may_answer)), set()
        for count, question in enumerate(questions):
            new |= {question} - self.paid
            if new and len(new) > left:
                if not count:
                    raise NoMoreEvaluations
                questions = questions[:count]
                break
        if self.steps and not self.limit.seconds_left:
            raise Halted
        return len(questions) if self.steps else 1

    def add(self, question: Hashable, score: Score, *, may_lead: bool) -> None:
        """Only exact play, or the usual `milp_work`, may give the best score."""
        if score.feasible and may_lead:
            if self.best is None or score.objective > self.best.objective:
                self.best = score
                _log.info("best so far: %.2f at %s", score.objective, dict(score.prices))
            exact = self.best_exact
            if not score.regret and (exact is None or score.objective > exact.objective):
                self.best_exact = score
        prices = tuple(score.prices.values())
        self.steps[question] = Step(self.limit.elapsed, prices, score.objective, score.feasible)
        self.limit.grace = 0
        self.notify()

    def add_bound(self, bound: float) -> None:
        if self.bound is None or bound < self.bound:
            self.bounds.append(BoundStep(self.limit.elapsed, len(self.paid), bound))
            _log.debug("bound: %.2f", bound)

    def notify(self) -> None:
        if self.listener is not None:
            planned = min(self.budget, math.inf if self.planned is None else self.planned)
            self.listener(
                Progress(
                    evaluations=len(self.paid),
                    planned=int(planned) if planned < math.inf else None,
                    best=None if self.best is None else self.best.objective,
                    bound=self.bound,
                    seconds=self.limit.elapsed,
                )
            )
