"""Stations commit before they know the path of their output."""

import numpy as np
import pyomo.environ as pyo
import pytest
from hypothesis import given, settings
from pytest import approx

import hses
from tests.games import battery, one_day, priced_games, turnover, two_farms
from tests.rules import ExportLimit

WITH_PATHS = {
    "path_counts": (2, 3),
    "bands": (0, 0, 0.1),
    "step_counts": (2, 4),
    "most_products": 2,
}
FEW = settings(max_examples=max(settings.default.max_examples * 3 // 8, 1))


def two_paths(**changes):
    """At a price of 50, the wind blows either in the morning or in the afternoon."""
    lease = battery(duration_hours=12, max_lease_mwh_per_mw=6)
    return one_day([50, 50], [[8, 4], [4, 8]], **{"products": [lease]} | changes)


def with_rows(game, rows):
    """The game with these rows of each station's output as its paths."""

    def chosen(day):
        shape = game.paths, game.steps
        return day.replace(output={k: np.reshape(v, shape)[rows] for k, v in day.output.items()})

    return game.replace(scenarios=list(map(chosen, game.scenarios)))


def profits(outcome):
    return np.array([station.net_profit for station in outcome.stations.values()])


def test_two_paths_worked_by_hand():
    outcome = hses.evaluate(two_paths(), [0.5])
    farm = outcome.stations["farm"]
    # Any bid misses by 2 MW on average, all day: 0.8 x 50 x 2 x 24.
    assert farm.penalty_without_storage == approx(365 * 1920)
    # One path stores 24 MWh and the other draws 24 MWh, from the same starting level.
    assert farm.max_lease_mwh["store"] == approx(48)
    assert (farm.penalty, farm.net_profit) == approx((0, 365 * (7200 - 1200)), abs=1e-3)
    # Knowing the path, it would bid its output and lease nothing.
    assert farm.forecast_error_cost == approx(365 * 1200)
    assert "438,000 a year" in outcome.foresight
    assert not hses.evaluate(two_paths(), [0.81]).operator.lease_revenue


def test_a_band_frees_the_deviation_inside_it():
    market = hses.Market(bid_minutes=720, surplus_penalty=0.8, free_band=0.15)
    farm = hses.evaluate(two_paths(market=market), [0.5]).stations["farm"]
    assert farm.penalty_without_storage == approx(365 * 0.8 * 50 * (2 - 1.5) * 24)
    assert farm.max_lease_mwh["store"] == approx(12)


@pytest.mark.parametrize(("settlement", "penalty"), [("cash", 0.0), ("delivery", 0.5)])
def test_only_an_operator_who_pools_has_the_bands_of_the_stations(settlement, penalty):
    output = dict.fromkeys(("north", "south"), ((8, 4), (4, 8)))
    game = one_day([50, 50], output, settlement=settlement).replace(
        market=hses.Market(bid_minutes=720, free_band=0.1),
        products=[battery(duration_hours=12, max_lease_mwh_per_mw=6, capex_per_mwh=1e6)],
    )
    operator = hses.evaluate(game, [0.5]).operator
    # Each leases 24 MWh, and 24 MWh are built: they balance 1 MW of the 2 MW that are owed.
    assert operator.built_mwh["store"] == approx(24)
    assert operator.penalty == approx(365 * 0.8 * 50 * 24 * 1.0)
    assert operator.market_revenue == approx(365 * 14_400 * (0.5 - penalty) * 2, abs=1e-3)


@FEW
@given(priced_games(step_counts=(2, 4), most_products=2, bands=(0, 0.1)))
def test_copies_of_one_path_give_its_answer(priced):
    game, prices = priced
    one, copies = (hses.evaluate(with_rows(game, rows), prices) for rows in ([0], [0, 0, 0]))
    assert profits(copies) == approx(profits(one), abs=1e-7 * turnover(game))
    assert copies.objective == approx(one.objective, abs=1e-6 * turnover(game))


@FEW
@given(priced_games(**WITH_PATHS))
def test_the_order_of_the_paths_does_not_matter(priced):
    game, prices = priced
    outcome = hses.evaluate(game, prices)
    turned = hses.evaluate(with_rows(game, np.roll(range(game.paths), 1)), prices)
    assert profits(turned) == approx(profits(outcome), abs=1e-7 * turnover(game))
    assert turned.objective == approx(outcome.objective, abs=1e-6 * turnover(game))


@FEW
@given(priced_games(**WITH_PATHS))
def test_knowing_the_path_is_worth_what_the_result_says_and_never_less_than_nothing(priced):
    game, prices = priced
    outcome, slack = hses.evaluate(game, prices), 1e-7 * turnover(game)
    known = [profits(hses.evaluate(with_rows(game, [p]), prices)) for p in range(game.paths)]
    worth = np.mean(known, axis=0) - profits(outcome)
    assert worth.min() >= -slack
    assert [s.forecast_error_cost for s in outcome.stations.values()] == approx(worth, abs=slack)


@FEW
@given(priced_games(**WITH_PATHS))
def test_every_path_stays_within_the_lease_and_the_literal_route_agrees(priced):
    game, prices = priced
    outcome = hses.evaluate(game, prices)
    for product in game.products:
        own = outcome.storage.xs(product.name, level="product")
        size = own["capacity_mwh"]
        assert own.index.unique("path").tolist() == list(range(1, game.paths + 1))
        assert (own["stored_mwh"] <= product.soc_max * size + 1e-6).all()
        assert (own["stored_mwh"] >= product.soc_min * size - 1e-6).all()
        power = own["charge_mw"] + own["discharge_mw"]
        assert (power <= size / product.duration_hours + 1e-6).all()
        assert size.max() <= outcome.operator.built_mwh[product.name] + 1e-6
    literal = hses.evaluate_literal(game, prices)
    assert profits(literal) == approx(profits(outcome), abs=1e-6 * turnover(game))


def test_an_extension_holds_on_every_path():
    outcome = hses.evaluate(two_paths(extensions=[ExportLimit({"farm": 5})]), [2])
    assert outcome.dispatch["delivered_mw"].groupby("path").max().tolist() == approx([5, 5])


def test_tables_have_a_level_of_paths_only_where_there_are_several(micro):
    several, one = hses.evaluate(two_paths(), [0.5]), hses.evaluate(micro, [1.1, 0.8])
    with_level = {name for name, table in several.tables().items() if "path" in table.index.names}
    assert with_level == {"dispatch", "storage", "operator_dispatch", "operator_storage"}
    assert not any("path" in table.index.names for table in one.tables().values())
    assert "assumes perfect foresight" in one.foresight


def test_a_game_with_paths_is_saved_and_loaded_whole(tmp_path):
    game = two_farms(market=hses.Market(bid_minutes=720, free_band=0.05), own_battery_markup=0.2)
    assert hses.load_case(hses.save_case(game, tmp_path / "case")) == game
    result = hses.solve(game)
    assert hses.load_result(hses.save_result(result, tmp_path / "answer")) == result
    assert game.fingerprint() != with_rows(game, [0, 0]).fingerprint()


def test_the_exported_models_and_gurobi_have_the_same_optimum():
    game = two_farms()
    outcome = hses.evaluate(game, [12], solver="gurobi")
    models = hses.station_model(game, "north", [12]), hses.operator_model(outcome)
    for model in models:
        pyo.assert_optimal_termination(pyo.SolverFactory("highs").solve(model))
    assert pyo.value(models[0].net_profit) == approx(outcome.stations["north"].net_profit)
    assert pyo.value(models[0].leased["store"]) == approx(48)
    assert pyo.value(models[1].objective) == approx(outcome.objective)


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        (
            {"output": {"a": [[1, 2]] * 3, "b": [[1, 2]] * 2}},
            "scenario 'day': output of station 'b' has 2 paths, but output of station 'a' has 3",
        ),
        (
            {"output": {"a": [[1, 2], [1]]}},
            "scenario 'day': output of station 'a' has 1 steps on path 2, but price has 2",
        ),
        ({"price": [[5, 6], [5, 7]]}, "scenario 'day': price differs between paths 1 and 2"),
        ({"output": {"a": [[1, 2], [1, -3]]}}, "station 'a' on path 2 is -3 at 12:00"),
        ({"output": {"a": [[1, 2]] * 201}}, "station 'a' has 201 paths; the limit is 200"),
    ],
)
def test_a_bad_scenario_is_named_with_its_station_and_cause(fields, message):
    with pytest.raises(hses.InputError, match=message):
        hses.Scenario(**{"name": "day", "price": [5, 6], "output": {"a": [1, 2]}} | fields)


def test_all_scenarios_need_as_many_paths():
    game = two_paths()
    night = hses.Scenario(name="night", price=[1, 2], output={"farm": [[1, 2]] * 3})
    with pytest.raises(hses.InputError, match="scenario 'night': output of station 'farm' has 3"):
        game.replace(scenarios=[*game.scenarios, night])


@pytest.mark.parametrize("band", [-0.1, 1.5])
def test_a_band_is_a_share(band):
    with pytest.raises(hses.InputError, match="market: free_band must be"):
        hses.Market(free_band=band)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("day,2,12:00,50.0", "day,2,12:00,51.0", "scenario 'day', path 2, has the price 51"),
        ("day,2,12:00,50.0,8.0\n", "", "scenario 'day'.*path 2"),
    ],
)
def test_a_bad_series_file_is_named_with_its_scenario_and_cause(tmp_path, old, new, message):
    series = hses.save_case(two_paths(), tmp_path).with_name("series.csv")
    assert old in series.read_text()
    series.write_text(series.read_text().replace(old, new))
    with pytest.raises(hses.InputError, match=message):
        hses.load_case(tmp_path)


def test_an_extension_sees_the_same_paths_when_the_cost_of_forecast_error_is_found():
    class ByPath(hses.Extension):
        def station(self, block, day):
            assert day.game.paths == 2
            day.add_cost("toll", 1000 * day.path)

    game = one_day([20, 60], {"farm": [[5, 5], [5, 5]]}, extensions=[ByPath()])
    station = hses.evaluate(game, [2]).stations["farm"]
    assert station.other_costs == approx({"toll": 365 * 500})
    assert station.forecast_error_cost == approx(0, abs=1e-6)
