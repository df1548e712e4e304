"""The same work on this checkout and on version 0.1, whose checkout ``HSES_BASELINE`` names."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

import hses
from benchmarks.test_years import YEARS, prepared

BASELINE = os.environ.get("HSES_BASELINE")
pytestmark = pytest.mark.skipif(not BASELINE, reason="HSES_BASELINE is not set")
SIX = "hses.load_case('six-stations')"
WORK = {
    "proof": (f"hses.solve({SIX})", 1 / 1.1),
    "ga": (f"hses.solve({SIX}, hses.GeneticSearch())", 1 / 1.1),
    "fair price": (f"hses.solve({SIX}.replace(settlement='cash', min_station_gain=0.03))", 1 / 1.1),
    "many days": ("hses.evaluate(grown(6, 60), (0.78, 0.29))", 1 / 1.1),
    "binaries": ("hses.Evaluator(hses.load_case('negative-prices')).scores(prices(4))", 1 / 1.1),
    "proof with binaries": ("hses.solve(hses.load_case('negative-prices'))", 3),
    "proof of a year": ("hses.solve(hses.load_case(sys.argv[1]))", 3),
}


def seconds(checkout, code, *arguments):
    """In a fresh process, without the imports."""
    script = (
        "import sys, time, hses; from benchmarks.games import grown, prices; hses.solve; "
        f"began = time.perf_counter(); {code}; print(time.perf_counter() - began)"
    )
    return float(subprocess.check_output([sys.executable, "-c", script, *arguments], cwd=checkout))


@pytest.mark.parametrize("work", WORK)
def test_speed_up(benchmark, record, tmp_path, work):
    code, least = WORK[work]
    if "argv" in code:
        year = prepared("texas" if "texas" in YEARS else "panhandle").every_day
        hses.save_case(year.replace(cycling_within_step=True, notes=()), tmp_path)
    before = seconds(BASELINE, code, tmp_path)
    now = benchmark.pedantic(seconds, (Path(__file__).parent.parent, code, tmp_path), rounds=1)
    record(before_s=before, now_s=now, speedup=before / now)
    assert before / now >= least
