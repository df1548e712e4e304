"""From day-ahead forecasts to paths of output."""

import datetime as dt
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from hses.errors import InputError
from hses.io.raw.tables.grid import Floats, Integers

_DARK = 0.001  # of the rating
_NEIGHBOURS = 6  # three days to either side, over which sunrise hardly moves
_FARTHEST_BLEND = 10


@dataclass(frozen=True)
class OtherDays:
    """A row for each day, of the other days that its paths may draw on, as positions."""

    lenders: Integers
    """One for each path, which takes that day's error. The nearest forecast comes first."""
    neighbours: Integers
    """The nearest in time, which show when it is night."""
    labels: Integers
    """One number for each day. Days with the same number have the same measured output."""


@dataclass(frozen=True)
class Forecast:
    """One station's forecast and measured output, each by day and step, in MW."""

    expected: Floats
    measured: Floats
    """NaN where a repair filled the output in: repairs draw on other days, so it lends no error."""
    rating: float

    def paths(self, others: OtherDays) -> Floats:
        """By day, path and step: the forecast plus each lender's error, scaled to have no bias.

        A day's own measured output must play no part. So it is night when the forecast and all
        neighbouring days are dark: the forecast alone would cut off the twilight, or take a calm
        for a night. Plants overshoot their rating a little, and so may a forecast.
        """
        expected = self.expected[:, None]
        top = np.maximum(expected, self.rating)
        errors = np.nan_to_num(self.measured - self.expected)[others.lenders]
        unscaled = np.clip(expected + errors, 0, top)
        around = np.nan_to_num(self.measured[others.neighbours]).max(axis=1, keepdims=True)
        is_light = np.maximum(expected, around) > _DARK * self.rating
        scaled = np.minimum(self.factors(unscaled, others)[:, None, None] * unscaled, top)
        return np.where(is_light, scaled, expected)

    def factors(self, paths: Floats, others: OtherDays) -> Floats:
        """For each day, the measured energy of all other days over that of their `paths`.

        Unscaled paths hold too much: calm days are many and alike, so they lend most often, and
        their errors are mostly positive. The paths to which a day lent its error are left out of
        its own factor, which keeps its output out of its paths.
        """
        energy = np.nansum(self.measured, axis=1)
        excess = np.nansum(paths - self.measured[:, None], axis=2)
        lent_by, factors = others.labels[others.lenders], np.ones(len(energy))
        for day, label in enumerate(others.labels):
            counted = (lent_by != label) & (others.labels != label)[:, None]
            shares = counted / np.maximum(counted.sum(axis=1, keepdims=True), 1)
            measured = (energy * counted.any(axis=1)).sum()
            on_paths = measured + (shares * excess).sum()
            if measured > 0 and on_paths > 0:
                factors[day] = measured / on_paths
        return factors


def other_days(
    forecasts: Sequence[Forecast], dates: Sequence[dt.date], paths: int, *, by_calendar: bool
) -> OtherDays:
    """Choose by the distance between these forecasts. A short history gives fewer than `paths`.

    Pairing `by_calendar` gives a day's output to the same date in every year of the prices, so
    those days count as the day itself.
    """
    ordinals = np.array([date.toordinal() for date in dates], np.int32)
    labels = np.array([31 * date.month + date.day for date in dates]) if by_calendar else ordinals
    same, apart = labels[:, None] == labels, abs(ordinals[:, None] - ordinals)
    available = int((~same).sum(axis=1).min())
    if not available:
        raise InputError(
            "history: a path takes the forecast error of another day, so forecasts need at least "
            "two usable days; give more days, or leave the forecasts out"
        )

    def nearest(distance: Floats | Integers, most: int) -> Integers:
        ranked = np.where(same, np.inf, distance)
        return np.argsort(ranked, axis=1, kind="stable")[:, : min(most, available)].copy()

    shares = np.hstack([one.expected / one.rating for one in forecasts])
    # The squared distance, less a term that is the same along each row.
    distance = (shares**2).sum(axis=1) - 2 * shares @ shares.T
    return OtherDays(
        nearest(distance.round(9), paths), nearest(apart, _NEIGHBOURS), labels.astype(np.int64)
    )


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
