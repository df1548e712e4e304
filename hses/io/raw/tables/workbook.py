"""The sheets of an Excel or OpenDocument workbook, as the text that a CSV would hold."""

from __future__ import annotations

import datetime as dt
import io
import re
import zipfile
from collections.abc import Iterator

from hses.errors import InputError
from hses.io import limits

_CHUNK_BYTES = 4_000_000
_FAR_COLUMN = re.compile(rb' r="([A-Z]{2,3})\d')
_FAR_ROW = re.compile(rb' r="[A-Z]{1,3}(\d{4,10})"')


def is_workbook(archive: zipfile.ZipFile) -> bool:
    return any(name.startswith("xl/") or name == "content.xml" for name in archive.namelist())


def check_cells(count: int, source: str) -> None:
    if count > limits.MAX_CELLS:
        raise InputError(
            f"{source}: is too large: it spans {count:,} cells, and the limit is "
            f"{limits.MAX_CELLS:,}; keep only the rows and columns you need"
        )


def check_extent(archive: zipfile.ZipFile, source: str) -> None:
    """Refuse a sheet with a stray cell far out: the reader would allocate all that lies between."""
    for name in archive.namelist():
        if "worksheets/" in name and name.endswith(".xml"):
            letters = _furthest(archive, name, _FAR_COLUMN)
            if letters:
                columns = sum((c - 64) * 26**power for power, c in enumerate(reversed(letters)))
                check_cells(columns * int(_furthest(archive, name, _FAR_ROW) or 999), source)


def _furthest(archive: zipfile.ZipFile, name: str, pattern: re.Pattern[bytes]) -> bytes:
    furthest = tail = b""
    with archive.open(name) as stream:
        while chunk := stream.read(_CHUNK_BYTES):
            found = {furthest, *pattern.findall(tail + chunk)}
            furthest, tail = max(found, key=lambda text: (len(text), text)), chunk[-32:]
    return furthest


def sheets(data: bytes, source: str) -> Iterator[tuple[str, bool, Iterator[tuple[int, list[str]]]]]:
    """For each sheet: its name, whether it is hidden, and its numbered rows."""
    from python_calamine import CalamineError, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    try:
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        for about in book.sheets_metadata:
            if about.typ != SheetTypeEnum.WorkSheet:
                continue
            sheet = book.get_sheet_by_name(about.name)
            if sheet.start is not None:
                rows = (list(map(_text, row)) for row in sheet.iter_rows())
                yield about.name, about.visible != SheetVisibleEnum.Visible, enumerate(rows, 1)
    except CalamineError as error:
        raise InputError(f"{source}: cannot read the workbook: {error}") from None


def _text(cell: object) -> str:
    if isinstance(cell, str):
        return cell
    if isinstance(cell, float):
        text = repr(cell).removesuffix(".0")
        # A stored 1.234 is never a thousand, and a fourth decimal says so to the number reader.
        return text + "0" if text[-4:-3] == "." and "e" not in text else text
    if isinstance(cell, dt.time):
        cell = dt.datetime.combine(dt.date.min, cell) - dt.datetime.min
    if isinstance(cell, dt.date) and cell.year <= 1900:
        return "24:00"  # as Excel stores it: day 1 of its calendar
    if isinstance(cell, dt.timedelta):
        minutes, seconds = divmod(round(cell.total_seconds()), 60)
        return f"{minutes // 60:02d}:{minutes % 60:02d}:{seconds:02d}"
    if isinstance(cell, dt.datetime):
        return (cell + dt.timedelta(seconds=0.5)).isoformat(" ", "seconds")
    return str(cell)
