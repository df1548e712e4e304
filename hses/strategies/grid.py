"""Try every point of an even grid."""

import itertools
import math
from typing import Annotated, ClassVar

import numpy as np
from pydantic import Field

from hses.declared import Count, Declared
from hses.errors import InputError
from hses.evaluation.evaluator import Evaluator
from hses.game.tariffs import nearest_allowed
from hses.strategies.base import Ending

_MOST_POINTS = 1_000_000


class GridSearch(Declared):
    """An even grid over the price ranges, ends included, on the nearest ticks.

    Args:
        points: The values of each price. A price with no more ticks than this gets them all.

    Raises:
        InputError: A setting is wrong. From `solve`: the grid has over a million points.

    Example:
        >>> result = hses.solve(hses.load_case("micro"), hses.GridSearch(points=8))
        >>> result.evaluations, round(result.objective)
        (64, 99105)
    """

    name: ClassVar[str] = "grid"

    points: Annotated[Count, Field(ge=2, le=_MOST_POINTS)] = 21

    def search(self, evaluator: Evaluator) -> Ending:
        """See `Strategy`."""
        low, high = evaluator.price_ranges.T
        even = np.linspace(low, high, self.points)
        allowed = np.array([nearest_allowed(evaluator.game, prices) for prices in even])
        axes = [np.unique(prices) for prices in allowed.T]
        total = math.prod(map(len, axes))
        if total > _MOST_POINTS:
            raise InputError(
                f"GridSearch: {self.points} points for each of {len(axes)} prices make {total:,} "
                f"evaluations; the limit is {_MOST_POINTS:,}. Use fewer points or another method"
            )
        evaluator.report(planned=total)
        # Coarse to fine, so that a search which a limit cuts short has still seen the whole range.
        cells = sorted(
            itertools.product(*(range(len(axis)) for axis in axes)),
            key=lambda cell: -min((i & -i) or math.inf for i in cell),
        )
        for first in range(0, total, 1024):
            evaluator.scores(
                [axis[i] for axis, i in zip(axes, cell, strict=True)]
                for cell in cells[first : first + 1024]
            )
        return "budget"
