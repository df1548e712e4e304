"""The time zone that a column's name, or the text around a table, states."""

import re
from contextlib import suppress
from typing import NamedTuple

from hses.errors import InputError
from hses.io.raw.tables.names import said_of
from hses.io.raw.times.spelling import HOUR_SECONDS, ZONE_HOURS, read_offset, without_etc
from hses.io.raw.times.vocabulary import names_bookkeeping, names_local, spaced
from hses.io.raw.times.zones import abbreviations, get_zone, known_zones, show_offset


class StatedZone(NamedTuple):
    name: str
    options: tuple[str, ...]
    """The zones that the name may stand for, the likeliest first. Empty if it is not understood."""
    exact: bool = False
    """UTC, an offset or a full name. Any other leaves the index naive unless a zone is set."""


# "EST" may be meant as Eastern time with its changes, and "CET" as standard time without them.
_ZONES = {
    "utc|coordinated universal time": "UTC",
    "gmt|greenwich mean time": "UTC Europe/London",
    "gmt bst|bst|uk time|british summer time": "Europe/London",
    "cet cest|cest|mesz|central european summer time": "Europe/Brussels",
    "cet|mez|central european time": "Europe/Brussels +01:00",
    "eet eest|eest": "Europe/Athens",
    "eet|eastern european time": "Europe/Athens +02:00",
    "wet west": "Europe/Lisbon",
    "est|eastern standard time": "-05:00 America/New_York",
    "et|ept|edt|eastern (?:prevailing |daylight )?time": "America/New_York",
    "cst": "-06:00 America/Chicago +08:00",
    "central standard time": "-06:00 America/Chicago",
    "ct|cpt|cdt|central (?:prevailing |daylight )?time": "America/Chicago",
    "mst|mountain standard time": "-07:00 America/Denver",
    "mt|mpt|mdt|mountain (?:prevailing |daylight )?time": "America/Denver",
    "pst|pacific standard time": "-08:00 America/Los_Angeles",
    "pt|ppt|pdt|pacific (?:prevailing |daylight )?time": "America/Los_Angeles",
    "aest|nem time|australian eastern standard time": "+10:00 Australia/Sydney",
    "aedt|australian eastern (?:daylight )?time": "Australia/Sydney",
    "nzst": "+12:00 Pacific/Auckland",
    "nzdt": "Pacific/Auckland",
    "awst|(?:china standard|beijing) time|北京时间": "+08:00",
    "jst|kst|(?:japan|korea) standard time": "+09:00",
    "ist": "+05:30 Europe/Dublin Asia/Jerusalem",
    "indian? standard time": "+05:30",
}
AMBIGUOUS = ("cst", "ist", "et", "ct", "mt", "pt")
"""Each names several zones, or is also a word or the code of a place."""
PLACES = {*AMBIGUOUS[1:], "west", "cat", "met", "sst"}
"""In a column, these are more often a country, a state, a price zone or a sensor."""
BARE_OFFSET = r"[-+]\d\d:\d\d|[-+]0\d(?:00|30|45)?$|\+1[0-4](?:00|30|45)$"
"""No number is written like `+01` or `-0500`, but -1000 is one."""
_EXACT = ("utc", "gmt", "cet cest", "eet eest", "wet west")
_NAME = re.compile("|".join(rf"\b({names})\b" for names in _ZONES))
_OFFSET = re.compile(r"(?i)(?:utc|gmt)(?: offset\W*?)? ?([-+]\d\d?(?::?\d\d)?)")
_FULL_NAME = re.compile(
    r"(?i)\b(?:Africa|America|Asia|Australia|Canada|Europe|Pacific|US)(?:/\w+)+"
)
# As Windows lists zones. The offset is only that of standard time, so the city tells more.
_WITH_CITIES = re.compile(r"\((?:UTC|GMT)(?:[-+]\d\d:\d\d)?\) (\w[^;]*)")
# Alone or in brackets. The last letter spares TIME and DATE a search of the zone database.
_ABBREVIATION = re.compile(r"(?:^|; |^[\w ]{1,20}\()([A-Z]{2,3}[TKB])\)?(?=$| ;)")
_STATEMENT = re.compile(
    r"(?i)(?:time ?zone|zeitzone|(?<!real.)\b(?:time(?:stamp)?s?|hours?)(?: are in| are| in)\b)"
    r"[ :=|\"]*([^|;\n]{1,60})"
)
_UNKNOWN = re.compile(r"(?i)time ?zone ?[:=][ |]*([^|;\n]{1,40})")
_MOMENT = re.compile(
    r"(?<![-+\d])(?:\d\d?:\d\d(?::\d\d)?(?: ?[AP]M)?|(?<![./])(?:00?|0?6|12|18)(?:00)?(?: ?h)?)"
    r"[ -]?\(?[A-Z]{2,4}\b"
)


def is_zone(cell: str) -> bool:
    """Whether a cell holds a zone and nothing else: `UTC`, `CEST`, `+01:00`, `Europe/Oslo`."""
    rest = spaced(_OFFSET.sub(" utc ", re.sub(rf"^({BARE_OFFSET})", "utc ", without_etc(cell))))
    words_are_zones = rest and set(_NAME.sub("", rest).split()) <= ZONE_HOURS.keys()
    if words_are_zones or _FULL_NAME.fullmatch(cell) or _WITH_CITIES.fullmatch(cell):
        return True
    return bool(_ABBREVIATION.fullmatch(cell)) and cell in abbreviations()


def zone_named(text: str) -> StatedZone | None:
    """The zone in `MTU (CET/CEST)`, `time (UTC+8)` or `GMTIntervalEnd`. Several must agree."""
    for name in _FULL_NAME.findall(text := without_etc(text)):
        with suppress(InputError):
            return StatedZone(name, (str(get_zone(name)),), exact=True)
    if listed := _WITH_CITIES.match(text):
        cities = [city.strip().replace(" ", "_") for city in listed[1].split(",")]
        for name in known_zones():
            if name.partition("/")[2] in cities:
                return StatedZone(name, (name,), exact=True)
    exact = [show_offset(read_offset(offset) or 0) for offset in _OFFSET.findall(text)]
    rest = spaced(_OFFSET.sub(" ", text))
    found = [
        (name[0], list(_ZONES.values())[(name.lastindex or 1) - 1].split())
        for name in _NAME.finditer(rest)
        if name[0] not in AMBIGUOUS[1:] or name.end() == len(rest)
    ] or [(name, own) for name in _ABBREVIATION.findall(text) if (own := abbreviations().get(name))]
    if not found:
        agree = len(set(exact)) == 1
        return StatedZone(f"UTC{exact[0]}", (exact[0],) if agree else (), True) if exact else None
    name, options = found[0]
    options = [zone for zone in options if all(zone in own for _, own in found)]
    # "(UTC-05:00) Eastern Time" still changes its clocks; "CET (UTC+1)" does not.
    fixed = [zone for zone in options if zone in exact]
    shown = name.upper() if len(name) <= 4 else name
    return StatedZone(shown, tuple(fixed or options), bool(exact) or name in _EXACT)


def zone_in_notes(notes: str, column: str) -> StatedZone | None:
    """The zone that the lines above or below a table give for a column of times."""
    if zone := zone_named(said_of(notes, column)):
        return zone
    lines = [line.split(" | ") for line in notes.splitlines()]
    for fields, below in zip(lines, [*lines[1:], []], strict=False):
        for at, field in enumerate(fields):
            if spaced(field) in ("time zone", "timezone", "utc offset"):
                for value in fields[at + 1 : at + 2] + below[at : at + 1]:
                    if re.fullmatch(r"[-+]?(1[0-4]|0?\d)(\.\d+)?", value.strip()):
                        offset = show_offset(round(float(value) * HOUR_SECONDS))
                        return StatedZone(f"UTC{offset}", (offset,))
    statements = " ; ".join(_STATEMENT.findall(notes))
    zone = zone_named(
        re.sub(r"(?i)\b(eastern|central|mountain|pacific)\b(?![/ ]\w)", r"\1 time", statements)
    )
    if zone is None:
        # The zone of a moment, such as a download or a model's run, is not that of the table.
        sentences = re.split(r"\n|[.;] ", _MOMENT.sub("", notes))
        text = " ; ".join(
            one
            for one in sentences
            if not (names_bookkeeping(one) and re.search(r"\d{4}|\d ?h? ?[A-Z]{3}", one))
        )
        # Outside a statement, only capitals mark an abbreviation: "est" and "cet" are words too.
        zone = zone_named(re.sub(r"\b(?:[A-Za-z]?[a-z]{2}|[A-Z]{2}|IST)\b(?!/)", "", text))
        if zone and zone.options[:1] == ("UTC",) and names_local(text):
            return StatedZone("both UTC and local time", ())
    if zone is None and (unknown := _UNKNOWN.search(notes)) and not names_local(unknown[1]):
        return StatedZone(repr(unknown[1].strip()), ())
    return None if zone and zone.options[:1] == ("UTC",) and names_local(column) else zone
