"""The answers that the stations have given so far, and the bilevel program that mixes them."""

from __future__ import annotations

from collections import defaultdict

import numpy as np

from hses.arrays import Array
from hses.evaluation.evaluator import Evaluator
from hses.game import Game
from hses.model import operator
from hses.model.station import price_scales
from hses.reformulation.building import bilevel
from hses.reformulation.program import BilevelProgram
from hses.reformulation.stations import TIE_BREAK
from hses.results.response import OperatorCut, Response
from hses.strategies.pao.grids import Grid, Point


class KnownAnswers:
    """Each tariff that is added costs one evaluation, and gives a cut on the operator's value."""

    def __init__(self, evaluator: Evaluator) -> None:
        self._evaluator = evaluator
        self._answers: dict[object, list[Response]] = defaultdict(list)
        self._cuts: list[OperatorCut] = []

    def add(self, prices: Point) -> None:
        evaluator, game = self._evaluator, self._evaluator.game
        responses, score = evaluator.respond(prices), evaluator.score(prices)
        for response in responses:
            known = self._answers[response.station, response.scenarios]
            if not any(np.allclose(_plane(response), _plane(other), 1e-9, 0) for other in known):
                known.append(response)
        sizes = (np.array([*mwh.values()]) for mwh in (score.max_lease_mwh, score.peak_leased_mwh))
        cover = np.minimum(operator.needed_mwh(game, *sizes), operator.build_limits(game))
        self._cuts.append(evaluator.operator_cut(cover, _inflow(game, responses)))

    def program(self, grid: Grid) -> BilevelProgram:
        """It leaves out each answer that another one beats at all prices of the grid."""
        low, high = (np.array([axis.values[end] for axis in grid]) for end in (0, -1))
        high = high + 2 * TIE_BREAK * price_scales(self._evaluator.game)
        useful = []
        for answers in self._answers.values():
            planes = np.array(list(map(_plane, answers)))
            for answer, plane in zip(answers, planes, strict=True):
                income, quantity = np.split(planes - plane, [1], axis=1)
                least_lead = income[:, 0] - np.maximum(quantity * low, quantity * high).sum(axis=1)
                if least_lead.max() <= 0:
                    useful.append(answer)
        return bilevel(self._evaluator, responses=useful, cuts=self._cuts)


def _plane(response: Response) -> list[float]:
    return [response.income, *response.lease_quantity.values()]


def _inflow(game: Game, responses: list[Response]) -> Array | None:
    """What the operator gets from all stations, by scenario, path and step, if prices change it."""
    by_day = {scenario.name: np.zeros((game.paths, game.steps)) for scenario in game.scenarios}
    for response in responses:
        if response.inflow_mw is None:
            return None
        for name, power in zip(response.scenarios, response.inflow_mw, strict=True):
            by_day[name] += power
    return np.array(list(by_day.values()))
