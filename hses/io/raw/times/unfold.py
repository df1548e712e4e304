"""Turn a table with a day in each row, or in each column, into one with a value in each row."""

import re
import unicodedata
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from hses.io.raw.tables.extent import check_cells
from hses.io.raw.tables.header import kind_of
from hses.io.raw.tables.names import is_total
from hses.io.raw.tables.table import Column, Table
from hses.io.raw.times.spelling import HOUR_SECONDS, read_stamp
from hses.io.raw.times.vocabulary import names_end, names_time, part_named

_SLOT = re.compile(r"(\D*?)[ _.-]*0*(\d{1,4})([abx*]?) ?(h|时|時|点|시|시간)?", re.IGNORECASE)
_COMPACT_CLOCK = re.compile(r"(\D*?)(\d\d?[._:]\d\d|\d{1,4})")
_QUARTER = re.compile(r"^H(\d\d?)Q([1-4])$")
_SLOTS_A_DAY = (24, 48, 96, 144, 288)
_REPEAT = re.compile(r"(?i)dst|rep|dup|extra|second|2nd|bis|fold")
_SUMMARY = re.compile(r"(?i)total|sum|avg|aver|mean|peak|base|min|max|daily")


def unfold(table: Table) -> Table:
    """The table itself, unless its header is a row of times or dates."""
    kinds = [{kind_of(cell) for cell in column} for column in table.cells[:30].T]
    names = [unicodedata.normalize("NFKC", column.name) for column in table.columns]
    names = [_QUARTER.sub(lambda m: f"Q{4 * int(m[1]) + int(m[2]) - 4}", name) for name in names]
    stamps = {at: stamp for at, name in enumerate(names) if (stamp := read_stamp(name))}
    dates = {at: names[at] for at, stamp in stamps.items() if stamp.days}
    clocks = {at: names[at] for at, stamp in stamps.items() if not stamp.days}
    dated = any("date" in own for own in kinds)
    if dates and not dated:
        return _melt(table, dates, "date")
    if not dated and any("clock" in own for own in kinds):
        return table
    clocks = clocks | _compact_clocks(names)
    if len(clocks) >= 4:
        if clocks[max(clocks)] == clocks[min(clocks)] and not clocks[min(clocks)].strip("0:"):
            clocks[max(clocks)] = "24:00"
        return _melt(table, _with_repeated_hour(table, names, clocks), "time")
    name, slots = _numbered(table, names)
    if not slots or _has_own_times(table, slots):
        return table
    return _melt(table, _with_repeated_hour(table, names, slots), name)


def _compact_clocks(names: list[str]) -> dict[int, str]:
    """Columns such as `T0015`, `15` or `00.15`, if as clock times they divide the day evenly."""
    series: dict[str, dict[int, tuple[int, int]]] = {}
    for at, name in enumerate(names):
        if found := _COMPACT_CLOCK.fullmatch(name):
            series.setdefault(found[1], {})[at] = divmod(int(re.sub(r"\D", "", found[2])), 100)
    for clocks in series.values():
        minutes = np.unique([60 * hour + minute for hour, minute in clocks.values()])
        if len(minutes) in _SLOTS_A_DAY and (np.diff(minutes) * len(minutes) == 1440).all():
            return {at: f"{hour:02}:{minute:02}" for at, (hour, minute) in clocks.items()}
    return {}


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


def _with_repeated_hour(table: Table, names: list[str], slots: dict[int, str]) -> dict[int, str]:
    """Add the columns of the hour that clocks repeat: those that name a slot a second time."""

    def digits(name: str) -> tuple[int, ...]:
        return tuple(map(int, re.findall(r"\d{1,9}", name)))

    first = {digits(names[at]): at for at in sorted(slots, reverse=True)}
    slots = dict(slots)
    for at, name in enumerate(names):
        twin = next((first[d] for n in (4, 2, 1) if (d := digits(name)[:n]) in first), at)
        if twin == at or not table.columns[at].named:
            continue
        if at in slots:
            is_repeat = slots[at] == slots[twin]
        else:
            is_repeat = bool(_REPEAT.search(name)) or (table.cells[:, at] == "").mean() >= 0.5
        stamp = read_stamp(slots[twin])
        if is_repeat and stamp and stamp.seconds is not None and stamp.seconds <= 4 * HOUR_SECONDS:
            slots[at] = re.sub(r"^[\d:]+[aA]?", r"\g<0>*", slots[twin]).replace("A*", "*")
        elif is_repeat and slots[twin].isdecimal():
            slots[at] = f"{slots[twin]}*"
    return dict(sorted(slots.items()))


def _has_own_times(table: Table, slots: dict[int, str]) -> bool:
    """Numbered columns beside a time of day are plants, not hours."""
    for at, column in enumerate(table.columns):
        if at not in slots:
            stamps = [read_stamp(cell.strip()) for cell in table.cells[:200, at]]
            if part_named(column.name) in ("hour", "period", "minute"):
                return True
            times = {(stamp.days, stamp.seconds) for stamp in stamps if stamp}
            if len(times) > 2 * len({day for day, _ in times}):
                return True
    return False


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
        doubts=(*table.doubts, *_unread_columns(table, slots, name)),
    )


def _unread_columns(table: Table, slots: dict[int, str], kind: str) -> Iterator[str]:
    """Report columns of numbers that stand among the slots, but whose names tell no time."""
    may_lack_first = kind == "date" or sum("*" not in s for s in slots.values()) not in _SLOTS_A_DAY
    first = max(min(slots) - 1, 1) if may_lack_first else min(slots)
    names = [
        column.name
        for at, column in enumerate(table.columns[first:], first)
        if at not in slots
        and not (is_total(column.name) or _SUMMARY.search(column.name))
        and not (part_named(column.name) or names_time(column.name))
        and any(kind_of(cell) == "number" for cell in set(table.cells[:, at]))
    ]
    if names:
        yield (
            f"left out the numbers under {', '.join(map(repr, names[:6]))}, which tells no time; "
            "correct the name, or for the repeated hour use that of its first pass with (DST)"
        )
