"""The answers that the stations have given so far, and the bilevel program that mixes them."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from itertools import groupby

import numpy as np

from hses.evaluation.evaluator import Evaluator
from hses.model import operator
from hses.model.station import price_scales
from hses.reformulation.building import bilevel
from hses.reformulation.program import BilevelProgram
from hses.reformulation.stations import TIE_BREAK
from hses.results.response import OperatorCut, Response
from hses.strategies.pao.grids import Grid, Point


class KnownAnswers:
    """Each tariff that is added costs one evaluation, and gives a cut on the operator's value.

    A station's days count as one answer. PAO then needs more rounds, but far smaller programs.
    """

    def __init__(self, evaluator: Evaluator) -> None:
        self._evaluator = evaluator
        self._answers: dict[str, list[Response]] = defaultdict(list)
        self._cuts: list[OperatorCut] = []

    def add(self, prices: Point) -> None:
        evaluator, game = self._evaluator, self._evaluator.game
        responses, score = evaluator.respond(prices), evaluator.score(prices)
        years = [_year(list(days)) for _, days in groupby(responses, lambda r: r.station)]
        for response in years:
            known = self._answers[response.station]
            if not any(np.allclose(_plane(response), _plane(other), 1e-9, 0) for other in known):
                known.append(response)
        sizes = (np.array([*mwh.values()]) for mwh in (score.max_lease_mwh, score.peak_leased_mwh))
        cover = np.minimum(operator.needed_mwh(game, *sizes), operator.build_limits(game))
        flows = [year.inflow_mw for year in years if year.inflow_mw is not None]
        self._cuts.append(evaluator.operator_cut(cover, sum(flows) if flows else None))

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


def _year(days: Sequence[Response]) -> Response:
    """One station's answers as one for all days, with the figures that `bilevel` reads."""
    first, flows = days[0], [day.inflow_mw for day in days if day.inflow_mw is not None]
    return replace(
        first,
        scenarios=tuple(name for day in days for name in day.scenarios),
        profit=sum(day.profit for day in days),
        fees=sum(day.fees for day in days),
        lease_quantity={
            p: sum(day.lease_quantity[p] for day in days) for p in first.lease_quantity
        },
        leased_mwh=np.concatenate([day.leased_mwh for day in days]),
        paid_to_operator=sum(day.paid_to_operator for day in days),
        inflow_mw=np.concatenate(flows) if flows else None,
    )
