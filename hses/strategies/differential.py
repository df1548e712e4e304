"""Differential evolution, on pymoo."""

from typing import Annotated, Any, ClassVar

from pydantic import Field

from hses.declared import Count
from hses.strategies.population import PopulationSearch


class DifferentialEvolution(PopulationSearch):
    """Each set of prices competes with a new one: one member plus the difference of two others.

    This is DE/rand/1/bin, with a weight of 0.5 on the difference and a crossover rate of 0.9.

    Args:
        seed: The same seed gives the same result.
        population: The sets of prices in each generation, at least four.
        generations: The most generations.
        patience: Stop once this many generations in a row bring no gain. By default, never.

    Raises:
        InputError: A setting is wrong.

    Example:
        >>> strategy = hses.DifferentialEvolution(seed=1, population=10, generations=3)
        >>> hses.solve(hses.load_case("micro"), strategy).status
        'best_found'
    """

    name: ClassVar[str] = "de"

    population: Annotated[Count, Field(ge=4, le=10_000)] = 20

    def _algorithm(self) -> Any:
        from pymoo.algorithms.soo.nonconvex.de import DE

        # By default pymoo also mutates a tenth of the new members, which is no part of the method.
        return DE(pop_size=self.population, variant="DE/rand/1/bin", F=0.5, CR=0.9, prob_mut=0)
