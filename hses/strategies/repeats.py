"""Where there are only so many tariffs, evaluate each once, and know when to stop."""

from __future__ import annotations

import math
from collections.abc import Iterable

from hses.backends.base import Halted
from hses.evaluation.evaluator import Evaluator
from hses.game.tariffs import nearest_allowed, tariff_count

_MOST_REPEATS = 1_000  # in a row; a method that proposes so many has settled


class Tried:
    """The tariffs of one search. Continuous prices go straight to the evaluator."""

    def __init__(self, evaluator: Evaluator) -> None:
        self._evaluator, self._total = evaluator, tariff_count(evaluator.game)
        self._fitness: dict[tuple[float, ...], float] = {}
        self._repeats = 0

    @property
    def exhausted(self) -> bool:
        """Whether every tariff has been tried, or the method proposes nothing new any more."""
        return len(self._fitness) >= self._total or self._repeats >= _MOST_REPEATS

    def remember(self, prices: Iterable[float], fitness: float) -> None:
        """Take over what an earlier search found."""
        self._fitness[nearest_allowed(self._evaluator.game, prices)] = fitness

    def fitness(self, rows: Iterable[Iterable[float]]) -> list[float]:
        """Of each row of prices. A tariff that comes again uses none of the budget."""
        evaluator = self._evaluator
        points = [nearest_allowed(evaluator.game, row) for row in rows]
        if self._total == math.inf:
            return [score.fitness for score in evaluator.scores(points)]
        new = [point for point in dict.fromkeys(points) if point not in self._fitness]
        if not new and not evaluator.seconds_left:
            raise Halted
        self._fitness.update(zip(new, (s.fitness for s in evaluator.scores(new)), strict=True))
        self._repeats = 0 if new else self._repeats + len(points)
        return [self._fitness[point] for point in points]
