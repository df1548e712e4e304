"""Paths, contracts and the replay, each against the proof of a game without them."""

import pytest

import hses
from benchmarks.conftest import peak_memory_mb, proof_seconds, timed
from benchmarks.games import plain_year


@pytest.mark.parametrize(("case", "runs", "most"), [("forecast-error", 3, 2), ("contracts", 1, 8)])
def test_a_proof_with_paths(benchmark, record, six_stations_seconds, case, runs, most):
    seconds = benchmark.pedantic(proof_seconds, (hses.load_case(case), runs), rounds=1)
    record(seconds=seconds, ratio=seconds / six_stations_seconds)
    assert seconds <= most * six_stations_seconds


YEARS = {
    "a yearly lease on every day": (
        "from benchmarks.games import hourly_year; "
        "assert hses.solve(hourly_year(), hses.Exact()).status == 'optimal'",
        2,
    ),
    "from files to a replay": (
        "year = hses.prepare('texas-year'); hses.studies.backtest(hses.solve(year.game), year)",
        8,
    ),
}


@pytest.fixture(scope="module")
def plain_year_seconds():
    return proof_seconds(plain_year(), rounds=1)


@pytest.mark.long
@pytest.mark.parametrize("work", YEARS)
def test_a_year_with_paths(benchmark, record, plain_year_seconds, work):
    code, most = YEARS[work]
    seconds, megabytes = benchmark.pedantic(timed, (peak_memory_mb, code), rounds=1)
    record(seconds=seconds, ratio=seconds / plain_year_seconds, peak_mb=megabytes)
    assert seconds <= most * plain_year_seconds
    assert megabytes < 2000
