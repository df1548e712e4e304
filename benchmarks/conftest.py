"""Shared by the speed benchmarks. Every target is a ratio of two times taken in one run."""

import statistics
import subprocess
import sys
import time
from pathlib import Path

import pytest

import hses

ROOT = Path(__file__).parent.parent
_FIGURES = []
_PEAK = "from hses.studies.benchmarking.trial import peak_memory_mb; print(peak_memory_mb())"


def timed(function, *arguments, **named):
    began = time.perf_counter()
    value = function(*arguments, **named)
    return time.perf_counter() - began, value


def proof_seconds(game, rounds=3):
    """The median time of a whole solve, which must end in a proof."""
    results = [hses.solve(game) for _ in range(rounds)]
    assert {result.status for result in results} == {"optimal"}
    return statistics.median(result.seconds for result in results)


def peak_memory_mb(code):
    """Of a fresh process that runs the code, so that no earlier benchmark counts."""
    command = [sys.executable, "-c", f"import hses\n{code}\n{_PEAK}"]
    return float(
        subprocess.run(command, check=True, stdout=subprocess.PIPE, cwd=ROOT).stdout.split()[-1]
    )


@pytest.fixture(scope="session")
def literal_seconds():
    """The median literal evaluation of six-stations, over three prices across the range."""
    game = hses.load_case("six-stations")
    prices = [(0.78, 0.29), (0.3, 0.6), (1.6, 0.5)]
    seconds = statistics.median(timed(hses.evaluate_literal, game, point)[0] for point in prices)
    _FIGURES.append(f"a literal evaluation: {seconds:.3g} s")
    return seconds


@pytest.fixture(scope="session")
def six_stations_seconds():
    """The proof of six-stations."""
    seconds = proof_seconds(hses.load_case("six-stations"))
    _FIGURES.append(f"the proof of six-stations: {seconds:.3g} s")
    return seconds


@pytest.fixture(scope="module")
def client():
    from distributed import Client, LocalCluster

    settings = {"n_workers": 2, "threads_per_worker": 1, "dashboard_address": None}
    with LocalCluster(host="127.0.0.1", **settings) as cluster, Client(cluster) as connection:
        yield connection


@pytest.fixture
def record(benchmark, request):
    """Keeps figures with the benchmark's JSON, and prints them at the end."""

    def keep(**figures):
        benchmark.extra_info.update(figures)
        shown = ", ".join(f"{name} {value:.4g}" for name, value in figures.items())
        _FIGURES.append(f"{request.node.name}: {shown}")

    return keep


def pytest_terminal_summary(terminalreporter):
    for line in _FIGURES:
        terminalreporter.write_line(line)
