"""Check what a figure was given, and read a study's table."""

from typing import Any

import numpy as np
import pandas as pd

from hses.display import price_units
from hses.errors import InputError
from hses.game import Game
from hses.report import words
from hses.report.figures import style

PRICE = "_price"


def check_table(table: Any, study: str, *, priced: bool) -> None:
    """`priced` tables are indexed by prices; the others, by an input."""
    fits = (
        isinstance(table, pd.DataFrame)
        and len(table) > 0
        and {"objective", "cash_profit", "lowest_gain", "feasible"} <= set(table.columns)
        and ("status" not in table.columns) == priced
        and (not priced or all(str(name).endswith(PRICE) for name in table.index.names))
    )
    if not fits:
        raise InputError(f"expected the table that hses.studies.{study} returns")


def price_label(table: pd.DataFrame, product: str, game: Game | None = None) -> str:
    """A product with its price's unit. A table that was read from a file has lost the units."""
    units = table.attrs.get("price_units") or ({} if game is None else price_units(game))
    unit = units.get(product)
    return words.lease(style.short(product)) + (f", {style.short(unit)}" if unit else "")


def products_in(table: pd.DataFrame) -> list[str]:
    suffix = "_built_mwh"
    return [name.removesuffix(suffix) for name in table.columns if name.endswith(suffix)]


def money_columns(table: pd.DataFrame) -> dict[str, str]:
    """The profits to draw, with their titles. An objective that counts the fees twice is one."""
    excess = (table["objective"] - table["cash_profit"]).astype(float)
    return words.profits(bool(np.nansum(excess) > 0.5 * np.nansum(table["lease_revenue"]) > 0))
