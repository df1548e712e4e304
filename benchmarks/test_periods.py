"""The default method on games with many prices, and the proof with loads."""

import pytest

import hses

BEST_KNOWN = {"time-of-use": 2_166_422, "hourly-prices": 1_032_803}


def many_prices(case):
    """With hourly-prices, the short lease of time-of-use lasts an hour, which makes 25 prices."""
    game = hses.load_case("time-of-use")
    daily, hourly = game.products
    if case == "hourly-prices":
        hourly = hourly.replace(lease_hours=1, price_range=(0, 0.4))
    return game.replace(products=[daily, hourly])


@pytest.mark.parametrize(
    ("case", "gap", "proofs"), [("time-of-use", 1e-3, 8), ("hourly-prices", 5e-3, 20)]
)
def test_the_default_method(benchmark, record, six_stations_seconds, case, gap, proofs):
    result = benchmark.pedantic(hses.solve, (many_prices(case),), rounds=1)
    short, ratio = 1 - result.objective / BEST_KNOWN[case], result.seconds / six_stations_seconds
    record(short=short, proofs=ratio, evaluations=result.evaluations)
    assert short <= gap
    assert ratio <= proofs


def test_the_proof_of_sites(benchmark, record, six_stations_seconds):
    result = benchmark.pedantic(hses.solve, (hses.load_case("sites"),), rounds=1)
    record(proofs=result.seconds / six_stations_seconds)
    assert result.status == "optimal"
    assert result.seconds <= 3 * six_stations_seconds
