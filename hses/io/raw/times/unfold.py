"""Turn a table with a day in each row, or in each column, into one with a value in each row."""

from __future__ import annotations

import re
import unicodedata
from dataclasses import replace

import numpy as np

from hses.io.raw.tables.header import kind_of
from hses.io.raw.tables.table import Column, Table
from hses.io.raw.tables.workbook import check_cells
from hses.io.raw.times.spelling import read_stamp
from hses.io.raw.times.vocabulary import names_end, names_time, part_named

_SLOT = re.compile(r"(\D*?)[ _.-]*0*(\d{1,4})([abx*]?) ?(h|时|時|点|시|시간)?", re.IGNORECASE)
_COMPACT_CLOCK = re.compile(r"^[A-Za-z]?([0-2]\d)([0-5]\d)$")
_SLOTS_A_DAY = (24, 48, 96, 144, 288)


def unfold(table: Table) -> Table:
    """The table itself, unless its header is a row of times or dates."""
    kinds = [{kind_of(cell) for cell in column} for column in table.cells[:30].T]
    names = [unicodedata.normalize("NFKC", column.name) for column in table.columns]
    if sum(bool(_COMPACT_CLOCK.fullmatch(name)) for name in names) in _SLOTS_A_DAY:
        spelled = [_COMPACT_CLOCK.sub(r"\1:\2", name) for name in names]
        names = spelled if "23:00" in spelled else names
    stamps = {at: stamp for at, name in enumerate(names) if (stamp := read_stamp(name))}
    dates = {at: names[at] for at, stamp in stamps.items() if stamp.days}
    clocks = {at: names[at] for at, stamp in stamps.items() if not stamp.days}
    dated = any("date" in own for own in kinds)
    if dates and not dated:
        return _melt(table, dates, "date")
    if not dated and not any(names_time(n) or part_named(n) == "year" for n in names[:4]):
        table = _with_title_date(table)
    elif not dated and any("clock" in own for own in kinds):
        return _with_title_date(table)
    if len(clocks) >= 4:
        return _melt(table, clocks, "time")
    name, slots = _numbered(table, names)
    return _melt(table, slots, name) if slots and not _has_own_times(table, slots) else table


def _numbered(table: Table, names: list[str]) -> tuple[str, dict[int, str]]:
    """Columns such as `HE 1` to `HE 24`, or `1` to `96`."""
    series: dict[str, dict[int, str]] = {}
    for at, name in enumerate(names):
        if table.columns[at].named and (found := _SLOT.fullmatch(name)):
            series.setdefault(found[1].casefold(), {})[at] = found[2] + found[3]
    for prefix, slots in series.items():
        numbers = sorted({int(slot.rstrip("abxABX*")) for slot in slots.values()})
        counts = numbers[0] <= 1 and numbers[-1] - numbers[0] + 1 == len(numbers)
        if counts and any(abs(len(numbers) - n) <= n // 24 for n in _SLOTS_A_DAY):
            hour = "hour ending" if names_end(prefix) else "hour"
            return hour if len(numbers) <= 25 else "period", slots
    return "", {}


def _has_own_times(table: Table, slots: dict[int, str]) -> bool:
    """Numbered columns beside a time of day are plants, not hours."""
    for at, column in enumerate(table.columns):
        if at not in slots:
            stamps = [read_stamp(cell.strip()) for cell in table.cells[:200, at]]
            if part_named(column.name) in ("hour", "period", "minute"):
                return True
            if len({stamp.seconds for stamp in stamps if stamp}) > 2:
                return True
    return False


def _with_title_date(table: Table) -> Table:
    """A report on one day gives its date only above the header."""
    found = set(re.findall(r"\d{1,4}[-./年]\d\d?[-./月]\d{1,4}", table.title))
    if len(found) != 1 or re.search(r"(?i)export|creat|generat|download|print", table.title):
        return table
    dates = np.full((len(table.cells), 1), found.pop(), dtype=object)
    return replace(
        table, columns=(*table.columns, Column("date")), cells=np.hstack([table.cells, dates])
    )


def _melt(table: Table, slots: dict[int, str], name: str) -> Table:
    kept = [at for at in range(len(table.columns)) if at not in slots]
    rows, count = len(table.cells), len(slots)
    check_cells(rows * count * (len(kept) + 2), table.source)
    cells = np.empty((rows, count, len(kept) + 2), dtype=object)
    cells[:, :, :-2] = table.cells[:, None, kept]
    cells[:, :, -2] = np.array(list(slots.values()), dtype=object)
    cells[:, :, -1] = table.cells[:, list(slots)]
    value = Column("values by day", table.columns[next(iter(slots))].below)
    return replace(
        table,
        columns=(*(table.columns[at] for at in kept), Column(name), value),
        cells=cells.reshape(rows * count, -1),
        origins=table.origins.repeat(count),
        value_column=len(kept) + 1,
    )
