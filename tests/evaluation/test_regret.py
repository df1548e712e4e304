"""What branch and bound leaves unproved is counted, and never mistaken for a proof."""

import math

import numpy as np
import pytest
from pytest import approx

import hses
from tests.games import one_day

WAVE = np.sin(np.arange(12) / 3)
# At negative prices a battery earns by wasting energy. With no work to spend, the station's first
# dive finds no such schedule.
BURNING = one_day(
    np.repeat(-30 - 10 * WAVE[::4], 4),
    5 + 4 * WAVE,
    bid_steps=4,
    products=[hses.Product.daily(price_range=(0, 0.1))],
)


def test_an_unfinished_tie_break_counts_as_regret():
    """Under delivery a second solve settles the dispatch. Here both leave the same gap."""
    day = BURNING.scenarios[0]
    short = day.replace(price=day.price[:8], output={"farm": day.output["farm"][:8]})
    game = BURNING.replace(
        scenarios=[short], market=hses.Market(bid_minutes=720), settlement="delivery"
    )
    with hses.Evaluator(game, workers=1) as evaluator:
        first, both, finished = (
            evaluator.followers.respond([0], np.array([[0.02]]), work=work, break_ties=ties)
            for work, ties in [(0, False), (0, True), (math.inf, True)]
        )
    assert first.regret[0] > 0
    assert both.regret == approx(2 * first.regret, rel=0.01)
    assert finished.regret[0] == 0


def test_a_gain_that_only_a_dive_misses_is_not_called_impossible():
    flat = hses.Scenario(name="flat", price=[30] * 12, output={"farm": [5] * 12})
    burning = BURNING.scenarios[0].replace(price=[-30] * 12)
    game = BURNING.replace(scenarios=[burning, flat], min_station_gain=0.005)
    with pytest.raises(hses.InfeasibleError, match=r"no price that was tried .* milp_work=inf"):
        hses.solve(game, hses.GridSearch(points=2), milp_work=0)
    result = hses.solve(game, hses.GridSearch(points=2), milp_work=math.inf)
    assert result.outcome.stations["farm"].gain >= 0.005
