"""One more row for each follower in the MILP that PAO derives: its duality gap is zero.

The KKT conditions imply these rows, but their big-M form hides that from the relaxation.
"""

from __future__ import annotations

from typing import Any

import numpy as np
import pyomo.environ as pyo
from scipy import sparse
from scipy.sparse.csgraph import connected_components


def close_duality_gaps(milp: Any, standard_form: Any) -> None:
    """PAO's follower minimises `c x` over `A x + B bit = b, x >= 0`, with multipliers `lam`.

    At its optimum, `c x + lam (b - B bit) = 0`. Only a billing row holds a bit, and it is idle
    while that bit is 0. So its multiplier may be taken as 0 then, which makes the sum linear.
    """
    leader = standard_form.U
    follower = leader.LL[0]
    if follower.c[follower] is None:  # every market price is zero
        return
    matrix, cost = sparse.csr_array(follower.A[follower]), follower.c[follower]
    x, lam = milp.L[0].xR, milp.kkt[0].lam
    right = np.array(follower.b, dtype=float)
    milp.duality = pyo.ConstraintList()
    if follower.A[leader] is not None:
        bits = sparse.coo_array(follower.A[leader])
        # A billed quantity is in its own row alone, so its cost caps that row's multiplier.
        own_cost = abs(matrix) @ (
            abs(cost) * (np.bincount(matrix.indices, minlength=len(cost)) == 1)
        )
        for row, column, value in zip(bits.row.tolist(), bits.col, bits.data, strict=True):
            right[row] -= value
            milp.duality.add(lam[row] <= float(own_cost[row]) * leader.x.pyvar[column])
    links: Any = [[None, matrix], [matrix.T, None]]
    count, labels = connected_components(sparse.block_array(links))
    weights, variables = np.concatenate([right, cost]), [*lam.values(), *x.values()]
    for part in range(count):
        terms = np.flatnonzero((labels == part) & (weights != 0))
        if len(terms):
            milp.duality.add(pyo.quicksum(float(weights[i]) * variables[i] for i in terms) <= 0)
