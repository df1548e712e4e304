"""The paper's GA-MILP-MILP (section 4), on pymoo."""

from typing import Any, ClassVar

from hses.strategies.population import PopulationSearch


class GeneticSearch(PopulationSearch):
    """A genetic algorithm posts prices; the stations' and the operator's programs score them.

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

    def _algorithm(self) -> Any:
        from pymoo.algorithms.soo.nonconvex.ga import GA
        from pymoo.operators.mutation.pm import PM

        # pymoo mutates one price of a child on average, and at most half of them. With 25 prices
        # that leaves the search stuck on a plateau, so here it is half of them in any game.
        return GA(pop_size=self.population, mutation=PM(eta=20, prob_var=0.5))
