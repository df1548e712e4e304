"""Run a strategy under limits, and turn what it found into a checked result."""

from __future__ import annotations

import dataclasses
import logging
import math
import threading
import time
from collections.abc import Callable
from contextlib import ExitStack, suppress
from typing import TYPE_CHECKING, get_args

from pydantic import InstanceOf

from hses.backends import SolverName
from hses.backends.base import Halted
from hses.declared import Arguments, Count, FrozenDict, Positive
from hses.errors import CheckError, HsesError, InputError, SolverError
from hses.evaluation import run as runs
from hses.evaluation.dispatch.workers import FALLBACK_NOTE
from hses.evaluation.evaluator import Evaluator, searching, supervisor_of
from hses.evaluation.run import OutOfBudget, Run
from hses.game import Game
from hses.model.operator import turnover
from hses.progress import shown_on, study_listener
from hses.results.binding import range_edges
from hses.results.result import Headroom, Result, SafeTariff
from hses.results.score import Score
from hses.results.trace import Progress, StoppedBy
from hses.search import allowed
from hses.search.decimals import safe_tariff, shorten
from hses.search.headroom import headroom
from hses.search.named import Automatic, require_strategy, strategy_name, strategy_settings
from hses.strategies.base import Ending, Strategy
from hses.strategies.exact import obstacle

if TYPE_CHECKING:
    from distributed import Client

DEFAULT_TIME_LIMIT = 600.0
"""Seconds, for a search with neither a strategy nor a limit."""
_FINISHING_SECONDS = 2.0
_SAME_ANSWER = 1e-6  # shortening unproved prices may move the objective by this share
_MOST_LOSS = 1e-4  # and shortening proved ones may cost this share, if the gap leaves room

_log = logging.getLogger(__name__)


class _Limits(Arguments):
    time_limit: Positive | None
    budget: Count | None
    cancel: InstanceOf[threading.Event] | None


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
) -> Result:
    """Find the operator's best prices. Without a strategy, prove them wherever that is in reach.

    A limit, `cancel` or Ctrl-C ends the search and keeps the best prices so far. Their final
    check follows.

    Args:
        game: A game, or an `Evaluator` to share between searches.
        strategy: The method. By default `Exact` where it applies, and `GeneticSearch` elsewhere;
            the search then ends by itself, after ten minutes if there is no other limit.
        time_limit: Seconds of search.
        budget: The most evaluations.
        solver: As for `Evaluator`.
        workers: As for `Evaluator`.
        client: As for `Evaluator`.
        milp_work: As for `Evaluator`.
        progress: True draws a bar. A function is called with a `Progress`.
        cancel: Set this event, from any thread, to end the search.

    Returns:
        The best prices, their checked outcome, and what is proved about them.

    Raises:
        InputError: An argument is wrong, or the strategy does not apply.
        InfeasibleError: No price meets `min_station_gain`, `own_battery_markup` and
            `max_overbooking`.
        SolverError: The search ended before it had evaluated an allowed price.

    Example:
        >>> result = hses.solve(hses.load_case("micro"))
        >>> result.status, round(result.objective, -2)
        ('optimal', 102100.0)
    """
    limits = _Limits(time_limit=time_limit, budget=budget, cancel=cancel)
    with ExitStack() as stack:
        listener = stack.enter_context(study_listener(progress))
        if listener and progress is True:
            listener = shown_on(listener)
        run = Run(limits.budget, limits.time_limit, listener)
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
        if isinstance(chosen, Automatic):
            chosen = chosen.choice(game.game)
            if time_limit is None and budget is None:
                run.time_limit = DEFAULT_TIME_LIMIT
        own_limit = time_limit is None and game.seconds_left == math.inf
        # Inside another search, or `Evaluator.limited`, the outer limits become this run's own.
        supervisor = supervisor_of(game)
        if game.seconds_left < (run.time_limit or math.inf):
            run.time_limit = game.seconds_left
        run.cancel = cancel or supervisor.cancel
        lifted = {"search_deadline": math.inf, "block_deadline": math.inf}
        with supervisor.setting(**lifted, cancel=threading.Event()):
            return _solve(game, chosen, run, own_limit=own_limit, prepares=cancel is not None)


def _solve(
    evaluator: Evaluator, strategy: Strategy, run: Run, *, own_limit: bool, prepares: bool
) -> Result:
    game, supervisor = evaluator.game, supervisor_of(evaluator)
    before = evaluator.usage
    _log.info("solving %r with %s", game.name, strategy_name(strategy))
    rooms: dict[str, Headroom] = {}
    safe: SafeTariff | None = None
    with supervisor.setting(cancel=run.cancel, heartbeat=run.notify):
        with searching(evaluator, run):
            stopped_by = _search(evaluator, strategy, run, prepares)
        if run.best is None:
            raise _no_answer(evaluator, strategy, run, stopped_by)
        best, bound, exact = run.best, run.bound, run.best_exact
        if bound is not None and exact is not None and not bound >= exact.objective:
            raise CheckError(
                f"the bound {bound:,.2f} is wrong: prices {dict(exact.prices)} "
                f"earn {exact.objective:,.2f}"
            )
        proved = (
            bound is not None and exact is not None and bound - exact.objective <= run.tolerance
        )
        best = exact if proved and exact is not None else best
        seconds = 0 if stopped_by == "interrupt" else max(run.deadline - time.monotonic(), 0)
        finishing = _FINISHING_SECONDS
        if stopped_by != "interrupt" and not proved:
            finishing += 2 * run.seconds / len(run.steps)  # shorter prices need an evaluation
        # An interrupt here skips only the rounding of prices and the headroom.
        with suppress(Halted, KeyboardInterrupt), evaluator.limited(seconds + finishing):
            best = _shortest(evaluator, best, run, proved)
            if proved:
                names = enumerate(best.prices)
                rooms = {name: headroom(evaluator, best, k, run.tolerance) for k, name in names}
                safe = safe_tariff(evaluator, best, rooms)
    outcome = evaluator.evaluate(best.prices, milp_work=best.milp_work)
    usage = evaluator.usage
    notes = [*run.notes, *(edge.text for edge in range_edges(game, best.prices)), *outcome.notes]
    if stopped_by == "time_limit" and own_limit and run.time_limit and not proved:
        notes.append(
            f"The search ended at the default limit of {run.time_limit:g} s; "
            "time_limit (--time-limit) sets another."
        )
    if bound is None and (reason := obstacle(game)):
        notes.append(f"The exact method does not apply here, because {reason}.")
    if usage.fallbacks > before.fallbacks:
        outcome = dataclasses.replace(outcome, solver_fallback="highs")
        notes.append(FALLBACK_NOTE)
    _log.info("ended by %s after %.1f s at %.2f", stopped_by, run.seconds, outcome.objective)
    return Result(
        outcome=outcome,
        status="optimal" if proved and not outcome.regret else "best_found",
        stopped_by="gap" if proved else stopped_by,
        bound=bound if bound is None else max(bound, outcome.objective),
        method=strategy_name(strategy),
        settings=FrozenDict(strategy_settings(strategy)),
        evaluations=len(run.steps),
        inner_solves=usage.solves - before.solves,
        seconds=run.seconds,
        solver_seconds=usage.seconds - before.seconds,
        headroom=FrozenDict(rooms),
        safe_tariff=safe,
        notes=tuple(notes),
        details=FrozenDict(run.details),
        steps=tuple(run.steps),
        bound_steps=tuple(run.bounds),
        native=run.native,
    )


def _search(evaluator: Evaluator, strategy: Strategy, run: Run, prepares: bool) -> StoppedBy:
    game = evaluator.game
    try:
        if prepares:
            _ = evaluator.cash_without_leasing  # so that the final check is quick
        if allowed.profit_rules(game):
            allowed.require_profits(evaluator)
        if any(product.max_overbooking and product.max_build_mwh for product in game.products):
            evaluator.score(evaluator.price_ranges[:, 1])  # the likeliest prices to be allowed
        ending = strategy.search(evaluator) or "convergence"
    except OutOfBudget:
        return "budget"
    except Halted:
        return "interrupt" if run.cancel.is_set() else "time_limit"
    except KeyboardInterrupt:
        if run.best is None:
            raise
        return "interrupt"
    if ending not in get_args(Ending):
        raise InputError(
            f"search must return None or one of {get_args(Ending)}, not {ending!r:.60}"
        )
    return "interrupt" if run.cancel.is_set() and ending == "time_limit" else ending


def _no_answer(
    evaluator: Evaluator, strategy: Strategy, run: Run, stopped_by: StoppedBy
) -> HsesError:
    if stopped_by == "interrupt":
        return SolverError("the search was cancelled before it had found a price")
    if run.steps:
        return allowed.none_allowed(evaluator, proved=stopped_by == "gap")
    if stopped_by != "time_limit":
        return SolverError(f"strategy {strategy_name(strategy)!r} ended without scoring any price")
    return SolverError(
        f"no price was evaluated within the time limit and {runs.FIRST_ANSWER_GRACE:g} s more; "
        "raise the limit, lower milp_work, or use fewer days"
    )


def _shortest(evaluator: Evaluator, best: Score, run: Run, proved: bool) -> Score:
    scale = turnover(evaluator.game)
    if proved and run.bound is not None:
        room = 0.9 * run.tolerance - (run.bound - best.objective)
        loss = min(max(room, 0), _MOST_LOSS * abs(best.objective) + 1e-7 * scale)
        return shorten(evaluator, best, best.objective - loss, run.bound)
    slack = _SAME_ANSWER * abs(best.objective) + 1e-10 * scale
    return shorten(evaluator, best, best.objective - slack, best.objective + slack)
