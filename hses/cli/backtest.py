"""``hses backtest``."""

from __future__ import annotations

from typing import TYPE_CHECKING, Annotated

import typer

import hses
from hses.cli import arguments, options, output, studying

if TYPE_CHECKING:
    from rich.console import RenderableType

    from hses.studies.backtest import Backtest


def backtest(
    case: options.Case,
    *,
    result: options.SavedResult = None,
    price: options.Price = None,
    search: options.Search,
    time_limit: Annotated[
        float | None,
        typer.Option("--time-limit", help="Seconds of search or, without one, of the back-test."),
    ] = None,
    engine: options.Engine,
    rules: options.Rules,
    out: options.OutTables = None,
    as_json: options.Json = False,
) -> None:
    """Run prices and battery sizes over every day of a case's history.

    They come from --result, or from --price on the typical days, or else from solving those days.
    """
    arguments.check_out(out, workbook=True)
    prices = arguments.prices(price)
    answer = arguments.saved_answer(result, prices, rules, search)
    studying.refuse_idle_method(prices, search)
    history = arguments.preparation(case, rules)
    with arguments.settings(engine) as settings, output.progress_bar() as advance:
        if answer is None:
            with hses.Evaluator(arguments.with_rules(history.game, rules), **settings) as typical:
                answer = studying.answer(typical, prices, search, time_limit, advance)
        advance("playing every day", 0, None)
        # After a search the limit is spent, and what it found should still be tested.
        limit = time_limit if prices or result else None
        test = hses.studies.backtest(answer, history.every_day, time_limit=limit, **settings)
    solved = answer if isinstance(answer, hses.Result) else None
    misfit = [str(note) for note in history.notes if note.kind == "fit"]
    notes = list(dict.fromkeys([*test.realised.notes, *misfit]))
    document = test.to_dict() | {"status": solved and solved.status, "notes": notes}
    page = _summary(test, solved, notes)
    if as_json:
        output.show_json(document)
    else:
        output.show(page)
    if out is not None:
        tables = {f"backtest_{name}": table for name, table in test.tables().items()}
        studying.save(out, page, document, tables, quiet=as_json)


def _summary(test: Backtest, solved: hses.Result | None, notes: list[str]) -> list[RenderableType]:
    from rich.text import Text

    from hses.report import findings, study_tables, words
    from hses.report.summary import table
    from hses.results.outcome import WHY_THEY_DIFFER
    from hses.results.verdict import comparison

    promised, game = test.promised, test.promised.game
    products = (
        [name, words.price(value), words.mwh(promised.operator.built_mwh[name])]
        for name, value in promised.prices.items()
    )
    lines = [f"On the typical days: {words.proof(solved)}"] if solved else []
    if game.settlement == "published":
        lines.append(WHY_THEY_DIFFER)
    lines += [findings.exceeded(test), *(f"Note: {note}" for note in notes)]
    return [
        studying.title(game, f"back-test on {len(test.days):,} days"),
        Text(
            f"Over every day of the history:\n{comparison(test.realised)}",
            style="bold",
        ),
        table(["Product", "Price", "Built MWh"], products),
        table(*study_tables.backtest_operator(test)),
        table(*study_tables.backtest_stations(test)),
        Text("\n".join(lines)),
    ]
