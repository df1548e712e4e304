"""Numbers as people write them: decimal commas, thousands marks, currency signs, units."""

import math
import re
import unicodedata
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
import pandas as pd

from hses.io.raw.tables.grid import Cells, Floats, Integers
from hses.io.raw.tables.units import CURRENCY, parse_unit

_MISSING = re.compile(
    r"|[-\u2013\u2014.?*/]+|n/?[ae]|n\.[ae]\.?|nan|nat|null|none|nil|missing|no ?data|<na>|\\n"
    r"|#[\w/]+[!?]?",
    re.IGNORECASE,
)
_PLAIN = re.compile(r"-?\d+(\.\d+)?(e[-+]?\d+)?", re.ASCII)
_MONEY = rf"(?:{CURRENCY} {{0,2}}){{0,2}}"
_FORMATTED = re.compile(
    rf"(?P<before>[-+(]?) ?{_MONEY}(?P<inner>[-+(]?) ?{_MONEY}"
    r"(?P<digits>[.,]?\d(?:[\d.,' ]*\d)?[.,]?)(?P<exponent>[eE][-+]?\d+)?"
    rf" ?(?P<after>[-)]?) ?(?:{_MONEY}|(?P<unit>[^\d()]+?)) ?(?P<last>\)?)"
)
_EITHER = re.compile(r"[1-9]\d{0,2}([.,])\d{3}")
_FORMS = {
    ".": re.compile(r"(\d*|[1-9]\d{0,2}([,' ]\d{3})+|[1-9]\d?(,\d\d)+,\d{3})(\.\d*)?"),
    ",": re.compile(r"(\d*|[1-9]\d{0,2}([.' ]\d{3})+)(,\d*)?"),
}


class Written(NamedTuple):
    """What a cell means with a decimal point and with a decimal comma: NaN if nothing."""

    with_point: float
    with_comma: float
    unit: str | None = None


def distinct(cells: Cells) -> tuple[Integers, list[str]]:
    """Each different text once, trimmed, and for each cell the position of its text."""
    codes, texts = pd.factorize(cells)
    return codes, [text.strip() for text in texts]


def is_missing(text: str) -> bool:
    return _MISSING.fullmatch(text) is not None


def read_number(text: str) -> Written | None:
    if plain := _PLAIN.fullmatch(text):
        value = float(text)
        if not math.isfinite(value):
            return None
        if plain[1] is None:
            return Written(value, value)
        grouped = len(plain[1]) == 4 and _EITHER.fullmatch(text.lstrip("-"))
        return Written(value, float(text.replace(".", "")) if grouped else math.nan)
    text = unicodedata.normalize("NFKC", text).lstrip("'").replace("\u2019", "'")
    found = _FORMATTED.fullmatch(re.sub("[\u2212\u2013]", "-", text))
    if not found or (found["unit"] and not parse_unit(found["unit"])):
        return None
    signs = "".join(found[part] for part in ("before", "inner", "after", "last"))
    if signs not in ("", "+", "-", "()"):
        return None
    readings = []
    for mark, form in _FORMS.items():
        value = math.nan
        if form.fullmatch(found["digits"]):
            digits = re.sub(rf"[^\d{mark}]", "", found["digits"]).replace(",", ".")
            value = float(digits + (found["exponent"] or ""))
        readings.append(-value if signs in ("-", "()") else value)
    if not any(map(math.isfinite, readings)):
        return None
    return Written(readings[0], readings[1], found["unit"])


def shown_mark(texts: Iterable[str]) -> str | None:
    """The decimal mark, if some of these cells can only have one and none only the other."""
    numbers = [number for text in texts if (number := read_number(text.strip()))]
    point = any(math.isnan(number.with_comma) for number in numbers)
    comma = any(math.isnan(number.with_point) for number in numbers)
    return None if point == comma else "." if point else ","


def plain_numbers(cells: Cells) -> Floats:
    """Counters such as hours and years, which have no thousands marks. NaN for other text."""
    codes, texts = distinct(cells)
    numbers = (read_number(re.sub("^H[EB]? ?", "", text).replace(",", ".")) for text in texts)
    return np.array([number.with_point if number else np.nan for number in numbers])[codes]
