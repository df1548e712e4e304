"""The answers of followers. Each earns `level - prices . quantity`: a plane over the prices.

A station takes the highest, so its profit is convex in the prices, binaries or not. All numbers
are per MW and in model units.
"""

import math
from typing import Any

import numpy as np

from hses.arrays import Array, Index
from hses.model.money import Payee
from hses.strategies.exact.accounts import Accounts

TIE = 2e-11
"""Profits closer than this are equal. A station's day at rated power is worth 24."""


def store(owner: object, first: int, **columns: Any) -> None:
    """Write rows into some of an object's arrays from row `first`, and lengthen them as needed."""
    for name, rows in columns.items():
        table, end = getattr(owner, name), first + len(rows)
        if end > len(table):
            setattr(owner, name, table := np.resize(table, (end + first // 2, *table.shape[1:])))
        table[first:end] = rows


class Planes:
    """Every answer found so far, as arrays whose first axis is the plane's row.

    Prices enter a follower's objective, and none of its constraints. An answer found at one price
    is therefore feasible at all others, and its plane never lies above the follower's profit.
    That also holds for an answer with regret.
    """

    def __init__(self, accounts: Accounts) -> None:
        self._accounts, self._followers, self._count = accounts, accounts.followers, 0
        self.level = np.empty(0)
        """What the station maximises at prices of zero: its income less the tie-breaking cost."""
        self.income = np.empty(0)
        """Its profit before the lease fee."""
        self.outlay = np.empty(0)
        """The follower's term in the objective is at most `fee_weight x fees - outlay`."""
        self.quantity = np.empty((0, len(accounts.ticks)))
        """The fee at a price of 1, by price."""
        self.leases = np.empty((0, len(self._followers.products)))
        """MWh per MW, by lease."""
        self.failed_work = 0.0
        """The most work with which an answer has missed its gap."""
        self.milp_answers = 0
        """How many answers with binaries have been asked for."""

    def solve(
        self, followers: Index, prices: Array, gaps: Array | None = None, work: float = math.inf
    ) -> tuple[Index, Array]:
        """Each follower's plane at its row of prices, and an upper bound on its profit there."""
        accounts = self._accounts
        found = self._followers.respond(
            followers, prices, gaps=gaps, work=work, break_ties=accounts.inflow_is_fixed
        )
        self.milp_answers += int(self._followers.has_binaries[followers].sum())
        if (found.regret > (0 if gaps is None else gaps[followers]) + TIE).any():
            self.failed_work = max(self.failed_work, work)
        quantity = self._followers.quantities(found.leases, followers)
        level = found.profit + (quantity * prices).sum(axis=1)
        income = -found.paid.sum(axis=1)
        outlay = income + found.paid[:, Payee.OTHERS]
        if not accounts.inflow_is_fixed:
            outlay = level - accounts.term_margin[followers]
        rows = np.arange(self._count, self._count + len(followers))
        columns = {"level": level, "income": income, "outlay": outlay, "quantity": quantity}
        store(self, self._count, **columns, leases=found.leases)
        self._count += len(rows)
        return rows, found.profit + found.regret

    def at(self, rows: Index, prices: Array) -> Array:
        """The height of some planes at several prices, along a new last axis."""
        heights: Array = self.level[rows][..., None] - self.quantity[rows] @ prices.T
        return heights

    def along(self, rows: Index, prices: Array) -> Array:
        """The height of each plane at its own prices."""
        heights: Array = self.level[rows] - (self.quantity[rows] * prices).sum(axis=-1)
        return heights

    def terms(self, rows: Index, prices: Array) -> Array:
        """The terms of some planes at several prices, along a new last axis."""
        fees = self.quantity[rows] @ prices.T
        terms: Array = self._accounts.fee_weight * fees - self.outlay[rows][..., None]
        return terms
