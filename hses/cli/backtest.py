"""``hses backtest``."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated

import typer

import hses
from hses.cli import arguments, options, output, signals, studying


def backtest(
    case: options.Case,
    *,
    result: options.SavedResult = None,
    price: options.Price = None,
    search: options.Search,
    time_limit: Annotated[
        float | None,
        typer.Option(help="Seconds of search or, without one, of the back-test."),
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
    from hses.report import study_pages
    from hses.results.result import outcome_of

    arguments.check_out(out, workbook=True)
    prices = arguments.prices(price)
    answer = arguments.saved_answer(result, prices, rules, search)
    history, played, remarks = arguments.preparation(case, rules), None, list[str]()
    if answer is None:
        history = arguments.with_days(history, rules, engine)
        remarks = [str(note) for note in history.notes if note.kind == "fit"]
    else:
        played, remarks = arguments.case_settings(outcome_of(answer).game, history.game)
    with arguments.settings(engine) as settings:
        if answer is None:
            game = arguments.with_rules(history.game, rules)
            with hses.Evaluator(game, **settings) as typical, output.progress_bar() as advance:
                answer = studying.answer(typical, prices, search, time_limit, advance)
        # After a search the limit is spent, and what it found should still be tested.
        settings["time_limit"] = time_limit if prices or result else None
        try:
            if out is not None and result is None:
                _keep(answer, out)
            if isinstance(answer, hses.Result) and answer.stopped_by == "interrupt" and not result:
                raise KeyboardInterrupt
            with output.progress_bar() as advance:
                test = hses.studies.backtest(
                    answer, history, settings=played, progress=advance, **settings
                )
        except (KeyboardInterrupt, hses.HsesError):
            if result is None and not as_json:
                output.show_answer(answer, as_json, None)
            raise
    solved = answer if isinstance(answer, hses.Result) else None
    notes = list(dict.fromkeys([*test.realised.notes, *remarks]))
    document = test.to_dict() | {"status": solved and solved.status, "notes": notes}
    page = study_pages.backtest(test, solved, remarks)
    tables = {f"backtest_{name}": table for name, table in test.tables().items()}
    studying.show(out, page, document, tables, as_json=as_json)
    if result is not None and out is not None and out.is_dir():
        hses.save_result(answer, out / arguments.TESTED_ANSWER)


@signals.finishing()
def _keep(answer: hses.Result | hses.Outcome, out: Path) -> None:
    """Save a new answer before its replay, and remove the back-test of the one that it replaces."""
    from hses.io.workbook import names_workbook
    from hses.io.writing import write_files

    if names_workbook(out):
        hses.save_result(answer, out)
        return
    hses.save_result(answer, out / arguments.TESTED_ANSWER)
    if (out / "backtest.json").exists():
        tables = ("operator", "stations", "days", "exceeded")
        write_files(
            {}, remove=[out / "backtest.json", *(out / f"backtest_{t}.csv" for t in tables)]
        )
