"""Supply what the rows lack: the year of a typical year, or the date of a report on one day."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from hses.io.raw.tables.grid import Grid
from hses.io.raw.tables.numbers import plain_numbers
from hses.io.raw.tables.table import Column, Table
from hses.io.raw.times.spelling import read_stamp
from hses.io.raw.times.vocabulary import names_bookkeeping, part_named

SET_YEAR = "if only the year is missing, set year=2001, or a leap year for 29 February"

_HOURS_A_YEAR = (8_760, 8_784)
_MONTH_AND_DAY = re.compile(
    r"(\d\d?/\d\d?|\d\d?\.\d\d?(?=\.)|\d\d?[-.]\d\d?(?= +\d\d?:)|\d\d?月\d\d?日"
    r"|[^\W\d]{3,9}\.?[ -]\d\d?|\d\d?\.?[ -][^\W\d]{3,9})\.?((?:,? +\d\d?[:hu].*)?)"
)
_DATE = re.compile(
    r"(?<!\d)(?=(\d{1,4}[-./年]\d\d?[-./月]\d{1,4}|\d\d?\.?[ -](?:de )?[^\W\d]{3,10}\.?[ -](?:de )?"
    r"\d{4}|\b[^\W\d]{3,10}\.? \d\d?(?:,| \| +)? ?\d{4}|20\d{6})(?!\d)([-, T|]{1,5}\d\d?:\d\d)?)"
)


def dated_grid(grid: Grid, year: int) -> Grid:
    """With the year written into each cell such as `01/31 13:00` or `Jan 31`."""

    def dated(cell: str) -> str:
        if found := _MONTH_AND_DAY.fullmatch(cell.strip()):
            date, clock = found.groups()
            mark = "." if "." in date else "/"
            whole = f"{year}年{date}{clock}" if "月" in date else f"{date}{mark}{year}{clock}"
            return whole if read_stamp(whole) else cell
        return cell

    codes, texts = pd.factorize(grid.cells.ravel())
    written = np.array([dated(text) for text in texts], dtype=object)
    return replace(grid, cells=written[codes].reshape(grid.cells.shape))


def dated_table(table: Table, year: int) -> Table:
    """With a column for the year beside month and day, or with the hours of the year as times."""
    parts = [part_named(column.name) for column in table.columns]
    if "month" in parts and "day" in parts and "year" not in parts:
        return table.with_constant("year", str(year))
    if "hour" in parts:
        at = parts.index("hour")
        hours = plain_numbers(table.cells[:, at])
        if len(hours) in _HOURS_A_YEAR and hours[0] in (0, 1) and (np.diff(hours) == 1).all():
            cells, columns = table.cells.copy(), list(table.columns)
            cells[:, at] = pd.date_range(str(year), periods=len(hours), freq="h").astype(str)
            columns[at] = Column("start")
            return replace(table, cells=cells, columns=tuple(columns))
    return table


def title_dates(table: Table) -> list[str]:
    """The different dates in the title, but for those that tell when the report was made."""
    dates: dict[object, str] = {}
    timed: dict[object, str] = {}
    for line in table.title.splitlines():
        end = 0
        for found in _DATE.finditer(line[:2000]):
            if found.start() >= end and (stamp := read_stamp(found[1])) and stamp.days:
                if not names_bookkeeping(line[end : found.start()]):
                    has_clock = found[2] and not found[2].endswith("00:00")
                    (timed if has_clock else dates).setdefault(stamp.days, found[1])
                end = found.end(1)
    return list((dates or timed).values())
