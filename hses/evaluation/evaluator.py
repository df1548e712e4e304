"""The one way in which every strategy, study and command plays the game."""

from __future__ import annotations

import json
import math
import time
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from functools import partial
from typing import TYPE_CHECKING, Annotated, Any, Self

import numpy as np
from pydantic import Field

from hses.arrays import Array
from hses.backends import SolverName
from hses.declared import Arguments, Count
from hses.errors import InputError
from hses.evaluation.dispatch.workers import Workers, default_workers
from hses.evaluation.run import Run
from hses.evaluation.stages import Stages
from hses.game import Game, Prices, price_vector
from hses.results.outcome import Outcome
from hses.results.score import Score

if TYPE_CHECKING:
    from distributed import Client

FIRST_ANSWER_GRACE = 10.0
"""Seconds that the first evaluation may run past a time limit, so that there is an answer."""
_BATCH = 32
_BATCH_SOLVES = 2_000  # a limit loses the batch that it interrupts, so batches stay short


class _Settings(Arguments):
    solver: SolverName
    workers: Annotated[Count, Field(le=256)] | None


class Evaluator:
    """A game, compiled once and re-solved warm.

    It keeps every score, so hand one evaluator to several searches in turn. During a search it
    also enforces the limits and keeps the trace. Use it from one thread at a time.
    """

    def __init__(
        self,
        game: Game,
        *,
        solver: SolverName = "highs",
        workers: int | None = None,
        client: Client | None = None,
    ) -> None:
        """`workers` is the number of threads. A Dask `client` moves the solves to its cluster."""
        if not isinstance(game, Game):
            raise InputError(f"expected a Game, not {game!r:.60}; hses.load_case reads one")
        count = _Settings(solver=solver, workers=workers).workers or default_workers()
        if client is None:
            pool = Workers(game, solver, count)
        else:
            from hses.evaluation.dispatch.cluster import ClusterWorkers

            pool = ClusterWorkers(game, solver, count, client)
        self._stages = Stages(game, pool, solver)
        self._run: Run | None = None
        self._sibling = partial(Evaluator, solver=solver, workers=count, client=client)
        """Makes an evaluator of another game, with the same solver, threads and cluster."""

    @property
    def game(self) -> Game:
        return self._stages.game

    @property
    def solver(self) -> str:
        return self._stages.solver

    @property
    def price_ranges(self) -> Array:
        """One row of low and high for each product."""
        return np.array([product.price_range for product in self.game.products])

    @property
    def seconds_left(self) -> float:
        """Until the time limit of the current search; infinite without one."""
        return math.inf if self._run is None else max(self._run.deadline - time.monotonic(), 0.0)

    def evaluate(self, prices: Prices) -> Outcome:
        """The full, checked outcome, with its tables. A search should use `score`."""
        if self._run is not None:
            self.score(prices)
        return self._stages.outcome(price_vector(self.game, prices))

    def score(self, prices: Prices) -> Score:
        """One evaluation. In a search, it ends the search once a limit is reached."""
        return self.scores([prices])[0]

    def scores(self, prices: Iterable[Prices]) -> list[Score]:
        """Several evaluations, which is faster than one at a time."""
        points = [price_vector(self.game, row) for row in prices]
        stages, run = self._stages, self._run
        if run is not None:
            self._check_ranges(points)
        followers = stages.followers
        size = 1 if followers.has_binaries else min(max(_BATCH_SOLVES // len(followers), 1), _BATCH)
        scores: list[Score] = []
        while len(scores) < len(points):
            count = size if run is None else run.admit(size)
            for score in stages.scores(points[len(scores) : len(scores) + count]):
                scores.append(score)
                if run is not None:
                    run.add(score)
            self._set_deadline()
        return scores

    def report(
        self,
        *,
        planned: int | None = None,
        bound: float | None = None,
        tolerance: float | None = None,
        note: str | None = None,
        details: Mapping[str, Any] | None = None,
        native: Any = None,
    ) -> None:
        """Tell the current search's result what the evaluator cannot see.

        planned: how many evaluations there will be, for the progress bar.
        bound: no price in the whole range earns more. Report only a proved one.
        tolerance: how near the bound must be to the best objective to prove it optimal.
        note: a sentence for the reader. details: JSON data. native: an object, never saved.
        """
        run = self._run
        if run is None:
            return
        run.planned = run.planned if planned is None else planned
        run.tolerance = run.tolerance if tolerance is None else tolerance
        run.native = run.native if native is None else native
        if bound is not None and bound < math.inf:
            run.add_bound(float(bound))
        if note is not None:
            run.notes.append(note)
        try:
            run.details.update(json.loads(json.dumps(dict(details or {}), allow_nan=False)))
        except (TypeError, ValueError) as error:
            raise InputError(f"a strategy's details must be JSON data: {error}") from None
        run.notify()

    def close(self) -> None:
        """Stop the threads now. Garbage collection does the same, later."""
        self._stages.workers.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self.close()

    @contextmanager
    def _searching(self, run: Run) -> Iterator[None]:
        if self._run is not None:
            raise InputError("this evaluator is already in a search; use one search at a time")
        self._run = run
        try:
            self._set_deadline()
            yield
        finally:
            self._run = None
            self._set_deadline()

    @contextmanager
    def _grace(self) -> Iterator[None]:
        """Let work that every result needs run past the time limit, as the first evaluation may."""
        if self._run is not None:
            self._stages.workers.deadline = self._run.deadline + FIRST_ANSWER_GRACE
        try:
            yield
        finally:
            self._set_deadline()

    def _set_deadline(self) -> None:
        run = self._run
        self._stages.workers.deadline = (
            math.inf if run is None else run.deadline + (0 if run.best else FIRST_ANSWER_GRACE)
        )

    def _check_ranges(self, points: list[tuple[float, ...]]) -> None:
        """Refuse a search's price outside the range; pull in one that round-off put there."""
        low, high = self.price_ranges.T
        for i, point in enumerate(points):
            inside = np.clip(point, low, high)
            if not np.allclose(point, inside, rtol=1e-12, atol=1e-12):
                raise InputError(f"the strategy tried prices {point}, outside their price_range")
            points[i] = tuple(inside.tolist())


def evaluate(
    game: Game,
    prices: Prices,
    *,
    solver: SolverName = "highs",
    workers: int | None = None,
    client: Client | None = None,
) -> Outcome:
    """What every player does and earns at these prices. For many prices, keep an `Evaluator`."""
    with Evaluator(game, solver=solver, workers=workers, client=client) as evaluator:
        return evaluator.evaluate(prices)
