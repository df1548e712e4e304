"""Bring prices and every station's output onto the same days."""

from __future__ import annotations

import datetime as dt
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from hses import limits
from hses.errors import InputError, suggestion
from hses.game import Station
from hses.game.parts import DAY_SECONDS
from hses.io.history.declared import History
from hses.io.history.notes import Note, as_dates, count
from hses.io.history.repairs import repaired
from hses.io.history.resampling import Daily, to_daily
from hses.io.raw.tables.grid import Floats, Integers, Mask
from hses.io.raw.times.steps import local_steps
from hses.io.raw.times.zones import to_seconds, to_utc

_FINEST_DEFAULT_MINUTES = 5


@dataclass(frozen=True)
class Days:
    """The days on which every series is complete."""

    dates: tuple[dt.date, ...]
    price: Floats
    """Days x steps."""
    output: dict[str, Floats]
    """For each station, days x steps in MW."""
    clock_change: Mask
    notes: tuple[Note, ...]


def align(history: History, stations: Sequence[Station], spans_minutes: Sequence[float]) -> Days:
    """`spans_minutes` are the bid interval and lease windows, which the step must divide."""
    _check_names(history, stations)
    zone, notes = _market_zone(history)
    minutes = history.step_minutes or _default_step(history, spans_minutes)
    grid = zone, 60 * minutes, 60 * history.max_gap_minutes
    _check_size(history, minutes)
    price = to_daily("price", history.price, *grid)
    notes += price.notes
    usable, changed, output = price.complete, price.clock_change.copy(), {}
    notes += _dropped("price", price.days[~usable], "incomplete, or with a long gap")
    for station in stations:
        series, repairs = repaired(station, history.output[station.name], zone)
        own = to_daily(station.name, series, *grid)
        rows = _partners(price, own, history.match)
        _check_overlap(station.name, price, own, rows, history.match)
        paired = rows >= 0
        matched = _on_price_days(station.name, series, own, price, rows, grid)
        lacking = price.complete & ~paired
        broken = price.complete & paired & ~matched.complete
        notes += [*repairs, *own.notes]
        notes += _dropped(station.name, price.days[lacking], "with prices but no output")
        notes += _dropped(station.name, price.days[broken], "incomplete, or with a long gap")
        unused = np.delete(own.days, np.append(rows[paired], np.flatnonzero(~own.complete)))
        notes += _dropped(station.name, unused, "with output but no prices")
        usable = usable & ~lacking & ~broken
        changed |= paired & matched.clock_change
        output[station.name] = matched.values
    if not usable.any():
        reasons = "; ".join(str(note) for note in notes if note.kind == "dropped")
        raise InputError(f"history: no day is complete in every series: {reasons:.600}")
    if (changed & usable).any():
        text = "fitted days with a clock change to 24 h: a repeated hour is averaged, a skipped one"
        dates = as_dates(price.days[changed & usable])
        notes.append(Note("clock-change", None, f"{text} interpolated", dates))
    return Days(
        as_dates(price.days[usable]),
        price.values[usable],
        {name: values[usable] for name, values in output.items()},
        changed[usable],
        tuple(notes),
    )


def _check_names(history: History, stations: Sequence[Station]) -> None:
    for station in stations:
        if station.name not in history.output:
            hint = f"; {suggestion(station.name, history.output)}" if history.output else ""
            raise InputError(f"history: output of station {station.name!r} is missing{hint}")
    names = [station.name for station in stations]
    for name in history.output:
        if name not in names:
            raise InputError(
                f"history: output names an unknown station {name!r}; {suggestion(name, names)}"
            )


def _check_size(history: History, minutes: int) -> None:
    days = (history.price.index[-1] - history.price.index[0]).days + 1
    values = days * (1440 // minutes) * (len(history.output) + 1)
    if values > limits.MAX_VALUES:
        raise InputError(
            f"history: {days:,} days of {minutes}-minute steps make {values:,} values; the limit "
            f"is {limits.MAX_VALUES:,}; raise step_minutes, or give fewer days"
        )


def _market_zone(history: History) -> tuple[dt.tzinfo | None, list[Note]]:
    zone = history.timezone or history.price.index.tz
    series = {"price": history.price, **history.output}
    zoned = [name for name, own in series.items() if own.index.tz]
    if zone is None and zoned:
        raise InputError(
            f"history: the output of {zoned[0]!r} has a time zone, but the prices have none; "
            "set timezone to the market's"
        )
    notes = []
    if zone and not history.timezone and str(zone) == "UTC":
        text = "is in UTC, so days begin at midnight UTC; set timezone if the market's do not"
        notes.append(Note("reading", "price", text))
    if zone and not history.timezone:
        text = f"has no time zone, and is taken to be on the clock of the prices, {zone}"
        notes += [Note("reading", name, text) for name in series if name not in zoned]
    return zone, notes


def _default_step(history: History, spans_minutes: Sequence[float]) -> int:
    steps = [
        max(round(step / 60), 1)
        for series in (history.price, *history.output.values())
        for step in np.unique(local_steps(to_seconds(series.index))).tolist()
    ]
    spans = [1440, *(round(span) for span in spans_minutes)]
    minutes = math.gcd(*steps, *spans)
    if minutes < _FINEST_DEFAULT_MINUTES:
        return math.gcd(_FINEST_DEFAULT_MINUTES, *spans)
    return minutes


def _partners(price: Daily, own: Daily, match: str) -> Integers:
    """For each day of the prices, its row in the output, or -1."""
    if match == "time":
        rows = price.days - own.days[0]
        return np.where((rows >= 0) & (rows < len(own.days)), rows, -1)
    by_date: dict[tuple[int, int], list[tuple[bool, int, int]]] = {}
    for row, (date, complete) in enumerate(zip(as_dates(own.days), own.complete, strict=True)):
        by_date.setdefault((date.month, date.day), []).append((not complete, date.year, row))

    def nearest(date: dt.date) -> int:
        options = by_date.get((date.month, date.day), [(True, 0, -1)])
        return min(options, key=lambda option: (option[0], abs(option[1] - date.year)))[2]

    return np.array([nearest(date) for date in as_dates(price.days)])


def _on_price_days(
    name: str,
    series: pd.Series[float],
    own: Daily,
    price: Daily,
    rows: Integers,
    grid: tuple[dt.tzinfo | None, int, float],
) -> Daily:
    """The output that is paired with each day of the prices.

    Clocks change on other dates each year, and the sun does not follow them. So where the two
    days' clocks differ, output is moved by whole days in UTC, not by its wall-clock time.
    """
    values, changed, zone = own.values[rows], own.clock_change[rows], grid[0]
    index = pd.DatetimeIndex(series.index)
    if zone is not None and index.tz is not None:
        shifts, differ = price.days - own.days[rows], np.zeros(len(rows), dtype=bool)
        for edge in (price.days, price.days + 1):
            here, there = (to_utc(days * DAY_SECONDS, zone)[0] for days in (edge, edge - shifts))
            differ |= (rows >= 0) & (here - there != shifts * DAY_SECONDS)
        for shift in np.unique(shifts[differ]).tolist():
            moved = to_daily(name, series.shift(freq=pd.Timedelta(hours=24 * shift)), *grid)
            at = np.flatnonzero(differ & (shifts == shift))
            found = _partners(price, moved, "time")[at]
            values[at] = np.where(found[:, None] >= 0, moved.values[found], np.nan)
            changed[at] = moved.clock_change[found]
    return Daily(price.days, values, changed, ())


def _check_overlap(name: str, price: Daily, own: Daily, rows: Integers, match: str) -> None:
    if (rows < 0).all():
        spans = (" to ".join(map(str, as_dates(one.days[[0, -1]]))) for one in (price, own))
        fix = '; set match = "calendar" to pair them by month and day' if match == "time" else ""
        raise InputError(
            f"history: the prices ({next(spans)}) and the output of station {name!r} "
            f"({next(spans)}) share no day{fix}"
        )


def _dropped(name: str, days: Integers, reason: str) -> Iterator[Note]:
    if len(days):
        yield Note("dropped", name, f"dropped {count(len(days), 'day')} {reason}", as_dates(days))
