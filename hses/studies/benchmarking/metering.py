"""An evaluator that tells the solves inside a method's evaluations from those outside them.

A method can learn about the game without an evaluation, for instance by solving one station's
day. To compare methods at equal evaluations, the benchmark charges for those solves too.
"""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from hses.errors import InputError
from hses.evaluation.evaluator import Evaluator
from hses.game import Game
from hses.results.score import Score


class MeteredEvaluator(Evaluator):
    """For one search. Its methods are those of `Evaluator`, and give the same answers."""

    def __init__(self, game: Game, **settings: Any) -> None:
        super().__init__(game, **settings)
        self.rejected_input = False
        """Whether the method asked for an evaluation with wrong arguments."""
        self._solves_outside: list[int] = []  # for each evaluation, all such solves before it
        self._solves_inside = 0

    def scores(self, *arguments: Any, **settings: Any) -> list[Score]:
        with self._evaluating():
            return super().scores(*arguments, **settings)

    def charge(self, evaluations: int) -> float:
        """The cost of the first so many evaluations, with the other solves that came before.

        One solve for each station and day counts as one evaluation.
        """
        counts = self._solves_outside[evaluations - 1 : evaluations]
        # The evaluations of `for_game` may come after this evaluator's last.
        outside = counts[0] if counts else self.usage.solves - self._solves_inside
        return evaluations + outside / (len(self.game.stations) * len(self.game.scenarios))

    @contextmanager
    def _evaluating(self) -> Iterator[None]:
        outside = self.usage.solves - self._solves_inside
        try:
            yield
        except InputError:
            self.rejected_input = True
            raise
        finally:
            self._solves_inside = self.usage.solves - outside
            self._solves_outside += [outside] * (len(self.steps) - len(self._solves_outside))
