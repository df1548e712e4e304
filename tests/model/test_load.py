"""Stations that consume."""

from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

import hses
from hses.evaluation.check import check
from tests.games import one_day

SETTLEMENTS = ["published", "cash", "delivery"]


def with_load(game, **load):
    return game.replace(scenarios=[day.replace(load=load) for day in game.scenarios])


@pytest.fixture(scope="module")
def town(micro):
    """A factory with two paths of load, and panels with one. The first price is negative."""
    day = micro.scenarios[0]
    load = {"factory": [[3, 9, 8, 9, 4, 2], [5, 7, 9, 6, 4, 3]], "pv-1": [2, 3, 4, 3, 9, 5]}
    return micro.replace(
        scenarios=[day.replace(price=[-15, *day.price[1:]], load=load)],
        stations=[*micro.stations, hses.Station(name="factory", capacity_mw=10)],
    )


@pytest.mark.parametrize("route", [hses.evaluate, hses.evaluate_literal])
def test_a_load_is_served_and_paid_for_even_while_output_is_curtailed(route):
    outcome = route(with_load(one_day([-20, 60], [5, 5]), farm=[2, 7]), [100])
    assert outcome.stations["farm"].net_profit == approx(365 * 12 * (2 * 20 - 2 * 60))
    table = outcome.dispatch[["available_mw", "output_mw", "load_mw", "delivered_mw"]]
    assert table.to_numpy() == approx(np.array([[5, 0, 2, -2], [5, 5, 7, -2]]))


@pytest.mark.parametrize("settlement", SETTLEMENTS)
def test_a_load_of_zero_changes_nothing(micro, settlement):
    game = micro.replace(settlement=settlement)
    plain, zero = (
        hses.evaluate(g, [0.5, 0.2]) for g in (game, with_load(game, **{"pv-1": [0] * 6}))
    )
    assert (zero.operator, zero.stations) == (plain.operator, plain.stations)


@pytest.mark.parametrize("settlement", SETTLEMENTS)
def test_the_literal_route_agrees(town, settlement):
    game = town.replace(settlement=settlement)
    fast, slow = (route(game, [0.6, 0.3]) for route in (hses.evaluate, hses.evaluate_literal))
    assert fast.objective == approx(slow.objective, abs=1)
    assert fast.profits["net_profit"].tolist() == approx(slow.profits["net_profit"].tolist())
    assert fast.stations["factory"].net_profit < 0 < fast.stations["factory"].gain
    assert fast.stations["factory"].forecast_error_cost > 0


def test_stations_with_one_output_and_different_loads_stay_apart():
    game = with_load(one_day([20, 60], dict.fromkeys("ab", (8, 8))), a=[1, 1])
    profits = hses.evaluate(game, [100]).profits["net_profit"]
    assert profits.tolist() == approx([365 * 12 * 80 * mw for mw in (7, 8)])


def test_the_proof_over_continuous_prices_is_not_beaten_by_a_grid(micro):
    game = with_load(micro, **{"pv-1": [2, 3, 4, 3, 9, 5]})
    proved, sampled = hses.solve(game), hses.solve(game, hses.GridSearch(), budget=49)
    assert proved.status == "optimal"
    assert sampled.objective <= proved.bound


def test_a_load_is_saved_with_cases_and_results_and_tells_games_apart(town, micro, tmp_path):
    assert hses.load_case(hses.save_case(town, tmp_path / "case")) == town
    outcome = hses.evaluate(town, [0.6, 0.3])
    assert hses.load_result(hses.save_result(outcome, tmp_path / "answer")) == outcome
    assert with_load(micro, **{"pv-1": [1] * 6}).fingerprint() != micro.fingerprint()
    assert with_load(micro).fingerprint() == micro.fingerprint()


def test_the_check_finds_a_load_that_was_not_served():
    outcome = hses.evaluate(one_day([20, 60], [5, 5]), [100])
    with pytest.raises(hses.CheckError, match="output exceeds what is available"):
        check(replace(outcome, game=with_load(outcome.game, farm=[1, 0])))


@pytest.mark.parametrize(
    ("load", "message"),
    [
        ({"farm": [1, -2]}, "scenario 'day': load of station 'farm' is -2 at 12:00"),
        ({"farm": [1, 900]}, "scenario 'day': load of station 'farm' is 900 MW at 12:00"),
        ({"farm": [1]}, "scenario 'day': load of station 'farm' has 1 steps, but price has 2"),
        ({"fram": [1, 2]}, "scenario 'day': load names an unknown station 'fram'; did you mean"),
    ],
)
def test_a_bad_load_is_named_with_its_station_and_day(load, message):
    with pytest.raises(hses.InputError, match=message):
        with_load(one_day([20, 60], [5, 5]), **load)


def test_a_load_that_some_day_lacks_is_refused():
    game = one_day([20, 60], [5, 5])
    busy = game.scenarios[0].replace(name="busy", load={"farm": [1, 1]})
    with pytest.raises(hses.InputError, match="'busy': station 'farm' has a load in only one"):
        game.replace(scenarios=[*game.scenarios, busy])


def case_with(folder, header, second):
    case = hses.save_case(one_day([20, 60], [5, 5]), folder)
    rows = f"scenario,time,price,{header}\nday,00:00,20,{second.replace('-', '')}\n"
    (folder / "series.csv").write_text(f"{rows}day,12:00,60,{second}\n")
    return case


@pytest.mark.parametrize(("header", "cell"), [("farm.load", "3"), ("Farm.load (kW)", "3000")])
def test_a_station_with_a_load_needs_no_column_of_output(tmp_path, header, cell):
    [day] = hses.load_case(case_with(tmp_path, header, cell)).scenarios
    assert (day.output, day.load) == ({"farm": (0, 0)}, {"farm": (3, 3)})


@pytest.mark.parametrize(
    ("header", "cells", "message"),
    [
        ("farm.load", "-3", r"farm.load.*is negative; load must be at least 0 \('day' at 12:00"),
        ("farm,fram.load", "1,3", "load of an unknown station 'fram'; did you mean 'farm'"),
    ],
)
def test_a_bad_column_of_load_is_named(tmp_path, header, cells, message):
    with pytest.raises(hses.InputError, match=message):
        hses.load_case(case_with(tmp_path, header, cells))
