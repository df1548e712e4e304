import itertools
import math
import sys
import threading
import time
from dataclasses import dataclass, replace

import numpy as np
import psutil
import pyomo.environ as pyo
import pytest

import hses
from hses import PaoReformulation
from hses.backends.base import Usage
from hses.processes import Child
from hses.reformulation.grid import price_grid
from hses.reformulation.linear import on_grid
from hses.strategies.pao import search
from hses.strategies.pao.child import Answer, Failure, PaoProcess, Request
from hses.strategies.pao.grids import refined
from hses.strategies.pao.known import KnownAnswers
from tests.games import one_day, scale_money
from tests.reference import SUPREMA
from tests.reformulation.small_games import BACKED, GAMES, SMALL, THREE, UNCERTAIN, changed

ONE_GRID = PaoReformulation(bits=2, refinements=0, time_limit=600)


def children():
    found = []
    for child in psutil.Process().children():
        try:
            if child.status() == psutil.STATUS_ZOMBIE or "pao.child" in child.cmdline()[-1]:
                found.append(child)
        except (psutil.Error, IndexError):
            continue
    return found


def wait_for(condition):
    for _ in range(3000):
        if found := condition():
            return found
        time.sleep(0.02)
    pytest.fail("the condition never came true")


@pytest.fixture(autouse=True)
def _no_child_is_left():
    before = set(children())
    yield
    assert set(children()) <= before


@pytest.fixture(scope="module")
def process():
    with PaoProcess() as started:
        linear = on_grid(hses.bilevel(SMALL), price_grid(SMALL, 1))
        started.solve(Request(linear, None, "highs"), lambda: math.inf)
        yield started


@pytest.fixture
def _shared_process(process, monkeypatch):
    """One process serves many searches, since starting it takes longer than a solve."""
    monkeypatch.setattr(PaoProcess, "solve", staticmethod(process.solve))


shared = pytest.mark.usefixtures("_shared_process")


def test_finer_grids_bring_pao_from_the_best_of_its_grid_to_the_optimum(micro, capfd):
    factor = 1000
    result = hses.solve(scale_money(micro, factor), PaoReformulation(bits=3, time_limit=600))
    first, *finer = result.details["solves"]
    assert first["prices"] == {"daily": 1.1, "hourly": 0.8}
    assert first["claimed_objective"] == pytest.approx(99_105.48 * factor)
    assert [solve["refinement"] for solve in finer] == list(range(1, len(finer) + 1))
    assert result.objective == pytest.approx(SUPREMA["micro"] * factor, rel=0.002)

    answer = result.details["answer"]
    assert result.prices == pytest.approx(answer["prices"])  # `solve` shortens the decimals
    assert answer["claimed_objective"] == pytest.approx(result.objective, rel=1e-5)
    assert (answer["coarsened"], answer["relaxed"], result.details["disagrees"]) == (False,) * 3
    assert (result.status, result.bound, result.stopped_by) == ("best_found", None, "convergence")
    assert result.evaluations <= 11 + 4 + 1 + len(finer)  # a lattice, neighbours and its answers
    assert "the full bilevel program" in result.notes[0]
    assert (result.details["prices_from"], result.details["in_doubt"]) == ("pao", False)
    assert f"{len(finer)} finer grids" in result.notes[0]
    assert "optimum" not in result.notes[0]
    assert capfd.readouterr() == ("", "")
    assert "pao" not in sys.modules


@pytest.mark.parametrize(("tick", "step"), [(None, 3e-4), (1e-6, 3e-4), (0.01, 0.01)])
@pytest.mark.parametrize("price", [0.1, 1.37, 3])
def test_grids_close_in_on_a_price_within_its_range_and_then_end(tick, step, price):
    game = changed(SMALL, price_tick=tick)
    grids = [price_grid(game, 1)]
    while len(grids) < 10 and (finer := refined(game, grids[-1], [price], 1)):
        grids.append(finer)
    assert 1 < len(grids) < 10
    assert all(0.1 <= axis.values[0] <= price <= axis.values[-1] <= 3 for [axis] in grids)
    assert step / 20 < grids[-1][0].step < 1.001 * step


@pytest.mark.slow
@shared
def test_pao_ends_near_the_proved_optimum_of_a_game_with_paths_and_a_band():
    farm = UNCERTAIN.scenarios[0].output["farm"]
    game = one_day([21, 58, 33, 47], [*farm, [9, 0, 7, 7]], market=UNCERTAIN.market)
    game = game.replace(products=GAMES["per kWh"].products)
    result, proof = hses.solve(game, PaoReformulation(bits=4, time_limit=600)), hses.solve(game)
    assert proof.status == "optimal"
    assert 0.998 * proof.objective < result.objective <= proof.bound
    assert result.details["answer"]["paths"] == 3
    assert (result.details["prices_from"], result.details["in_doubt"]) == ("pao", False)


@pytest.mark.slow
def test_a_huge_lease_limit_is_solved_and_doubted(micro):
    result = hses.solve(changed(micro, max_lease_mwh_per_mw=1e4), ONE_GRID.replace(bits=6))
    assert result.objective == pytest.approx(117_308, abs=1)
    assert (result.details["prices_from"], result.details["in_doubt"]) == ("pao", True)
    assert "optimum" not in result.notes[0]


def best_of_grid(game, bits):
    with hses.Evaluator(game, workers=1) as evaluator:
        scores = evaluator.scores(itertools.product(*(a.values for a in price_grid(game, bits))))
    return max(score.objective for score in scores if score.feasible)


@shared
@pytest.mark.parametrize("name", GAMES)
def test_paos_claim_for_the_full_program_is_the_best_of_its_grid(name):
    game = GAMES[name].replace(cycling_within_step=True)
    [solve] = hses.solve(game, ONE_GRID, workers=1).details["solves"]
    best = pytest.approx(best_of_grid(game, 2), rel=1e-5, abs=0.01)
    assert (solve["claimed_objective"], solve["checked_objective"]) == (best, best)
    assert (solve["coarsened"], solve["doubts"]) == (False, [])


@shared
@pytest.mark.parametrize(
    "name",
    [
        *("periods", "delivery on paths", "own battery", "overbooking that forbids prices"),
        *("negative prices", "twins and an idle day", "wear above any gain", "export limit"),
    ],
)
def test_known_answers_lead_pao_to_the_best_of_its_grid(name, monkeypatch):
    monkeypatch.setattr(search, "FULL_SIZE", 0)
    result = hses.solve(GAMES[name], ONE_GRID.replace(bits=4), workers=1)
    answer, best = result.details["solves"][-1], best_of_grid(GAMES[name], 4)
    assert (result.objective, answer["objective"]) == pytest.approx((best, best), rel=1e-5)
    assert not result.details["in_doubt"]
    assert (answer["coarsened"], answer["relaxed"]) == (True, name == "negative prices")
    assert "each station mixes the answers" in result.notes[0]
    assert "optimum" not in result.notes[0]


@pytest.mark.slow
@shared
def test_pao_nearly_reaches_the_optimum_of_the_papers_case(six_stations):
    result = hses.solve(six_stations, PaoReformulation(time_limit=600))
    assert result.objective == pytest.approx(SUPREMA["six-stations"], rel=0.002)
    assert (result.details["prices_from"], result.stopped_by) == ("pao", "convergence")


@shared
def test_of_many_prices_two_are_free_at_a_time():
    game = one_day(
        [21, 58, 33, 47, 70, 15, 40, 44],
        [6, 2, 9, 3, 1, 8, 5, 4],
        bid_steps=2,
        products=changed(SMALL, lease_hours=6, price_periods="window").products,
    )
    result = hses.solve(game, ONE_GRID.replace(bits=3), workers=1)
    for solve in result.details["solves"]:
        assert tuple(solve["prices"]) == game.price_names
        assert sum(low < high for low, high in solve["ranges"].values()) == 2
    assert result.objective > 1.01 * best_of_grid(changed(game, price_periods=None), 3)


def test_an_answer_that_another_beats_on_the_whole_grid_is_left_out():
    with hses.Evaluator(SMALL, workers=1) as evaluator:
        known = KnownAnswers(evaluator)
        for price in (0.1, 0.1001, 30):
            known.add((price,))
        grids = (price_grid(changed(SMALL, price_range=(0.1, top)), 2) for top in (0.2, 30))
        assert [len(known.program(grid).followers[0].columns) for grid in grids] == [1, 2]


@shared
def test_claims_on_ticks_match_the_trace_and_the_note_names_the_ticks():
    ticks = [THREE[0].replace(price_tick=0.07), THREE[1], THREE[2].replace(price_tick=0.1)]
    result = hses.solve(SMALL.replace(products=ticks), ONE_GRID)
    assert result.details["answer"]["prices"]["store"] in (0.14, 1.05, 2.03, 2.94)
    assert tuple(result.details["answer"]["prices"].values()) in {s.prices for s in result.steps}
    assert "PAO's optimum on its grid" in result.notes[0]
    assert "4 of the 41 ticks of 'store'" in result.notes[0]
    assert "4 values of 'fast'" in result.notes[0]


@shared
def test_no_allowed_price_is_an_infeasible_error():
    with pytest.raises(hses.InfeasibleError, match="max_overbooking"):
        hses.solve(changed(BACKED, price_range=(0.1, 0.2)), ONE_GRID)


@shared
def test_an_integer_extension_that_cannot_be_imported_is_solved_on_known_answers():
    @dataclass(frozen=True)
    class StandingCharge(hses.Extension):
        def station(self, block, day):
            block.on = pyo.Var(within=pyo.Binary)
            block.rule = pyo.Constraint(
                expr=day.batteries["store"].capacity_mwh[0] <= 10 * block.on
            )
            day.add_cost("standing charge", 200 * block.on)

    game = SMALL.replace(extensions=[StandingCharge()])
    result = hses.solve(game, ONE_GRID.replace(bits=4))
    assert result.objective == pytest.approx(best_of_grid(game, 4), rel=1e-5)
    assert result.details["answer"]["known_answers"] >= 2


@shared
def test_a_small_budget_is_left_for_paos_own_answer(micro):
    result = hses.solve(micro, ONE_GRID, budget=1)
    assert (result.details["prices_from"], result.stopped_by) == ("pao", "budget")


@pytest.mark.parametrize(("own", "overall"), [(1e-6, None), (60, 1e-6)])
def test_too_little_time_gives_prices_that_are_said_not_to_be_paos(micro, own, overall):
    result = hses.solve(micro, PaoReformulation(time_limit=own), time_limit=overall)
    assert (result.status, result.stopped_by) == ("best_found", "time_limit")
    assert result.prices == pytest.approx({"daily": 0.8, "hourly": 0.45})
    assert result.details["answer"] is None
    assert "not PAO's" in result.notes[0]


@pytest.mark.parametrize(
    ("game", "place"), [(BACKED, "top"), (SMALL.replace(min_station_gain=0.05), "bottom")]
)
def test_prices_that_solve_scored_first_are_said_not_to_be_paos(game, place):
    result = hses.solve(game, PaoReformulation(time_limit=1e-6))
    assert result.prices["store"] == game.products[0].price_range[place == "top"]
    assert result.details["prices_from"] == place
    assert f"They are the {place}" in result.notes[0]


def test_cancel_ends_a_wait_for_the_child(monkeypatch):
    cancel, waits = threading.Event(), []

    def silent(self, deadline):
        waits.append(deadline - time.monotonic())
        cancel.set()

    monkeypatch.setattr(Child, "reply", silent)
    assert hses.solve(BACKED, PaoReformulation(), cancel=cancel).stopped_by == "interrupt"
    assert len(waits) == 1
    assert waits[0] < 0.5


@shared
def test_a_big_m_that_excludes_every_answer_is_an_error():
    with pytest.raises(hses.SolverError, match=r"Infeasible.*big_m"):
        hses.solve(SMALL, PaoReformulation(bits=2, big_m=0.01))


@shared
def test_a_given_big_m_is_doubted_only_if_it_cuts_off_the_optimum(monkeypatch):
    solve, settings = PaoProcess.solve, ONE_GRID.replace(big_m=100)
    answer = hses.solve(SMALL, settings).details["answer"]
    assert answer["claimed_objective"] == pytest.approx(best_of_grid(SMALL, 2))
    assert answer["doubts"] == []

    def at_the_lowest_price(_, request, seconds_left):
        linear = request.linear
        if request.big_m:
            linear = replace(linear, gain=np.append([-1e3, -1e3], linear.gain[2:]))
        return solve(request._replace(linear=linear), seconds_left)

    monkeypatch.setattr(PaoProcess, "solve", at_the_lowest_price)
    assert "big_m = 100 cuts off the optimum" in hses.solve(SMALL, settings).notes[0]


@shared
def test_a_big_m_too_large_for_the_solver_is_doubted():
    result = hses.solve(SMALL, ONE_GRID.replace(big_m=1e5))
    assert result.details["answer"]["big_m"] == 1e5
    assert "may have missed" in result.notes[0]
    assert "optimum" not in result.notes[0]


@shared
def test_a_wrong_answer_and_a_licence_fallback_reach_the_result(monkeypatch):
    pytest.importorskip("gurobipy")
    reply = Child.reply

    def doctored(self, deadline):
        if not isinstance(answer := reply(self, deadline), Answer):
            return answer
        assert answer.usage.fallbacks == 0
        lowest_price = np.append([0, 0], answer.values[2:])
        return answer._replace(values=lowest_price, usage=Usage(fallbacks=1))

    monkeypatch.setattr(Child, "reply", doctored)
    with pytest.warns(hses.HsesWarning, match="size limit") as caught:
        result = hses.solve(SMALL, ONE_GRID, solver="gurobi")
    assert (len(caught), result.outcome.solver_fallback) == (1, "highs")
    assert result.details["disagrees"]
    assert (result.details["prices_from"], result.details["answer"]) == ("cross-check", None)
    assert "not PAO's" in result.notes[0]
    assert "disagree" in result.notes[0]
    assert "another point of its grid earns more" in result.notes[0]
    assert result.objective == pytest.approx(result.details["solves"][0]["claimed_objective"])


@shared
def test_a_later_failure_keeps_the_earlier_answer(monkeypatch):
    solve, failures = PaoProcess.solve, iter([None, Failure("out of memory")])
    monkeypatch.setattr(PaoProcess, "solve", lambda _, *call: next(failures) or solve(*call))
    result = hses.solve(SMALL, ONE_GRID.replace(refinements=None))
    assert len(result.details["solves"]) == 1
    assert "failed on a later program: out of memory" in result.notes[0]


def test_ctrl_c_keeps_the_answer_so_far(micro):
    before, interrupted = set(children()), []

    def interrupt(progress):
        if progress.evaluations and not interrupted:
            interrupted.append(set(children()) - before)
            raise KeyboardInterrupt

    result = hses.solve(micro, ONE_GRID, progress=interrupt)
    assert interrupted[0]
    assert (result.stopped_by, result.details["prices_from"]) == ("interrupt", "pao")


def test_a_crash_is_an_error(tiny):
    before = set(children())
    killer = threading.Thread(
        target=lambda: wait_for(lambda: set(children()) - before).pop().kill()
    )
    killer.start()
    with pytest.raises(hses.SolverError, match="process ended with code"):
        hses.solve(tiny, PaoReformulation())
    killer.join()


def test_the_child_ends_when_its_parents_pipe_closes():
    """This is all that a child sees of its parent being killed."""
    request = Request(on_grid(hses.bilevel(SMALL), price_grid(SMALL, 1)), None, "highs")
    with PaoProcess() as pao:
        assert isinstance(pao.solve(request, lambda: math.inf), Answer)
        pao._child._process.stdin.close()
        assert pao._child._process.wait(60) == 1


@pytest.mark.parametrize(
    "settings", [{"bits": 0}, {"bits": 17}, {"big_m": 0}, {"time_limit": -1}, {"refinements": -1}]
)
def test_a_bad_setting_is_named(settings):
    with pytest.raises(hses.InputError, match=next(iter(settings))):
        PaoReformulation(**settings)
