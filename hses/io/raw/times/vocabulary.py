"""What the name of a column says about its part in telling the time."""

from __future__ import annotations

import re
from functools import lru_cache
from typing import Literal

from hses.io.raw.tables.names import without_unit, words

Part = Literal["year", "month", "day", "hour", "minute", "period", "repeated", "zone"]

_QUALIFIER = (
    r"(?:delivery|settlement|trading|trade|dispatch|market|operating|opr|oper|local|utc|gmt|lst|of"
    r"|day|the|no|nr|number|num|id|ending|end|beginning|begin|starting|start|code|index|time)"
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
    r"time|date|stamp|epoch|unix|datum|zeit|fecha|\b(data|ts|dt|t|day|utc)\b|日|时间|時間|时刻|時刻"
)
_END = re.compile(
    r"\b(end|ending|ended|he|to|bis|until|fin|ende)\b|(time|hour|interval)end|结束|終了"
)
_START = re.compile(r"\b(start|starting|begin|beginning|hb|from|von)\b|start(time|date)|开始|開始")
_BOOKKEEPING = re.compile(r"creat|updat|publish|modif|export|download|changed|issued|posted")


def _spaced(name: str) -> str:
    return " ".join(words(name))


@lru_cache(maxsize=4096)
def part_named(name: str) -> Part | None:
    compact = "".join(words(without_unit(name)))
    for part, pattern in _PARTS.items():
        if re.fullmatch(rf"{_QUALIFIER}*(?:{pattern}){_QUALIFIER}*", compact):
            return part
    return None


def names_time(name: str) -> bool:
    return _TIME.search(_spaced(name)) is not None


def names_end(name: str) -> bool:
    return _END.search(_spaced(name)) is not None and not _START.search(_spaced(name))


def names_start(name: str) -> bool:
    return _START.search(_spaced(name)) is not None


def names_bookkeeping(name: str) -> bool:
    """Whether a column tells when a row was written, not what time it is about."""
    return _BOOKKEEPING.search(name.casefold()) is not None


def names_local(name: str) -> bool:
    return "local" in name.casefold()


def zone_named(name: str) -> str | None:
    """The time zone in a column name, as in `MTU (CET/CEST)` or `time (UTC+8)`."""
    if found := re.search(r"(?i)(?:utc|gmt) ?([-+]\d\d?(?::?\d\d)?)", name):
        return found[1]
    if found := re.search(r"\b(?:Africa|America|Asia|Australia|Europe|Pacific)/\w+", name):
        return found[0]
    spaced = _spaced(name)
    for pattern, zone in (
        (r"(utc|gmt)\b(?! bst)", "UTC"),
        (r"\bcet cest\b", "Europe/Brussels"),
        (r"\beet eest\b", "Europe/Athens"),
        (r"\bwet west\b", "Europe/Lisbon"),
    ):
        if re.search(pattern, spaced):
            return zone
    return None


def zone_in_title(title: str) -> str | None:
    found = re.search(r"(?i)(?:time ?zone\W+|time(?:stamp)?s? (?:are )?in )([\w/+:-]+)", title)
    return zone_named(found[1]) if found else None
