"""The files and sheets that together hold a series."""

import glob
from collections.abc import Sequence
from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np

from hses.errors import InputError, suggestion
from hses.io import limits
from hses.io.raw.source import SeriesSource
from hses.io.raw.tables.grid import Grid, read_grids
from hses.io.raw.tables.header import find_table
from hses.io.raw.tables.names import Finder
from hses.io.raw.tables.table import Table, column_keys
from hses.io.raw.tables.text import check_size
from hses.io.raw.times import vocabulary as says
from hses.io.raw.times.columns import ANY_ORDER, read_stamps
from hses.io.raw.times.layout import Layout, survey
from hses.io.raw.times.undated import SET_YEAR, dated_grid, dated_table, title_dates
from hses.io.raw.times.unfold import unfold
from hses.io.raw.times.zone_names import zone_named

_SURVEYED_ROWS = 500
_FEWEST_ROWS = 4  # a sheet with fewer is a cover, unless it has the columns of the data


def open_tables(source: SeriesSource, expected: Sequence[str]) -> list[Table]:
    tables: list[Table] = []
    for path in _paths(source.file):
        grids = read_grids(path, source.encoding, expected)
        found = [table for grid in grids if (table := _table(grid, source.year))]
        if not found:
            hint = "" if source.year else f"; {SET_YEAR}"
            raise InputError(f"{path}: found no rows of data with both a time and a number{hint}")
        tables += found
    return tables


def _paths(path: Path) -> list[Path]:
    if "*" not in str(path) or path.exists():
        return [path]
    pattern = "*".join(map(glob.escape, str(path).split("*")))
    paths = sorted(map(Path, glob.glob(pattern)))  # noqa: PTH207 (the pattern may be absolute)
    paths = [one for one in paths if not one.name.startswith("~$")]  # Excel's lock files
    if not 1 <= len(paths) <= limits.MAX_FILES:
        raise InputError(
            f"{path}: must match from 1 to {limits.MAX_FILES:,} files (found {len(paths):,})"
        )
    size = sum(one.stat().st_size for one in paths if one.is_file())
    check_size(path, size, limits.MAX_FILE_BYTES)
    return paths


def _table(grid: Grid, year: int | None) -> Table | None:
    table = find_table(dated_grid(grid, year) if year else grid)
    return table and _with_title_date(unfold(dated_table(table, year) if year else table))


def _with_title_date(table: Table) -> Table:
    """The date above a table becomes a column, if the rows have none or just one other."""
    if len(dates := title_dates(table)) != 1:
        return table
    layout, title = _survey(table), read_stamps(np.array(dates, object), table.place, ANY_ORDER)
    if not layout.has_days:
        return table.with_constant("date", dates[0])
    sure = [s.is_timed or says.names_only_time(layout.name(at)) for at, s in layout.dates.items()]
    if sure == [False] and len(days := _days(layout)) == 1 and title.days[0] not in days:
        return table.with_constant("date in the title", dates[0])
    return table


def relevant(tables: list[Table], source: SeriesSource) -> tuple[list[Table], list[str]]:
    """The sheets or files that together hold the series, and doubts about those left out."""
    if source.sheet:
        return _named(tables, source), []
    if len(tables) == 1:
        return tables, []
    layout = cache(_survey)
    kept = [table for table in tables if not table.grids[0].hidden] or tables
    in_sheets = all(table.grids[0].sheet for table in tables)
    if in_sheets:
        series = [table for table in kept if _is_series(layout(table), source)] or kept[:1]
        headers = [column_keys(table).keys() for table in series]
        kept = [table for table in kept if column_keys(table).keys() in headers]
    for name in (source.column, *source.where):
        if name is not None and (having := [table for table in kept if table.matches(name)]):
            if not in_sheets and len(having) < len(kept):
                return [next(table for table in kept if table not in having)], []
            kept = having
    left_out = [t for t in tables if t not in kept and _is_series(layout(t), source)]
    days = {day for table in kept for day in _days(layout(table))} if left_out else set()
    return kept, [
        f"left out sheet {table.grids[0].sheet!r}, which has other days, but is hidden or lacks a "
        "column that was named; list the sheets to read in sheet"
        for table in left_out
        if not days & _days(layout(table))
    ]


def _named(tables: list[Table], source: SeriesSource) -> list[Table]:
    sheets = [table.grids[0].sheet for table in tables]
    find = Finder([[name] for name in sheets])
    for name in source.sheet:
        if not find(name):
            hint = suggestion(name, sheets) if any(sheets) else "it is not a workbook"
            raise InputError(f"{source.file}: has no sheet {name!r} with data; {hint}")
    return [tables[at] for at in sorted({at for name in source.sheet for at in find(name)})]


def with_common_times(tables: list[Table], source: SeriesSource) -> list[Table]:
    """The tables with their columns of time named alike. They must tell the time in one way."""
    first, *others = tables
    joined, wanted = [first], None
    for table in others:
        if column_keys(table).keys() != column_keys(first).keys():
            column = source.column if first.value_column is None else None
            for name in filter(None, (column, *source.time_column, *source.where)):
                first.find(name)
                table.find(name)
            wanted = wanted or _time_columns(first)
            own = _time_columns(table)
            if list(own.values()) != list(wanted.values()):
                raise InputError(
                    f"{table.source}: tells the time by other columns than {first.source}; "
                    "list the sheets to read in sheet, or name files of one layout"
                )
            names = {at: first.columns[to] for at, to in zip(own, wanted, strict=True)}
            columns = tuple(names.get(at, column) for at, column in enumerate(table.columns))
            table = replace(table, columns=columns)
        joined.append(table)
    return joined


def _time_columns(table: Table) -> dict[int, object]:
    """What each column of time means, whatever it is called."""
    layout = _survey(table)
    roles = [("date", list(layout.dates)), ("clock", layout.clocks), *sorted(layout.parts.items())]
    unfolded = None if table.value_column is None else layout.name(table.value_column)
    return {
        at: (role, says.names_end(layout.name(at)), zone_named(layout.name(at)), unfolded)
        for role, columns in roles
        for at in columns
        if role != "repeated"
    }


def _survey(table: Table) -> Layout:
    return survey(table, np.arange(min(len(table.cells), _SURVEYED_ROWS)), ANY_ORDER, (), None)


def _days(layout: Layout) -> set[object]:
    """The first days of a sheet, as they are written if there is no column of dates."""
    if layout.dates:
        return {day for own in layout.dates.values() for day in own.days[~np.isnan(own.days)]}
    parts = [at for part in ("year", "month", "day") for at in layout.parts.get(part, [])]
    return set(map(tuple, layout.table.cells[layout.rows][:, parts]))


def _is_series(layout: Layout, source: SeriesSource) -> bool:
    """Whether a sheet is a time series, and not a cover, notes or a summary by day or month."""
    if source.time_column:
        return all(map(layout.table.matches, source.time_column))
    has_values = bool(layout.values) and len(layout.rows) >= _FEWEST_ROWS
    return has_values and layout.has_days and layout.has_times
