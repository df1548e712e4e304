"""The check of optimality catches a shortcut that keeps an answer feasible, but not the best."""

import numpy as np
import pytest

import hses
from hses.evaluation import followers
from hses.model.formulation import Formulation
from tests.games import battery, one_day


def test_it_catches_curtailment_that_is_wrongly_held_fixed(monkeypatch):
    game = one_day([50, 10], [2, 9], bid_steps=2, penalty=1.5)
    assert hses.evaluate(game, [50]).dispatch["output_mw"].tolist() == pytest.approx([2, 2])
    honest = Formulation.__init__

    def hasty(self, *arguments, **settings):
        honest(self, *arguments, **settings)
        self.curtailment_is_fixed = self.inflow_is_fixed = True

    monkeypatch.setattr(Formulation, "__init__", hasty)
    with pytest.raises(hses.CheckError, match=r"without shortcuts, station 'farm' .* 420.00 more"):
        hses.evaluate(game, [50])


def test_it_catches_stations_that_are_wrongly_merged(monkeypatch):
    game = one_day([50, 50], {"poor": [1, 1], "rich": [8, 8]}, settlement="delivery")
    monkeypatch.setattr(followers, "available_output", lambda *_: np.zeros((1, 2)))
    with pytest.raises(hses.CheckError, match="without shortcuts, station 'rich'"):
        hses.evaluate(game, [1])


def test_it_catches_a_lease_limit_that_is_too_tight_where_binaries_count(monkeypatch):
    lossy = battery(charge_efficiency=0.8, price_range=(0.1, 0.2))
    game = one_day([-40, -30, 20, 60], [5, 5, 5, 5], products=[lossy])
    assert hses.solve(game).status == "optimal"
    monkeypatch.setattr(followers, "lease_limits", lambda game: np.array([[0.5]]))
    with pytest.raises(hses.CheckError, match="without shortcuts"):
        hses.solve(game)
