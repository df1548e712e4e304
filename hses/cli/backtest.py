"""``hses backtest``."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import hses
from hses.cli import arguments, options, output, signals, studying


def backtest(
    case: options.Case,
    *,
    result: options.SavedResult = None,
    price: options.Price = None,
    search: options.Search,
    contract_years: options.ContractYears = 1,
    time_limit: studying.TimeLimit = None,
    engine: options.Engine,
    rules: options.Rules,
    out: options.OutTables = None,
    details: options.Details = False,
    as_json: options.Json = False,
) -> None:
    """Replay a tariff and its batteries on every day of a case's history, without foresight.

    They come from --result, which may be that of another year's case, or from --price on the
    typical days, or else from solving those days.
    """
    from hses.report import study_pages
    from hses.results.result import outcome_of
    from hses.studies.backtest import Contract

    arguments.check_out(out, workbook=True)
    prices, _ = arguments.prices(price), Contract(contract_years=contract_years)
    answer = arguments.saved_answer(result, prices, rules, search)
    history, played = arguments.preparation(case, rules), None
    if answer is None:
        history = arguments.with_days(history, rules, engine)
        remarks = [str(note) for note in history.notes if note.kind == "fit"]
        game = arguments.with_rules(history.game, rules)
        with arguments.working(game, engine) as (typical, tell):
            answer = studying.answer(typical, prices, search, time_limit, tell)
    else:
        played, remarks = arguments.case_settings(outcome_of(answer).game, history.game)
    solved = answer if isinstance(answer, hses.Result) else None
    try:
        if out is not None and result is None:
            _keep(answer, out)
        if result is None and solved and solved.stopped_by == "interrupt":
            raise KeyboardInterrupt
        with arguments.settings(engine) as settings, output.progress_bar() as advance:
            # After a search the limit is spent, and what it found should still be tested.
            settings["time_limit"] = time_limit if prices or result else None
            settings.update(settings=played, contract_years=contract_years, progress=advance)
            test = hses.studies.backtest(answer, history, **settings)
    except (KeyboardInterrupt, hses.HsesError):
        if result is None and not as_json:
            output.show_answer(answer, as_json, None, details)
        raise
    notes = list(dict.fromkeys([*test.realised.notes, *remarks]))
    studying.show(
        out,
        study_pages.backtest(test, solved, remarks),
        test.to_dict() | {"status": solved and solved.status, "notes": notes},
        {f"backtest_{name}": table for name, table in test.tables().items()},
        as_json=as_json,
        shorter=None if details else study_pages.short_backtest(test, solved, remarks),
        inputs=_inputs(test),
    )
    if result is not None and out is not None and out.is_dir():
        hses.save_result(answer, out / arguments.TESTED_ANSWER)


def _inputs(test: hses.studies.Backtest) -> dict[str, Any]:
    """The settings that were played, under the keys of a case file."""
    game, days = test.realised.game, test.days.index
    settings = game.model_dump(mode="json", exclude={"scenarios"})
    for key in ("stations", "products"):
        settings[key] = {part.pop("name"): part for part in settings[key]}
    history = {"first_day": days[0], "last_day": days[-1], "days": len(days)}
    history["paths"] = (test.planned or test.realised).game.paths
    return settings | {"history": history, "contract_years": test.contract_years}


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
