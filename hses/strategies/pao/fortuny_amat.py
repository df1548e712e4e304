"""Solve a bilevel model with PAO's FA solver: KKT conditions, made a MILP with a big-M."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import pao
from pao.pyomo.convert import convert_pyomo2MultilevelProblem
from pyomo.opt import SolverResults, SolverStatus, TerminationCondition

from hses.backends import open_backend
from hses.backends.base import Control
from hses.backends.problem import Compiled
from hses.strategies.pao.duality import close_duality_gaps


def solve_bilevel(model: Any, big_m: float, solver: str, control: Control) -> None:
    """Load the optimum into `model`. This goes by `pao.mpr`, as `pao.pyomo.FA` ignores a big-M."""
    problem, solutions = convert_pyomo2MultilevelProblem(model, inequalities=False)
    for level in problem.levels():
        level.inequalities = False  # the conversion writes equations, but leaves them marked <=
    method = pao.Solver("pao.mpr.FA")
    method.solve(problem, mip_solver=_MilpSolver(method, solver, control), bigm=big_m)
    solutions.copy(From=problem, To=model)


class _MilpSolver:
    """One of our backends, as the Pyomo solver that PAO expects.

    PAO ignores its solver's status, whereas a backend raises on anything but a proved optimum.
    A backend's tight integer tolerance also keeps the big-M rows from leaking.
    """

    def __init__(self, method: Any, solver: str, control: Control) -> None:
        self._method, self._backend, self._control = method, open_backend(solver), control

    def solve(self, milp: Any, **options: object) -> Any:
        close_duality_gaps(milp, self._method.standard_form)
        compiled = Compiled(milp)
        problem = replace(compiled.problem, gain=-compiled.problem.gain)  # PAO minimises
        solution = self._backend.solve_milp(problem, self._control)
        assert solution is not None  # there is no limit on the nodes
        for variable, value in zip(compiled.variables, solution.x.tolist(), strict=True):
            variable.set_value(value, skip_validation=True)
        results = SolverResults()
        results.solver.status = SolverStatus.ok
        results.solver.termination_condition = TerminationCondition.optimal
        return results
