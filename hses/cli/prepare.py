"""``hses prepare``."""

from __future__ import annotations

import json
import warnings
from typing import TYPE_CHECKING, Annotated, Any

import typer

import hses
from hses.cli import arguments, options, output
from hses.errors import HsesWarning, InputError

if TYPE_CHECKING:
    from rich.console import RenderableType

    from hses.io.history.preparation import Preparation

REPORT_FILE = "preparation.json"
_SHOWN_DAYS = 24
_FIGURES = {
    "mean_price": "Mean price",
    "price_spread": "Price spread",
    "energy_mwh": "Energy, MWh",
    "deviation_mwh": "Deviation, MWh",
}


def prepare(
    case: options.Case,
    typical_days: options.TypicalDays = None,
    out: options.Out = None,
    overwrite: Annotated[
        bool, typer.Option("--overwrite", help="Replace a case that is already in --out.")
    ] = False,
    as_json: options.Json = False,
) -> None:
    """Turn a case with history into a plain case of typical days."""
    from hses.io.case.files import save_case
    from hses.io.case.settings import CASE_FILE, read_settings
    from hses.io.writing import restored_on_failure, write_files

    arguments.check_out(out)
    settings = read_settings(case)
    if out is not None and (out / CASE_FILE).exists():
        if (out / CASE_FILE).samefile(settings.path):
            raise InputError(f"--out {out}: would replace the case itself; choose another folder")
        if not overwrite:
            raise InputError(f"--out {out}: already holds a case; add --overwrite to replace it")
    with output.progress_bar() as advance, warnings.catch_warnings():
        warnings.simplefilter("ignore", HsesWarning)  # the report lists them all
        advance("reading", 0, None)
        changes = arguments.history_changes(typical_days)
        preparation = hses.prepare(case, progress=advance, **changes)
    document = preparation.to_dict()
    if out is not None:
        with restored_on_failure([out / REPORT_FILE]):
            write_files({out / REPORT_FILE: json.dumps(document, indent=2) + "\n"})
            save_case(preparation.game, out, overwrite=overwrite and (out / CASE_FILE).exists())
    if as_json:
        output.show_json(document)
        return
    output.show(_summary(preparation))
    if out is not None:
        print(f"\nWrote the case and {REPORT_FILE}. Run: hses solve {output.quoted(out)}")


def _summary(preparation: Preparation) -> list[RenderableType]:
    from rich.text import Text

    from hses.report.summary import table

    report, days = preparation.to_dict(), preparation.days
    title = (
        f"{preparation.game.name}: {len(days):,} of {report['usable_days']:,} usable days, from "
        f"{report['first_day']} to {report['last_day']}, in {report['step_minutes']}-minute steps"
    )
    parts: list[RenderableType] = [Text(title, style="bold")]
    if len(days) == report["usable_days"]:
        parts.append(Text("Every day is solved, so there are no typical days to fit."))
        means = ([_FIGURES[name], f"{row['history']:,.2f}"] for name, row in report["fit"].items())
        parts.append(table(["A day", "History"], means))
    else:
        parts += _typical_days(report)
    if errors := report["forecast_errors"]:
        misses = (
            [
                name + " (synthetic)" * row["synthetic"],
                f"{row['mean_error']:.1%}",
                f"{row['bias']:+.1%}",
            ]
            for name, row in errors.items()
        )
        parts.append(table(["Forecast", "Mean error", "Bias"], misses))
        parts.append(Text(f"Both are shares of the rating. Paths in a day: {report['paths']}."))
    if preparation.notes:
        parts.append(Text("\n".join(f"Note: {note}" for note in preparation.notes), style="yellow"))
    return parts


def _typical_days(report: dict[str, Any]) -> list[RenderableType]:
    from hses.report.summary import table

    days = [[name, day["date"], f"{day['weight']:.4g}"] for name, day in report["days"].items()]
    listed = [table(["Scenario", "Date", "Stands for"], days)] if len(days) <= _SHOWN_DAYS else []
    fit = (
        [_FIGURES[name], f"{row['history']:,.2f}", f"{row['typical']:,.2f}", f"{row['error']:+.1%}"]
        for name, row in report["fit"].items()
    )
    return [*listed, table(["A day", "History", "Typical days", "Error"], fit)]
