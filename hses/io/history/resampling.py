"""Lay one series on a grid of whole wall-clock days, conserving its integral."""

from __future__ import annotations

import datetime as dt
from dataclasses import dataclass

import numpy as np
import pandas as pd

from hses.errors import InputError
from hses.game.day import DAY_SECONDS
from hses.io.history.notes import Note, as_dates, count
from hses.io.raw.tables.grid import Floats, Integers, Mask
from hses.io.raw.times.spelling import HOUR_SECONDS
from hses.io.raw.times.steps import like_repeated_hour, local_steps
from hses.io.raw.times.zones import midnights, to_index, to_seconds, to_utc, to_wall

_JITTER_SECONDS = 30


@dataclass(frozen=True)
class Daily:
    """A series as days x steps."""

    days: Integers
    """Days since 1970, consecutive."""
    values: Floats
    """NaN in a step that the series does not cover."""
    clock_change: Mask
    notes: tuple[Note, ...]

    @property
    def complete(self) -> Mask:
        return np.asarray(~np.isnan(self.values).any(axis=1))

    def rows_of(self, days: Integers) -> Integers:
        """The row of each of these days, or -1."""
        rows = days - self.days[0]
        return np.where((rows >= 0) & (rows < len(self.days)), rows, -1)

    def take(self, rows: Integers) -> Floats:
        """The values in these rows, with NaN for a row of -1."""
        return np.where(rows[:, None] >= 0, self.values[rows], np.nan)


def to_daily(
    name: str, series: pd.Series[float], zone: dt.tzinfo | None, step: int, max_gap: float
) -> Daily:
    """The mean of a series over each step of `step` seconds. Gaps to `max_gap` are interpolated."""
    index = pd.DatetimeIndex(series.index)
    zone = zone if index.tz else None
    starts, values, twice = _once_each(name, to_seconds(index), np.asarray(series, float), index.tz)
    starts, lengths, values, filled = _intervals(starts, values, max_gap)
    wall = to_wall(starts, zone) if zone else starts
    first = int(wall.min() // DAY_SECONDS)
    days = np.arange(first, (int((wall + lengths).max()) - 1) // DAY_SECONDS + 1)
    size = len(days) * DAY_SECONDS // step
    means, covered = _means(wall - first * DAY_SECONDS, lengths, values, step, size)
    changed = np.isin(days, twice // DAY_SECONDS)
    if zone:
        changed = midnights(days + 1, zone) - midnights(days, zone) != DAY_SECONDS
        near = np.flatnonzero(changed.repeat(DAY_SECONDS // step))
        covered[near] += _skipped_seconds(near * step + first * DAY_SECONDS, step, zone)
        known = np.flatnonzero(~np.isnan(means))
        skipped = near[np.isnan(means[near])]
        means[skipped] = np.interp(skipped, known, means[known])
    means[covered < step - min(_JITTER_SECONDS, step / 2)] = np.nan
    notes = []
    if filled.any():
        text = f"interpolated {lengths[filled].sum() / HOUR_SECONDS:.4g} h in short gaps"
        notes.append(Note("filled", name, text, as_dates(wall[filled] // DAY_SECONDS)))
    if len(twice):
        text = f"averaged the two values of {count(len(twice), 'repeated stamp')}"
        notes.append(Note("clock-change", name, text, as_dates(twice // DAY_SECONDS)))
    return Daily(days, means.reshape(len(days), -1), changed, tuple(notes))


def _once_each(
    name: str, starts: Integers, values: Floats, zone: dt.tzinfo | None
) -> tuple[Integers, Floats, Integers]:
    """Merge equal stamps. Their values may differ only as in an hour that clocks repeat."""
    if np.diff(starts).all():
        return starts, values, starts[:0]
    groups = pd.Series(values).groupby(starts)
    means = groups.mean()
    times = means.index.to_numpy()
    twice = times[(groups.max() > groups.min()).to_numpy()]
    if len(twice) and (zone or not like_repeated_hour(twice)):
        when = f"{to_index(twice, None)[0]:%Y-%m-%d %H:%M}{' UTC' if zone else ''}"
        raise InputError(f"{name}: has different values for {when}; give each time once")
    return times, np.asarray(means, float), twice


def _intervals(
    starts: Integers, values: Floats, max_gap: float
) -> tuple[Integers, Integers, Floats, Mask]:
    """Start, length and value of each interval, and which ones were put in to fill short gaps."""
    steps = local_steps(starts)
    to_next = np.diff(starts, append=starts[-1] + steps[-1])
    lengths = np.where(to_next < 1.5 * steps, to_next, steps)
    edges, known = (starts[0], starts[-1] + lengths[-1]), ~np.isnan(values)
    starts, lengths, values, steps = starts[known], lengths[known], values[known], steps[known]
    begins, ends = np.append(edges[0], starts + lengths), np.append(starts, edges[1])
    short = (ends > begins) & (ends - begins <= max_gap)
    begins, ends, steps = begins[short], ends[short], np.append(steps[0], steps)[short]
    gap, rank = _ranks(-((begins - ends) // steps))
    new_starts = begins[gap] + rank * steps[gap]
    return (
        np.append(starts, new_starts),
        np.append(lengths, np.minimum(steps[gap], ends[gap] - new_starts)),
        np.append(values, np.interp(new_starts, starts, values)),
        np.arange(len(starts) + len(gap)) >= len(starts),
    )


def _ranks(counts: Integers) -> tuple[Integers, Integers]:
    """For pieces in groups of these sizes: the group of each piece, and its rank in the group."""
    group = np.arange(len(counts)).repeat(counts)
    return group, np.arange(len(group)) - (np.cumsum(counts) - counts)[group]


def _means(
    starts: Integers, lengths: Integers, values: Floats, step: int, size: int
) -> tuple[Floats, Floats]:
    """The time-weighted mean in each step, and the seconds that it rests on."""
    first, ends = starts // step, starts + lengths
    owner, rank = _ranks((ends - 1) // step - first + 1)
    bins = first[owner] + rank
    seconds = np.minimum(ends[owner], (bins + 1) * step) - np.maximum(starts[owner], bins * step)
    covered = np.bincount(bins, seconds, size).astype(float)
    means = np.bincount(bins, values[owner] * (seconds / covered[bins]), size)
    return np.where(covered > 0, means, np.nan), covered


def _skipped_seconds(starts: Integers, step: int, zone: dt.tzinfo) -> Integers:
    """How much of each wall-clock step falls in an hour that clocks skip."""
    if not len(starts):
        return starts
    minutes = starts[:, None] + np.arange(0, step, 60)
    exists = to_utc(minutes.ravel(), zone)[1].reshape(minutes.shape)
    seconds: Integers = 60 * (~exists).sum(axis=1)
    return seconds
