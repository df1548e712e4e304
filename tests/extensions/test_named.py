"""The extensions that a case file can name."""

import tomllib

import jsonschema
import numpy as np
import pytest
from pytest import approx

import hses
from hses.extensions import ConnectionLimit, CycleLimit, GridTariff, PriceImpact
from hses.game.extension import RecordedExtension
from hses.model.day import OPERATOR, Player
from hses.model.formulation import Formulation
from tests import rules
from tests.games import battery, one_day

ALL = [
    ConnectionLimit(stations=["wind-1"], export_mw=12, import_mw=1),
    ConnectionLimit(export_mw=2, import_mw=3),
    GridTariff(stations=["pv-1"], per_mwh=list(range(24)), per_peak_mw=20),
    PriceImpact(per_mw=0.1),
    CycleLimit(cycles_per_day=0.5),
]


def with_load(game, **load):
    return game.replace(scenarios=[day.replace(load=load) for day in game.scenarios])


def binding(outcome):
    return {limit.setting: limit for limit in outcome.binding_limits}


def test_sites_is_proved_and_matches_a_separate_implementation():
    result = hses.solve(hses.load_case("sites"), workers=1)
    assert (result.status, result.prices) == ("optimal", {"yearly": 60})
    assert "max_build_mwh" not in binding(result)
    profits = [station.net_profit for station in result.outcome.stations.values()]
    assert profits == approx([1_804_911, 3_029_451, -6_782_615, -1_757_523], rel=5e-4)
    # It had other pieces for the price impact, and series that were rounded in another way.
    assert result.objective == approx(1_155_673, rel=2e-3)
    assert result.outcome.operator.built_mwh["yearly"] == approx(176.9, rel=0.02)


@pytest.mark.parametrize("settlement", ["published", "cash", "delivery"])
def test_the_literal_route_agrees(micro, settlement):
    game = with_load(micro, **{"pv-1": [6, 3, 9, 4, 12, 8]})
    game = game.replace(settlement=settlement, extensions=ALL)
    fast, slow = (route(game, [0.3, 0.1]) for route in (hses.evaluate, hses.evaluate_literal))
    assert fast.objective == approx(slow.objective, abs=1)
    assert fast.profits["net_profit"].tolist() == approx(slow.profits["net_profit"].tolist())
    assert fast.operator_schedule.net_discharge.max() == approx(2)
    assert "the operator" in binding(fast)["export_mw"].text


def test_a_connection_limits_only_its_own_stations_and_is_named_if_it_binds():
    game = one_day([20, 60], dict.fromkeys("ab", (8, 8)))
    limits = [ConnectionLimit(stations=["a"], export_mw=mw) for mw in (4, 9)]
    tight, wide = (hses.evaluate(game.replace(extensions=[limit]), [2]) for limit in limits)
    delivered = tight.dispatch["delivered_mw"].groupby("station").max()
    assert delivered.to_dict() == approx({"a": 4, "b": 8})
    assert binding(tight)["export_mw"].stations == ("a",)
    assert "export_mw" not in binding(wide)


@pytest.mark.parametrize("key", ["export_mw", "import_mw"])
def test_a_tighter_connection_never_raises_a_stations_profit(micro, key):
    limits = [ConnectionLimit(stations=["wind-1"], **{key: mw}) for mw in (1, 2, 6, 500)]
    free = with_load(micro, **{"wind-1": np.add(micro.scenarios[0].output["wind-1"], 0.5)})
    games = [*(free.replace(extensions=[limit]) for limit in limits), free]
    profits = [hses.evaluate(game, [0.01, 0.01]).stations["wind-1"].net_profit for game in games]
    assert profits[0] < profits[1] <= profits[2] + 1e-6 <= profits[3] + 2e-6
    assert profits[3] == approx(profits[4])


def test_a_player_keeps_the_shortcuts_that_its_own_rules_allow(micro):
    def binaries(extension):
        formulation = Formulation(micro.replace(extensions=[extension]))
        players = Player(0, leases=True), Player(1, leases=True), OPERATOR
        return [formulation.day(0, player).exclusive.any() for player in players]

    assert binaries(ConnectionLimit(stations=["wind-1"], export_mw=5)) == [True, False, False]
    assert binaries(ConnectionLimit(stations=["wind-1"], import_mw=5)) == [False, False, False]
    assert binaries(ConnectionLimit(export_mw=5)) == [False, False, True]
    assert Formulation(micro.replace(extensions=[ConnectionLimit(export_mw=5)])).inflow_is_fixed


def test_a_grid_tariff_charges_imports_by_the_hour_and_the_days_peak():
    tariff = GridTariff(stations=["farm"], per_mwh=[1] * 6 + [3] * 6 + [10] * 12, per_peak_mw=7)
    game = with_load(one_day([20, 60], [1, 5]), farm=[4, 2]).replace(extensions=[tariff])
    costs = hses.evaluate(game, [100]).stations["farm"].other_costs
    assert costs == approx({"grid energy charge": 365 * 36 * 2, "grid peak charge": 365 * 3 * 7})


@pytest.mark.parametrize("built_mwh", [0.2, 3, 47, 800, 5000])
def test_the_price_impact_is_within_a_hundredth_of_its_square_at_any_size(built_mwh):
    product = battery(max_build_mwh=5000, charge_efficiency=0.8)
    game = one_day([20, 60], [5, 5], products=[product], settlement="delivery")
    with hses.Evaluator(game.replace(extensions=[PriceImpact(per_mw=0.01)])) as evaluator:
        outcome = evaluator.evaluate([100], built_mwh=[built_mwh])
    net = outcome.operator_schedule.net_discharge
    assert net.max() == approx(built_mwh / 12)
    cost = 365 * 12 * 0.01 * np.square(net).sum()
    assert outcome.operator.other_costs["price impact"] == approx(cost, rel=0.01)


def test_the_cycle_limit_is_that_of_the_tutorial_and_is_named_if_it_binds(micro):
    own, named, wide = (
        hses.evaluate(micro.replace(extensions=[limit]), [0.2, 0.1])
        for limit in (rules.CycleLimit(0.5), ALL[-1], CycleLimit(cycles_per_day=50))
    )
    assert named.objective == approx(own.objective)
    assert "wind-1" in binding(named)["cycles_per_day"].stations
    assert "cycles_per_day" not in binding(wide)


def test_they_load_and_save_with_cases_and_results(micro, tmp_path):
    game = micro.replace(extensions=ALL)
    case = hses.save_case(game, tmp_path / "case")
    assert hses.load_case(case) == game
    jsonschema.validate(tomllib.loads(case.read_text()), hses.json_schema("case"))
    outcome = hses.evaluate(game, [0.3, 0.1])
    loaded = hses.load_result(hses.save_result(outcome, tmp_path / "answer"))
    assert (loaded, loaded.binding_limits) == (outcome, outcome.binding_limits)
    assert hses.evaluate(loaded.game, [0.3, 0.1]) == outcome


def test_a_subclass_is_never_saved_as_its_parent(micro, tmp_path):
    class Mine(CycleLimit):
        pass

    game = micro.replace(extensions=[Mine(cycles_per_day=1)])
    with pytest.raises(hses.InputError, match="no code, so not extension 'Mine'"):
        hses.save_case(game, tmp_path)
    loaded = hses.load_result(hses.save_result(hses.evaluate(game, [1, 1]), tmp_path))
    assert isinstance(loaded.game.extensions[0], RecordedExtension)


TARIFF = 'kind = "grid_tariff"\nstations = ["pv-1"]\n'


@pytest.mark.parametrize(
    ("table", "message"),
    [
        (
            'kind = "grid_tarif"',
            "extension 1: unknown kind 'grid_tarif'; did you mean 'grid_tariff'",
        ),
        ("per_mw = 1", "extension 1: kind is missing; choose from 'connection_limit'"),
        ("kind = [1]", r"unknown kind \[1\]"),
        ('kind = "price_impact"', "extension 'price_impact': per_mw is missing"),
        ('kind = "price_impact"\nper_mwh = 1', "unknown key 'per_mwh'; did you mean 'per_mw'"),
        ('kind = "connection_limit"\nstations = ["pv1"]', "station 'pv1'; did you mean 'pv-1'"),
        ('kind = "connection_limit"\nstations = "pv-1"', "stations must be a list of names"),
        ('kind = "connection_limit"\nstations = []', "stations must be a list of names"),
        ('kind = "connection_limit"\nexport_mw = -1', "export_mw must be greater than or equal"),
        (TARIFF + "per_peak_mw = -1", r"\['pv-1'\]: per_peak_mw must be greater"),
        (TARIFF + f"per_mwh = {[1] * 23 + [-2]}", r"\['pv-1'\]: per_mwh is -2 at 23:00"),
        (TARIFF + "per_mwh = [1, 2]", r"per_mwh must be one number, or 24 for the hours"),
        (TARIFF + 'per_mwh = "high"', r"per_mwh must be one number, or 24 for the hours"),
    ],
)
def test_a_bad_table_is_named_with_its_cause(micro, tmp_path, table, message):
    case = hses.save_case(micro, tmp_path)
    case.write_text(f"{case.read_text()}\n[[extensions]]\n{table}\n")
    with pytest.raises(hses.InputError, match=message):
        hses.load_case(case)


def test_a_load_that_its_connection_cannot_serve_is_refused_unless_it_may_overrun():
    game, limit = with_load(one_day([20, 60], [5, 1]), farm=[6, 6]), {"stations": ["farm"]}
    message = "station 'farm' cannot serve its load on day 'day': at 12:00 it needs 5 MW"
    with pytest.raises(hses.InputError, match=message):
        game.replace(extensions=[ConnectionLimit(**limit, import_mw=4)])
    soft = game.replace(extensions=[ConnectionLimit(**limit, import_mw=4, overrun_penalty=2)])
    outcome = hses.evaluate(soft, [100])
    assert outcome.stations["farm"].other_costs == approx({"connection overrun": 365 * 12 * 120})
    assert "overrun by up to 1 MW" in binding(outcome)["import_mw"].text
