"""Read one time series from a file as it was downloaded."""

from __future__ import annotations

import datetime as dt
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal

import numpy as np
import pandas as pd

from hses.errors import HsesWarning
from hses.io.raw import selection
from hses.io.raw.sheets import open_tables, relevant
from hses.io.raw.source import SeriesSource
from hses.io.raw.tables import units
from hses.io.raw.tables.table import Table, stack
from hses.io.raw.times.labels import Labels, read_labels
from hses.io.raw.times.layout import Layout, survey
from hses.io.raw.times.steps import local_steps
from hses.io.raw.times.timeline import place_in_time
from hses.io.raw.times.zones import to_index, to_seconds
from hses.io.writing import StrPath


@dataclass(frozen=True)
class Reading:
    series: pd.Series[float]
    """The numbers as they are written."""
    stated_unit: str | None
    doubts: tuple[str, ...]


def read_series(
    path: StrPath,
    column: str | None = None,
    where: Mapping[str, object] | None = None,
    timezone: str | dt.tzinfo | None = None,
    stamps: Literal["start", "end"] = "start",
    unit: str | None = None,
    *,
    sheet: str | None = None,
    time_column: str | Sequence[str] | None = None,
    date_order: Literal["dmy", "mdy", "ymd"] | None = None,
    decimal: Literal[".", ","] | None = None,
    encoding: str | None = None,
) -> pd.Series[float]:
    """A column of a CSV, TSV or Excel file, sorted and indexed by the start of each interval.

    Missing values are NaN. The index has a time zone if `timezone` or the file gives one.

    Args:
        path: A file, or a pattern such as ``prices/*.csv`` for files that continue each other.
        column: The column of values, where there is a choice. Case and spaces do not matter.
        where: The rows to keep, as ``{column: value}``.
        timezone: The zone of the result, and of stamps that name no other.
        stamps: Which end of its interval a stamp marks, where the file does not say.
        unit: The unit in the file. Power and energy come back in MW, prices per MWh, and ``"pu"``
            and ``"%"`` as a fraction. Without it, numbers come back as they are written.
        sheet: One sheet of a workbook. By default all sheets with the column are joined.
        time_column: The column or columns that tell the time.
        date_order: The order of day, month and year.
        decimal: The decimal mark.
        encoding: The encoding of a text file.
    """
    settings: dict[str, Any] = {
        "file": path,
        "column": column,
        "where": where,
        "timezone": timezone,
        "stamps": stamps,
        "unit": unit,
        "sheet": sheet,
        "time_column": time_column,
        "date_order": date_order,
        "decimal": decimal,
        "encoding": encoding,
    }
    source = SeriesSource(**settings)
    reading = SeriesReader([source]).read(source)
    doubts = list(reading.doubts)
    stated = units.parse_unit(reading.stated_unit or "")
    if unit is None and stated and stated.converts:
        doubts.append(
            f"the file gives its unit as {reading.stated_unit}, and the numbers are returned as "
            f'written; set unit="{reading.stated_unit}" to convert them'
        )
    for doubt in doubts:
        warnings.warn(f"{path}: {doubt}", HsesWarning, stacklevel=2)
    return converted(reading.series, units.parse_unit(unit or ""))


def converted(series: pd.Series[float], unit: units.Unit | None) -> pd.Series[float]:
    """In MW, per MWh, or as a fraction."""
    if unit is None:
        return series
    if unit.kind == "energy":
        series = series * (3600 / local_steps(to_seconds(pd.DatetimeIndex(series.index))))
    return pd.Series(unit.scale(np.asarray(series, float)), series.index, name=series.name)


class SeriesReader:
    """Reads several series, and parses a file once for all that come from it in a row."""

    def __init__(self, sources: Sequence[SeriesSource]) -> None:
        self._expected = [
            str(name)
            for source in sources
            for name in (
                source.column,
                *source.time_column,
                *(source.where or {}).items(),
                source.sheet,
            )
        ]
        self._opened: tuple[Path, str | None] | None = None
        self._tables: list[Table] = []
        self._joined: tuple[list[Table], Table] | None = None
        self._surveyed: tuple[object, Layout, Labels] | None = None

    def read(self, source: SeriesSource) -> Reading:
        table = self._table(source)
        named = selection.named_column(table, source.column)
        key = (table, source.where, source.date_order, source.time_column)
        if not self._surveyed or self._surveyed[0] != key or named not in self._surveyed[1].values:
            rows = selection.selected_rows(table, source.where or {})
            chosen = [table.find(name) for name in source.time_column]
            layout = survey(table, rows, source.date_order, chosen, named)
            self._surveyed = key, layout, read_labels(layout)
        _, layout, labels = self._surveyed
        column = named
        if column is None:
            column = selection.only_column(layout, labels.readable, source.where or {})
        numbers = table.numbers(layout.rows, column, source.decimal)
        keep = selection.data_rows(layout, labels, numbers, column)
        rows, values, labels = layout.rows[keep], numbers.values[keep], labels.take(keep)
        line = place_in_time(
            labels,
            ~np.isnan(values),
            source.timezone,
            source.stamps,
            lambda at: table.place(rows[at]),
        )
        order, doubts = selection.in_order(layout, rows, values, line, labels.repeated)
        index = to_index(line.starts[order], line.zone).as_unit("ns")
        name = table.columns[column].name
        unit = numbers.unit or table.columns[column].unit
        if unit is None and (table.value_column is not None or len(layout.values) == 1):
            unit = units.unit_in_title(table.title)
        return Reading(pd.Series(values[order], index, name=name), unit, (*line.doubts, *doubts))

    def _table(self, source: SeriesSource) -> Table:
        if self._opened != (source.file, source.encoding):
            self._opened, self._tables, self._joined, self._surveyed = None, [], None, None
            self._tables = open_tables(source.file, source.encoding, self._expected)
            self._opened = source.file, source.encoding
        tables = relevant(self._tables, source)
        if self._joined is None or self._joined[0] != tables:
            self._joined = tables, stack(tables, str(source.file))
        return self._joined[1]
