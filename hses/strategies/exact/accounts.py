"""The operator's objective in the form that the bounds use.

    objective = V(largest leases) + sum over followers of weight x (fee_weight x fees - income)

V is the operator's trading value, which never rises with the leases that it must cover.
`fee_weight` is 2 under the published settlement and 1 under the cash one.
"""

from __future__ import annotations

import numpy as np

from hses.arrays import Array
from hses.evaluation.stages import Stages
from hses.model.operator import fee_weight, storage_cost
from hses.model.ties import HAIR

_FLOOR_LEVELS = 256


class Accounts:
    def __init__(self, stages: Stages) -> None:
        self.stages, self.followers = stages, stages.followers
        index = self.followers.index
        self.weights: Array = np.bincount(index.ravel(), self.followers.money.ravel()).astype(float)
        """Money a year for one model unit of each follower."""
        self.largest_mw: Array = np.zeros(len(self.followers))
        """The rating of the largest station that each follower stands for."""
        np.maximum.at(
            self.largest_mw, index, np.broadcast_to(self.followers.capacity_mw, index.shape)
        )
        self.fee_weight = fee_weight(stages.game)
        self.most_quantity = self.followers.quantities(self.followers.limits)
        """By follower and product, with every lease at its limit."""
        self.unit_cost: Array = storage_cost(stages.game, np.eye(len(stages.game.products)))
        self._level = self.floor_mwh(self.followers.limits) / _FLOOR_LEVELS

    def floor_mwh(self, leases: Array) -> Array:
        """The largest lease of each product, from leases per MW by follower and window."""
        return self.followers.largest((leases * self.largest_mw[:, None]).max(axis=0))

    def value_ceiling(self, floor_mwh: Array) -> float:
        """An upper bound on V wherever the leases reach the floor.

        It drops the binaries and rounds the floor down, so that neighbours share one solve.
        """
        rounded = np.floor(floor_mwh / self._level) * self._level
        return self.stages.sizing.plan(rounded, relaxed=True).bound

    def allowance(self, quantity: Array, gaps: Array) -> float:
        """What every bound adds for the hair, the MIP gaps and round-off.

        `quantity` is each follower's, summed over the products.
        """
        shift = self.weights @ (2 * HAIR * quantity + gaps)
        return float(self.fee_weight * shift + 1e-8 * self.stages.turnover)

    def unfair(self, profit_ceiling: Array) -> bool:
        """Whether some station misses its minimum gain at all corners, and so in between.

        `profit_ceiling` is by follower and corner.
        """
        if self.stages.game.min_station_gain is None:
            return False
        best = self.followers.yearly(profit_ceiling).max(axis=1)
        return bool((best < self.stages.required_profits).any())
