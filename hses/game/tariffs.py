"""The list of a game's prices, and the values that the operator may post for each.

A *tariff* gives a value to every price. Each lease window pays one of them.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence
from decimal import Decimal
from numbers import Real
from typing import TYPE_CHECKING

import numpy as np

from hses import limits
from hses.arrays import Array, Index
from hses.errors import InputError, require_known
from hses.game.day import clock

if TYPE_CHECKING:
    from hses.game.game import Game
    from hses.game.parts import Product

Prices = Mapping[str, float] | Sequence[float] | Array
"""A tariff, in the products' `price_unit`: by name, or in the order of `Game.price_names`."""


def price_windows(product: Product) -> dict[str, list[int]]:
    """By the name of each of a product's prices, the windows of a day that pay it."""
    periods, count = product.price_periods, round(24 / product.lease_hours)
    if periods is None:
        return {product.name: list(range(count))}
    if isinstance(periods, str):
        return {f"{product.name}@{clock(w, count)}": [w] for w in range(count)}
    return {f"{product.name}@{name}": _windows(hours, count) for name, hours in periods.items()}


def _windows(hours: tuple[float, float], count: int) -> list[int]:
    """Those from one hour to another, which may be on the next day."""
    first, end = (round(hour * count / 24) for hour in hours)
    return [w % count for w in range(first, end if first <= end else end + count)]


def check_periods(periods: Mapping[str, tuple[float, float]], lease_hours: float) -> None:
    """Raise `ValueError` unless the periods cover the day once, in whole lease windows."""
    count, owners = round(24 / lease_hours), dict[int, str]()
    for name, hours in periods.items():
        for hour in hours:
            if abs(math.remainder(hour, lease_hours)) > 1e-6 * 24:
                raise ValueError(
                    f"period {name!r} cuts a lease window at hour {hour:g}; with lease_hours = "
                    f"{lease_hours:g}, a period must begin and end at a multiple of that"
                )
        if not (windows := _windows(hours, count)):
            raise ValueError(f"period {name!r} is empty; write [0, 24] for the whole day")
        for w in windows:
            if (other := owners.setdefault(w, name)) != name:
                raise ValueError(f"periods {other!r} and {name!r} overlap at {clock(w, count)}")
    if gap := sorted(set(range(count)) - set(owners)):
        raise ValueError(f"the periods leave a gap: none covers {clock(gap[0], count)}")


def price_products(game: Game) -> list[Product]:
    """The product of each price, which gives it its range, tick and unit."""
    return [product for product in game.products for _ in price_windows(product)]


def price_ticks(game: Game) -> Array:
    """By price, its `price_tick`, or 0 if it has none."""
    return np.array([product.price_tick or 0.0 for product in price_products(game)])


def window_prices(game: Game) -> Index:
    """For each lease window, product after product, the place of its price in `price_names`."""
    names, places = game.price_names, list[int]()
    for product in game.products:
        paid = {w: name for name, windows in price_windows(product).items() for w in windows}
        places += (names.index(paid[window]) for window in range(len(paid)))
    return np.array(places, np.intp)


def tariff_count(game: Game) -> float:
    """How many tariffs may be posted: infinite if any price is continuous."""
    count = 1.0
    for product in price_products(game):
        (low, high), tick = product.price_range, product.price_tick
        if tick is not None:
            count *= len(tick_range((low, high), tick))
        elif low < high:
            return math.inf
    return count


def tick_range(price_range: tuple[float, float], tick: float) -> range:
    """The whole numbers of ticks that lie in a range of prices."""
    low, high = (end / tick for end in price_range)
    round_off = max(1e-9, 4 * math.ulp(high))
    return range(math.ceil(low - round_off), math.floor(high + round_off) + 1)


def in_ticks(count: int, tick: float) -> float:
    """So many ticks as a clean decimal: 3 x 0.1 is 0.3."""
    return float(count * Decimal(repr(tick)))


def allowed_ranges(game: Game) -> list[tuple[float, ...]]:
    """For each price, the lowest and the highest price that may be posted."""
    ends = zip(*(product.price_range for product in price_products(game)), strict=True)
    return list(zip(*(nearest_allowed(game, prices) for prices in ends), strict=True))


def nearest_allowed(game: Game, prices: Iterable[float]) -> tuple[float, ...]:
    """Each price moved into its range, and to the nearest tick if it has one."""
    allowed = []
    for product, price in zip(price_products(game), prices, strict=True):
        (low, high), tick = product.price_range, product.price_tick
        if tick is None:
            allowed.append(min(max(float(price), low), high))
        else:
            counts = tick_range(product.price_range, tick)
            allowed.append(in_ticks(min(max(round(price / tick), counts[0]), counts[-1]), tick))
    return tuple(allowed)


def given_prices(game: Game, prices: Prices) -> dict[str, float]:
    """Checked prices by name, of which some may be missing. They may lie outside `price_range`.

    A product's own name stands for all of its prices that are not named.
    """
    names, products = game.price_names, tuple(product.name for product in game.products)
    kind = "product" if names == products else "price"
    if hasattr(prices, "items"):
        given = dict(prices.items())
    elif hasattr(prices, "__len__") and len(prices) == len(names):
        given = dict(zip(names, prices, strict=True))
    else:
        raise InputError(f"prices: give one for each {kind} of {list(names)} (got {prices!r:.60})")
    for name in given:
        require_known(kind, name, dict.fromkeys([*names, *products]), "prices: ")
    found = {}
    for product in game.products:
        most = limits.most_price(product.price_unit)
        for name in dict.fromkeys([product.name, *price_windows(product)]):
            value = given.get(name, 0)
            if isinstance(value, bool) or not (
                isinstance(value, Real) and 0 <= float(value) <= most
            ):
                raise InputError(
                    f"prices: {_price_of(product, name)} must be a number from 0 to {most:,.0f} "
                    f"(got {value!r})"
                )
        for name in price_windows(product):
            if (value := given.get(name, given.get(product.name))) is not None:
                found[name] = float(value) + 0.0
    return found


def price_vector(game: Game, prices: Prices) -> tuple[float, ...]:
    """A whole tariff, checked as by `given_prices`, in the order of `Game.price_names`."""
    given = given_prices(game, prices)
    for product in game.products:
        for name in price_windows(product):
            if name not in given:
                raise InputError(f"prices: {_price_of(product, name)} is missing")
    return tuple(given.values())


def _price_of(product: Product, name: str) -> str:
    return f"the price {f'{name!r} ' * (name != product.name)}of product {product.name!r}"
