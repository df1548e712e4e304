"""``hses report``."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated

import typer

import hses
from hses.cli import arguments, options, output, studying


def report(
    case: options.Case = options.DEFAULT_CASE,
    *,
    price: options.Price = None,
    search: options.Search,
    time_limit: studying.TimeLimit = None,
    engine: options.Engine,
    rules: options.Rules,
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
    studying.refuse_idle_method(prices, search)
    game = arguments.game(case, rules)
    with (
        arguments.evaluator(game, engine) as evaluator,
        output.progress_bar() as advance,
    ):
        answer = studying.answer(evaluator, prices, search, time_limit, advance)
        limit = studying.seconds(evaluator, time_limit)
        file = hses.save_report(
            answer, out, evaluator=evaluator, time_limit=limit, progress=advance
        )
    if as_json:
        output.show_json(studying.document("report", game, answer, file=str(file)))
    else:
        print(*studying.remarks(game, answer), f"\nWrote {file}", sep="\n")
