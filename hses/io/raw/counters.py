"""Energy that is not that of each step: a meter's running total, or the total of several steps."""

from __future__ import annotations

import numpy as np
import pandas as pd

from hses.errors import InputError
from hses.game.day import DAY_SECONDS
from hses.io.raw.times.steps import local_steps
from hses.io.raw.times.zones import to_seconds

_FEWEST_RISES = 6


def refuse_counter(series: pd.Series[float], source: object) -> None:
    """Output falls about as often as it rises. A counter falls only when it is reset."""
    readings = series.dropna()
    moves = readings.diff()
    rises, resets = (moves > 0).sum(), (2 * readings < readings.shift()).sum()
    # Output too may rise through a morning, but from a low level.
    span = series.index[-1] - series.index[0]
    is_telling = span >= pd.Timedelta(hours=18) or readings.min() > readings.max() / 2
    falls = (moves < 0).sum() - resets
    if is_telling and rises >= max(_FEWEST_RISES, 4 * resets, 50 * falls) and readings.min() >= 0:
        raise InputError(
            f"{source}: column {series.name!r} keeps rising, like a meter's counter; set counter "
            "to true to take its differences, or to false if each value is the energy of one step"
        )


def spread(energy: pd.Series[float]) -> tuple[pd.Series[float], list[str]]:
    """Share out energy that is given once an hour, say, in a table of quarter-hours."""
    index, known = pd.DatetimeIndex(energy.index), energy.notna().to_numpy()
    starts, wall = to_seconds(index), to_seconds(index.tz_localize(None))[known]
    row, given = local_steps(starts)[known], starts[known]
    span = np.maximum(local_steps(given), local_steps(-given))
    begins = given - wall % span  # the value may stand in any row of its hour
    alone = np.searchsorted(given, begins + span) - np.searchsorted(given, begins) == 1
    if (wide := alone & (span > row) & (DAY_SECONDS % span == 0)).sum() < 3:
        return energy, []
    begins = np.where(wide, begins, given)
    owner = (np.searchsorted(begins, starts, "right") - 1).clip(0)
    covered = wide[owner] & (starts >= begins[owner]) & (starts < (begins + span)[owner])
    shares = (energy.to_numpy()[known] * row / span)[owner]
    doubt = (
        f"each value is the energy of {span[wide][0] // 60} minutes, as the rows between are blank"
    )
    return energy.mask(covered, shares), [f"{doubt}; if those are gaps, give the power instead"]


def differences(readings: pd.Series[float], at_end: bool) -> pd.Series[float]:
    """What a counter gains in each step. It is NaN across a reset, or a gap in the readings."""
    if readings[readings > 0].is_monotonic_increasing:  # a sleeping inverter reports 0
        readings = readings.mask(readings < readings.cummax())
    starts = to_seconds(pd.DatetimeIndex(readings.index))
    follows = np.diff(starts, append=starts[-1]) < 1.5 * local_steps(starts)
    gains = (readings.shift(-1) - readings).where(follows)
    gains = gains.where(gains >= 0)
    return gains.shift().iloc[1:] if at_end else gains.iloc[:-1]
