"""One more row for each follower in the MILP that PAO derives: its duality gap is zero.

The KKT conditions imply these rows, but their big-M form hides that from the relaxation. In turn
the rows imply complementarity, so a pair for which no big-M can be proved needs none.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
import pyomo.environ as pyo
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from hses.arrays import Array, Index


@dataclass(frozen=True)
class FollowerProgram:
    """PAO's follower minimises `cost x` over `matrix x + billing bit = right, x >= 0`.

    With multipliers `lam` for the rows, those of `x >= 0` are `nu = cost + lam matrix`.
    """

    matrix: Any
    billing: Any
    right: Array
    cost: Array

    @classmethod
    def of(cls, standard_form: Any) -> FollowerProgram:
        leader = standard_form.U
        follower = leader.LL[0]
        matrix, billing = sparse.csr_array(follower.A[follower]), follower.A[leader]
        cost = follower.c[follower]  # None if every market price is zero
        return cls(
            matrix,
            sparse.csr_array((len(follower.b), 1) if billing is None else billing),
            np.array(follower.b, dtype=float),
            np.zeros(matrix.shape[1]) if cost is None else np.array(cost, dtype=float),
        )

    @property
    def right_at_top(self) -> Array:
        """The right side of `matrix x` with every bit set."""
        right: Array = self.right - self.billing.sum(axis=1)
        return right

    def parts(self) -> list[tuple[Index, Index]]:
        """The rows and the columns of each problem that shares no variable with another."""
        links: Any = [[None, self.matrix], [self.matrix.T, None]]
        count, labels = connected_components(sparse.block_array(links))
        rows, columns = np.split(labels, [len(self.right)])
        return [(np.flatnonzero(rows == i), np.flatnonzero(columns == i)) for i in range(count)]


def close_duality_gaps(milp: Any, program: FollowerProgram, leader_variables: Any) -> None:
    """At the follower's optimum, `cost x + lam (right - billing bit) = 0`.

    Only a billing row holds a bit, and it is idle while that bit is 0. So its multiplier may be
    taken as 0 then, which makes the sum linear.
    """
    matrix, cost, right = program.matrix, program.cost, program.right_at_top
    x, lam = milp.L[0].xR, milp.kkt[0].lam
    milp.duality = pyo.ConstraintList()
    # A billed quantity is in its own row alone, so its cost caps that row's multiplier.
    own_cost = abs(matrix) @ (abs(cost) * (np.bincount(matrix.indices, minlength=len(cost)) == 1))
    for row, column in zip(*program.billing.nonzero(), strict=True):
        milp.duality.add(lam[int(row)] <= float(own_cost[row]) * leader_variables[column])
    for rows, columns in program.parts():
        terms = [float(right[i]) * lam[i] for i in rows.tolist() if right[i]]
        terms += [float(cost[j]) * x[j] for j in columns.tolist() if cost[j]]
        if terms:
            milp.duality.add(pyo.quicksum(terms) <= 0)
