"""Answers that are recalled in place of solved."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

import hses
from hses.evaluation.dispatch.jobs import Answers
from hses.evaluation.dispatch.recall import Recall
from tests.games import games, turnover


def recall_of(leases, *rates, gap=0.0):
    """An income of 10 with these leases, as the answer at each of some rates."""
    recall, leases, none = Recall(8, np.zeros(2), np.ones(2)), np.array([leases]), np.empty(0)
    for row in np.array(rates, float):
        recall.add(row, Answers(10 - leases @ row, [gap], leases, np.zeros((1, 3)), none, none, []))
    return recall


@pytest.mark.parametrize(
    ("leases", "known", "inside", "outside"),
    [
        ((0.0, 0.0), [(1, 1)], (3, 2), (3, 0.99)),
        ((1.0, 0.0), [(1, 1)], (0, 2), (1.01, 2)),
        ((0.5, 0.5), [(1, 1), (3, 1), (1, 3)], (2, 2), (2, 2.000001)),
        ((0.5, 0.0), [(1, 3), (3, 1)], (2, 2.5), (2, 1.9)),
    ],
)
def test_it_answers_within_what_the_known_rates_span(leases, known, inside, outside):
    recall = recall_of(leases, *known)
    answer = recall.answer(np.array(inside, float), ties_broken=False)
    assert answer.value == approx([10 - np.dot(leases, inside)])
    assert recall.answer(np.array(outside, float), ties_broken=False) is None
    assert recall.answer(np.array(inside, float), ties_broken=True) is None


def test_an_answer_with_a_gap_proves_nothing():
    assert recall_of((0.0, 0.0), (1, 1), gap=1e-6).answer(np.ones(2), ties_broken=False) is None


@settings(max_examples=settings().max_examples * 3 // 8)
@given(games(most_products=2, step_counts=(4, 2)), st.integers(0, 2**16))
def test_recalled_scores_equal_those_solved_cold(game, seed):
    prices = np.random.default_rng(seed).integers(0, 9, (12, len(game.products))) / 4
    with hses.Evaluator(game, workers=1, milp_work=math.inf) as evaluator:
        for score in evaluator.scores(prices)[-2:]:
            cold = evaluator.evaluate(score.prices)
            assert score.objective == approx(cold.objective, abs=1e-8 * turnover(game))


def test_prices_above_those_at_which_nobody_leases_cost_no_solve(micro):
    with hses.Evaluator(micro) as evaluator:
        assert evaluator.score([50, 50]).lease_revenue == 0
        before = evaluator.usage.solves
        evaluator.scores([[60, 50], [70, 90]])
        assert evaluator.usage.solves == before
