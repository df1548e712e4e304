"""Prices by time of day, in files and tables."""

from dataclasses import replace

import pytest
from pytest import approx

import hses
from hses.evaluation.check import check

PRICES = {"daily": 0.9, "hourly@late night": 0.1, "hourly@day": 0.3}


def with_periods(game, periods):
    daily, hourly = game.products
    return game.replace(products=[daily, hourly.replace(price_periods=periods)])


@pytest.fixture(scope="module")
def outcome(micro):
    return hses.evaluate(with_periods(micro, {"late night": (16, 8), "day": (8, 16)}), PRICES)


def test_periods_are_saved_with_cases_and_results(outcome, micro, tmp_path):
    for game in (outcome.game, with_periods(micro, "window")):
        loaded = hses.load_case(hses.save_case(game, tmp_path, overwrite=True))
        assert (loaded, loaded.price_names) == (game, game.price_names)
    assert hses.load_result(hses.save_result(outcome, tmp_path)) == outcome
    assert (tmp_path / "tariff.csv").exists()


def test_the_tariff_table_splits_the_fees_by_period(outcome):
    table = outcome.tariff
    assert table["price"].to_dict() == outcome.quoted_prices["price"].to_dict() == PRICES
    assert table.loc["hourly@late night", ["from", "to"]].tolist() == ["16:00", "08:00"]
    by_day = outcome.leases.xs(("hourly", "08:00"), level=["product", "time"])
    assert table.loc["hourly@day", "lease_revenue"] == approx(365 * by_day["fee"].sum())
    assert table["lease_revenue"].sum() == approx(outcome.operator.lease_revenue)
    assert "hourly@day" in outcome._repr_html_()


def test_the_check_bills_each_window_at_its_own_price(outcome):
    swapped = PRICES | {"hourly@late night": 0.3, "hourly@day": 0.1}
    with pytest.raises(hses.CheckError, match="lease cost"):
        check(replace(outcome, prices=swapped))
