import itertools
import math
import pickle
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
from hses.processes import Child, child_process
from hses.strategies.pao.child import replies, running
from hses.strategies.pao.coarsening import coarsen, ladder
from hses.strategies.pao.messages import Claim, Failure, Request
from hses.strategies.pao.price_grid import Axis, price_grid, refined
from tests.games import battery, one_day, scale_money
from tests.reference import SUPREMA
from tests.rules import CycleLimit, ExportLimit, LocalLoad

ONE_GRID = PaoReformulation(bits=2, refinements=0)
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


def changed(game, **fields):
    return game.replace(products=[product.replace(**fields) for product in game.products])


def test_finer_grids_bring_pao_from_the_best_of_its_grid_to_the_optimum(micro, capfd):
    factor = 1000
    result = hses.solve(scale_money(micro, factor), PaoReformulation(bits=3, time_limit=600))
    _copy, first, *finer = result.details["solves"]
    assert first["prices"] == {"daily": 1.1, "hourly": 0.8}
    assert first["claimed_objective"] == pytest.approx(99_105.48 * factor)
    assert [solve["refinement"] for solve in finer] == list(range(1, len(finer) + 1))
    assert result.objective == pytest.approx(SUPREMA["micro"] * factor, rel=0.002)

    answer = result.details["answer"]
    assert result.prices == pytest.approx(answer["prices"])  # `solve` shortens the decimals
    assert answer["claimed_objective"] == pytest.approx(result.objective, rel=1e-5)
    assert (answer["coarsened"], answer["relaxed"], result.details["disagrees"]) == (False,) * 3
    assert (result.status, result.bound, result.stopped_by) == ("best_found", None, "convergence")
    assert result.evaluations == 2 + len(finer)  # no grid is enumerated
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
def test_pao_ends_near_the_proved_optimum_of_a_game_with_paths_and_a_band():
    farm = UNCERTAIN.scenarios[0].output["farm"]
    game = one_day([21, 58, 33, 47], [*farm, [9, 0, 7, 7]], market=UNCERTAIN.market)
    game = game.replace(products=GAMES["per kWh"].products)
    result, proof = hses.solve(game, PaoReformulation(bits=4, time_limit=600)), hses.solve(game)
    assert proof.status == "optimal"
    assert 0.998 * proof.objective < result.objective <= proof.bound
    assert [solve["paths"] for solve in result.details["solves"][:2]] == [2, 3]
    assert (result.details["prices_from"], result.details["in_doubt"]) == ("pao", False)


def test_a_copy_keeps_whole_paths_and_the_band():
    game = one_day([20] * 8, [[k, k + 2] * 4 for k in range(5)], market=UNCERTAIN.market)
    first, *_, last = copies = list(ladder(game))
    assert np.array(first.scenarios[0].output["farm"]) == pytest.approx(
        np.array([[1] * 4, [2] * 4])
    )
    assert [copy.paths for copy in copies] == [2, 2, 2, 3, 4, 5]
    assert (first.market.free_band, last) == (0.05, game)


@pytest.mark.slow
def test_a_huge_lease_limit_is_solved_doubted_and_cross_checked(micro):
    result = hses.solve(
        changed(micro, max_lease_mwh_per_mw=1e4), ONE_GRID.replace(bits=6, time_limit=600)
    )
    assert result.objective == pytest.approx(117_308, abs=1)
    assert (result.details["prices_from"], result.details["in_doubt"]) == ("pao", True)
    assert "optimum" not in result.notes[0]
    assert f"evaluated {result.evaluations - 2} points" in result.notes[0]


PAIR = one_day(
    [21, 58, 33, 47],
    {"farm": [6, 2, 9, 3], "park": [1, 8, 6, 2]},
    bid_steps=2,
    products=SMALL.products,
)
BACKED = changed(PAIR, max_overbooking=1.2, max_build_mwh=8, price_range=(0.1, 4))
THREE = [
    *SMALL.products,
    battery(name="fast", lease_hours=12, capex_per_mwh=20_000, price_range=(0.2, 2.1)),
    battery(name="fixed", duration_hours=12, price_range=(1.3, 1.3)),
]
LARGE = battery(price_range=(0, 0.5), max_lease_mwh_per_mw=30, soc_min=0.1)
UPSETS_PRESOLVE = hses.Game(
    scenarios=[
        hses.Scenario(name="day", price=[2.85, 41.41], output={"a": [3.5, 3.5], "b": [25, 0]})
    ],
    stations=[hses.Station(name="a", capacity_mw=3.5), hses.Station(name="b", capacity_mw=25)],
    products=[
        LARGE.replace(duration_hours=0.5, charge_efficiency=0.95, min_build_mwh=3, wear_per_mwh=5),
        LARGE.replace(
            name="slow",
            lease_hours=12,
            duration_hours=12,
            discharge_efficiency=0.95,
            soc_max=0.9,
            om_per_mw_year=15,
            max_overbooking=1.5,
        ),
    ],
    market=hses.Market(bid_minutes=1440, surplus_penalty=0.3),
    settlement="published",
    discount_rate=0,
)
UNCERTAIN = one_day(
    [21, 58, 33, 47],
    {"farm": [[6, 2, 9, 3], [2, 3, 5, 8]], "park": [[1, 8, 6, 2], [7, 4, 0, 3]]},
    products=SMALL.products,
    market=SMALL.market.replace(free_band=0.05),
)
TWO_DAYS = SMALL.replace(
    scenarios=[
        *SMALL.scenarios,
        hses.Scenario(name="calm", weight=3, price=[0, 0, 20, 24], output={"farm": [1, 4, 3, 1]}),
    ]
)
YEARLY = SMALL.products[0].replace(lease_term="year", price_unit="per_kw", price_range=(6, 24))
GAMES = {
    "paths and a band": UNCERTAIN,
    "paths and curtailment": one_day(
        [21, 58], [[6, 2], [1, 9]], penalty=1.5, products=SMALL.products, cycling_within_step=True
    ),
    "per kWh": changed(SMALL, price_unit="per_kwh", price_range=(0.004, 0.12)),
    "per kW": changed(SMALL, price_unit="per_kw", duration_hours=4, price_range=(0.02, 0.5)),
    "yearly": TWO_DAYS.replace(products=[YEARLY]),
    "yearly at the market price": changed(TWO_DAYS, lease_term="year", lease_hours=12),
    "yearly beside windows": TWO_DAYS.replace(products=[YEARLY, THREE[1]]),
    "own battery": TWO_DAYS.replace(products=[YEARLY], own_battery_markup=0.2),
    "big-M rows that HiGHS calls infeasible": UPSETS_PRESOLVE,
    "cash with a gain": SMALL.replace(settlement="cash", min_station_gain=0.05),
    "three products": SMALL.replace(products=THREE),
    "fixed price": SMALL.replace(products=[battery(price_range=(0.5, 0.5))]),
    "curtailment": SMALL.replace(
        market=SMALL.market.replace(surplus_penalty=1.5, shortfall_penalty=1.2),
        cycling_within_step=True,
    ),
    "negative prices": SMALL.replace(
        scenarios=[SMALL.scenarios[0].replace(price=[-21, 58, -33, 47])]
    ),
    "zero prices": one_day([0, 0, 0, 0], [6, 2, 9, 3], products=SMALL.products),
    "wear": changed(SMALL, wear_per_mwh=8),
    "wear above any gain": changed(SMALL, wear_per_mwh=5000),
    "least build": changed(SMALL, min_build_mwh=14),
    "given battery": changed(SMALL, min_build_mwh=6, max_build_mwh=6),
    "overbooking": changed(PAIR, max_overbooking=1),
    "overbooking that forbids prices": BACKED,
    "all ticks": changed(SMALL, price_tick=0.9),
    "some ticks": changed(SMALL, price_tick=0.07),
    "cycle limit": SMALL.replace(extensions=[CycleLimit(0.5)]),
    "local load": SMALL.replace(extensions=[LocalLoad("farm", [5] * 4, 25)]),
    "export limit": SMALL.replace(extensions=[ExportLimit({"farm": 5})]),
}


def last_replies(games):
    for game in games:
        *_, last, _finished = replies(Request(game=game, bits=2, big_m=None, solver="highs"))
        yield last


@pytest.fixture(scope="module")
def claims():
    """One process solves them all, since starting it takes longer than a solve."""
    request = pickle.dumps(list(GAMES.values()))
    with child_process("tests.strategies.test_pao:last_replies", request, Failure) as child:
        return {name: child.reply(math.inf) for name in GAMES}


@pytest.mark.parametrize("name", GAMES)
def test_paos_claim_is_the_best_of_its_grid(claims, name):
    game, claim = GAMES[name], claims[name]
    grid = list(itertools.product(*(axis.values for axis in price_grid(game, 2))))
    with hses.Evaluator(game.replace(cycling_within_step=True), workers=1) as evaluator:
        allowed = [score.objective for score in evaluator.scores(grid) if score.feasible]
    if game is BACKED or game.own_battery_markup:
        assert len(allowed) < len(grid)
    assert claim.prices in grid
    assert claim.objective == pytest.approx(max(allowed), rel=1e-5, abs=0.01)
    assert claim.checked_objective == pytest.approx(max(allowed), rel=1e-5, abs=0.01)
    assert len(claim.doubts) == len(game.extensions)


@pytest.mark.parametrize("bits", [1, 2, 3, 6])
def test_an_axis_has_all_ticks_that_fit_and_else_an_even_subset(bits):
    for top in range(1, 150):
        axis = Axis(battery(price_range=(0.05, top / 10 + 0.05), price_tick=0.1), bits)
        counts = [round(10 * price) for price in axis.values]
        assert axis.values == [count / 10 for count in counts]
        assert (counts[0], counts[-1], len(counts)) == (1, top, min(top, 2**bits))
        assert np.all(abs(np.diff(counts) - (top - 1) / (2**bits - 1)) <= 1.5)
        assert sum(axis.worths) == pytest.approx((top - 1) / 10)


def test_claims_on_ticks_match_the_trace_and_the_note_names_the_ticks():
    ticks = [THREE[0].replace(price_tick=0.07), THREE[1], THREE[2].replace(price_tick=0.1)]
    result = hses.solve(SMALL.replace(products=ticks), ONE_GRID)
    assert result.details["answer"]["prices"]["store"] in (0.14, 1.05, 2.03, 2.94)
    assert tuple(result.details["answer"]["prices"].values()) == result.steps[0].prices
    assert "PAO's optimum on its grid" in result.notes[0]
    assert "4 of the 41 ticks of 'store'" in result.notes[0]
    assert "4 values of 'fast'" in result.notes[0]


def test_no_allowed_price_is_an_infeasible_error():
    with pytest.raises(hses.InfeasibleError, match="max_overbooking"):
        hses.solve(changed(BACKED, price_range=(0.1, 0.2)), ONE_GRID)


@dataclass(frozen=True)
class Switch(hses.Extension):
    def operator(self, block, day):
        block.on = pyo.Var(within=pyo.Binary)
        day.add_cost("switch", block.on)


@pytest.mark.parametrize(
    ("fields", "cause"),
    [({"settlement": "delivery"}, "delivery"), ({"extensions": [Switch()]}, "Switch.on")],
)
def test_delivery_and_integer_extensions_are_refused(fields, cause):
    with pytest.raises(hses.InputError, match=f"PAO does not apply.*{cause}"):
        hses.solve(SMALL.replace(**fields), PaoReformulation())


@pytest.mark.slow
def test_extensions_are_read_on_every_path():
    with pytest.raises(hses.InputError, match=r"PAO does not apply.*Switch\.on"):
        hses.solve(UNCERTAIN.replace(extensions=[Switch()]), ONE_GRID)
    result = hses.solve(UNCERTAIN.replace(extensions=[ExportLimit({"farm": 8})]), ONE_GRID)
    assert result.details["answer"]["paths"] == UNCERTAIN.paths
    assert not result.details["disagrees"]


def test_an_extension_that_cannot_be_imported_is_solved_and_cross_checked():
    class Local(ExportLimit):
        pass

    game = SMALL.replace(extensions=[Local({"farm": 5})])
    result = hses.solve(game, ONE_GRID)
    assert result.objective == pytest.approx(hses.solve(game, hses.GridSearch(points=4)).objective)
    assert (result.details["prices_from"], result.details["in_doubt"]) == ("pao", True)
    assert result.evaluations == 4
    assert "relaxation" in result.notes[0]


def test_only_a_game_that_needs_binaries_is_relaxed(claims):
    assert {name for name in GAMES if claims[name].relaxed} == {"negative prices", "export limit"}


def test_a_large_game_gets_the_prices_of_a_coarsened_copy(six_stations):
    result = hses.solve(six_stations, ONE_GRID, budget=1)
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


@pytest.mark.parametrize(
    ("game", "place"), [(BACKED, "top"), (SMALL.replace(min_station_gain=0.05), "bottom")]
)
def test_prices_that_solve_scored_first_are_said_not_to_be_paos(game, place):
    result = hses.solve(game, PaoReformulation(time_limit=0.01))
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


def test_a_big_m_that_excludes_every_answer_is_an_error():
    with pytest.raises(hses.SolverError, match=r"Infeasible.*big_m"):
        hses.solve(SMALL, PaoReformulation(bits=2, big_m=0.01))


def test_a_big_m_too_large_for_the_solver_is_doubted():
    result = hses.solve(SMALL, ONE_GRID.replace(big_m=1e5))
    assert result.details["answer"]["big_m"] == 1e5
    assert "may have missed" in result.notes[0]
    assert "optimum" not in result.notes[0]


def test_a_wrong_answer_and_a_licence_fallback_reach_the_result(monkeypatch):
    pytest.importorskip("gurobipy")
    reply = Child.reply

    def doctored(self, deadline):
        if not isinstance(claim := reply(self, deadline), Claim):
            return claim
        assert claim.usage.fallbacks == 0
        wrong = {"prices": (0.1,), "rivals": (claim.prices,), "doubts": ("they disagree",)}
        return replace(claim, **wrong, disagrees=True, usage=Usage(fallbacks=1))

    monkeypatch.setattr(Child, "reply", doctored)
    with pytest.warns(hses.HsesWarning, match="size limit") as caught:
        result = hses.solve(SMALL, ONE_GRID, solver="gurobi")
    assert (len(caught), result.outcome.solver_fallback) == (1, "highs")
    assert result.details["disagrees"]
    assert (result.details["prices_from"], result.details["answer"]) == ("cross-check", None)
    assert "not PAO's" in result.notes[0]
    assert "disagree" in result.notes[0]
    assert result.objective == pytest.approx(result.details["solves"][0]["checked_objective"])


def test_ctrl_c_keeps_the_answer_so_far(tiny):
    interrupted = []

    def interrupt(progress):
        if progress.evaluations and not interrupted:
            interrupted.append(children())
            raise KeyboardInterrupt

    result = hses.solve(tiny, ONE_GRID, progress=interrupt)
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
    with running(Request(game=six_stations, bits=6, big_m=None, solver="highs")) as child:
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

    copy = coarsen(six_stations, 6, 2, 1, 1)
    assert yearly_mwh(copy) == pytest.approx(yearly_mwh(six_stations))
    assert copy.stations == six_stations.stations
    assert [copy.steps_in(product.lease_hours) for product in copy.products] == [6, 2]


def test_copies_keep_the_rules_of_the_products_and_drop_the_extensions(six_stations):
    rules = {"price_tick": 0.05, "wear_per_mwh": 4, "min_build_mwh": 30, "max_overbooking": 1.5}
    game = changed(six_stations, max_build_mwh=40, **rules).replace(extensions=[CycleLimit(1)])
    *copies, last = ladder(game)
    assert last is game
    assert copies
    for copy in copies:
        assert not copy.extensions
        assert all(rules.items() <= dict(product).items() for product in copy.products)
        assert [copy.build_limit_mwh(product) for product in copy.products] == [40, 40]


@pytest.mark.parametrize(
    "settings", [{"bits": 0}, {"bits": 17}, {"big_m": 0}, {"time_limit": -1}, {"refinements": -1}]
)
def test_a_bad_setting_is_named(settings):
    with pytest.raises(hses.InputError, match=next(iter(settings))):
        PaoReformulation(**settings)
