"""A history, and the settings that turn it into typical days."""

from __future__ import annotations

import datetime as dt
import sys
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
import pandas as pd
from pydantic import ConfigDict, Field, field_validator

from hses import limits
from hses.declared import Count, Declared, FrozenDict, NonNegative
from hses.io.limits import MAX_HISTORY_DAYS
from hses.io.raw.times.zones import get_zone


class HistorySettings(Declared):
    """The keys of a case file's ``[history]`` table."""

    model_config = ConfigDict(arbitrary_types_allowed=True)

    price: Any = Field(repr=False)
    timezone: dt.tzinfo | None = None
    """The clock on which market days begin. By default, that of the prices."""
    step_minutes: Count | None = None
    """By default, the finest step among the series, but no less than 5."""
    match: Literal["time", "calendar"] = "time"
    """Pair output and prices by their time, or by month and day whatever the year."""
    typical_days: Literal["seasons", "all"] | int = "seasons"
    """One day for each of three seasons, every day, or this many days by clustering."""
    max_gap_minutes: NonNegative = 120
    """A gap up to this long is interpolated. A day with a longer one is dropped."""

    @classmethod
    def _place(cls, fields: Mapping[str, Any]) -> str:
        return "history"

    @field_validator("timezone", mode="before")
    @classmethod
    def _zone(cls, name: str | dt.tzinfo | None) -> dt.tzinfo | None:
        return None if name is None else get_zone(name)

    @field_validator("step_minutes")
    @classmethod
    def _divides_day(cls, minutes: int | None) -> int | None:
        if minutes and 1440 % minutes:
            raise ValueError(f"= {minutes} does not divide the day")
        return minutes

    @field_validator("typical_days", mode="before")
    @classmethod
    def _choice(cls, days: object) -> object:
        if isinstance(days, str) and days in ("seasons", "all"):
            return days
        is_count = isinstance(days, int | np.integer) and not isinstance(days, bool)
        if is_count and 1 <= (count := int(str(days))) <= limits.MAX_SCENARIOS:
            return count
        raise ValueError(
            f'must be "seasons", "all", or a number of days from 1 to {limits.MAX_SCENARIOS:,} '
            f"(got {days!r:.60})"
        )


class History(HistorySettings):
    """Prices per MWh and output in MW, as pandas objects indexed by the start of each interval.

    An index without a time zone is on the market's wall clock. NaN marks a gap.

    Args:
        price: Money per MWh.
        output: A DataFrame with a column for each station, or a Series for each station's name.
        timezone: The clock on which market days begin. By default, that of the prices.
        step_minutes: The step of the game. By default the finest in the data, but no less than 5.
        match: Pair output and prices by their time, or by month and day whatever the year.
        typical_days: One day for each of three seasons, every day, or this many by clustering.
        max_gap_minutes: The longest gap to interpolate. A day with a longer one is dropped.

    Raises:
        InputError: A series has no times or no numbers, or a setting is out of range.

    Example:
        >>> import pandas as pd
        >>> times = pd.date_range("2024-02-01", periods=96, freq="30min")
        >>> history = hses.History(
        ...     price=pd.Series(40.0, times),
        ...     output={"wind": pd.Series([5.0, 9.0] * 48, times)},
        ...     typical_days="all",
        ... )
        >>> list(history.output), len(history.price)
        (['wind'], 96)
    """

    output: Any = Field(repr=False)

    if TYPE_CHECKING:

        def __init__(
            self,
            *,
            price: pd.Series[float],
            output: pd.DataFrame | Mapping[str, pd.Series[float]],
            timezone: str | dt.tzinfo | None = None,
            step_minutes: int | None = None,
            match: Literal["time", "calendar"] = "time",
            typical_days: Literal["seasons", "all"] | int = "seasons",
            max_gap_minutes: float = 120,
        ) -> None: ...

    @field_validator("price")
    @classmethod
    def _price(cls, series: object) -> pd.Series[float]:
        return _checked(series, limits.MAX_MAGNITUDE)

    @field_validator("output")
    @classmethod
    def _output(cls, columns: object) -> Mapping[str, pd.Series[float]]:
        if not isinstance(columns, pd.DataFrame | Mapping):
            raise ValueError("must be a DataFrame, or map each station's name to a Series")
        output = {}
        for name, series in columns.items():
            if str(name) in output:
                raise ValueError(f"of station {name!r} is given twice")
            try:
                # A logger's overflow, such as 3.4e38, is judged later against the rating.
                output[str(name)] = _checked(series, sys.float_info.max)
            except ValueError as error:
                raise ValueError(f"of station {name!r} {error}") from None
        return FrozenDict(output)


def _checked(series: object, largest: float) -> pd.Series[float]:
    """A sorted copy, in floats."""
    if isinstance(series, pd.Series) and isinstance(series.index, pd.PeriodIndex):
        series = series.to_timestamp()
    if not isinstance(series, pd.Series) or not isinstance(series.index, pd.DatetimeIndex):
        raise ValueError("must be a pandas Series with a DatetimeIndex")
    if series.index.hasnans:
        raise ValueError("has a missing time (NaT) in its index")
    try:
        values = series.to_numpy(dtype=float, na_value=np.nan, copy=True)
    except (TypeError, ValueError) as error:
        raise ValueError(f"must hold numbers: {error}") from None
    if np.isnan(values).all():
        raise ValueError("has no values")
    if (wrong := abs(values) > largest).any():
        at = int(wrong.argmax())
        raise ValueError(f"is {values[at]:g} at {series.index[at]}; it must be a finite number")
    first, last = series.index.min(), series.index.max()
    if (last.date() - first.date()).days > MAX_HISTORY_DAYS:
        raise ValueError(
            f"runs from {first:%Y-%m-%d} to {last:%Y-%m-%d}; the limit is {MAX_HISTORY_DAYS:,} days"
        )
    return pd.Series(values, series.index).sort_index(kind="stable")
