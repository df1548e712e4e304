import math
import threading
import time
from functools import partial
from unittest import mock

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

import hses
from hses.game.tariffs import price_products
from hses.report import words
from hses.search import headroom
from tests.games import battery, one_day, scale_money, turnover
from tests.reference import SUPREMA
from tests.strategies.claims import NO_RULES, few_prices, provable, with_ticks
from tests.strategies.enumeration import supremum


def solve_as_if_large(game):
    """Without the short cuts for small games, so that scouting and fine cells are tested too."""
    with mock.patch("hses.strategies.exact.tuning.branching._SMALL_STEPS", 0):
        return hses.solve(game)


@pytest.mark.parametrize(
    ("case", "solver"),
    [
        *((case, "highs") for case in SUPREMA),
        ("micro", "gurobi"),
        ("tiny", "gurobi"),
        pytest.param("six-stations", "gurobi", marks=pytest.mark.slow),
    ],
)
def test_it_proves_the_bundled_cases(case, solver):
    game = hses.load_case(case)
    result = hses.solve(game, solver=solver)
    assert (result.method, result.status, result.stopped_by) == ("exact", "optimal", "gap")
    assert result.objective <= SUPREMA[case] <= result.bound
    assert result.gap <= 1e-4
    assert hses.evaluate(game, result.prices).objective == approx(result.objective, abs=0.01)


@settings(max_examples=settings().max_examples * 5 // 8)
@given(provable)
def test_it_equals_full_enumeration(game):
    scale = turnover(game)
    best = supremum(game, slack=1e-10 * scale)
    for result in (hses.solve(game), solve_as_if_large(game)):
        assert result.status == "optimal"
        assert result.bound >= best - 1e-9 * scale
        assert result.objective == approx(best, rel=1e-4, abs=2e-6 * scale)


@settings(max_examples=settings().max_examples * 5 // 8)
@given(provable, st.sampled_from([None, 0, 0.5, 0.9]))
def test_no_price_and_no_other_strategy_beats_the_bound(game, share):
    if share is not None:  # a share of what the worst-off station gains at the lowest prices
        lowest = hses.evaluate(game, {p.name: p.price_range[0] for p in game.products})
        gains = [station.gain for station in lowest.stations.values() if station.gain is not None]
        game = game.replace(min_station_gain=share * max(min(gains, default=0), 0))
    evaluator = hses.Evaluator(game)
    rivals = hses.RandomSearch(samples=30), hses.GeneticSearch(population=8, generations=5)
    results = hses.solve(evaluator), solve_as_if_large(evaluator)
    found = [hses.solve(evaluator, rival).trace["best"].max() for rival in rivals]
    for result in results:
        assert result.status == "optimal"
        assert not result.outcome.stations_below_min_gain
        assert all(best <= result.bound for best in found)


def test_the_optimum_lies_just_before_a_cliff_worked_by_hand():
    # The station leases 10 MWh below a price of 1, for a fee of 400 a day at that price.
    result = hses.solve(one_day([20, 60], [5, 5]))
    assert result.prices == {"store": 0.99999}
    assert result.objective <= 2 * 365 * 400 <= result.bound
    room = result.headroom["store"]
    assert (room.ends_at, room.rise) == ("cliff", approx(1e-5, rel=0.01))
    assert room.objective_beyond == approx(365 * 400)


def test_headroom_ends_where_the_profit_falls(tiny):
    result = hses.solve(tiny)
    room, daily = result.headroom["daily"], result.prices["daily"]
    before, after = hses.Evaluator(tiny).scores(
        [dict(result.prices, daily=daily + room.rise + shift) for shift in (-1e-7, 1e-7)]
    )
    assert before.objective >= result.objective
    assert after.objective == approx(room.objective_beyond, abs=1)
    assert after.objective < 0.95 * result.objective
    assert result.headroom["hourly"].ends_at == "range"
    assert any("'hourly' is at the edge" in note for note in result.notes)


def test_headroom_stops_after_a_bounded_number_of_changes(tiny, monkeypatch):
    evaluator = hses.Evaluator(tiny)
    start = evaluator.score((0.05, 0.8))
    whole = headroom.headroom(evaluator, start, 0, math.inf)
    monkeypatch.setattr(headroom, "_MOST_ANSWERS", 0)
    monkeypatch.setattr(headroom, "_FEWEST_STEPS", 1)
    part = headroom.headroom(evaluator, start, 0, math.inf)
    assert (whole.ends_at, part.ends_at) == ("range", "unexplored")
    assert 0 < part.rise < whole.rise
    assert "can rise by at least" in words.headroom("daily", part, "per kW-day")


def ranged(game, *ranges):
    pairs = zip(game.products, ranges, strict=False)
    return game.replace(products=[product.replace(price_range=ends) for product, ends in pairs])


def flat(game, price):
    return game.replace(scenarios=[s.replace(price=[price] * game.steps) for s in game.scenarios])


DEGENERATE = {
    "flat prices": lambda game: flat(game, 30),
    "zero prices": lambda game: flat(game, 0),
    "identical stations": lambda game: game.replace(
        scenarios=[
            s.replace(output=dict.fromkeys(s.output, s.output["pv-1"])) for s in game.scenarios
        ]
    ),
    "identical products": lambda game: game.replace(
        products=[game.products[0], game.products[0].replace(name="twin")]
    ),
    "one point": lambda game: ranged(game, (0.7, 0.7), (0.2, 0.2)),
    "one fixed price": lambda game: ranged(game, (0.7, 0.7), (0, 0.8)),
    "a price of zero": lambda game: ranged(game, (0, 0), (0, 0)),
    "a narrow range": lambda game: ranged(game, (0.7, 0.7 + 1e-9), (0.2, 0.2001)),
    "a wide range": lambda game: ranged(game, (0, 1000), (0, 1000)),
    "nobody leases": lambda game: ranged(game, (50, 60), (50, 60)),
    "one product": lambda game: ranged(game, (0, 2)),
}


@pytest.mark.parametrize("settlement", ["published", "cash"])
@pytest.mark.parametrize("kind", DEGENERATE)
def test_degenerate_games_end_and_are_right(micro, kind, settlement):
    game = DEGENERATE[kind](micro).replace(settlement=settlement)
    result, scale = hses.solve(game), turnover(game)
    best = supremum(game, slack=1e-10 * scale)
    assert result.status == "optimal"
    assert result.bound >= best - 1e-9 * scale
    assert result.objective == approx(best, rel=1e-4, abs=1e-6 * scale)


def test_a_cliff_on_the_top_of_the_range_is_seen():
    # At exactly 1 the station leases nothing, which spares the operator a dear battery.
    game = one_day([20, 60], [5, 5], products=[battery(price_range=(0, 1), capex_per_mwh=1e6)])
    result = hses.solve(game)
    assert (result.status, result.prices, result.objective) == ("optimal", {"store": 1}, 0)


def test_the_unit_of_money_changes_nothing(micro):
    assert hses.solve(scale_money(micro, 1000)).prices == hses.solve(micro).prices


def in_other_money(game, factor):
    """`scale_money`, and likewise the lease prices that are in money and the extensions."""

    def product(p):
        if p.price_unit == "market":
            return p
        ends = [factor * end for end in p.price_range]
        return p.replace(price_range=ends, price_tick=p.price_tick and factor * p.price_tick)

    def extension(e):
        money = {"per_mw", "per_mwh", "per_peak_mw"} & set(type(e).model_fields)
        return e.replace(**{name: factor * getattr(e, name) for name in money})

    scaled = scale_money(game, factor)
    return scaled.replace(
        products=list(map(product, scaled.products)),
        extensions=list(map(extension, game.extensions)),
    )


def assert_same_in_other_money(game, factor):
    plain, scaled = hses.solve(game), hses.solve(in_other_money(game, factor))
    assert plain.status == scaled.status == "optimal"
    back = {
        name: price / (1 if product.price_unit == "market" else factor)
        for (name, price), product in zip(scaled.prices.items(), price_products(game), strict=True)
    }
    slack = 1e-6 * turnover(game)
    assert scaled.objective / factor == approx(plain.objective, rel=1e-4, abs=slack)
    assert scaled.bound / factor >= plain.objective - 1e-3 * slack
    # Several prices may tie for the best, so they are compared by what they earn.
    assert hses.evaluate(game, back).objective == approx(scaled.objective / factor, abs=slack)


@settings(max_examples=settings().max_examples * 5 // 8)
@given(
    provable
    | few_prices(2, product={"max_build_mwh": None}, **NO_RULES).map(partial(with_ticks, count=5)),
    st.sampled_from([1e-6, 1e6]) | st.floats(-6, 6).map(lambda power: 10**power),
)
def test_scaling_all_money_changes_no_status_and_no_scaled_answer(game, factor):
    assert_same_in_other_money(game, factor)


@pytest.mark.parametrize("factor", [1e-6, 1e6])
@pytest.mark.parametrize(
    ("unit", "top", "tick"), [("market", 2, None), ("per_kwh", 0.1, None), ("per_kw", 0.2, 1e-5)]
)
def test_a_cliff_is_found_in_any_money(micro, unit, top, tick, factor):
    fields = {"price_unit": unit, "price_range": (0, top), "price_tick": tick}
    game = micro.replace(products=[product.replace(**fields) for product in micro.products])
    assert_same_in_other_money(game, factor)


def test_a_looser_gap_is_cheaper_and_still_proved(tiny):
    loose, tight = (hses.solve(tiny, hses.Exact(gap=gap)) for gap in (0.3, 0))
    assert loose.status == tight.status == "optimal"
    assert loose.inner_solves < tight.inner_solves
    assert loose.bound >= SUPREMA["tiny"]
    assert tight.objective == approx(SUPREMA["tiny"], abs=10)


def test_a_time_limit_returns_an_answer_and_a_valid_bound(six_stations):
    result = hses.solve(six_stations, time_limit=1e-3)
    assert (result.status, result.stopped_by) == ("best_found", "time_limit")
    assert result.objective < SUPREMA["six-stations"] < result.bound


def test_progress_shows_a_falling_bound_and_an_interrupt_keeps_it(tiny):
    bounds = []

    def watch(progress):
        bounds.append(progress.bound)
        if len(bounds) == 12:
            raise KeyboardInterrupt

    result = hses.solve(tiny, progress=watch)
    assert (result.status, result.stopped_by) == ("best_found", "interrupt")
    assert (np.diff(bounds) <= 0).all()
    assert bounds[0] > bounds[-1] == result.bound >= SUPREMA["tiny"]


@pytest.mark.slow
def test_the_fair_price_is_proved(six_stations):
    result = hses.solve(six_stations.replace(settlement="cash", min_station_gain=0.03))
    assert result.status == "optimal"
    assert result.objective >= 42_219
    assert result.outcome.profits["gain"].min() == approx(0.03, abs=1e-5)
    assert result.outcome.profits["gain"].min() >= 0.03 - 1e-9
    assert result.headroom["daily"].ends_at == "min_station_gain"


@pytest.mark.parametrize(
    ("changes", "reason"),
    [
        ({"products": [battery(name=name) for name in "abc"]}, "3 products without a tick"),
        ({"penalty": 1.0}, "penalty of 1 or more"),
        ({"settlement": "delivery"}, "under delivery"),
    ],
)
def test_outside_its_assumptions_it_refuses_and_solve_picks_column_generation(changes, reason):
    game = one_day([20, 60], [5, 3], **changes)
    with pytest.raises(hses.InputError, match=f"{reason}.*price_tick.*GeneticSearch"):
        hses.solve(game, hses.Exact())
    result = hses.solve(game, budget=10)
    assert (result.method, result.status, result.bound) == ("cg", "best_found", None)
    assert any(reason in note and "price_tick" in note for note in result.notes)


@pytest.mark.parametrize("settlement", ["published", "cash"])
@pytest.mark.parametrize("near_zero", [1e-2, 1e-3, 3e-6])
@pytest.mark.parametrize("top", [1.6, 2])
def test_a_window_priced_near_zero_still_breaks_its_tie(near_zero, top, settlement):
    # Its lease hardly matters to the station, but decides what must be built.
    product = battery(lease_hours=12, capex_per_mwh=2e5, price_range=(0, top))
    price, output = [near_zero, near_zero, 50, 50], [4, 3, 4, 4.2]
    game = one_day(price, output, bid_steps=2, products=[product], settlement=settlement)
    result = hses.solve(game)
    assert result.status == "optimal"
    for probe in (1.5, 1.599, 1.59999, 1.5999999, 1.6):
        assert hses.evaluate(game, [probe]).objective <= result.bound


def test_fair_prices_that_form_only_an_edge_of_the_range_are_searched():
    products = [battery(name="x", max_lease_mwh_per_mw=1.8), battery(name="y", lease_hours=12)]
    output = {"a": [5] * 4, "b": [0, 10, 0, 10]}
    game = one_day([10, 10, 50, 50], output, bid_steps=2, min_station_gain=0.2, products=products)
    result, on_the_edge = hses.solve(game), hses.solve(ranged(game, (0, 0), (0, 2)))
    assert result.status == "optimal"
    assert result.objective == approx(on_the_edge.objective, rel=1e-4)


def test_one_range_may_be_far_wider_than_the_other(micro):
    wide, enough = (hses.solve(ranged(micro, (0, 2), (0, top))) for top in (1e6, 100))
    assert wide.status == "optimal"
    assert wide.objective == approx(enough.objective, rel=1e-4)


def test_short_decimals_do_not_spend_a_wide_gap():
    game = one_day([10, 50], [5, 5], products=[battery(price_range=(0, 1.9), capex_per_mwh=1.5e5)])
    result = hses.solve(game, hses.Exact(gap=0.9))
    assert result.objective >= 0.9998 * result.trace["best"].iloc[-1]


def test_an_optimum_on_a_cliff_comes_with_a_safe_rounded_tariff(micro):
    result = hses.solve(micro)
    safe = result.safe_tariff
    assert safe.prices == {"daily": 1.1, "hourly": 0.8}
    assert safe.objective == approx(hses.evaluate(micro, safe.prices).objective)
    assert safe.gives_up == approx(result.objective - safe.objective)


@pytest.mark.slow
def test_stopped_early_it_has_better_prices_than_a_plain_search_with_more_solves(six_stations):
    evaluator = hses.Evaluator(six_stations, workers=1)
    cancel = threading.Event()

    def stop(_):
        if evaluator.usage.solves > 400:
            cancel.set()

    early = hses.solve(evaluator, progress=stop, cancel=cancel)
    plain = hses.solve(evaluator, hses.RandomSearch(samples=40))
    assert early.stopped_by == "interrupt"
    assert early.inner_solves < plain.inner_solves
    assert early.objective > max(plain.objective, 0.9 * SUPREMA["six-stations"])


def test_prices_are_shortened_however_long_an_evaluation_takes(micro, monkeypatch):
    class Slow:
        def search(self, evaluator):
            while True:
                evaluator.score([math.pi / 3, math.e / 4])
                time.sleep(0.3)

    monkeypatch.setattr("hses.search.solve._FINISHING_SECONDS", 0)
    result = hses.solve(micro, Slow(), time_limit=0.1)
    assert result.stopped_by == "time_limit"
    assert all(price == round(price, 9) for price in result.prices.values())
