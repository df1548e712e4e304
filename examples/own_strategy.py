"""Add a method in one short file: SciPy's differential evolution."""

from dataclasses import dataclass

from scipy.optimize import differential_evolution

import hses


@dataclass(frozen=True, kw_only=True)
class DifferentialEvolution:
    seed: int = 0
    generations: int = 20

    def search(self, evaluator: hses.Evaluator) -> None:
        differential_evolution(
            lambda prices: -evaluator.score(prices).fitness,
            evaluator.price_ranges,
            maxiter=self.generations,
            rng=self.seed,
            polish=False,
        )


if __name__ == "__main__":
    print(hses.solve(hses.load_case("tiny"), DifferentialEvolution(seed=1), budget=400))
