"""Sort the columns of a table into those that tell the time and those that do not."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from hses.errors import InputError
from hses.game.day import DAY_SECONDS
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
    variety,
)
from hses.io.raw.times.spelling import read_stamp
from hses.io.raw.times.zone_names import BARE_OFFSET, is_zone

_OPEN_PARTS: tuple[says.Part, ...] = ("year", "month", "day", "period")


@dataclass
class Layout:
    """The columns of a table, sorted by what they hold in the selected rows."""

    table: Table
    rows: Integers
    date_order: str | None
    chosen: Sequence[int]
    """The columns that were set to tell the time."""
    dates: dict[int, Stamps] = field(default_factory=dict)
    clocks: list[int] = field(default_factory=list)
    parts: dict[says.Part, list[int]] = field(default_factory=dict)
    values: list[int] = field(default_factory=list)
    texts: list[int] = field(default_factory=list)
    records: list[int] = field(default_factory=list)
    """Columns that tell when a row was written, and not what time it is about."""

    @property
    def has_days(self) -> bool:
        return bool(self.dates) or self.parts.keys() >= {"year", "month", "day"}

    @property
    def has_times(self) -> bool:
        timed = any(variety(own.moments % DAY_SECONDS) > 1 for own in self.dates.values())
        return timed or self.has_times_apart

    @property
    def has_times_apart(self) -> bool:
        """Whether the time of day has a column of its own."""
        return bool(self.clocks or self.parts.keys() & {"hour", "period"})

    def name(self, column: int) -> str:
        return self.table.columns[column].label

    def without(self, columns: Collection[int]) -> Layout:
        """As if these columns of dates were not there."""
        return replace(self, dates={at: s for at, s in self.dates.items() if at not in columns})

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
    table: Table,
    rows: Integers,
    date_order: str | None,
    chosen: Sequence[int],
    value: int | None,
    aside: Collection[int] = (),
) -> Layout:
    """Sort all columns but those `aside`. Others only add what the `chosen` ones lack."""
    layout, sample = Layout(table, rows, date_order, chosen), table.sample(rows)
    faults: dict[int, InputError] = {}
    for at, column in enumerate(table.columns):
        part = says.part_named(column.name) if column.named else None
        if at in aside:
            continue
        kind = _main_kind(sample[:, at], part)
        kind = kind if kind == "empty" else column.kind or kind
        if at == value or (chosen and at not in chosen and part not in ("repeated", "zone")):
            if kind in ("number", "empty"):
                layout.values.append(at)
            elif kind == "text" and at != value:
                layout.texts.append(at)
        elif kind == "date":
            try:
                layout.dates[at] = layout.stamps(at)
            except InputError as fault:  # it matters only if the column turns out to be needed
                faults[at] = fault
                layout.dates[at] = replace(layout, date_order=ANY_ORDER).stamps(at)
        else:
            _sort_column(layout, at, kind, part, at in chosen)
    if not layout.dates and not layout.parts and not table.columns[0].named:
        _unnamed_parts(layout)
    if not chosen:
        _find_delivery_dates(layout, value)
    elif not (layout.has_days and layout.has_times):
        order = ANY_ORDER if layout.has_days else date_order
        _complete(layout, survey(table, rows, order, (), value, aside))
    if needed := faults.keys() & layout.dates.keys():
        raise faults[min(needed)]
    return layout


def _sort_column(layout: Layout, at: int, kind: Kind, part: says.Part | None, chosen: bool) -> None:
    """Place a column that does not spell out dates."""
    name = layout.table.columns[at].name
    if kind == "clock":
        (layout.clocks if chosen or not says.names_bookkeeping(name) else layout.records).append(at)
    elif kind == "number" and (numeric := _numeric_dates(layout, at, chosen)):
        layout.dates[at] = numeric
    elif part and (kind == "number" or (kind == "text" and part in ("month", "repeated", "zone"))):
        layout.parts.setdefault(part, []).append(at)
    elif not chosen:
        (layout.texts if kind == "text" else layout.values).append(at)
    elif kind == "number" and is_time_of_day(layout.numbers(at)):
        layout.parts.setdefault("hour", []).append(at)
    elif kind == "text" and is_zone(layout.table.cells[layout.rows[0], at].strip()):
        layout.parts.setdefault("zone", []).append(at)
    else:
        raise InputError(
            f"{layout.table.source}: column {name!r} holds no dates or times; "
            "take it out of time_column"
        )


def _find_delivery_dates(layout: Layout, value: int | None) -> None:
    """Keep the dates that the values are about, and set aside those on which rows were written."""
    named = [at for at in layout.dates if says.names_bookkeeping(layout.name(at))]
    dates, apart = layout.without(named).dates.values(), layout.has_times_apart
    if not any(own.is_even or (not own.is_timed and variety(own.days) > 1) for own in dates):
        _long_numbers(layout, value, lambda own: not own.is_epoch or (own.is_even and not apart))
    layout.records += _records(layout)
    # A name such as "Updated" rules a column out, unless it alone tells each row's whole time.
    named = [at for at in named if at in layout.dates and at not in layout.records]
    if not layout.without(layout.records + named).has_days:
        notes = layout.table.title.splitlines()  # one may stand in for a blank name
        named = [at for at in named if layout.name(at) not in notes]
        named = [at for at in named if apart and not layout.dates[at].is_even]
    layout.records += named
    layout.dates = layout.without(layout.records).dates


def _records(layout: Layout) -> list[int]:
    """The stamps that stand still while the rows advance, or fall between the rows' even times."""
    uneven = [at for at, own in layout.dates.items() if own.is_timed and not own.is_even]
    rest = layout.without(uneven)
    if not uneven or not rest.has_times:
        return []
    columns = [*rest.dates, *rest.clocks, *(at for own in rest.parts.values() for at in own)]
    times = pd.DataFrame(layout.table.cells[:, columns][layout.rows])
    without, records = len(times.drop_duplicates()), []
    for at in uneven:
        # Some programs write a plain date with the time 12:00.
        at_noon = np.nanmedian(layout.dates[at].seconds) == DAY_SECONDS / 2
        if at_noon and not rest.has_days and says.names_only_time(layout.name(at)):
            continue
        minutes = layout.dates[at].moments // 60
        together = len(times.assign(minutes=minutes).drop_duplicates())
        if 2 * (own := variety(minutes)) <= together or (rest.has_days and without >= 0.9 * own):
            records.append(at)
    return records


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
        plain = {at: own for at, own in whole.dates.items() if not own.is_timed} or whole.dates
        layout.dates = {at: replace(own, seconds=own.seconds * 0) for at, own in plain.items()}
        layout.records = whole.records
        wanted += ["year", "month", "day"]
    for part in (part for part in wanted if part in whole.parts):
        layout.parts.setdefault(part, whole.parts[part])
    used = {*layout.dates, *(at for own in layout.parts.values() for at in own)}
    layout.values[:] = [at for at in layout.values if at not in used]


def _long_numbers(layout: Layout, value: int | None, fits: Callable[[Stamps], bool]) -> None:
    """Failing other dates, eight digits or more that spell them do so under any name."""
    for at in list(layout.values):
        is_long = (plain_numbers(layout.table.cells[layout.rows[:10], at]) > 1e7).any()
        if (
            is_long
            and at != value
            and (stamps := _numeric_dates(layout, at, True))
            and fits(stamps)
        ):
            layout.dates[at] = stamps
            layout.values.remove(at)


def _main_kind(cells: Cells, part: says.Part | None) -> Kind:
    kinds = Counter(kind for cell in cells if (kind := kind_of(cell)) != "empty")
    kind = kinds.most_common(1)[0][0] if kinds else "empty"
    if kind == "number":
        numbers = {cell.strip() for cell in cells if kind_of(cell) == "number"}
        is_offset = len(numbers) <= 2 and all(re.fullmatch(BARE_OFFSET, one) for one in numbers)
        return "text" if is_offset else kind
    is_numbered = part == "hour" and kind == "text" and not np.isnan(plain_numbers(cells)).all()
    return "number" if is_numbered else kind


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
        if stamps is None or chosen or variety(stamps.days) < 2:
            return stamps
        if np.mean(abs(np.diff(stamps.days)) <= 1) > 0.7:
            return stamps
    return None


def _unnamed_parts(layout: Layout) -> None:
    """A file with no header may still begin each row with year, month, day and period."""
    if layout.values[:5] == list(range(5)):
        days = civil_days(*(layout.numbers(at) for at in range(3)))
        if np.isnan(days).mean() < 0.2:
            layout.parts = {part: [at] for at, part in enumerate(_OPEN_PARTS)}
            del layout.values[:4]
