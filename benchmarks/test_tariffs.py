"""Proofs on tariffs, in literal evaluations of six-stations."""

import statistics

import pytest
from pytest import approx

import hses
from benchmarks.conftest import peak_memory_mb, proof_seconds, timed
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
    )
    assert result.status == "optimal"
    return result, literals


@pytest.mark.parametrize(
    ("case", "tick"),
    [
        pytest.param("six-stations", 0.01, marks=pytest.mark.long),
        ("six-stations", 1e-4),
        ("micro", 1e-4),
    ],
)
def test_ticks_cost_little_time(benchmark, record, case, tick):
    game = hses.load_case(case)
    ratios = benchmark.pedantic(
        lambda: [proof_seconds(ticked(game, tick), 1) / proof_seconds(game, 1) for _ in range(5)],
        rounds=1,
    )
    record(ratio=statistics.median(ratios))
    assert statistics.median(ratios) <= 1.5


@pytest.mark.parametrize("case", [pytest.param("three-products", marks=pytest.mark.long), "backed"])
def test_a_reference_tariff(benchmark, record, literal_seconds, case):
    result, _ = proved(benchmark, record, literal_seconds, named_case(case))
    assert tuple(result.prices.values()) == BEST_TARIFFS[case][0]


@pytest.mark.long
def test_three_products_on_two_million_tariffs(benchmark, record, literal_seconds):
    code = (
        "from benchmarks.test_tariffs import ticked; "
        "assert hses.solve(ticked(hses.load_case('three-products'), 0.01)).status == 'optimal'"
    )
    seconds, megabytes = benchmark.pedantic(timed, (peak_memory_mb, code), rounds=1)
    record(seconds=seconds, literal_evaluations=seconds / literal_seconds, peak_mb=megabytes)
    assert seconds <= 10 * literal_seconds
    assert megabytes < 1000


@pytest.mark.long
def test_four_products(benchmark, record, literal_seconds):
    game = hses.load_case("three-products")
    fourth = game.products[2].replace(name="shift", lease_hours=8, price_range=(0, 1))
    game = ticked(game.replace(products=[*game.products, fourth]), 0.2)
    proved(benchmark, record, literal_seconds, game)


def test_delivery(benchmark, record, literal_seconds):
    result, literals = proved(benchmark, record, literal_seconds, hses.load_case("delivery"))
    assert result.objective == approx(BEST_TARIFFS["delivery"][1], rel=0.01)
    assert literals <= 3
