"""Read one time series from a file as it was downloaded."""

from __future__ import annotations

import datetime as dt
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

import numpy as np
import pandas as pd

from hses.errors import HsesWarning, InputError
from hses.io.raw import archive, selection
from hses.io.raw.counters import differences, refuse_counter, spread
from hses.io.raw.sheets import open_tables, relevant, with_common_times
from hses.io.raw.source import SeriesSource
from hses.io.raw.tables import units
from hses.io.raw.tables.grid import Integers
from hses.io.raw.tables.names import fold, said_of
from hses.io.raw.tables.table import Table, stack
from hses.io.raw.times.labels import Labels, read_labels
from hses.io.raw.times.layout import Layout, survey
from hses.io.raw.times.placing import place_in_time
from hses.io.raw.times.steps import local_steps
from hses.io.raw.times.zone_names import StatedZone
from hses.io.raw.times.zones import to_index, to_seconds
from hses.io.raw.unused import check_unit, check_year, unused_settings
from hses.io.writing import StrPath


@dataclass(frozen=True)
class Reading:
    series: pd.Series[float]
    """The numbers as they are written."""
    stated_unit: str | None
    currency: str | None
    stated_zone: StatedZone | None
    doubts: tuple[str, ...]
    issues: Sequence[str]
    """The columns that were passed over because they tell when a row was written."""


def read_series(
    path: StrPath,
    column: str | None = None,
    where: Mapping[str, object] | None = None,
    timezone: str | dt.tzinfo | None = None,
    stamps: Literal["start", "end"] | None = None,
    unit: str | None = None,
    *,
    sheet: str | Sequence[str] | None = None,
    time_column: str | Sequence[str] | None = None,
    date_order: Literal["dmy", "mdy", "ymd"] | None = None,
    decimal: Literal[".", ","] | None = None,
    encoding: str | None = None,
    year: int | None = None,
    counter: bool | None = None,
    issue_column: str | Sequence[str] | None = None,
    lead_column: str | None = None,
    lead_minutes: float | None = None,
    bids_close: str = "12:00",
) -> pd.Series[float]:
    """Read one series from a CSV, TSV, Excel or Parquet file, as it was downloaded.

    A value that is left out, or a setting that the file overrules, raises an `HsesWarning`.

    Args:
        path: A file, or a pattern such as ``prices/*.csv`` for files that continue each other.
        column: The column of values, where there is a choice. Case and spaces do not matter.
        where: The rows to keep, as ``{column: value}``.
        timezone: The zone of the result, and of stamps for which the file states no other.
        stamps: Which end of its interval a stamp marks, where the file does not say. By default
            the start.
        unit: The unit in the file. Power and energy come back in MW, prices per MWh, and ``"pu"``
            and ``"%"`` as a fraction. Without it, numbers come back as they are written.
        sheet: One sheet of a workbook, or several. By default all with the column are joined.
        time_column: The column or columns that tell the time.
        date_order: The order of day, month and year.
        decimal: The decimal mark.
        encoding: The encoding of a text file.
        year: The year of dates that have none, as in a typical year.
        counter: Whether the values are a meter's running total. If so, their differences are
            returned. By default, energy that keeps rising is refused when it is to be converted.
        issue_column: In an archive of forecasts, the time of issue: one column, or a date and a
            time of day. Each step takes the last issue before `bids_close`.
        lead_column: The time from issue to delivery, where no `time_column` tells the delivery.
        lead_minutes: The minutes in a lead of 1, where the column's name does not tell.
        bids_close: A time of the day before delivery, in `timezone`, or ``"never"``.

    Returns:
        The values, sorted and indexed by the start of each interval, with NaN for a missing one.
        The index has a time zone if `timezone` is set, or the file gives UTC, an offset or the
        full name of a zone.

    Raises:
        InputError: The file cannot be read, is too large, or has more than one reading. The
            message names the place, and the setting that decides.

    Example:
        >>> from pathlib import Path
        >>> rows = [f"28.02.2024;{hour};{40 + hour},50" for hour in range(1, 25)]
        >>> _ = Path("prices.csv").write_text("\\n".join(["Date;Hour;Price", *rows]))
        >>> price = hses.read_series("prices.csv", timezone="Europe/Berlin")
        >>> print(price.index[0], price.iloc[0])
        2024-02-28 00:00:00+01:00 41.5
    """
    settings = dict(locals())  # each argument is a field of the source
    source = SeriesSource(file=settings.pop("path"), **settings)
    reading = SeriesReader([source]).read(source, as_written=unit is None)
    doubts = list(reading.doubts)
    stated = units.parse_unit(reading.stated_unit or "")
    if unit is None and stated and stated.converts:
        # "price_mwh" leaves the "per" out, and only the caller knows that it is a price.
        unless = ", unless they are prices" if stated.kind == "energy" else ""
        doubts.append(
            f"the file gives its unit as {reading.stated_unit}, and the numbers are returned as "
            f'written; set unit="{reading.stated_unit}" to convert them{unless}'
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
            str((one.column, one.time_column, one.issue_column, one.where, one.sheet))
            for one in sources
        ]
        self._opened: tuple[Path, str | None, int | None] | None = None
        self._tables: list[Table] = []
        self._joined: tuple[list[Table], Table] | None = None
        self._surveyed: tuple[object, Layout, Labels] | None = None

    def read(
        self, source: SeriesSource, as_written: bool = False, market: dt.tzinfo | None = None
    ) -> Reading:
        """`as_written` says that the caller will not apply the unit that the file states.

        Bids close on the clock of the `market`, which is by default that of the series.
        """
        table, left_out = self._table(source)
        named = selection.named_column(table, source.column)
        key = (table, [v for k, v in source if k not in ("column", "unit", "rated_mw")])
        if not self._surveyed or self._surveyed[0] != key or named not in self._surveyed[1].values:
            self._surveyed = key, *_times(table, source, named)
        _, layout, labels = self._surveyed
        column = selection.only_column(layout, labels, source.where) if named is None else named
        numbers = table.numbers(layout.rows, column, source.decimal)
        keep, unread = selection.data_rows(layout, labels, numbers, column)
        valued = ~np.isnan(numbers.values[keep])
        spare, midnights = selection.spare_midnights(labels.take(keep), valued, source)
        keep[np.flatnonzero(keep)[spare]] = False
        values, labels = numbers.values[keep], labels.take(keep)
        if source.issue_column:
            last, late = archive.last_issues(layout, labels, ~np.isnan(values), source, market)
            values, labels, unread = values[last], labels.take(last), unread + late
        unread += selection.stray_labels(table, source.where)
        check_year(source, labels)
        line = place_in_time(labels, ~np.isnan(values), source.timezone, source.stamps)
        order, copies = selection.in_order(layout, labels, column, values, line)
        index = to_index(line.starts[order], line.zone).as_unit("ns")
        series = pd.Series(values[order], index, name=table.columns[column].name)
        unit = numbers.unit or _stated_unit(layout, labels.rows, column)
        first = table.cells[labels.rows[np.isnan(values).argmin()], column]
        currency = units.currency_named(f"{table.columns[column].label} {unit or ''} {first}")
        check_unit(source, str(series.name), unit, currency)
        applied = None if as_written else units.parse_unit(source.unit or unit or "")
        if source.counter:
            series = differences(series, line.at_end)
            if series.isna().all():
                raise InputError(f"{source.file}: a counter needs two readings in a row that rise")
        elif applied and applied.kind == "energy":
            if source.counter is None:
                refuse_counter(series, source.file)
            series, shared = spread(series)
            unread += shared
        unused = unused_settings(source, layout, column, unit)
        doubts = (*left_out, *unread, *midnights, *line.doubts, *copies, *unused)
        return Reading(series, unit, currency, labels.zone, doubts, table.names(layout.records))

    def _table(self, source: SeriesSource) -> tuple[Table, list[str]]:
        if self._opened != (wanted := (source.file, source.encoding, source.year)):
            self._opened, self._tables, self._joined, self._surveyed = None, [], None, None
            self._tables, self._opened = open_tables(source, self._expected), wanted
        tables, doubts = relevant(self._tables, source)
        if self._joined is None or self._joined[0] != tables:
            self._joined = tables, stack(with_common_times(tables, source), str(source.file))
        return self._joined[1], doubts


def _times(table: Table, source: SeriesSource, value: int | None) -> tuple[Layout, Labels]:
    rows = selection.selected_rows(table, source.where)
    chosen = [table.find(name) for name in source.time_column]
    aside = [table.find(name) for name in (*source.issue_column, source.lead_column) if name]
    layout = survey(table, rows, source.date_order, chosen, value, aside)
    if not source.issue_column:
        archive.refuse_unnamed(layout, value)
    labels = archive.delivery_times(layout, source) if source.lead_column else read_labels(layout)
    return layout, labels


def _stated_unit(layout: Layout, rows: Integers, column: int) -> str | None:
    """The unit in the column's name, in a label that all its rows share, or in the title."""
    table, own = layout.table, layout.table.columns[column]
    if unit := own.unit or units.stated_unit(said_of(table.title, own.name)):
        return unit
    if table.value_column is None and len(layout.values) > 1:
        return None
    for at, cells in zip(layout.texts, table.sample(rows)[:, layout.texts].T, strict=True):
        label = cells[0].strip()
        is_unit = "(" in label or "[" in label or fold(table.columns[at].name) in ("unit", "units")
        if is_unit and len(set(cells)) == 1 and (unit := units.unit_of_values(label)):
            return unit
    return units.unit_of_values(table.title)
