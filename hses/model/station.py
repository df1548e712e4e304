"""The follower: a station's leases, its fee (2) and its profit (1).

A station's leases form one vector: every window of the first product, then of the second.
"""

from typing import Any

import numpy as np

from hses.arrays import Array, Index, Mask
from hses.game import Game, available_mw
from hses.game.tariffs import window_prices
from hses.model.day import typical_price, yearly_units

_GAIN_ROUND_OFF = 1e-9  # both in model units, where a day at rated power is worth 24
_OWN_ROUND_OFF = 2e-6


def lease_windows(game: Game) -> list[int]:
    """How many lease windows a day has, for each product."""
    return [game.steps // game.steps_in(product.lease_hours) for product in game.products]


def window_products(game: Game) -> Index:
    """For each lease in the vector, the index of its product."""
    return np.repeat(np.arange(len(game.products)), lease_windows(game))


def yearly_products(game: Game) -> Mask:
    """By product, whether a station leases one size of it for the whole year."""
    return np.array([product.lease_term == "year" for product in game.products])


def largest_window(game: Game, by_window: Array) -> Array:
    """Along the last axis, the largest value among each product's windows."""
    return np.maximum.reduceat(by_window, np.cumsum([0, *lease_windows(game)[:-1]]), axis=-1)


def lease_limits(game: Game) -> Array:
    """The largest lease in MWh per MW of rating, by station and product."""
    return np.array(
        [[game.lease_limit_mwh(s, p) / s.capacity_mw for p in game.products] for s in game.stations]
    )


def available_output(game: Game, scenario: int, station: int) -> Array:
    """The right side of (18), per MW of rating, by path and step."""
    return available_mw(game, scenario, station) / game.stations[station].capacity_mw


def fee_rates(game: Game, price: Array, unit_price: float = 1.0) -> Array:
    """By window of one day, the fee for one MWh at a lease price of 1.

    `price` is that day's market price. Both it and the fees are in multiples of `unit_price`. A fee
    that is paid once a year is spread evenly over the windows of its 365 days.
    """
    rates = []
    for product, count in zip(game.products, lease_windows(game), strict=True):
        if product.price_unit == "market":
            rates.append(np.abs(price).reshape(count, -1).mean(axis=1))
        else:
            units = 1000 / (product.duration_hours if product.price_unit == "per_kw" else 1)
            windows = 365 * count if product.lease_term == "year" else 1
            rates.append(np.full(count, units / windows / unit_price))
    return np.concatenate(rates)


def price_scales(game: Game) -> Array:
    """By price, the value at which one MWh for one window costs the typical market price.

    That is 1 for a multiple of the market price. Ties and tolerances on a price are in this scale,
    so that they mean the same in every currency.
    """
    rates = fee_rates(game, np.ones(game.steps), typical_price(game))
    scales = np.empty(len(game.price_names))
    scales[window_prices(game)] = 1 / rates
    return scales


def lease_fee(rates: Array, leases: Any) -> Any:
    """Lease fee, (2) and (22): `sum over windows of lease price x fee rate x leased MWh`.

    `rates` holds the products of the first two.
    """
    return sum(rate * lease for rate, lease in zip(rates.tolist(), leases, strict=True))


def station_profit(income: Any, fee: Any) -> Any:
    """Net profit, (1): `income - lease fee`."""
    return income - fee


def gainful_profit(game: Game, without_storage: Array) -> Array:
    """The net profit that `min_station_gain` asks for each station, less room for round-off."""
    if game.min_station_gain is None:
        return np.full(len(game.stations), -np.inf)
    required: Array = without_storage + game.min_station_gain * abs(without_storage)
    return required - _GAIN_ROUND_OFF * _money_units(game)


def retaining_profit(game: Game, with_own_battery: Array) -> Array:
    """The net profit below which each station would rather build, less room for round-off."""
    return with_own_battery - _OWN_ROUND_OFF * _money_units(game)


def _money_units(game: Game) -> Array:
    units: Array = yearly_units(game).sum() * np.array([s.capacity_mw for s in game.stations])
    return units
