"""A scenario, and the checks on its series."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Annotated, Any, Self

import numpy as np
from numpy.typing import ArrayLike
from pydantic import (
    AfterValidator,
    Field,
    WithJsonSchema,
    field_validator,
    model_validator,
)

from hses import limits
from hses.declared import (
    FrozenDict,
    Name,
    Positive,
)
from hses.game.day import DAY_SECONDS, clock
from hses.game.parts import Named

_SERIES_SCHEMA = {"type": "array", "minItems": 1, "maxItems": limits.MAX_STEPS}
_PATH_SCHEMA = _SERIES_SCHEMA | {"items": {"type": "number", "minimum": 0}}
_PATHS_SCHEMA = {
    "type": "array",
    "minItems": 1,
    "maxItems": limits.MAX_PATHS,
    "items": _PATH_SCHEMA,
}
_Output = Annotated[Any, WithJsonSchema({"anyOf": [_PATH_SCHEMA, _PATHS_SCHEMA]})]
_Prices = Annotated[
    tuple[float, ...], WithJsonSchema(_SERIES_SCHEMA | {"items": {"type": "number"}})
]


def _day(values: Any, lowest: float) -> tuple[float, ...]:
    """One day of numbers, from a list, an array or a pandas Series."""
    if hasattr(values, "__len__") and len(values) > limits.MAX_STEPS:
        raise ValueError(f"has {len(values):,} steps; the limit is {limits.MAX_STEPS:,} a day")
    try:
        if isinstance(values, np.ma.MaskedArray):  # what lies under a mask is no value
            values = np.ma.filled(values.astype(float), np.nan)
        array = np.asarray(values, dtype=float)
    except (TypeError, ValueError) as error:
        raise ValueError(f"must be a series of numbers: {error}") from None
    if array.ndim != 1 or not array.size:
        raise ValueError("must be a series with one number for each step of the day")
    for wrong, rule in (
        (~np.isfinite(array), "a finite number"),
        (np.abs(array) > limits.MAX_MAGNITUDE, f"at most {limits.MAX_MAGNITUDE:g} in size"),
        (array < lowest, f"at least {lowest:g}"),
    ):
        if wrong.any():
            step = int(wrong.argmax())
            raise ValueError(f"is {array[step]:g} at {clock(step, array.size)}; it must be {rule}")
    return tuple(array.tolist())


def _paths(values: Any) -> tuple[Any, ...]:
    """One day of output, or a row of it for each of several paths."""
    if isinstance(values, list | tuple):
        has_rows = bool(values) and np.ndim(values[0]) > 0
    else:
        has_rows = getattr(values, "ndim", 1) == 2 and len(values) > 0
    if not has_rows:
        return _day(values, 0)
    if len(values) > limits.MAX_PATHS:
        raise ValueError(f"has {len(values):,} paths; the limit is {limits.MAX_PATHS:,}")
    rows = []
    for number, row in enumerate(getattr(values, "to_numpy", lambda: values)(), 1):
        try:
            rows.append(_day(row, 0))
        except ValueError as error:
            raise ValueError(f"on path {number} {error}") from None
    return tuple(rows) if len(rows) > 1 else rows[0]


def _on_paths(series: tuple[Any, ...], paths: int) -> tuple[tuple[float, ...], ...]:
    """A row for each path, of a series that has that many or one."""
    return series if isinstance(series[0], tuple) else (series,) * paths


class Scenario(Named):
    """A typical day. The length of its series sets the step: 96 values are quarter-hours.

    Args:
        name: Its name in results.
        weight: How often the day occurs, relative to the other scenarios.
        price: The market price per MWh in each step.
        output: For each station's name, its available MW in each step. With forecast error it
            has the shape (paths, steps): one row for each of several equally likely paths. A
            station that is given one row has that output on every path.
        load: For some stations, the MW that they consume, in the same shapes. It must be served.
            A station with a load may be left out of `output`.

    Raises:
        InputError: The series differ in length or in their number of paths, or hold a value that
            is not allowed.

    Example:
        >>> hses.Scenario(name="day", price=[20, 60], output={"wind": [9, 4]}).price
        (20.0, 60.0)
    """

    weight: Positive = 1.0
    price: _Prices = Field(repr=False)
    output: Annotated[Mapping[Name, _Output], AfterValidator(FrozenDict)] = Field(repr=False)
    load: Annotated[Mapping[Name, _Output], AfterValidator(FrozenDict)] = Field({}, repr=False)

    if TYPE_CHECKING:

        def __init__(
            self,
            *,
            name: str,
            weight: float = 1,
            price: ArrayLike,
            output: Mapping[str, ArrayLike],
            load: Mapping[str, ArrayLike] = ...,
        ) -> None: ...

        def replace(  # type: ignore[override]
            self,
            *,
            name: str = ...,
            weight: float = ...,
            price: ArrayLike = ...,
            output: Mapping[str, ArrayLike] = ...,
            load: Mapping[str, ArrayLike] = ...,
        ) -> Self: ...

    @field_validator("price", mode="before")
    @classmethod
    def _price(cls, values: Any) -> tuple[float, ...]:
        if isinstance(values, list | tuple | np.ndarray) and len(values) and np.ndim(values[0]):
            first, *others = (_day(row, -np.inf) for row in values)
            if other := next((n for n, row in enumerate(others, 2) if row != first), None):
                raise ValueError(
                    f"differs between paths 1 and {other}; it is a day-ahead price, and must be "
                    "the same on every path"
                )
            return first
        return _day(values, -np.inf)

    @field_validator("output", "load", mode="before")
    @classmethod
    def _by_station(cls, columns: Any) -> dict[str, tuple[Any, ...]]:
        if not hasattr(columns, "items"):
            raise ValueError("must map each station's name to its series")
        days = {}
        for station, values in columns.items():
            if station in days:
                raise ValueError(f"of station {station!r} is given twice")
            try:
                days[station] = _paths(values)
            except ValueError as error:
                raise ValueError(f"of station {station!r} {error}") from None
        return days

    @model_validator(mode="after")
    def _aligned(self) -> Scenario:
        steps = len(self.price)
        series = {
            f"{kind} of station {station!r}": _on_paths(values, 1)
            for kind in ("output", "load")
            for station, values in getattr(self, kind).items()
        }
        fullest = max(series, key=lambda what: len(series[what]), default="")
        paths = len(series[fullest]) if series else 1
        for what, rows in series.items():
            if 1 < len(rows) < paths:
                raise ValueError(
                    f"{what} has {len(rows)} paths, but {fullest} has {paths}; give each station "
                    "as many, or one row for all paths"
                )
            for number, row in enumerate(rows, 1):
                if len(row) != steps:
                    path = f" on path {number}" if len(rows) > 1 else ""
                    raise ValueError(f"{what} has {len(row)} steps{path}, but price has {steps}")
        # One form for equal days: every station has an output on each path, and a load that is the
        # same on all of them has one row.
        output = dict.fromkeys(self.load, (0.0,) * steps) | dict(self.output)
        if paths > 1:
            output = {name: _on_paths(values, paths) for name, values in output.items()}
        load = {
            name: _on_paths(values, 1)[0] if len(set(_on_paths(values, 1))) == 1 else values
            for name, values in self.load.items()
        }
        vars(self).update(output=FrozenDict(output), load=FrozenDict(load))
        if DAY_SECONDS % steps:
            raise ValueError(f"{steps} steps do not divide a day into whole seconds")
        return self

    @property
    def paths(self) -> int:
        """How many equally likely paths of output the day has."""
        return next((len(_on_paths(values, 1)) for values in self.output.values()), 1)

    def on_path(self, path: int) -> Scenario:
        """The same day with one of its paths known in advance.

        Args:
            path: Its row in `output`, from 0.

        Returns:
            A scenario with one path.

        Example:
            >>> day = hses.Scenario(name="day", price=[20, 60], output={"wind": [[9, 4], [7, 1]]})
            >>> day.paths, day.on_path(1).output["wind"]
            (2, (7.0, 1.0))
        """
        fields: dict[str, Any] = dict(self)
        for kind in ("output", "load"):
            fields[kind] = FrozenDict(
                (name, _on_paths(values, self.paths)[path]) for name, values in fields[kind].items()
            )
        return self.model_construct(**fields)
