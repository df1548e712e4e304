"""Write a document and its tables as one Excel workbook."""

from __future__ import annotations

import io
import math
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from hses.io.writing import flat, write_files

if TYPE_CHECKING:
    import pandas as pd
    from rich.console import RenderableType

SHEET_ROWS = 1_048_575
"""Excel's limit, less the header."""

_NOT_IN_XML = re.compile("[\0-\x08\x0b-\x1f\ud800-\udfff\ufffe\uffff]")
_WITHIN_ESCAPE = re.compile("(?<=_)(?=x[0-9a-fA-F]{4}_)")


class _Heading(str):
    """Text that is set in bold."""


def names_workbook(path: Path) -> bool:
    """Whether a path to save to is a workbook, and not a folder."""
    try:
        return path.suffix.lower() == ".xlsx" and not path.is_dir()
    except OSError:  # the attempt to write explains it
        return True


def save_workbook(
    path: Path,
    page: Iterable[RenderableType],
    document: Mapping[str, Any],
    tables: Mapping[str, pd.DataFrame],
    inputs: Mapping[str, Any] | None = None,
) -> None:
    """A summary sheet, one of any `inputs`, and the tables. A long one runs over several sheets.

    The summary has the `page` that a terminal shows, and below it every figure of the `document`.
    It keeps to two columns, so that a program can read it as a mapping.
    """
    from openpyxl import Workbook

    book = Workbook(write_only=True)
    figures = [(_Heading("Every figure, unrounded, under its JSON key"), None), *_leaves(document)]
    _add_sheet(book, "summary", ["figure", "value"], [*_page_rows(page), *figures], is_page=True)
    if inputs is not None:
        _add_sheet(book, "inputs", ["setting", "value"], _leaves(inputs), is_page=True)
    for name, table in tables.items():
        rows = _with_units(flat(table), document.get("price_units", {}))
        for number, start in enumerate(range(0, len(rows) or 1, SHEET_ROWS), 1):
            part = rows.iloc[start : start + SHEET_ROWS].itertuples(index=False, name=None)
            _add_sheet(book, name if number == 1 else f"{name} {number}", list(rows), part)
    stream = io.BytesIO()
    book.save(stream)
    write_files({path: stream.getvalue()})


def _with_units(rows: pd.DataFrame, units: Mapping[str, str]) -> pd.DataFrame:
    """Each column of lease prices gets one with its unit, at the end so that no other moves."""
    if "price_unit" in rows:
        return rows
    if {"product", "price"} <= set(rows):
        return rows.assign(price_unit=rows["product"].map(units))
    return rows.assign(
        **{f"{name}_price_unit": unit for name, unit in units.items() if f"{name}_price" in rows}
    )


def _add_sheet(
    book: Any,
    title: str,
    header: Sequence[Any],
    rows: Iterable[Sequence[Any]],
    is_page: bool = False,
) -> None:
    from openpyxl.cell import WriteOnlyCell
    from openpyxl.cell.rich_text import CellRichText
    from openpyxl.styles import Alignment, Font
    from openpyxl.utils import get_column_letter

    sheet = book.create_sheet(title)
    sheet.freeze_panes = "A2"
    for column, name in enumerate(header, 1):
        width = (80 if column == 1 else 28) if is_page else 14
        sheet.column_dimensions[get_column_letter(column)].width = max(len(str(name)) + 2, width)

    def cell(value: Any) -> Any:
        if isinstance(value, float) and not math.isfinite(value):
            return None if math.isnan(value) else str(value)
        if is_page and isinstance(value, float) and value.is_integer():
            number = WriteOnlyCell(sheet, value)
            number.number_format = "#,##0"
            return number
        if not isinstance(value, str):
            return value
        # Excel reads _x000D_ as the code of a character, unless it is split over two runs of text.
        runs = [
            _NOT_IN_XML.sub(lambda found: f"_x{ord(found[0]):04X}_", run)
            for run in _WITHIN_ESCAPE.split(value)
        ]
        text = WriteOnlyCell(sheet, CellRichText(runs) if runs[1:] else runs[0])
        text.data_type = "s"  # a name such as =1+1 or #N/A is neither a formula nor an error
        if isinstance(value, _Heading):
            text.font = Font(name="Calibri", size=11, bold=True)
        return text

    sheet.append([cell(_Heading(name) if isinstance(name, str) else name) for name in header])
    for row in rows:
        cells = list(map(cell, row))
        if is_page:
            cells[0].alignment = Alignment(wrap_text=True)
        sheet.append(cells)


def _page_rows(page: Iterable[RenderableType]) -> Iterator[tuple[str, Any]]:
    """Sentences and labelled figures. Each row of a wide table becomes a block of its own."""
    from rich.table import Table

    for part in page:
        if not isinstance(part, Table):
            face = _Heading if "bold" in str(getattr(part, "style", "")) else str
            yield from ((face(line), None) for line in str(part).splitlines() if line)
            continue
        kind, *titles = (" ".join(str(column.header).split()) for column in part.columns)
        rows = zip(*(map(str, column.cells) for column in part.columns), strict=True)
        if len(titles) == 1:
            yield _Heading(kind), _Heading(titles[0])
            yield from ((name, _figure(value)) for name, value in rows)
        else:
            for name, *values in rows:
                yield _Heading(f"{kind}: {name}" if kind else name), None
                yield from zip(titles, map(_figure, values), strict=True)


def _figure(text: str) -> float | str:
    """A number as a number, so that a formula can use it."""
    return float(text.replace(",", "")) if re.fullmatch(r"-?\d[\d,]*(\.\d+)?", text) else text


def _leaves(value: Any, path: str = "") -> Iterator[tuple[str, Any]]:
    """Nested JSON data as rows such as ``operator.built_mwh.daily``."""
    if isinstance(value, Mapping | list | tuple):
        for key, item in value.items() if isinstance(value, Mapping) else enumerate(value, 1):
            yield from _leaves(item, f"{path}.{key}" if path else str(key))
    else:
        yield path, value
