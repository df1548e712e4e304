import random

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


class TestBayesianSearch(StrategyConformance):
    def make_strategy(self):
        return hses.BayesianSearch(seed=1, trials=12)


class TestPaoReformulation(StrategyConformance):
    def make_strategy(self):
        return hses.PaoReformulation(bits=2)


class TestGridSearch(StrategyConformance):
    def make_strategy(self):
        return hses.GridSearch(points=4)


class TestRandomSearch(StrategyConformance):
    def make_strategy(self):
        return hses.RandomSearch(samples=10)


class TestTheExample(StrategyConformance):
    def make_strategy(self):
        return DifferentialEvolution(generations=1)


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
