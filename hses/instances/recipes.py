"""The library's games: arguments of `generate`, and features that change its game.

A released recipe and its features never change, since papers cite the instance by its name.
"""

import csv
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import NamedTuple

from hses.extensions import ConnectionLimit, GridTariff
from hses.game import Game
from hses.instances.generator import generate


def _cash(game: Game) -> Game:
    """Without a gain that it must grant, an operator who counts cash seldom wants any lease."""
    return game.replace(settlement="cash", min_station_gain=0.03)


def _yearly(game: Game) -> Game:
    daily, *others = game.products
    yearly = daily.replace(
        name="yearly", lease_term="year", price_unit="per_kw", price_range=(0, 160)
    )
    return game.replace(products=[yearly, *others])


def _ticks(game: Game) -> Game:
    """The more prices, the coarser their ticks."""
    count = 20 if len(game.price_names) <= 2 else 10 if len(game.price_names) == 3 else 5
    products = [p.replace(price_tick=p.price_range[1] / count) for p in game.products]
    return game.replace(products=products)


def _binaries(game: Game) -> Game:
    """With a penalty above 1 on a surplus, wasting energy can pay, so binaries must forbid it."""
    return game.replace(market=game.market.replace(surplus_penalty=1.2))


def _load(game: Game) -> Game:
    """A made-up factory at the first station, with a shift from 8:00 to 18:00."""
    site = game.stations[0]
    percent = [70 if 8 <= 24 * step / game.steps < 18 else 30 for step in range(game.steps)]
    load = {site.name: [share * site.capacity_mw / 100 for share in percent]}
    return game.replace(scenarios=[day.replace(load=load) for day in game.scenarios])


def _tariff(game: Game) -> Game:
    tariff = GridTariff(stations=[game.stations[0].name], per_mwh=20, per_peak_mw=150)
    return game.replace(extensions=[*game.extensions, tariff])


def _limit(game: Game) -> Game:
    site = game.stations[-1]
    limit = ConnectionLimit(stations=[site.name], export_mw=site.capacity_mw / 2)
    return game.replace(extensions=[*game.extensions, limit])


_FEATURES: dict[str, Callable[[Game], Game]] = {
    "cash": _cash,
    "delivery": lambda game: game.replace(settlement="delivery"),
    "yearly": _yearly,
    "ticks": _ticks,
    "binaries": _binaries,
    "load": _load,
    "tariff": _tariff,
    "limit": _limit,
}


class Recipe(NamedTuple):
    name: str
    arguments: dict[str, int]
    features: tuple[str, ...]
    """Applied in this order."""

    def game(self) -> Game:
        game = generate(**self.arguments).replace(name=self.name)
        for feature in self.features:
            game = _FEATURES[feature](game)
        return game


def _read() -> Iterator[Recipe]:
    table = Path(__file__).with_name("recipes.csv").read_text(encoding="utf-8")
    for row in csv.DictReader(table.splitlines()):
        name, features = row.pop("name"), tuple(row.pop("features").split())
        yield Recipe(name, {key: int(value) for key, value in row.items()}, features)


RECIPES = {recipe.name: recipe for recipe in _read()}
