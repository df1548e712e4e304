"""Solve a bilevel model with PAO's FA solver: KKT conditions, made a MILP with big-Ms."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pao
from pao.pyomo.convert import convert_pyomo2MultilevelProblem
from pyomo.opt import SolverResults, SolverStatus, TerminationCondition

from hses.arrays import Array
from hses.backends import open_backend
from hses.backends.base import Control, Solution
from hses.backends.problem import Compiled, Problem, Rows
from hses.errors import SolverError
from hses.strategies.pao.duality import FollowerProgram, close_duality_gaps, optimal_ranges

SAFE_BIG_M = 1e3
"""Above this, a big-M times the solver's integer tolerance outweighs the costs that break ties."""
_ZERO = 1e-9


class BigM(NamedTuple):
    """The largest big-M in the MILP, and the least that is proved to serve for all pairs."""

    used: float
    needed: float


def solve_bilevel(model: Any, big_m: float | None, solver: str, control: Control) -> BigM:
    """Load the optimum into `model`. This goes by `pao.mpr`, as `pao.pyomo.FA` ignores a big-M."""
    problem, solutions = convert_pyomo2MultilevelProblem(model, inequalities=False)
    for level in problem.levels():
        level.inequalities = False  # the conversion writes equations, but leaves them marked <=
    method = pao.Solver("pao.mpr.FA")
    milp_solver = _MilpSolver(method, big_m, solver, control)
    method.solve(problem, mip_solver=milp_solver, bigm=big_m or 1.0)
    solutions.copy(From=problem, To=model)
    return milp_solver.big_m


class _MilpSolver:
    """One of our backends, as the Pyomo solver that PAO expects.

    PAO ignores its solver's status, whereas a backend raises on anything but a proved optimum.
    A backend's tight integer tolerance also keeps the big-M rows from leaking.
    """

    big_m: BigM

    def __init__(self, method: Any, given: float | None, solver: str, control: Control) -> None:
        self._method, self._given = method, given
        self._backend, self._control = open_backend(solver), control

    def solve(self, milp: Any, **options: object) -> Any:
        form = self._method.standard_form
        program = FollowerProgram.of(form)
        close_duality_gaps(milp, program, form.U.x.pyvar)
        compiled = Compiled(milp)
        problem = replace(compiled.problem, gain=-compiled.problem.gain)  # PAO minimises

        most = optimal_ranges(program, open_backend("highs"), self._control)
        matters = most.min(axis=0) > _ZERO  # otherwise one of the pair is zero anyway
        needed = float(most[:, matters].max(initial=0))
        if self._given is None:
            sizes = np.maximum(1.01 * most, 1)
            sizes[:, ~matters | (sizes.max(axis=0) > SAFE_BIG_M)] = np.inf
            self.big_m = BigM(float(sizes[np.isfinite(sizes)].max(initial=1)), needed)
            solution = self._solve_sized(problem, compiled, milp, sizes)
        else:
            self.big_m = BigM(self._given, needed)
            solution = self._backend.solve_milp(problem, self._control)
        if solution is None:
            raise SolverError("the solver found no optimum: its status is 'Infeasible'")
        for variable, value in zip(compiled.variables, solution.x.tolist(), strict=True):
            variable.set_value(value, skip_validation=True)
        results = SolverResults()
        results.solver.status = SolverStatus.ok
        results.solver.termination_condition = TerminationCondition.optimal
        return results

    def _solve_sized(
        self, problem: Problem, compiled: Compiled, milp: Any, sizes: Array
    ) -> Solution | None:
        """HiGHS's presolve now and then calls valid big-M rows infeasible; then do without them."""
        with suppress(SolverError):
            if found := self._backend.solve_milp(
                _resized(problem, compiled, milp, sizes), self._control
            ):
                return found
        lifted = _resized(problem, compiled, milp, np.full(sizes.shape, np.inf))
        return self._backend.solve_milp(lifted, self._control)


def _resized(problem: Problem, compiled: Compiled, milp: Any, sizes: Array) -> Problem:
    """PAO takes one big-M for all, and has written `v <= M (1 - binary)` with M = 1.

    Give each `v` its own size: `x` in the first row of `sizes`, and `nu` in the second. An
    infinite size lifts the row.

    The binaries of these rows become continuous. The duality rows already make one of each pair
    zero, so that changes no answer, and the solver branches on the bits of the prices alone.
    """
    size = np.zeros(len(problem.gain))
    for variables, own in zip((milp.L[0].xR, milp.kkt[0].nu), sizes, strict=True):
        size[compiled.columns(variables.values())] = own
    is_switch = np.zeros(len(size), bool)
    is_switch[problem.integers] = True
    if milp.U.xB is not None:
        is_switch[compiled.columns(milp.U.xB.values())] = False

    matrix: Any = problem.rows.matrix.tocsr()
    lower, upper = problem.rows.lower.copy(), problem.rows.upper.copy()
    for row in np.flatnonzero(abs(matrix) @ is_switch):
        entries = slice(*matrix.indptr[row : row + 2])
        columns = matrix.indices[entries]
        big_m = size[columns].max()
        if big_m == np.inf:
            lower[row], upper[row] = -np.inf, np.inf
        elif big_m:  # the row that chooses one of two binaries has none
            matrix.data[entries] *= np.where(is_switch[columns], big_m, 1)
            lower[row], upper[row] = big_m * lower[row], big_m * upper[row]
    kept = np.isfinite(lower) | np.isfinite(upper)
    rows = Rows(matrix[kept].tocsc(), lower[kept], upper[kept])
    return replace(problem, rows=rows, integers=problem.integers[~is_switch[problem.integers]])
