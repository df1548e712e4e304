"""Preparing a year of 5-minute data for 30 stations: memory, and growth with the rows."""

import subprocess
import sys
import time

import numpy as np
import pandas as pd
import pytest

from hses.io.case.files import init_case
from hses.io.history.preparation import prepare

STATIONS = [f"plant-{number}" for number in range(30)]
LAYOUTS = ["wide", "long", "files"]
PEAK_BYTES = """
import resource, sys
from hses.io.history.preparation import prepare
prepare(sys.argv[1]).every_day
if sys.platform == "linux":  # where ru_maxrss starts from the parent's peak
    print(1024 * int(open("/proc/self/status").read().split("VmHWM:")[1].split()[0]))
else:
    print(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss)
"""

pytestmark = pytest.mark.long


def write_case(folder, layout, days):
    """Values have six decimals, so that hardly any two are the same text."""
    random = np.random.default_rng(0)
    times = pd.date_range("2023-01-01", periods=288 * days, freq="5min").astype(str).rename("time")
    path = init_case(folder)
    pd.Series(random.normal(50, 20, len(times)), times, name="price").to_csv(folder / "price.csv")
    output = pd.DataFrame(random.uniform(0, 50, (len(times), 30)).round(6), times, STATIONS)
    if layout == "wide":
        output.to_csv(folder / "output.csv")
        sources = [f'file = "output.csv", column = "{name}"' for name in STATIONS]
    elif layout == "long":
        output.rename_axis(columns="plant").stack().rename("MW").to_csv(folder / "output.csv")
        sources = [f'file = "output.csv", where = {{ plant = "{name}" }}' for name in STATIONS]
    else:
        for name in STATIONS:
            output[name].to_csv(folder / f"{name}.csv")
        sources = [f'file = "{name}.csv"' for name in STATIONS]
    stations = "".join(
        f"{name} = {{ capacity_mw = 50, output = {{ {source} }} }}\n"
        for name, source in zip(STATIONS, sources, strict=True)
    )
    path.write_text(
        'settlement = "published"\n[history]\nprice = "price.csv"\ntypical_days = 12\n'
        f"[stations]\n{stations}[products.daily]"
        + path.read_text().partition("[products.daily]")[2]
    )
    return path


@pytest.fixture(scope="module", params=LAYOUTS)
def cases(request, tmp_path_factory):
    return [write_case(tmp_path_factory.mktemp("case"), request.param, days) for days in (37, 370)]


def cpu_seconds(case):
    start = time.process_time()
    prepare(case)
    return time.process_time() - start


def test_ten_times_the_rows_cost_about_ten_times_the_time(benchmark, cases):
    tenth = min(cpu_seconds(cases[0]) for _ in range(3))
    year = benchmark.pedantic(cpu_seconds, (cases[1],), rounds=1)
    benchmark.extra_info |= {"cpu_seconds": year, "ratio": year / tenth}
    assert year / tenth < 13


@pytest.mark.skipif(sys.platform == "win32", reason="needs the resource module")
def test_a_year_is_prepared_in_under_a_gigabyte(benchmark, cases):
    command = [sys.executable, "-W", "ignore", "-c", PEAK_BYTES, cases[1]]
    peak = int(benchmark.pedantic(subprocess.check_output, (command,), rounds=1))
    benchmark.extra_info["peak_mb"] = peak / 1e6
    assert peak < 1e9
