"""Where a series is, and how to read it."""

from __future__ import annotations

import os
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any, ClassVar, Literal

from pydantic import BeforeValidator, Field, WithJsonSchema, field_validator, model_validator

from hses.declared import Count, Declared, Positive
from hses.io.raw.tables import units
from hses.io.raw.times.zones import Zone

_NAME = {"type": ["string", "integer"]}
# A column or a sheet may be named by a number, and one name stands for a list of one.
_Name = Annotated[str, Field(coerce_numbers_to_str=True), WithJsonSchema(_NAME)]
_Names = Annotated[
    tuple[_Name, ...],
    BeforeValidator(lambda n: () if n is None else [n] if isinstance(n, str | int) else n),
    WithJsonSchema({"anyOf": [_NAME, {"type": "array", "items": _NAME}]}),
]


class SeriesSource(Declared):
    """A file and the settings of `read_series`."""

    file: Path
    column: _Name | None = None
    where: Annotated[Mapping[str, Any], BeforeValidator(lambda w: {} if w is None else w)] = {}
    timezone: Zone = None
    stamps: Literal["start", "end"] | None = None
    unit: str | None = None
    sheet: _Names = ()
    time_column: _Names = ()
    date_order: Literal["dmy", "mdy", "ymd"] | None = None
    decimal: Literal[".", ","] | None = None
    encoding: str | None = None
    counter: bool | None = None
    year: Annotated[Count, Field(ge=1900, le=2200)] | None = None
    issue_column: _Names = ()
    lead_column: _Name | None = None
    lead_minutes: Positive | None = None
    bids_close: str = "12:00"

    _PLACE: ClassVar[str] = ""

    @field_validator("file", mode="before")
    @classmethod
    def _path(cls, file: object) -> Path:
        if not isinstance(file, str | os.PathLike) or "\0" in str(file):
            raise ValueError(f"must be the path of a file (got {file!r:.60})")
        return Path(file)

    @field_validator("unit")
    @classmethod
    def _known_unit(cls, unit: str | None) -> str | None:
        if unit is not None and units.parse_unit(unit) is None:
            raise ValueError(f"must be {units.CHOICES} (got {unit!r})")
        return unit

    @field_validator("bids_close")
    @classmethod
    def _clock(cls, clock: str) -> str:
        if not re.fullmatch(r"([01]?\d|2[0-3]):[0-5]\d|24:00|never", clock):
            raise ValueError(f'must be a time such as "12:00", or "never" (got {clock!r})')
        return clock

    @model_validator(mode="after")
    def _whole_archive(self) -> SeriesSource:
        if not self.issue_column and (self.lead_column or self.bids_close != "12:00"):
            raise ValueError("lead_column and bids_close need issue_column")
        if self.lead_minutes and not self.lead_column:
            raise ValueError("lead_minutes needs lead_column")
        if self.lead_column and self.time_column:
            raise ValueError("lead_column and time_column both tell the time of delivery; give one")
        return self
