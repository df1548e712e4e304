"""The follower: a station's leases, its fee (2) and its profit (1).

A station's leases form one vector: every window of the first product, then of the second.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from hses.arrays import Array, Index
from hses.game import Game, available_mw
from hses.model.day import yearly_units


def lease_windows(game: Game) -> list[int]:
    """How many lease windows a day has, for each product."""
    return [game.steps // game.steps_in(product.lease_hours) for product in game.products]


def window_products(game: Game) -> Index:
    """For each lease in the vector, the index of its product."""
    return np.repeat(np.arange(len(game.products)), lease_windows(game))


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


def fee_rates(game: Game, price: Array) -> Array:
    """The fee for one MWh in each window at a coefficient of 1: its mean absolute price."""
    size = np.abs(price)
    return np.concatenate([size.reshape(count, -1).mean(axis=1) for count in lease_windows(game)])


def lease_fee(rates: Array, leases: Any) -> Any:
    """Lease fee, (2) and (22): `sum over windows of coefficient x fee rate x leased MWh`.

    `rates` holds the products of the first two.
    """
    return sum(rate * lease for rate, lease in zip(rates.tolist(), leases, strict=True))


def station_profit(income: Any, fee: Any) -> Any:
    """Net profit, (1): `income - lease fee`."""
    return income - fee


def required_profit(game: Game, without_storage: Array) -> Array:
    """The net profit that `min_station_gain` asks for each station, less room for round-off."""
    if game.min_station_gain is None:
        return np.full(len(game.stations), -np.inf)
    round_off = 1e-9 * yearly_units(game).sum() * np.array([s.capacity_mw for s in game.stations])
    required: Array = without_storage + game.min_station_gain * abs(without_storage) - round_off
    return required
