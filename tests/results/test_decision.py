"""One function chooses between the owner's plans, and everything that is shown agrees with it."""

import json
import re
from dataclasses import replace
from html import unescape

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

import hses
from hses.report import findings, html, study_pages
from hses.report.evidence import Evidence
from tests.games import battery, one_day, two_farms

TITLES = {"lease": "Lease", "trade": "Only trade", "nothing": "Build nothing"}
AMOUNTS = st.integers(-4, 4).map(lambda thousands: 1_000.0 * thousands)  # few, so that some tie


@pytest.fixture(scope="module")
def base():
    game = two_farms(own_battery_markup=0.2, currency="EUR")
    return hses.studies.backtest(hses.evaluate(game, [12]), game)


def changed(base, cash, without, *, gains=(9, 9), planned=None, leased=48.0):
    """A back-test with these figures. With `planned` cash from leasing, it is a replay."""
    outcome = base.realised
    books = replace(
        outcome.operator,
        cash_profit=cash,
        cash_without_leasing=without,
        built_without_leasing={"store": 7.0},
        peak_leased_mwh={"store": leased},
    )
    stations = {
        name: replace(
            own, profit_without_storage=own.net_profit - gain, max_lease_mwh={"store": leased}
        )
        for (name, own), gain in zip(outcome.stations.items(), gains, strict=True)
    }
    realised = replace(outcome, operator=books, stations=stations)
    if planned is None:
        return replace(base, realised=realised)
    on_paths = replace(realised, operator=replace(books, cash_profit=planned))
    return replace(base, realised=replace(realised, planned_paths=2), planned=on_paths)


@pytest.fixture(scope="module")
def template():
    return html._template()


@settings(max_examples=100)
@given(
    cash=AMOUNTS,
    without=AMOUNTS,
    gains=st.tuples(*[st.sampled_from([900, 0, 900, -900])] * 2),
    planned=st.none() | AMOUNTS,
    leased=st.sampled_from([48.0, 48.0, 48.0, 0.0]),
)
def test_the_badge_the_headline_and_the_recommendation_never_disagree(
    base, template, cash, without, gains, planned, leased
):
    test = changed(base, cash, without, gains=gains, planned=planned, leased=leased)
    options = {"nothing": 0, "trade": without}
    if leased and min(gains) >= 0:
        options["lease"] = cash
    plan = max(options, key=options.get)  # a tie goes to the simpler plan
    best, document = test.recommended, json.loads(json.dumps(test.to_dict()))
    assert (best.plan, best.cash_profit) == (plan, options[plan])
    assert best.built_mwh == {"store": {"lease": approx(48), "trade": 7, "nothing": 0}[plan]}
    assert document["recommended"] == vars(best) == document["plans"][plan]

    page = template.render(html._content(test.promised, Evidence([], test)), pictures={})
    colour, badge = re.search(r'class="badge (\w+)">(.*?)<', page).groups()
    headline = unescape(re.search(r'class="lead">(.*?)<', page)[1])
    assert badge.partition(",")[0] == TITLES[plan]
    assert headline.startswith("Leasing pays") == (plan == "lease")
    assert re.findall(r'class="best">\s*<h2>(.*?) \(', page) == [TITLES[plan]]
    assert ("not replayed" in badge) == ("not replayed" in test.verdict) == (planned is None)
    assert ("close" in badge) == ("close decision" in test.verdict) == test.close_decision
    assert (colour == "green") == (badge == "Lease")
    assert document["verdict"].startswith(headline)
    shown = study_pages.short_backtest(test, None, [])[1]
    assert (str(shown), shown.style) == (document["verdict"], f"bold {colour}")


@pytest.mark.parametrize(("planned", "close"), [(5_900, False), (6_100, True), (3_900, True)])
def test_a_decision_is_close_if_the_replay_moved_the_cash_by_more_than_its_lead(
    base, planned, close
):
    assert changed(base, 5_000, 4_000, planned=planned).close_decision == close


def test_stations_that_would_leave_are_the_reason_in_one_sentence(base):
    test = changed(base, 5_000, 4_000, gains=(-700, -200), planned=5_000)
    assert test.verdict.startswith(
        "Leasing does not pay: stations 'north' and 'south' would be 900 EUR a year better off "
        "without a lease, and so would leave. "
    )
    assert (test.plans["lease"].cash_profit, test.recommended.plan) == (5_000, "trade")


def test_the_plans_and_the_npv_if_stations_leave_worked_by_hand():
    """A MWh costs 1,000 a year for ten years, and trading earns it 40 a day. The limit is 10."""
    store = battery(capex_per_mwh=10_000, max_build_mwh=10)
    game = one_day([10, 50], [5, 5], settlement="delivery", products=[store], discount_rate=0)
    outcome, traded = hses.evaluate(game, [1]), 10 * (40 * 365 - 1_000)
    leased = 10 * (30 * 365 - 1_000)
    for years in (0, 1, 2.5, 10, 99):
        test = hses.studies.backtest(outcome, game, contract_years=years)
        paid = min(years, 10)
        assert test.npv_if_stations_leave == approx(paid * leased + (10 - paid) * traded)
    assert (test.plans["lease"].npv, test.recommended.npv) == approx((10 * leased, 10 * traded))
    assert (test.recommended.plan, test.recommended.built_mwh) == ("trade", {"store": approx(10)})
    with pytest.raises(hses.InputError, match="contract_years must be"):
        hses.studies.backtest(outcome, game, contract_years=-1)


def test_the_npv_if_stations_leave_is_discounted(base):
    test = hses.studies.backtest(base.promised, base.promised.game, contract_years=2)
    realised = replace(test.realised, game=test.realised.game.replace(discount_rate=0.1))
    lost = realised.operator.cash_profit - test.cash_if_stations_leave
    expected = realised.operator.npv - sum(lost / 1.1**year for year in range(3, 11))
    assert lost > 0
    assert replace(test, realised=realised).npv_if_stations_leave == approx(expected)


def test_only_a_change_that_was_measured_to_help_is_named(base):
    variants = {
        "As in the case": changed(base, 1_000, 2_000).realised,
        "Batteries cost less": changed(base, 3_000, 9_000).realised,
        "Penalties are halved": changed(base, 2_000, 2_000, leased=0.0).realised,
        "Rules are stricter": None,
    }
    assert findings.what_helps(variants).startswith("With none of these changes would leasing be")
    variants["Penalties are higher"] = changed(base, 2_500, 2_000).realised
    assert (
        findings.what_helps(variants) == "Leasing would be the best plan if penalties are higher."
    )
    variants["As in the case"] = changed(base, 3_000, 2_000).realised
    assert findings.what_helps(variants) == "With none of these changes would leasing lead by more."
