"""What the name of a column says about its part in telling the time."""

import re
from collections.abc import Callable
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
_TIME = (
    r"time|date|stamp|epoch|unix|datum|zeit|fecha|\b(data|ts|dt|t|day|utc|gmt|y+m+d+)\b"
    r"|日|时间|時間|时刻|時刻"
)
_END = r"\b(end|ending|ended|he|to|bis|until|fin|ende)\b|(time|hour|interval)end|结束|終了"
_START = r"\b(start|starting|begin|beginning|hb|from|von)\b|start(time|date)|开始|開始"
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


def _names(pattern: str, spell: Callable[[str], str] = spaced) -> Callable[[str], bool]:
    return lambda name: re.search(pattern, spell(name)) is not None


names_time = _names(_TIME)
# `Datum` and `Delivery date` name only a time, and `Date of entry` does not.
names_only_time = _names(rf"^({_TIME}|日.|({_QUALIFIER} )*(date|day)( {_QUALIFIER})*)$")
names_start = _names(_START)
names_end = _names(rf"^(?!.*({_START})).*({_END})")
names_local = _names("local", str.casefold)
names_delivery = _names(r"valid|target|deliver|interval|start|begin|\bend|settlement|operating")
# A column that tells when a row was written, not what time it is about.
names_bookkeeping = _names(
    r"creat|updat|publi[sc]|modif|export|download|changed|issued?\b|posted|generated|printed"
    r"|retriev|extract|\bas of\b|\brun\b|emis[is]|erstellt|\bstand\b|aktualis|mise à jour"
    r"|\bissu|\binit(\b|iali|time)|\b(ref|reference|base|analysis|origin) ?time|vintage|起报|发布",
    lambda name: " ".join(words(name)),
)
# A column that tells how far ahead a forecast looks.
names_lead = _names(
    r"^((forecast |fcst )?(lead ?(times?)?|horizon|(hour|minute|step)s ahead|vorlauf\w*|fxx|fhr) ?"
    r"(in )?(h|hrs?|hours?|min\w*|s|sec\w*|days?|steps?)?|(forecast|fcst) (hour|step|period)s?)$"
)
# A title which says that stamps mark ends. "Period ending 30 June" does not.
notes_say_end = _names(
    r"\b(hour|interval|period)s?[- ]ending(?!\W*(\d|on\b|[a-z]{3,9}\.? \d))"
    r"|stamps? [\w ]{0,30}\bend of (the |each |its )?(hour|interval|period)",
    str.lower,
)


def minutes_named(name: str) -> float | None:
    """The length of the unit of time in a name such as `lead_hours` or `Horizon (min)`."""
    units = (size for unit, size in _MINUTES.items() if re.search(rf"\b({unit})\b", spaced(name)))
    return next(units, None)
