"""The verdict, the limits that bind, the investment figures, and how a notebook shows them."""

import dataclasses
from pathlib import Path

import numpy as np
import pytest
from pytest import approx

import hses
from hses.results.verdict import decide
from tests.games import battery, one_day

SAVED = Path(__file__).parents[1] / "release" / "saved-0.1" / "result.json"


def spread(settlement="delivery", **product):
    """A MWh earns 40 a day, and a lease of it costs 30 times its price. The limit is 10 MWh."""
    return one_day([10, 50], [5, 5], settlement=settlement, products=[battery(**product)])


def test_prices_are_quoted_per_mwh_and_per_kw_year():
    quote = hses.evaluate(spread(duration_hours=2), [1]).quoted_prices.loc["store"]
    assert quote[["per_mwh", "per_kw_year"]].tolist() == approx([30, 30 * 365 * 2 / 1000])


@pytest.mark.parametrize(
    ("changes", "price", "settings"),
    [
        ({}, 1, {"max_lease_mwh_per_mw", "max_build_mwh"}),
        ({"capex_per_mwh": 1e6}, 2, set()),
        ({"capex_per_mwh": 1e6, "min_build_mwh": 3}, 2, {"min_build_mwh"}),
        (
            {"capex_per_mwh": 1e6, "max_build_mwh": 50, "max_overbooking": 1},
            1,
            {"max_lease_mwh_per_mw", "max_overbooking"},
        ),
    ],
)
def test_each_limit_that_binds_is_named(changes, price, settings):
    outcome = hses.evaluate(spread(**changes), [price])
    assert {limit.setting for limit in outcome.binding_limits} == settings
    assert all(any(setting in note for note in outcome.notes) for setting in settings)


@pytest.mark.parametrize("tick", [None, 0.25])
def test_a_search_names_the_gain_that_stops_its_price(tick):
    game = spread("published", price_tick=tick).replace(min_station_gain=0.05)
    assert "min_station_gain" in [limit.setting for limit in hses.solve(game).binding_limits]


@pytest.mark.parametrize("rate", [0, 0.08])
@pytest.mark.parametrize("life", [4, 2.5, 0.4])
def test_unequal_lives_leave_the_npv_that_of_the_yearly_cash_profit(rate, life):
    products = [
        battery(capex_per_mwh=20_000, min_build_mwh=10),
        battery(name="short", capex_per_mwh=1_000, min_build_mwh=10, lifetime_years=life),
    ]
    outcome = hses.evaluate(spread().replace(products=products, discount_rate=rate), [1, 2])
    books, flows = outcome.operator, outcome.cash_flows
    assert flows.index.tolist() == list(range(11))
    assert books.npv == approx(books.cash_profit * sum((1 + rate) ** -np.arange(1.0, 11)))
    assert flows["cumulative_present_value"].iloc[-1] == approx(books.npv)
    assert (flows["net"] / (1 + books.irr) ** flows.index).sum() == approx(0, abs=1e-3)
    if (rate, life) == (0, 4):
        assert flows["capital"][flows["capital"] < 0].to_dict() == approx(
            {0: -210e3, 4: -1e4, 8: -1e4}
        )
        assert flows["residual_value"][10] == approx(5_000)


def test_without_an_investment_there_is_no_rate_of_return():
    outcome = hses.evaluate(spread(capex_per_mwh=1e6), [2])
    assert (outcome.operator.npv, outcome.operator.irr) == (approx(0, abs=1e-3), None)
    assert outcome.verdict.startswith("Leasing does not pay: nobody leases")


def test_a_result_of_the_release_gets_its_figures_and_its_alternative():
    saved = hses.load_result(SAVED)
    fresh = hses.evaluate(saved.outcome.game, saved.prices).operator
    assert (saved.outcome.operator.npv, saved.outcome.operator.irr) == approx(
        (fresh.npv, fresh.irr)
    )
    assert "was not saved" in saved.verdict
    modes = hses.studies.compare(saved.outcome.game, saved).operator
    assert modes.loc["best without leasing", "cash_profit"] == approx(fresh.cash_without_leasing)
    for name, size in fresh.built_without_leasing.items():
        assert modes.loc["best without leasing", f"{name}_built_mwh"] == approx(size)


@pytest.mark.parametrize(
    ("cash", "without", "opening", "good"),
    [
        (900, 100, "Leasing pays: it adds 800 EUR a year", True),
        (100, 900, "Leasing does not pay: it costs 800 EUR a year", False),
        (-100, -900, "Leasing adds 800 EUR a year in cash, but the batteries", False),
    ],
)
def test_leasing_is_recommended_only_if_it_pays_and_makes_a_profit(cash, without, opening, good):
    saved = hses.load_result(SAVED)
    books = dataclasses.replace(
        saved.outcome.operator, cash_profit=cash, cash_without_leasing=without
    )
    result = dataclasses.replace(saved, outcome=dataclasses.replace(saved.outcome, operator=books))
    assert result.verdict.startswith(opening)
    assert (decide(result.outcome).recommended.plan == "lease") == good
    assert "Try" not in result.verdict


def test_a_notebook_gets_tables_short_reprs_and_pictures():
    game = one_day([10, 50], {"<b>": [5, 5]}, name="<i>")
    result = hses.solve(game)
    studies = hses.studies.compare(game, result), hses.studies.backtest(result, game)
    for thing in (game, result, result.outcome, *studies):
        html = thing._repr_html_()
        assert "<table" in html
        assert "&lt;b&gt;" in html
        assert "<b>" not in html
        assert "<i>" not in html
        assert len(repr(thing)) < 200
    assert hses.figures.scenarios(game)._repr_png_().startswith(b"\x89PNG")
