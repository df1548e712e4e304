"""The sheets of an Excel or OpenDocument workbook, as the text that a CSV would hold."""

import datetime as dt
import io
from collections.abc import Iterable, Iterator

from hses.errors import InputError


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
                rows = _rows(sheet.iter_rows(), f"{source}, sheet {about.name!r}")
                yield about.name, about.visible != SheetVisibleEnum.Visible, rows
    except BaseException as error:
        if isinstance(error, CalamineError) or _is_panic(error):
            raise InputError(f"{source}: cannot read the workbook: {error}") from None
        raise


def _rows(rows: Iterable[Iterable[object]], place: str) -> Iterator[tuple[int, list[str]]]:
    number = 0
    try:
        for row in rows:
            texts = list(map(cell_text, row))
            number += 1
            yield number, texts
    except BaseException as error:
        if isinstance(error, OverflowError | ValueError) or _is_panic(error):
            raise InputError(
                f"{place}, row {number + 1}: a cell is formatted as a date or a duration, but its "
                "number is out of range; correct it, or format it as a number"
            ) from None
        raise


def _is_panic(error: BaseException) -> bool:
    """The parser's Rust code fails with a class that is no `Exception` and cannot be imported."""
    return type(error).__name__ == "PanicException"


def cell_text(cell: object) -> str:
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
    if isinstance(cell, dt.datetime) and not cell.tzinfo:
        return (cell + dt.timedelta(seconds=0.5)).isoformat(" ", "seconds")
    return str(cell)
