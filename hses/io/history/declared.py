"""A history, and the settings that turn it into typical days."""

from __future__ import annotations

import datetime as dt
import sys
from collections.abc import Mapping
from numbers import Real
from typing import TYPE_CHECKING, Annotated, Any, ClassVar, Literal

import numpy as np
import pandas as pd
from pydantic import Field, ValidationInfo, field_validator, model_validator

from hses import limits
from hses.declared import Count, Declared, FrozenDict, NonNegative
from hses.io.limits import MAX_HISTORY_DAYS
from hses.io.raw.times.zones import Zone

TypicalDays = Literal["seasons", "all", "auto"] | int
PRICE_KEYS = ("price", "up_price", "down_price")
STATION_KEYS = ("output", "load", "forecast")
_DEFAULT_PATHS = 8


class HistorySettings(Declared):
    """The keys of a case file's ``[history]`` table. `History` explains each."""

    price: Any = Field(repr=False)
    timezone: Zone = None
    step_minutes: Count | None = None
    match: Literal["time", "calendar"] = "time"
    typical_days: TypicalDays = "seasons"
    max_gap_minutes: NonNegative = 120
    paths: Annotated[Count, Field(le=limits.MAX_PATHS)] | None = None
    up_price: Any = Field(default=None, repr=False)
    down_price: Any = Field(default=None, repr=False)

    _PLACE: ClassVar[str] = "history"

    @field_validator("step_minutes")
    @classmethod
    def _divides_day(cls, minutes: int | None) -> int | None:
        if minutes and 1440 % minutes:
            raise ValueError(f"= {minutes} does not divide the day")
        return minutes

    @field_validator("typical_days", mode="before")
    @classmethod
    def _choice(cls, days: object) -> object:
        if isinstance(days, str) and days in ("seasons", "all", "auto"):
            return days
        is_count = isinstance(days, int | np.integer) and not isinstance(days, bool)
        if is_count and 1 <= (count := int(str(days))) <= limits.MAX_SCENARIOS:
            return count
        raise ValueError(
            'must be "seasons", "all", "auto", or a number of days from 1 to '
            f"{limits.MAX_SCENARIOS:,} (got {days!r:.60})"
        )

    @model_validator(mode="after")
    def _both_imbalance_prices(self) -> HistorySettings:
        if (self.up_price is None) != (self.down_price is None):
            raise ValueError(
                "up_price and down_price go together; where the market has one imbalance price, "
                "give it as both"
            )
        return self


class History(HistorySettings):
    """Prices per MWh and output in MW, as pandas objects indexed by the start of each interval.

    An index without a time zone is on the market's wall clock. NaN marks a gap.

    Args:
        price: Money per MWh.
        output: A DataFrame with a column for each station, or a Series for each station's name.
        load: What stations consume, in MW, given like `output` and known in advance. A station
            with a load needs no output.
        timezone: The clock on which market days begin. By default, that of the prices.
        step_minutes: The step of the game. By default the finest in the data, but no less than 5.
        match: Pair output and prices by their time, or by month and day whatever the year.
        typical_days: ``"seasons"`` for one day in each of three seasons, ``"all"``, ``"auto"`` for
            days chosen by the money that they hold, or a number of days to find by clustering.
        max_gap_minutes: The longest gap to interpolate. A day with a longer one is dropped.
        forecast: Day-ahead forecasts in MW, given like `output`, for some or all stations.
        forecast_error: The mean absolute error of a synthetic forecast, as a share of the rating:
            by station, or one number for every station that has no `forecast`. A station with
            neither knows its output in advance.
        paths: The paths of output in each day. By default 8, once any station has a forecast.
        up_price: What a shortfall against the bid costs, per MWh.
        down_price: What a surplus earns, per MWh. With `up_price`, it sets the penalties that the
            `Market` was not given.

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

    output: Any = Field(default=None, repr=False)
    load: Any = Field(default=None, repr=False)
    forecast: Any = Field(default=None, repr=False)
    forecast_error: Any = None

    if TYPE_CHECKING:

        def __init__(
            self,
            *,
            price: pd.Series[float],
            output: pd.DataFrame | Mapping[str, pd.Series[float]] | None = None,
            load: pd.DataFrame | Mapping[str, pd.Series[float]] | None = None,
            timezone: str | dt.tzinfo | None = None,
            step_minutes: int | None = None,
            match: Literal["time", "calendar"] = "time",
            typical_days: TypicalDays = "seasons",
            max_gap_minutes: float = 120,
            forecast: pd.DataFrame | Mapping[str, pd.Series[float]] | None = None,
            forecast_error: float | Mapping[str, float] | None = None,
            paths: int | None = None,
            up_price: pd.Series[float] | None = None,
            down_price: pd.Series[float] | None = None,
        ) -> None: ...

    @field_validator(*PRICE_KEYS)
    @classmethod
    def _price(cls, series: object, info: ValidationInfo) -> pd.Series[float] | None:
        is_left_out = series is None and info.field_name != "price"
        return None if is_left_out else _checked(series, limits.MAX_MAGNITUDE)

    @field_validator("forecast_error")
    @classmethod
    def _forecast_error(cls, errors: object) -> float | Mapping[str, float] | None:
        if not isinstance(errors, Mapping | pd.Series):
            return None if errors is None else _share(errors, "")
        return FrozenDict({str(k): _share(v, f"of station {k!r} ") for k, v in errors.items()})

    @model_validator(mode="after")
    def _one_forecast_each(self) -> History:
        for name in self.forecast_error if isinstance(self.forecast_error, Mapping) else ():
            if name in self.forecast:
                raise ValueError(f"station {name!r} has a forecast and a forecast_error; give one")
        return self

    @field_validator(*STATION_KEYS)
    @classmethod
    def _by_station(cls, columns: object) -> Mapping[str, pd.Series[float]]:
        columns = {} if columns is None else columns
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


def prices(history: HistorySettings) -> dict[str, Any]:
    """Each price that is given, by its key."""
    return {key: given for key in PRICE_KEYS if (given := getattr(history, key)) is not None}


def synthetic_errors(history: History) -> Mapping[str, float]:
    """The `forecast_error` of each station that gets a synthetic forecast."""
    error = history.forecast_error
    if isinstance(error, float):
        return {name: error for name in history.output if name not in history.forecast}
    return error or {}


def path_count(history: History) -> int:
    has_forecasts = history.forecast or synthetic_errors(history)
    return (history.paths or _DEFAULT_PATHS) if has_forecasts else 1


def _share(error: object, whose: str) -> float:
    if isinstance(error, bool) or not isinstance(error, Real) or not 0 <= float(error) <= 1:
        raise ValueError(
            f"{whose}must be a share of the rating from 0 to 1, such as 0.12 (got {error!r:.60})"
        )
    return float(error)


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
