"""Bring prices and every station's output onto the same days."""

from __future__ import annotations

import datetime as dt
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from hses import limits
from hses.errors import InputError, require_known, suggestion
from hses.game import Station
from hses.game.day import DAY_SECONDS
from hses.io.history.declared import STATION_KEYS, History, path_count, prices, synthetic_errors
from hses.io.history.notes import Note, as_dates, count, series_name
from hses.io.history.repairs import repaired, with_nights, without_marks
from hses.io.history.resampling import Daily, to_daily
from hses.io.raw.tables.grid import Floats, Integers, Mask
from hses.io.raw.times.steps import local_steps
from hses.io.raw.times.zones import midnights, to_seconds

_FINEST_DEFAULT_MINUTES = 5
_NOT_COVERED = "that it does not cover"
_INCOMPLETE = "incomplete, or with a long gap"
_Grid = tuple[dt.tzinfo | None, int, float]  # the clock, the step and the longest gap, in seconds


@dataclass(frozen=True)
class Days:
    """The days on which every series is complete."""

    dates: tuple[dt.date, ...]
    price: Floats
    """Days x steps."""
    output: dict[str, Floats]
    """For each station, days x steps in MW."""
    load: dict[str, Floats]
    """The same, for each station with a load."""
    forecast: dict[str, Floats]
    """The same, for each station that was given a forecast."""
    observed: dict[str, Mask]
    """For those stations, the steps whose output was measured, and not filled in by a repair."""
    imbalance_prices: tuple[Floats, Floats] | None
    """The up and the down price, days x steps."""
    clock_change: Mask
    notes: tuple[Note, ...]

    def net_output(self, station: str) -> Floats:
        return self.output[station] - self.load.get(station, 0)


def align(history: History, stations: Sequence[Station], spans_minutes: Sequence[float]) -> Days:
    """`spans_minutes` are the bid interval and lease windows, which the step must divide."""
    _check_names(history, stations)
    zone, notes = _market_zone(history)
    minutes = history.step_minutes or _default_step(history, spans_minutes)
    grid = zone, 60 * minutes, 60 * history.max_gap_minutes
    _check_size(history, minutes)
    daily = {}
    for name, given in prices(history).items():
        series, marks = without_marks(name, given)
        daily[name] = to_daily(name, series, *grid)
        notes += [*marks, *daily[name].notes]
    price, imbalance = daily.pop("price"), []
    usable, changed = price.complete, price.clock_change.copy()
    notes += _dropped("price", price.days[~usable], _INCOMPLETE)
    found: dict[str, Any] = {key: {} for key in (*STATION_KEYS, "observed")}
    found["output"] = {station.name: np.zeros_like(price.values) for station in stations}

    def drop(name: str, days: Mask, reason: str) -> None:
        notes.extend(_dropped(name, price.days[price.complete & days], reason))
        usable[days] = False

    for name, own in daily.items():
        imbalance.append(own.take(_partners(f"the {name}", price, own)))
        drop(name, np.isnan(imbalance[-1].sum(axis=1)), _NOT_COVERED)
    for station, key in product(stations, ("output", "load")):
        if (name := station.name) not in getattr(history, key):
            continue
        label = series_name(key, name)
        logged, repairs = repaired(station, getattr(history, key)[name], zone, key)
        series, nights = with_nights(label, logged)
        own = to_daily(label, series, *grid)
        rows = _partners(f"the {key} of station {name!r}", price, own, history.match)
        paired, matched = rows >= 0, _on_price_days(label, series, own, price, rows, grid)
        notes += [*repairs, *nights, *own.notes]
        drop(label, ~paired, f"with prices but no {key}")
        drop(label, paired & ~matched.complete, _INCOMPLETE)
        unused = np.delete(own.days, np.append(rows[paired], np.flatnonzero(~own.complete)))
        notes += _dropped(label, unused, f"with {key} but no prices")
        changed |= paired & matched.clock_change
        found[key][name] = matched.values
        if key == "output" and name in history.forecast:
            label = series_name("forecast", name)
            given, repairs = repaired(station, history.forecast[name], zone, "forecast")
            given, nights = with_nights(label, given)
            expected = _beside_output(label, given, own, price, rows, grid)
            notes += [*repairs, *nights, *expected.notes]
            drop(label, matched.complete & ~expected.complete, _NOT_COVERED)
            found["forecast"][name] = expected.values
            unfilled = _beside_output(name, logged, own, price, rows, (*grid[:2], 0))
            found["observed"][name] = ~np.isnan(unfilled.values)
    if not usable.any():
        reasons = "; ".join(str(note) for note in notes if note.kind == "dropped")
        raise InputError(f"history: no day is complete in every series: {reasons:.600}")
    if (changed & usable).any():
        text = "fitted days with a clock change to 24 h: a repeated hour is averaged, a skipped one"
        dates = as_dates(price.days[changed & usable])
        notes.append(Note("clock-change", None, f"{text} interpolated", dates))
    return Days(
        dates=as_dates(price.days[usable]),
        price=price.values[usable],
        imbalance_prices=(imbalance[0][usable], imbalance[1][usable]) if imbalance else None,
        clock_change=changed[usable],
        notes=tuple(notes),
        **{key: {name: one[usable] for name, one in own.items()} for key, own in found.items()},
    )


def _beside_output(
    name: str, series: pd.Series[float], output: Daily, price: Daily, rows: Integers, grid: _Grid
) -> Daily:
    """On each day of the prices, the series of the very day whose output `rows` pairs with it."""
    own = to_daily(name, series, *grid)
    same_day = _partners(f"the {name}", output, own, base_name="output")
    return _on_price_days(name, series, own, price, np.where(rows >= 0, same_day[rows], -1), grid)


def _check_names(history: History, stations: Sequence[Station]) -> None:
    for station in stations:
        if station.name not in {*history.output, *history.load}:
            hint = f"; {suggestion(station.name, history.output)}" if history.output else ""
            raise InputError(f"history: output of station {station.name!r} is missing{hint}")
    names = [station.name for station in stations]
    keys = {key: getattr(history, key) for key in STATION_KEYS}
    for key, given in (keys | {"forecast_error": synthetic_errors(history)}).items():
        for name in given:
            require_known("station", name, names, f"history: {key} names an ")
            if key != "load" and name not in history.output:
                raise InputError(f"history: station {name!r} has a {key}, but no output")


def _check_size(history: History, minutes: int) -> None:
    days = (history.price.index[-1] - history.price.index[0]).days + 1
    paths = min(path_count(history), days)
    values = days * paths * (1440 // minutes) * (len({*history.output, *history.load}) + 1)
    if values > limits.MAX_VALUES:
        on_paths, or_paths = (f" on {paths} paths", " or paths") if paths > 1 else ("", "")
        raise InputError(
            f"history: {days:,} days of {minutes}-minute steps{on_paths} make {values:,} values; "
            f"the limit is {limits.MAX_VALUES:,}; raise step_minutes, or give fewer days{or_paths}"
        )


def _market_zone(history: History) -> tuple[dt.tzinfo | None, list[Note]]:
    zone = history.timezone or history.price.index.tz
    series = prices(history)
    for key in STATION_KEYS:
        series |= {series_name(key, name): own for name, own in getattr(history, key).items()}
    zoned = [name for name, own in series.items() if pd.DatetimeIndex(own.index).tz]
    if zone is None and zoned:
        what = f"output of {zoned[0]!r}" if zoned[0] in history.output else zoned[0]
        raise InputError(
            f"history: the {what} has a time zone, but the prices have none; "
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
        for series in (history.price, *history.output.values(), *history.load.values())
        for step in np.unique(local_steps(to_seconds(series.index))).tolist()
    ]
    spans = [1440, *(round(span) for span in spans_minutes)]
    minutes = math.gcd(*steps, *spans)
    if minutes < _FINEST_DEFAULT_MINUTES:
        return math.gcd(_FINEST_DEFAULT_MINUTES, *spans)
    return minutes


def _partners(
    what: str, base: Daily, own: Daily, match: str | None = None, base_name: str = "prices"
) -> Integers:
    """For each day of `base`, its row in `own`, or -1. Only output has a choice of `match`."""
    rows = _by_calendar(base, own) if match == "calendar" else own.rows_of(base.days)
    if (rows < 0).all():
        first, second = (" to ".join(map(str, as_dates(one.days[[0, -1]]))) for one in (base, own))
        fix = '; set match = "calendar" to pair them by month and day' * (match == "time")
        raise InputError(
            f"history: the {base_name} ({first}) and {what} ({second}) share no day{fix}"
        )
    return rows


def _by_calendar(price: Daily, own: Daily) -> Integers:
    by_date: dict[tuple[int, int], list[tuple[bool, int, int]]] = {}
    for row, (date, complete) in enumerate(zip(as_dates(own.days), own.complete, strict=True)):
        by_date.setdefault((date.month, date.day), []).append((not complete, date.year, row))

    def nearest(date: dt.date) -> int:
        options = by_date.get((date.month, date.day), [(True, 0, -1)])
        return min(options, key=lambda option: (option[0], abs(option[1] - date.year)))[2]

    return np.array([nearest(date) for date in as_dates(price.days)])


def _on_price_days(
    name: str, series: pd.Series[float], own: Daily, price: Daily, rows: Integers, grid: _Grid
) -> Daily:
    """The output that is paired with each day of the prices.

    Clocks change on other dates each year, and the sun does not follow them. So where the two
    days' clocks differ, output is moved by whole days in UTC, not by its wall-clock time.
    """
    values, changed, zone = own.take(rows), own.clock_change[rows], grid[0]
    index = pd.DatetimeIndex(series.index)
    if zone is not None and index.tz is not None:
        shifts, differ = price.days - own.days[rows], np.zeros(len(rows), dtype=bool)
        for edge in (price.days, price.days + 1):
            apart = midnights(edge, zone) - midnights(edge - shifts, zone)
            differ |= (rows >= 0) & (apart != shifts * DAY_SECONDS)
        for shift in np.unique(shifts[differ]).tolist():
            moved = to_daily(name, series.shift(freq=pd.Timedelta(hours=24 * shift)), *grid)
            at = np.flatnonzero(differ & (shifts == shift))
            found = moved.rows_of(price.days[at])
            values[at], changed[at] = moved.take(found), moved.clock_change[found]
    return Daily(price.days, values, changed, own.notes)


def _dropped(name: str, days: Integers, reason: str) -> Iterator[Note]:
    if len(days):
        yield Note("dropped", name, f"dropped {count(len(days), 'day')} {reason}", as_dates(days))
