"""``hses backtest``."""

from __future__ import annotations

import json
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

import hses
from hses.cli import arguments, options, output
from hses.errors import InputError

if TYPE_CHECKING:
    from rich.console import RenderableType

    from hses.studies.backtest import Backtest

REPORT_FILE = "backtest.json"
_SHOWN_DAYS = 20


def backtest(
    case: options.Case,
    result: Annotated[
        Path | None,
        typer.Option("--result", metavar="DIR", help="An answer that --out saved earlier."),
    ] = None,
    price: options.Price = None,
    method: options.Method = None,
    seed: options.Seed = 0,
    time_limit: options.TimeLimit = None,
    solver: options.Solver = options.SolverName.highs,
    workers: options.Workers = None,
    scheduler: options.Scheduler = None,
    settlement: options.Settlement = None,
    min_station_gain: options.MinStationGain = None,
    out: options.Out = None,
    as_json: options.Json = False,
) -> None:
    """Run prices and battery sizes over every day of a case's history.

    They come from --result, or from --price on the typical days, or else from solving those days.
    """
    from hses.io.history.preparation import prepare
    from hses.io.writing import csv_text, write_files
    from hses.studies.backtest import backtest as run

    arguments.check_folder(out)
    prices = arguments.prices(price)
    changes = arguments.overrides(settlement, min_station_gain)
    searches = method is not None or time_limit is not None
    if result is not None and (prices or changes or searches):
        raise InputError("--result fixes the prices and rules; leave out the options that set them")
    if prices and searches:
        raise InputError("--price leaves nothing to search; leave out --method and --time-limit")
    answer = None if result is None else hses.load_result(result)
    history = prepare(case, **changes)
    name: Any = solver.value
    with arguments.client(scheduler) as client, output.progress_bar() as advance:
        if answer is None:
            with hses.Evaluator(
                history.game, solver=name, workers=workers, client=client
            ) as typical:
                if prices:
                    answer = typical.evaluate(prices)
                else:
                    strategy = arguments.strategy(method, seed, history.game)
                    progress = output.search_progress(advance)
                    answer = hses.solve(typical, strategy, time_limit=time_limit, progress=progress)
        advance("playing every day", 0, None)
        test = run(answer, history.every_day, solver=name, workers=workers, client=client)
    solved = answer if isinstance(answer, hses.Result) else None
    document = test.to_dict() | {"status": solved and solved.status}
    if as_json:
        output.show_json(document)
    else:
        output.show(_summary(test, solved))
    if out is not None:
        files = {out / f"backtest_{key}.csv": csv_text(rows) for key, rows in test.tables().items()}
        write_files(files | {out / REPORT_FILE: json.dumps(document, indent=2) + "\n"})
        if not as_json:
            print(f"\nSaved {REPORT_FILE} and the tables in {out}")


def _summary(test: Backtest, solved: hses.Result | None) -> list[RenderableType]:
    from rich.text import Text

    from hses.report import words
    from hses.report.summary import table
    from hses.results.outcome import WHY_THEY_DIFFER

    promised, game = test.promised, test.promised.game
    title = (
        f"{game.name}: back-test on {len(test.days):,} days, {game.settlement} settlement, "
        f"money in {game.currency or 'case units'} a year"
    )
    products = (
        [name, words.price(value), f"{promised.operator.built_mwh[name]:,.2f}"]
        for name, value in promised.prices.items()
    )
    figures = (
        [str(name).replace("_", " ").capitalize(), *map(words.money, row)]
        for name, row in test.operator.iterrows()
    )
    stations = ([str(name), *map(words.money, row)] for name, row in test.stations.iterrows())
    lines = [f"On the typical days: {words.proof(solved)}"] if solved else []
    lines += [WHY_THEY_DIFFER] * (game.settlement == "published")
    lines.append(_exceeded(test))
    if short := test.realised.stations_below_min_gain:
        lines.append(f"On the history, {', '.join(map(repr, short))} miss min_station_gain.")
    return [
        Text(title, style="bold"),
        table(["Product", "Price", "Built MWh"], products),
        table(["Operator", "Typical days", "Every day"], figures),
        table(["Net profit", "Typical days", "Every day", "Every day,\nno storage"], stations),
        Text("\n".join(lines)),
    ]


def _exceeded(test: Backtest) -> str:
    days = test.days.index[test.days["exceeded"]].tolist()
    if not days:
        return "No lease would have exceeded what was built."
    more = ", ... (--json and --out list all)" if len(days) > _SHOWN_DAYS else "."
    return (
        f"A lease would have exceeded what was built on {len(days):,} of {len(test.days):,} days, "
        f"and was limited to it: {', '.join(days[:_SHOWN_DAYS])}{more}"
    )
