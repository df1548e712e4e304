"""Money and prices as text, and the tables that a notebook shows for an object."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from html import escape
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import pandas as pd

    from hses.game import Game, Product

TYPICAL_DAYS_NOTE = "These figures come from"
"""How the note of a game begins whose days were chosen from a history."""
_MOST_ROWS = 30


def money(value: float, currency: str | None = None) -> str:
    """Whole units from 100 up, and cents below."""
    text = f"{value + 0.0:,.0f}" if abs(value) >= 100 else f"{round(value, 2) + 0.0:.2f}"
    return f"{text} {currency}" if currency else text


def upper_bound(value: float) -> str:
    """Money that is rounded up, so that it is still a bound."""
    return money(math.ceil(value))


def listed(items: Sequence[str]) -> str:
    """``a, b and c``."""
    return " and ".join(filter(None, (", ".join(items[:-1]), *items[-1:])))


def price_unit(game: Game, product: Product) -> str:
    """The words that follow a product's price, such as ``USD per kW-year``."""
    if product.price_unit == "market":
        return "\N{MULTIPLICATION SIGN} market price"
    size = "kW" if product.price_unit == "per_kw" else "kWh"
    term = "-day" if product.lease_hours == 24 else f" for {product.lease_hours:g} h"
    unit = f"per {size}{'-year' if product.lease_term == 'year' else term}"
    return f"{game.currency} {unit}" if game.currency else unit


def price_units(game: Game) -> dict[str, str]:
    """`price_unit` by the name of each price."""
    from hses.game.tariffs import price_windows  # hses.game imports this module

    return {name: price_unit(game, p) for p in game.products for name in price_windows(p)}


def typical_days(game: Game) -> str | None:
    """Words such as ``12 typical days``, if a game's days only stand for those of a history."""
    if not any(note.startswith(TYPICAL_DAYS_NOTE) for note in game.notes):
        return None
    return f"{len(game.scenarios):,} typical day{'s' * (len(game.scenarios) > 1)}"


def notebook_html(
    title: str, lines: Iterable[str], tables: Iterable[pd.DataFrame], notes: Iterable[str] = ()
) -> str:
    """A title, sentences, tables and notes. Names stay text, and long tables are cut."""
    parts = [f"<p><strong>{escape(title)}</strong></p>"]
    parts += (f"<p>{escape(line)}</p>" for line in lines)
    parts += (
        table.to_html(max_rows=_MOST_ROWS, na_rep="-", float_format=_number) for table in tables
    )
    parts += (f"<p><em>{escape(note)}</em></p>" for note in notes)
    # The classes keep MathJax from reading the text between two dollar signs as a formula.
    return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(parts)}</div>'


def _number(value: float) -> str:
    return money(value) if abs(value) >= 1_000 else f"{round(value, 9) + 0.0:.6g}"
