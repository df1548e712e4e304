"""The matrices of `hses.bilevel` state the game that the evaluator plays."""

import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from pytest import approx

import hses
from examples import strong_duality
from hses.backends import open_backend
from hses.backends.base import Control
from hses.backends.problem import Problem, Rows
from hses.reformulation.grid import price_grid
from hses.strategies.pao.known import KnownAnswers
from tests.reformulation.small_games import BACKED, GAMES, SMALL, TWINS, changed


def optimum(level):
    rows = Rows(level.matrix.tocsc(), np.where(level.equal, level.right, -np.inf), level.right)
    problem = Problem(rows, level.gain, level.lower, level.upper, np.flatnonzero(level.integer))
    return open_backend("highs").solve_milp(problem, Control())


def play(program, prices):
    """The stations' profit and the operator's objective, which is None where a rule is broken."""
    leader, profit = program.leader, 0
    right, lower, upper = leader.right.copy(), leader.lower.copy(), leader.upper.copy()
    for follower in program.followers:
        fee = prices @ follower.quantity
        y = optimum(replace(follower, gain=follower.gain + follower.tie_gain - fee)).x
        assert (follower.quantity @ y <= follower.max_quantity + 1e-9).all()
        profit += follower.unit_money * ((follower.gain - fee) @ y + follower.constant)
        right -= follower.coupling @ y
        lower[follower.fee_column] = upper[follower.fee_column] = fee @ y
    best = optimum(replace(leader, right=right, lower=lower, upper=upper))
    return profit, best and (best.value + leader.constant) * leader.unit_money


@pytest.mark.parametrize("name", GAMES)
def test_both_programs_earn_what_the_evaluator_finds(name):
    with hses.Evaluator(GAMES[name], workers=1) as evaluator:
        low, high = evaluator.price_ranges.T
        rising = np.linspace(1, 0.7, len(low))
        tariffs = [low + share * rising * (high - low) for share in (0.11, 0.43, 0.93)]
        known = KnownAnswers(evaluator)
        for prices in tariffs:
            known.add(tuple(prices))
        full, mixed = hses.bilevel(evaluator), known.program(price_grid(evaluator.game, 1))
        for prices, score in zip(tariffs, evaluator.scores(tariffs), strict=True):
            profit = approx(sum(score.net_profit.values()), rel=1e-6, abs=0.01)
            objective = approx(score.objective, rel=1e-6, abs=0.01) if score.feasible else None
            assert play(full, prices) == (profit, objective)
            if full.leader.integer.any():  # cuts leave out the operator's binaries
                assert play(mixed, prices)[0] == profit
                assert play(mixed, prices)[1] > score.objective - 0.01
            else:
                assert play(mixed, prices) == (profit, objective)


def test_a_tariff_that_breaks_a_rule_leaves_the_leader_no_answer():
    assert play(hses.bilevel(BACKED), np.array([0.1]))[1] is None
    assert play(hses.bilevel(SMALL.replace(min_station_gain=0.05)), np.array([30]))[1] is None


def test_like_stations_are_one_follower_and_every_name_is_unique():
    program = hses.bilevel(TWINS)
    assert [(f.stations, f.scenarios, f.unit_mw) for f in program.followers] == [
        (("farm", "twin"), ("day",), 15),
        (("farm", "twin"), ("idle",), 15),
    ]
    for level in (program.leader, *program.followers):
        assert (len(set(level.rows)), len(set(level.columns))) == level.matrix.shape
    assert program.leader.columns[program.followers[1].fee_column] == "fee[1]"


def test_known_answers_must_be_whole():
    with hses.Evaluator(GAMES["delivery"], workers=1) as evaluator:
        responses = evaluator.respond([1])
        cuts = [evaluator.operator_cut([5], np.zeros((1, 1, 4)))]
        with pytest.raises(hses.InputError, match=r"response for .*'park'.*'day'"):
            hses.bilevel(evaluator, responses=responses[:1], cuts=cuts)
        with pytest.raises(hses.InputError, match="give cuts"):
            hses.bilevel(evaluator, responses=responses)
        with pytest.raises(hses.InputError, match="needs an inflow_mw"):
            hses.bilevel(evaluator, responses=responses, cuts=[replace(cuts[0], inflow_mw=None)])
    with pytest.raises(hses.InputError, match="expected a Game"):
        hses.bilevel("tiny")


@pytest.mark.slow
def test_it_needs_no_pao():
    code = "import sys, hses; sys.modules['pao'] = None; hses.bilevel(hses.load_case('micro'))"
    subprocess.run([sys.executable, "-c", code], check=True)


def test_the_example_reaches_the_proved_optimum_of_tiny_on_ticks(tiny):
    game = changed(tiny, price_tick=0.1)
    result, proof = hses.solve(game, strong_duality.StrongDuality()), hses.solve(game)
    assert (proof.status, result.evaluations) == ("optimal", 1)
    assert (result.objective, result.details["claimed"]) == approx((proof.objective,) * 2)
    assert len(Path(strong_duality.__file__).read_text(encoding="utf-8").splitlines()) < 100
    with pytest.raises(hses.InputError, match="needs ticks"):
        hses.solve(tiny, strong_duality.StrongDuality())
