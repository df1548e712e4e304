"""From day-ahead forecasts to paths of output."""

from __future__ import annotations

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from hses.errors import InputError
from hses.io.raw.tables.grid import Floats, Integers, Mask

_DARK = 0.001  # of the rating
_SHORTEST_NIGHT_HOURS = 3
_MOST_DAYS = 0.8
_FARTHEST_BLEND = 10


@dataclass(frozen=True)
class Forecast:
    """One station's forecast and measured output, each by day and step, in MW."""

    expected: Floats
    measured: Floats
    rating: float

    def paths(self, days: Integers, lenders: Integers) -> Floats:
        """By day, path and step: each day's forecast plus the errors of its row of `lenders`.

        A day's own measured output must play no part, so the night and the upper limit are read
        from the forecast. Plants overshoot their rating a little, and so may a forecast.
        """
        expected = self.expected[days, None]
        errors = self.measured[lenders] - self.expected[lenders]
        errors *= ~self._night()[days, None]
        paths: Floats = np.clip(expected + errors, 0, np.maximum(expected, self.rating))
        return paths

    def _night(self) -> Mask:
        """A plant is solar if it is dark at the same hours on most days. A calm is no night."""
        dark = self.expected <= _DARK * self.rating
        dark_hours = 24 * (dark.mean(axis=0) >= _MOST_DAYS).mean()
        return dark if dark_hours >= _SHORTEST_NIGHT_HOURS else np.zeros_like(dark)


def nearest_days(forecasts: Sequence[Forecast], weather: Sequence[Hashable], most: int) -> Integers:
    """For each day, the days that lend it their errors: up to `most`, the nearest forecast first.

    Days with an equal label in `weather` may hold the same measured output, so they never lend to
    each other. All days get as many lenders.
    """
    codes: Mapping[Hashable, int] = {label: at for at, label in enumerate(weather)}
    labels = np.array([codes[label] for label in weather])
    others = len(labels) - int(np.bincount(labels).max())
    if not others:
        raise InputError(
            "history: a path takes the forecast error of another day, so forecasts need at least "
            "two usable days; give more days, or leave the forecasts out"
        )
    shares = np.hstack([one.expected / one.rating for one in forecasts])
    # The squared distance, less a term that is the same along each row.
    distance = (shares**2).sum(axis=1) - 2 * shares @ shares.T
    distance[labels[:, None] == labels] = np.inf
    return np.argsort(distance.round(9), axis=1, kind="stable")[:, : min(most, others)].copy()


def synthetic(measured: Floats, rating: float, error: float) -> Floats:
    """A forecast whose mean absolute error is this share of the rating, or as near as can be.

    As `blend` rises from 0 to 1, the forecast moves from the measured output to its hourly means.
    From 1 to 2 it moves on to the hourly means of the day before, and then beyond them.
    """
    from scipy.optimize import brentq

    days, steps = measured.shape
    hours = np.arange(steps) * 24 // steps
    same_hour = hours[:, None] == hours
    hourly = measured @ (same_hour / same_hour.sum(axis=0))
    before = hourly[abs(np.arange(days) - 1) % days]  # the first day takes the second
    top = max(rating, measured.max())

    def forecast(blend: float) -> Floats:
        moved = min(blend, 1) * (hourly - measured) + max(blend - 1, 0) * (before - hourly)
        values: Floats = np.clip(measured + moved, 0, top)
        return values

    def excess(blend: float) -> float:
        return float(abs(forecast(blend) - measured).mean() / rating - error)

    if excess(_FARTHEST_BLEND) < 0:
        return forecast(_FARTHEST_BLEND)
    return forecast(brentq(excess, 0, _FARTHEST_BLEND))
