"""Find a good price before a long proof. Nothing here bears on the bound."""

import itertools
from collections.abc import Callable, Sequence

import numpy as np

from hses.arrays import Array
from hses.evaluation.evaluator import Evaluator
from hses.game import Game
from hses.game.tariffs import nearest_allowed, price_products
from hses.model.day import mean_price
from hses.results.score import Score

_SAMPLED_DAYS = 16
_FIRST_GRID = 36


def easier_games(evaluator: Evaluator) -> list[Game]:
    """Games with much the same best prices, the quickest first: a sample of the days if there
    are many, and the game without its binaries if it has any."""
    game, binaries = evaluator.game, evaluator.followers.has_binaries.any()
    relaxed = game.replace(cycling_within_step=True)
    games = [_sample(relaxed)] if len(game.scenarios) >= 3 * _SAMPLED_DAYS else []
    return [*games, relaxed] if binaries and relaxed != game else games


def _sample(game: Game) -> Game:
    """Rank the days by their mean price, and keep the most typical of each group."""
    prices = np.array([mean_price(game, n) for n in range(len(game.scenarios))])
    weights, days = np.array(game.days_per_year), []
    for group in np.array_split(np.argsort(prices, kind="stable"), _SAMPLED_DAYS):
        mean = np.average(prices[group], weights=weights[group])
        typical = game.scenarios[group[abs(prices[group] - mean).argmin()]]
        days.append(typical.replace(weight=weights[group].sum()))
    return game.replace(scenarios=days)


def climb(
    evaluator: Evaluator,
    start: Array | None,
    score: Callable[[Sequence[Sequence[float]]], list[Score]],
) -> None:
    """A pattern search on a tariff, from `start` or else from the best of a coarse grid."""
    game, (low, high) = evaluator.game, evaluator.price_ranges.T
    ticks = np.array([product.price_tick or np.inf for product in price_products(game)])
    tried: dict[tuple[float, ...], float] = {}

    def best_of(points: Sequence[Array]) -> Array:
        allowed = dict.fromkeys(nearest_allowed(game, point) for point in points)
        new = [point for point in allowed if point not in tried]
        tried.update(dict.fromkeys(new, -np.inf))  # `score` may leave out those that cannot win
        tried.update((tuple(found.prices.values()), found.fitness) for found in score(new))
        return np.array(max(tried, key=tried.__getitem__))

    count = max(int(_FIRST_GRID ** (1 / len(low))), 1)
    step = (high - low) / (2 * count if start is None else 16)
    if start is None:
        shares = itertools.product((np.arange(count) + 0.5) / count, repeat=len(low))
        start = best_of([low + (high - low) * share for share in shares])
    here = best_of([start])
    while True:
        moves = np.diag(np.maximum(step, np.minimum(ticks, high - low)))
        there = best_of([*(here + moves), *(here - moves)])
        if (there == here).all():
            if (step <= ticks).all():
                return
            step = step / 2
        here = there
