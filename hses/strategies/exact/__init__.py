"""The exact method: prices with a bound over all allowed prices. See docs/exact.md.

These modules make the bound valid. They are best read in this order:

accounts  the operator's objective in the form that the bounds use
planes    the answers of followers, each a plane over the prices
cells     boxes of prices, with what is known of every follower at their corners
bounds    what the operator can earn and must build in a cell, by convexity alone
polygons  convex polygons in the plane of two prices
envelope  all planes of a follower over such a polygon
ticks     the allowed prices inside such a polygon
overlay   what the operator can earn where all planes are known
proof     nodes that cover all allowed prices, and the steps that keep them covered

None of them imports the rest: `tuning` chooses the steps, and `reach` says when to give up.
"""

from __future__ import annotations

import math
from contextlib import closing
from typing import Annotated, ClassVar

from pydantic import Field

from hses.declared import Declared, NonNegative
from hses.errors import InputError
from hses.evaluation.evaluator import Evaluator
from hses.game import Game
from hses.model.extensions import extensions_of
from hses.model.formulation import Formulation
from hses.strategies.base import Ending
from hses.strategies.exact import reach
from hses.strategies.exact.accounts import Accounts
from hses.strategies.exact.tuning.search import Search


def obstacle(game: Game) -> str | None:
    """Why the exact method refuses a game that ticks would let it prove, or None."""
    continuous, formulation = reach.free_prices(game).count(math.inf), Formulation(game)
    undeclared = [e.name for e in extensions_of(game, 0) if not e.batteries_only]
    if not continuous or reach.too_many_prices(game):
        return None
    if continuous > 2:
        kind = "products" if len(game.price_names) == len(game.products) else "prices"
        reason = f"the game has {continuous} {kind} without a tick, and the method handles two"
    elif not formulation.settlement.pools_output:
        reason = "what the operator owes under delivery depends on the lease prices"
    elif undeclared:
        reason = f"extension {undeclared[0]!r} does not declare batteries_only"
    elif not formulation.curtailment_is_fixed:
        reason = "with a penalty of 1 or more, curtailment can depend on the lease prices"
    else:
        return None
    return f"{reason}; a price_tick for each product (--price-tick) would make it apply"


def out_of_reach(game: Game) -> str | None:
    """A sentence on why no proof is to be expected, or None if one is. It solves nothing."""
    if reason := obstacle(game):
        return f"The exact method does not apply here, because {reason}."
    return reach.too_many_prices(game, reach.MOST_SOLVES) or reach.too_many_tariffs(game)


class Exact(Declared):
    """Branch and bound over the prices, which proves the equilibrium.

    It goes on until its gap or a limit of the search, however long the stations' MILPs take. With
    too many prices for a proof, it says so and returns good prices with a simple bound.

    Args:
        gap: Stop once the bound is within this share of the objective.

    Raises:
        InputError: From `solve`, if the game needs a `price_tick` for a proof.

    Example:
        >>> hses.solve(hses.load_case("micro"), hses.Exact(gap=0.01)).status
        'optimal'
    """

    name: ClassVar[str] = "exact"
    persists: ClassVar[bool] = True
    """Whether it goes on where the stations' MILPs put a proof out of reach."""

    gap: Annotated[NonNegative, Field(lt=1)] = 1e-4

    def search(self, evaluator: Evaluator) -> Ending:
        """See `Strategy`."""
        if reason := obstacle(evaluator.game):
            raise InputError(
                f"the exact method does not apply: {reason}. Or use cg (ColumnGeneration), "
                "ga (GeneticSearch), optuna (BayesianSearch) or grid (GridSearch)"
            )
        with closing(Accounts(evaluator)) as accounts:
            return Search(accounts, self.gap, persists=self.persists).run()
