import subprocess
import sys
import threading
import time
from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

import hses
from hses.backends import open_backend
from hses.backends.base import Control, Halted
from hses.backends.problem import Compiled
from tests.games import one_day

SOLVERS = ["highs", "gurobi"]


def python(code):
    return subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=False)


def test_the_library_is_silent_and_shares_highs_with_its_host():
    done = python(
        """
import highspy, hses
def host_solves():
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.setOptionValue("threads", 3)
    highs.maximize(highs.addVariable(0, 1))
    assert highs.getModelStatus() == highspy.HighsModelStatus.kOptimal
host_solves()
game = hses.load_case("micro")
assert hses.solve(game).status == "optimal"
hses.solve(game, hses.GeneticSearch(generations=2), solver="gurobi")
hses.evaluate_literal(game, [1, 0.5])
hses.evaluate_literal(game, [1, 0.5], solver="appsi_highs")
host_solves()
"""
    )
    assert (done.returncode, done.stdout, done.stderr) == (0, "", "")


@pytest.mark.parametrize(
    ("package", "flags", "extra"),
    [("gurobipy", ["--solver", "gurobi"], "gurobi"), ("distributed", ["--scheduler", "x"], "dask")],
)
def test_a_missing_package_names_its_extra(package, flags, extra):
    hide = f"import sys; sys.modules[{package!r}] = None"
    done = python(f"{hide}; from hses.cli import main; main({['solve', 'micro', *flags]!r})")
    assert done.returncode == 1
    assert f"hses[{extra}]" in done.stderr
    assert "Traceback" not in done.stderr


def test_a_problem_over_gurobis_licence_goes_to_highs_with_one_warning():
    import gurobipy

    with gurobipy.Env(params={"OutputFlag": 0}) as env, gurobipy.Model(env=env) as model:
        model.addVars(2001)
        try:
            model.optimize()
            pytest.skip("this Gurobi licence has no size limit")
        except gurobipy.GurobiError:
            pass
    wave = np.sin(np.arange(480) / 20)
    game = one_day(40 + 20 * wave, 5 + 4 * wave[::-1], bid_steps=20)
    with pytest.warns(hses.HsesWarning, match="size limit") as caught:
        result = hses.solve(game, hses.GridSearch(points=3), solver="gurobi")
    assert len(caught) == 1
    assert (result.outcome.solver, result.outcome.solver_fallback) == ("gurobi", "highs")
    assert result.objective == approx(hses.solve(game, hses.GridSearch(points=3)).objective)


@pytest.mark.parametrize("solver", SOLVERS)
def test_a_problem_without_an_optimum_gives_no_answer(solver, micro):
    problem = Compiled(hses.station_model(micro, "wind-1", [1, 0.5], every_binary=True)).problem
    everything, backend = np.arange(len(problem.gain)), open_backend(solver)
    impossible = problem.bounded(everything, 0 * everything + 1, 0 * everything + 1)
    boundless = problem.bounded(everything, problem.lower, problem.upper + np.inf)
    assert backend.load(impossible, Control()).solve() == -np.inf
    assert backend.load(boundless, Control()).solve() == np.inf
    assert backend.solve_milp(impossible, Control()) is None
    with pytest.raises(hses.SolverError, match="no optimum"):
        backend.solve_milp(replace(boundless, integers=everything[:0]), Control())


@pytest.fixture(scope="module")
def long_milp():
    game = hses.load_case("negative-prices")
    day = game.scenarios[0]
    hard = game.replace(scenarios=[day.replace(price=-np.abs(day.price) - np.arange(96) % 5)])
    return Compiled(hses.station_model(hard, "wind-1", [0, 0])).problem


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize("by", ["deadline", "cancel"])
def test_a_stop_reaches_the_inside_of_a_long_milp(solver, by, long_milp):
    control = Control(stops=(threading.Event(),))
    if by == "deadline":
        control.deadline = time.monotonic() + 0.5
    else:
        threading.Timer(0.5, control.stops[0].set).start()
    with pytest.raises(Halted):
        open_backend(solver).solve_milp(long_milp, control)
    assert control.usage.solves == 1


def test_the_solvers_own_clock_may_reach_the_limit_first(long_milp):
    class Behind(Control):
        seconds_left = 0.05

    with pytest.raises(Halted):
        open_backend("highs").solve_milp(long_milp, Behind())
