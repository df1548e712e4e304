"""Draw a game from the bundled public data.

The same arguments must give the same game in every release. So all draws come from
`random.Random.random`, whose stream Python guarantees, the data are read as whole hundredths, and
every field that matters is spelled out here. To offer other games, add a function; do not edit
this one.
"""

import csv
import gzip
import itertools
import random
from collections.abc import Iterator, Sequence
from functools import cache
from pathlib import Path
from typing import Annotated, Any, Literal, TypeVar

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

import hses.cases
from hses import limits
from hses.declared import Arguments, Count, Seed
from hses.errors import InputError
from hses.game import Game, Market, Product, Scenario, Station

_T = TypeVar("_T")
_PLANTS = {"wind-1": 25, "wind-2": 15, "wind-3": 10, "pv-1": 25, "pv-2": 13, "pv-3": 12}
"""The columns of the output and of its forecasts, with their ratings in MW."""
_QUARTERS = 96
_LEAP_DAY = 59  # the output is of 2020, and the prices are of 2022
_NEAR_DAYS = 15  # a path takes the forecast error of a day at most so far away
_BATTERY: dict[str, Any] = {
    "charge_efficiency": 0.95,
    "discharge_efficiency": 0.95,
    "soc_min": 0.1,
    "soc_max": 0.9,
    "om_per_mw_year": 5_000,
    "lifetime_years": 15,
}


class _Size(Arguments):
    stations: Annotated[Count, Field(le=limits.MAX_STATIONS)]
    days: Annotated[Count, Field(le=365)]
    steps: Literal[4, 6, 8, 12, 16, 24, 32, 48, 96]
    prices: Annotated[Count, Field(le=100)]
    paths: Annotated[Count, Field(le=limits.MAX_PATHS)]
    seed: Seed


def generate(
    *,
    stations: int = 3,
    days: int = 2,
    steps: int = 24,
    prices: int = 2,
    paths: int = 1,
    seed: int = 0,
) -> Game:
    """A game of wind and solar stations on random days of the Texas year, settled as published.

    The same arguments give the same game in every release. Use `Game.replace` for other rules.

    Args:
        stations: How many. Each has one of six plants' output, and from the seventh on that of
            another day.
        days: The scenarios, which are different days of the year with equal weights.
        steps: In a day: 4, 6, 8, 12, 16, 24, 32, 48 or 96.
        prices: The first is that of a daily lease. The others are the periods of a short lease,
            or of several if a day has too few windows of two steps.
        paths: With more than one, each is the day's forecast plus the error of a nearby day.
        seed: Draws the days, plants, ratings, costs and penalties.

    Returns:
        The game.

    Raises:
        InputError: An argument is wrong, or the game would exceed a limit on size.

    Example:
        >>> from hses.instances import generate
        >>> generate(stations=2, days=1, steps=12, prices=3, seed=7).price_names
        ('daily', 'short@0-12', 'short@12-24')
    """
    size = _Size(stations=stations, days=days, steps=steps, prices=prices, paths=paths, seed=seed)  # type: ignore[arg-type]
    if (values := days * paths * steps * (stations + 1)) > limits.MAX_VALUES:
        raise InputError(
            f"the series would hold {values:,} values, of {limits.MAX_VALUES:,} allowed"
        )
    if prices > 1 + (limits.MAX_PRODUCTS - 1) * steps // 2:
        raise InputError(f"{prices} prices need more steps than {steps}")
    draws = random.Random(size.seed)
    dates = sorted(sorted(range(365), key=lambda _: draws.random())[:days])
    plants = sorted(_PLANTS, key=lambda _: draws.random())
    owners = [
        Station(name=f"{plant[:-2]}-{s + 1}", capacity_mw=_pick(draws, (10, 15, 20, 25)))
        for s, plant in zip(range(stations), itertools.cycle(plants))
    ]
    penalty, products = _pick(draws, (0.4, 0.6, 0.8)), list(_products(size, draws))
    scenarios = []
    for date in dates:
        output = {}
        for s, station in enumerate(owners):
            later, plant = divmod(s, len(plants))
            shares = _shares(plants[plant], (date + later) % 365, size, draws)
            output[station.name] = _means(shares * round(station.capacity_mw), steps, 10_000)
        price = _means(_year("texas-year/prices")["price"][date], steps, 100)
        scenarios.append(Scenario(name=f"day-{date + 1}", price=price, output=output))
    return Game(
        name=f"Generated with seed {seed}",
        currency="USD",
        scenarios=scenarios,
        stations=owners,
        products=products,
        # A bid of one step could be met exactly, and no penalty would call for storage.
        market=Market(
            bid_minutes=max(2 * 1440 / steps, 60),
            surplus_penalty=penalty,
            shortfall_penalty=penalty,
        ),
        settlement="published",
        discount_rate=0.05,
    )


def _pick(draws: random.Random, values: Sequence[_T]) -> _T:
    return values[int(draws.random() * len(values))]


def _products(size: _Size, draws: random.Random) -> Iterator[Product]:
    yield Product(
        name="daily",
        lease_hours=24,
        price_range=(0, 6),
        duration_hours=2,
        capex_per_mwh=_pick(draws, (60_000, 90_000, 120_000)),
        **_BATTERY,
    )
    # Energy cycles within a window, so a window of one step would be worth nothing.
    most = size.steps // 2
    window_counts = [count for count in range(min(most, 6), most + 1) if most % count == 0]
    for k, first in enumerate(range(1, size.prices, most)):
        count = min(size.prices - first, most)
        windows = next(windows for windows in window_counts if windows >= count)
        hours = [24 * (windows * i // count) / windows for i in range(count + 1)]
        periods = {f"{start:g}-{end:g}": (start, end) for start, end in itertools.pairwise(hours)}
        yield Product(
            name=f"short-{k + 1}" if k else "short",
            lease_hours=24 / windows,
            price_range=(0, 3),
            price_periods=periods if count > 1 else None,
            duration_hours=0.5 * (k + 1),
            capex_per_mwh=_pick(draws, (80_000, 120_000, 160_000)),
            **_BATTERY,
        )


def _shares(plant: str, date: int, size: _Size, draws: random.Random) -> NDArray[np.int64]:
    """A plant's output by path and quarter-hour, in ten-thousandths of its rating."""
    output = _year("panhandle-year/output")[plant]
    paths = output[[date]]
    if size.paths > 1:
        forecast, near = _year("texas-year/forecasts")[plant], range(-_NEAR_DAYS, _NEAR_DAYS + 1)
        others = [(date + _pick(draws, near)) % 365 for _ in range(size.paths)]
        paths = forecast[date] + output[others] - forecast[others]
    return (100 * paths // _PLANTS[plant]).clip(0, 10_000)


def _means(quarters: NDArray[np.int64], steps: int, per_unit: int) -> NDArray[np.float64]:
    """Each step's mean, rounded down to hundredths. In `quarters`, `per_unit` stands for 1."""
    sums = quarters.reshape(*quarters.shape[:-1], steps, -1).sum(axis=-1)
    return np.asarray(100 * sums // (per_unit * _QUARTERS // steps) / 100)


@cache
def _year(name: str) -> dict[str, NDArray[np.int64]]:
    """A bundled file's columns in hundredths, by day and quarter-hour of standard time."""
    path = Path(hses.cases.__file__).parent / f"{name}.csv.gz"
    with gzip.open(path, "rt", encoding="utf-8") as file:
        header, *rows = (row[1:] for row in csv.reader(file))
    days = 366 if len(rows) % 366 == 0 else 365
    values = np.rint(100 * np.array(rows, float)).astype(np.int64).T.reshape(len(header), days, -1)
    if days == 366:
        values = np.delete(values, _LEAP_DAY, axis=1)
    return dict(zip(header, values.repeat(_QUARTERS // values.shape[2], axis=2), strict=True))
