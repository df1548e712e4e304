"""The evaluator and the proof, against the paper's literal route."""

import json
import statistics
import subprocess
import sys

import pytest
from pytest import approx

import hses
from benchmarks.conftest import peak_memory_mb, timed


def test_an_evaluation_inside_the_ga(benchmark, record, literal_seconds):
    """Whole solves, so compiling, pymoo and the final check are charged to the evaluations."""
    game, results = hses.load_case("six-stations"), []
    benchmark.pedantic(
        lambda: results.append(hses.solve(game, hses.GeneticSearch(seed=len(results)))), rounds=3
    )
    each = statistics.median(result.seconds / result.evaluations for result in results)
    alone = hses.solve(game, hses.GeneticSearch(), workers=1)
    record(
        literal_s=literal_seconds,
        evaluation_ms=1000 * each,
        speedup=literal_seconds / each,
        share_in_solver=alone.solver_seconds / alone.seconds,
    )
    assert literal_seconds / each >= 300


def test_the_proof_as_a_whole_command(benchmark, record, literal_seconds):
    command = [sys.executable, "-m", "hses", "solve", "six-stations", "--json"]
    done = benchmark.pedantic(subprocess.check_output, (command,), rounds=3)
    seconds, result = benchmark.stats["median"], json.loads(done)
    alone = hses.solve(hses.load_case("six-stations"), workers=1)
    record(
        seconds=seconds,
        literal_evaluations=seconds / literal_seconds,
        inner_solves=result["inner_solves"],
        share_in_solver=alone.solver_seconds / alone.seconds,
    )
    assert result["status"] == "optimal"
    assert result["objective"] <= 1_474_911.17 <= result["bound"]
    assert seconds <= 4 * literal_seconds


def test_memory_of_a_whole_solve(benchmark, record):
    code = "hses.solve(hses.load_case('six-stations'), hses.{}())"
    ga = benchmark.pedantic(peak_memory_mb, (code.format("GeneticSearch"),), rounds=1)
    exact = peak_memory_mb(code.format("Exact"))
    record(ga_mb=ga, exact_mb=exact)
    assert ga < 500
    assert exact < 1000


@pytest.mark.long
def test_an_evaluation_at_negative_prices(benchmark, record):
    """The same prices by both routes: warm as in a search, and from nothing with all checks."""
    game = hses.load_case("negative-prices")
    points = [(0.8, 0.2), (1.6, 0.7), (0.4, 0.5)]
    literal, slow = timed(lambda: [hses.evaluate_literal(game, point) for point in points])
    cold, _ = timed(lambda: [hses.evaluate(game, point) for point in points])
    evaluator = hses.Evaluator(game)
    evaluator.score((1, 0.4))
    scores = benchmark.pedantic(evaluator.scores, (points,), rounds=1)
    warm = benchmark.stats["median"]
    record(literal_s=literal / 3, warm_s=warm / 3, speedup=literal / warm, cold=literal / cold)
    assert [s.objective for s in scores] == approx([o.objective for o in slow], abs=1)
    assert literal / warm >= 10


@pytest.mark.long
def test_an_early_price_and_the_proof_at_negative_prices(benchmark, record, literal_seconds):
    result = benchmark.pedantic(hses.solve, (hses.load_case("negative-prices"),), rounds=1)
    trace = result.trace
    early = trace["seconds"][trace["best"] >= result.objective - 0.01 * abs(result.objective)].min()
    record(early_s=early, proof_s=result.seconds, inner_solves=result.inner_solves)
    assert result.status == "optimal"
    assert early <= 2 * literal_seconds
