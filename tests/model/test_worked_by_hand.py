"""Days of two 12-hour steps and a 10 MW station, where every figure can be checked on paper."""

import pytest
from pytest import approx

import hses
from hses.model.operator import annuity, storage_costs
from tests.games import battery, one_day


@pytest.fixture(params=[hses.evaluate, hses.evaluate_literal], ids=["fast", "literal"])
def play(request):
    return request.param


def test_arbitrage_and_both_settlements(play):
    # 10 MWh bought at 20 and sold at 60 earn 400 a day. The fee is 0.5 x 40 x 10 = 200.
    costly = battery(capex_per_mwh=200_000, om_per_mw_year=100)
    game = one_day([20, 60], [5, 5], products=[costly], discount_rate=0)
    outcome = play(game, {"store": 0.5})
    farm, operator = outcome.stations["farm"], outcome.operator
    assert farm.profit_without_storage == approx(365 * 4800)
    assert farm.lease_cost == approx(365 * 200)
    assert farm.net_profit == approx(365 * 5000)
    assert operator.built_mwh == approx({"store": 10})
    assert (operator.investment, operator.maintenance) == approx((200_000, 1000))
    assert operator.cash_profit == approx(365 * 200 - 201_000)
    assert outcome.objective == approx(365 * 400 - 201_000)
    assert play(game.replace(settlement="cash"), [0.5]).objective == approx(operator.cash_profit)


@pytest.mark.parametrize(("price", "lease"), [(0.999999, 10), (1, 0), (1.000001, 0)])
def test_an_indifferent_station_takes_the_smaller_lease(play, price, lease):
    outcome = play(one_day([20, 60], [5, 5]), [price])
    assert outcome.stations["farm"].max_lease_mwh["store"] == approx(lease, abs=1e-6)


def test_a_free_lease_is_no_larger_than_needed(play):
    # Levelling 5.5 and 4.5 MW moves 6 MWh.
    outcome = play(one_day([30, 30], [5.5, 4.5], bid_steps=2), [0])
    assert outcome.stations["farm"].max_lease_mwh["store"] == approx(6, abs=1e-5)


def test_losses_and_the_usable_share(play):
    # 8 of 10 MWh are usable. Filling them takes 10 MWh at 20, and they deliver 7.2 at 60.
    lossy = battery(charge_efficiency=0.8, discharge_efficiency=0.9, soc_min=0.1, soc_max=0.9)
    outcome = play(one_day([20, 60], [0, 0], products=[lossy]), [0])
    assert outcome.stations["farm"].net_profit == approx(365 * (7.2 * 60 - 10 * 20))
    assert outcome.storage["soc"].tolist() == approx([0.9, 0.1])
    assert outcome.dispatch["delivered_mw"].tolist() == approx([-10 / 12, 7.2 / 12])


def test_power_follows_from_the_duration(play):
    # A 24-hour battery moves half its capacity in 12 hours.
    outcome = play(one_day([20, 60], [0, 0], products=[battery(duration_hours=24)]), [0])
    assert outcome.stations["farm"].net_profit == approx(365 * 5 * 40)


@pytest.mark.parametrize(("surplus", "shortfall", "bid"), [(0.2, 0.7, 2), (0.7, 0.2, 8)])
def test_the_bid_leans_to_the_cheaper_penalty(play, surplus, shortfall, bid):
    market = hses.Market(bid_minutes=1440, surplus_penalty=surplus, shortfall_penalty=shortfall)
    outcome = play(one_day([50, 50], [8, 2], market=market), [2])
    assert outcome.bids["bid_mw"].tolist() == approx([bid])
    assert outcome.stations["farm"].penalty == approx(365 * 0.2 * 50 * 6 * 12)


def test_a_negative_price_curtails_and_the_fee_uses_its_size(play):
    outcome = play(one_day([-20, 60], [5, 5]), [0.5])
    assert outcome.dispatch["output_mw"].tolist() == approx([0, 5])
    assert outcome.leases["fee_per_mwh"].tolist() == approx([0.5 * 40])
    assert outcome.stations["farm"].net_profit == approx(365 * (3600 + 10 * 80 - 200))


@pytest.mark.parametrize(("cycling", "earned"), [(False, 10 * 10), (True, 10 * 80)])
def test_only_cycling_within_a_step_may_burn_energy(play, cycling, earned):
    # Half of what is charged is lost. One cycle takes in 20 MWh and returns 10. Alternating at
    # 10 MW for 24 hours takes in 160 and returns 80.
    lossy = battery(charge_efficiency=0.5)
    game = one_day([-10, -10], [0, 0], products=[lossy], cycling_within_step=cycling)
    assert play(game, [0]).stations["farm"].net_profit == approx(365 * earned)


def test_the_operator_covers_the_largest_lease_and_not_the_sum(play):
    game = one_day([20, 60], {"a": [5, 5], "b": [1, 2]}, products=[battery(capex_per_mwh=1e6)])
    operator = play(game, [0.5]).operator
    assert operator.built_mwh == approx({"store": 10})
    assert operator.overbooking_ratio == approx({"store": 2})
    assert operator.build_limit_binds == {"store": False}


def test_the_build_limit_binds_where_arbitrage_pays_and_caps_the_lease(play):
    outcome = play(one_day([20, 60], [5, 5], products=[battery(max_build_mwh=4)]), [0.5])
    assert outcome.stations["farm"].max_lease_mwh == approx({"store": 4})
    assert outcome.operator.build_limit_binds == {"store": True}
    assert "max_build_mwh" in outcome.notes[0]


def test_the_operator_builds_for_itself_as_far_as_it_pays(play):
    # Nobody leases. A MWh saves 2 x 0.4 x 30 a day until the 6 MWh of deviation are gone.
    game = one_day([30, 30], [5.5, 4.5], bid_steps=2, penalty=0.4, discount_rate=0)
    for yearly_cost, built in ((8000, 6), (9000, 0)):
        priced = game.replace(products=[battery(capex_per_mwh=10 * yearly_cost)])
        assert play(priced, [2]).operator.built_mwh["store"] == approx(built, abs=1e-6)


def test_weights_are_relative(play):
    days = [
        hses.Scenario(name="dear", weight=1, price=[100, 100], output={"farm": [1, 1]}),
        hses.Scenario(name="free", weight=4, price=[0, 0], output={"farm": [1, 1]}),
    ]
    outcome = play(one_day([0, 0], [0, 0], scenarios=days), [1])
    assert outcome.stations["farm"].net_profit == approx(73 * 2400)


def test_no_output_and_zero_prices_are_valid(play):
    outcome = play(one_day([0, 0], [0, 0]), [0])
    assert outcome.objective == 0
    assert outcome.operator.overbooking_ratio == {"store": None}
    assert outcome.stations["farm"].gain is None


def test_the_papers_investment_figures(six_stations):
    sizes = [21.3197, 15.8138]
    costs = [
        annuity(six_stations, *pair) for pair in zip(six_stations.products, sizes, strict=True)
    ]
    assert costs == approx([0.575e6, 0.569e6], abs=500)
    assert sum(storage_costs(six_stations, sizes)) == approx(1.14e6, abs=5000)
    assert 1.44 <= 1.65e6 / sum(costs) <= 1.45


def test_wear_is_a_fee_to_the_station_and_a_cost_to_the_operator():
    # 10 MWh go from 20 to 60 each day. The lease costs 0.5 x 40 a MWh, and wear 5.
    game = one_day([20, 60], [5, 5], products=[battery(wear_per_mwh=5)])
    outcome = hses.evaluate(game, [0.5])
    station, operator = outcome.stations["farm"], outcome.operator
    assert (
        station.other_fees
        == operator.other_fees
        == operator.other_costs
        == approx({"wear": 365 * 50})
    )
    assert station.net_profit - station.profit_without_storage == approx(365 * (400 - 200 - 50))
    assert operator.lease_revenue == operator.cash_profit == approx(365 * 200)
    assert outcome.objective == approx(365 * 400)
    assert outcome.profits.loc["farm", "wear_fee"] == approx(365 * 50)


@pytest.mark.parametrize(("wear", "binaries"), [(8.9, True), (9.1, False)])
def test_wear_removes_the_binaries_where_burning_cannot_pay(wear, binaries):
    # wear x 0.8 > 0.2 x (0.8 x 20 + 20) from a wear of 9.
    product = battery(charge_efficiency=0.8, wear_per_mwh=wear)
    evaluator = hses.Evaluator(one_day([-20, 60], [5, 5], products=[product]))
    assert evaluator.followers.has_binaries.any() == binaries


def test_under_delivery_opposite_deviations_cancel():
    # Each station levels 1 MW for 12 hours with a lease of 12 MWh, one up and one down.
    product = battery(max_lease_mwh_per_mw=2, capex_per_mwh=1000, wear_per_mwh=1)
    game = one_day([50, 50], {"a": [6, 4], "b": [4, 6]}, bid_steps=2, products=[product])
    outcome = hses.evaluate(game.replace(settlement="delivery", discount_rate=0), [0.5])
    operator = outcome.operator
    assert outcome.operator_dispatch[["owed_mw", "delivered_mw"]].to_numpy() == approx(0, abs=1e-9)
    assert (operator.market_revenue, operator.penalty) == approx((0, 0), abs=1e-3)
    assert (operator.built_mwh["store"], operator.other_costs["wear"]) == approx((12, 0), abs=1e-6)
    assert outcome.objective == approx(365 * 2 * 12 * (0.5 * 50 + 1) - 12 * 1000 / 10)
    assert operator.cash_without_leasing == approx(0, abs=1e-3)
