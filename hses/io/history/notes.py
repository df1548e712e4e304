"""What was repaired, dropped or doubted while a history was prepared."""

import datetime as dt
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

Kind = Literal[
    "reading",
    "clock-change",
    "impossible",
    "night",
    "filled",
    "clipped",
    "dropped",
    "flat",
    "scale",
    "coverage",
    "fit",
    "synthetic",
    "perfect",
    "zero",
    "swapped",
    "unit",
    "shifted",
    "paths",
    "penalties",
    "stopped",
]

_SHOWN_SPANS = 6


@dataclass(frozen=True)
class Note:
    kind: Kind
    series: str | None
    """A key such as ``"price"``, a station's name, or ``"NAME forecast"``; None for the whole."""
    text: str
    dates: tuple[dt.date, ...] = ()

    def __str__(self) -> str:
        text = f"{self.series}: {self.text}" if self.series else self.text
        return f"{text} ({_spans(self.dates)})" if self.dates else text


def series_name(key: str, station: str) -> str:
    """What notes call a series: `price`, `wind`, `wind forecast` or `factory load`."""
    return station if key == "output" else f"{station} {key}".lstrip()


def as_dates(days: ArrayLike) -> tuple[dt.date, ...]:
    """From days since 1970."""
    return tuple(np.unique(np.asarray(days, dtype=np.int64)).astype("datetime64[D]").tolist())


def count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def _spans(dates: Iterable[dt.date]) -> str:
    spans: list[list[dt.date]] = []
    for date in dates:
        if spans and (date - spans[-1][-1]).days == 1:
            spans[-1][1:] = [date]
        else:
            spans.append([date])
    shown = [" to ".join(map(str, span)) for span in spans[:_SHOWN_SPANS]]
    return ", ".join(shown) + (", ..." if len(spans) > _SHOWN_SPANS else "")
