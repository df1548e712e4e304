"""The one way in which every strategy, study and command plays the game."""

from __future__ import annotations

import json
import math
from collections.abc import Hashable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from numbers import Real
from typing import TYPE_CHECKING, Annotated, Any, Self

import numpy as np
from numpy.typing import ArrayLike
from pydantic import Field

from hses.arrays import Array
from hses.backends import SolverName
from hses.backends.base import Usage
from hses.declared import Arguments, Count
from hses.errors import InputError, require_known
from hses.evaluation.alternatives import with_alternatives
from hses.evaluation.arguments import (
    Leases,
    Sizes,
    buildable,
    held_leases,
    inflow_array,
    size_vector,
)
from hses.evaluation.clock import Clock, Limit
from hses.evaluation.dispatch.work import DEFAULT_WORK
from hses.evaluation.dispatch.workers import Workers, default_workers
from hses.evaluation.followers import Followers
from hses.evaluation.records import operator_cut, records
from hses.evaluation.run import Run
from hses.evaluation.sizing import Plan
from hses.evaluation.stages import Stages
from hses.game import Game, Prices, price_vector
from hses.game.tariffs import allowed_ranges, nearest_allowed, price_products
from hses.results.outcome import Outcome, OwnStorage
from hses.results.response import OperatorCut, Response
from hses.results.score import Score
from hses.results.trace import Step

if TYPE_CHECKING:
    from distributed import Client

_BATCH = 32
_BATCH_SOLVES = 2_000  # a limit loses the batch that it interrupts, so batches stay short


class _Settings(Arguments):
    solver: SolverName = "highs"
    workers: Annotated[Count, Field(le=256)] | None = None
    milp_work: Annotated[float, Field(ge=0)] | None = None


class Evaluator:
    """A game, compiled once and re-solved warm.

    It keeps every score, so hand one evaluator to several searches in turn. During a search it
    also enforces the limits and keeps the trace. Use it from one thread at a time.

    Args:
        game: The game.
        solver: ``"highs"`` or ``"gurobi"``.
        workers: Threads. By default one a core, up to 8.
        client: A Dask client, which moves the solves to its cluster.
        milp_work: The LPs that an evaluation may spend on branch and bound, for days with
            binaries. 0 keeps the first dive, and ``math.inf`` asks for zero regret at any cost
            in time. By default 12,000.

    Raises:
        InputError: An argument is wrong, or an extension cannot be built.

    Example:
        >>> with hses.Evaluator(hses.load_case("micro")) as evaluator:
        ...     [round(score.objective) for score in evaluator.scores([(0.5, 0.3), (1.1, 0.8)])]
        [-313150, 99105]
    """

    def __init__(
        self,
        game: Game,
        *,
        solver: SolverName = "highs",
        workers: int | None = None,
        client: Client | None = None,
        milp_work: float | None = None,
    ) -> None:
        count = _Settings(solver=solver, workers=workers, milp_work=milp_work).workers
        count, clock = count or default_workers(), Clock()
        if client is None:
            pool = Workers(game, solver, count, clock)
        else:
            from hses.evaluation.dispatch.cluster import ClusterWorkers

            pool = ClusterWorkers(game, solver, count, clock, client)
        # `solve` and the studies work through these two, which may change between releases.
        self.stages = Stages(pool, DEFAULT_WORK if milp_work is None else milp_work)
        self.clock = clock

    def for_game(self, game: Game) -> Evaluator:
        """An evaluator of a changed game, with the same settings. Close it when done.

        It stops at this one's time limit, and its evaluations count in this one's search.

        Args:
            game: The changed game.
        """
        other = Evaluator.__new__(Evaluator)
        other.stages, other.clock = self.stages.for_game(game), self.clock
        return other

    @property
    def game(self) -> Game:
        """The game."""
        return self.stages.game

    @property
    def solver(self) -> str:
        """The solver's name."""
        return self.stages.workers.solver

    @property
    def price_ranges(self) -> Array:
        """A row for each of `Game.price_names`: the lowest and the highest that may be posted."""
        return np.array(allowed_ranges(self.game))

    @property
    def seconds_left(self) -> float:
        """Until the time limit of the current search; infinite without one."""
        return self.clock.seconds_left

    @property
    def evaluations_left(self) -> float:
        """In the budget of the current search; infinite without one. It is 0 once the search has
        asked for 1,000 known tariffs in a row."""
        return min((run.evaluations_left for run in self.clock.runs), default=math.inf)

    @property
    def best(self) -> Score | None:
        """The best allowed score of the current search."""
        return None if self._run is None else self._run.best

    @property
    def steps(self) -> tuple[Step, ...]:
        """The evaluations of the current search: `seconds`, `prices`, `objective`, `feasible`."""
        return () if self._run is None else tuple(self._run.steps.values())

    @property
    def usage(self) -> Usage:
        """The `solves` so far, and their `seconds` in the solver."""
        return replace(self.clock.usage)

    @property
    def followers(self) -> Followers:
        """The stations' distinct problems, in model units. `respond` is easier to use."""
        return self.stages.followers

    @property
    def profits_without_storage(self) -> Array:
        """Each station's profit a year if it cannot lease."""
        return self.stages.profits_without_storage

    @property
    def cash_without_leasing(self) -> float:
        """The operator's cash profit a year if nobody leases."""
        return self.stages.without_leasing()[0]

    @property
    def required_profits(self) -> Array:
        """The least net profit a year that allowed prices leave each station, or -inf."""
        return self.stages.required_profits(self.stages.work)

    def evaluate(
        self,
        prices: Prices,
        *,
        built_mwh: Sizes | None = None,
        leased_mwh: Leases | None = None,
        milp_work: float | None = None,
    ) -> Outcome:
        """The full, checked outcome, with its tables. A search should use `score`.

        Args:
            prices: A tariff, by name or in order. Any price is taken.
            built_mwh: Hold the batteries at these sizes. No lease may then exceed them.
            leased_mwh: Hold the yearly leases at these sizes, by station and product.
            milp_work: In place of the evaluator's own.
        """
        game, work = self.game, self._work(milp_work)
        sizes = None if built_mwh is None else buildable(game, built_mwh, exactly=True)
        point, held = price_vector(game, prices), held_leases(game, leased_mwh, sizes)
        if sizes is not None or held is not None:
            self._pay(point, work, *(part.tobytes() for part in (sizes, held) if part is not None))
        elif self.clock.runs:
            point = tuple(self.score(point, milp_work=milp_work).prices.values())
        return with_alternatives(self.stages.outcome(point, work, sizes, held), self.stages, work)

    def score(self, prices: Prices, *, milp_work: float | None = None) -> Score:
        """One evaluation, without schedules. See `scores`.

        Args:
            prices: A tariff, by name or in order.
            milp_work: In place of the evaluator's own.
        """
        return self.scores([prices], milp_work=milp_work)[0]

    def scores(self, prices: Iterable[Prices], *, milp_work: float | None = None) -> list[Score]:
        """Several evaluations, which is faster than one at a time.

        In a search, prices must lie in their ranges and move to the nearest tick, and a limit
        ends the search from here. Each distinct tariff counts once against the budget.

        Args:
            prices: Tariffs, each by name or in order.
            milp_work: In place of the evaluator's own.
        """
        game, stages, runs, work = self.game, self.stages, self.clock.runs, self._work(milp_work)
        points = [price_vector(game, row) for row in prices]
        stages.workers.require_open()
        if self._run is not None:
            points = list(map(self._allowed, points))
        asked = {run: [(self._change(run), point, work) for point in points] for run in runs}
        for run, questions in asked.items():
            run.count_repeats(questions)
        size = min(max(_BATCH_SOLVES // stages.followers.station_days, 1), _BATCH)
        size = 1 if stages.followers.has_binaries.any() else size
        scores: list[Score] = []
        while (done := len(scores)) < len(points):
            batches = {run: questions[done : done + size] for run, questions in asked.items()}
            counts = (
                run.admit(own, may_answer=not self._change(run)) for run, own in batches.items()
            )
            found = stages.scores(points[done : done + min(counts, default=size)], work)
            for run, batch in batches.items():
                for question, score in zip(batch, found, strict=False):
                    run.paid.add(question)
                    change, point, _ = question
                    is_posted = run.evaluator is self or point == nearest_allowed(game, point)
                    if is_posted and not change and question not in run.steps:
                        run.add(question, score, may_lead=work == stages.work or not score.regret)
            scores += found
        return scores

    def respond(self, prices: Prices, *, milp_work: float | None = None) -> list[Response]:
        """What every station answers, for a method that uses the structure of the game.

        In a search it is one evaluation, as `score` is, and the score of the same tariff is free.

        Args:
            prices: A tariff, by name or in order.
            milp_work: In place of the evaluator's own.

        Returns:
            Station after station, a record for each scenario, or one for all scenarios where a
            lease runs for the year.
        """
        if self.clock.runs:
            prices = self.score(prices, milp_work=milp_work).prices
        return records(self.stages, price_vector(self.game, prices), self._work(milp_work))

    def wanted_leases(self, prices: Prices) -> Array:
        """The MWh that each station leases, by scenario, station and window. Nothing is built.

        Args:
            prices: A tariff, by name or in order.
        """
        point = price_vector(self.game, prices)
        self._pay(point, self.stages.work)
        [responses] = self.followers.play(np.array([point]), self.stages.work)
        return self.followers.leases_mwh(responses.leases)

    def operator_cut(self, cover_mwh: Sizes, inflow_mw: ArrayLike | None = None) -> OperatorCut:
        """The operator's value V for the least sizes that it must build, with its slopes.

        Its solves count against a search's time limit, but are no evaluation.

        Args:
            cover_mwh: The least MWh of each product, by name or in order. `min_build_mwh` is not
                added.
            inflow_mw: The sum of the stations' `Response.inflow_mw`, where they have one. Without
                it the operator pools their output, as in `operator_value`.
        """
        game, sizes = self.game, buildable(self.game, cover_mwh)
        if inflow_mw is None and not self.stages.formulation.settlement.pools_output:
            raise InputError("under delivery, operator_cut needs the inflow_mw of the responses")
        inflow = None if inflow_mw is None else inflow_array(game, inflow_mw)
        return operator_cut(self.stages, sizes, inflow)

    def operator_value(self, cover_mwh: Sizes, *, milp_work: float | None = None) -> Plan:
        """The operator's best batteries for the pooled output, of at least these sizes.

        Where lease prices can change curtailment, the operator chooses the output itself, so
        that the plan's `bound` holds at all prices.

        Args:
            cover_mwh: The least MWh of each product, by name or in order.
            milp_work: In place of the evaluator's own.

        Returns:
            `built_mwh`; its `value` V, the income from trading less investment and O&M; and a
            `bound` on V.
        """
        return self.stages.sizing.plan(buildable(self.game, cover_mwh), self._work(milp_work))

    def operator_ceiling(self, cover_mwh: Sizes, tolerance: float = 0.0) -> float:
        """A quick upper bound on `operator_value`: no binaries, and about `tolerance` to spare.

        Args:
            cover_mwh: The least MWh of each product, by name or in order.
            tolerance: Money a year by which the bound may be loose.
        """
        return self.stages.sizing.ceiling(buildable(self.game, cover_mwh), tolerance)

    def own_storage(self, station: str | None, built_mwh: Sizes | None = None) -> OwnStorage:
        """The accounts of batteries that nobody leases.

        Args:
            station: Their owner, who trades its output with them and pays `own_battery_markup`.
                None is a merchant without any output.
            built_mwh: Their sizes. By default, the best.
        """
        names = [plant.name for plant in self.game.stations]
        owner = None if station is None else require_known("station", station, names)
        sizes = None if built_mwh is None else size_vector(self.game, built_mwh)
        return self.stages.own_storage(owner, sizes)

    def report(
        self,
        *,
        planned: int | None = None,
        bound: float | None = None,
        tolerance: float | None = None,
        note: str | None = None,
        details: Mapping[str, Any] | None = None,
        native: Any = None,
        usage: Usage | None = None,
    ) -> None:
        """Tell the current search's result what the evaluator cannot see.

        Args:
            planned: How many evaluations there will be, for the progress bar.
            bound: No allowed price earns more. Report only a proved one.
            tolerance: How near the bound must be to the best objective to prove it optimal.
            note: A sentence for the reader.
            details: JSON data.
            native: An object, which is never saved.
            usage: The `usage` of solves that were done elsewhere, as in another process.
        """
        if usage is not None:
            self.stages.workers.record(usage)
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

    @contextmanager
    def limited(self, seconds: float) -> Iterator[None]:
        """Within the block, solves end after so many seconds.

        In a search that ends the search. Elsewhere it raises `TimeLimitError`.

        Args:
            seconds: From now. An earlier limit still holds.
        """
        if not isinstance(seconds, Real) or math.isnan(seconds):
            raise InputError(f"seconds must be a number (got {seconds!r:.60})")
        with self.clock.within(Limit(float(seconds))):
            yield

    def close(self) -> None:
        """Stop the threads now. Garbage collection does the same, later."""
        self.stages.workers.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self.close()

    def _work(self, milp_work: float | None) -> float:
        if milp_work is not None:
            _Settings(milp_work=milp_work)
        return self.stages.work if milp_work is None else milp_work

    @property
    def _run(self) -> Run | None:
        return next((run for run in self.clock.runs if run.evaluator is self), None)

    def _change(self, run: Run) -> str:
        """What tells this game from the one that a run searches; nothing if they are the same."""
        same = run.evaluator is self or run.evaluator.stages.fingerprint == self.stages.fingerprint
        return "" if same else self.stages.fingerprint

    def _pay(self, *question: Hashable) -> None:
        """Charge the searches for an evaluation that gives no score."""
        for run in self.clock.runs:
            questions = [(self._change(run), *question)]
            run.count_repeats(questions)
            run.admit(questions, may_answer=False)
            run.paid.update(questions)

    def _allowed(self, point: tuple[float, ...]) -> tuple[float, ...]:
        """Refuse a search's price outside the range; pull in one that round-off put there."""
        for price, product in zip(point, price_products(self.game), strict=True):
            low, high = product.price_range
            if not math.isclose(price, min(max(price, low), high), abs_tol=1e-12 * (high or 1)):
                raise InputError(f"the strategy tried prices {point}, outside their price_range")
        return nearest_allowed(self.game, point)


def evaluate(
    game: Game,
    prices: Prices,
    *,
    solver: SolverName = "highs",
    workers: int | None = None,
    client: Client | None = None,
    milp_work: float | None = None,
) -> Outcome:
    """What every player does and earns at these prices. For many prices, keep an `Evaluator`.

    Args:
        game: The game.
        prices: A tariff, by name or in order. Any price is taken, on a tick or not.
        solver: As for `Evaluator`.
        workers: As for `Evaluator`.
        client: As for `Evaluator`.
        milp_work: As for `Evaluator`.

    Returns:
        The checked outcome.

    Raises:
        InputError: An argument is wrong, or an extension is nonlinear, infeasible or unbounded.
        CheckError: The answer failed the independent check.

    Example:
        >>> outcome = hses.evaluate(hses.load_case("micro"), {"daily": 1.1, "hourly": 0.8})
        >>> round(outcome.objective), round(outcome.operator.cash_profit)
        (99105, -280416)
    """
    settings: dict[str, Any] = {"workers": workers, "client": client, "milp_work": milp_work}
    with Evaluator(game, solver=solver, **settings) as evaluator:
        return evaluator.evaluate(prices)
