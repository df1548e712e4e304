"""Column generation over the stations' answers. It plays the game only through the `Evaluator`.

known   the answers and cuts that have been found, and the objective that they imply
master  the best prices if the stations had only those answers
"""

import math
from collections.abc import Iterator
from typing import ClassVar

import numpy as np

from hses.arrays import Array
from hses.declared import Count, Declared, Seed
from hses.evaluation.evaluator import Evaluator
from hses.game import Game
from hses.game.tariffs import nearest_allowed, price_products, price_ticks
from hses.strategies.base import Ending
from hses.strategies.columns.known import Known
from hses.strategies.columns.master import Master

_FIRST_TARIFFS = 0.5, 0.0, 1.0, 0.25  # shares of every range
_WIDE_ROUNDS = 3
_TRIES = 5  # in one box, while the master still expects a gain
_GAIN = 1e-4  # of the objective; a smaller one does not renew the patience
_DRAWS = 50


class ColumnGeneration(Declared):
    """Choose the best prices for the stations' known answers, and learn their answers to those.

    It needs few evaluations, also with many prices, but it proves no bound.

    Args:
        seed: The same seed gives the same result.
        patience: Stop after so many rounds without a gain. By default the search uses all of its
            time limit or budget. If it has neither, it waits for 50 rounds and one for each price.

    Raises:
        InputError: A setting is wrong.

    Example:
        >>> result = hses.solve(hses.load_case("micro"), hses.ColumnGeneration(), budget=20)
        >>> result.status, round(result.objective, -2)
        ('best_found', 102100.0)
    """

    name: ClassVar[str] = "cg"

    seed: Seed = 0
    patience: Count | None = None

    def search(self, evaluator: Evaluator) -> Ending:
        """See `Strategy`."""
        is_limited = min(evaluator.seconds_left, evaluator.evaluations_left) < math.inf
        patience = self.patience or (math.inf if is_limited else usual_patience(evaluator.game))
        known, random = Known(evaluator), np.random.default_rng(self.seed)
        low, high = evaluator.price_ranges.T
        for share in _FIRST_TARIFFS:
            known.learn(low + share * (high - low))
        stalled, reached = 0, known.best.fitness
        for box in _boxes(known, random) if (low < high).any() else ():
            if not _improve(known, box, random) and not _explore(known, box, random):
                break
            stalled += 1
            if known.best.fitness > reached + _GAIN * abs(reached):
                stalled, reached = 0, known.best.fitness
            if stalled >= patience:
                break
        return "convergence"


def usual_patience(game: Game) -> int:
    return 50 + len(game.price_names)


def _boxes(known: Known, random: np.random.Generator) -> Iterator[Array]:
    """For each round, the lowest and the highest value of each price.

    Far from the tariffs that were tried, the known answers promise too much. So after the first
    rounds, which free all prices, most lie around the best tariff. They free each price in turn
    over its whole range, sometimes with a second or with all of its product. In between, they let
    all prices move by 1% to 30% of their ranges.
    """
    game, ranges = known.evaluator.game, known.evaluator.price_ranges
    products, lowest, widths = price_products(game), ranges[:, 0], np.ptp(ranges, axis=1)
    ticks, free = price_ticks(game), np.flatnonzero(widths)

    def around(reach: Array) -> Array:
        return np.transpose([nearest_allowed(game, known.leader + way * reach) for way in (-1, 1)])

    yield from [ranges] * _WIDE_ROUNDS
    while True:
        yield ranges
        for k in random.permutation(free):
            kind, freed = random.random(), np.arange(len(widths)) == k
            if kind < 0.1:
                freed = np.array([product is products[k] for product in products])
            elif kind < 0.4:
                freed[random.choice(free)] = True
            # A lease that nobody takes at the best tariff shows its worth only at a lower price.
            cheap = lowest + random.uniform(0, 0.2) * (known.leader - lowest)
            known.learn(np.where(freed, cheap, known.leader))
            yield around(freed * widths)
            if random.random() < 0.35:
                yield around(np.maximum(0.01 * 30 ** random.random() * widths, ticks))


def _improve(known: Known, box: Array, random: np.random.Generator) -> bool:
    """Evaluate the master's proposals in a box. Returns whether it had a new one."""
    for tried in range(_TRIES):
        prices = Master(known.within(box), box, random).proposal()
        if prices is None or not known.learn(prices):
            return tried > 0
    return True


def _explore(known: Known, box: Array, random: np.random.Generator) -> bool:
    """Learn the answers to a random new tariff, from the box if it has one left.

    Low prices are likelier, since the stations have more answers there.
    """
    for within in [box] * _DRAWS + [known.evaluator.price_ranges] * 100 * _DRAWS:
        if known.learn(within[:, 0] + random.random(len(box)) ** 2 * np.ptp(within, axis=1)):
            return True
    return False
