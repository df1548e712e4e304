"""An archive of forecasts: each row has a time of issue, and a lead or a time of delivery."""

import datetime as dt
from dataclasses import replace

import numpy as np
import pandas as pd

from hses.errors import InputError
from hses.game.day import DAY_SECONDS
from hses.io.raw.source import SeriesSource
from hses.io.raw.tables.grid import Floats, Mask
from hses.io.raw.tables.numbers import distinct
from hses.io.raw.times import vocabulary as says
from hses.io.raw.times.columns import read_numeric_stamps
from hses.io.raw.times.labels import Labels, with_notes
from hses.io.raw.times.layout import Layout
from hses.io.raw.times.placing import place_in_time
from hses.io.raw.times.spelling import HOUR_SECONDS
from hses.io.raw.times.timeline import Timeline
from hses.io.raw.times.zone_names import zone_named
from hses.io.raw.times.zones import to_index, to_wall


def refuse_unnamed(layout: Layout, value: int | None) -> None:
    """Without `issue_column`, a time of issue must not pass for the time of delivery."""
    table, dates = layout.table, [*layout.dates, *layout.records]
    names = {at: layout.name(at) for at in range(len(table.columns)) if at != value}
    leads = [at for at, name in names.items() if at not in dates and says.names_lead(name)]
    # Beside a lead, a lone date may be either time, unless its name tells.
    plain = [names[at] for at in layout.dates if not says.names_bookkeeping(names[at])]
    has_parts = "day" in layout.parts
    is_clear = (plain or has_parts) and (not leads or len(dates) + has_parts > 1)
    if layout.chosen or is_clear or any(map(says.names_delivery, plain)):
        return
    if leads or any("issue" in names[at].casefold() for at in dates):
        raise InputError(
            f"{table.source}: the columns {table.names([*dates, *leads])} seem to hold the time "
            f"of issue of a forecast{', and its lead' * bool(leads)}; {says.SET_ISSUE}; or set "
            "time_column if the file's time is that of delivery"
        )


def delivery_times(layout: Layout, source: SeriesSource) -> Labels:
    """The time of issue plus the lead, which is elapsed time even where clocks change."""
    issues = _issues(layout, source, None)
    lead = layout.table.find(source.lead_column or "")
    moments, offsets = _lead_seconds(layout, lead, source), np.full(len(layout.rows), np.nan)
    known = issues.readable & ~np.isnan(moments)
    if not known.any():
        raise InputError(f"{source.file}: column {layout.name(lead)!r} holds no leads")
    line = _placed(issues.take(known), known[known], source.timezone, None)
    utc = line.starts + moments[known].round().astype(np.int64)
    moments[~known], moments[known] = np.nan, to_wall(utc, line.zone) if line.zone else utc
    if line.zone:
        offsets[known] = moments[known] - utc
    days, seconds = np.divmod(moments, DAY_SECONDS)
    columns, unmarked = (*issues.columns, lead), np.zeros_like(known)
    labels = Labels(layout.table, layout.rows, days, seconds, offsets, unmarked, columns=columns)
    return replace(labels, zone=issues.zone)


def last_issues(
    layout: Layout, labels: Labels, valued: Mask, source: SeriesSource, market: dt.tzinfo | None
) -> tuple[Mask, list[str]]:
    """For each step, the rows of the last issue before the bids close on the `market`'s clock."""
    issues = _issues(replace(layout, rows=labels.rows), source, labels)
    if not issues.readable.all():
        raise InputError(f"{issues.place(int(issues.readable.argmin()))}: has no time of issue")
    issued = _placed(issues, issues.readable, source.timezone, None)
    due = _placed(labels, valued, source.timezone, source.stamps)
    in_time = np.ones_like(valued)
    if source.bids_close != "never":
        if (market := market or due.zone) is None and issued.zone:
            raise InputError(f"{source.file}: only its times of issue have a zone; set timezone")
        issued_at, due_at = (
            to_wall(line.starts, market) if line.zone and market else line.starts
            for line in (issued, due)
        )
        clock = pd.Timedelta(f"{source.bids_close}:00").total_seconds()
        in_time = issued_at < (due_at // DAY_SECONDS - 1) * DAY_SECONDS + clock
    late = f"issued before the bids close, at {source.bids_close} of the day before"
    if not (in_time & valued).any():
        raise InputError(f'{source.file}: has no value {late}; set bids_close later, or to "never"')
    # An earlier issue stands in where a later one is blank.
    rank = pd.Series(np.where(valued, issued.starts, 0)).where(in_time)
    chosen: Mask = (rank == rank.groupby(due.starts).transform("max")).to_numpy()
    if not len(lost := np.setdiff1d(due.starts[valued], due.starts[chosen & valued])):
        return chosen, []
    first = f"{to_index(lost, due.zone)[0]:%Y-%m-%d %H:%M}"
    return chosen, [f"left out {len(lost):,} of the steps, from {first} on, as none was {late}"]


def _issues(layout: Layout, source: SeriesSource, delivery: Labels | None) -> Labels:
    """The times of issue. If they state no zone, they are in that of the `delivery`."""
    first, *clocks = columns = tuple(map(layout.table.find, source.issue_column))
    stamps = layout.stamps(first)
    if np.isnan(stamps.days).all():
        stamps = read_numeric_stamps(layout.table.cells[layout.rows, first]) or stamps
    if np.isnan(stamps.days).all():
        raise InputError(f"{source.file}: issue_column {layout.name(first)!r} holds no dates")
    seconds = np.nan_to_num(stamps.seconds)
    for at in clocks:
        hours = layout.numbers(at)
        hours = np.where(hours < 100, hours, hours // 100 + hours % 100 / 60)  # 6, or 0600
        seconds = np.where(np.isnan(hours), layout.stamps(at).seconds, hours * HOUR_SECONDS)
    zone = zone_named(" ; ".join(map(layout.name, columns)))
    zone = zone or (delivery.zone if delivery else None)
    labels = Labels(
        layout.table, layout.rows, stamps.days, seconds, stamps.offsets, stamps.repeated
    )
    return with_notes(layout, replace(labels, marks="start", zone=zone, columns=columns))


def _lead_seconds(layout: Layout, at: int, source: SeriesSource) -> Floats:
    """From numbers in some unit, or from durations such as `36:00:00` and `PT36H`."""
    numbers, name = layout.numbers(at), layout.name(at)
    if np.isnan(numbers).all():
        codes, texts = distinct(layout.table.cells[layout.rows, at])
        texts = [text + ":00" * (text.count(":") == 1) for text in texts]
        return np.array(pd.to_timedelta(texts, errors="coerce").total_seconds())[codes]
    if not (minutes := source.lead_minutes or says.minutes_named(name)):
        raise InputError(
            f"{source.file}: the name {name!r} does not tell the unit of the leads; set "
            "lead_minutes to 60 if they count hours, or to 15 if they count quarter-hours"
        )
    return np.where(abs(numbers) < 1e7, numbers * minutes * 60, np.nan)


def _placed(labels: Labels, valued: Mask, zone: dt.tzinfo | None, stamps: str | None) -> Timeline:
    """As `place_in_time`, where many rows share a time. They would pass for a repeated hour."""
    parts = {key: own for key, own in vars(labels).items() if isinstance(own, np.ndarray)}
    times = pd.DataFrame(parts).drop(columns="rows")
    codes = times.groupby(list(times), sort=False, dropna=False).ngroup().to_numpy()
    distinct_times = labels.take(~times.duplicated().to_numpy())
    line = place_in_time(distinct_times, np.bincount(codes, valued) > 0, zone, stamps)
    return Timeline(line.starts[codes], line.zone, line.exists[codes])
