"""The same work on this checkout and on the previous release, which comes from the git history."""

import io
import statistics
import subprocess
import sys
import tarfile

import pytest

import hses
from benchmarks.conftest import ROOT
from benchmarks.games import plain_year

RELEASE = "8665fce"  # version 0.3
NO_SLOWER = 1 / 1.1
SIX = "hses.load_case('six-stations')"
NEGATIVE = "hses.load_case('negative-prices')"
# The code, and how many pairs of runs are timed. On a shared machine, one pair can be 20% off.
WORK = {
    "proof": (f"hses.solve({SIX})", 13),
    "ga": (f"hses.solve({SIX}, hses.GeneticSearch())", 3),
    "fair price": (f"hses.solve({SIX}.replace(settlement='cash', min_station_gain=0.03))", 9),
    "many days": ("hses.evaluate(grown(6, 60), (0.78, 0.29))", 1),
    "binaries": (f"hses.Evaluator({NEGATIVE}).scores(prices(2))", 3),
}
YEARS = {
    "texas": (plain_year, NO_SLOWER),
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
    """Of processor time, in a fresh process and without the imports."""
    script = (
        "import time, hses; from benchmarks.games import grown, prices; hses.solve; "
        f"began = time.process_time(); {code}; print(time.process_time() - began)"
    )
    return float(subprocess.check_output([sys.executable, "-c", script], cwd=checkout))


def speed_up(benchmark, record, release, code, rounds):
    """The two take turns, so that a slow spell of the machine affects both runs of a pair."""
    pairs = benchmark.pedantic(
        lambda: [(seconds(release, code), seconds(ROOT, code)) for _ in range(rounds)], rounds=1
    )
    before, now = map(statistics.median, zip(*pairs, strict=True))
    ratio = statistics.median(old / new for old, new in pairs)
    record(before_s=before, now_s=now, speedup=ratio)
    return ratio


@pytest.mark.parametrize(
    "work", [pytest.param(w, marks=[pytest.mark.long] if w == "fair price" else []) for w in WORK]
)
def test_a_game_with_one_path_is_no_slower(benchmark, record, release, work):
    code, rounds = WORK[work]
    assert speed_up(benchmark, record, release, code, rounds) >= NO_SLOWER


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
