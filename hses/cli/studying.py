"""What the commands of the studies share: where they start, and what they write."""

from __future__ import annotations

import json
import math
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

import hses
from hses.cli import arguments, options, output, signals
from hses.display import price_units
from hses.progress import Listener, shown_on

if TYPE_CHECKING:
    import pandas as pd
    from rich.console import RenderableType

DEFAULT_SECONDS, MILP_SECONDS = 600.0, 120.0
_ROWS = ("rows", "operator", "stations", "exceeded")
"""Keys of a document that a workbook has as sheets."""

TimeLimit = Annotated[
    float | None,
    typer.Option(
        help="Seconds for each search, and as many for the rest; what is done by then is kept. "
        f"A search or sweep gets {DEFAULT_SECONDS:g} by default, or {MILP_SECONDS:g} where the "
        "case needs binaries, as at negative prices. A back-test runs to its end by default.",
    ),
]


def seconds(evaluator: hses.Evaluator, time_limit: float | None) -> float:
    """A proof with binaries, or a sweep of a year, can take hours. A command should end unasked."""
    if time_limit is not None:
        return time_limit
    return MILP_SECONDS if evaluator.followers.has_binaries.any() else DEFAULT_SECONDS


def answer(
    evaluator: hses.Evaluator,
    prices: Mapping[str, float],
    search: options.Search,
    time_limit: float | None,
    advance: Listener,
) -> hses.Result | hses.Outcome:
    """The outcome at ``--price``, or else the equilibrium."""
    if prices:
        advance("evaluating", 0, None)
        return evaluator.evaluate(prices)
    return hses.solve(
        evaluator,
        arguments.strategy(search, evaluator.game),
        time_limit=seconds(evaluator, time_limit),
        progress=shown_on(advance),
    )


def document(
    kind: str, game: hses.Game, found: hses.Result | hses.Outcome | None, **content: Any
) -> dict[str, Any]:
    """`answer` is what ``hses solve --json`` or ``hses evaluate --json`` would print."""
    from hses.results.document import heading

    about = {"paths": game.paths, "price_units": price_units(game)}
    return heading(kind, game) | about | {"answer": found and found.to_dict()} | content


def records(table: pd.DataFrame) -> list[dict[Any, Any]]:
    """A table's rows as JSON data, with null for NaN."""
    return [
        {key: None if isinstance(v, float) and math.isnan(v) else v for key, v in row.items()}
        for row in table.reset_index().to_dict("records")
    ]


@signals.finishing()
def show(
    out: Path | None,
    page: Sequence[RenderableType],
    content: Mapping[str, Any],
    tables: Mapping[str, pd.DataFrame],
    figure: Callable[[], bytes] | None = None,
    *,
    as_json: bool,
    shorter: Sequence[RenderableType] | None = None,
    inputs: Mapping[str, Any] | None = None,
) -> None:
    """Print the JSON, or the page or a `shorter` one, and then save them if there is an `out`.

    That is one workbook, with a sheet for any `inputs`; or ``KIND.json``, a CSV file for each
    table, and ``KIND.png``.
    """
    from hses.io.workbook import names_workbook, save_workbook
    from hses.io.writing import csv_text, write_files
    from hses.report import words

    if as_json:
        output.show_json(content)
    else:
        output.show(shorter or page)
    if out is None:
        return
    kind, saved = content["kind"], "the tables"
    if names_workbook(out):
        figures = {key: value for key, value in content.items() if key not in _ROWS}
        save_workbook(out, page, figures, tables, inputs)
    else:
        files: dict[str, str | bytes] = {
            f"{kind}.json": json.dumps(content, indent=2, allow_nan=False) + "\n"
        }
        files |= {f"{name}.csv": csv_text(table) for name, table in tables.items()}
        if figure is not None:
            files[f"{kind}.png"] = figure()
        write_files({out / name: data for name, data in files.items()})
        saved = words.listed(list(files))
    if not as_json:
        print(f"\nSaved {saved} in {out}")
