"""Column generation, and its place as the default where no proof is expected."""

import re
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from pytest import approx

import hses
from hses.strategies import columns
from hses.strategies.columns.known import Known
from hses.testing import StrategyConformance, games
from tests.games import turnover, two_farms


class TestColumnGeneration(StrategyConformance):
    def make_strategy(self):
        return hses.ColumnGeneration(seed=1, patience=4)


def changed(game, **fields):
    return game.replace(products=[product.replace(**fields) for product in game.products])


@pytest.mark.parametrize(
    "change",
    [
        lambda game: game,
        lambda game: changed(game, price_tick=0.05),
        lambda game: changed(game, price_tick=0.1).replace(settlement="delivery"),
        lambda game: changed(game, max_overbooking=1),
        lambda game: game.replace(min_station_gain=0.03),
        lambda game: two_farms(own_battery_markup=0.25),
    ],
    ids=["continuous", "ticks", "delivery", "overbooking", "gain", "yearly lease"],
)
def test_it_reaches_the_proved_optimum_and_claims_no_bound(micro, change):
    with hses.Evaluator(change(micro), workers=1) as evaluator:
        proved, found = hses.solve(evaluator), hses.solve(evaluator, hses.ColumnGeneration())
    assert proved.status == "optimal"
    assert found.objective == approx(proved.objective, rel=1e-3)
    assert (found.status, found.bound) == ("best_found", None)


@settings(max_examples=settings().max_examples // 2)
@given(games(cycling_within_step=True, own_battery_markup=None))
def test_the_known_answers_give_the_score_where_they_were_learnt(game):
    with hses.Evaluator(game, workers=1) as evaluator:
        known, (low, high) = Known(evaluator), evaluator.price_ranges.T
        known.learn(high)
        known.learn(low + 0.3137 * (high - low))
        point = known.leader[None]
        implied = known.fitness(point, known.choices(point * (1 + 1e-7) + 1e-9 * high))
        if known.best.feasible and game.min_station_gain is None:
            assert implied == approx([known.best.objective], abs=1e-4 * turnover(game))
        else:
            assert implied <= known.best.objective + 1e-4 * turnover(game)


def test_it_uses_all_of_a_budget_unless_it_has_a_patience(micro):
    assert hses.solve(micro, hses.ColumnGeneration(), budget=150).evaluations == 150
    early = hses.solve(micro, hses.ColumnGeneration(patience=2), budget=150)
    assert (early.stopped_by, early.evaluations < 50) == ("convergence", True)


def test_it_ends_once_every_tariff_is_tried(micro):
    result = hses.solve(changed(micro, price_tick=0.4), hses.ColumnGeneration(), budget=500)
    assert (result.stopped_by, result.evaluations) == ("convergence", len(set(result.steps)))
    ranges = hses.Evaluator(result.outcome.game).price_ranges
    assert result.evaluations == np.prod((np.ptp(ranges, axis=1) / 0.4).round() + 1)


def test_it_reaches_the_game_only_through_the_public_evaluator():
    source = "".join(file.read_text() for file in Path(columns.__file__).parent.glob("*.py"))
    used = set(re.findall(r"evaluator\.(\w+)", source))
    assert "respond" in used
    assert not used & {"followers", "stages", "clock"}


@pytest.mark.slow
def test_it_is_the_default_for_many_prices_and_finds_the_best_known():
    result = hses.solve(hses.load_case("time-of-use"))
    assert (result.method, result.status) == ("cg", "best_found")
    assert result.objective == approx(2_166_422, rel=1e-3)
    assert "proof is out of reach" in " ".join(result.notes)
