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

from contextlib import closing
from typing import Annotated, ClassVar

from pydantic import Field

from hses.declared import Declared, NonNegative
from hses.errors import InputError
from hses.evaluation.evaluator import Evaluator
from hses.strategies.base import Ending
from hses.strategies.exact.accounts import Accounts
from hses.strategies.exact.reach import obstacle, out_of_reach
from hses.strategies.exact.tuning.search import Search

__all__ = ["Exact", "obstacle", "out_of_reach"]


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
