"""``hses solve``."""

from __future__ import annotations

import hses
from hses.cli import arguments, options, output


def solve(
    case: options.Case = options.DEFAULT_CASE,
    method: options.Method = None,
    seed: options.Seed = 0,
    time_limit: options.TimeLimit = None,
    budget: options.Budget = None,
    solver: options.Solver = options.SolverName.highs,
    workers: options.Workers = None,
    scheduler: options.Scheduler = None,
    settlement: options.Settlement = None,
    min_station_gain: options.MinStationGain = None,
    out: options.Out = None,
    as_json: options.Json = False,
) -> None:
    """Find the operator's best lease prices and battery sizes."""
    arguments.check_folder(out)
    game = arguments.game(case, settlement, min_station_gain)
    strategy = arguments.strategy(method, seed, game)
    with (
        arguments.evaluator(game, solver, workers, scheduler) as evaluator,
        output.progress_bar() as advance,
    ):
        progress = output.search_progress(advance)
        result = hses.solve(
            evaluator, strategy, time_limit=time_limit, budget=budget, progress=progress
        )
    output.show_answer(result, as_json, out)
