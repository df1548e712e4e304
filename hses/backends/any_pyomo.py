"""Any solver that Pyomo knows, for models that are solved as they were built."""

import logging
import math
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import pyomo.environ as pyo
from pyomo.common.log import LoggingIntercept
from pyomo.opt import TerminationCondition
from pyomo.solvers.plugins.solvers.persistent_solver import PersistentSolver

from hses.backends.base import FEASIBILITY, GAIN_SCALE, MIP_GAP, OPTIMALITY
from hses.errors import InputError, SolverError

_OPTIONS: dict[str, dict[str, Any]] = {
    "highs": {
        "output_flag": False,
        "threads": 1,  # a pool of threads would hang a forked child
        "dual_feasibility_tolerance": OPTIMALITY,
        "mip_rel_gap": 0.0,
        "mip_abs_gap": MIP_GAP,
        "mip_feasibility_tolerance": 10 * FEASIBILITY,
    },
    "gurobi": {"MIPGap": 0, "MIPGapAbs": MIP_GAP, "IntFeasTol": FEASIBILITY, "OutputFlag": 0},
    "cplex": {
        "mip_tolerances_mipgap": 0,
        "mip_tolerances_absmipgap": MIP_GAP,
        "mip_tolerances_integrality": FEASIBILITY,
        "simplex_tolerances_feasibility": FEASIBILITY,
    },
    "cbc": {"ratioGap": 0},
    "scip": {"limits/gap": 0},
}
"""By the family in a solver's name. The usual gap, 1e-4 of all revenue, cannot rank two leases."""
_NO_OPTIMUM = {
    TerminationCondition.infeasible: -math.inf,
    TerminationCondition.infeasibleOrUnbounded: math.nan,
    TerminationCondition.unbounded: math.inf,
}
_NO_GAP = 1e-9


class PyomoSolver:
    def __init__(self, solver: Any) -> None:
        """`solver` is a name, or an object from `SolverFactory`, whose options are kept."""
        self._given = solver
        self.name = solver if isinstance(solver, str) else _name(solver)
        if isinstance(solver, str):
            with LoggingIntercept(module="pyomo", level=logging.CRITICAL):
                available = pyo.SolverFactory(solver).available(exception_flag=False)
            if not available:
                raise InputError(f"solver: Pyomo does not know {solver!r}, or cannot find it here")
        elif not callable(getattr(solver, "solve", None)):
            raise InputError(f"solver must be a Pyomo solver or its name (got {solver!r:.60})")

    def maximise(self, model: Any, goal: Any) -> tuple[float, float]:
        """Load the best point, and return its value and gap.

        The value is -inf for an infeasible model, inf for an unbounded one, and NaN for either.
        """
        model.del_component("goal")
        model.goal = pyo.Objective(expr=GAIN_SCALE * goal, sense=pyo.maximize)
        try:
            if "highs" in self.name.lower():
                # HiGHS fixes its thread count for each thread that calls it.
                with ThreadPoolExecutor(1) as thread:
                    results = thread.submit(self._solve, model).result()
            else:
                results = self._solve(model)
        except Exception as error:
            raise SolverError(f"solver {self.name!r} failed: {error}") from error
        ending = results.solver.termination_condition
        if ending in _NO_OPTIMUM:
            return _NO_OPTIMUM[ending], 0.0
        if ending != TerminationCondition.optimal:
            raise SolverError(f"solver {self.name!r} found no optimum: it ended with {ending}")
        model.solutions.load_from(results)
        ends = results.problem.lower_bound, results.problem.upper_bound
        known = all(end is not None and math.isfinite(end) for end in ends)
        gap = abs(ends[1] - ends[0]) / GAIN_SCALE if known else 0.0
        return float(pyo.value(goal)), gap if gap > _NO_GAP else 0.0

    def _solve(self, model: Any) -> Any:
        solver = self._given
        if isinstance(solver, str):
            solver = pyo.SolverFactory(solver)
            for family in (family for family in _OPTIONS if family in self._given):
                for name, value in _OPTIONS[family].items():
                    solver.options[name] = value
        if isinstance(solver, PersistentSolver):
            solver.set_instance(model)
        return solver.solve(model, load_solutions=False)


def _name(solver: Any) -> str:
    """Some solver objects have no name, and their text holds an address that changes each run."""
    factory, kind = pyo.SolverFactory, type(solver)
    registered = (name for name in factory if factory.get_class(name) is kind)
    return str(getattr(solver, "name", None) or next(registered, kind.__name__))
