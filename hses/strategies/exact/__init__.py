"""The exact method: prices with a bound over the whole price range. See docs/exact.md.

polygons  convex polygons in the plane of the prices
envelope  one station-day's profit as a maximum of planes
cells     rectangles of prices, with every station-day solved at their corners
bounds    what the operator can earn in a cell, by convexity alone
overlay   what it can earn where all planes are known
search    best-first branch and bound over both
"""

from __future__ import annotations

from typing import Annotated, ClassVar

from pydantic import Field

from hses.declared import Declared, NonNegative
from hses.errors import InputError
from hses.evaluation.evaluator import Evaluator
from hses.game import Game
from hses.model.day import curtailment_is_fixed
from hses.strategies.base import Ending
from hses.strategies.exact.search import Search


def obstacle(game: Game) -> str | None:
    """Why the exact method does not apply to a game, or None if it does."""
    if len(game.products) > 2:
        return f"the game has {len(game.products)} products, and the method handles one or two"
    if not curtailment_is_fixed(game):
        return "with a penalty of 1 or more, curtailment can depend on the lease prices"
    return None


class Exact(Declared):
    """Branch and bound over the continuous prices, which proves the equilibrium."""

    name: ClassVar[str] = "exact"

    gap: Annotated[NonNegative, Field(lt=1)] = 1e-4
    """Stop once the bound is within this share of the objective."""

    def search(self, evaluator: Evaluator) -> Ending:
        if reason := obstacle(evaluator.game):
            raise InputError(
                f"the exact method does not apply: {reason}. Use ga (GeneticSearch), "
                "optuna (BayesianSearch) or grid (GridSearch)"
            )
        return Search(evaluator, self.gap).run()
