"""Proofs on tariffs, in literal evaluations of six-stations."""

import statistics

import pytest
from pytest import approx

import hses
from hses.studies.benchmarking.trial import peak_memory_mb
from tests.games import named_case
from tests.reference import BEST_TARIFFS


def ticked(game, tick):
    return game.replace(products=[product.replace(price_tick=tick) for product in game.products])


def proved(benchmark, record, literal_seconds, game):
    result = benchmark.pedantic(hses.solve, (game,), rounds=1)
    literals = result.seconds / literal_seconds
    record(
        seconds=result.seconds,
        literal_evaluations=literals,
        inner_solves=result.inner_solves,
        peak_mb=peak_memory_mb(),
    )
    assert result.status == "optimal"
    return result, literals


def test_ticks_cost_no_time(benchmark, record):
    game = hses.load_case("six-stations")
    pairs = benchmark.pedantic(
        lambda: [(hses.solve(ticked(game, 0.01)), hses.solve(game)) for _ in range(5)], rounds=1
    )
    ratio = statistics.median(tariff.seconds / free.seconds for tariff, free in pairs)
    record(ratio=ratio)
    assert ratio <= 1


@pytest.mark.parametrize("case", ["three-products", "backed"])
def test_a_reference_tariff(benchmark, record, literal_seconds, case):
    result, _ = proved(benchmark, record, literal_seconds, named_case(case))
    assert tuple(result.prices.values()) == BEST_TARIFFS[case][0]


def test_three_products_on_two_million_tariffs(benchmark, record, literal_seconds):
    game = ticked(hses.load_case("three-products"), 0.01)
    assert proved(benchmark, record, literal_seconds, game)[1] <= 10
    assert peak_memory_mb() < 1000


def test_four_products(benchmark, record, literal_seconds):
    game = hses.load_case("three-products")
    fourth = game.products[2].replace(name="shift", lease_hours=8, price_range=(0, 1))
    game = ticked(game.replace(products=[*game.products, fourth]), 0.2)
    proved(benchmark, record, literal_seconds, game)


def test_delivery(benchmark, record, literal_seconds):
    result, literals = proved(benchmark, record, literal_seconds, hses.load_case("delivery"))
    assert result.objective == approx(BEST_TARIFFS["delivery"][1], rel=0.01)
    assert literals <= 3
