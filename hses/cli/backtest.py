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
    """Replay a tariff and its batteries on every day of a case's history, without foresight.

    They come from --result, which may be that of another year's case, or from --price on the
    typical days, or else from solving those days.
    """
    from hses.results.result import outcome_of

    arguments.check_out(out, workbook=True)
    prices = arguments.prices(price)
    answer = arguments.saved_answer(result, prices, rules, search)
    studying.refuse_idle_method(prices, search)
    history, played, remarks = arguments.preparation(case, rules), None, list[str]()
    if answer is None:
        history = arguments.with_days(history, rules, engine)
        remarks = [str(note) for note in history.notes if note.kind == "fit"]
    else:
        played, remarks = arguments.case_settings(outcome_of(answer).game, history.game)
    with arguments.settings(engine) as settings, output.progress_bar() as advance:
        if answer is None:
            with hses.Evaluator(arguments.with_rules(history.game, rules), **settings) as typical:
                answer = studying.answer(typical, prices, search, time_limit, advance)
        # After a search the limit is spent, and what it found should still be tested.
        settings["time_limit"] = time_limit if prices or result else None
        test = hses.studies.backtest(answer, history, settings=played, progress=advance, **settings)
    solved = answer if isinstance(answer, hses.Result) else None
    notes = list(dict.fromkeys([*test.realised.notes, *remarks]))
    document = test.to_dict() | {"status": solved and solved.status, "notes": notes}
    page = _summary(test, solved, remarks)
    tables = {f"backtest_{name}": table for name, table in test.tables().items()}
    studying.show(out, page, document, tables, as_json=as_json)


def _summary(
    test: Backtest, solved: hses.Result | None, remarks: list[str]
) -> list[RenderableType]:
    from rich.text import Text

    from hses.display import price_units
    from hses.report import findings, study_tables, words
    from hses.report.summary import table
    from hses.results.outcome import WHY_THEY_DIFFER

    promised, realised, game = test.promised, test.realised, test.realised.game
    products = (
        [name, f"{words.price(value)} {price_units(game)[name]}", words.mwh(built)]
        for (name, value), built in zip(
            promised.prices.items(), promised.operator.built_mwh.values(), strict=True
        )
    )
    lines = [findings.proof_as_solved(solved)] if solved else []
    if game.settlement == "published":
        lines.append(WHY_THEY_DIFFER)
    lines += [findings.exceeded(test), *(f"Note: {note}" for note in dict.fromkeys(realised.notes))]
    colour = "green" if findings.holds_up(test) else "red"
    return [
        studying.title(game, f"back-test on {len(test.days):,} days"),
        Text(f"Over every day of the history:\n{test.verdict}", style=f"bold {colour}"),
        *(Text(f"Note: {remark}", style="yellow") for remark in remarks),
        Text(realised.foresight),
        table(["Product", "Price", "Built MWh"], products),
        Text(findings.how_played(test)),
        *(table(*sheet) for sheet in study_tables.backtest(test)),
        Text("\n".join([findings.investment(realised), *findings.downside(test)])),
        Text("\n".join(lines)),
    ]
