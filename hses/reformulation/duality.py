"""What LP duality says about a linear follower, and the single MILP that follows from it."""

from dataclasses import replace
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from hses.arrays import Array
from hses.reformulation.linear import LinearBilevel, with_columns
from hses.reformulation.program import Level


def duality_rows(matrix: Any, billing: Any, right: Array, cost: Array, worths: Array) -> Any:
    """Rows over the bits, `y` and the multipliers `lam`, which are at most 0 only at an optimum.

    The follower minimises `cost @ y`, and `matrix @ y + billing @ bit` is at most `right` or equal
    to it. Its duality gap, `cost @ y + lam @ (right - billing @ bit)`, must be 0. A row that holds
    a bit is idle while that bit is 0, so its multiplier may be taken as 0 then, which makes the gap
    linear. Otherwise that multiplier is at most the cost of `billed`, which is the bit's worth.
    """
    billed, bits = billing.nonzero()
    caps = -sparse.diags_array(worths, format="csr")[bits]
    multipliers = sparse.eye_array(sum(matrix.shape), format="csr")[len(cost) + billed]
    # Each part that shares no variable with another closes its own gap, which is tighter.
    links: Any = [[None, matrix.T], [matrix, None]]
    _, parts = connected_components(sparse.block_array(links))
    terms = np.append(cost, right - billing.sum(axis=1))
    gaps = sparse.csr_array((terms, (parts, np.arange(len(terms)))))
    gaps.eliminate_zeros()
    blocks: Any = [[caps, multipliers], [None, gaps]]
    return sparse.block_array(blocks, format="csr")


def single_level(linear: LinearBilevel) -> Level:
    """One MILP: both levels' rows, the follower's dual rows, and the rows that close its gap.

    The follower must have no integer column.
    """
    own, rows = np.flatnonzero(linear.follower_columns), np.flatnonzero(linear.follower_rows)
    bits, eye = np.arange(len(linear.worths)), sparse.eye_array(len(linear.columns), format="csr")
    # The follower's bounds get multipliers as its rows do, and its columns then count as free.
    low, high = (own[np.isfinite(bounds[own])] for bounds in (linear.lower, linear.upper))
    matrix = sparse.vstack([linear.matrix[rows], -eye[low], eye[high]], format="csr")
    right = np.concatenate([linear.right[rows], -linear.lower[low], linear.upper[high]])
    cost = -linear.follower_gain[own]

    names = [
        *(f"dual.{linear.rows[i]}" for i in rows),
        *(f"dual_lower.{linear.columns[j]}" for j in low),
        *(f"dual_upper.{linear.columns[j]}" for j in high),
    ]
    free = np.pad(linear.equal[rows], (0, len(low) + len(high)))
    milp = with_columns(linear, names, np.where(free, -np.inf, 0), np.full(len(names), np.inf))
    lam = np.arange(len(linear.columns), len(milp.columns))
    places = sparse.eye_array(len(milp.columns), format="csr")
    stationarity = matrix[:, own].T @ places[lam]
    duality = duality_rows(matrix[:, own], matrix[:, bits], right, cost, linear.worths)
    duality = duality @ places[np.concatenate([bits, own, lam])]
    count = duality.shape[0]
    return replace(
        milp,
        rows=(
            *milp.rows,
            *(f"stationarity.{linear.columns[j]}" for j in own),
            *(f"duality[{i}]" for i in range(count)),
        ),
        matrix=sparse.vstack([milp.matrix, stationarity, duality], format="csr"),
        right=np.concatenate([milp.right, -cost, np.zeros(count)]),
        equal=np.concatenate([milp.equal, np.ones(len(own), bool), np.zeros(count, bool)]),
    )
