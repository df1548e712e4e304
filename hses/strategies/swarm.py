"""Particle swarm optimisation, on pymoo."""

from typing import Any, ClassVar

from hses.strategies.population import PopulationSearch


class ParticleSwarm(PopulationSearch):
    """Each particle is a set of prices, and is drawn to its own best point and to the swarm's.

    pymoo adapts the inertia and the two pulls to how far the swarm is spread. That needs three
    particles, so a swarm of two keeps their first values.

    Args:
        seed: The same seed gives the same result.
        population: The number of particles.
        generations: The most generations. Each moves every particle once.
        patience: Stop once this many generations in a row bring no gain. By default, never.

    Raises:
        InputError: A setting is wrong.

    Example:
        >>> strategy = hses.ParticleSwarm(seed=1, population=10, generations=3)
        >>> hses.solve(hses.load_case("micro"), strategy).evaluations
        30
    """

    name: ClassVar[str] = "pso"

    def _algorithm(self) -> Any:
        from pymoo.algorithms.soo.nonconvex.pso import PSO

        # By default pymoo moves the best particle by a mutation, which is no part of the method.
        return PSO(pop_size=self.population, pertube_best=False, adaptive=self.population > 2)
