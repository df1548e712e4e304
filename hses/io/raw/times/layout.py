"""Sort the columns of a table into those that tell the time and those that do not."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from hses.io.raw.tables.grid import Cells, Floats, Integers
from hses.io.raw.tables.header import Kind, kind_of
from hses.io.raw.tables.numbers import plain_numbers
from hses.io.raw.tables.table import Table
from hses.io.raw.times import vocabulary as says
from hses.io.raw.times.columns import (
    Stamps,
    civil_days,
    read_numeric_stamps,
    read_stamps,
)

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

    def name(self, column: int) -> str:
        return self.table.columns[column].label

    def stamps(self, column: int) -> Stamps:
        cells = self.table.cells[self.rows, column]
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
    """Sort the columns. If some are `chosen` to tell the time, no others do."""
    layout, sample = Layout(table, rows, date_order), table.sample(rows)
    for at, column in enumerate(table.columns):
        kind = _main_kind(sample[:, at])
        part = says.part_named(column.name) if column.named else None
        if part == "hour" and kind == "text" and not np.isnan(plain_numbers(sample[:, at])).all():
            kind = "number"
        if at == value or (chosen and at not in chosen and part != "repeated"):
            if kind in ("number", "empty"):
                layout.values.append(at)
        elif kind in ("date", "clock") and says.names_bookkeeping(column.name) and not chosen:
            continue
        elif kind == "date":
            layout.dates[at] = layout.stamps(at)
        elif kind == "clock":
            layout.clocks.append(at)
        elif kind == "number" and (numeric := _numeric_dates(layout, at, bool(chosen))):
            layout.dates[at] = numeric
        elif part and (
            kind == "number" or (kind == "text" and part in ("month", "repeated", "zone"))
        ):
            layout.parts.setdefault(part, []).append(at)
        else:
            (layout.texts if kind == "text" else layout.values).append(at)
    if not layout.dates and not layout.parts and not table.columns[0].named:
        _unnamed_parts(layout)
    return layout


def _main_kind(cells: Cells) -> Kind:
    kinds = Counter(kind for cell in cells if (kind := kind_of(cell)) != "empty")
    return kinds.most_common(1)[0][0] if kinds else "empty"


def _numeric_dates(layout: Layout, at: int, chosen: bool) -> Stamps | None:
    name = layout.table.columns[at].name
    leads = at == 0 and not layout.table.columns[0].named
    if chosen or leads or (says.names_time(name) and not says.names_bookkeeping(name)):
        stamps = read_numeric_stamps(layout.table.cells[layout.rows, at])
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
