"""Run a strategy under limits, and turn what it found into a checked result."""

from __future__ import annotations

import dataclasses
import logging
import math
import threading
from collections.abc import Callable
from contextlib import ExitStack, suppress
from typing import TYPE_CHECKING, get_args

from pydantic import InstanceOf

from hses.backends import SolverName
from hses.backends.base import Halted
from hses.declared import Arguments, Count, FrozenDict, Positive
from hses.errors import (
    CancelledError,
    CheckError,
    HsesError,
    InputError,
    SolverError,
    TimeLimitError,
)
from hses.evaluation.clock import STOPS, Limit
from hses.evaluation.dispatch.workers import FALLBACK_NOTE
from hses.evaluation.evaluator import Evaluator
from hses.evaluation.run import MOST_REPEATS, NoMoreEvaluations, Run
from hses.game import Game
from hses.model.operator import turnover
from hses.progress import shown_on, study_listener
from hses.results.binding import range_edges
from hses.results.outcome import Outcome
from hses.results.result import Headroom, Result, SafeTariff
from hses.results.score import Score
from hses.results.trace import Progress, StoppedBy
from hses.search import allowed
from hses.search.decimals import lowest_of_ties, safe_tariff, shorten
from hses.search.headroom import headroom
from hses.search.named import Automatic, require_strategy, strategy_name, strategy_settings
from hses.strategies.base import Ending, Strategy
from hses.strategies.exact import out_of_reach

if TYPE_CHECKING:
    from distributed import Client

DEFAULT_TIME_LIMIT = 600.0
"""Seconds, for a search with neither a strategy nor a limit."""
FIRST_ANSWER_GRACE = 300.0
"""Seconds that the first evaluation may run past a time limit, so that there is an answer."""
_FINISHING_SECONDS = 2.0
_HARD_SLACK = 0.4  # seconds; building a model between two solves cannot be interrupted
_CHECK_RESERVE = 1.5  # times as long as the first check took
_SAME_ANSWER = 1e-6  # shortening unproved prices may move the objective by this share
_MOST_LOSS = 1e-4  # and shortening proved ones may cost this share, if the gap leaves room

_log = logging.getLogger(__name__)


class _Limits(Arguments):
    time_limit: Positive | None
    budget: Count | None
    cancel: InstanceOf[threading.Event] | None
    hard_limit: bool


def solve(
    game: Game | Evaluator,
    strategy: Strategy | None = None,
    *,
    time_limit: float | None = None,
    budget: int | None = None,
    solver: SolverName | None = None,
    workers: int | None = None,
    client: Client | None = None,
    milp_work: float | None = None,
    progress: Callable[[Progress], None] | bool | None = None,
    cancel: threading.Event | None = None,
    hard_limit: bool = False,
) -> Result:
    """Find the operator's best prices. Without a strategy, prove them wherever that is in reach.

    A limit, `cancel` or Ctrl-C ends the search and keeps the best prices so far. Their final
    check follows.

    Args:
        game: A game, or an `Evaluator` to share between searches.
        strategy: The method. By default `Exact` where a proof is expected, and elsewhere
            `ColumnGeneration`. The search then ends by itself, after ten minutes at most if there
            is no other limit.
        time_limit: Seconds of search.
        budget: The most evaluations. A tariff that comes again is free.
        solver: As for `Evaluator`.
        workers: As for `Evaluator`.
        client: As for `Evaluator`.
        milp_work: As for `Evaluator`.
        progress: True draws a bar. A function is called with a `Progress`.
        cancel: Set this event, from any thread, to end the search.
        hard_limit: Make `time_limit` hold for the whole call, to within a second. One evaluation
            then measures how long the final check takes, and the search leaves time for it.

    Returns:
        The best prices, their checked outcome, and what is proved about them.

    Raises:
        InputError: An argument is wrong, or the strategy does not apply.
        InfeasibleError: No price meets `min_station_gain`, `own_battery_markup` and
            `max_overbooking`.
        TimeLimitError: The time ran out before there was a checked answer.
        CancelledError: `cancel` came before the first allowed price.
        SolverError: A solver failed, or the search ended without an allowed price.

    Example:
        >>> result = hses.solve(hses.load_case("micro"))
        >>> result.status, round(result.objective, -2)
        ('optimal', 102100.0)
    """
    limits = _Limits(time_limit=time_limit, budget=budget, cancel=cancel, hard_limit=hard_limit)
    if hard_limit and time_limit is None:
        raise InputError("hard_limit needs a time_limit")
    limit = Limit(limits.time_limit or math.inf, grace=0 if hard_limit else FIRST_ANSWER_GRACE)
    with ExitStack() as stack:
        listener = stack.enter_context(study_listener(progress))
        if listener and progress is True:
            listener = shown_on(listener)
        chosen = Automatic() if strategy is None else require_strategy(strategy)
        if not isinstance(game, Evaluator):
            game = Evaluator(
                game, solver=solver or "highs", workers=workers, client=client, milp_work=milp_work
            )
            stack.enter_context(game)
        elif (solver, workers, client, milp_work) != (None, None, None, None):
            raise InputError(
                "solver, workers, client and milp_work belong to the Evaluator; set them there"
            )
        clock = game.clock
        if any(run.evaluator is game for run in clock.runs):
            raise InputError("this evaluator is already in a search; use one search at a time")
        if isinstance(chosen, Automatic):
            chosen = chosen.choice(game.game)
            if time_limit is None and budget is None:
                limit.seconds = DEFAULT_TIME_LIMIT
        own_limit = time_limit is None and clock.seconds_left == math.inf
        # Inside another search, or `Evaluator.limited`, the outer limits become this one's own.
        limit.seconds = min(limit.seconds, limit.elapsed + clock.seconds_left)
        limit.cancels = clock.cancels + (() if cancel is None else (cancel,))
        hard = [outer for outer in clock.limits if outer.is_hard]
        if hard_limit:
            hard.append(Limit(limit.seconds + _HARD_SLACK, is_hard=True, started=limit.started))
        run = Run(game, limit, limits.budget or math.inf, listener)
        with clock.setting(limits=tuple(hard), heartbeat=run.notify):
            return _solve(game, chosen, run, own_limit=own_limit, is_hard=hard_limit)


def _solve(
    evaluator: Evaluator, strategy: Strategy, run: Run, *, own_limit: bool, is_hard: bool
) -> Result:
    game, clock, before = evaluator.game, evaluator.clock, evaluator.usage
    _log.info("solving %r with %s", game.name, strategy_name(strategy))
    spare: list[Outcome] = []
    with clock.within(run.limit), clock.setting(runs=(*clock.runs, run)):
        stopped_by = _search(evaluator, strategy, run, spare if is_hard else None)
    if run.best is None and stopped_by == "budget" and clock.runs and run.evaluations_left:
        raise NoMoreEvaluations  # the budget is that of an outer search, which ends too
    if run.best is None:
        raise _no_answer(evaluator, strategy, run, stopped_by)
    best, bound, exact = run.best, run.bound, run.best_exact
    if bound is not None and exact is not None and not bound >= exact.objective:
        raise CheckError(
            f"the bound {bound:,.2f} is wrong: prices {dict(exact.prices)} "
            f"earn {exact.objective:,.2f}"
        )
    proved = bound is not None and exact is not None and bound - exact.objective <= run.tolerance
    best = exact if proved and exact is not None else best
    seconds = 0 if stopped_by == "interrupt" else run.limit.seconds_left
    if not is_hard:
        seconds += _FINISHING_SECONDS
        if stopped_by != "interrupt" and not proved:
            seconds += 2 * run.limit.elapsed / len(run.steps)  # shorter prices need an evaluation
    rooms: dict[str, Headroom] = {}
    safe: SafeTariff | None = None
    # An interrupt here skips only the rounding of prices and the headroom.
    with suppress(*STOPS, KeyboardInterrupt), clock.within(Limit(seconds, run.limit.cancels)):
        best = _shortest(evaluator, best, run, proved)
        if proved:
            best = lowest_of_ties(evaluator, best)
            names = enumerate(best.prices)
            rooms = {name: headroom(evaluator, best, k, run.tolerance) for k, name in names}
            safe = safe_tariff(evaluator, best, rooms)
    try:
        outcome = _checked(evaluator, best, patient=stopped_by != "interrupt")
    except TimeLimitError:
        if not spare or not spare[0].is_allowed:
            raise
        outcome, proved, rooms, safe, stopped_by = spare[0], False, {}, None, "time_limit"
        if outcome.prices != best.prices:
            run.notes.append(
                f"The hard limit left no time to check the best prices, {dict(best.prices)}, so "
                "this answer is for the first that were tried."
            )
    usage = evaluator.usage
    notes = [*run.notes, *(edge.text for edge in range_edges(game, best.prices)), *outcome.notes]
    if stopped_by == "time_limit" and own_limit and not proved:
        notes.append(
            f"The search ended at the default limit of {run.limit.seconds:g} s; "
            "time_limit (--time-limit) sets another."
        )
    if bound is None and (reason := out_of_reach(game)):
        notes.append(reason)
    if usage.fallbacks > before.fallbacks:
        outcome = dataclasses.replace(outcome, solver_fallback="highs")
        notes.append(FALLBACK_NOTE)
    _log.info("ended by %s after %.1f s at %.2f", stopped_by, run.limit.elapsed, outcome.objective)
    return Result(
        outcome=outcome,
        status="optimal" if proved and not outcome.regret else "best_found",
        stopped_by="gap" if proved else stopped_by,
        bound=bound if bound is None else max(bound, outcome.objective),
        method=strategy_name(strategy),
        settings=FrozenDict(strategy_settings(strategy)),
        evaluations=len(run.paid),
        inner_solves=usage.solves - before.solves,
        seconds=run.limit.elapsed,
        solver_seconds=usage.seconds - before.seconds,
        headroom=FrozenDict(rooms),
        safe_tariff=safe,
        notes=tuple(notes),
        details=FrozenDict(run.details),
        steps=tuple(run.steps.values()),
        bound_steps=tuple(run.bounds),
        native=run.native,
    )


def _checked(evaluator: Evaluator, best: Score, *, patient: bool) -> Outcome:
    """If `patient`, one Ctrl-C does not lose the search that has just ended."""
    if patient:
        with suppress(KeyboardInterrupt):
            return evaluator.evaluate(best.prices, milp_work=best.milp_work)
    return evaluator.evaluate(best.prices, milp_work=best.milp_work)


def _search(
    evaluator: Evaluator, strategy: Strategy, run: Run, spare: list[Outcome] | None
) -> StoppedBy:
    """Under a hard limit, `spare` receives a first checked outcome."""
    game, limit = evaluator.game, run.limit
    try:
        if limit.cancels or spare is not None:
            _ = evaluator.cash_without_leasing  # so that the final check is quick
        if spare is not None:
            middle, check = evaluator.score(evaluator.price_ranges.mean(axis=1)), Limit()
            spare.append(evaluator.evaluate(middle.prices))
            limit.seconds -= _CHECK_RESERVE * check.elapsed
        if allowed.profit_rules(game):
            allowed.require_profits(evaluator)
        if any(product.max_overbooking and product.max_build_mwh for product in game.products):
            evaluator.score(evaluator.price_ranges[:, 1])  # the likeliest prices to be allowed
        ending = strategy.search(evaluator) or "convergence"
    except NoMoreEvaluations:
        if run.repeats < MOST_REPEATS:
            return "budget"
        run.notes.append(f"The search was ended after {MOST_REPEATS:,} known tariffs in a row.")
        return "convergence"
    except Halted:
        return "interrupt" if limit.is_cancelled else "time_limit"
    except KeyboardInterrupt:
        if run.best is None:
            raise
        return "interrupt"
    if ending not in get_args(Ending):
        raise InputError(
            f"search must return None or one of {get_args(Ending)}, not {ending!r:.60}"
        )
    return "interrupt" if limit.is_cancelled and ending == "time_limit" else ending


def _no_answer(
    evaluator: Evaluator, strategy: Strategy, run: Run, stopped_by: StoppedBy
) -> HsesError:
    if stopped_by == "interrupt":
        return CancelledError("the search was cancelled before it had found a price")
    if run.steps and not (evaluator.clock.limits and stopped_by == "time_limit"):
        return allowed.none_allowed(evaluator, stopped_by)
    if stopped_by == "time_limit":
        grace = f" and {run.limit.grace:g} s more" if run.limit.grace else ""
        return TimeLimitError(
            f"no {'allowed ' * bool(run.steps)}price was evaluated within the time limit{grace}; "
            "raise the limit, lower milp_work, or use fewer days"
        )
    cause = ": its budget went on other evaluations" * (stopped_by == "budget")
    return SolverError(
        f"strategy {strategy_name(strategy)!r} ended without scoring any price{cause}"
    )


def _shortest(evaluator: Evaluator, best: Score, run: Run, proved: bool) -> Score:
    scale = turnover(evaluator.game)
    if proved and run.bound is not None:
        room = 0.9 * run.tolerance - (run.bound - best.objective)
        loss = min(max(room, 0), _MOST_LOSS * abs(best.objective) + 1e-7 * scale)
        return shorten(evaluator, best, best.objective - loss, run.bound)
    slack = _SAME_ANSWER * abs(best.objective) + 1e-10 * scale
    return shorten(evaluator, best, best.objective - slack, best.objective + slack)
