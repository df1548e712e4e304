"""A proved big-M for each variable of the follower, and for each multiplier.

LPs over the follower's own rows and costs give them, so they cover every term of the model.
"""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy import sparse

from hses.arrays import Array
from hses.backends.base import Backend, Control
from hses.backends.problem import Problem, Rows
from hses.errors import SolverError
from hses.strategies.pao.duality import FollowerProgram

_NONE = np.empty(0, np.intp)
_ROOM = 1e-6  # for round-off in the follower's optimal costs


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
        primal = primal.with_rows(cost[None], np.array([-np.inf]), np.array([_above(highest)]))
        most[0, columns] = _largest(primal, len(cost), backend, control)

        stationarity = sparse.hstack([sparse.eye_array(len(cost)), -matrix.T])
        dual = _problem(stationarity, cost, cost, len(cost))
        value = np.append(np.zeros(len(cost)), top)
        dual = dual.with_rows(value[None], np.array([-np.inf]), np.array([_above(-lowest)]))
        most[1, columns] = _largest(dual, len(cost), backend, control)
    return most


def _above(value: float) -> float:
    return value + _ROOM * (1 + abs(value))


def _problem(matrix: Any, lower: Array, upper: Array, signed: int) -> Problem:
    """Its first `signed` variables are at least 0, and the rest are free."""
    count = matrix.shape[1]
    least = np.where(np.arange(count) < signed, 0, -np.inf)
    rows = Rows(sparse.csc_array(matrix), lower, upper)
    return Problem(rows, np.zeros(count), least, np.full(count, np.inf), _NONE)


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
