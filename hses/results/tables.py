"""An outcome's arrays as pandas tables. pandas loads only when a table is asked for."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from hses.arrays import Array
from hses.display import price_unit
from hses.game import Game, available_mw, by_product, load_mw
from hses.game.day import clock
from hses.game.tariffs import price_products, price_windows, window_prices
from hses.model.operator import unit_costs
from hses.model.settlements import settlement_of
from hses.model.station import fee_rates, lease_windows, window_products
from hses.results.schedule import Schedule

if TYPE_CHECKING:
    import pandas as pd


def frame(columns: Mapping[str, Any], index: Sequence[str] = ()) -> pd.DataFrame:
    import pandas as pd

    table = pd.DataFrame(dict(columns))
    return table.set_index(list(index)) if index else table


def _grid(
    game: Game, leading: Sequence[str], own: Mapping[str, Any], columns: Mapping[str, Any]
) -> pd.DataFrame:
    """One row for each entry of some of a schedule's axes, and of the table's `own`."""
    import pandas as pd

    labels = {
        "scenario": [scenario.name for scenario in game.scenarios],
        "station": [station.name for station in game.stations],
        "path": list(range(1, game.paths + 1)),
    }
    levels = {**{axis: labels[axis] for axis in leading}, **own}
    shape = [len(level) for level in levels.values()]
    # Codes in the game's own order count as sorted, so `.loc` slices fast and without warning.
    codes = np.indices(shape).reshape(len(shape), -1)
    index = pd.MultiIndex(list(levels.values()), codes.tolist(), names=list(levels))
    data = {name: np.broadcast_to(values, shape).flatten() for name, values in columns.items()}
    return pd.DataFrame(data, index=index)


def _before_paths(schedule: Schedule) -> list[str]:
    """The leading axes of a commitment."""
    return [axis for axis in schedule.axes if axis != "path"]


def _along(schedule: Schedule, array: Array, axes: Sequence[str]) -> Array:
    """An array that has only these leading axes, ready to broadcast along the schedule's."""
    return np.expand_dims(array, [i for i, axis in enumerate(schedule.axes) if axis not in axes])


def quoted_prices(game: Game, prices: Mapping[str, float]) -> dict[str, dict[str, float]]:
    """Each price as money. `Outcome.quoted_prices` defines the figures."""
    rates, owners, quotes = _fee_rates(game), window_prices(game), {}
    for k, (name, product) in enumerate(zip(game.price_names, price_products(game), strict=True)):
        fees = prices[name] * rates[:, owners == k]
        per_mwh_year = float(fees.sum(axis=1) @ game.days_per_year)
        quotes[name] = {
            "price": prices[name],
            "per_mwh": per_mwh_year / (365 * fees.shape[1]),
            "lowest_per_mwh": float(fees.min()),
            "highest_per_mwh": float(fees.max()),
            "per_kw_year": per_mwh_year * product.duration_hours / 1_000,
        }
    return quotes


def tariff(game: Game, schedule: Schedule, prices: Mapping[str, float]) -> pd.DataFrame:
    """`Outcome.tariff`, from the stations' schedule."""
    import pandas as pd

    owners, rows = window_prices(game), {}
    leased = np.c_[list(game.days_per_year)] * schedule.capacity.sum(axis=1)
    mean_mwh, quantity = leased.sum(axis=0) / 365, (leased * _fee_rates(game)).sum(axis=0)
    for product in game.products:
        count = round(24 / product.lease_hours)
        for name, windows in price_windows(product).items():
            paying = owners == game.price_names.index(name)
            rows[name] = {
                "product": product.name,
                "from": clock(windows[0], count),
                "to": clock(windows[-1] + 1, count),
                "price": prices[name],
                "price_unit": price_unit(game, product),
                "mean_leased_mwh": mean_mwh[paying].mean(),
                "lease_revenue": prices[name] * quantity[paying].sum(),
            }
    return pd.DataFrame.from_dict(rows, orient="index").rename_axis("name")


def yearly_fee_rates(game: Game) -> Array:
    """By product, the fee for one MWh in every window of a year, at a price of 1."""
    by_window = np.array(game.days_per_year) @ _fee_rates(game)
    return np.bincount(window_products(game), by_window).astype(float)


def cost_prices(game: Game) -> dict[str, float]:
    """By product, the one price at which a battery that is leased all year just covers its cost."""
    rates = yearly_fee_rates(game)
    return dict(by_product(game, unit_costs(game) / np.where(rates, rates, np.nan)))


def _fee_rates(game: Game) -> Array:
    """By scenario and window, the fee for one MWh at a price of 1."""
    return np.array([fee_rates(game, np.array(day.price)) for day in game.scenarios])


def leases(game: Game, schedule: Schedule, prices: Mapping[str, float]) -> pd.DataFrame:
    products = [game.products[k].name for k in window_products(game)]
    times = game.times
    starts = [time for count in lease_windows(game) for time in times[:: game.steps // count]]
    per_mwh = _fee_rates(game)[:, None] * [prices[game.price_names[k]] for k in window_prices(game)]
    columns = {
        "product": np.array(products, dtype=object),
        "time": np.array(starts, dtype=object),
        "leased_mwh": schedule.capacity,
        "fee_per_mwh": per_mwh,
        "fee": per_mwh * schedule.capacity,
    }
    table = _grid(game, _before_paths(schedule), {"window": range(len(products))}, columns)
    return table.droplevel("window").set_index(["product", "time"], append=True)


def bids(game: Game, schedule: Schedule) -> pd.DataFrame:
    starts = game.times[:: game.steps // schedule.bid.shape[-1]]
    return _grid(game, _before_paths(schedule), {"time": starts}, {"bid_mw": schedule.bid})


def dispatch(game: Game, schedule: Schedule) -> pd.DataFrame:
    price = np.array([scenario.price for scenario in game.scenarios])
    days, stations = range(len(game.scenarios)), range(len(game.stations))
    of_stations = "station" in schedule.axes
    available, load = (
        np.array([[mw(game, n, s) for s in stations] for n in days])
        .sum(axis=() if of_stations else 1)
        .reshape(schedule.output.shape)
        for mw in (available_mw, load_mw)
    )
    bid = np.repeat(schedule.bid, game.steps // schedule.bid.shape[-1], axis=-1)
    columns = {
        "price": _along(schedule, price, ["scenario"]),
        "available_mw": available,
        "output_mw": schedule.output + load,
        "load_mw": load,
        "delivered_mw": schedule.output + schedule.net_discharge,
        "bid_mw": _along(schedule, bid, _before_paths(schedule)),
    }
    owes = not of_stations and not settlement_of(game).pools_output
    if owes or not game.scenarios[0].load:
        del columns["load_mw"]
    if owes:
        del columns["available_mw"], columns["output_mw"]
        columns["owed_mw"] = 0.0 - schedule.output
    return _grid(game, schedule.axes, {"time": game.times}, columns)


def storage(game: Game, schedule: Schedule) -> pd.DataFrame:
    windows = np.array(
        lease_windows(game) if "station" in schedule.axes else [1] * len(game.products)
    )
    by_step = np.repeat(schedule.capacity, np.repeat(game.steps // windows, windows), axis=-1)
    per_product = by_step.reshape(*by_step.shape[:-1], len(game.products), game.steps)
    capacity = _along(schedule, per_product, _before_paths(schedule))
    columns = {
        "capacity_mwh": capacity,
        "charge_mw": schedule.charge,
        "discharge_mw": schedule.discharge,
        "stored_mwh": schedule.stored,
        "soc": schedule.stored / np.where(capacity > 0, capacity, np.nan),
    }
    axes = {"product": [product.name for product in game.products], "time": game.times}
    return _grid(game, schedule.axes, axes, columns)
