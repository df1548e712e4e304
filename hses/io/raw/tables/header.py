"""Find where the data of a downloaded file begin, below titles, metadata and units."""

import re
from collections import Counter
from dataclasses import replace
from functools import lru_cache
from typing import Literal

import numpy as np

from hses.io.raw.tables.grid import Cells, Grid
from hses.io.raw.tables.numbers import is_missing, read_number
from hses.io.raw.tables.table import Table, table_of
from hses.io.raw.tables.units import parse_unit
from hses.io.raw.times.spelling import read_stamp

Kind = Literal["date", "clock", "number", "text", "empty"]

_HEAD_ROWS = 400
_HEAD_CELLS = 40_000
_HEADER_ROWS = 4
_VALUES = ("date", "clock", "number")


@lru_cache(maxsize=8192)
def kind_of(cell: str) -> Kind:
    cell = cell.strip()
    if is_missing(cell):
        return "empty"
    if read_number(cell):
        return "number"
    if stamp := read_stamp(cell):
        return "date" if stamp.days else "clock"
    return "text"


def find_table(grid: Grid) -> Table | None:
    """The table in a grid, or None if no row holds both a time and a value."""
    if grid.fields:
        return table_of(grid, 0, 1)
    head = grid.cells[: max(30, min(_HEAD_ROWS, _HEAD_CELLS // grid.cells.shape[1]))]
    kinds = [[kind_of(cell) for cell in row] for row in head]
    usual = _usual_kinds(kinds)
    numeric = [position for position, kind in enumerate(usual) if kind == "number"]
    if (start := _first_data_row(head, kinds, usual, numeric)) is None:
        return None
    if start + 1 < len(head) and _counts_slots(head[start], kinds[start]):
        above = kinds[start - 1] if start else []
        if above.count("empty") >= len(above) / 2:
            return table_of(grid, start, start + 1)
    header = _header_row(grid, start, usual)
    table = table_of(grid, header, start)
    for row in range(start if header is None else header + 1, start):
        numbers = sum(kinds[row][position] == "number" for position in numeric)
        if numbers > len(numeric) / 2 and not _counts_slots(head[row], kinds[row]):
            place = grid.place(row).rpartition(", ")[2]
            doubt = (
                f"left out the numbers in {place}, as they have no time; add it if they are data"
            )
            return replace(table, doubts=(doubt,))
    return table


def _usual_kinds(kinds: list[list[Kind]]) -> list[Kind]:
    """What each column mostly holds in the rows that look like data. Empty if no row does."""
    data = [row for row in kinds if _holds_data(row)] or [row for row in kinds if "date" in row]
    # The last rows vote first, so that a tie with a header of hours goes to the data.
    return [Counter(column).most_common(1)[0][0] for column in zip(*data[::-1], strict=True)]


def _holds_data(row: list[Kind]) -> bool:
    return sum(kind in _VALUES for kind in row) >= 2


def _first_data_row(
    head: Cells, kinds: list[list[Kind]], usual: list[Kind], numeric: list[int]
) -> int | None:
    """Where the anchor begins: the first column of dates, or else of clock times or numbers."""
    anchor = next((usual.index(kind) for kind in _VALUES if kind in usual), None)
    if anchor is None:
        return None
    anchored = (np.array(kinds)[:, anchor] == usual[anchor]) & [c[:1] != "#" for c in head[:, 0]]
    rows: list[int] = np.flatnonzero(anchored).tolist()
    if not rows:
        return None
    worded = np.array(kinds)[:, numeric] == "text"
    start = next((r for r in rows if not worded[r].any() and _holds_data(kinds[r])), rows[0])
    while start and anchored[start - 1] and not _names_plants(kinds[start - 1], usual):
        start -= 1
    # Numbers right under the names are data with a bad time, which must not pass as a header.
    if start > 1 and 0 < len(numeric) < 20 and worded[start - 2].all():
        numbers = all(kinds[start - 1][p] == "number" for p in numeric if p != anchor)
        return start - 1 if numbers and not worded[start - 1].any() else start
    return start


def _counts_slots(row: Cells, kinds: list[Kind]) -> bool:
    """Whether a row only numbers the hours or periods of a day, and so is a header."""
    cells = [cell.strip() for cell, kind in zip(row, kinds, strict=True) if kind in _VALUES]
    counts = all(cell.isdecimal() and len(cell) <= 4 for cell in cells) and len(cells) >= 23
    if not counts or int(cells[0]) > 1:
        return False
    return bool((np.diff(list(map(int, cells))) == 1).mean() > 0.9)


def _names_plants(row: list[Kind], usual: list[Kind]) -> bool:
    """A header may start with a number, but then has words where the data have none."""
    words = sum(kind == "text" != other for kind, other in zip(row, usual, strict=True))
    return "date" not in usual and words >= 2


def _header_row(grid: Grid, start: int, usual: list[Kind]) -> int | None:
    """Of the rows just above the data, the lowest of those that name the most columns."""

    def names(row: int) -> int:
        cells = {cell.strip() for cell in grid.cells[row, : grid.widths[start]]}
        return sum(not _is_unit(cell) for cell in cells)

    def fills(row: int) -> float:
        used = [cell for cell, kind in zip(grid.cells[row], usual, strict=True) if kind != "empty"]
        return sum(bool(cell.strip()) for cell in used) / len(used)

    rows: list[int] = []
    for row in range(start - 1, max(start - 1 - _HEADER_ROWS, -1), -1):
        if rows and grid.cells[row, 0].startswith("#") and any(map(names, rows)):
            break
        rows.append(row)
        if names(row) and row and grid.lines[row] - grid.lines[row - 1] > 1:
            break
    best = max(rows, key=names, default=None)
    if best is None:
        return None
    is_title = names(best) == 1 and grid.cells[best, 0].strip() and fills(best) <= 0.5
    return None if is_title or fills(best) < 0.5 else best


def _is_unit(cell: str) -> bool:
    return (
        is_missing(cell)
        or parse_unit(cell) is not None
        or re.fullmatch(r"[(\[].*[)\]]|\W+|(?i:units?|[ymdhs]{2,4}([-./: ][ymdhs]{2,4})+)", cell)
        is not None
    )
