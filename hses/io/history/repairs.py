"""Repair the usual faults of a plant's logger, and leave a note of each repair."""

from __future__ import annotations

import datetime as dt

import numpy as np
import pandas as pd

from hses import limits
from hses.errors import InputError
from hses.game import Station
from hses.game.day import DAY_SECONDS
from hses.io.history.notes import Kind, Note, count, series_name
from hses.io.raw.tables.grid import Floats, Integers, Mask
from hses.io.raw.times.spelling import HOUR_SECONDS
from hses.io.raw.times.steps import local_steps, usual_step
from hses.io.raw.times.zones import to_index, to_seconds, to_wall

_OWN_USE = 0.05  # of the rating: an idle plant draws far less than this from the grid
_MISSING_MARKS = (-999, -999.9, -999.99, -9999, -9999.9, -99999)
_PRICE_MARKS = (-9999, -9999.9, -9999.99, -99999, -999999, 99999, 999999)
_DOUBTFUL_PRICES = (-999, 9999)  # marks in some files, and real bids in some markets
_RARE = 0.01  # of all values: more impossible ones point to a wrong unit or sign
_NEARBY_DAYS = 15  # sunrise moves little within this window
_SHORTEST_NIGHT = 4 * HOUR_SECONDS
_TWILIGHT = 2 * HOUR_SECONDS
_DARK, _FAINT = 0.01, 0.2  # of a day's usual peak


def repaired(
    station: Station, series: pd.Series[float], zone: dt.tzinfo | None, key: str
) -> tuple[pd.Series[float], list[Note]]:
    """The output, load or forecast with glitches as gaps, and no standby draw.

    `zone` is the market's. The scale of a forecast is judged later, against the output.
    """
    name, rating = series_name(key, station.name), station.capacity_mw
    if pd.DatetimeIndex(series.index).tz:
        series = series.tz_convert(zone)
    marked = series.isin(_MISSING_MARKS)
    notes = _noted("impossible", name, series[marked], "took {} such as -999 for no data", "mark")
    series = series.mask(marked)
    glitches = _glitches(station, series, key)
    text = "left a gap for {}, the first {:g} MW"
    notes += _noted("impossible", name, series[glitches], text, "impossible value")
    series = series.mask(glitches)
    if series.isna().all():
        raise InputError(f"history: {key} of station {station.name!r} has no values")
    text = f"raised {{}} to 0, from {series.min():.3g} MW at the lowest"
    notes += _noted("clipped", name, series[series < 0], text, "negative value")
    series, peak = series.clip(lower=0), series.max()
    if key != "forecast" and 0 < peak <= max(min(1.1, 0.25 * rating), 0.02 * rating):
        text = f"peaks at {peak:.3g} MW against a capacity_mw of {rating:g}; is it per unit?"
        notes.append(Note("scale", name, text))
    return series, notes


def without_marks(name: str, price: pd.Series[float]) -> tuple[pd.Series[float], list[Note]]:
    """A price with gaps in place of its marks for no data."""
    marked, doubtful = price.isin(_PRICE_MARKS), price.isin(_DOUBTFUL_PRICES)
    kept = "kept {} such as {:g} as prices; empty the cells if they mean no data"
    notes = _noted("impossible", name, price[marked], "took {} such as {:g} for no data", "value")
    notes += _noted("impossible", name, price[doubtful], kept, "value")
    if (price := price.mask(marked)).isna().all():
        raise InputError(f"history: {name} has no values, only marks for no data")
    return price, notes


def with_nights(name: str, series: pd.Series[float]) -> tuple[pd.Series[float], list[Note]]:
    """Output with zeros where a solar plant's logger wrote nothing at night."""
    index = pd.DatetimeIndex(series.index)
    values = np.asarray(series, float)
    night = to_index(_missing_at_night(to_seconds(index), values, index.tz), index.tz)
    if not len(night):
        return series, []
    kept, zeros = series[series.notna() | ~index.isin(night)], pd.Series(0.0, night)
    notes = _noted("night", name, zeros, "set {} at night to 0", "missing value")
    return pd.concat([kept, zeros]).sort_index(kind="stable"), notes


def _noted(kind: Kind, name: str, found: pd.Series[float], text: str, noun: str) -> list[Note]:
    """A note on these values, if there are any. `text` takes their count, and the first of them."""
    if found.empty:
        return []
    dates = tuple(np.unique(pd.DatetimeIndex(found.index).date))
    return [Note(kind, name, text.format(count(len(found), noun), found.iloc[0]), dates)]


def _glitches(station: Station, series: pd.Series[float], key: str) -> Mask:
    """The values that the plant cannot produce. They must be rare, and last an hour at most."""
    values, rating = series.to_numpy(), station.capacity_mw
    wrong: Mask = (values > limits.MAX_OUTPUT_PER_MW * rating) | (values < -_OWN_USE * rating)
    step = usual_step(to_seconds(pd.DatetimeIndex(series.index)))
    lasting = _run_lengths(wrong) > max(1, HOUR_SECONDS // step)
    if lasting.any() or wrong.sum() > max(2, _RARE * series.count()):
        if key == "forecast":
            return np.zeros_like(wrong)
        at = int((lasting if lasting.any() else wrong).argmax())
        fault = (
            f"well above its capacity_mw of {rating:g}; is the series in another unit, such as kW?"
            if values[at] > 0
            else f"more than {_OWN_USE:.0%} of its capacity_mw below zero; correct the sign."
        )
        raise InputError(
            f"history: {key} of station {station.name!r} is {values[at]:g} MW at "
            f"{series.index[at]:%Y-%m-%d %H:%M}, {fault} With {count(wrong.sum(), 'such value')} "
            "it is no isolated glitch; empty the cells to mark a gap"
        )
    return wrong


def _missing_at_night(starts: Integers, values: Floats, zone: dt.tzinfo | None) -> Integers:
    """The steps, blank or without a row, in which a solar plant lay in the dark."""
    step = max(usual_step(starts), 60)
    # Every step from a day before the first stamp to a day after the last, with its value.
    per_day = max(DAY_SECONDS // step, 1)
    size = ((starts[-1] - starts[0]) // DAY_SECONDS + 3) * per_day
    times: Integers = starts[0] + step * (np.arange(size) - per_day)
    latest = np.searchsorted(starts, times + step / 2) - 1
    covered = (latest >= 0) & (times + step / 2 < (starts + local_steps(starts))[latest])
    output = np.where(covered, values[latest], np.nan)
    missing, days = np.isnan(output), (to_wall(times, zone) if zone else times) // DAY_SECONDS
    gaps = _run_lengths(missing & np.isin(days, days[covered]))
    if DAY_SECONDS % step or gaps.max() * step <= _TWILIGHT:
        return times[:0]
    # The upper quantile of nearby days shows the daylight through clouds, outages and glitches.
    nearby = pd.DataFrame(np.nan_to_num(output).reshape(-1, per_day))
    usual = nearby.rolling(_NEARBY_DAYS, center=True, min_periods=1).quantile(0.8).to_numpy()
    dark = _nights(usual, step).ravel()
    # An inverter wakes late on a dull day: a short gap between night and faint output is night too.
    twilight = _run_lengths(missing & ~dark)
    faint = dark | (output <= _FAINT * usual.max(axis=1).repeat(per_day))
    for first in np.flatnonzero((twilight[1:] > 0) & (twilight[:-1] == 0)) + 1:
        ends = [first - 1, min(first + twilight[first], size - 1)]
        if twilight[first] * step <= _TWILIGHT and dark[ends].any() and faint[ends].all():
            dark[first : ends[1]] = True
    night: Mask = missing & dark & np.isin(days, days[~missing & ~dark])
    return times[night]


def _nights(profiles: Floats, step: int) -> Mask:
    """The longest dark stretch of each day's profile, if output fades into it at both ends.

    A wind farm whose logger is off at the same hours each day stops at its usual output instead.
    """
    nights, edges = np.zeros(profiles.shape, dtype=bool), np.full((len(profiles), 2), np.nan)
    for day, profile in enumerate(profiles):
        from_noon = np.roll(np.arange(len(profile)), -profile.argmax())  # cuts no night in two
        lengths = _run_lengths(profile[from_noon] <= _DARK * profile.max())
        dusk, length = int(lengths.argmax()), int(lengths.max())
        if profile.any() and length * step >= _SHORTEST_NIGHT:
            nights[day, from_noon[dusk : dusk + length]] = True
            edges[day] = profile[from_noon.take([dusk - 1, dusk + length], mode="wrap")]
            edges[day] /= profile.max()
    # A tracking plant is near its peak an hour after sunrise, so hourly values fade less.
    low = 0.5 if step >= HOUR_SECONDS else 0.25
    is_solar = 2 * (edges.mean(axis=1) <= low).sum() > profiles.any(axis=1).sum()
    nights[~(is_solar & (edges.max(axis=1) <= low + 0.4))] = False
    return nights


def _run_lengths(flags: Mask) -> Integers:
    """For each true flag, how many true ones stand together with it. 0 for a false one."""
    runs = np.cumsum(~flags)
    lengths: Integers = np.bincount(runs, flags).astype(np.int64)[runs] * flags
    return lengths
