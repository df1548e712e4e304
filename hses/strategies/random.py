"""Try random prices: the floor that any method should beat."""

from __future__ import annotations

from typing import ClassVar

import numpy as np

from hses.declared import Count, Declared, Seed
from hses.evaluation.evaluator import Evaluator
from hses.strategies.base import Ending


class RandomSearch(Declared):
    """Prices drawn uniformly from their ranges."""

    name: ClassVar[str] = "random"

    seed: Seed = 0
    samples: Count = 600

    def search(self, evaluator: Evaluator) -> Ending:
        low, high = evaluator.price_ranges.T
        generator = np.random.default_rng(self.seed)
        evaluator.report(planned=self.samples)
        for first in range(0, self.samples, 1024):
            count = min(1024, self.samples - first)
            evaluator.scores(generator.uniform(low, high, (count, len(low))))
        return "budget"
