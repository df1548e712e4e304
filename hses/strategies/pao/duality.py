"""What LP duality adds to the MILP that PAO derives: a row for each follower, and proved big-Ms.

The row says that the follower's duality gap is zero. The KKT conditions imply it, but their big-M
form hides that from the relaxation. In turn the rows imply complementarity, so a pair for which no
big-M can be proved needs none. LPs over the follower's own rows and costs give the big-M of each
variable and each multiplier, so they cover every term of the model.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
import pyomo.environ as pyo
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from hses.arrays import Array, Index
from hses.backends.base import Backend, Control
from hses.backends.problem import Problem, Rows
from hses.errors import SolverError

_ROOM = 1e-6  # for round-off in the follower's optimal costs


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


def optimal_ranges(program: FollowerProgram, backend: Backend, control: Control) -> Array:
    """Two rows: the most that each `x` and each `nu` is at an optimum, at any prices of the grid.

    A set bit only takes choices away. So an optimal `x` costs no more than the best with every
    bit set, and optimal multipliers prove no less than the best with none. The multipliers are
    those of `close_duality_gaps`. Infinity means that this leaves an entry unbounded.
    """
    most, at_top = np.zeros((2, len(program.cost))), program.right_at_top
    for rows, columns in program.parts():
        if not len(rows) or not len(columns):
            most[:, columns] = np.inf
            continue
        matrix, cost = program.matrix[rows][:, columns], program.cost[columns]
        bottom, top = program.right[rows], at_top[rows]
        lowest, highest = (_least_cost(matrix, b, cost, backend, control) for b in (bottom, top))

        primal = _problem(matrix, np.minimum(bottom, top), np.maximum(bottom, top), len(cost))
        most[0, columns] = _largest(_capped(primal, cost, highest), len(cost), backend, control)

        stationarity = sparse.hstack([sparse.eye_array(len(cost)), -matrix.T])
        dual = _problem(stationarity, cost, cost, len(cost))
        value = np.append(np.zeros(len(cost)), top)
        most[1, columns] = _largest(_capped(dual, value, -lowest), len(cost), backend, control)
    return most


def _capped(problem: Problem, row: Array, most: float) -> Problem:
    upper = most + _ROOM * (1 + abs(most))
    return problem.with_rows(row[None], np.array([-np.inf]), np.array([upper]))


def _problem(matrix: Any, lower: Array, upper: Array, signed: int) -> Problem:
    """Its first `signed` variables are at least 0, and the rest are free."""
    count = matrix.shape[1]
    least = np.where(np.arange(count) < signed, 0, -np.inf)
    rows = Rows(sparse.csc_array(matrix), lower, upper)
    return Problem(rows, np.zeros(count), least, np.full(count, np.inf), np.empty(0, np.intp))


def _least_cost(
    matrix: Any, right: Array, cost: Array, backend: Backend, control: Control
) -> float:
    problem = _problem(matrix, right, right, len(cost)).rewarded(np.arange(len(cost)), -cost)
    gain = backend.load(problem, control).solve()
    if not np.isfinite(gain):
        raise SolverError("a station's problem is infeasible or unbounded")
    return -gain


def _largest(problem: Problem, count: int, backend: Backend, control: Control) -> Array:
    """The maximum of each of the first variables. An LP without an optimum proves no bound."""
    loaded, columns = backend.load(problem, control), np.arange(count)
    most = np.full(count, np.inf)
    for j in columns:
        loaded.set_gain(columns, (columns == j).astype(float))
        try:
            value = loaded.solve(primal=True)
        except SolverError:
            continue
        if np.isfinite(value):
            most[j] = max(value, 0)
    return most
