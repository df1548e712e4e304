"""The replay commits on forecasts, and dispatches without seeing ahead."""

import json
import warnings

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import hses
from hses.evaluation.check import check
from hses.studies.downside import downside
from tests.rules import CycleLimit, ExportLimit

pytestmark = pytest.mark.filterwarnings("ignore::hses.HsesWarning")
STEPS = 8
YEARLY = hses.Product.daily(
    name="yearly",
    lease_term="year",
    price_unit="per_kw",
    price_range=(10, 40),
    price_tick=10,
    capex_per_mwh=80_000,
    wear_per_mwh=2,
)
BY_WINDOW = hses.Product.hourly(lease_hours=12, capex_per_mwh=80_000, price_tick=0.2)


def series(days=5, lowest_price=10):
    random = np.random.default_rng(1)
    times = pd.date_range("2024-03-01", periods=days * STEPS, freq="3h")
    spikes = random.lognormal(0, 0.7, days).repeat(STEPS)
    price = pd.Series(lowest_price + spikes * random.uniform(0, 70, len(times)), times)
    forecast = pd.DataFrame(random.uniform(2, 8, (len(times), 2)), times, ["north", "south"])
    return price, forecast + random.uniform(-2, 2, forecast.shape), forecast


def prepared(price, output, forecast, days=2, history=None, **fields):
    settings = {
        "stations": [hses.Station(name=name, capacity_mw=10) for name in output],
        "products": [YEARLY],
        "market": hses.Market(bid_minutes=180),
        "settlement": "delivery",
    }
    data = {"price": price, "output": output, "forecast": forecast} | (history or {})
    return hses.prepare(hses.History(**data, paths=3, typical_days=days), **settings | fields)


GAMES = {
    "yearly": ({}, [20], 10),
    "by the window, pooled": ({"products": [BY_WINDOW], "settlement": "cash"}, [0.2], 10),
    "both, at negative prices": ({"products": [YEARLY, BY_WINDOW]}, [20, 0.2], -25),
    "extensions": ({"extensions": [ExportLimit({"north": 7}), CycleLimit(0.8)]}, [10], 10),
}


@pytest.mark.parametrize(("fields", "prices", "lowest"), GAMES.values(), ids=GAMES)
def test_the_afternoon_changes_no_commitment_and_no_dispatch_before_noon(fields, prices, lowest):
    price, output, forecast = series(lowest_price=lowest)
    changed = output.copy()
    changed.loc["2024-03-03 12:00":"2024-03-03 23:00"] *= 0.3
    histories = [prepared(price, own, forecast, **fields) for own in (output, changed)]
    answer = hses.evaluate(histories[0].game, prices)
    before, after = (hses.studies.backtest(answer, history).realised for history in histories)
    check(after)
    assert before.operator.lease_revenue > 0
    for name in ("station_schedule", "operator_schedule"):
        old, new = (getattr(outcome, name).part(2) for outcome in (before, after))
        assert new.bid == approx(old.bid, abs=1e-9)
        assert new.capacity == approx(old.capacity, abs=1e-9)
        assert new.stored[..., -1] == approx(old.stored[..., -1], abs=1e-7)
        for flow in ("output", "charge", "discharge"):
            assert getattr(new, flow)[..., :4] == approx(getattr(old, flow)[..., :4], abs=1e-9)
    assert after.stations["north"].net_profit != approx(before.stations["north"].net_profit)


@pytest.mark.parametrize(("fields", "prices", "lowest"), GAMES.values(), ids=GAMES)
def test_a_perfect_forecast_earns_the_plan(fields, prices, lowest):
    price, output, _ = series(days=4, lowest_price=lowest)
    history = prepared(price, output, output, **fields)
    test = hses.studies.backtest(hses.evaluate(history.game, prices), history)
    assert test.realised.planned_paths
    for name, planned in test.planned.stations.items():
        realised = test.realised.stations[name]
        assert realised.net_profit == approx(planned.net_profit, rel=1e-6)
        assert realised.profit_without_storage == approx(planned.profit_without_storage, rel=1e-6)
    for figure in ("cash_profit", "cash_without_leasing"):
        expected = getattr(test.planned.operator, figure)
        assert getattr(test.realised.operator, figure) == approx(expected, abs=2)


@pytest.fixture(scope="module")
def history():
    price, output, forecast = series()
    return prepared(
        price, output, forecast, history={"up_price": price + 9, "down_price": price - 4}
    )


@pytest.fixture(scope="module")
def answer(history):
    return hses.evaluate(history.game, [20])


def test_the_baseline_is_replayed_and_earns_less_than_hindsight(history, answer):
    test = hses.studies.backtest(answer, history)
    hindsight = hses.studies.backtest(answer, history.measured).realised
    for name, station in test.realised.stations.items():
        assert station.penalty_without_storage > 0
        assert hindsight.stations[name].penalty_without_storage == approx(0, abs=1e-6)
        assert station.net_profit < hindsight.stations[name].net_profit
        assert station.max_lease_mwh == approx(answer.stations[name].max_lease_mwh)
        assert station.profit_with_own_battery is None
    assert "without foresight" in test.realised.foresight
    assert json.loads(json.dumps(test.to_dict()))["verdict"] == test.verdict


def test_batteries_that_the_stations_have_left_earn_what_trading_alone_does(history, answer):
    test = hses.studies.backtest(answer, history)
    sizes = list(answer.operator.built_mwh.values())
    with hses.Evaluator(history.measured) as evaluator:
        merchant = evaluator.own_storage(None, sizes).trading_profit
    assert test.cash_if_stations_leave == approx(merchant, abs=1)
    assert test.plans["trade"].built_mwh == approx(answer.operator.built_without_leasing)


def test_deviations_are_also_settled_at_the_real_prices(history, answer):
    test = hses.studies.backtest(answer, history)
    north = test.realised.dispatch.xs("north", level="station")
    surplus = north["delivered_mw"] - north["bid_mw"]
    cost = 365 / 5 * 3 * (4 * surplus.clip(lower=0) - 9 * surplus.clip(upper=0)).sum()
    books = test.realised.stations["north"]
    assert test.at_imbalance_prices["station north"] == approx(
        books.net_profit + books.penalty - cost
    )


def test_a_rule_that_leaves_the_battery_idle_loses_the_fee(history, answer):
    class Idle:
        def dispatch(self, now):
            assert len(now.measured_mw) == now.step + 1
            return [0]

    test = hses.studies.backtest(answer, history, rule=Idle())
    assert not test.realised.storage["discharge_mw"].any()
    assert test.stations_that_lose == ("north", "south")
    assert "better off without a lease" in test.verdict


def test_flows_that_a_battery_cannot_follow_are_moved_to_ones_that_it_can(history, answer):
    class AlwaysSell:
        def dispatch(self, now):
            return [1_000]

    realised = hses.studies.backtest(answer, history, rule=AlwaysSell()).realised
    check(realised)
    assert realised.storage["discharge_mw"].any()


def test_the_operator_expects_leased_batteries_to_give_back_what_they_took():
    unknown = dict.fromkeys(["station", "price", "bid_mw", "capacity_mwh", "stored_mwh"])
    known = {"paths_mw": np.ones((2, 4)), "measured_mw": np.array([4, 2]), "best_flows": list}

    def expected(owes):
        now = hses.studies.Moment(owes=owes, step=1, step_hours=1, **known, **unknown)
        return hses.studies.FadingError(kept_per_hour=0.5).dispatch(now)[2:]

    assert expected(owes=False) == [1 + 0.5, 1 + 0.25]  # of the 1 MW by which it errs now
    assert expected(owes=True) == [1 - 2, 1 - 1]  # of the 4 MWh by which it has erred so far


def test_a_rule_must_give_a_number_for_each_product(history, answer):
    class Vague:
        def dispatch(self, now):
            return [1, float("nan")]

    with pytest.raises(hses.InputError, match="the rule Vague must give one finite number"):
        hses.studies.backtest(answer, history, rule=Vague())


@pytest.mark.parametrize(
    ("rule", "text"), [(hses.studies.FadingError, r"write FadingError\(\)"), (min, "dispatch")]
)
def test_what_is_no_rule_is_refused_before_any_work(history, answer, rule, text):
    with pytest.raises(hses.InputError, match=text):
        hses.studies.backtest(answer, history, rule=rule, progress=pytest.fail)


def test_a_rule_that_raises_is_named_with_the_player_and_the_day(history, answer):
    class Faulty:
        def dispatch(self, now):
            return [1 / (2 - now.step)]

    where = "Faulty failed for the operator on day '2024-03-01' at 06:00"
    with pytest.raises(hses.InputError, match=where) as caught:
        hses.studies.backtest(answer, history, rule=Faulty(), workers=1)
    assert isinstance(caught.value.__cause__, ZeroDivisionError)


def test_the_downside_of_a_year_worked_by_hand():
    cash = pd.Series(0.0, pd.date_range("2023-01-02", periods=364))
    cash.iloc[:7] = 100  # one good week: a year misses it with a chance of (51/52)^52, or 36%
    risk = downside(cash, investment=365, unleased=cash * 0 - 1)
    assert risk.cash_nine_years_in_ten_if_stations_leave == approx(-365)
    assert risk.cash_nine_years_in_ten == 0
    assert risk.best_days_share == approx(710 / 1064)
    assert (len(risk.cash_by_month), risk.cash_by_month["2023-01"]) == (12, 700)
    assert downside(cash * 0 + 5, 0, cash).cash_nine_years_in_ten == approx(365 * 5)


@pytest.mark.parametrize("fields", [{}, {"products": [BY_WINDOW], "settlement": "cash"}])
def test_days_chosen_by_money_promise_what_every_day_gives(fields):
    told = []
    with warnings.catch_warnings(action="ignore"):
        history = prepared(*series(60), "auto", progress=lambda *at: told.append(at), **fields)
    assert told
    assert len(history.days) <= 20
    assert history.days["weight"].sum() == approx(60, abs=0.01)
    result = hses.solve(history.game)
    promised, year = result.outcome.operator, hses.studies.backtest(result, history.every_day)
    slack = 0.02 * max(abs(promised.cash_profit), promised.lease_revenue)
    assert year.realised.operator.cash_profit == approx(promised.cash_profit, abs=slack)
    without = year.realised.operator.cash_without_leasing
    assert without == approx(promised.cash_without_leasing, abs=slack)
    assert f"rest on {len(history.days)} typical days" in result.verdict
