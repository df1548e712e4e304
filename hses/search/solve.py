"""Run a strategy under limits, and turn what it found into a checked result."""

from __future__ import annotations

import dataclasses
import time
from collections.abc import Callable
from contextlib import ExitStack, suppress
from typing import TYPE_CHECKING, get_args

from hses.backends import SolverName
from hses.backends.base import Halted
from hses.declared import Arguments, Count, FrozenDict, Positive
from hses.errors import CheckError, InfeasibleError, InputError, SolverError
from hses.evaluation.dispatch.workers import FALLBACK_NOTE
from hses.evaluation.evaluator import FIRST_ANSWER_GRACE, Evaluator
from hses.evaluation.run import OutOfBudget, Progress, Run, StoppedBy
from hses.evaluation.stages import Stages
from hses.game import Game
from hses.results.result import Headroom, Result
from hses.results.score import Score
from hses.search.decimals import shorten
from hses.search.headroom import headroom
from hses.search.named import (
    default_strategy,
    require_strategy,
    strategy_name,
    strategy_settings,
)
from hses.strategies.base import Ending, Strategy
from hses.strategies.exact import obstacle

if TYPE_CHECKING:
    from distributed import Client

_TRIMMING_SECONDS = 2.0
_SAME_ANSWER = 1e-6  # shortening unproved prices may move the objective by this share
_MOST_LOSS = 1e-4  # and shortening proved ones may cost this share, if the gap leaves room


class _Limits(Arguments):
    time_limit: Positive | None
    budget: Count | None


def solve(
    game: Game | Evaluator,
    strategy: Strategy | None = None,
    *,
    time_limit: float | None = None,
    budget: int | None = None,
    solver: SolverName | None = None,
    workers: int | None = None,
    client: Client | None = None,
    progress: Callable[[Progress], None] | None = None,
) -> Result:
    """Find the operator's best prices. Without a strategy, prove them wherever that is possible.

    `time_limit` (seconds), `budget` (evaluations) and Ctrl-C end the search and keep the best
    price so far; its final check follows. `solver`, `workers` and `client` are those of
    `Evaluator`, which may be passed in place of the game.
    """
    limits = _Limits(time_limit=time_limit, budget=budget)
    run = Run(limits.budget, limits.time_limit, progress)
    with ExitStack() as stack:
        if not isinstance(game, Evaluator):
            game = Evaluator(game, solver=solver or "highs", workers=workers, client=client)
            stack.enter_context(game)
        elif (solver, workers, client) != (None, None, None):
            raise InputError("solver, workers and client belong to the Evaluator; set them there")
        chosen = default_strategy(game.game) if strategy is None else require_strategy(strategy)
        return _solve(game, chosen, run)


def _solve(evaluator: Evaluator, strategy: Strategy, run: Run) -> Result:
    stages = evaluator._stages
    before = dataclasses.replace(stages.workers.usage)
    room: dict[str, Headroom] = {}
    with evaluator._searching(run):
        stopped_by = _search(evaluator, strategy, run)
        if run.best is None:
            raise SolverError(_no_answer(stopped_by, strategy))
        best, bound = run.best, run.bound
        if bound is not None and not bound >= best.objective:
            raise CheckError(
                f"the bound {bound:,.2f} is wrong: prices {dict(best.prices)} "
                f"earn {best.objective:,.2f}"
            )
        proved = bound is not None and bound - best.objective <= run.tolerance
        # The answer is in hand, so a limit or Ctrl-C from here on only skips the trimmings.
        with suppress(Halted, KeyboardInterrupt):
            end = time.monotonic() if stopped_by == "interrupt" else run.deadline
            stages.workers.deadline = max(end, time.monotonic()) + _TRIMMING_SECONDS
            best = _shortest(stages, best, run, proved)
            if proved:
                names = enumerate(best.prices)
                room = {name: headroom(stages, best, k, run.tolerance) for k, name in names}
    outcome = stages.outcome(tuple(best.prices.values()))
    usage = stages.workers.usage
    notes = [*run.notes, *_edge_notes(stages.game, best), *outcome.notes]
    if bound is None and (reason := obstacle(stages.game)):
        notes.append(f"The exact method does not apply here, because {reason}.")
    if usage.fallbacks > before.fallbacks:
        outcome = dataclasses.replace(outcome, solver_fallback="highs")
        notes.append(FALLBACK_NOTE)
    return Result(
        outcome=outcome,
        status="optimal" if proved else "best_found",
        stopped_by="gap" if proved else stopped_by,
        bound=bound if bound is None else max(bound, outcome.objective),
        method=strategy_name(strategy),
        settings=FrozenDict(strategy_settings(strategy)),
        evaluations=len(run.steps),
        inner_solves=usage.solves - before.solves,
        seconds=run.seconds,
        solver_seconds=usage.seconds - before.seconds,
        headroom=FrozenDict(room),
        notes=tuple(notes),
        details=FrozenDict(run.details),
        steps=tuple(run.steps),
        bound_steps=tuple(run.bounds),
        native=run.native,
    )


def _search(evaluator: Evaluator, strategy: Strategy, run: Run) -> StoppedBy:
    try:
        if evaluator.game.min_station_gain is not None:
            _require_feasible(evaluator)
        ending = strategy.search(evaluator) or "convergence"
    except OutOfBudget:
        return "budget"
    except Halted:
        return "time_limit"
    except KeyboardInterrupt:
        if run.best is None:
            raise
        return "interrupt"
    if ending not in get_args(Ending):
        raise InputError(
            f"search must return None or one of {get_args(Ending)}, not {ending!r:.60}"
        )
    return ending


def _require_feasible(evaluator: Evaluator) -> None:
    """A station's profit never rises with a price, so the lowest prices decide.

    They also give every strategy one feasible answer to fall back on.
    """
    stages = evaluator._stages
    score = evaluator.score(evaluator.price_ranges[:, 0])
    if score.feasible:
        return
    rows = zip(
        score.net_profit.items(),
        stages.profits_without_storage,
        stages.required_profits,
        strict=True,
    )
    short = [
        f"station {name!r} gains {(profit - base) / abs(base):.2%}"
        for (name, profit), base, required in rows
        if profit < required
    ]
    raise InfeasibleError(
        f"no price meets min_station_gain = {stages.game.min_station_gain:g}: even at the lowest "
        f"prices, {', '.join(short)}"
    )


def _no_answer(stopped_by: StoppedBy, strategy: Strategy) -> str:
    if stopped_by != "time_limit":
        return f"strategy {strategy_name(strategy)!r} ended without scoring any price"
    return (
        f"no price was evaluated within the time limit and {FIRST_ANSWER_GRACE:g} s more; raise "
        "the limit or, if the case has negative prices, set cycling_within_step"
    )


def _shortest(stages: Stages, best: Score, run: Run, proved: bool) -> Score:
    if proved and run.bound is not None:
        room = 0.9 * run.tolerance - (run.bound - best.objective)
        loss = min(max(room, 0), _MOST_LOSS * abs(best.objective) + 1e-7 * stages.turnover)
        return shorten(stages, best, best.objective - loss, run.bound)
    slack = _SAME_ANSWER * abs(best.objective) + 1e-10 * stages.turnover
    return shorten(stages, best, best.objective - slack, best.objective + slack)


def _edge_notes(game: Game, best: Score) -> list[str]:
    notes = []
    for product in game.products:
        low, high = product.price_range
        for edge, side in ((low, "bottom"), (high, "top")):
            if abs(best.prices[product.name] - edge) < 1e-3 * (high - low):
                wider = "; a wider price_range may earn more" if edge else ""
                notes.append(
                    f"The price of {product.name!r} is at the edge of its range, the {side}{wider}."
                )
    return notes
