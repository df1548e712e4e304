"""Read a whole column of dates or times, settling what single cells leave open."""

import re
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from hses.errors import InputError
from hses.game.day import DAY_SECONDS
from hses.io.raw.tables.grid import Cells, Floats, Integers, Mask
from hses.io.raw.tables.numbers import distinct, plain_numbers
from hses.io.raw.times.spelling import (
    DATE_ORDERS,
    HOUR_SECONDS,
    NO_DAY,
    Stamp,
    read_offset,
    read_stamp,
    to_date,
)

ANY_ORDER = "any"
"""For a caller that asks only whether cells are dates."""

_EXCEL_1970 = 25_569
_NO_DAYS = (NO_DAY, NO_DAY, NO_DAY)


@dataclass(frozen=True)
class Stamps:
    """The parts of each cell. NaN stands for a part that the cell does not have."""

    days: Floats
    seconds: Floats
    offsets: Floats
    repeated: Mask
    is_range: bool = False
    is_epoch: bool = False
    zones: str = ""
    """The names of zones that follow ranges, to be added to the column's name."""

    @property
    def moments(self) -> Floats:
        # A spreadsheet writes midnight as the date alone.
        return self.days * DAY_SECONDS + np.nan_to_num(self.seconds)

    @property
    def is_timed(self) -> bool:
        return bool((self.seconds > 0).sum() > 0.5 * np.isfinite(self.days).sum())

    @property
    def is_even(self) -> bool:
        """Whether the stamps mostly lie on round times, and an hour apart at most."""
        moments = np.unique(self.moments[~np.isnan(self.days)])
        gaps = np.diff(moments)
        even = (gaps % 60 == 0) & (gaps <= HOUR_SECONDS) & (moments[1:] % gaps.clip(max=900) == 0)
        return bool(even.any() and even.mean() >= 0.5)


def variety(values: Floats) -> int:
    """How many different values there are."""
    return len(np.unique(values[~np.isnan(values)]))


def read_stamps(cells: Cells, place: Callable[[int], str], order: str | None = None) -> Stamps:
    codes, texts = distinct(cells)
    stamps = [read_stamp(text) or Stamp() for text in texts]
    readings = np.array([stamp.days or _NO_DAYS for stamp in stamps]).reshape(-1, 3)
    seconds = np.array([stamp.seconds for stamp in stamps], dtype=float)
    offsets = np.array([stamp.offset for stamp in stamps], dtype=float)
    is_range = any(stamp.is_range for stamp in stamps)
    # In "2024-01-01 00:00-01:00" the tail is an offset, unless it moves along with the clock.
    if len(np.unique(offsets[offsets < 0])) > 3:
        offsets[:], is_range = np.nan, True
    tails = [stamp.zone for stamp in stamps] if is_range else []
    for tail in set(tails):
        if found := re.fullmatch(r"(?:z|utc|gmt|(?=[-+])) ?([-+].*)?", tail):
            offsets[np.isnan(offsets) & (np.array(tails) == tail)] = read_offset(found[1] or "+0")

    def cell(position: int) -> str:
        return f"{place(int(np.argmax(codes == position)))}: {texts[position]!r}"

    days = _choose_order(readings, order, cell)
    _check_not_half_converted(readings, days, cell)
    dates = np.where(days == NO_DAY, np.nan, days)[codes]
    repeated = np.array([stamp.repeated for stamp in stamps])[codes]
    zones = "".join(f" ; {tail.upper()}" for tail in sorted(set(tails))[:5] if tail[:1].isalpha())
    return Stamps(dates, seconds[codes], offsets[codes], repeated, is_range, zones=zones)


def _choose_order(readings: Integers, order: str | None, cell: Callable[[int], str]) -> Integers:
    """The one order of day, month and year that gives real dates, or else consecutive ones."""
    latest: Integers = readings.max(axis=1)
    if order == ANY_ORDER:
        return latest
    dated = latest != NO_DAY
    failures = (readings == NO_DAY) & dated[:, None]
    if order is not None or failures.any(axis=0).all():
        chosen = DATE_ORDERS.index(order) if order else int(failures.sum(axis=0).argmin())
        if failures[:, chosen].any():
            reason = "date_order says" if order else "the other rows have"
            raise InputError(
                f"{cell(int(failures[:, chosen].argmax()))} is not a date in the order "
                f"{DATE_ORDERS[chosen]!r} that {reason}"
            )
        return readings[:, chosen]
    options = {readings[:, at].tobytes(): at for at in (2, 1, 0) if not failures[:, at].any()}
    steps = {at: np.diff(np.unique(readings[dated, at])) for at in options.values()}
    runs = {at: int(np.sum(own == 1)) for at, own in steps.items()}
    best, *others = sorted(runs, key=lambda at: -runs[at])
    if others and (runs[best] <= 2 * runs[others[0]] or 2 * runs[best] < len(steps[best])):
        at = int(np.argmax(readings[:, best] != readings[:, others[0]]))
        choices = " or ".join(
            f'date_order="{DATE_ORDERS[o]}" for {to_date(readings[at, o])}' for o in sorted(runs)
        )
        raise InputError(f"{cell(at)} is an ambiguous date; set {choices}")
    return readings[:, best]


def _check_not_half_converted(
    readings: Integers, days: Integers, cell: Callable[[int], str]
) -> None:
    """A spreadsheet in the wrong locale swaps day and month up to the 12th, and leaves the rest."""
    dated = days != NO_DAY
    converted = (np.ptp(readings, axis=1) == 0)[dated]
    if converted.any() and not converted.all():
        dates = days[dated].astype("datetime64[D]")
        early = (dates - dates.astype("datetime64[M]")).astype(int) < 12
        jumps = abs(np.diff(days[dated])) > 27
        if np.array_equal(early, converted) and jumps.sum() > 1:
            raise InputError(
                f"{cell(int(np.flatnonzero(dated)[converted.argmin()]))} is text among dates whose "
                "day and month a spreadsheet has swapped; read the file as it was downloaded"
            )


def civil_days(year: Floats, month: Floats, day: Floats) -> Floats:
    """Days since 1970, or NaN where there is no such date."""
    valid = (year >= 1900) & (year <= 2200) & np.isin(month, range(1, 13)) & np.isin(day, range(32))
    months = np.where(valid, (year - 1970) * 12 + month - 1, 0).astype(int).astype("datetime64[M]")
    first, following = np.array([months, months + np.timedelta64(1, "M")], "datetime64[D]").astype(
        "int64"
    )
    return np.where(valid & (day >= 1) & (first + day <= following), first + day - 1, np.nan)


def read_numeric_stamps(cells: Cells) -> Stamps | None:
    """Dates written as one number: 20240131, 202401311200, a spreadsheet serial, or Unix time."""
    numbers = plain_numbers(cells)
    if np.isnan(numbers).all():
        return None
    typical = float(np.nanmedian(numbers))
    unknown, unmarked = np.full(len(cells), np.nan), np.zeros(len(cells), dtype=bool)
    for clock_digits in (0, 2, 4, 6):
        if 1950e4 <= typical / 10**clock_digits < 2100e4:
            date, clock = np.divmod(numbers, 10**clock_digits)
            clock = clock * 10 ** (6 - clock_digits)
            days = civil_days(date // 10_000, date // 100 % 100, date % 100)
            seconds = clock // 10_000 * 3600 + clock // 100 % 100 * 60 + clock % 100
            days[seconds > DAY_SECONDS] = np.nan
            if np.isnan(days).mean() < 0.2:
                return Stamps(days, seconds, unknown, unmarked)
    if 20_000 <= typical <= 80_000:
        numbers[(numbers < 10_000) | (numbers > 100_000)] = np.nan
        days, seconds = np.divmod(from_day_fraction(numbers - _EXCEL_1970), DAY_SECONDS)
        return Stamps(days, seconds, unknown, unmarked)
    for per_second in (1, 1e3, 1e6, 1e9):
        if 3e8 <= typical / per_second <= 4e9:
            moments = np.round(numbers / per_second)
            moments[abs(moments - 3e9) >= 3e9] = np.nan
            days, seconds = np.divmod(moments, DAY_SECONDS)
            return Stamps(days, seconds, np.zeros(len(cells)), unmarked, is_epoch=True)
    return None


def from_day_fraction(days: Floats) -> Floats:
    """Seconds. Spreadsheets cut the digits, which leaves a minute a few seconds short."""
    seconds, minutes = np.round(days * DAY_SECONDS), np.round(days * 1440) * 60
    return minutes if np.nanmax(abs(seconds - minutes), initial=0) <= 5 else seconds
