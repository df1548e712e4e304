"""What `solve` promises for any strategy, and the GA and the grid."""

import contextlib
import signal
import threading

import pytest
from pytest import approx

import hses
from tests.games import one_day


class Scripted:
    def __init__(self, search):
        self.search = search


@pytest.mark.slow
def test_the_same_seed_gives_the_same_search_with_one_worker_or_two(six_stations):
    strategy = hses.GeneticSearch(seed=4, generations=3)
    one, two = (hses.solve(six_stations, strategy, workers=count) for count in (1, 2))
    assert one.outcome == two.outcome
    assert one.trace.drop(columns="seconds").equals(two.trace.drop(columns="seconds"))
    assert (one.evaluations, one.status, one.bound) == (60, "best_found", None)


def test_seeds_differ_and_the_ga_improves_on_its_first_generation(tiny):
    first, second = (hses.solve(tiny, hses.GeneticSearch(seed=seed)).trace for seed in (0, 1))
    assert first["daily_price"].iloc[0] != second["daily_price"].iloc[0]
    assert first["best"].iloc[-1] > first["best"].iloc[19]


def test_the_papers_stopping_rule_stops_early(tiny):
    result = hses.solve(tiny, hses.GeneticSearch(patience=1))
    assert result.stopped_by == "convergence"
    assert result.evaluations < 600
    assert result.trace["best"].iloc[-1] == result.trace["best"].iloc[-21]


def test_the_grid_finds_its_best_point_and_prints_it_short(micro):
    result = hses.solve(micro, hses.GridSearch(points=8))
    assert result.prices == {"daily": 1.1, "hourly": 0.8}
    assert result.objective == approx(99_105.48, abs=0.01)
    assert len(result.trace.drop_duplicates(["daily_price", "hourly_price"])) == 64


def test_a_budget_cuts_a_generation_and_keeps_the_best(tiny):
    result = hses.solve(tiny, hses.GeneticSearch(), budget=27)
    assert (result.evaluations, len(result.trace), result.stopped_by) == (27, 27, "budget")
    assert result.objective == approx(result.trace["objective"].max(), rel=2e-6)


def test_a_time_limit_ends_a_search_that_swallows_errors(tiny):
    def forever(evaluator):
        while True:
            with contextlib.suppress(Exception):
                evaluator.score([1, 0.5])

    assert hses.solve(tiny, Scripted(forever), time_limit=0.1).stopped_by == "time_limit"


def test_a_real_ctrl_c_keeps_the_best_and_leaves_the_evaluator_usable(six_stations):
    timer = threading.Timer(0.05, signal.raise_signal, [signal.SIGINT])

    def arm(progress):
        if progress.evaluations == 2:
            timer.start()

    evaluator = hses.Evaluator(six_stations)
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        result = hses.solve(evaluator, hses.GeneticSearch(generations=10_000), progress=arm)
    finally:
        signal.signal(signal.SIGINT, previous)
    assert result.stopped_by == "interrupt"
    assert evaluator.score([0.78, 0.29]).objective == approx(1_441_224.75, abs=0.01)


def test_a_shared_evaluator_counts_each_search_alone_and_reuses_its_solves(tiny):
    evaluator = hses.Evaluator(tiny)
    first, second = (hses.solve(evaluator, hses.GridSearch(points=5)) for _ in range(2))
    assert first.evaluations == second.evaluations == 25
    assert second.inner_solves < first.inner_solves / 5


def test_an_unreachable_gain_names_the_station():
    game = one_day([20, 60], {"big": [9, 9], "small": [1, 1]}, min_station_gain=0.1)
    with pytest.raises(
        hses.InfeasibleError, match=r"lowest prices, station 'big' gains 4\.63%\. Ask"
    ):
        hses.solve(game, hses.GridSearch())


def test_fitness_leads_back_to_fair_prices():
    game = one_day([20, 60], [5, 5], min_station_gain=0.05)  # met up to a price of 0.4
    fair, near, far = hses.Evaluator(game).scores([[0.39], [0.41], [0.9]])
    assert [fair.feasible, near.feasible, far.feasible] == [True, False, False]
    assert fair.objective == fair.fitness > near.fitness > far.fitness
    assert hses.evaluate(game, [0.41]).stations_below_min_gain == ("farm",)


@pytest.mark.parametrize(
    ("search", "error", "message"),
    [
        (lambda e: None, hses.SolverError, "without scoring any price"),
        (lambda e: e.score([3, 0.1]), hses.InputError, "outside their price_range"),
        (lambda e: e.score([1, 0.1]), hses.InputError, "search must return None or"),
        (lambda e: e.score([2, 0.8]) and e.report(bound=0), hses.CheckError, "bound 0.00 is wrong"),
    ],
)
def test_a_faulty_strategy_gets_an_error_and_no_result(tiny, search, error, message):
    with pytest.raises(error, match=message):
        hses.solve(tiny, Scripted(search))


def test_saying_gap_without_a_bound_proves_nothing(tiny):
    result = hses.solve(tiny, Scripted(lambda e: e.score([1, 0.5]) and "gap"))
    assert (result.status, result.bound) == ("best_found", None)
