import numpy as np
import pytest
from hypothesis import given, settings

import hses
from tests.games import battery, one_day, priced_games, turnover

AT = {"daily": 0.3, "hourly": 0.05}


@pytest.fixture(scope="module")
def modes(tiny):
    return hses.studies.compare(tiny, AT)


def test_the_modes_come_in_the_papers_order(modes):
    leasing = ["all products", "only daily", "only hourly"]
    assert modes.operator.index.tolist() == [*leasing, "no leasing", "best without leasing"]
    assert modes.stations.loc["pv-1"].index.tolist() == [*leasing, "self-built", "no storage"]


def test_every_leasing_mode_agrees_with_evaluate(tiny, modes):
    hybrid = hses.evaluate(tiny, AT)
    outcomes = {"all products": hybrid}
    without = modes.operator.loc["best without leasing", "cash_profit"]
    assert without == hybrid.operator.cash_without_leasing
    for product in tiny.products:
        alone = product.replace(max_build_mwh=hybrid.operator.built_mwh[product.name])
        outcomes[f"only {product.name}"] = hses.evaluate(
            tiny.replace(products=[alone]), [AT[product.name]]
        )
    for mode, outcome in outcomes.items():
        row = modes.operator.loc[mode]
        assert row["objective"] == pytest.approx(outcome.objective)
        for column in ("cash_profit", "lease_revenue", "investment", "maintenance"):
            assert row[column] == pytest.approx(getattr(outcome.operator, column))
        for name in outcome.prices:
            assert row[f"{name}_price"] == AT[name]
            assert row[f"{name}_built_mwh"] == hybrid.operator.built_mwh[name]
        expected = outcome.profits.drop(columns="profit_without_storage")
        stations = modes.stations.xs(mode, level="mode")[expected.columns]
        np.testing.assert_allclose(stations, expected, rtol=1e-7, atol=1e-4)


def test_the_alternatives_match_sums_done_by_hand():
    # A MWh earns 40 a day, and costs 5,000 a year. Both the lease and the build limit are 10 MWh.
    game = one_day([10, 50], [5, 5], products=[battery(capex_per_mwh=50_000)], discount_rate=0)
    operator, stations = hses.studies.compare(game, [1])
    assert operator.index.tolist() == ["all products", "no leasing", "best without leasing"]
    idle = operator.loc["no leasing"]
    assert idle["cash_profit"] == idle["objective"] == pytest.approx(146_000 - 50_000)
    assert idle["cash_return"] == pytest.approx(96_000 / 50_000)
    assert idle["cash_payback_years"] == pytest.approx(500_000 / 146_000)
    assert operator.loc["all products", "objective_payback_years"] == pytest.approx(500 / 219)
    assert stations.loc["farm", "net_profit"].to_dict() == pytest.approx(
        {"all products": 365 * 3700, "self-built": 365 * 4000 - 50_000, "no storage": 365 * 3600}
    )


def test_self_built_storage_is_sized_once_for_all_scenarios():
    # It would pay on a year of the first day, but that day is only a quarter of the year.
    game = one_day([10, 50], [5, 5], products=[battery(capex_per_mwh=50_000)], discount_rate=0)
    calm = game.scenarios[0].replace(name="calm", price=[30, 30], weight=3)
    stations = hses.studies.compare(game.replace(scenarios=[*game.scenarios, calm]), [1]).stations
    assert stations.loc[("farm", "self-built"), "store_built_mwh"] == 0
    assert stations.loc[("farm", "all products"), "store_max_lease_mwh"] == pytest.approx(10)


def test_a_product_that_was_not_built_is_not_leased_alone(tiny):
    operator = hses.studies.compare(tiny, {"daily": 0, "hourly": 0.8}).operator
    row = operator.loc["only hourly"]
    assert row["hourly_built_mwh"] == 0
    assert row["lease_revenue"] == pytest.approx(0, abs=1e-6)
    assert np.isnan(row["cash_return"])


def test_reoptimising_gives_each_product_its_own_equilibrium(tiny):
    row = hses.studies.compare(tiny, AT, reoptimise=True).operator.loc["only hourly"]
    result = hses.solve(tiny.replace(products=tiny.products[1:]))
    assert (row["status"], row["hourly_price"]) == ("optimal", result.prices["hourly"])
    assert (row["objective"], row["bound"]) == pytest.approx((result.objective, result.bound))


def test_a_product_that_cannot_give_the_minimum_gain_alone_is_infeasible(tiny):
    modes = hses.studies.compare(tiny.replace(min_station_gain=0.19), [0, 0], reoptimise=True)
    assert modes.operator["status"].tolist()[:3] == ["evaluated", "optimal", "infeasible"]
    assert modes.stations.loc[("pv-1", "only hourly")].isna().all()


def test_an_answer_to_another_game_lends_only_its_prices(tiny, modes):
    other = hses.evaluate(tiny.replace(settlement="cash"), AT)
    assert hses.studies.compare(tiny, other).operator.equals(modes.operator)


def test_a_time_limit_leaves_out_the_alternatives_and_says_so(tiny):
    with pytest.warns(hses.HsesWarning, match="left out 5 of 5"):
        modes = hses.studies.compare(tiny, AT, time_limit=1e-9)
    assert modes.operator.index.tolist() == ["all products", "best without leasing"]
    assert modes.stations.loc["pv-1"].index.tolist() == ["all products", "no storage"]


@settings(max_examples=25)
@given(priced_games(step_counts=(2, 4)))
def test_on_any_game_more_choice_never_hurts_a_station_and_its_accounts_add_up(priced):
    game, prices = priced
    stations, slack = hses.studies.compare(game, prices).stations, 1e-6 * turnover(game)
    costs = stations[["penalty", "lease_cost", "other_costs", "investment", "maintenance"]].sum(
        axis=1
    )
    np.testing.assert_allclose(
        stations["market_revenue"] - costs, stations["net_profit"], atol=slack
    )
    profit = stations["net_profit"].unstack()
    assert (profit.min(axis=1) >= profit["no storage"] - slack).all()
    assert (profit.drop(columns="self-built").max(axis=1) <= profit["all products"] + slack).all()
