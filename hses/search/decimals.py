"""Find the shortest decimals that keep an answer. The optimum sits on a cliff, so this is no
mere rounding: each candidate is evaluated."""

from __future__ import annotations

import itertools
from collections.abc import Iterable
from decimal import ROUND_CEILING, ROUND_FLOOR, Decimal

import numpy as np

from hses.evaluation.stages import Point, Stages
from hses.model.operator import fee_weight
from hses.results.score import Score


def shorten(stages: Stages, best: Score, lowest: float, highest: float) -> Score:
    """Short prices with the same leases as `best`, and an objective within the two limits."""
    point = np.array(list(best.prices.values()))
    quantity = np.array(list(best.lease_quantity.values()))
    low, high = np.array([product.price_range for product in stages.game.products]).T
    for digits in range(15):
        # While the leases stay, the objective is linear in the prices; that rules most out.
        predicted = {
            candidate: best.objective + fee_weight(stages.game) * quantity @ (candidate - point)
            for candidate in _neighbours(tuple(point.tolist()), digits)
            if ((low <= candidate) & (candidate <= high)).all()
        }
        for candidate in sorted(predicted, key=lambda c: float(abs(c - point).sum())):
            if lowest <= predicted[candidate] <= highest:
                [score] = stages.scores([candidate])
                same = np.allclose(list(score.lease_quantity.values()), quantity, rtol=1e-8)
                if same and score.feasible and lowest <= score.objective <= highest:
                    return score
    return best


def _neighbours(point: Point, digits: int) -> Iterable[Point]:
    unit = Decimal(1).scaleb(-digits)
    down, up = (
        tuple(float(Decimal(repr(price)).quantize(unit, rounding)) for price in point)
        for rounding in (ROUND_FLOOR, ROUND_CEILING)
    )
    if len(point) <= 3:
        return itertools.product(*zip(down, up, strict=True))
    return down, up, tuple(round(price, digits) for price in point)
