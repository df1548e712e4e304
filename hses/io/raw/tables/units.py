"""Units of power, energy and price."""

import re
import unicodedata
from dataclasses import dataclass
from typing import Literal

from hses.io.raw.tables.grid import Floats
from hses.io.raw.tables.names import fold, words


@dataclass(frozen=True)
class Unit:
    kind: Literal["power", "energy", "share", "price"]
    factor: float
    """To MW, MWh, a fraction of the rating, or money per MWh."""

    @property
    def converts(self) -> bool:
        return self.factor != 1 or self.kind == "energy"

    def scale(self, values: Floats) -> Floats:
        # Dividing by 1000 is exact to the last digit, and multiplying by 0.001 is not.
        return values / round(1 / self.factor) if self.factor < 1 else values * self.factor


CHOICES = '"MW", "kW", "W", "GW", "MWh", "kWh", "Wh", "GWh", "pu", "%", "per MWh" or "per kWh"'

_PREFIXES = {"": 1e-6, "k": 1e-3, "m": 1.0, "g": 1e3, "万k": 10.0}
_CHINESE = {"千瓦": "kw", "兆瓦": "mw", "时": "h"}
_CENTS = re.compile(r"(eur|euro|€|us)?(c|ct|cents?|p|pence|¢|öre|øre|ore|分)")
_CODES = "USD|EUR|GBP|CNY|RMB|JPY|AUD|CAD|NZD|CHF|NOK|SEK|DKK|PLN|CZK|HUF|RON|INR|BRL|KRW|MXN|ZAR"
_SIGNS = {"€": "EUR", "£": "GBP", "₹": "INR", "₩": "KRW", "円": "JPY", "zł": "PLN", "Kč": "CZK"}
CURRENCY = rf"(?:[A-Z]{{0,2}}[$€£¥₹₩₽]|元|円|zł|kr\.?|Kč|{_CODES})"
# A name such as price_eur_mwh has no room for the stroke.
_PER_ENERGY = re.compile(
    rf"(?:(?<![^\W_])|(?<=[a-z])(?=[A-Z]))(?i:({CURRENCY}|euro|(?:ct|cents?|öre|øre|ore)(?=.?k))"
    r"[\s_-]?(?=[km]wh))"
)


def currency_named(text: str) -> str | None:
    """The code of the one currency in a text. A sign that several share, such as $, names none."""
    codes = {word.upper().replace("EURO", "EUR") for word in words(text)} & set(_CODES.split("|"))
    codes |= {code for sign, code in _SIGNS.items() if sign in text}
    return codes.pop() if len(codes) == 1 else None


def parse_unit(text: str) -> Unit | None:
    name = fold(text).strip("()[]")
    for chinese, latin in _CHINESE.items():
        name = name.replace(chinese, latin)
    if name in ("pu", "p.u.", "p.u", "perunit", "per-unit", "per_unit"):
        return Unit("share", 1.0)
    if name in ("%", "percent"):
        return Unit("share", 0.01)
    if found := re.fullmatch(r"(万k|[kmg]?)w(h?)(?:ac|dc)?", name):
        return Unit("energy" if found[2] else "power", _PREFIXES[found[1]])
    if found := re.fullmatch(r"(\D{0,8}?)(?:/|per)([km])wh", name):
        cents = 100 if _CENTS.fullmatch(found[1]) else 1
        return Unit("price", (1000 if found[2] == "k" else 1) / cents)
    return None


def stated_unit(label: str) -> str | None:
    """The unit in a column name or title, as in `Power (kW)`, `energy_mwh` or `Price EUR/MWh`."""
    label = _PER_ENERGY.sub(r" \1/", unicodedata.normalize("NFKC", label))
    bracketed = re.findall(r"[(\[]([^()\[\]]+)[)\]]", label)
    spaced = re.sub(r"[\s_]*(/|(?<![a-z])per(?![a-z]))[\s_]*", "/", label, flags=re.IGNORECASE)
    # Alone among other words, W is more often "west" than watts.
    loose = [word for word in re.split(r"[\s_,;:()\[\]]+", spaced) if len(word) > 1]
    if not bracketed and label.strip() in ("W", "%"):
        return label.strip()
    return next((text.strip() for text in (*bracketed, *reversed(loose)) if parse_unit(text)), None)


def unit_of_values(notes: str) -> str | None:
    """The unit that a title or label gives for the values, not for the size of the plant."""
    about_size = (
        r"(?i)capacity|rated|rating|nominal|installed|peak|容量|装机|\d ?[kmg]?w|\| [\d.,]+$"
    )
    lines = (line for line in notes.splitlines() if not re.search(about_size, line))
    return next(filter(None, map(stated_unit, lines)), None)
