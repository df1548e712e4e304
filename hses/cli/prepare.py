"""``hses prepare``."""

import json
import warnings
from typing import Annotated

import typer

import hses
from hses.cli import arguments, options, output
from hses.errors import HsesWarning, InputError

REPORT_FILE = "preparation.json"


def prepare(
    case: options.Case,
    typical_days: options.TypicalDays = None,
    workers: options.Workers = None,
    time_limit: Annotated[
        float | None, typer.Option(help="Seconds for auto; the best days so far are kept.")
    ] = None,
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
    from hses.report.preparation_page import page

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
        preparation = hses.prepare(
            case, progress=advance, workers=workers, time_limit=time_limit, **changes
        )
    document = preparation.to_dict()
    if out is not None:
        with restored_on_failure([out / REPORT_FILE]):
            write_files({out / REPORT_FILE: json.dumps(document, indent=2) + "\n"})
            save_case(preparation.game, out, overwrite=overwrite and (out / CASE_FILE).exists())
    if as_json:
        output.show_json(document)
        return
    output.show(page(preparation))
    if out is not None:
        print(f"\nWrote the case and {REPORT_FILE}. Run: hses solve {output.quoted(out)}")
