"""What the studies share: an evaluator, a time limit, progress, and the searches they start."""

import math
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from typing import Any

from hses.declared import Arguments, Positive
from hses.errors import HsesWarning, InfeasibleError, InputError, TimeLimitError
from hses.evaluation.clock import STOPS, Limit
from hses.evaluation.evaluator import Evaluator
from hses.game import Game, Prices
from hses.progress import Listener, study_listener
from hses.results.outcome import Outcome
from hses.results.result import Result
from hses.results.score import Score
from hses.results.trace import Progress
from hses.search.solve import solve
from hses.strategies.base import Strategy

At = Result | Outcome | Prices | None
"""The prices that a study starts from. None stands for the equilibrium."""

_BATCH = 16
_MANY_DAYS = 1_000  # of all stations, on all paths


class _Limit(Arguments):
    time_limit: Positive | None


class Study:
    """Work on one game. `time_limit` holds for each search, and once more for all the rest."""

    def __init__(
        self, evaluator: Evaluator, time_limit: float | None, progress: Listener | None
    ) -> None:
        self.evaluator, self.game = evaluator, evaluator.game
        self.time_limit = _Limit(time_limit=time_limit).time_limit
        self.seconds_left = self.time_limit or math.inf
        self.interrupted = False
        self.notes: list[str] = []
        """What a limit or an interrupt left out."""
        self._progress = progress

    def tell(self, text: str, done: float = 0, total: float | None = None) -> None:
        if self._progress is not None:
            self._progress(text, done, total)

    def search(
        self,
        evaluator: Evaluator,
        strategy: Strategy | None,
        listen: Callable[[Progress], None] | None = None,
    ) -> Result:
        result = solve(evaluator, strategy, time_limit=self.time_limit, progress=listen)
        self.interrupted |= result.stopped_by == "interrupt"
        return result

    def search_other(self, game: Game, strategy: Strategy | None) -> Result | None:
        """The equilibrium of a changed game. None if it allows no price."""
        with self.evaluator.for_game(game) as evaluator, suppress(InfeasibleError):
            return self.search(evaluator, strategy)
        return None

    def equilibrium(self, strategy: Strategy | None = None) -> Result:
        return self.search(
            self.evaluator, strategy, lambda at: self.tell("solving", at.evaluations, at.planned)
        )

    @contextmanager
    def limited(self) -> Iterator[None]:
        """Charge the block to the time limit. The limit, or Ctrl-C, leaves the block quietly."""
        limit = Limit(0 if self.interrupted else self.seconds_left)
        try:
            with self.evaluator.clock.within(limit):
                yield
        except STOPS:
            limit.seconds = 0
        except KeyboardInterrupt:
            self.interrupted = True
        finally:
            self.seconds_left = limit.seconds_left

    @contextmanager
    def counting(self, text: str) -> Iterator[None]:
        """Show the days that the block has solved so far, where their number is not known."""
        clock = self.evaluator.clock
        before = clock.finished
        self.tell(text)

        def beat() -> None:
            done = clock.finished - before
            self.tell(f"{text}: {done:,} problems solved", done)

        with clock.setting(heartbeat=beat):
            yield

    @contextmanager
    def share(self, parts: float) -> Iterator[None]:
        """Hold the block to one of so many equal parts of the time that is left."""
        kept = self.seconds_left * (1 - 1 / parts) if parts > 1 else 0
        self.seconds_left /= parts
        try:
            yield
        finally:
            self.seconds_left += kept

    @property
    def is_slow(self) -> bool:
        """Whether one evaluation takes seconds."""
        followers = self.evaluator.followers
        days = followers.station_days * self.game.paths
        return bool(followers.has_binaries.any()) or days > _MANY_DAYS

    @property
    def over(self) -> bool:
        return self.interrupted or not self.seconds_left

    @property
    def cause(self) -> str:
        return "An interrupt" if self.interrupted else "The time limit"

    def scores(self, points: Sequence[Sequence[float]], what: str) -> list[Score]:
        """The scores of as many of the points as the time allows, from the first on."""
        scores, size = list[Score](), 1 if self.is_slow else _BATCH
        while len(scores) < len(points) and not self.over:
            self.tell(what, len(scores), len(points))
            with self.limited():
                _ = self.evaluator.profits_without_storage  # each row's gain needs them
                scores += self.evaluator.scores(points[len(scores) : len(scores) + size])
        self.tell(what, len(scores), len(points))
        self.count(len(scores), len(points), f"prices of the {what}")
        return scores

    def count(self, done: int, planned: int, what: str) -> None:
        if done < planned:
            self.notes.append(f"{self.cause} left out {planned - done:,} of {planned:,} {what}.")

    def require(self, rows: int) -> None:
        """An empty table is no answer."""
        if not rows and self.interrupted:
            raise KeyboardInterrupt
        if not rows:
            raise TimeLimitError(
                "no price was evaluated within the time limit; raise the limit, or use fewer days"
            )


@contextmanager
def open_study(
    game: Game | Evaluator, time_limit: float | None, progress: Listener | bool | None
) -> Iterator[Study]:
    """A study for a public function, which warns of whatever it had to leave out."""
    with ExitStack() as stack:
        evaluator = game if isinstance(game, Evaluator) else stack.enter_context(Evaluator(game))
        study = Study(evaluator, time_limit, stack.enter_context(study_listener(progress)))
        yield study
    for note in study.notes:
        warnings.warn(note, HsesWarning, stacklevel=4)


def numbers(values: Any, place: str) -> list[float]:
    """The distinct values to sweep, in rising order."""
    try:
        found = [] if isinstance(values, str) else sorted({float(value) for value in values})
    except (TypeError, ValueError):
        found = []
    if not found or not all(map(math.isfinite, found)):
        raise InputError(f"{place}: give a list of one or more finite numbers (got {values!r:.60})")
    return found
