"""Read the time of each row from the columns that tell it."""

from __future__ import annotations

import re
from dataclasses import dataclass, replace

import numpy as np

from hses.errors import InputError
from hses.game.day import DAY_SECONDS
from hses.io.raw.tables.grid import Floats, Integers, Mask
from hses.io.raw.tables.numbers import distinct
from hses.io.raw.tables.table import Table
from hses.io.raw.times import vocabulary as says
from hses.io.raw.times.columns import Stamps, civil_days, from_day_fraction, variety
from hses.io.raw.times.layout import Layout, is_time_of_day
from hses.io.raw.times.spelling import HOUR_SECONDS, month_number, read_stamp
from hses.io.raw.times.steps import local_steps
from hses.io.raw.times.undated import SET_YEAR, title_dates
from hses.io.raw.times.zone_names import PLACES, StatedZone, is_zone, zone_in_notes, zone_named
from hses.io.raw.times.zones import get_zone, to_utc

_FOOTER_ROWS = 2_000


@dataclass(frozen=True)
class Labels:
    """The time of each row as the file gives it. NaN marks what could not be read."""

    table: Table
    rows: Integers
    days: Floats
    seconds: Floats
    """The clock time; or, with `counter`, what is added to the start of the counted period."""
    offsets: Floats
    repeated: Mask
    counter: Floats | None = None
    """The number of the hour or period within its day."""
    counts_hours: bool = False
    quarters: Floats | None = None
    """The number of the interval within its hour, from 1."""
    marks: str | None = None
    """Whether the file says that its stamps are the "start" or the "end"."""
    zone: StatedZone | None = None
    columns: tuple[int, ...] = ()
    fixed_slots: bool = False
    """The layout has a place for each hour of each date, whether or not that hour exists."""

    @property
    def readable(self) -> Mask:
        parts = [p for p in (self.days, self.seconds, self.counter, self.quarters) if p is not None]
        return np.asarray(~np.isnan(parts).any(axis=0))

    def place(self, at: int) -> str:
        return self.table.place(self.rows[at])

    def take(self, rows: Mask) -> Labels:
        arrays = {k: v[rows] for k, v in vars(self).items() if isinstance(v, np.ndarray)}
        return replace(self, **arrays)  # type: ignore[arg-type]


def read_labels(layout: Layout) -> Labels:
    """The time of each selected row."""
    timed = {at: s for at, s in layout.dates.items() if variety(s.seconds) > 2}
    if not timed and not layout.has_times_apart:
        timed = {at: s for at, s in layout.dates.items() if variety(s.seconds) > 1}
    most_days = max((variety(stamps.days) for stamps in layout.dates.values()), default=0)
    timed = {at: stamps for at, stamps in timed.items() if variety(stamps.moments) > most_days}
    labels = _from_stamps(layout, timed) if timed else _from_parts(layout)
    for column in layout.parts.get("repeated", []):
        codes, texts = distinct(layout.table.cells[layout.rows, column])
        flagged = np.array([text.casefold() in ("y", "yes", "true", "1") for text in texts])[codes]
        if flagged.mean() < 0.5:
            labels = replace(labels, repeated=labels.repeated | flagged)
    return with_notes(layout, labels) if labels.readable.any() else labels


def with_notes(layout: Layout, labels: Labels) -> Labels:
    """With what the title, the footer and a column of zones say about the stamps."""
    footer = layout.table.cells[layout.rows[labels.readable][-1] + 1 :][-_FOOTER_ROWS:]
    lines = (" ".join(row[:3]) for row in footer if not any(row[1:3]))
    notes = "\n".join([layout.table.title, *dict.fromkeys(lines)])
    if not labels.marks and says.notes_say_end(notes):
        labels = replace(labels, marks="end")
    stated = labels.zone or zone_in_notes(notes, layout.name(labels.columns[-1]))
    at = _zone_column(layout, labels) if np.isnan(labels.offsets).any() else None
    if at is None or (labels.zone and layout.chosen and at not in layout.chosen):
        return replace(labels, zone=stated)
    zoned = _with_zone_column(layout, labels, at)
    if stated and stated.options and at not in layout.chosen:
        stated = _confirmed(stated, zoned.take(labels.readable), at)
    is_clear = zoned.zone and zoned.zone.options and (not labels.zone or at in layout.chosen)
    return zoned if is_clear else replace(zoned, zone=stated or zoned.zone)


def _zone_column(layout: Layout, labels: Labels) -> int | None:
    """The column that holds only zones. Of several, it is the first after the time."""
    sample = layout.table.sample(layout.rows[labels.readable])
    options = list(layout.parts.get("zone", []))
    for at in layout.texts:
        filled = [cell.strip() for cell in sample[:, at] if cell.strip()]
        zones = [cell.casefold() for cell in filled if is_zone(cell)]
        if len(zones) > 0.8 * len(filled) and set(zones) - PLACES:
            options.append(at)
    return min(options, key=lambda at: (at < labels.columns[-1], at), default=None)


def _with_zone_column(layout: Layout, labels: Labels, at: int) -> Labels:
    """With the zone, or each row's offset, that column `at` gives."""
    codes, texts = distinct(layout.table.cells[layout.rows, at])
    names = [text for text in texts if text and (at not in layout.texts or is_zone(text))]
    # One abbreviation throughout names a zone, as in a header. Several give each row's offset.
    is_literal = says.part_named(layout.name(at)) == "zone" and not labels.zone
    if (is_literal or len(names) > 1) and labels.counter is None:
        stamps = [read_stamp(f"2000-01-01 00:00 {text}") for text in texts]
        own = np.array([stamp and stamp.offset for stamp in stamps], float)[codes]
        labels = replace(labels, offsets=np.where(np.isnan(labels.offsets), own, labels.offsets))
    if not np.isnan(labels.offsets[labels.readable]).any() or says.names_local(names[0]):
        return replace(labels, zone=None)
    spelled = " ; ".join(re.sub("^(?=[-+])|^[Zz]$", "UTC", name) for name in names[:20])
    return replace(labels, zone=zone_named(spelled) or StatedZone(repr(names[0]), ()))


def _confirmed(stated: StatedZone, zoned: Labels, at: int) -> StatedZone:
    """The zone of the header, with only those meanings that the zone column `at` bears out."""
    noon = ((zoned.days + 0.5) * DAY_SECONDS).astype(np.int64)

    def offsets(zone: str) -> Floats:
        return (noon - to_utc(noon, get_zone(zone))[0]).astype(float)

    given = list(map(offsets, zoned.zone.options)) if zoned.zone else [zoned.offsets]
    # On the day of a clock change, only some of the rows have the offset of noon.
    options = tuple(
        zone
        for zone in stated.options
        if any(np.isin(noon, noon[offsets(zone) == own]).all() for own in given)
    )
    if not options and np.isfinite(given).any():
        *times, name = zoned.table.names([*zoned.columns, at])
        raise InputError(
            f"{zoned.table.source}: column {name!r} gives another zone than the {stated.name} of "
            f"the header; set time_column to {[*times, name]} to follow that column, or to {times} "
            "to follow a zone in their names"
        )
    return stated._replace(options=options or stated.options)


def _marks(name: str, is_range: bool = False) -> str | None:
    if is_range or says.names_start(name):
        return "start"
    return "end" if says.names_end(name) else None


def _advancing(times: dict[int, Floats]) -> dict[int, Floats]:
    """The columns that tell about as many different times as any does."""
    most = max(map(variety, times.values()))
    return {at: own for at, own in times.items() if variety(own) >= 0.9 * most}


def _starts(layout: Layout, moments: dict[int, Floats], ends: bool = True) -> tuple[int, bool]:
    """The column to use among several on one clock, and whether another gives the ends.

    With `ends`, a column that is one step later gives them, unless the names say otherwise.
    """

    def claim(at: int) -> tuple[bool, bool, bool, float]:
        name, lead = layout.name(at), np.nanmedian(moments[min(moments)] - moments[at])
        return not says.names_end(name), says.names_start(name), says.names_time(name), lead

    first = max(moments, key=claim) if len(moments) > 1 else min(moments)
    own, paired, is_start = moments[first], False, says.names_start(layout.name(first))
    for at in sorted(moments.keys() - {first}):
        lag, is_end = np.nanmedian(moments[at] - own), says.names_end(layout.name(at))
        if is_end and (is_start or not ends):
            continue
        if is_end and not lag:
            return at, False
        if lag:
            steps = local_steps(own[~np.isnan(own)].astype(np.int64))
            paired = ends and bool((abs(steps - lag) <= 60).any())  # an end may read 00:59
            if not paired:
                raise _disagreement(layout, list(moments))
    return first, paired


def _from_stamps(layout: Layout, timed: dict[int, Stamps]) -> Labels:
    """Columns that hold date and time together: local or UTC, start or end."""
    moments = _advancing({at: stamps.moments for at, stamps in timed.items()})
    zones = {at: zone_named(layout.name(at) + timed[at].zones) for at in moments}
    utc = {at for at, zone in zones.items() if zone and zone.options[:1] == ("UTC",)}
    utc |= {at for at in moments if np.mean(timed[at].offsets == 0) > 0.9}
    local = {at for at in moments if says.names_local(layout.name(at))}
    if local and not utc and "utc" in layout.table.title.casefold():
        utc = set(moments) - local
    groups = [{at: moments[at] for at in moments if (at in utc) == is_utc} for is_utc in (0, 1)]
    if local & set(groups[0]):
        groups[0] = {at: moments[at] for at in groups[0] if at in local}
    (at, paired), *universal = (_starts(layout, group) for group in groups if group)
    stamps, marks = timed[at], _marks(layout.name(at), paired or timed[at].is_range)
    offsets = stamps.offsets
    if universal:
        other, other_paired = universal[0]
        other_marks = _marks(layout.name(other), other_paired)
        if (marks == "end") != (other_marks == "end") and marks:
            at, stamps, marks, offsets = other, timed[other], other_marks, timed[other].offsets
        else:
            offsets, marks = moments[at] - moments[other], marks or other_marks
    if layout.has_times_apart and (rest := layout.without(timed)).has_days:
        _check_agreement(rest, at, stamps, bool(zones[at] or np.isfinite(offsets).any()))
    seconds = np.nan_to_num(stamps.seconds)
    labels = Labels(layout.table, layout.rows, stamps.days, seconds, offsets, stamps.repeated)
    if "period" in layout.parts and not (labels.seconds % HOUR_SECONDS).any():
        quarters = layout.numbers(layout.parts["period"][0], labels.days)
        if np.nanmax(quarters) <= 12 and 2 * variety(moments[at]) <= len(quarters):
            labels = replace(labels, quarters=quarters)
    return replace(labels, marks=marks, zone=zones[at], columns=(at,))


def _check_agreement(rest: Layout, at: int, stamps: Stamps, is_zoned: bool) -> None:
    """A plain date and time of day must tell the same time as the stamps in column `at`."""
    days, (first, *_) = _days(rest)
    _starts(rest, _advancing({at: stamps.days, first: days}), ends=False)
    if is_zoned:
        return
    hours = {column: rest.stamps(column).seconds / HOUR_SECONDS for column in rest.clocks}
    for column in (rest.parts.get("hour") or rest.parts.get("period", []))[:1]:
        numbers = rest.numbers(column, stamps.days)
        most = np.nanmax(numbers, initial=0)
        if most <= 25 and (most >= 23 or "hour" in rest.parts):
            hours[column] = numbers
        elif 46 <= most <= 50 or 92 <= most <= 100:
            hours[column] = numbers / round(most / 24)
    stamped, agree = stamps.seconds / HOUR_SECONDS, {}
    for column, own in hours.items():
        if 2 * variety(own) > variety(stamped // 1) and not zone_named(rest.name(column)):
            lead = round(np.nanmedian((own - stamped + 12) % 24 - 12), 2)
            # Either may mark ends, but a column that counts from 0 does so only if a name says so.
            is_named = says.names_end(rest.name(column)) or says.names_start(rest.name(at))
            agree[column] = -1 <= lead <= (1 if is_named or np.nanmin(own) > 0 else 0)
    if agree and not any(agree.values()):
        raise _disagreement(rest, [at, *agree])


def _disagreement(layout: Layout, columns: list[int]) -> InputError:
    return InputError(
        f"{layout.table.source}: the columns {layout.table.names(columns)} give different times; "
        "set time_column to the one to use"
    )


def _from_parts(layout: Layout) -> Labels:
    """A date in some columns, and the time of day in others."""
    days, used = _days(layout)
    if len(used) == 1:
        days = _fill_down(layout, used[0], days)
    zeros = np.zeros(len(days))
    labels = Labels(layout.table, layout.rows, days, zeros, zeros + np.nan, zeros.astype(bool))
    hours, periods = layout.parts.get("hour", []), layout.parts.get("period", [])
    # Numbers beside a date that has a time of day of its own are leads, and count from that time.
    timed = [layout.name(at) for at in used if at in layout.dates and layout.dates[at].is_timed]
    if not (layout.clocks or hours or periods) and all(map(says.names_only_time, timed)):
        timely = [at for at in layout.values if says.names_time(layout.name(at))]
        hours = [at for at in timely if is_time_of_day(layout.numbers(at, days))][:1]
        layout.values[:] = [at for at in layout.values if at not in hours]
    clocks = {at: layout.stamps(at) for at in layout.clocks}
    most = max((variety(stamps.seconds) for stamps in clocks.values()), default=0)
    # A clock time that lags behind numbered hours is the length of a step, or a time of writing.
    if most > max(1, variety(layout.numbers(hours[0], days)) / 2 if hours else 0) or (
        clocks and not (hours or periods)
    ):
        at, paired = _starts(layout, _advancing({at: s.seconds for at, s in clocks.items()}))
        own = clocks[at]
        labels = replace(labels, seconds=own.seconds, offsets=own.offsets, repeated=own.repeated)
        labels = replace(labels, marks=_marks(layout.name(at), paired or own.is_range))
        if periods and variety(own.seconds) <= 25 and not np.nanmax(own.seconds % HOUR_SECONDS):
            quarters = layout.numbers(periods[0], days)
            labels = replace(labels, quarters=quarters if np.nanmax(quarters) <= 12 else None)
    elif hours or periods:
        at = min(hours or periods, key=lambda at: says.names_end(layout.name(at)))
        labels = _counted(layout, replace(labels, marks=_marks(layout.name(at))), at, bool(hours))
    else:
        raise InputError(
            f"{layout.table.source}: has dates in {layout.table.names(used)} but no time of day; "
            "it needs a clock time, or a column of hours or periods that is named in time_column; "
            + says.SET_ISSUE
        )
    zone = zone_named(layout.name(at) + (clocks[at].zones if at in clocks else ""))
    zone = zone or zone_named(layout.name(used[0]))
    in_slots = labels.counter is not None or labels.marks == "end" or layout.table.value_column
    fixed = len(used) == 1 and bool(in_slots)
    return replace(labels, zone=zone, columns=(*used, at), fixed_slots=fixed)


def _counted(layout: Layout, labels: Labels, at: int, is_hour: bool) -> Labels:
    numbers = layout.numbers(at, labels.days)
    if np.isnan(numbers).any():
        marked = layout.stamps(at)  # "2X" and "3B" stand among the plain numbers
        numbers = np.where(np.isnan(numbers), marked.seconds / HOUR_SECONDS, numbers)
        labels = replace(labels, repeated=marked.repeated)
    known = numbers[~np.isnan(numbers)]
    if not len(known):
        return replace(labels, seconds=numbers)
    middle = np.median(known)
    gaps = np.diff(np.unique(np.round(known % 1 * 100, 6)), append=60)
    has_minutes = middle > 1 and len(gaps) > 1 and (gaps * len(gaps) == 60).all()  # as in 13.45
    if is_hour and not has_minutes and np.mean(known % 1 > 0) > 0.2:
        fraction = numbers if middle <= 1 else numbers / 24
        return replace(labels, seconds=from_day_fraction(np.where(fraction <= 1, fraction, np.nan)))
    if is_hour and (has_minutes or (middle >= 300 and np.max(known % 100) < 60)):  # or as in 1345
        hours, minutes = np.divmod(np.round(numbers * 100) if has_minutes else numbers, 100)
        seconds = hours * HOUR_SECONDS + minutes * 60
        return replace(labels, seconds=np.where(seconds <= DAY_SECONDS, seconds, np.nan))
    is_hour = is_hour and variety(numbers) <= 40
    labels = replace(labels, counter=_whole(numbers, 25 if is_hour else 1500), counts_hours=is_hour)
    if is_hour and "minute" in layout.parts:
        minutes = layout.numbers(layout.parts["minute"][0], labels.days)
        return replace(labels, seconds=_whole(minutes, 60) * 60)
    if is_hour and "period" in layout.parts:
        periods = layout.numbers(layout.parts["period"][0], labels.days)
        if variety(periods) > 13:
            return replace(labels, counter=_whole(periods, 1500), counts_hours=False)
        return replace(labels, quarters=_whole(periods, 12) if variety(periods) > 1 else None)
    return labels


def _whole(numbers: Floats, highest: int) -> Floats:
    return np.where((numbers >= 0) & (numbers <= highest) & (numbers % 1 == 0), numbers, np.nan)


def _days(layout: Layout) -> tuple[Floats, list[int]]:
    days, used = {at: stamps.days for at, stamps in layout.dates.items()}, []
    if layout.parts.keys() >= {"year", "month", "day"}:
        used = [layout.parts["year"][0], layout.parts["month"][0], layout.parts["day"][0]]
        year, month, day = map(layout.numbers, used)
        codes, texts = distinct(layout.table.cells[layout.rows, used[1]])
        named = np.array([month_number(text) for text in texts], dtype=float)[codes]
        year = np.where(year < 70, year + 2000, year)
        days[used[0]] = civil_days(year, np.where(np.isnan(month), named, month), day)
    if days:
        at, _ = _starts(layout, _advancing(days), ends=False)
        return days[at], used if at in used else [at]
    table = layout.table
    if layout.parts.keys() >= {"month", "day"}:
        fix = SET_YEAR
    elif layout.records:
        fix = (
            f"{table.names(layout.records)} seems to tell when the rows were written; set "
            f"time_column to it if its date is that of the values; {says.SET_ISSUE}"
        )
    elif len(dates := title_dates(table)) > 1:
        fix = f"of the dates {dates[:5]} in the title, keep only that of the values"
    else:
        fix = f"set time_column if they are plain numbers; {SET_YEAR}"
    names = [column.name for column in table.columns[:20]]
    raise InputError(f"{table.source}: found no dates among the columns {names}; {fix}")


def _fill_down(layout: Layout, column: int, days: Floats) -> Floats:
    """Merged cells leave the date on the first row of each day only."""
    codes, texts = distinct(layout.table.cells[layout.rows, column])
    blank = np.array([not text for text in texts])[codes]
    if blank.mean() < 0.5:
        return days
    return days[np.maximum.accumulate(np.where(blank, 0, np.arange(len(blank))))]
