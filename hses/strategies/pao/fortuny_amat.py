"""Solve a linear bilevel program with PAO's FA solver, which turns KKT conditions into a MILP."""

from dataclasses import replace
from typing import Any

import numpy as np
import pao
import pyomo.environ as pyo
from pao.mpr import LinearMultilevelProblem
from pyomo.opt import SolverResults, SolverStatus, TerminationCondition
from scipy import sparse

from hses.arrays import Array, Index
from hses.backends import open_backend
from hses.backends.base import Control
from hses.backends.problem import Compiled
from hses.reformulation.duality import duality_rows
from hses.reformulation.linear import LinearBilevel
from hses.strategies.pao.child import Answer, Request


class _InfeasibleError(Exception):
    """Carries that status out of PAO."""


def solve_bilevel(request: Request) -> Answer:
    """This goes by `pao.mpr`, as `pao.pyomo.FA` ignores a big-M."""
    method, control = pao.Solver("pao.mpr.FA"), Control()
    problem, places = _stated(request.linear)
    solver = _MilpSolver(method, request, control)
    try:
        method.solve(problem, mip_solver=solver, bigm=request.big_m or 1.0)
    except _InfeasibleError:
        return Answer(None, control.usage)
    values = np.empty(len(places))
    values[places] = [*problem.U.x.values, *problem.U.LL[0].x.values]
    return Answer(values[: len(request.linear.columns)], control.usage)


def _stated(linear: LinearBilevel) -> tuple[Any, Index]:
    """The program as PAO takes it, and the place here of each of its columns there.

    PAO wants one kind of row, so each inequality gets a slack, and it wants the bits last.
    """
    loose = np.flatnonzero(~linear.equal)
    slacks = sparse.eye_array(len(linear.rows), format="csc")[:, loose]
    matrix = sparse.hstack([linear.matrix, slacks], format="csr")
    owned = np.append(linear.follower_columns, linear.follower_rows[loose])
    bits = len(linear.worths)
    own = np.roll(np.flatnonzero(~owned), -bits), np.flatnonzero(owned)

    def padded(values: Array, slack: float = 0) -> Array:
        return np.pad(values, (0, len(loose)), constant_values=slack)

    problem = LinearMultilevelProblem()
    leader = problem.add_upper(nxR=len(own[0]) - bits, nxB=bits)
    levels = leader, leader.add_lower(nxR=len(own[1]))
    aims = (linear.gain, ~linear.follower_rows), (linear.follower_gain, linear.follower_rows)
    for level, columns, (gain, rows) in zip(levels, own, aims, strict=True):
        level.x.lower_bounds = padded(linear.lower)[columns]
        level.x.upper_bounds = padded(linear.upper, np.inf)[columns]
        level.b, level.inequalities = linear.right[rows], False
        for other, theirs in zip(levels, own, strict=True):
            level.A[other] = sparse.csr_matrix(matrix[rows][:, theirs])
            level.c[other] = -padded(gain)[theirs]  # PAO minimises
    return problem, np.concatenate(own)


class _MilpSolver:
    """One of our backends, as the Pyomo solver that PAO expects.

    PAO ignores its solver's status, whereas a backend raises on anything but a proved optimum.
    A backend's tight integer tolerance also keeps the big-M rows from leaking.
    """

    def __init__(self, method: Any, request: Request, control: Control) -> None:
        self._method, self._request, self._control = method, request, control

    def solve(self, milp: Any, **options: object) -> Any:
        leader = self._method.standard_form.U
        follower, first_bit = leader.LL[0], leader.x.nxR
        variables = np.array(
            [*leader.x.pyvar[first_bit:], *follower.x.pyvar, *milp.kkt[0].lam.values()]
        )
        matrix, billing = (sparse.csr_array(follower.A[level]) for level in (follower, leader))
        worths, cost = self._request.linear.worths, follower.c[follower]
        milp.duality = pyo.ConstraintList()
        for row in duality_rows(matrix, billing[:, first_bit:], follower.b, cost, worths):
            if row.nnz:
                milp.duality.add(row.data @ variables[row.indices] <= 0)
        if self._request.big_m is None:
            # The duality rows imply complementarity, so no binary and no big-M need enforce it.
            milp.kkt[0].slackness.deactivate()

        compiled = Compiled(milp)
        problem = replace(compiled.problem, gain=-compiled.problem.gain)  # PAO minimises
        solution = open_backend(self._request.solver).solve_milp(problem, self._control)
        if solution is None:
            raise _InfeasibleError
        for variable in (*leader.x.pyvar, *follower.x.pyvar):
            variable.set_value(0)  # one that is in no row gets no other value
        for variable, value in zip(compiled.variables, solution.x.tolist(), strict=True):
            variable.set_value(value, skip_validation=True)
        results = SolverResults()
        results.solver.status = SolverStatus.ok
        results.solver.termination_condition = TerminationCondition.optimal
        return results
