"""The evolution strategy with covariance matrix adaptation, on pymoo."""

import math
from typing import Annotated, Any, ClassVar

from pydantic import Field

from hses.declared import Count
from hses.strategies.population import PopulationSearch

_FIRST_SPREAD = 0.25  # of each price's range


class CmaEs(PopulationSearch):
    """CMA-ES draws prices from a normal distribution, and fits its shape to the best draws.

    It starts from the best of an evenly spread first generation, with a standard deviation of a
    quarter of each range. Once it has settled, it starts again from a new first generation.

    Args:
        seed: The same seed gives the same result.
        population: The sets of prices in each generation, at least four.
        generations: The most generations, over all starts.
        patience: Stop once this many generations in a row bring no gain. By default, never.

    Raises:
        InputError: A setting is wrong.

    Example:
        >>> strategy = hses.CmaEs(seed=1, population=10, generations=3)
        >>> hses.solve(hses.load_case("micro"), strategy).evaluations
        30
    """

    name: ClassVar[str] = "cmaes"

    population: Annotated[Count, Field(ge=4, le=10_000)] = 20

    def _algorithm(self) -> Any:
        from pymoo.algorithms.soo.nonconvex.cmaes import SimpleCMAES

        class WithOwnGenerator(SimpleCMAES):  # type: ignore[misc]
            """Left alone, cma would seed and use NumPy's global generator, which is the host's."""

            def _setup(self, problem: Any, **settings: Any) -> None:
                super()._setup(problem, **settings)
                self.opts["seed"] = math.nan
                self.opts["randn"] = lambda *shape: self.random_state.standard_normal(shape)

        # cma's cap on the spread fails with one price, and its mirrored draws are not seeded.
        options = {"popsize": self.population, "maxstd": math.inf, "CMA_mirrors": 0, "verbose": -9}
        return WithOwnGenerator(_FIRST_SPREAD, options, n_sample_points=self.population)
