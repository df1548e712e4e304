"""The population methods are what the manual says, with few prices and with many."""

import warnings

import numpy as np
import pytest

import hses
from hses.search.named import named_strategy
from tests.games import battery, one_day

CLIFF = one_day([20, 60], [5, 5])  # earns 292,000 x price below a price of 1


def tried(game, strategy):
    return np.array([step.prices for step in hses.solve(game, strategy, workers=1).steps])


def test_pymoo_adds_no_mutation_to_differential_evolution_or_the_swarm():
    assert hses.DifferentialEvolution()._algorithm().mating.mutation.prob == 0
    assert not hses.ParticleSwarm()._algorithm().pertube_best


@pytest.mark.parametrize("name", ["ga", "de", "pso", "cmaes", "optuna", "grid", "random"])
def test_each_period_gets_its_own_price(name):
    halves = battery(lease_hours=12, price_periods="window", price_tick=0.5, price_range=(0.5, 1))
    game = one_day([20, 60, 10, 80], [5] * 4, products=[halves])
    prices = sorted(tried(game, named_strategy(name)).tolist())
    assert prices == [[0.5, 0.5], [0.5, 1], [1, 0.5], [1, 1]]


def test_a_swarm_of_two_works_without_a_warning(micro):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        assert len(tried(micro, hses.ParticleSwarm(population=2, generations=10))) > 10


def test_cma_es_climbs_to_the_cliff_and_leaves_the_global_generator_alone():
    before = np.random.get_state()[1].copy(), np.random.get_state()[2]  # noqa: NPY002
    result = hses.solve(CLIFF, hses.CmaEs(population=6, generations=25), workers=1)
    assert 0.99 < result.prices["store"] < 1
    np.testing.assert_equal(np.random.get_state()[1:3], before)  # noqa: NPY002


def test_cma_es_starts_again_once_it_has_settled():
    nobody_leases = CLIFF.replace(products=[battery(price_range=(1.5, 2))])
    prices = tried(nobody_leases, hses.CmaEs(population=4, generations=12))[:, 0].reshape(12, 4)
    # A first generation has one price in each quarter of the range.
    spread = (np.sort((prices - 1.5) // 0.125, axis=1) == range(4)).all(axis=1)
    assert spread.sum() >= 4


def test_a_sensitivity_has_a_column_and_a_line_for_each_price():
    halves = battery(lease_hours=12, price_periods="window", price_tick=0.5)
    game = one_day([20, 60, 10, 80], [5] * 4, products=[halves])
    grid = hses.GridSearch(points=3)
    table = hses.studies.sensitivity(game, "discount_rate", [0.05], strategy=grid)
    assert table[["store@00:00_price", "store@12:00_price"]].notna().all(axis=None)
    _, prices, built = hses.figures.sensitivity(table).axes
    assert (len(prices.lines), len(built.lines)) == (2, 1)


def test_the_ga_keeps_the_answer_that_it_gave_on_two_prices_in_version_0_3(micro):
    assert tried(micro, hses.GeneticSearch(seed=3, generations=3))[-1] == pytest.approx(
        [1.04059439, 0.79113451]
    )
