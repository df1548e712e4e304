"""``hses solve``."""

from typing import Annotated

import typer

import hses
from hses.cli import arguments, options, output
from hses.progress import shown_on


def solve(
    case: options.Case = options.DEFAULT_CASE,
    *,
    search: options.Search,
    time_limit: options.TimeLimit = None,
    hard_limit: Annotated[
        bool, typer.Option("--hard-limit", help="Fit the final check into --time-limit too.")
    ] = False,
    budget: options.Budget = None,
    engine: options.Engine,
    rules: options.Rules,
    out: options.OutTables = None,
    details: options.Details = False,
    as_json: options.Json = False,
) -> None:
    """Find the operator's best lease prices and battery sizes."""
    arguments.check_out(out, workbook=True)
    game = arguments.game(case, rules, engine)
    strategy = arguments.strategy(search, game)
    with arguments.working(game, engine) as (evaluator, advance):
        progress = shown_on(advance)
        result = hses.solve(
            evaluator,
            strategy,
            time_limit=time_limit,
            budget=budget,
            progress=progress,
            hard_limit=hard_limit,
        )
    output.show_answer(result, as_json, out, details)
