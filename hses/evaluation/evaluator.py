"""The one way in which every strategy, study and command plays the game."""

from __future__ import annotations

import itertools
import json
import math
import time
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from numbers import Real
from typing import TYPE_CHECKING, Annotated, Any, Self

import numpy as np
from pydantic import Field

from hses.arrays import Array
from hses.backends import SolverName
from hses.backends.base import Usage
from hses.declared import Arguments, Count
from hses.errors import InputError, require_known
from hses.evaluation.alternatives import with_alternatives
from hses.evaluation.dispatch.work import DEFAULT_WORK
from hses.evaluation.dispatch.workers import Supervisor, Workers, default_workers
from hses.evaluation.followers import Followers
from hses.evaluation.run import Run
from hses.evaluation.sizing import Plan
from hses.evaluation.stages import Stages
from hses.game import Game, Prices, price_vector
from hses.game.tariffs import allowed_ranges, nearest_allowed, price_products
from hses.model.station import yearly_products
from hses.results.outcome import Outcome, OwnStorage
from hses.results.score import Score
from hses.results.trace import Step

if TYPE_CHECKING:
    from distributed import Client

Sizes = Mapping[str, float] | Sequence[float] | Array
"""MWh for each product: by name, or in the order of `Game.products`."""
Leases = Mapping[str, Mapping[str, float]]
"""For each station's name, the MWh of each product that is leased by the year."""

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
        self._settings = _Settings(solver=solver, workers=workers, milp_work=milp_work)
        self._client = client
        self._open(game, Supervisor())

    def _open(self, game: Game, supervisor: Supervisor) -> None:
        settings = self._settings
        count = settings.workers or default_workers()
        if self._client is None:
            pool = Workers(game, settings.solver, count, supervisor)
        else:
            from hses.evaluation.dispatch.cluster import ClusterWorkers

            pool = ClusterWorkers(game, settings.solver, count, supervisor, self._client)
        work = DEFAULT_WORK if settings.milp_work is None else settings.milp_work
        self._stages, self._supervisor = Stages(pool, settings.solver, work), supervisor
        self._run: Run | None = None

    def for_game(self, game: Game) -> Evaluator:
        """An evaluator of a changed game, with the same settings. Close it when done.

        It stops at this one's time limit, and its solves count towards this one's search.

        Args:
            game: The changed game.
        """
        other = Evaluator.__new__(Evaluator)
        other._settings, other._client = self._settings, self._client
        other._open(game, self._supervisor)
        return other

    @property
    def game(self) -> Game:
        """The game."""
        return self._stages.game

    @property
    def solver(self) -> str:
        """The solver's name."""
        return self._settings.solver

    @property
    def price_ranges(self) -> Array:
        """A row for each of `Game.price_names`: the lowest and the highest that may be posted."""
        return np.array(allowed_ranges(self.game))

    @property
    def seconds_left(self) -> float:
        """Until the time limit of the current search; infinite without one."""
        if self._supervisor.cancel.is_set():
            return 0.0
        deadline = min(
            self._supervisor.deadline, math.inf if self._run is None else self._run.deadline
        )
        return max(deadline - time.monotonic(), 0.0)

    @property
    def evaluations_left(self) -> float:
        """In the budget of the current search; infinite without one."""
        run = self._run
        return math.inf if run is None or run.budget is None else run.budget - len(run.steps)

    @property
    def best(self) -> Score | None:
        """The best allowed score of the current search."""
        return None if self._run is None else self._run.best

    @property
    def steps(self) -> tuple[Step, ...]:
        """The evaluations of the current search: `seconds`, `prices`, `objective`, `feasible`."""
        return () if self._run is None else tuple(self._run.steps)

    @property
    def usage(self) -> Usage:
        """The `solves` so far, and their `seconds` in the solver."""
        return replace(self._supervisor.usage)

    @property
    def followers(self) -> Followers:
        """The stations' distinct problems. This is internal, and new code should not use it."""
        return self._stages.followers

    @property
    def profits_without_storage(self) -> Array:
        """Each station's profit a year if it cannot lease."""
        return self._stages.profits_without_storage

    @property
    def cash_without_leasing(self) -> float:
        """The operator's cash profit a year if nobody leases."""
        return self._stages.without_leasing()[0]

    @property
    def required_profits(self) -> Array:
        """The least net profit a year that allowed prices leave each station, or -inf."""
        return self._stages.required_profits(self._stages.work)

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
        if self._run is not None and built_mwh is None and leased_mwh is None:
            prices = self.score(prices, milp_work=milp_work).prices
        sizes = None if built_mwh is None else self._sizes(built_mwh)
        point, held = price_vector(self.game, prices), self._leases(leased_mwh, sizes)
        outcome = self._stages.outcome(point, self._work(milp_work), sizes, held)
        return completed(self, outcome, milp_work)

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
        ends the search from here.

        Args:
            prices: Tariffs, each by name or in order.
            milp_work: In place of the evaluator's own.
        """
        points = [price_vector(self.game, row) for row in prices]
        stages, run, work = self._stages, self._run, self._work(milp_work)
        stages.workers.require_open()
        if run is not None:
            points = list(map(self._allowed, points))
        slow = stages.followers.has_binaries.any()
        size = 1 if slow else min(max(_BATCH_SOLVES // stages.followers.station_days, 1), _BATCH)
        scores: list[Score] = []
        while len(scores) < len(points):
            count = size if run is None else run.admit(size)
            for score in stages.scores(points[len(scores) : len(scores) + count], work):
                scores.append(score)
                if run is not None:
                    run.add(score, may_lead=work == stages.work or not score.regret)
                    self._supervisor.search_deadline = run.solver_deadline
        return scores

    def wanted_leases(self, prices: Prices) -> Array:
        """The MWh that each station leases, by scenario, station and window. Nothing is built.

        Args:
            prices: A tariff, by name or in order.
        """
        point = np.array([price_vector(self.game, prices)])
        [responses] = self.followers.play(point, self._stages.work)
        return self.followers.leases_mwh(responses.leases)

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
        return self._stages.sizing.plan(self._sizes(cover_mwh), self._work(milp_work))

    def operator_ceiling(self, cover_mwh: Sizes, tolerance: float = 0.0) -> float:
        """A quick upper bound on `operator_value`: no binaries, and about `tolerance` to spare.

        Args:
            cover_mwh: The least MWh of each product, by name or in order.
            tolerance: Money a year by which the bound may be loose.
        """
        return self._stages.sizing.ceiling(self._sizes(cover_mwh), tolerance)

    def own_storage(self, station: str | None, built_mwh: Sizes | None = None) -> OwnStorage:
        """The accounts of batteries that nobody leases.

        Args:
            station: Their owner, who trades its output with them and pays `own_battery_markup`.
                None is a merchant without any output.
            built_mwh: Their sizes. By default, the best.
        """
        names = [plant.name for plant in self.game.stations]
        owner = None if station is None else require_known("station", station, names)
        sizes = None if built_mwh is None else self._sizes(built_mwh)
        return self._stages.own_storage(owner, sizes)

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
            self._supervisor.record(usage)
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
        """Within the block, solves end after so many seconds, as they do at a search's limit.

        Args:
            seconds: From now. An earlier limit still holds.
        """
        if not isinstance(seconds, Real) or math.isnan(seconds):
            raise InputError(f"seconds must be a number (got {seconds!r:.60})")
        deadline = min(self._supervisor.block_deadline, time.monotonic() + seconds)
        with self._supervisor.setting(block_deadline=deadline):
            yield

    def close(self) -> None:
        """Stop the threads now. Garbage collection does the same, later."""
        self._stages.workers.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self.close()

    def _work(self, milp_work: float | None) -> float:
        if milp_work is not None:
            _Settings(milp_work=milp_work)
        return self._stages.work if milp_work is None else milp_work

    def _sizes(self, mwh: Sizes) -> Array:
        names = [product.name for product in self.game.products]
        given = [mwh.get(name) for name in names] if isinstance(mwh, Mapping) else mwh
        if (
            not hasattr(mwh, "__len__")
            or len(mwh) != len(names)
            or not all(isinstance(size, Real) and 0 <= float(size) < math.inf for size in given)
        ):
            raise InputError(f"sizes: give MWh of 0 or more for each of {names} (got {mwh!r:.60})")
        return np.array(given, float)

    def _leases(self, leases: Leases | None, built_mwh: Array | None) -> Array | None:
        """By station and product, with NaN for a lease by the window. None if nothing is held."""
        game, yearly = self.game, yearly_products(self.game)
        if leases is None or not yearly.any():
            return None
        held = np.full((len(game.stations), len(game.products)), np.nan)
        for s, k in itertools.product(range(len(held)), np.flatnonzero(yearly).tolist()):
            station, product = game.stations[s], game.products[k]
            own = leases.get(station.name) if isinstance(leases, Mapping) else None
            mwh = own.get(product.name) if isinstance(own, Mapping) else None
            most = game.lease_limit_mwh(station, product)
            most = most if built_mwh is None else min(most, built_mwh[k])
            if (
                not isinstance(mwh, Real)
                or not 0 <= float(mwh) <= most + 1e-9 * station.capacity_mw
            ):
                raise InputError(
                    f"leased_mwh: station {station.name!r} needs a lease of {product.name!r} "
                    f"from 0 to {most:g} MWh (got {mwh!r:.60})"
                )
            held[s, k] = min(float(mwh), most)
        return held

    def _allowed(self, point: tuple[float, ...]) -> tuple[float, ...]:
        """Refuse a search's price outside the range; pull in one that round-off put there."""
        for price, product in zip(point, price_products(self.game), strict=True):
            low, high = product.price_range
            if not math.isclose(price, min(max(price, low), high), abs_tol=1e-12 * (high or 1)):
                raise InputError(f"the strategy tried prices {point}, outside their price_range")
        return nearest_allowed(self.game, point)


@contextmanager
def searching(evaluator: Evaluator, run: Run) -> Iterator[None]:
    """Within the block, the evaluator obeys the run's limits and records its scores there."""
    if evaluator._run is not None:
        raise InputError("this evaluator is already in a search; use one search at a time")
    evaluator._run = run
    try:
        with evaluator._supervisor.setting(search_deadline=run.solver_deadline):
            yield
    finally:
        evaluator._run = None


def completed(evaluator: Evaluator, outcome: Outcome, milp_work: float | None = None) -> Outcome:
    """An outcome of the evaluator's game, with what its stations could have had instead."""
    stages, work = evaluator._stages, evaluator._work(milp_work)
    return with_alternatives(outcome, stages, work, lambda game: evaluator.for_game(game)._stages)


def stages_of(evaluator: Evaluator) -> Stages:
    """For the package's own routes, which need answers without a checked outcome."""
    return evaluator._stages


def supervisor_of(evaluator: Evaluator) -> Supervisor:
    """For `solve`, which sets the limits that the evaluator obeys."""
    return evaluator._supervisor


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
