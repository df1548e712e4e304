"""Sort the columns of a table into those that tell the time and those that do not."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from hses.errors import InputError
from hses.io.raw.tables.grid import Cells, Floats, Integers
from hses.io.raw.tables.header import Kind, kind_of
from hses.io.raw.tables.numbers import plain_numbers
from hses.io.raw.tables.table import Table
from hses.io.raw.times import vocabulary as says
from hses.io.raw.times.columns import (
    ANY_ORDER,
    Stamps,
    civil_days,
    read_numeric_stamps,
    read_stamps,
)
from hses.io.raw.times.spelling import read_stamp

_OPEN_PARTS: tuple[says.Part, ...] = ("year", "month", "day", "period")


@dataclass
class Layout:
    """The columns of a table, sorted by what they hold in the selected rows."""

    table: Table
    rows: Integers
    date_order: str | None
    dates: dict[int, Stamps] = field(default_factory=dict)
    clocks: list[int] = field(default_factory=list)
    parts: dict[says.Part, list[int]] = field(default_factory=dict)
    values: list[int] = field(default_factory=list)
    texts: list[int] = field(default_factory=list)

    @property
    def has_days(self) -> bool:
        return bool(self.dates) or self.parts.keys() >= {"year", "month", "day"}

    @property
    def has_times(self) -> bool:
        timed = any(np.nansum(stamps.seconds) for stamps in self.dates.values())
        return bool(timed or self.clocks or self.parts.keys() & {"hour", "period"})

    def name(self, column: int) -> str:
        return self.table.columns[column].label

    def stamps(self, column: int, cells: Cells | None = None) -> Stamps:
        cells = self.table.cells[self.rows, column] if cells is None else cells
        return read_stamps(
            cells, lambda at: self.table.place(self.rows[at], column), self.date_order
        )

    def numbers(self, column: int, days: Floats | None = None) -> Floats:
        """With `days`, only in rows that have one: a number in a footer is no hour."""
        numbers = plain_numbers(self.table.cells[self.rows, column])
        return numbers if days is None else np.where(np.isnan(days), np.nan, numbers)


def survey(
    table: Table, rows: Integers, date_order: str | None, chosen: Sequence[int], value: int | None
) -> Layout:
    """Sort the columns. If some are `chosen` to tell the time, others only add what they lack."""
    layout, sample = Layout(table, rows, date_order), table.sample(rows)
    kinds = [_main_kind(cells) for cells in sample.T]
    records = {at for at, column in enumerate(table.columns) if says.names_bookkeeping(column.name)}
    if chosen or all(at in records for at, kind in enumerate(kinds) if kind == "date"):
        has_year = any(says.part_named(column.name) == "year" for column in table.columns)
        records = {at for at in records if not chosen and (kinds[at] == "clock" or has_year)}
    for at, (column, kind) in enumerate(zip(table.columns, kinds, strict=True)):
        part = says.part_named(column.name) if column.named else None
        if part == "hour" and kind == "text" and not np.isnan(plain_numbers(sample[:, at])).all():
            kind = "number"
        if at == value or (chosen and at not in chosen and part not in ("repeated", "zone")):
            if kind in ("number", "empty"):
                layout.values.append(at)
            elif kind == "text" and at != value:
                layout.texts.append(at)
        elif kind in ("date", "clock") and at in records:
            continue
        elif kind == "date":
            layout.dates[at] = layout.stamps(at)
        elif kind == "clock":
            layout.clocks.append(at)
        elif kind == "number" and (numeric := _numeric_dates(layout, at, at in chosen)):
            layout.dates[at] = numeric
        elif part and (
            kind == "number" or (kind == "text" and part in ("month", "repeated", "zone"))
        ):
            layout.parts.setdefault(part, []).append(at)
        elif at in chosen and kind == "number" and is_time_of_day(layout.numbers(at)):
            layout.parts.setdefault("hour", []).append(at)
        elif at in chosen:
            raise InputError(
                f"{table.source}: column {column.name!r} holds no dates or times; "
                "take it out of time_column"
            )
        else:
            (layout.texts if kind == "text" else layout.values).append(at)
    if not layout.dates and not layout.parts and not table.columns[0].named:
        _unnamed_parts(layout)
    if chosen and not (layout.has_days and layout.has_times):
        _complete(
            layout, survey(table, rows, ANY_ORDER if layout.has_days else date_order, (), value)
        )
    elif not layout.has_days:
        _compact_dates(layout, value)
    return layout


def is_time_of_day(numbers: Floats) -> bool:
    """Whether numbers run through the same few values again and again, in order."""
    moves = np.sign(np.diff(numbers[~np.isnan(numbers)]))
    ordered = max(np.mean(moves >= 0), np.mean(moves <= 0)) > 0.8 if len(moves) else False
    return bool(ordered and np.nanmin(numbers) >= 0 and np.nanmax(numbers) <= 2400)


def _complete(layout: Layout, whole: Layout) -> None:
    """Take the day, or the time of day, from the columns that were not chosen."""
    wanted: list[says.Part] = []
    if not layout.has_times:
        layout.clocks, wanted = whole.clocks, ["hour", "minute", "period"]
    if not layout.has_days:
        layout.dates = {
            at: replace(stamps, seconds=stamps.seconds * 0) for at, stamps in whole.dates.items()
        }
        wanted += ["year", "month", "day"]
    layout.parts = {
        part: whole.parts[part] for part in wanted if part in whole.parts
    } | layout.parts
    used = {*layout.dates, *(at for own in layout.parts.values() for at in own)}
    layout.values[:] = [at for at in layout.values if at not in used]


def _compact_dates(layout: Layout, value: int | None) -> None:
    """Failing other dates, eight digits or more that spell them do so under any name."""
    for at in layout.values:
        is_long = at != value and (layout.numbers(at)[:10] > 1e7).any()
        if is_long and (stamps := _numeric_dates(layout, at, True)) and not stamps.is_epoch:
            layout.dates[at] = stamps
            layout.values.remove(at)
            return


def _main_kind(cells: Cells) -> Kind:
    kinds = Counter(kind for cell in cells if (kind := kind_of(cell)) != "empty")
    return kinds.most_common(1)[0][0] if kinds else "empty"


def _numeric_dates(layout: Layout, at: int, chosen: bool) -> Stamps | None:
    name = layout.table.columns[at].name
    leads = at == 0 and not layout.table.columns[0].named
    if chosen or leads or (says.names_time(name) and not says.names_bookkeeping(name)):
        cells = layout.table.cells[layout.rows, at]
        stamps = read_numeric_stamps(cells)
        if stamps is None and all(re.fullmatch(r"\d{6,8}", cell) for cell in cells[:10]):
            # 31012024 or 240131: with separators, the usual rules find the order.
            parts = r"^(\d\d?)(\d\d)(\d{4})$" if len(cells[0]) > 6 else r"^(\d\d)(\d\d)(\d\d)$"
            spelled = [re.sub(parts, r"\1/\2/\3", cell) for cell in cells]
            if all(map(read_stamp, spelled[:10])):
                stamps = layout.stamps(at, np.array(spelled, dtype=object))
        # "Real-time load" has a time in its name and values like serials, but not their order.
        if stamps is not None:
            days = np.unique(stamps.days[~np.isnan(stamps.days)])
            moves = np.diff(stamps.days)
            if chosen or len(days) < 2 or np.mean(abs(moves) <= 1) > 0.7:
                return stamps
    return None


def _unnamed_parts(layout: Layout) -> None:
    """A file with no header may still begin each row with year, month, day and period."""
    if layout.values[:5] == list(range(5)):
        days = civil_days(*(layout.numbers(at) for at in range(3)))
        if np.isnan(days).mean() < 0.2:
            layout.parts = {part: [at] for at, part in enumerate(_OPEN_PARTS)}
            del layout.values[:4]
