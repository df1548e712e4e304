"""Smaller copies of a game, for a solver that cannot reach the game itself."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from scipy.cluster.hierarchy import fcluster, linkage

from hses.arrays import Array
from hses.game import Game, Scenario
from hses.model.station import available_output, lease_limits

_SIZES = (
    (4, 1, 1, 2),
    (6, 2, 1, 2),
    (8, 2, 1, 2),
    (12, 2, 1, 2),
    (12, 2, 2, 2),
    (24, 2, 2, 3),
    (24, 4, 3, 4),
    (48, 4, 3, 4),
)
"""The most steps, output profiles, scenarios and paths of each copy."""


def ladder(game: Game) -> Iterator[Game]:
    """Ever finer copies, and last the game itself.

    The copies have no extensions, whose data may be by step, station or day.
    """
    last = plain = game.replace(extensions=[])
    for size in _SIZES:
        copy = coarsen(plain, *size)
        if copy == plain:
            break
        if copy != last:
            yield copy
        last = copy
    yield game


def coarsen(game: Game, steps: int, profiles: int, scenarios: int, paths: int) -> Game:
    """A copy with the same stations, products and price ranges, and at most this much detail."""
    if game.paths > paths:
        game = _fewer_paths(game, paths)
    if game.steps > steps:
        game = _fewer_steps(game, steps)
    if len(game.scenarios) > scenarios:
        game = _fewer_scenarios(game, scenarios)
    if len(game.stations) > profiles:
        game = _fewer_profiles(game, profiles)
    return game


def _fewer_paths(game: Game, count: int) -> Game:
    """Keep the first paths. Means of paths would lose the forecast error that leases are for."""
    days = zip(game.scenarios, _outputs(game)[:, :, :count], strict=True)
    return game.replace(scenarios=[_scenario(game, s, np.array(s.price), own) for s, own in days])


def _fewer_steps(game: Game, steps: int) -> Game:
    def averaged(values: tuple[float, ...]) -> Array:
        fine = np.repeat(values, steps, axis=-1)
        means: Array = fine.reshape(*fine.shape[:-1], steps, -1).mean(axis=-1)
        return means

    def span(hours: float) -> float:
        # Storage is of no use inside a single step, so a longer span keeps at least two.
        least = min(game.steps_in(hours), 2)
        spans = [24 * count / steps for count in range(least, steps + 1) if steps % count == 0]
        return min(spans, key=lambda option: abs(option - hours))

    return game.replace(
        scenarios=[
            s.replace(
                price=averaged(s.price),
                output={name: averaged(values) for name, values in s.output.items()},
            )
            for s in game.scenarios
        ],
        products=[p.replace(lease_hours=span(p.lease_hours)) for p in game.products],
        market=game.market.replace(bid_minutes=60 * span(game.market.bid_minutes / 60)),
    )


def _fewer_scenarios(game: Game, count: int) -> Game:
    prices = np.array([s.price for s in game.scenarios])
    outputs, weights = _outputs(game), np.array([s.weight for s in game.scenarios])
    shapes = np.hstack([prices / (abs(prices).mean() or 1), outputs.mean(axis=(1, 2))])
    merged = [
        _scenario(
            game,
            game.scenarios[group[0]].replace(weight=weights[group].sum() / weights.sum()),
            np.average(prices[group], axis=0, weights=weights[group]),
            np.average(outputs[group], axis=0, weights=weights[group]),
        )
        for group in _groups(shapes, count)
    ]
    return game.replace(scenarios=merged)


def _fewer_profiles(game: Game, count: int) -> Game:
    """Like stations share their mean output per MW, which makes them one follower.

    They keep their own ratings, so the largest single lease of (28) keeps its size.
    """
    outputs, limits = _outputs(game), lease_limits(game)
    shapes = np.hstack([*outputs.reshape(*outputs.shape[:2], -1), limits])
    if len(np.unique(shapes.round(12), axis=0)) <= count:
        return game
    ratings = np.array([station.capacity_mw for station in game.stations])
    for group in _groups(shapes, count):
        mean = np.average(outputs[:, group], axis=1, weights=ratings[group])
        outputs[:, group] = mean.round(9)[:, None]
    return game.replace(
        scenarios=[
            _scenario(game, s, np.array(s.price), output)
            for s, output in zip(game.scenarios, outputs, strict=True)
        ],
        products=[
            p.replace(max_lease_mwh_per_mw=limit)
            for p, limit in zip(game.products, limits.min(axis=0), strict=True)
        ],
    )


def _outputs(game: Game) -> Array:
    """Per MW of rating, by scenario, station, path and step."""
    stations = range(len(game.stations))
    return np.array(
        [[available_output(game, n, s) for s in stations] for n in range(len(game.scenarios))]
    )


def _scenario(game: Game, scenario: Scenario, price: Array, per_mw: Array) -> Scenario:
    output = {s.name: s.capacity_mw * row for s, row in zip(game.stations, per_mw, strict=True)}
    return scenario.replace(price=price, output=output)


def _groups(rows: Array, count: int) -> list[list[int]]:
    labels = fcluster(linkage(rows, "ward"), count, "maxclust")
    return [np.flatnonzero(labels == label).tolist() for label in np.unique(labels)]
