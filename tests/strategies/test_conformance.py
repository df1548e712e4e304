import random
import warnings

import pytest

import hses
from examples.own_strategy import DifferentialEvolution
from hses.testing import StrategyConformance


class TestExact(StrategyConformance):
    def make_strategy(self):
        return hses.Exact()


class TestGeneticSearch(StrategyConformance):
    def make_strategy(self):
        return hses.GeneticSearch(seed=1, population=6, generations=4)


class TestDifferentialEvolution(StrategyConformance):
    def make_strategy(self):
        return hses.DifferentialEvolution(seed=1, population=4, generations=3)


class TestParticleSwarm(StrategyConformance):
    def make_strategy(self):
        return hses.ParticleSwarm(seed=1, population=4, generations=3)


class TestCmaEs(StrategyConformance):
    def make_strategy(self):
        return hses.CmaEs(seed=0, population=4, generations=4)


class TestBayesianSearch(StrategyConformance):
    def make_strategy(self):
        return hses.BayesianSearch(seed=1, trials=12)


@pytest.mark.slow
class TestPaoReformulation(StrategyConformance):
    def make_strategy(self):
        return hses.PaoReformulation(bits=2, refinements=0)


class TestGridSearch(StrategyConformance):
    def make_strategy(self):
        return hses.GridSearch(points=4)


class TestRandomSearch(StrategyConformance):
    def make_strategy(self):
        return hses.RandomSearch(samples=10)


class TestTheExample(StrategyConformance):
    def make_strategy(self):
        return DifferentialEvolution(generations=1)


SAMPLING = {
    "ga": hses.GeneticSearch(generations=10**6),
    "de": hses.DifferentialEvolution(generations=10**6),
    "pso": hses.ParticleSwarm(generations=10**6),
    "cmaes": hses.CmaEs(generations=10**6),
    "optuna": hses.BayesianSearch(trials=10**6),
    "random": hses.RandomSearch(samples=10**6),
    "grid": hses.GridSearch(),
}


@pytest.mark.parametrize("strategy", SAMPLING.values(), ids=SAMPLING)
@pytest.mark.parametrize(("tick", "tariffs"), [(0.35, 4 * 2), (1 / 3, 4 * 2), (0.8, 1)])
def test_few_tariffs_are_each_tried_once(micro, strategy, tick, tariffs):
    game = micro.replace(products=[p.replace(price_tick=tick) for p in micro.products])
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        result = hses.solve(game, strategy, workers=1)
    assert len({step.prices for step in result.steps}) == result.evaluations == tariffs


def test_a_ga_that_finds_no_new_tariff_ends(micro):
    game = micro.replace(products=[p.replace(price_tick=0.05) for p in micro.products])
    result = hses.solve(game, SAMPLING["ga"], workers=1)
    assert result.stopped_by == "convergence"
    assert len({step.prices for step in result.steps}) == result.evaluations < 29 * 15


class Sloppy:
    """Unseeded, noisy, and sure that its one guess is the best."""

    def search(self, evaluator):
        print("guessing")
        score = evaluator.score([low + random.random() * 1e-3 for low, _ in evaluator.price_ranges])
        evaluator.report(bound=score.objective + 1)


@pytest.mark.parametrize(
    "test",
    [
        "test_a_bound_holds_for_the_whole_range",
        "test_it_repeats_itself_with_any_number_of_workers",
        "test_it_stays_silent_and_unchanged",
    ],
)
def test_the_suite_fails_a_sloppy_strategy(test):
    suite = type("Suite", (StrategyConformance,), {"make_strategy": lambda self: Sloppy()})()
    with pytest.raises(AssertionError, match="a strategy must"):
        getattr(suite, test)()
