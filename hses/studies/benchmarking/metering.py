"""An evaluator that tells the solves inside a method's evaluations from those outside them.

A method can learn about the game without an evaluation, for instance by solving one station's
day. To compare methods at equal evaluations, the benchmark charges for those solves too.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from hses.errors import InputError
from hses.evaluation.evaluator import Evaluator
from hses.game import Game
from hses.results.trace import Progress


def _paid(call: Callable[..., Any]) -> Any:
    """A call that costs an evaluation, which pays for all of its solves."""

    def metered(self: MeteredEvaluator, *arguments: Any, **settings: Any) -> Any:
        self.solves_outside = self.usage.solves - self.solves_inside
        try:
            return call(self, *arguments, **settings)
        except InputError:
            self.rejected_input = True
            raise
        finally:
            self.solves_inside = self.usage.solves - self.solves_outside

    return metered


class MeteredEvaluator(Evaluator):
    """For one search, whose `progress` must be `note`. It answers as any `Evaluator` does."""

    scores = _paid(Evaluator.scores)
    respond = _paid(Evaluator.respond)
    evaluate = _paid(Evaluator.evaluate)
    wanted_leases = _paid(Evaluator.wanted_leases)

    def __init__(self, game: Game, **settings: Any) -> None:
        super().__init__(game, **settings)
        self.solves_inside = self.solves_outside = 0
        self.rejected_input = False
        """Whether the method asked for an evaluation with wrong arguments."""
        self.improvements: list[tuple[float, int, float]] = []
        """The seconds, the evaluations and the objective of each new best answer."""
        self.charges: list[float] = []
        """For each of those, its evaluations and the other solves that came before it. One solve
        for each station and day counts as one evaluation."""

    def note(self, progress: Progress) -> None:
        best = progress.best
        if best is not None and (not self.improvements or best > self.improvements[-1][2]):
            station_days = len(self.game.stations) * len(self.game.scenarios)
            self.improvements.append((progress.seconds, progress.evaluations, best))
            self.charges.append(progress.evaluations + self.solves_outside / station_days)
