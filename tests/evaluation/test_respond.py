"""The stations' answers and the operator's cuts, as a method reads them."""

import math

import numpy as np
import pyomo.environ as pyo
import pytest
from hypothesis import given, settings
from pytest import approx

import hses
from tests.games import priced_games, turnover, two_farms

ALL_FEATURES = {
    "path_counts": (1, 2),
    "bands": (0, 0.1),
    "terms": ("window", "year"),
    "units": ("market", "per_kwh", "per_kw"),
    "step_counts": (4, 2),
    "most_products": 2,
}


def inflow_of(game, responses):
    if responses[0].inflow_mw is None:
        return None
    by_station = np.concatenate([response.inflow_mw for response in responses])
    return by_station.reshape(len(game.stations), -1, game.paths, game.steps).sum(axis=0)


@given(priced_games(**ALL_FEATURES))
def test_the_records_add_up_to_the_checked_outcome(priced):
    game, prices = priced
    with hses.Evaluator(game, workers=1, milp_work=math.inf) as evaluator:
        responses, outcome = evaluator.respond(prices), evaluator.evaluate(prices)
    near, books = {"abs": 1e-7 * turnover(game)}, outcome.operator
    for s, (name, station) in enumerate(outcome.stations.items()):
        own = [response for response in responses if response.station == name]
        assert sum((r.scenarios for r in own), ()) == tuple(day.name for day in game.scenarios)
        assert sum(r.profit for r in own) == approx(station.net_profit, **near)
        fees = sum(prices[key] * r.lease_quantity[key] for r in own for key in prices)
        assert fees == approx(station.lease_cost, **near)
        others = sum(station.other_costs.values()) - sum(station.other_income.values())
        assert sum(r.paid_to_others for r in own) == approx(others, **near)
        leases = np.concatenate([r.leased_mwh for r in own])
        assert leases == approx(outcome.station_schedule.capacity[:, s], abs=1e-6)
        for product, mwh in station.max_lease_mwh.items():
            assert max(r.max_lease_mwh[product] for r in own) == approx(mwh, abs=1e-6)
    value = books.market_revenue - books.penalty - books.investment - books.maintenance
    value += sum(books.other_income.values()) - sum(books.other_costs.values())
    weight = 2 if game.settlement == "published" else 1
    paid = sum(r.paid_to_operator + weight * r.fees for r in responses)
    assert value + paid == approx(outcome.objective, **near)


@settings(max_examples=settings().max_examples // 2)
@given(priced_games(**ALL_FEATURES))
def test_an_answer_is_a_lower_bound_at_other_prices(priced):
    game, prices = priced
    other = {name: 0.6 * price + 0.01 for name, price in prices.items()}
    with hses.Evaluator(game, workers=1) as evaluator:
        for here, there in zip(evaluator.respond(prices), evaluator.respond(other), strict=True):
            kept = here.income - sum(other[key] * q for key, q in here.lease_quantity.items())
            assert kept <= there.profit + there.regret + 1e-6 * turnover(game)


@given(priced_games(**ALL_FEATURES))
def test_a_cut_touches_the_value_and_lies_above_it_elsewhere(priced):
    game, prices = priced
    game, points = game.replace(cycling_within_step=True), []
    with hses.Evaluator(game, workers=1) as evaluator:
        for tariff in (prices, {name: 0.3 * price for name, price in prices.items()}):
            responses, score = evaluator.respond(tariff), evaluator.score(tariff)
            weight = 2 if game.settlement == "published" else 1
            value = score.objective - sum(r.paid_to_operator + weight * r.fees for r in responses)
            cover = [
                min(
                    max(
                        score.max_lease_mwh[p.name],
                        p.min_build_mwh,
                        score.peak_leased_mwh[p.name] / (p.max_overbooking or math.inf),
                    ),
                    game.build_limit_mwh(p),
                )
                for p in game.products
            ]
            points.append(cut := evaluator.operator_cut(cover, inflow_of(game, responses)))
            assert cut.value == approx(value, abs=1e-6 * turnover(game))
    for cut, other in (points, points[::-1]):
        height = cut.value + cut.slope @ (other.cover_mwh - cut.cover_mwh)
        if cut.inflow_mw is not None:
            height += (cut.inflow_slope * (other.inflow_mw - cut.inflow_mw)).sum()
        assert height >= other.value - 1e-6 * turnover(game)


def test_the_slopes_are_those_of_the_value(micro):
    with hses.Evaluator(micro) as evaluator:
        cut, more = evaluator.operator_cut([10, 1]), evaluator.operator_value([10.001, 1])
    assert (more.value - cut.value) / 0.001 == approx(cut.slope[0], rel=1e-5)
    with hses.Evaluator(micro.replace(settlement="delivery")) as evaluator:
        inflow = np.random.default_rng(0).uniform(-9, 9, (1, 1, 6))
        cut, more = (evaluator.operator_cut([2, 1], inflow * share) for share in (1, 1.0001))
        assert (more.value - cut.value) / 1e-4 == approx(
            (cut.inflow_slope * inflow).sum(), rel=1e-5
        )
        with pytest.raises(hses.InputError, match="needs the inflow_mw"):
            evaluator.operator_cut([2, 1])
        with pytest.raises(hses.InputError, match=r"shape \(1, 1, 6\)"):
            evaluator.operator_cut([2, 1], [1, 2])


def test_a_cut_touches_where_an_extension_rules_out_small_sizes(micro):
    class Firm(hses.Extension):
        def operator(self, block, day):
            block.firm = pyo.Constraint(day.steps, rule=lambda _, t: day.delivered_mw[t] >= 9)

    with hses.Evaluator(micro.replace(extensions=[Firm()], cycling_within_step=True)) as evaluator:
        cut, plan = evaluator.operator_cut([0, 1]), evaluator.operator_value([0, 1])
        assert plan.built_mwh[0] > 1
        assert cut.value == approx(plan.value)
        more = evaluator.operator_value([0.001, 1.001]).value
        assert (more - cut.value) / 0.001 == approx(cut.slope.sum(), rel=1e-4)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (
            lambda e: e.operator_value([500, 500]),
            "500 MWh of 'daily' exceed its max_build_mwh of 50",
        ),
        (lambda e: e.operator_ceiling([5, 500]), "of 'hourly' exceed"),
        (lambda e: e.operator_cut([500, 5]), "of 'daily' exceed"),
        (lambda e: e.evaluate([1, 1], built_mwh=[60, 10]), "60 MWh of 'daily' exceed"),
        (lambda e: e.evaluate([1, 1], built_mwh=[1, 10]), "below its min_build_mwh of 2"),
        (lambda e: e.evaluate([1, 1], leased_mwh="nonsense"), "no product has lease_term"),
        (lambda e: e.evaluate([1, 1], leased_mwh={"pv-1": {"daily": 1}}), "no product has"),
    ],
)
def test_sizes_that_cannot_be_built_or_held_are_refused(micro, call, message):
    daily, hourly = micro.products
    game = micro.replace(products=[daily.replace(min_build_mwh=2), hourly])
    with hses.Evaluator(game) as evaluator, pytest.raises(hses.InputError, match=message):
        call(evaluator)


def test_a_lease_of_an_unknown_station_is_refused():
    leases = {name: {"store": 1} for name in ("north", "south", "west")}
    with pytest.raises(hses.InputError, match="unknown station 'west'"):
        hses.Evaluator(two_farms()).evaluate([10], leased_mwh=leases)


def test_an_own_battery_is_sized_later_with_the_callers_settings(micro, monkeypatch):
    from hses.evaluation import alternatives

    opened, workers = [], alternatives.Workers
    outcome = hses.evaluate(micro, [1.1, 0.8], solver="gurobi", workers=1)
    monkeypatch.setattr(alternatives, "Workers", lambda *a: opened.append(a[1:3]) or workers(*a))
    assert outcome.stations["pv-1"].profit_with_own_battery > 0
    assert opened == [("gurobi", 1)]
