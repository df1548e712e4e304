"""Time zones, and the way between wall-clock seconds and UTC seconds."""

import datetime as dt
import re
import zoneinfo
from functools import cache
from typing import Annotated

import numpy as np
import pandas as pd
from pydantic import BeforeValidator, InstanceOf

from hses.errors import InputError, suggestion
from hses.game.day import DAY_SECONDS
from hses.io.raw.tables.grid import Integers, Mask
from hses.io.raw.times.spelling import read_offset

_LIKELY = (
    "Europe/Brussels Europe/London Europe/Athens America/New_York America/Chicago America/Denver "
    "America/Los_Angeles Australia/Sydney Australia/Adelaide Pacific/Auckland"
)


def get_zone(name: str | dt.tzinfo) -> dt.tzinfo:
    """A zone from a name such as `Europe/Berlin`, `UTC` or `+08:00`."""
    if isinstance(name, dt.tzinfo):
        return name
    text = re.sub(r"(?i)^(utc|gmt) ?(?=[-+])", "", str(name).strip())
    offset = 0 if text.upper() in ("UTC", "Z") else read_offset(text)
    if offset is not None and abs(offset) < DAY_SECONDS:
        return dt.timezone(dt.timedelta(seconds=offset))
    try:
        return zoneinfo.ZoneInfo(text)
    except (zoneinfo.ZoneInfoNotFoundError, ValueError, OSError):
        for zone in known_zones():
            if zone.casefold() == text.casefold():
                return zoneinfo.ZoneInfo(zone)
        hint = suggestion(text, known_zones())
        hint = hint if hint.endswith("?") else 'give a name such as "Europe/Berlin", or "+01:00"'
        raise InputError(f"unknown timezone {name!r}; {hint}") from None


Zone = Annotated[
    InstanceOf[dt.tzinfo] | None,
    BeforeValidator(lambda name: None if name is None else get_zone(name)),
]
"""A setting that takes a zone or its name."""


@cache
def known_zones() -> list[str]:
    return sorted(zoneinfo.available_timezones())


@cache
def abbreviations() -> dict[str, list[str]]:
    """What each abbreviation of the zone database may mean: its offset, or a zone that shows it."""
    meanings: dict[str, list[str]] = {}
    for name in known_zones():
        for month in (1, 7):
            moment = dt.datetime(2024, month, 15, tzinfo=zoneinfo.ZoneInfo(name))
            offset = [] if moment.dst() else [f"{moment:%z}"]
            meanings.setdefault(f"{moment:%Z}", offset).append(name)
    return meanings


def to_index(seconds: Integers, zone: dt.tzinfo | None) -> pd.DatetimeIndex:
    """From UTC seconds if there is a zone, else from wall-clock seconds."""
    index = pd.DatetimeIndex(seconds.astype("datetime64[s]"))
    return index if zone is None else index.tz_localize("UTC").tz_convert(zone)


def to_seconds(index: pd.DatetimeIndex) -> Integers:
    """Undo `to_index`."""
    naive = index if index.tz is None else index.tz_convert(None)
    return naive.round("s").to_numpy().astype("datetime64[s]").astype(np.int64)


def to_wall(utc: Integers, zone: dt.tzinfo) -> Integers:
    return to_seconds(to_index(utc, zone).tz_localize(None))


def to_utc(
    wall: Integers, zone: dt.tzinfo, second_pass: Mask | None = None
) -> tuple[Integers, Mask]:
    """UTC seconds, and which of the wall-clock times exist in the zone."""
    days, back = np.unique(wall // DAY_SECONDS, return_inverse=True)
    before, after = (
        (to_wall(probe, zone) - probe)[back]
        for probe in ((days - 1) * DAY_SECONDS, (days + 2) * DAY_SECONDS)
    )
    utc, exists = wall - before, np.ones(len(wall), dtype=bool)
    near = before != after
    early, late = utc[near], (wall - after)[near]
    fits_early, fits_late = (to_wall(guess, zone) == wall[near] for guess in (early, late))
    again = False if second_pass is None else second_pass[near]
    utc[near] = np.where(fits_late & (again | ~fits_early), late, early)
    exists[near] = fits_early | fits_late
    return utc, exists


def midnights(days: Integers, zone: dt.tzinfo) -> Integers:
    """The UTC second at which each day begins."""
    return to_utc(days * DAY_SECONDS, zone)[0]


def offset_range(zone: dt.tzinfo, year: int) -> tuple[int, int]:
    """Seconds ahead of UTC in standard time and in summer time."""
    offsets = [dt.datetime(year, month, 15, tzinfo=zone).utcoffset() for month in (1, 7)]
    low, high = sorted(int(offset.total_seconds()) if offset else 0 for offset in offsets)
    return low, high


def show_offset(seconds: int) -> str:
    hours, minutes = divmod(abs(seconds) // 60, 60)
    return f"{'-' if seconds < 0 else '+'}{hours:02}:{minutes:02}"


def set_zone(day: int, repeated_second: int | None = None) -> str:
    """The advice to set a zone. Its example changes clocks on this day, and repeats this second."""
    wall = day * DAY_SECONDS + np.array(
        [repeated_second] * 2 if repeated_second else [-1, DAY_SECONDS]
    )
    passes = np.array([False, True])
    zones = (z for z in _LIKELY.split() if np.ptp(wall - to_utc(wall, get_zone(z), passes)[0]))
    example = next(zones, "Europe/Berlin")
    return f'set timezone to the zone of the file, such as timezone="{example}"'


def zone_with(utc: Integers, offsets: Integers) -> dt.tzinfo | None:
    """A zone whose clocks show just these offsets at these moments."""
    opening = dt.timedelta(seconds=int(offsets[0]))
    if np.ptp(offsets) == 0:
        return dt.timezone(opening)
    for name in (*_LIKELY.split(), *known_zones()):
        zone = zoneinfo.ZoneInfo(name)
        first = dt.datetime.fromtimestamp(int(utc[0]), zone).utcoffset()
        if first == opening and np.array_equal(to_wall(utc, zone) - utc, offsets):
            return zone
    return None
