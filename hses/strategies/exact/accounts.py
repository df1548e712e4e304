"""The operator's objective in the form that the bounds use.

    objective <= V(what must be built) + sum over followers of weight x term
    term = fee_weight x lease fees - income - payments to others

V is the value of trading the pooled output, which never rises with what must be built. The two
sides are equal where prices cannot change what the operator gets from the stations. Elsewhere V
lets the operator choose the output, and under delivery it is that of the pooled game.
"""

import math

import numpy as np

from hses.arrays import Array
from hses.evaluation.evaluator import Evaluator
from hses.game.tariffs import price_ticks
from hses.model import operator
from hses.model.extensions import extensions_of
from hses.model.formulation import Formulation
from hses.model.station import price_scales
from hses.model.ties import TIE_BREAK


class Accounts:
    """The constants of that inequality, and the bound on V.

    A follower's own money is in model units: per MW of rating, and in units of the mean absolute
    price. Its weight turns that into money a year, which is the unit of V and of every bound.

    Attributes:
        weights: By follower, the money a year that one model unit stands for.
        fee_weight: How often the objective counts the fees: 2 as published, and otherwise 1.
        inflow_is_fixed: Whether the two sides are equal.
        ticks: By price, its `price_tick`, or 0.
        scales: By price, the value that every tolerance on that price is a share of.
        required_profits: By station, the least profit a year that the rules allow.
        most_quantity: By follower and price, the fee at a price of 1 with the largest leases.
        most_tie_cost: By follower, the tie-breaking cost of those leases.
        term_margin: By follower, the most by which its term can exceed `fee_weight x fees -
            income`, with the income of its best answer. It stands in for an unknown dispatch.
    """

    def __init__(self, evaluator: Evaluator) -> None:
        self.evaluator, self.game, self.followers = evaluator, evaluator.game, evaluator.followers
        formulation, followers = Formulation(self.game), self.followers
        self.weights, self.turnover = followers.weights, formulation.turnover
        self.round_off = 1e-8 * self.turnover
        self.fee_weight = formulation.settlement.fee_weight
        self.inflow_is_fixed = formulation.inflow_is_fixed
        self.ticks = price_ticks(self.game)
        self.scales = price_scales(self.game)
        self.limits_overbooking = any(p.max_overbooking for p in self.game.products)
        self.required_profits = evaluator.required_profits
        self.has_profit_rule = bool(np.isfinite(self.required_profits).any())
        self.most_quantity = followers.quantities(followers.limits)
        self.most_tie_cost = (followers.tie_costs * followers.limits).sum(axis=1)
        self.term_margin = formulation.dispatch_tie_loss() - followers.least_to_others
        self._pooled: Evaluator | None = evaluator
        if not formulation.settlement.pools_output:
            # A pooling operator can do all that a delivering one can, if no rule tells them apart.
            alike = all(extension.batteries_only for extension in extensions_of(self.game, None))
            self._pooled = (
                evaluator.for_game(self.game.replace(settlement="cash")) if alike else None
            )

    def close(self) -> None:
        if self._pooled is not None and self._pooled is not self.evaluator:
            self._pooled.close()

    def value_ceiling(self, needed_mwh: Array, tolerance: float) -> float:
        """An upper bound on V wherever this much must be built; -inf if that is not allowed."""
        if operator.overbooked(self.game, needed_mwh).any():
            return -math.inf
        if self._pooled is None:
            return math.inf
        return self._pooled.operator_ceiling(needed_mwh, tolerance)

    def allowance(self, quantity: Array) -> float:
        """What every bound adds for the tie-break and round-off.

        `quantity` is by price the most that all followers' fees can be at a price of 1, in money.
        """
        return float(self.fee_weight * 2 * TIE_BREAK * quantity @ self.scales) + self.round_off

    def breaks_profit_rule(self, profit_ceiling: Array) -> bool:
        """Whether some station misses its required profit at all corners, and so in between.

        `profit_ceiling` is by follower and corner, and net of the tie-breaking cost.
        """
        if not self.has_profit_rule:
            return False
        best = self.followers.yearly(profit_ceiling + self.most_tie_cost[:, None]).max(axis=1)
        return bool(np.any(best < self.required_profits))
