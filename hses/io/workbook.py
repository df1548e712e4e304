"""Write a document and its tables as one Excel workbook."""

from __future__ import annotations

import io
import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from hses.io.writing import flat, write_files

if TYPE_CHECKING:
    import pandas as pd

SHEET_ROWS = 1_048_575
"""Excel's limit, less the header."""


def names_workbook(path: Path) -> bool:
    """Whether a path to save to is a workbook, and not a folder."""
    try:
        return path.suffix.lower() == ".xlsx" and not path.is_dir()
    except OSError:  # the attempt to write explains it
        return True


def save_workbook(
    path: Path, summary: Mapping[str, Any], tables: Mapping[str, pd.DataFrame]
) -> None:
    """A sheet of the summary's figures, then the tables. A long one runs over several sheets."""
    from openpyxl import Workbook

    book = Workbook(write_only=True)
    _add_sheet(book, "summary", ["figure", "value"], _leaves(summary), width=44)
    for name, table in tables.items():
        rows = flat(table)
        for number, start in enumerate(range(0, len(rows) or 1, SHEET_ROWS), 1):
            part = rows.iloc[start : start + SHEET_ROWS].itertuples(index=False, name=None)
            _add_sheet(book, name if number == 1 else f"{name} {number}", list(rows), part)
    stream = io.BytesIO()
    book.save(stream)
    write_files({path: stream.getvalue()})


def _add_sheet(
    book: Any, title: str, header: Sequence[Any], rows: Iterable[Sequence[Any]], width: int = 14
) -> None:
    from openpyxl.cell import WriteOnlyCell
    from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE
    from openpyxl.utils import get_column_letter

    sheet = book.create_sheet(title)
    sheet.freeze_panes = "A2"
    for column, name in enumerate(header, 1):
        sheet.column_dimensions[get_column_letter(column)].width = max(len(str(name)) + 2, width)

    def cell(value: Any) -> Any:
        if isinstance(value, float) and not math.isfinite(value):
            return None if math.isnan(value) else str(value)
        if not isinstance(value, str):
            return value
        text = WriteOnlyCell(sheet, ILLEGAL_CHARACTERS_RE.sub("\N{REPLACEMENT CHARACTER}", value))
        text.data_type = "s"  # a name such as =1+1 or #N/A is neither a formula nor an error
        return text

    sheet.append(list(map(cell, header)))
    for row in rows:
        sheet.append(list(map(cell, row)))


def _leaves(value: Any, path: str = "") -> Iterator[tuple[str, Any]]:
    """Nested JSON data as rows such as ``operator.built_mwh.daily``."""
    if isinstance(value, Mapping | list | tuple):
        for key, item in value.items() if isinstance(value, Mapping) else enumerate(value, 1):
            yield from _leaves(item, f"{path}.{key}" if path else str(key))
    else:
        yield path, value
