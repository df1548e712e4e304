"""The column and rows of a table that make up a series, in order of time."""

from __future__ import annotations

import re
from collections.abc import Mapping

import numpy as np

from hses.errors import InputError
from hses.io.raw.tables.grid import Floats, Integers, Mask
from hses.io.raw.tables.names import words
from hses.io.raw.tables.numbers import Numbers, is_missing
from hses.io.raw.tables.table import Table
from hses.io.raw.times.labels import Labels
from hses.io.raw.times.layout import Layout
from hses.io.raw.times.timeline import Timeline
from hses.io.raw.times.zones import to_index


def named_column(table: Table, name: str | None) -> int | None:
    if table.value_column is None:
        return None if name is None else table.find(name)
    if name is not None and not set(words(name)) <= {"value", *words(table.title)}:
        raise InputError(
            f"{table.source}: has a day in each row or column, so there is no column {name!r}; "
            "leave column out, and choose rows with where"
        )
    return table.value_column


def selected_rows(table: Table, where: Mapping[str, object]) -> Integers:
    keep = np.ones(len(table.cells), dtype=bool)
    for name, value in where.items():
        keep &= table.rows_with(table.find(name), value)
    if not keep.any():
        raise InputError(f"{table.source}: no row has all of {dict(where)}")
    return np.flatnonzero(keep)


def only_column(layout: Layout, timed: Mask, where: Mapping[str, object]) -> int:
    table = layout.table
    fixed = {table.find(name) for name in where}

    def may_hold_values(at: int) -> bool:
        cells = table.cells[layout.rows[timed], at]
        if words(table.columns[at].name)[-1:] in (["id"], ["index"], ["no"], ["序号"], []):
            return False
        if at == 0 and not table.columns[0].named and cells[:3].tolist() == ["0", "1", "2"]:
            return False
        return not all(is_missing(cell.strip()) for cell in cells)

    options = [at for at in layout.values if at not in fixed]
    options = [at for at in options if may_hold_values(at)] or options[:1]
    if len(options) == 1:
        return options[0]
    if not options and len(layout.texts) == 1:
        return layout.texts[0]
    if not options:
        raise InputError(f"{table.source}: has no column of numbers beside the time")
    names = ", ".join(map(repr, table.names(options[:30]))) + (", ..." * (len(options) > 30))
    raise InputError(
        f"{table.source}: has several columns of numbers; set column to one of {names}"
    )


def data_rows(layout: Layout, labels: Labels, numbers: Numbers, column: int) -> Mask:
    """The rows that hold data. Totals, notes and repeated headers do not; a bad row is an error."""
    table, rows, keep = layout.table, layout.rows, labels.readable
    last = len(keep) - 1 - int(keep[::-1].argmax())
    for at in np.flatnonzero(~keep & ~np.isnan(numbers.values)).tolist():
        written = " ".join(table.cells[rows[at], labels.columns]).strip()
        own = table.cells[rows[at], labels.columns[0]]
        is_footer = at > last and not re.search(r"\d", own)
        if not is_footer and not table.is_total(rows[at]):
            fault = (
                f"{written!r} is not a valid date and time" if written else "the time is missing"
            )
            raise InputError(f"{table.place(rows[at])}: {fault}")
    if (wrong := keep & numbers.wrong).any():
        row = rows[wrong.argmax()]
        raise InputError(
            f"{table.place(row, column)}: {table.cells[row, column]!r:.60} is not a number; "
            "correct it, or empty the cell to mark a gap"
        )
    if np.isnan(numbers.values[keep]).all():
        raise InputError(f"{table.source}: column {table.columns[column].name!r} has no values")
    return keep


def in_order(
    layout: Layout, rows: Integers, values: Floats, line: Timeline, repeated: Mask
) -> tuple[Integers, list[str]]:
    """The positions that put the rows in order, with each time once."""
    blank = np.isnan(values)
    # Without a zone, only a flag tells the second pass of an hour from a duplicate.
    again = repeated & ~blank if line.zone is None else np.zeros(len(rows), dtype=bool)
    order = np.lexsort((blank, again, line.starts))
    order = order[line.exists[order]]
    same = (np.diff(line.starts[order]) == 0) & (again[order][1:] == again[order][:-1])
    copies = same & ~blank[order][1:]
    if (clash := copies & (values[order][1:] != values[order][:-1])).any():
        first, second = order[int(clash.argmax()) :][:2]
        when = to_index(line.starts[[first]], line.zone)[0]
        raise InputError(
            f"{layout.table.place(rows[second])}: gives a second value for {when:%Y-%m-%d %H:%M}, "
            f"after {layout.table.place(rows[first]).rpartition(', ')[2]}; "
            + _way_out(layout, int(rows[first]), int(rows[second]), line)
        )
    doubts = []
    if copies.any():
        when = to_index(line.starts[order[1:][copies][:1]], line.zone)[0]
        doubts.append(
            f"{copies.sum():,} rows repeat the time and value of another and were dropped, "
            f"the first at {when:%Y-%m-%d %H:%M}"
        )
    return order[np.append(True, ~same)], doubts


def _way_out(layout: Layout, first: int, second: int, line: Timeline) -> str:
    table = layout.table
    ids = [at for at in layout.values if words(table.columns[at].name)[-1:] == ["id"]]
    for at in (*layout.texts, *ids):
        one, other = table.cells[first, at].strip(), table.cells[second, at].strip()
        if one != other:
            found = sorted(set(map(str.strip, set(table.cells[layout.rows, at]))) - {""})
            shown = ", ".join(map(repr, found[:12])) + ", ..." * (len(found) > 12)
            return f"set where to keep one value of column {table.names([at])[0]!r}: {shown}"
    sheet, other = (table.place(row).rpartition(", ")[0] for row in (first, second))
    if sheet != other:
        return f"that one is in {sheet}; set sheet, or name one file"
    if line.zone is None:
        return (
            'if clocks go back then, set timezone, such as timezone="Europe/Berlin"; '
            "if not, remove one row or choose rows with where"
        )
    return f"clocks do not go back then in {line.zone}, so remove one row or choose rows with where"
