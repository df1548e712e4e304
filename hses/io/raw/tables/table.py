"""A table: the rows of a grid below its header, with a name for each column."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import compress, count
from typing import Literal

import numpy as np

from hses.errors import InputError, suggestion
from hses.io.raw.tables.extent import check_cells
from hses.io.raw.tables.grid import Cells, Floats, Grid, Integers, Mask
from hses.io.raw.tables.names import Finder, fold, is_total
from hses.io.raw.tables.numbers import distinct, is_missing, read_number, shown_mark
from hses.io.raw.tables.units import parse_unit, stated_unit

_SAMPLE_ROWS = 200


@dataclass(frozen=True)
class Column:
    name: str
    below: str = ""
    """What stands between the name and the data, usually a unit."""
    above: str = ""
    """The group that the column belongs to."""
    named: bool = True
    kind: Literal["date", "number"] | None = None
    """The type that the file gives it. Otherwise its cells must tell."""

    @property
    def label(self) -> str:
        return f"{self.name} {self.below}".strip()

    @property
    def full_name(self) -> str:
        return f"{self.above} {self.label}".strip()

    @property
    def unit(self) -> str | None:
        return stated_unit(self.below) or stated_unit(self.name)


@dataclass(frozen=True)
class Numbers:
    values: Floats
    """NaN where a cell is empty, marked as missing, or not a number."""
    wrong: Mask
    """Cells that hold something other than a number or a mark for a missing one."""
    unit: str | None
    """The unit typed beside the numbers."""


@dataclass(frozen=True, eq=False)
class Table:
    source: str
    columns: tuple[Column, ...]
    cells: Cells
    grids: tuple[Grid, ...]
    origins: Integers
    """For each row, its row in `grids` laid end to end."""
    title: str = ""
    """The text above the header."""
    value_column: int | None = None
    """The only column of values, in a table that was unfolded from a day a row."""
    doubts: tuple[str, ...] = ()
    """About numbers that stand beside the data and were not taken as part of them."""
    _distinct: dict[int, tuple[Integers, list[str]]] = field(default_factory=dict, init=False)

    def place(self, row: int, column: int | None = None) -> str:
        origin = int(self.origins[row])
        for grid in self.grids:
            if origin < len(grid.lines):
                break
            origin -= len(grid.lines)
        if column is None or self.value_column is not None:
            return grid.place(origin)
        return f"{grid.place(origin)}, column {self.columns[column].name!r}"

    @cached_property
    def matches(self) -> Finder:
        return Finder([(c.name, c.label, c.full_name, f"{c.above} {c.name}") for c in self.columns])

    def names(self, positions: Sequence[int]) -> list[str]:
        """The shortest names that tell these columns from all others."""
        columns = [self.columns[position] for position in positions]
        return [c.name if len(self.matches(c.name)) == 1 else c.full_name for c in columns]

    def find(self, name: str) -> int:
        found = self.matches(name)
        if not found:
            known = self.names(range(len(self.columns)))
            raise InputError(f"{self.source}: has no column {name!r}; {suggestion(name, known)}")
        if len(found) > 1:
            names = list(dict.fromkeys(self.names(found)))
            fix = f"choose from {names}" if len(names) > 1 else "rename or remove all but one"
            raise InputError(f"{self.source}: {len(found)} columns are called {name!r}; {fix}")
        return found[0]

    def sample(self, rows: Integers) -> Cells:
        """A few of these rows, spread evenly but out of step with any daily pattern."""
        if len(rows) > _SAMPLE_ROWS:
            shares = np.sort(np.arange(_SAMPLE_ROWS) * (5**0.5 - 1) / 2 % 1)
            rows = rows[(shares * len(rows)).astype(int)]
        return self.cells[rows]

    def distinct(self, column: int) -> tuple[Integers, list[str]]:
        if column not in self._distinct:
            self._distinct[column] = distinct(self.cells[:, column])
        return self._distinct[column]

    def rows_with(self, column: int, value: object) -> Mask:
        codes, texts = self.distinct(column)
        wanted, number = fold(str(value)), read_number(str(value))
        same = [fold(text) == wanted for text in texts]
        if number and not any(same):
            same = [bool((n := read_number(t)) and n[0] == number[0]) for t in texts]
        if not any(same):
            raise InputError(
                f"{self.source}: no row has {value!r} in column {self.columns[column].name!r}; "
                f"{suggestion(str(value), filter(None, texts[:5000]))}"
            )
        rows: Mask = np.array(same)[codes]
        return rows

    def numbers(
        self,
        rows: Integers,
        column: int,
        decimal: str | None = None,
        beside: Sequence[int] | None = None,
        remedy: str = 'set decimal="." or decimal=","',
    ) -> Numbers:
        """A column as numbers.

        `1,234` has two readings. `decimal` settles it, or the other cells of the column, or the
        columns `beside` it, by default all. Failing those, it is an error that advises `remedy`.
        """
        codes, texts = distinct(self.cells[rows, column])
        point, comma = np.full(len(texts), np.nan), np.full(len(texts), np.nan)
        units: dict[object, tuple[str, int]] = {}
        for position, text in enumerate(texts):
            if number := read_number(text):
                point[position], comma[position] = number.with_point, number.with_comma
                if number.unit:
                    units.setdefault(parse_unit(number.unit), (number.unit, position))

        def cell(position: int) -> str:
            return f"{self.place(rows[np.argmax(codes == position)], column)}: {texts[position]!r}"

        if len(units) > 1:
            (first, _), (_, other), *_ = units.values()
            raise InputError(f"{cell(other)} is in another unit than the {first} above it")
        values: Floats = np.where(np.isnan(point), comma, point)
        has_point, has_comma = ~np.isnan(point), ~np.isnan(comma)
        either = has_point & has_comma & (point != comma)
        if either.any():
            only_point, only_comma = (has_point & ~has_comma).any(), (has_comma & ~has_point).any()
            mark = decimal or (("." if only_point else ",") if only_point != only_comma else None)
            if not (mark or only_point or only_comma):
                is_smaller = (abs(point[either]) < abs(comma[either])).all()
                usual = "." if is_smaller and self.grids[0].separator != ";" else None
                untyped = [at for at, own in enumerate(self.columns) if not own.kind]
                mark = shown_mark(self.sample(rows)[:, beside or untyped].ravel()) or usual
            if mark is None:
                at = int(either.argmax())
                raise InputError(f"{cell(at)} may be {point[at]:g} or {comma[at]:g}; {remedy}")
            values[either] = (point if mark == "." else comma)[either]
        wrong = np.isnan(values)
        wrong[wrong] = [not is_missing(text) for text in compress(texts, wrong)]
        unit = next((unit for unit, _ in units.values()), None)
        return Numbers(values[codes], wrong[codes], unit)

    def with_constant(self, name: str, text: str) -> Table:
        """With one more column, which holds this text in every row."""
        cells = np.hstack([self.cells, np.full((len(self.cells), 1), text, dtype=object)])
        return replace(self, columns=(*self.columns, Column(name)), cells=cells)

    def is_total(self, row: int) -> bool:
        return any(map(is_total, self.cells[row]))


def table_of(grid: Grid, header: int | None, start: int) -> Table:
    """The table whose names are in row `header`, and whose data begin in row `start`."""
    cells, width = grid.cells, grid.cells.shape[1]
    if start >= len(cells):
        raise InputError(f"{grid.source}: has no rows of data below the header")
    columns = [Column(f"column {position + 1}", named=False) for position in range(width)]
    if header is not None:
        _check_widths(grid, header, start)
        group = ""
        grouped = header > 0 and grid.lines[header] - grid.lines[header - 1] == 1
        for position, name in enumerate(cells[header]):
            group = (cells[header - 1, position].strip() if grouped else "") or group
            below = " ".join(filter(None, map(str.strip, cells[header + 1 : start, position])))
            if name := name.strip():
                columns[position] = Column(name, below, group)
            elif own := below or (_as_name(cells[header - 1], position) if grouped else ""):
                columns[position] = Column(own)
    columns = [Column(own.name, own.zone, kind=own.kind) for own in grid.fields] or columns
    above = cells[: start if header is None else header]
    title = "\n".join(" | ".join(filter(None, row)) for row in above)
    rows = np.arange(start, len(cells))
    return Table(grid.source, tuple(columns), cells[start:], (grid,), rows, title)


def _as_name(row: Cells, position: int) -> str:
    """A cell above a blank in the header names that column, unless it is a line of the title."""
    cell: str = row[position].strip()
    is_note = re.search(r"\d{4}|\d:\d|(\S+\s+){3}", cell) and np.count_nonzero(row) == 1
    return "" if is_note else cell


def _check_widths(grid: Grid, header: int, start: int) -> None:
    """A row longer than the header has slipped, and its values stand under the wrong names."""
    named = grid.widths[header]
    for row in (np.flatnonzero(grid.widths[start:] > named) + start).tolist():
        extra = [cell for cell in grid.cells[row, named:] if cell.strip()]
        if extra and sum(any(map(str.isdigit, cell)) for cell in grid.cells[row]) > 1:
            raise InputError(
                f"{grid.place(row)}: has {grid.widths[row]} fields, but the header has {named}; "
                f"a value that holds {grid.separator!r} must be in quotation marks"
            )


def stack(tables: Sequence[Table], source: str) -> Table:
    """Tables one below another. A column that one of them lacks is empty in its rows."""
    first = tables[0]
    if len(tables) == 1:
        return first
    keys = [column_keys(table) for table in tables]
    columns: dict[tuple[str, int], Column] = {}
    for table, own in zip(tables, keys, strict=True):
        columns |= {key: table.columns[at] for key, at in own.items() if key not in columns}
    positions = {key: at for at, key in enumerate(columns)}
    edges = np.cumsum([0, *(len(table.cells) for table in tables)])
    check_cells(int(edges[-1]) * len(columns), source)
    cells = np.full((edges[-1], len(columns)), "", dtype=object)
    for table, own, top in zip(tables, keys, edges, strict=False):
        cells[top : top + len(table.cells), [positions[key] for key in own]] = table.cells
    starts = np.cumsum([0, *(len(table.grids[0].lines) for table in tables[:-1])])
    return Table(
        source,
        tuple(columns.values()),
        cells,
        tuple(table.grids[0] for table in tables),
        np.concatenate([t.origins + start for t, start in zip(tables, starts, strict=True)]),
        "\n".join(dict.fromkeys(table.title for table in tables)),
        first.value_column,
        tuple(dict.fromkeys(doubt for table in tables for doubt in table.doubts)),
    )


def column_keys(table: Table) -> dict[tuple[str, int], int]:
    """The position of each column, by its name and by which of that name it is."""
    seen: defaultdict[str, Iterator[int]] = defaultdict(count)
    names = (fold(column.label) for column in table.columns)
    return {(name, next(seen[name])): position for position, name in enumerate(names)}
