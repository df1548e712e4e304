import itertools
from unittest import mock

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

import hses
from hses.game.tariffs import price_products
from hses.strategies.exact import out_of_reach
from hses.strategies.exact.proof import Proof
from hses.strategies.exact.ticks import Lines
from tests.games import battery, named_case, one_day, turnover
from tests.reference import BEST_TARIFFS
from tests.strategies.claims import FIXED_INFLOW, few_prices, with_ticks


def tariff_games(most_prices=4, **fields):
    counts = {1: 25, 2: 7, 3: 3, 4: 2}
    drawn = few_prices(most_prices, min_station_gain=st.sampled_from([None, None, 0.01]), **fields)
    return drawn.map(lambda game: with_ticks(game, counts[len(game.price_names)]))


def every_tariff(game):
    axes = [
        [
            n * p.price_tick
            for n in range(30)
            if p.price_range[0] / p.price_tick - 1e-9 <= n <= p.price_range[1] / p.price_tick + 1e-9
        ]
        for p in price_products(game)
    ]
    scores = hses.Evaluator(game, milp_work=np.inf).scores(itertools.product(*axes))
    return [score.objective for score in scores if score.feasible]


@given(tariff_games())
def test_the_proof_equals_trying_every_tariff(game):
    objectives, slack = every_tariff(game), 3e-7 * turnover(game)
    if not objectives:
        with pytest.raises(
            hses.InfeasibleError, match=r"no price meets .*(min_station_gain|max_over|own_batt)"
        ):
            hses.solve(game)
        return
    result = hses.solve(game)
    assert result.status == "optimal"
    assert result.objective == approx(max(objectives), abs=slack)
    assert (result.bound_trace["bound"] >= max(objectives) - 1e-9 * turnover(game)).all()
    leased = result.outcome.storage["capacity_mwh"]
    together = leased.groupby([name for name in leased.index.names if name != "station"]).sum()
    for price, product in zip(result.prices.values(), price_products(game), strict=True):
        assert price == round(round(price / product.price_tick) * product.price_tick, 9)
        built = result.outcome.operator.built_mwh[product.name]
        assert built >= product.min_build_mwh
        if product.max_overbooking:
            assert (
                together.xs(product.name, level="product").max()
                <= product.max_overbooking * built + 1e-6
            )


@settings(max_examples=settings().max_examples // 2)
@given(tariff_games(2, steps=8, extensions=(), own_battery_markup=None))
def test_a_bound_from_dives_alone_holds_for_exact_players(game):
    products = [product.replace(max_overbooking=None) for product in game.products]
    game = game.replace(products=products, min_station_gain=None, cycling_within_step=False)
    result = hses.solve(game, milp_work=0)
    assert (result.bound_trace["bound"] >= max(every_tariff(game)) - 1e-9 * turnover(game)).all()
    assert result.status == "best_found" or not result.outcome.regret


@settings(max_examples=settings().max_examples // 2)
@given(tariff_games(2, **FIXED_INFLOW), st.sampled_from([1, 4096]))
def test_looking_for_ticks_in_polygons_equals_trying_every_tariff(game, most_lines):
    if not (objectives := every_tariff(game)):
        return
    exact = "hses.strategies.exact"
    with (
        mock.patch(f"{exact}.tuning.branching._FEW_TARIFFS", 0),
        mock.patch(f"{exact}.tuning.branching.Branching.worth_halving", return_value=False),
        mock.patch(f"{exact}.overlay._MOST_LINES", most_lines),
    ):
        result = hses.solve(game)
    assert result.status == "optimal"
    assert result.objective == approx(max(objectives), abs=3e-7 * turnover(game))


def test_the_ticks_in_a_polygon_include_those_on_its_edges():
    triangle = np.array([[0.1, 0.1], [0.7, 0.1], [0.1, 0.4]])
    lines = Lines(triangle, [0, 1], np.array([0.1, 0.1]), np.ones(2))
    lows, highs = lines.stretches()
    assert lows == approx(np.array([[0.1, 0.1], [0.1, 0.2], [0.1, 0.3], [0.1, 0.4]]))
    assert highs == approx(np.array([[0.7, 0.1], [0.5, 0.2], [0.3, 0.3], [0.1, 0.4]]))
    _, highs = lines.stretches(skipped=[(0.6, 0.1), (0.7, 0.1), (0.4, 0.2), (0.1, 0.4)])
    assert highs == approx(np.array([[0.5, 0.1], [0.5, 0.2], [0.3, 0.3]]))


@pytest.mark.parametrize(
    ("ticks", "best"),
    [
        ((1e-2, 1e-2), (1.1, 0.8)),
        ((1e-4, 1e-4), (1.1045, 0.8)),
        ((1e-6, 1e-6), (1.104571, 0.8)),
        ((1e-3, None), (1.104, 0.8)),
    ],
)
def test_a_fine_tick_takes_about_as_many_solves_as_none(micro, ticks, best):
    products = [p.replace(price_tick=tick) for p, tick in zip(micro.products, ticks, strict=True)]
    result = hses.solve(micro.replace(products=products))
    assert (result.status, tuple(result.prices.values())) == ("optimal", best)
    assert result.inner_solves <= 1.5 * hses.solve(micro).inner_solves


@pytest.mark.parametrize("case", BEST_TARIFFS)
def test_it_proves_the_reference_tariffs(case):
    """Within two ticks of the best. The benchmarks prove the whole ranges."""
    game, (prices, objective) = named_case(case), BEST_TARIFFS[case]
    near = zip(game.products, prices, strict=True)
    products = [p.replace(price_range=(at - 2 * p.price_tick, at + p.price_tick)) for p, at in near]
    result = hses.solve(game.replace(products=products))
    assert (result.status, tuple(result.prices.values())) == ("optimal", prices)
    assert result.objective == approx(objective, rel=1e-3 if case == "delivery" else 1e-7)


@pytest.mark.slow
def test_some_products_may_have_a_tick_and_others_none(micro):
    daily, hourly = micro.products
    third = hourly.replace(name="third", lease_hours=12, price_range=(0.2, 1.1), price_tick=0.3)
    result = hses.solve(micro.replace(products=[daily, hourly, third]))
    held = (third.replace(price_range=(price, price), price_tick=None) for price in (0.3, 0.6, 0.9))
    best = max(hses.solve(micro.replace(products=[daily, hourly, one])).objective for one in held)
    assert result.status == "optimal"
    assert result.objective == approx(best, rel=2e-4)


@pytest.mark.parametrize("settlement", ["published", "delivery"])
@pytest.mark.parametrize("gain", [None, 0.01])
def test_a_customer_whose_profit_is_a_cost_is_bounded_like_any_other(settlement, gain):
    output, load = {"farm": [5, 3, 8, 6], "works": [0, 1, 0, 0]}, {"works": [4, 9, 6, 8]}
    game = one_day(
        [20, 45, 30, 60],
        output,
        bid_steps=2,
        scenarios=[hses.Scenario(name="day", price=[20, 45, 30, 60], output=output, load=load)],
        products=[battery(price_tick=0.1, capex_per_mwh=1e5)],
        extensions=[hses.extensions.GridTariff(stations=["works"], per_mwh=10, per_peak_mw=50)],
        settlement=settlement,
        min_station_gain=gain,
    )
    result, best = hses.solve(game), max(every_tariff(game))
    assert result.outcome.stations["works"].net_profit < 0
    assert (result.status, result.objective) == ("optimal", approx(best))
    assert (result.bound_trace["bound"] >= best).all()


def by_window(game, hours, tick):
    """The game with a price for each window of its second product."""
    daily, hourly = game.products
    periods = hourly.replace(lease_hours=hours, price_periods="window", price_tick=tick)
    return game.replace(products=[daily.replace(price_tick=tick and 1.0), periods])


def test_a_small_game_with_many_prices_is_proved_after_a_good_answer(tiny, monkeypatch):
    game, known, start = by_window(tiny, 4, 0.8), [], Proof.start

    def watched(proof, *arguments):
        known.append(proof.best.objective)
        return start(proof, *arguments)

    monkeypatch.setattr(Proof, "start", watched)
    result, best = hses.solve(game), max(every_tariff(game))
    assert (len(game.price_names), result.method, result.status) == (7, "exact", "optimal")
    assert result.objective == approx(best, abs=3e-7 * turnover(game))
    assert known == [approx(best, rel=0.01)]


@pytest.mark.parametrize(("hours", "tick"), [(4, None), (2, 0.1)])
def test_too_many_prices_get_a_note_and_a_bound_without_any_corner(tiny, hours, tick, monkeypatch):
    monkeypatch.delattr(Proof, "start")
    game = by_window(tiny, hours, tick)
    result = hses.solve(game, hses.Exact(), budget=25)
    assert result.status == "best_found"
    assert f"out of reach: with {len(game.price_names)} prices" in out_of_reach(game)
    assert out_of_reach(game) in result.notes
    free = hses.evaluate(game, [0] * len(game.price_names)).stations.values()
    worth = sum(station.net_profit - station.profit_without_storage for station in free)
    # The published objective counts the fees once more than the cash, which leasing cannot raise.
    most = hses.Evaluator(game).cash_without_leasing + worth
    assert result.objective < result.bound == approx(most, rel=1e-5)


def test_whether_a_proof_is_within_reach_is_known_beforehand(tiny):
    delivery = tiny.replace(settlement="delivery")
    assert out_of_reach(tiny) is out_of_reach(with_ticks(delivery, 20)) is None
    assert "does not apply" in out_of_reach(delivery)
    assert "tariffs have to be evaluated" in out_of_reach(with_ticks(delivery, 1000))
    assert "3 prices without a tick" in out_of_reach(by_window(tiny, 12, None))


def test_headroom_is_told_in_ticks():
    # The station leases below a price of 1, and leases nothing from there on.
    game = one_day([20, 60], [5, 5], products=[battery(price_tick=0.03)])
    result = hses.solve(game)
    assert (result.prices, result.safe_tariff) == ({"store": 0.99}, None)
    assert (result.headroom["store"].ticks, result.headroom["store"].ends_at) == (0, "cliff")
    dear = game.replace(products=[battery(price_tick=0.03, capex_per_mwh=1e6)])
    result = hses.solve(dear)
    assert result.prices["store"] + 0.03 * result.headroom["store"].ticks == approx(1.98)


def test_a_plug_in_searches_only_the_ticks_and_evaluate_takes_any_price():
    class Anywhere:
        def search(self, evaluator):
            evaluator.scores([[0], [0.31], [2]])

    game = one_day([20, 60], [5, 5], products=[battery(price_tick=0.15)])
    assert [step.prices for step in hses.solve(game, Anywhere()).steps] == [(0,), (0.3,), (1.95,)]
    assert hses.evaluate(game, [0.31]).prices == {"store": 0.31}


@pytest.mark.parametrize("strategy", [None, hses.GridSearch(points=3)])
@pytest.mark.parametrize(
    ("top", "gain", "advice"),
    [
        (0.9, None, "need 16.00 MWh built.*Raise max_build_mwh"),
        (2, 0.01, "both min_station_gain and"),
    ],
)
def test_no_allowed_price_names_the_rule_and_what_to_change(strategy, top, gain, advice):
    product = battery(price_range=(0, top), max_overbooking=1, max_build_mwh=8)
    game = one_day([20, 60], {"a": [5, 5], "b": [4, 4]}, products=[product], min_station_gain=gain)
    with pytest.raises(hses.InfeasibleError, match=advice):
        hses.solve(game, strategy)
    assert hses.evaluate(game, [0.5]).overbooked_products == ("store",)


def test_the_flags_set_ticks_and_the_gap(command):
    code, out, _ = command(
        "solve", "micro", "--price-tick", 0.1, "--price-tick", "hourly=0.25", "--gap", 0.5
    )
    assert code == 0
    assert " 0.75 " in out
    assert "no tariff in the range" in out
    assert "did you mean 'daily'" in command("solve", "micro", "--price-tick", "dayly=0.1")[2]
    assert "proves nothing" in command("solve", "micro", "--method", "ga", "--gap", 0.1)[2]


def test_a_price_that_nobody_pays_is_the_lowest_tick_that_earns_the_same(micro):
    daily, hourly = micro.products
    dear = hourly.replace(price_range=(0, 9), price_tick=0.1, capex_per_mwh=1e8)
    with hses.Evaluator(micro.replace(products=[daily.replace(price_tick=0.1), dear])) as evaluator:
        first, second = hses.solve(evaluator).prices.values()
        below, here = evaluator.scores([[first, second - 0.1], [first, second]])
    assert below.lease_quantity["hourly"] > here.lease_quantity["hourly"] == 0
