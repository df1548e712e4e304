"""The loop that pymoo's population methods share: propose a generation, score it, learn."""

from abc import abstractmethod
from typing import Annotated, Any

import numpy as np
from pydantic import Field

from hses.declared import Count, Declared, Seed
from hses.evaluation.evaluator import Evaluator
from hses.game.tariffs import tariff_count
from hses.strategies.base import Ending


class PopulationSearch(Declared):
    """A method that improves many sets of prices together. A subclass names the algorithm."""

    seed: Seed = 0
    population: Annotated[Count, Field(ge=2, le=10_000)] = 20
    generations: Count = 30
    patience: Count | None = None
    """Stop once this many generations in a row bring no gain. The paper's rule is 1.

    By default all generations run: the objective has wide plateaus, and a search often finds
    the next cliff after a long stall.
    """

    @abstractmethod
    def _algorithm(self) -> Any:
        """A new pymoo algorithm. Import it in here, since pymoo is slow to load."""

    def model_post_init(self, context: Any, /) -> None:
        """Import the algorithm now, so that no time limit has to cover that.

        Args:
            context: Unused.
        """
        self._algorithm()

    def search(self, evaluator: Evaluator) -> Ending:
        """See `Strategy`."""
        from pymoo.config import Config
        from pymoo.core.problem import Problem
        from pymoo.core.termination import NoTermination

        Config.warnings["not_compiled"] = False  # pymoo would print it
        low, high = evaluator.price_ranges.T
        free = low < high  # pymoo divides by the width of a range, so it sees no fixed price
        if not free.any():
            evaluator.score(low)
            return "convergence"
        evaluator.report(planned=self.population * self.generations)
        problem = Problem(n_var=int(free.sum()), n_obj=1, xl=low[free], xu=high[free])
        algorithm = self._algorithm()
        algorithm.setup(problem, termination=NoTermination(), seed=self.seed)
        tariffs, best, stalled = tariff_count(evaluator.game), -np.inf, 0
        for generation in range(self.generations):
            if not algorithm.has_next():  # it has settled, so the rest goes to a new start
                algorithm = self._algorithm()
                algorithm.setup(problem, termination=NoTermination(), seed=[self.seed, generation])
            offspring = algorithm.ask()
            if offspring is None:  # mating made nothing new
                return "convergence"
            prices = np.tile(low, (len(offspring), 1))
            prices[:, free] = offspring.get("X")
            fitness = np.array([score.fitness for score in evaluator.scores(prices)])
            offspring.set("F", -fitness[:, None])  # pymoo minimises
            algorithm.tell(infills=offspring)
            stalled = 0 if fitness.max() > best else stalled + 1
            best = max(best, fitness.max())
            if stalled == self.patience or len(evaluator.steps) == tariffs:
                return "convergence"
        return "budget"
