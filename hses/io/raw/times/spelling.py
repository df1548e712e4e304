"""What one cell says about a date, a clock time and an offset from UTC."""

import datetime as dt
import re
import unicodedata
from functools import lru_cache
from typing import NamedTuple

from hses.game.day import DAY_SECONDS

HOUR_SECONDS = 3_600
DATE_ORDERS = ("dmy", "mdy", "ymd")
NO_DAY = -(10**9)

Days = tuple[int, int, int]
"""Days since 1970 under each of `DATE_ORDERS`, or `NO_DAY` where that order gives no date."""


class Stamp(NamedTuple):
    days: Days | None = None
    seconds: int | None = None
    """Since midnight, up to 24:00."""
    offset: int | None = None
    """Seconds ahead of UTC."""
    is_range: bool = False
    """The cell gave both ends of an interval, and this is its start."""
    repeated: bool = False
    """Marked as the second pass of the hour in which clocks go back."""
    zone: str = ""
    """What follows the end of a range, as in `00:00 - 01:00 (CET)`."""


_MONTH_NAMES = (
    "january januar jänner janvier enero gennaio janeiro januari",
    "february februar février febrero febbraio fevereiro februari",
    "march märz mrz mars marzo março maart mrt",
    "april avril abril aprile",
    "may mai mayo maggio maio mei maj",
    "june juni juin junio giugno junho",
    "july juli juillet julio luglio julho",
    "august août agosto augustus augusti",
    "september septembre septiembre settembre setembro",
    "october oktober octobre octubre ottobre outubro",
    "november novembre noviembre novembro",
    "december dezember décembre diciembre dicembre dezembro desember",
)
_MONTHS = {
    name[:length]: month
    for month, names in enumerate(_MONTH_NAMES, 1)
    for name in names.split()
    for length in range(3, len(name) + 1)
    if name[:length] != "jui"
}
_FILLER = re.compile(
    r"t|st|nd|rd|th|de|of|at|um|[年月日号년월일]|[日号]?(星期|周).|[火水木金土]"
    r"|(mon|tues?|wed(nes)?|thu(rs?)?|fri|sat(ur)?|sun)(day)?"
    r"|mo|di|mi|do|fr|sa|so|(mon|diens|donners|frei|sams|sonn)tag|mittwoch"
)
# CST and IST are left out: each names several zones.
ZONE_HOURS = {
    **{"z": 0, "utc": 0, "gmt": 0, "wet": 0, "west": 1, "bst": 1, "cet": 1, "mez": 1},
    **{"cest": 2, "mesz": 2, "eet": 2, "eest": 3, "jst": 9, "kst": 9, "aest": 10, "aedt": 11},
    **{"edt": -4, "est": -5, "cdt": -5, "mdt": -6, "mst": -7, "pdt": -7, "pst": -8},
}
_CLOCK = re.compile(
    r"(?:(?<![\d:+])|(?<=[a-z]\d{4}:))(\d{1,2}):(\d\d)(?::(\d\d(?:[.,]\d+)?))?(?!\d)"
)
_TAIL = re.compile(
    r" ?(?:(?P<half>[ap])\.? ?m\.?)? ?(?:uhr|uur|[hu]\b)? ?(?P<pass>\*|[abx]\b|[(\[]?dst[)\]]?)?"
    rf" ?\(?(?P<zone>(?:{'|'.join(ZONE_HOURS)}|cst|ist)(?![a-z]))?"
    r"(?: ?(?P<offset>[-+](?:\d\d?:\d\d|\d{4}|\d\d?))(?![\d:./-]))?\)?(?:\[[\w/]+\])?"
    r" ?(?:(?P<range>(?:[-\u2013\u2014~/]|to |bis ).*\d.*)|(?P<date>.*))"
)
_AFTER_RANGE = re.compile(
    r"(.*?\d[^\d:]*(?:[-\u2013\u2014~/]|to|bis).*?\d:\d\d(?::\d\d)?(?: ?[ap]m)?) ?"
    r"[(\[]?((?![ap]m\b|[ab]\b)[a-z][a-z_/]*|(?=[-+]))( ?[-+]\d\d?(?::?\d\d)?)?[)\]]?"
)
_ETC = re.compile(r"(?i)\bEtc/(?:GMT|UTC)([-+]?)")
_DATE = r"(\d{1,4}[-./]\d\d?[-./]\d{1,4})"
_OTHER_CLOCKS = tuple(
    (re.compile(pattern), replacement)
    for pattern, replacement in (
        (r"^(\d{8}):(\d\d)(\d\d)$", r"\1 \2:\3z"),  # PVGIS, whose stamps are all in UTC
        (r"^(\d{8})[t_ ](\d\d)(\d\d)(\d\d)?(?=$|[z+-])", r"\1 \2:\3:0\4"),
        (r"(\d\d?) ?[时時点시hu] ?(\d\d)[分분m]?", r"\1:\2"),
        (r"(?<![\d.])(\d\d?) ?(?:[时時点시hu]|uhr|uur)(?=$| ?-)", r"\1:00"),
        (r"(?<![\d.])(\d\d?)\.(\d\d) ?(?:[hu]|uhr|uur)$", r"\1:\2"),
        (r"^(\d\d?)\.(\d\d) ?[-\u2013] ?(\d\d?)\.(\d\d)$", r"\1:\2 - \3:\4"),
        (r"(?<![\d:])(\d\d?) ?([ap]m)\b", r"\1:00 \2"),
        (rf"^{_DATE} (\d\d?)\.(\d\d)(?:\.00)?", r"\1 \2:\3"),
        (rf"^{_DATE}[t ](\d\d?)(?=$|z|[-+]\d\d)", r"\1 \2:00"),
        (r"^(\d\d?) ?[-\u2013] ?(\d\d?)$", r"\1:00 - \2:00"),
        (r"^(\d\d?)(\*|[abx])$", r"\1:00\2"),
        (rf"^{_DATE}[t _](\d\d)-(\d\d)-(\d\d)$", r"\1 \2:\3:\4"),
    )
)


def read_stamp(text: str) -> Stamp | None:
    if len(text) > 90:
        return None
    text = text.lower() if text.isascii() else unicodedata.normalize("NFKC", text).lower()
    if "a:" in text or "b:" in text:  # 2B:00 is the second pass of 02:00
        text = re.sub(r"(\d)([ab])((?::\d\d)+)", r"\1\3\2", text)
    clock = _CLOCK.search(text)
    if clock is None:
        if days := _days(text):
            return Stamp(days)
        spelled = (form.sub(new, text) for form, new in _OTHER_CLOCKS if form.search(text))
        text = re.sub(r":0(\d\d)|:0(?!\d)", lambda m: f":{m[1] or '00'}", next(spelled, ""))
        if (clock := _CLOCK.search(text)) is None:
            return None
    before, after = text[: clock.start()], text[clock.start() :]
    for chinese, latin in (("上午", "am"), ("下午", "pm"), ("오전", "am"), ("오후", "pm")):
        if not before.isascii() and chinese in before:
            before, after = before.replace(chinese, ""), after + latin
    timed = _time(after, bool(before))
    if timed is None:
        return None
    stamp, rest = timed
    if not before and not rest:
        return stamp
    days = _days(f"{before} {rest}")
    return Stamp(days, *stamp[1:]) if days else None


def without_etc(text: str) -> str:
    """`Etc/GMT+5` is five hours behind UTC: the zone database reverses the usual sign."""
    return _ETC.sub(lambda found: "utc" + {"+": "-", "-": "+", "": ""}[found[1]], text)


def read_offset(text: str) -> int | None:
    """Seconds ahead of UTC, from `+01:00`, `-0500` or `+8`."""
    found = re.fullmatch(r"([-+])(\d\d?):?(\d\d)?", text)
    if not found:
        return None
    return (int(found[2]) * HOUR_SECONDS + int(found[3] or 0) * 60) * (-1 if found[1] == "-" else 1)


@lru_cache(maxsize=8192)
def _time(text: str, dated: bool) -> tuple[Stamp, str] | None:
    """A clock time with what follows it, and any text that may be a date."""
    ranged = _AFTER_RANGE.fullmatch(text := without_etc(text))
    text, zone = (ranged[1], ranged[2] + (ranged[3] or "")) if ranged else (text, "")
    clock = _CLOCK.match(text)
    tail = clock and _TAIL.fullmatch(" ".join(text[clock.end() :].split()))
    if not clock or not tail:
        return None
    hour, minute = int(clock[1]), int(clock[2])
    second = float((clock[3] or "0").replace(",", "."))
    if tail["half"]:
        if hour > 12:
            return None
        hour = hour % 12 + 12 * (tail["half"] == "p")
    seconds = hour * HOUR_SECONDS + minute * 60 + round(second)
    if minute > 59 or second > 60 or seconds > DAY_SECONDS:
        return None
    is_range = bool(tail["range"])
    offset = ZONE_HOURS[tail["zone"]] * HOUR_SECONDS if tail["zone"] in ZONE_HOURS else None
    if tail["offset"]:
        if dated or tail["zone"] or tail["offset"][0] == "+":
            offset = read_offset(tail["offset"])
        else:
            is_range = True
    repeated = tail["pass"] not in (None, "a")
    return Stamp(None, seconds, offset, is_range, repeated, zone), tail["date"] or ""


@lru_cache(maxsize=8192)
def _days(text: str) -> Days | None:
    numbers, month = [], None
    for token in re.findall(r"\d+|[^\W\d_]+", text):
        if token.isdecimal():
            numbers.append(token)
        elif token in _MONTHS and month is None:
            month = _MONTHS[token]
        elif not _FILLER.fullmatch(token):
            return None
    if month and len(numbers) == 2:
        day, year = numbers[::-1] if len(numbers[0]) == 4 else numbers
        readings = [day_number(year, month, day)] * 3
    elif not month and len(numbers) == 1 and re.fullmatch(r"\d{8}[t ]+", text):
        readings = [day_number(text[:4], text[4:6], text[6:8])] * 3
    elif not month and len(numbers) == 3 and not re.search(r"\d[,']\d", text):
        a, b, c = numbers
        readings = [day_number(c, b, a), day_number(c, a, b), day_number(a, b, c)]
        if len(a) == 4 or re.search("[年년]", text):
            readings = readings[2:] * 3
        elif f"{a}.{b}.{c}" in text and readings[0] != NO_DAY:
            readings[1] = NO_DAY  # nobody puts the month first between dots
    else:
        return None
    return (readings[0], readings[1], readings[2]) if max(readings) != NO_DAY else None


def day_number(year: str, month: str | int, day: str | int) -> int:
    if len(year) not in (2, 4) or len(str(day)) > 2 or len(str(month)) > 2:
        return NO_DAY
    full = int(year) + (0 if len(year) == 4 else 2000 if int(year) < 70 else 1900)
    try:
        days = (dt.date(full, int(month), int(day)) - dt.date(1970, 1, 1)).days
    except ValueError:
        return NO_DAY
    return days if 1899 <= full <= 2200 else NO_DAY


def month_number(text: str) -> int | None:
    return _MONTHS.get(text.casefold().rstrip("."))


def to_date(day: float) -> dt.date:
    """From days since 1970."""
    return dt.date(1970, 1, 1) + dt.timedelta(days=int(day))
