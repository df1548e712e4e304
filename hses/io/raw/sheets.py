"""The files and sheets that together hold a series."""

from __future__ import annotations

import glob
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from hses.errors import InputError, suggestion
from hses.io import limits
from hses.io.raw.source import SeriesSource
from hses.io.raw.tables.grid import read_grids
from hses.io.raw.tables.header import find_table
from hses.io.raw.tables.names import Finder
from hses.io.raw.tables.table import Table, column_keys
from hses.io.raw.tables.text import too_large
from hses.io.raw.times.columns import ANY_ORDER
from hses.io.raw.times.layout import survey
from hses.io.raw.times.unfold import unfold


def open_tables(path: Path, encoding: str | None, expected: Sequence[str]) -> list[Table]:
    paths = [path]
    if "*" in str(path) and not path.exists():
        pattern = "*".join(map(glob.escape, str(path).split("*")))
        paths = sorted(map(Path, glob.glob(pattern)))  # noqa: PTH207 (the pattern may be absolute)
        if not 1 <= len(paths) <= limits.MAX_FILES:
            raise InputError(
                f"{path}: must match from 1 to {limits.MAX_FILES:,} files (found {len(paths):,})"
            )
        size = sum(one.stat().st_size for one in paths if one.is_file())
        if size > limits.MAX_FILE_BYTES:
            raise too_large(path, size, limits.MAX_FILE_BYTES)
    tables: list[Table] = []
    for one in paths:
        found = [
            table for grid in read_grids(one, encoding, expected) if (table := find_table(grid))
        ]
        if not found:
            raise InputError(f"{one}: found no rows of data with both a time and a number")
        tables += map(unfold, found)
    return tables


def relevant(tables: list[Table], source: SeriesSource) -> list[Table]:
    """The sheets or files that together hold the series."""
    sheets = [table.grids[0].sheet for table in tables]
    if source.sheet is not None:
        if found := Finder([[name] for name in sheets])(source.sheet):
            return [tables[at] for at in found]
        hint = suggestion(source.sheet, sheets) if any(sheets) else "it is not a workbook"
        raise InputError(f"{source.file}: has no sheet {source.sheet!r} with data; {hint}")
    tables = [table for table in tables if not table.grids[0].hidden] or tables
    if len(tables) == 1:
        return tables
    if all(sheets):
        tables = [table for table in tables if _has_dates(table, source)] or tables[:1]
    if source.column is not None:
        having = [table for table in tables if table.matches(source.column)] or tables[:1]
        if all(sheets):
            tables = having
        elif lacking := [table for table in tables if table not in having]:
            return lacking[:1]
    first = column_keys(tables[0]).keys()
    for table in tables[1:]:
        own = column_keys(table).keys()
        same_values = source.column is not None and len(first & own) > 1
        if own != first and not (same_values and (own <= first or first <= own)):
            raise InputError(
                f"{table.source}: has other columns than {tables[0].source}; "
                "set sheet or column to the one to read"
            )
    return tables


def _has_dates(table: Table, source: SeriesSource) -> bool:
    """Whether a sheet is a time series, and not notes or a summary by day or month."""
    if source.time_column:
        return all(map(table.matches, source.time_column))
    layout = survey(table, np.arange(min(len(table.cells), 500)), ANY_ORDER, (), None)
    timed = any(np.nansum(stamps.seconds) for stamps in layout.dates.values())
    parts = layout.parts.keys()
    dated = layout.dates or parts >= {"year", "month", "day"}
    return bool(timed or (dated and (layout.clocks or parts & {"hour", "period"})))
