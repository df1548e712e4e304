"""Whole years, with and without binaries.

The bundled year always runs. ``HSES_YEARS`` may name a folder with more history cases.
"""

import functools
import os
from pathlib import Path

import pytest

import hses
from benchmarks.conftest import peak_memory_mb, timed
from benchmarks.games import grown

pytestmark = pytest.mark.long
FOLDER = os.environ.get("HSES_YEARS")
YEARS = {"panhandle": "panhandle-year"}
YEARS |= {path.stem: path for path in sorted(Path(FOLDER).glob("*.toml"))} if FOLDER else {}
MOST_REGRET = {"panhandle": 0.002, "germany": 0.002}  # of the stations' profit
MOST_REGRET_ELSEWHERE = 0.015


@functools.cache
def prepared(year):
    preparation = hses.prepare(YEARS[year], typical_days=12)
    if preparation.game.paths > 1:
        pytest.skip("these benchmarks are of the paper's game")
    return preparation


@pytest.mark.parametrize("year", YEARS)
def test_one_evaluation_with_binaries(benchmark, record, year):
    game, prices = prepared(year).every_day, (0.78, 0.29)
    if all(min(day.price) >= 0 for day in game.scenarios):
        pytest.skip("this year has no binaries")
    linear, _ = timed(hses.evaluate, game.replace(cycling_within_step=True), prices)
    outcome = benchmark.pedantic(hses.evaluate, (game, prices), rounds=1)
    seconds, stations = benchmark.stats["median"], outcome.stations.values()
    share = sum(s.regret for s in stations) / sum(s.net_profit for s in stations)
    record(seconds=seconds, ratio=seconds / linear, regret_percent=100 * share)
    assert seconds <= 5 * linear
    assert share <= MOST_REGRET.get(year, MOST_REGRET_ELSEWHERE)


@pytest.mark.parametrize("year", YEARS)
def test_a_good_price_on_typical_days(benchmark, record, literal_seconds, year):
    game = prepared(year).game
    twin = hses.solve(game.replace(cycling_within_step=True))
    target = hses.evaluate(game, twin.prices).objective
    limit = {"time_limit": 6 * literal_seconds}
    result = benchmark.pedantic(hses.solve, (game,), limit, rounds=1)
    short = (target - result.objective) / abs(target)
    record(seconds=result.seconds, short_percent=100 * short, gap_percent=100 * result.gap)
    assert short <= 0.01


def test_a_year_of_29_stations_to_one_percent(benchmark, record):
    code = (
        "from benchmarks.games import grown; "
        "assert hses.solve(grown(29, 365), hses.Exact(gap=0.01)).status == 'optimal'"
    )
    seconds, megabytes = benchmark.pedantic(timed, (peak_memory_mb, code), rounds=1)
    record(seconds=seconds, peak_mb=megabytes)
    assert megabytes < 4000


def test_a_year_of_29_stations_on_dask(benchmark, record, client):
    arguments = grown(29, 365), hses.Exact(gap=0.01)
    result = benchmark.pedantic(hses.solve, arguments, {"client": client}, rounds=1)
    record(seconds=result.seconds, inner_solves=result.inner_solves)
    assert result.status == "optimal"


def test_delivery_from_typical_days_to_the_year(benchmark, record):
    products = [
        hses.Product.daily(price_range=(0, 6), price_tick=0.5, wear_per_mwh=15),
        hses.Product.hourly(price_range=(0, 4), price_tick=0.25, wear_per_mwh=15),
    ]
    history = hses.prepare("panhandle-year", settlement="delivery", products=products)
    typical = hses.solve(history.game)
    seconds, test = timed(hses.studies.backtest, typical, history.every_day)
    year = benchmark.pedantic(hses.solve, (history.every_day,), {"time_limit": 150}, rounds=1)
    steps = {
        "typical": (typical.outcome, typical.seconds),
        "backtest": (test.realised, seconds),
        "year": (year.outcome, year.seconds),
    }
    for name, (outcome, took) in steps.items():
        books = outcome.operator
        print(name, dict(outcome.prices), dict(books.built_mwh), round(books.cash_profit))
        print("without leasing", round(books.cash_without_leasing), "regret", outcome.regret)
        record(**{f"{name}_s": took})
    print(typical.status, year.status, year.bound)
    assert typical.status == "optimal"
