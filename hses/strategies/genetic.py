"""The paper's GA-MILP-MILP (section 4), on pymoo."""

from __future__ import annotations

from typing import Annotated, ClassVar

import numpy as np
from pydantic import Field

from hses.declared import Count, Declared, Seed
from hses.evaluation.evaluator import Evaluator
from hses.strategies.base import Ending
from hses.strategies.repeats import Tried


class GeneticSearch(Declared):
    """A genetic algorithm posts prices; the stations' and the operator's programs score them.

    With ticks it evaluates each tariff once, and ends when it finds no new ones.

    Args:
        seed: The same seed gives the same result.
        population: The sets of prices in each generation.
        generations: The most generations.
        patience: Stop once this many generations in a row bring no gain. By default, never.

    Raises:
        InputError: A setting is wrong.

    Example:
        >>> strategy = hses.GeneticSearch(seed=1, population=10, generations=3)
        >>> result = hses.solve(hses.load_case("micro"), strategy)
        >>> result.status, result.evaluations
        ('best_found', 30)
    """

    name: ClassVar[str] = "ga"

    seed: Seed = 0
    population: Annotated[Count, Field(ge=2, le=10_000)] = 20
    generations: Count = 30
    patience: Count | None = None
    """Stop once this many generations in a row bring no gain. The paper's rule is 1.

    By default all generations run: the objective has wide plateaus, and a GA often finds the
    next cliff after a long stall.
    """

    def search(self, evaluator: Evaluator) -> Ending:
        """See `Strategy`."""
        from pymoo.algorithms.soo.nonconvex.ga import GA
        from pymoo.config import Config
        from pymoo.core.problem import Problem
        from pymoo.core.termination import NoTermination

        Config.warnings["not_compiled"] = False  # pymoo would print it
        low, high = evaluator.price_ranges.T
        free = low < high
        if not free.any():
            evaluator.score(low)
            return "convergence"
        evaluator.report(planned=self.population * self.generations)
        problem = Problem(n_var=int(free.sum()), n_obj=1, xl=low[free], xu=high[free])
        algorithm = GA(pop_size=self.population)
        algorithm.setup(problem, termination=NoTermination(), seed=self.seed)
        tried, best, stalled = Tried(evaluator), -np.inf, 0
        for _ in range(self.generations):
            offspring = algorithm.ask()
            if offspring is None:  # mating made nothing new
                return "convergence"
            prices = np.tile(low, (len(offspring), 1))
            prices[:, free] = offspring.get("X")
            fitness = np.array(tried.fitness(prices))
            offspring.set("F", -fitness[:, None])
            algorithm.tell(infills=offspring)
            stalled = 0 if fitness.max() > best else stalled + 1
            best = max(best, fitness.max())
            if stalled == self.patience or tried.exhausted:
                return "convergence"
        return "budget"
