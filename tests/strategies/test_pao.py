import math
import sys
import threading
import time
from dataclasses import replace

import numpy as np
import psutil
import pytest

import hses
from hses import PaoReformulation
from hses.backends.base import Usage
from hses.strategies.pao import process
from hses.strategies.pao.coarsening import coarsen, ladder
from hses.strategies.pao.messages import Request
from tests.games import battery, one_day, scale_money

SMALL = one_day(
    [21, 58, 33, 47],
    [6, 2, 9, 3],
    bid_steps=2,
    products=[battery(capex_per_mwh=90_000, charge_efficiency=0.9, price_range=(0.1, 3))],
)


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


@pytest.mark.parametrize(("factor", "settings"), [(1, {"bits": 3}), (1000, {})])
def test_pao_finds_the_best_of_the_grid_on_micro(micro, factor, settings, capfd):
    strategy = PaoReformulation(time_limit=600, **settings)
    result = hses.solve(scale_money(micro, factor), strategy)
    answer = result.details["answer"]
    assert result.prices == answer["prices"] == {"daily": 1.1, "hourly": 0.8}
    assert result.objective == pytest.approx(99_105.48 * factor)
    assert answer["claimed_objective"] == pytest.approx(result.objective)
    assert (answer["coarsened"], answer["relaxed"], result.details["disagrees"]) == (False,) * 3
    assert (result.status, result.bound, result.stopped_by) == ("best_found", None, "convergence")
    assert result.evaluations == 2  # one coarse copy and the game: the grid is not enumerated
    assert capfd.readouterr() == ("", "")
    assert "pao" not in sys.modules


THREE = [
    *SMALL.products,
    battery(name="fast", lease_hours=12, capex_per_mwh=20_000, price_range=(0.2, 2.1)),
    battery(name="fixed", duration_hours=12, price_range=(1.3, 1.3)),
]
GAMES = {
    "cash with a gain": SMALL.replace(settlement="cash", min_station_gain=0.05),
    "three products": SMALL.replace(products=THREE),
    "fixed price": SMALL.replace(products=[battery(price_range=(0.5, 0.5))]),
    "curtailment": SMALL.replace(
        market=SMALL.market.replace(surplus_penalty=1.5, shortfall_penalty=1.2),
        cycling_within_step=True,
    ),
}


@pytest.mark.parametrize("game", GAMES.values(), ids=GAMES)
def test_paos_claim_is_the_best_of_its_grid(game):
    result = hses.solve(game, PaoReformulation(bits=2))
    best = hses.solve(game, hses.GridSearch(points=4)).objective
    assert result.details["answer"]["claimed_objective"] == pytest.approx(best, rel=1e-5)
    assert result.objective == pytest.approx(best, rel=1e-5)


def test_a_relaxation_for_negative_prices_is_reported():
    game = SMALL.replace(scenarios=[SMALL.scenarios[0].replace(price=[-21, 58, -33, 47])])
    result = hses.solve(game, PaoReformulation(bits=2))
    assert result.details["answer"]["relaxed"]
    assert not result.details["disagrees"]
    assert "relaxation" in result.notes[0]


def test_a_large_game_gets_the_prices_of_a_coarsened_copy(six_stations):
    result = hses.solve(six_stations, PaoReformulation(bits=2), budget=1)
    answer = result.details["answer"]
    assert answer["coarsened"]
    assert answer["steps"] < six_stations.steps
    assert answer["objective"] == pytest.approx(result.objective, rel=1e-5)
    assert "coarsened copy" in result.notes[0]


@pytest.mark.parametrize(("own", "overall"), [(0.01, None), (60, 0.01)])
def test_too_little_time_gives_prices_that_are_said_not_to_be_paos(micro, own, overall):
    result = hses.solve(micro, PaoReformulation(time_limit=own), time_limit=overall)
    assert (result.status, result.stopped_by) == ("best_found", "time_limit")
    assert result.prices == pytest.approx({"daily": 0.8, "hourly": 0.45})
    assert result.details["answer"] is None
    assert "not PAO's" in result.notes[0]


def test_a_big_m_that_excludes_every_answer_is_an_error():
    with pytest.raises(hses.SolverError, match=r"Infeasible.*big_m"):
        hses.solve(SMALL, PaoReformulation(bits=2, big_m=0.01))


def test_a_big_m_far_from_the_derived_one_is_doubted():
    result = hses.solve(SMALL, PaoReformulation(bits=2, big_m=1e5))
    assert result.details["answer"]["big_m"] == 1e5
    assert "may have missed" in result.notes[0]


def test_a_disagreement_and_a_licence_fallback_reach_the_result(monkeypatch):
    pytest.importorskip("gurobipy")
    reply = process.Child.reply

    def doctored(self, deadline):
        claim = reply(self, deadline)
        assert (claim.usage.solves, claim.usage.fallbacks) == (1, 0)
        return replace(claim, objective=1e9, disagrees=True, usage=Usage(fallbacks=1))

    monkeypatch.setattr(process.Child, "reply", doctored)
    with pytest.warns(hses.HsesWarning, match="size limit") as caught:
        result = hses.solve(SMALL, PaoReformulation(bits=2), solver="gurobi")
    assert (len(caught), result.outcome.solver_fallback) == (1, "highs")
    assert result.details["disagrees"]
    assert "disagree" in result.notes[0]
    assert result.objective == pytest.approx(result.details["answer"]["checked_objective"])


def test_ctrl_c_keeps_the_answer_so_far(tiny):
    interrupted = []

    def interrupt(progress):
        if progress.evaluations and not interrupted:
            interrupted.append(children())
            raise KeyboardInterrupt

    result = hses.solve(tiny, PaoReformulation(bits=2), progress=interrupt)
    assert interrupted[0]
    assert result.stopped_by == "interrupt"
    assert result.details["answer"]["coarsened"]


def test_a_crash_is_an_error(tiny):
    before = set(children())
    killer = threading.Thread(
        target=lambda: wait_for(lambda: set(children()) - before).pop().kill()
    )
    killer.start()
    with pytest.raises(hses.SolverError, match="process ended with code"):
        hses.solve(tiny, PaoReformulation())
    killer.join()


def test_the_child_ends_when_its_parents_pipe_closes(six_stations):
    """This is all that a child sees of its parent being killed."""
    with process.running(Request(game=six_stations, bits=6, big_m=None, solver="highs")) as child:
        assert child.reply(math.inf).coarsened
        child._process.stdin.close()
        assert child._process.wait(60) == 1


def test_copies_grow_up_to_the_game_itself(six_stations):
    *copies, last = ladder(six_stations)
    assert last is six_stations
    assert [copy.steps for copy in copies] == sorted(copy.steps for copy in copies)
    assert list(ladder(SMALL)) == [SMALL]


def test_a_copy_keeps_the_yearly_output_and_leases_of_two_steps(six_stations):
    def yearly_mwh(game):
        daily = [24 * np.mean(list(s.output.values()), axis=1).sum() for s in game.scenarios]
        return np.dot(game.days_per_year, daily)

    copy = coarsen(six_stations, 6, 2, 1)
    assert yearly_mwh(copy) == pytest.approx(yearly_mwh(six_stations))
    assert copy.stations == six_stations.stations
    assert [copy.steps_in(product.lease_hours) for product in copy.products] == [6, 2]


@pytest.mark.parametrize("settings", [{"bits": 0}, {"bits": 17}, {"big_m": 0}, {"time_limit": -1}])
def test_a_bad_setting_is_named(settings):
    with pytest.raises(hses.InputError, match=next(iter(settings))):
        PaoReformulation(**settings)
