"""The follower: one station on one day, equations (1)-(18).

A station's leases form one vector: every window of the first product, then of the second.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hses.arrays import Array
from hses.game import Game
from hses.model.day import Day, yearly_units
from hses.model.market import add_trading_day


def lease_windows(game: Game) -> list[int]:
    """How many lease windows a day has, for each product."""
    return [game.steps // game.steps_in(product.lease_hours) for product in game.products]


def window_products(game: Game) -> NDArray[np.intp]:
    """For each lease in the vector, the index of its product."""
    return np.repeat(np.arange(len(game.products)), lease_windows(game))


def lease_limits(game: Game) -> Array:
    """The largest lease in MWh per MW of rating, by station and product."""
    return np.array(
        [[game.lease_limit_mwh(s, p) / s.capacity_mw for p in game.products] for s in game.stations]
    )


def available_output(game: Game, scenario: int, station: int) -> Array:
    """The right side of (18), per MW of rating."""
    plant = game.stations[station]
    return np.array(game.scenarios[scenario].output[plant.name], np.float64) / plant.capacity_mw


def add_station_day(
    block: Any, game: Game, day: Day, output: tuple[Array, Array], limits: Sequence[float]
) -> None:
    """(6)-(18): a station's choices. `block.leases` is the vector of its leases."""
    add_trading_day(block, game, day, output, lease_windows(game), limits)
    block.leases = [lease for b in block.battery.values() for lease in b.capacity.values()]


def fee_rates(game: Game, day: Day) -> Array:
    """(2): the fee for one MWh in each window at a coefficient of 1, the mean absolute price."""
    size = np.abs(day.price)
    return np.concatenate([size.reshape(count, -1).mean(axis=1) for count in lease_windows(game)])


def lease_fee(coefficients: Any, rates: Array, leases: Any) -> Any:
    """(2): over all windows, coefficient x rate x leased MWh."""
    return sum(
        coefficient * rate * lease
        for coefficient, rate, lease in zip(coefficients, rates.tolist(), leases, strict=True)
    )


def station_profit(income: Any, fee: Any) -> Any:
    """(1): market income less the lease fee."""
    return income - fee


def required_profit(game: Game, without_storage: Array) -> Array:
    """The net profit that `min_station_gain` asks for each station, less room for round-off."""
    if game.min_station_gain is None:
        return np.full(len(game.stations), -np.inf)
    round_off = 1e-9 * yearly_units(game).sum() * np.array([s.capacity_mw for s in game.stations])
    required: Array = without_storage + game.min_station_gain * abs(without_storage) - round_off
    return required
