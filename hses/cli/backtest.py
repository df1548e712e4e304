"""``hses backtest``."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

import hses
from hses.cli import arguments, options, output, studying
from hses.errors import InputError

if TYPE_CHECKING:
    from rich.console import RenderableType

    from hses.studies.backtest import Backtest

_SHOWN_DAYS = 20


def backtest(
    case: options.Case,
    *,
    result: Annotated[
        Path | None,
        typer.Option("--result", metavar="DIR", help="An answer that --out saved earlier."),
    ] = None,
    price: options.Price = None,
    search: options.Search,
    time_limit: Annotated[
        float | None,
        typer.Option("--time-limit", help="Seconds of search or, without one, of the back-test."),
    ] = None,
    engine: options.Engine,
    rules: options.Rules,
    out: options.Out = None,
    as_json: options.Json = False,
) -> None:
    """Run prices and battery sizes over every day of a case's history.

    They come from --result, or from --price on the typical days, or else from solving those days.
    """
    from hses.io.writing import csv_text

    arguments.check_folder(out)
    prices = arguments.prices(price)
    if result is not None and (prices or rules != options.Rules() or search != options.Search()):
        raise InputError("--result fixes the prices and rules; leave out the options that set them")
    studying.refuse_idle_method(prices, search)
    answer = None if result is None else hses.load_result(result)
    history = hses.prepare(case, **arguments.history_changes(rules.typical_days))
    with arguments.settings(engine) as settings, output.progress_bar() as advance:
        if answer is None:
            with hses.Evaluator(arguments.with_rules(history.game, rules), **settings) as typical:
                answer = studying.answer(typical, prices, search, time_limit, advance)
        advance("playing every day", 0, None)
        # After a search the limit is spent, and what it found should still be tested.
        limit = time_limit if prices or result else None
        test = hses.studies.backtest(answer, history.every_day, time_limit=limit, **settings)
    solved = answer if isinstance(answer, hses.Result) else None
    document = test.to_dict() | {"status": solved and solved.status}
    if as_json:
        output.show_json(document)
    else:
        output.show(_summary(test, solved))
    if out is not None:
        files = {f"backtest_{key}.csv": csv_text(rows) for key, rows in test.tables().items()}
        studying.save(out, document, files, quiet=as_json)


def _summary(test: Backtest, solved: hses.Result | None) -> list[RenderableType]:
    from rich.text import Text

    from hses.report import words
    from hses.report.summary import table
    from hses.results.outcome import WHY_THEY_DIFFER

    promised, game = test.promised, test.promised.game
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
    if game.settlement == "published":
        lines.append(WHY_THEY_DIFFER)
    if (alone := test.realised.operator.cash_without_leasing) is not None:
        lines.append(
            f"Without leasing, the cash profit on every day would be {words.money(alone)}."
        )
    lines.append(_exceeded(test))
    lines += [f"On every day: {note}" for note in test.realised.notes]
    return [
        studying.title(game, f"back-test on {len(test.days):,} days"),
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
