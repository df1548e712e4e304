"""What the name of a column says about its part in telling the time."""

from __future__ import annotations

import re
from functools import lru_cache
from typing import Literal

from hses.io.raw.tables.names import without_unit, words

Part = Literal["year", "month", "day", "hour", "minute", "period", "repeated", "zone"]

_QUALIFIER = (
    r"(?:delivery|settlement|trading|trade|dispatch|market|operating|opr|oper|local|utc|gmt|lst|of"
    r"|day|the|no|nr|number|num|id|ending|end|beginning|begin|starting|start|code|index|time"
    r"|[ecmp][sdp]t|aest|cest|cet)"
)
_PARTS: dict[Part, str] = {
    "year": "year|yr|yyyy|jahr|año|ano|anno|année|年|年份|년",
    "month": "month|mo|mon|monat|mes|mês|mese|mois|月|月份|월",
    "hour": "hours?|hr|hh|he|hb|h|stunde|hora|ora|heure|uur|godzina|时|小时|時|시|час",
    "minute": "minutes?|min|minuto|分|分钟",
    "period": "period|periodo|período|période|periode|interval|sp|slot|block|quarter|halfhour|step"
    "|ptu|isp|mtu|时段|时点|時刻コード|コマ",
    "day": "day|dy|dd|tag|dia|día|giorno|jour|日|일",
    "repeated": "repeatedhour(?:flag)?|dstflag",
    "zone": "timezone|tz",
}
_TIME = re.compile(
    r"time|date|stamp|epoch|unix|datum|zeit|fecha|\b(data|ts|dt|t|day|utc|gmt|y+m+d+)\b"
    r"|日|时间|時間|时刻|時刻"
)
_END = re.compile(
    r"\b(end|ending|ended|he|to|bis|until|fin|ende)\b|(time|hour|interval)end|结束|終了"
)
_ENDS_IN_NOTES = re.compile(
    r"(?i)\b(hour|interval|period)s?[- ]ending(?!\W*(\d|on\b|[a-z]{3,9}\.? \d))"
    r"|stamps? [\w ]{0,30}\bend of (the |each |its )?(hour|interval|period)"
)
_START = re.compile(r"\b(start|starting|begin|beginning|hb|from|von)\b|start(time|date)|开始|開始")
_BOOKKEEPING = re.compile(
    r"creat|updat|publi[sc]|modif|export|download|changed|issued?\b|posted|generated|printed"
    r"|retriev|extract|\bas of\b|\brun\b|emis[is]|erstellt|\bstand\b|aktualis|mise à jour"
    r"|\bissu|\binit(\b|iali|time)|\b(ref|reference|base|analysis|origin) ?time|vintage|起报|发布"
)
_LEAD = re.compile(
    r"(forecast |fcst )?(lead ?(times?)?|horizon|(hour|minute|step)s ahead|vorlauf\w*|fxx|fhr) ?"
    r"(in )?(h|hrs?|hours?|min\w*|s|sec\w*|days?|steps?)?|(forecast|fcst) (hour|step|period)s?"
)
_DELIVERY = re.compile(r"valid|target|deliver|interval|start|begin|\bend|settlement|operating")
_MINUTES = {
    r"h|hrs?|hours?|stunden?": 60,
    r"mins?|minute[ns]?": 1,
    r"s|secs?|seconds?": 1 / 60,
    r"d|days?": 1440,
}
SET_ISSUE = (
    "for an archive of forecasts, set issue_column, and lead_column if it has no time of delivery"
)
_TIME_WORD = (
    r"utc|gmt|[ecmp][sdp]t|aest|cest|cet|local|interval|period|hour|hr|date|time|stamp|delivery"
    r"|settlement|trading|dispatch|market|ending|end|beginning|begin|starting|start|from|to"
)


def spaced(name: str) -> str:
    """The words of a name, also where they run together: `GMTIntervalEnd`, `HOURENDINGUTC`."""
    found = words(re.sub(r"(?<=[A-Z]{2})(?=[A-Z][a-z]{2})", " ", name))
    return " ".join(
        " ".join(re.findall(_TIME_WORD, word)) if re.fullmatch(f"({_TIME_WORD})+", word) else word
        for word in found
    )


@lru_cache(maxsize=4096)
def part_named(name: str) -> Part | None:
    compact = "".join(words(without_unit(name)))
    for part, pattern in _PARTS.items():
        if re.fullmatch(rf"{_QUALIFIER}*(?:{pattern}){_QUALIFIER}*", compact):
            return part
    return None


def names_time(name: str) -> bool:
    return _TIME.search(spaced(name)) is not None


def names_only_time(name: str) -> bool:
    """`Datum` and `Delivery date` do, and `Date of entry` does not."""
    pattern = rf"{_TIME.pattern}|日.|({_QUALIFIER} )*(date|day)( {_QUALIFIER})*"
    return re.fullmatch(pattern, spaced(name)) is not None


def names_end(name: str) -> bool:
    return _END.search(spaced(name)) is not None and not _START.search(spaced(name))


def notes_say_end(notes: str) -> bool:
    """Whether a title says that stamps mark ends. "Period ending 30 June" does not."""
    return _ENDS_IN_NOTES.search(notes) is not None


def names_start(name: str) -> bool:
    return _START.search(spaced(name)) is not None


def names_bookkeeping(name: str) -> bool:
    """Whether a column tells when a row was written, not what time it is about."""
    return _BOOKKEEPING.search(" ".join(words(name))) is not None


def names_lead(name: str) -> bool:
    """Whether a column tells how far ahead a forecast looks."""
    return _LEAD.fullmatch(spaced(name)) is not None


def names_delivery(name: str) -> bool:
    return _DELIVERY.search(spaced(name)) is not None


def minutes_named(name: str) -> float | None:
    """The length of the unit of time in a name such as `lead_hours` or `Horizon (min)`."""
    units = (size for unit, size in _MINUTES.items() if re.search(rf"\b({unit})\b", spaced(name)))
    return next(units, None)


def names_local(name: str) -> bool:
    return "local" in name.casefold()
