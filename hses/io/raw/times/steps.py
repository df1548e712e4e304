"""The length of each interval, from the starts alone."""

import numpy as np

from hses.game.day import DAY_SECONDS
from hses.io.raw.tables.grid import Integers
from hses.io.raw.times.spelling import HOUR_SECONDS

_LASTING = 12 * HOUR_SECONDS


def usual_step(starts: Integers) -> int:
    """The commonest distance between stamps, in seconds. A logger's jitter is rounded away."""
    gaps = np.diff(np.unique(starts)).astype(np.int64)
    if not len(gaps):
        return HOUR_SECONDS
    if (gaps >= 55).mean() > 0.5 and len(np.unique(gaps)) > 2:
        gaps = np.maximum(np.round(gaps / 60).astype(np.int64), 1) * 60
    steps, counts = np.unique(gaps, return_counts=True)
    return int(steps[counts.argmax()])


def local_steps(starts: Integers) -> Integers:
    """The step in force at each stamp. Markets change theirs, as from hours to quarter-hours."""
    times, back = np.unique(starts, return_inverse=True)
    usual, gaps = usual_step(times), np.diff(times)
    first = np.flatnonzero(np.diff(gaps, prepend=-1))
    lengths = np.diff(first, append=len(gaps))
    runs = gaps[first]
    lasting = (runs == usual) | ((runs <= HOUR_SECONDS) & (runs * lengths >= _LASTING))
    if not lasting.any():
        return np.full(len(starts), usual)
    latest = np.maximum.accumulate(np.where(lasting, np.arange(len(runs)), lasting.argmax()))
    steps = runs[latest].repeat(lengths)
    per_stamp: Integers = np.append(steps, steps[-1])[back]
    return per_stamp


def like_repeated_hour(twice: Integers) -> bool:
    """Whether these rising wall-clock times lie in one hour of the night, once a year."""
    at_night = (twice + HOUR_SECONDS) % DAY_SECONDS < 5 * HOUR_SECONDS
    autumns = np.split(twice, np.flatnonzero(np.diff(twice) > 300 * DAY_SECONDS) + 1)
    return bool(at_night.all()) and all(np.ptp(own) < HOUR_SECONDS for own in autumns)
