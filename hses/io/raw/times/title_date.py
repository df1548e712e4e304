"""The date of a report on one day, which stands only above its table."""

from __future__ import annotations

import re

from hses.io.raw.tables.table import Table
from hses.io.raw.times.spelling import read_stamp
from hses.io.raw.times.vocabulary import names_bookkeeping

_DATE = re.compile(
    r"(?<!\d)(?=(\d{1,4}[-./年]\d\d?[-./月]\d{1,4}|\d\d?\.?[ -](?:de )?[^\W\d]{3,10}\.?[ -](?:de )?"
    r"\d{4}|\b[^\W\d]{3,10}\.? \d\d?(?:,| \| +)? ?\d{4}|20\d{6})(?!\d)([-, T|]{1,5}\d\d?:\d\d)?)"
)


def title_dates(table: Table) -> list[str]:
    """The different dates in the title, but for those that tell when the report was made."""
    dates: dict[object, str] = {}
    timed: dict[object, str] = {}
    for line in table.title.splitlines():
        end = 0
        for found in _DATE.finditer(line[:2000]):
            if found.start() >= end and (stamp := read_stamp(found[1])) and stamp.days:
                if not names_bookkeeping(line[end : found.start()]):
                    has_clock = found[2] and not found[2].endswith("00:00")
                    (timed if has_clock else dates).setdefault(stamp.days, found[1])
                end = found.end(1)
    return list((dates or timed).values())
