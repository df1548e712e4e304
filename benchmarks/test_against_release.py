"""The same work on this checkout and on the previous release, which comes from the git history."""

import io
import subprocess
import sys
import tarfile

import pytest

import hses
from benchmarks.conftest import ROOT
from benchmarks.games import plain_year

RELEASE = "340e707"  # version 0.2
NO_SLOWER = 1 / 1.1
SIX = "hses.load_case('six-stations')"
NEGATIVE = "hses.load_case('negative-prices')"
WORK = {
    "proof": f"hses.solve({SIX})",
    "ga": f"hses.solve({SIX}, hses.GeneticSearch())",
    "fair price": f"hses.solve({SIX}.replace(settlement='cash', min_station_gain=0.03))",
    "many days": "hses.evaluate(grown(6, 60), (0.78, 0.29))",
    "binaries": f"hses.Evaluator({NEGATIVE}).scores(prices(2))",
}
YEARS = {
    "texas": (plain_year, 1.5),
    "panhandle": (
        lambda: hses.prepare("panhandle-year").every_day.replace(cycling_within_step=True),
        NO_SLOWER,
    ),
}


@pytest.fixture(scope="module")
def release(tmp_path_factory):
    archive = subprocess.run(["git", "archive", RELEASE], cwd=ROOT, capture_output=True)
    if archive.returncode:
        pytest.skip("the git history does not hold the previous release")
    folder = tmp_path_factory.mktemp("release")
    with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
        files.extractall(folder, filter="data")
    return folder


def seconds(checkout, code):
    """In a fresh process, without the imports."""
    script = (
        "import time, hses; from benchmarks.games import grown, prices; hses.solve; "
        f"began = time.perf_counter(); {code}; print(time.perf_counter() - began)"
    )
    return float(subprocess.check_output([sys.executable, "-c", script], cwd=checkout))


def speed_up(benchmark, record, release, code, rounds):
    """The two take turns, and each counts with its quickest run, which noise disturbs the least."""
    pairs = benchmark.pedantic(
        lambda: [(seconds(release, code), seconds(ROOT, code)) for _ in range(rounds)], rounds=1
    )
    before, now = map(min, zip(*pairs, strict=True))
    record(before_s=before, now_s=now, speedup=before / now)
    return before / now


@pytest.mark.parametrize("work", WORK)
def test_a_game_with_one_path_is_no_slower(benchmark, record, release, work):
    assert speed_up(benchmark, record, release, WORK[work], rounds=2) >= NO_SLOWER


@pytest.mark.long
def test_a_proof_with_binaries_is_no_slower(benchmark, record, release):
    assert speed_up(benchmark, record, release, f"hses.solve({NEGATIVE})", rounds=1) >= NO_SLOWER


@pytest.mark.long
@pytest.mark.parametrize("year", YEARS)
def test_the_proof_of_a_year(benchmark, record, release, tmp_path, year):
    game, least = YEARS[year]
    hses.save_case(game().replace(notes=()), tmp_path)
    code = f"assert hses.solve(hses.load_case({str(tmp_path)!r})).status == 'optimal'"
    assert speed_up(benchmark, record, release, code, rounds=1) >= least
