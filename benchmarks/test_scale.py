"""How time and memory grow with the number of station-days."""

import statistics

import pytest

import hses
from benchmarks.conftest import peak_memory_mb, timed
from benchmarks.games import grown, prices

pytestmark = pytest.mark.long
TEN_TIMES = {"stations": (60, 3), "days": (6, 30)}


def warm_seconds(game, **settings):
    """For one evaluation, in a batch as the GA asks for them."""
    first, *batches = prices(80).reshape(4, 20, 2)
    with hses.Evaluator(game, **settings) as evaluator:
        evaluator.scores(first)
        return statistics.mean(timed(evaluator.scores, batch)[0] for batch in batches) / 20


@pytest.mark.parametrize("more", TEN_TIMES)
def test_ten_times_the_station_days(benchmark, record, more):
    small, large = grown(6, 3), grown(*TEN_TIMES[more])
    before = warm_seconds(small)
    grown_seconds = benchmark.pedantic(warm_seconds, (large,), rounds=1)
    ratio = grown_seconds / statistics.mean([before, warm_seconds(small)])
    proofs = [hses.solve(game) for game in (small, large)]
    record(
        evaluation_ratio=ratio,
        proof_ratio=proofs[1].seconds / proofs[0].seconds,
        proof_solves_ratio=proofs[1].inner_solves / proofs[0].inner_solves,
    )
    assert [proof.status for proof in proofs] == ["optimal", "optimal"]
    assert ratio <= 12


def test_a_year_of_29_stations(benchmark, record):
    code = "from benchmarks.games import grown; hses.evaluate(grown(29, 365), (0.78, 0.29))"
    megabytes = benchmark.pedantic(peak_memory_mb, (code,), rounds=1)
    record(peak_mb=megabytes, seconds=benchmark.stats["median"])
    assert megabytes < 2000


@pytest.mark.parametrize(("stations", "days"), [(2, 1), (2, 3), (6, 3), (6, 12), (29, 12)])
def test_two_dask_workers_against_threads(benchmark, record, client, stations, days):
    """One local thread stands for one machine, and the two workers for two such machines."""
    game = grown(stations, days)
    remote = benchmark.pedantic(warm_seconds, (game,), {"client": client}, rounds=1)
    one, two = (warm_seconds(game, workers=count) for count in (1, 2))
    record(speedup_over_one_thread=one / remote, speedup_over_two_threads=two / remote)
    there, here = (hses.Evaluator(game, client=c).score((0.7, 0.3)) for c in (client, None))
    assert there == here
