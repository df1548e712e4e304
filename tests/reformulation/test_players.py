"""Other solvers find the same optima in the models that users are given."""

import json
import pickle

import highspy
import pyomo.environ as pyo
import pytest
from pytest import approx

import hses
from hses.backends.any_pyomo import PyomoSolver
from tests.games import one_day, two_farms
from tests.rules import LocalLoad


def optimum(path):
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.setOptionValue("mip_rel_gap", 0.0)
    highs.readModel(str(path))
    highs.run()
    assert highs.getModelStatus() == highspy.HighsModelStatus.kOptimal
    return highs.getObjectiveValue()


@pytest.mark.parametrize(("suffix", "settlement"), [("lp", "published"), ("mps", "delivery")])
def test_each_file_has_its_players_optimum(command, tmp_path, suffix, settlement):
    output = {"Süd 1": [5, 9, 2, 4], "süd/1": [1, 0, 7, 3], "SÜD 1": [2, 2, 2, 3]}
    product = hses.Product.daily(wear_per_mwh=1)
    game = one_day(
        [20, -15, 70, 40], output, bid_steps=2, products=[product], settlement=settlement
    )
    case, out = hses.save_case(game, tmp_path), tmp_path / "out"
    flags = ["--price", "daily=0.6", "--format", suffix, "--json"]
    code, printed, _ = command("export", case, *flags, "--out", out)
    outcome = hses.evaluate(game, [0.6])
    expected = [*(station.net_profit for station in outcome.stations.values()), outcome.objective]
    assert code == 0
    assert [optimum(out / name) for name in json.loads(printed)["optima"]] == approx(expected)
    assert "day(day).battery(daily).charge(1)" in (out / f"operator.{suffix}").read_text()


def test_each_window_pays_the_price_of_its_period(command, tmp_path):
    product = hses.Product.hourly(lease_hours=12, price_periods={"pm": (12, 24), "am": (0, 12)})
    game = one_day([20, 55, 70, 40], [5, 9, 2, 4], bid_steps=2, products=[product])
    flags = ["--price", "hourly=0.1", "--price", "hourly@pm=0.3", "--out", tmp_path]
    assert command("export", hses.save_case(game, tmp_path), *flags)[0] == 0
    outcome, swapped = (hses.evaluate(game, prices) for prices in ([0.3, 0.1], [0.1, 0.3]))
    profit = optimum(tmp_path / "station-farm.lp")
    assert profit == approx(outcome.stations["farm"].net_profit)
    assert profit != approx(swapped.stations["farm"].net_profit)
    assert optimum(tmp_path / "operator.lp") == approx(outcome.objective)


def test_a_stations_model_holds_its_extensions(micro):
    game = micro.replace(extensions=[LocalLoad("pv-1", [3] * 6, 25)])
    model = hses.station_model(game, "pv-1", [0.5, 0.3], every_binary=True)
    pyo.assert_optimal_termination(
        pyo.SolverFactory("highs").solve(model, options={"mip_rel_gap": 0})
    )
    assert model.net_profit() == approx(hses.evaluate(game, [0.5, 0.3]).stations["pv-1"].net_profit)


@pytest.mark.parametrize("solver", ["cplex_direct", "gurobi_direct", "gurobi_persistent"])
def test_the_literal_route_takes_any_pyomo_solver(tiny, solver):
    pytest.importorskip("cplex" if "cplex" in solver else "gurobipy")
    outcome = hses.evaluate_literal(tiny, [1.5, 0.7], solver=solver)
    assert (outcome.solver, outcome.regret) == (solver, 0)
    assert outcome.objective == approx(293_925.47, abs=0.1)


def test_a_solver_object_without_a_name_is_recorded_by_its_kind():
    class Homemade:
        def solve(self, model, **settings): ...

    assert PyomoSolver(pyo.SolverFactory("appsi_highs")).name == "appsi_highs"
    assert PyomoSolver(Homemade()).name == "Homemade"


def test_the_literal_route_takes_a_solver_object_and_names_an_unknown_one(micro):
    outcome = hses.evaluate_literal(micro, [1.1, 0.8], solver=pyo.SolverFactory("gurobi_direct"))
    assert outcome.objective == approx(99_105.48, abs=0.1 + outcome.regret)
    with pytest.raises(hses.InputError, match="does not know 'cplx'"):
        hses.evaluate_literal(micro, [1.1, 0.8], solver="cplx")


def test_the_gap_of_each_literal_solve_counts_as_regret(micro, monkeypatch):
    """Under delivery a station is solved twice: for its leases, then for its dispatch."""
    exactly = PyomoSolver.maximise
    monkeypatch.setattr(PyomoSolver, "maximise", lambda *call: (exactly(*call)[0], 0.01))
    once, twice = (
        hses.evaluate_literal(micro.replace(settlement=rule), [1.1, 0.8]).stations["pv-1"].regret
        for rule in ("cash", "delivery")
    )
    assert once > 0
    assert twice == approx(2 * once)


def test_the_models_can_be_pickled_with_an_extensions_own_rules(micro):
    game = micro.replace(extensions=[LocalLoad("wind-1", [3] * micro.steps, 25)])
    outcome = hses.evaluate(game, [0.5, 0.3])
    for model, optimum in (
        (hses.station_model(game, "wind-1", [0.5, 0.3]), outcome.stations["wind-1"].net_profit),
        (hses.operator_model(outcome, every_binary=True), outcome.objective),
        (hses.station_model(two_farms(), "north", [12]), 2_052_000),
    ):
        copy = pickle.loads(pickle.dumps(model))
        pyo.assert_optimal_termination(pyo.SolverFactory("appsi_highs").solve(copy))
        [objective] = copy.component_data_objects(pyo.Objective)
        assert pyo.value(objective) == approx(optimum, rel=1e-4)
