"""``hses report``."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated

import typer

import hses
from hses.cli import arguments, options, output, studying


def report(
    case: options.Case = options.DEFAULT_CASE,
    price: options.Price = None,
    method: options.Method = None,
    seed: options.Seed = 0,
    time_limit: studying.TimeLimit = None,
    solver: options.Solver = options.SolverName.highs,
    workers: options.Workers = None,
    scheduler: options.Scheduler = None,
    settlement: options.Settlement = None,
    min_station_gain: options.MinStationGain = None,
    out: Annotated[
        Path, typer.Option("--out", metavar="DIR", help="Write report.html here.")
    ] = Path("hses-report"),
    as_json: options.Json = False,
) -> None:
    """Write one self-contained page with the answer, its tables and its figures.

    The answer is the equilibrium, or the outcome at --price.
    """
    arguments.check_folder(out)
    prices = arguments.prices(price)
    studying.refuse_idle_method(prices, method)
    game = arguments.game(case, settlement, min_station_gain)
    with (
        arguments.evaluator(game, solver, workers, scheduler) as evaluator,
        output.progress_bar() as advance,
    ):
        answer = studying.answer(evaluator, prices, method, seed, time_limit, advance)
        limit = studying.seconds(evaluator, time_limit)
        file = hses.save_report(
            answer, out, evaluator=evaluator, time_limit=limit, progress=advance
        )
    if as_json:
        output.show_json(studying.document("report", game, answer, file=str(file)))
    else:
        print(*studying.remarks(game, answer), f"\nWrote {file}", sep="\n")
