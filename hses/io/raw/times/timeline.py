"""From times as a file gives them to the start of each interval, through clock changes."""

import datetime as dt
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from hses.errors import InputError
from hses.game.day import DAY_SECONDS
from hses.io.raw.tables.grid import Integers, Mask
from hses.io.raw.times.labels import Labels
from hses.io.raw.times.spelling import HOUR_SECONDS, to_date
from hses.io.raw.times.steps import local_steps, usual_step
from hses.io.raw.times.zones import midnights, set_zone, to_utc, zone_with

_PERIODS_A_DAY = (24, 48, 96, 144, 288, 1440)


@dataclass(frozen=True)
class Timeline:
    starts: Integers
    """Seconds since 1970: in UTC if there is a zone, else on the wall clock."""
    zone: dt.tzinfo | None
    exists: Mask
    """False for a row that stands for no time, as in the hour that clocks skip."""
    doubts: tuple[str, ...] = ()
    at_end: bool = False
    """Whether the stamps were taken for the ends of their intervals."""


def on_clock(labels: Labels, valued: Mask, zone: dt.tzinfo | None, stamps: str | None) -> Timeline:
    """The start of each row, if stamps without an offset are in this zone."""
    at_end = (labels.marks or stamps) == "end"
    if labels.counter is not None:
        return _counted(labels, labels.counter.astype(np.int64), valued, zone, at_end)
    return _clocked(labels, valued, zone, at_end)


def _clocked(labels: Labels, valued: Mask, zone: dt.tzinfo | None, at_end: bool) -> Timeline:
    days = labels.days.astype(np.int64)
    seconds, doubts = _past_midnight(days, labels.seconds.astype(np.int64), labels.repeated)
    wall = days * DAY_SECONDS + seconds
    at_end |= labels.marks is None and (seconds == DAY_SECONDS).any() and not (seconds == 0).any()
    marked_ends = bool(at_end)
    if labels.quarters is not None:
        wall, at_end = wall - (HOUR_SECONDS if at_end else 0) + _within_hour(labels), False
    like_ends = wall.min() % DAY_SECONDS == usual_step(wall) and wall.max() % DAY_SECONDS == 0
    whole_days_in_utc = (wall - labels.offsets).min() % DAY_SECONDS == 0
    if like_ends and not (marked_ends or labels.marks or whole_days_in_utc):
        doubts += (
            "the stamps run from one step after midnight to midnight, as if each marked the end "
            'of its interval; they were read as starts, so set stamps="end" if they are ends',
        )
    stated = ~np.isnan(labels.offsets)
    if stated.all():
        offsets = labels.offsets.astype(np.int64)
        utc = wall - offsets
        if abs(offsets).max() > 15 * HOUR_SECONDS:
            place = labels.place(int(abs(offsets).argmax()))
            raise InputError(f"{place}: its local time is too far from UTC; set time_column")
        if (zone := zone or zone_with(utc, offsets)) is None:
            raise InputError(
                f"{labels.place(0)}: the offsets from UTC fit no one zone; set timezone"
            )
        starts = utc - local_steps(-utc) if at_end else utc  # reversed, an end is a start
        return Timeline(starts, zone, stated, doubts, marked_ends)
    if stated.any() and zone is None:
        place = labels.place(int((~stated).argmax()))
        raise InputError(f"{place}: has no offset from UTC, but other rows do; set timezone")
    lengths = local_steps(-wall) if at_end else 0
    line = _localised(wall - lengths, labels.repeated, zone)
    if at_end and zone is not None:
        # The hour before clocks change ends at 02:00 in some files, and at 03:00 in others.
        ends = _localised(wall, labels.repeated, zone)
        other = replace(ends, starts=ends.starts - lengths)
        line = min(line, other, key=lambda option: _faults(option, valued))
    if stated.any():
        utc = wall - np.nan_to_num(labels.offsets).astype(np.int64) - lengths
        line = Timeline(np.where(stated, utc, line.starts), zone, line.exists | stated)
    return replace(line, doubts=doubts, at_end=marked_ends)


def _past_midnight(
    days: Integers, seconds: Integers, repeated: Mask
) -> tuple[Integers, tuple[str, ...]]:
    """A 00:00 that closes each day's rows, under that day's date, is its 24:00."""
    order = np.arange(len(days))[:: -1 if _newest_first(days * DAY_SECONDS + seconds) else 1]
    order = order[~repeated[order]]  # the repeated hour may be listed after the rest of its day
    falls = (np.diff(days[order]) == 0) & (np.diff(seconds[order]) < -DAY_SECONDS // 2)
    after = order[1:][falls]
    if not len(after) or not np.array_equal(np.sort(after), np.flatnonzero(seconds == 0)):
        return seconds, ()
    if np.append(np.diff(days[order]) != 0, True)[1:][falls].all():
        return np.where(seconds == 0, DAY_SECONDS, seconds), ()
    return seconds, (
        "the clock passes midnight while the date stays the same; each row was put on its "
        "stated date, so correct the dates if the later rows belong to the next day",
    )


def _faults(line: Timeline, valued: Mask) -> int:
    return int(valued.sum()) - len(np.unique(line.starts[valued & line.exists]))


def _within_hour(labels: Labels) -> Integers:
    if labels.quarters is None:
        return np.zeros(len(labels.days), dtype=np.int64)
    quarters = (labels.quarters - min(labels.quarters.min(), 1)).astype(np.int64)
    count = next((n for n in (1, 2, 4, 6) if quarters.max() < n), 12)
    return quarters * (HOUR_SECONDS // count)


def _localised(wall: Integers, repeated: Mask, zone: dt.tzinfo | None) -> Timeline:
    if zone is None:
        return Timeline(wall, None, np.ones(len(wall), dtype=bool))
    if not repeated.any():
        repeated = pd.Index(wall).duplicated("last" if _newest_first(wall) else "first")
    utc, exists = to_utc(wall, zone, repeated)
    return Timeline(utc, zone, exists)


def _newest_first(wall: Integers) -> bool:
    moves = np.diff(wall)
    return bool((moves < 0).sum() > (moves > 0).sum())


def _counted(
    labels: Labels, counter: Integers, valued: Mask, zone: dt.tzinfo | None, at_end: bool
) -> Timeline:
    """Hours or periods, numbered from 0 or 1 within each day."""
    days, day_of = np.unique(labels.days.astype(np.int64), return_inverse=True)
    doubts: list[str] = []
    if labels.counts_hours and counter.min() == 0 and labels.quarters is None:
        clock = replace(labels, seconds=counter * HOUR_SECONDS + labels.seconds)
        if not (counter == 24).any() or not (counter[labels.seconds > 0] == 24).any():
            return _clocked(clock, valued, zone, at_end)
    first = min(int(counter.min()), 1)
    if labels.counts_hours and first and counter.max() < 24 and not at_end:
        if len(days) > 1 or counter.max() < 23 or labels.marks:
            first = 0
        if not labels.marks:
            doubts.append(
                f"the hours include neither 0 nor 24; hour 1 was read as starting at "
                f'{1 - first:02d}:00, and stamps="end" would make it end at 01:00'
            )
    index = counter - first
    # Each day's count of periods: of those with a value, and of all that are listed.
    filled, listed = np.zeros((2, len(days)), dtype=np.int64)
    np.maximum.at(filled, day_of[valued], index[valued] + 1)
    np.maximum.at(listed, day_of, index + 1)
    periods = np.full(len(days), 24) if labels.counts_hours else _periods(listed, labels)
    length = DAY_SECONDS // periods
    extra = labels.seconds.astype(np.int64)
    if extra.max() == HOUR_SECONDS and extra.min() > 0:  # minutes 15 to 60 mark ends
        extra = extra - extra.min()
    elapsed = index * length[day_of] + extra + _within_hour(labels)
    line = _localised(days[day_of] * DAY_SECONDS + elapsed, labels.repeated, zone)
    day_length = np.full(len(days), DAY_SECONDS)
    by_count = np.zeros(len(days), dtype=bool)
    if zone is not None:
        midnight = midnights(days, zone)
        day_length = midnights(days + 1, zone) - midnight
        # On the day of a clock change some files count on (1 to 23, or to 25); others skip or
        # repeat a number.
        by_count = np.where(
            day_length < DAY_SECONDS, filled * length <= day_length, filled > periods
        )
        counted = by_count[day_of]
        starts = np.where(counted, midnight[day_of] + elapsed, line.starts)
        line = Timeline(starts, zone, line.exists | counted)
        if labels.counts_hours and (long := by_count & (day_length > DAY_SECONDS)).any():
            doubts.append(
                f"the 25 hours of {to_date(days[long.argmax()])} were read in the "
                "order of their numbers; if the last number marks the repeated hour instead, "
                "set time_column to a column in UTC, or give it that hour's number and a star: 2*"
            )
    elif (
        short := (filled * length == DAY_SECONDS - HOUR_SECONDS)[:-1] & (days[:-1] % 7 == 3)
    ).any():
        day = int(days[short.argmax()])
        doubts.append(
            f"Sunday {to_date(day)} has 23 hours; if clocks go forward then, {set_zone(day)}"
        )
    beyond = elapsed >= np.where(by_count, day_length, DAY_SECONDS)[day_of]
    if (beyond & valued).any():
        row = int((beyond & valued).argmax())
        day = int(days[day_of[row]])
        fix = f"if clocks go back, {set_zone(day)}"
        raise InputError(
            f"{labels.place(row)}: period {counter[row]} lies past the end of "
            f"{to_date(day)}; " + (f"clocks do not go back then in {zone}" if zone else fix)
        )
    return replace(line, exists=line.exists & ~beyond, doubts=tuple(doubts), at_end=first == 1)


def _periods(listed: Integers, labels: Labels) -> Integers:
    """Periods in each day. A day with a clock change, or cut short, follows the others."""
    nominal = np.zeros(len(listed), dtype=np.int64)
    for count in _PERIODS_A_DAY:
        nominal[np.isin(listed, (count - count // 24, count, count + count // 24))] = count
    counts, days = np.unique(nominal[nominal > 0], return_counts=True)
    if not len(counts):
        most = int(listed.max())
        if DAY_SECONDS % most or (listed == most).sum() < 2:
            raise InputError(
                f"{labels.place(0)}: the periods run up to {most}, which does not tell their "
                "length; give whole days, or a clock time"
            )
        return np.full(len(listed), most)
    lasting = counts[days > 1] if (days > 1).any() else counts[-1:]
    return np.where(np.isin(nominal, lasting), nominal, lasting.max())
