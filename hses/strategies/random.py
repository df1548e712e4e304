"""Try random prices: the floor that any method should beat."""

import math
from collections.abc import Iterator
from itertools import islice
from typing import ClassVar

import numpy as np

from hses.declared import Count, Declared, Seed
from hses.evaluation.evaluator import Evaluator
from hses.game.tariffs import nearest_allowed, price_ticks, tariff_count
from hses.strategies.base import Ending

_BATCH = 1024


class RandomSearch(Declared):
    """Prices drawn uniformly from their ranges. With ticks, no tariff is drawn twice.

    Args:
        seed: The same seed gives the same result.
        samples: How many sets of prices to draw, if there are so many.

    Raises:
        InputError: A setting is wrong.

    Example:
        >>> result = hses.solve(hses.load_case("micro"), hses.RandomSearch(seed=1, samples=20))
        >>> result.status, result.evaluations
        ('best_found', 20)
    """

    name: ClassVar[str] = "random"

    seed: Seed = 0
    samples: Count = 600

    def search(self, evaluator: Evaluator) -> Ending:
        """See `Strategy`."""
        count = int(min(self.samples, tariff_count(evaluator.game)))
        evaluator.report(planned=count)
        draws = islice(self._draws(evaluator), count)
        while batch := list(islice(draws, _BATCH)):
            evaluator.scores(batch)
        return "budget" if count == self.samples else "convergence"

    def _draws(self, evaluator: Evaluator) -> Iterator[tuple[float, ...]]:
        game, (low, high) = evaluator.game, evaluator.price_ranges.T
        # Half a tick more at each end makes the end ticks as likely as the others.
        margin = price_ticks(game) / 2
        generator, finite = np.random.default_rng(self.seed), tariff_count(game) < math.inf
        seen = set()
        while True:
            for row in generator.uniform(low - margin, high + margin, (_BATCH, len(low))):
                if (prices := nearest_allowed(game, row)) not in seen:
                    if finite:
                        seen.add(prices)
                    yield prices
