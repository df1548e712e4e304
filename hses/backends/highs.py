"""HiGHS, through highspy, which releases the GIL while it solves."""

from __future__ import annotations

import threading
import time
from typing import Any

import highspy
import numpy as np

from hses.arrays import Array
from hses.backends.base import FEASIBILITY, GAIN_SCALE, MIP_GAP, OPTIMALITY, Control, Solution
from hses.backends.program import Problem
from hses.errors import SolverError

_DUAL, _PRIMAL = 1, 4
_LONG_LP_ROWS = 20_000  # from here an LP may run for seconds, and has to listen for a stop
_LP_OPTIONS: dict[str, Any] = {
    "primal_feasibility_tolerance": FEASIBILITY,
    "dual_feasibility_tolerance": OPTIMALITY,
    # The model is scaled already, and perturbing moves a warm start away from the answer.
    "simplex_scale_strategy": 0,
    "primal_simplex_bound_perturbation_multiplier": 0.0,
}
_MILP_OPTIONS: dict[str, Any] = {
    "mip_rel_gap": 0.0,
    "mip_feasibility_tolerance": 10 * FEASIBILITY,
    # With a few dozen binaries in a large LP, sub-MIPs and restarts cost more than they find.
    "mip_allow_restart": False,
    "mip_heuristic_run_feasibility_jump": False,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_root_reduced_cost": False,
}


class Highs:
    """Keeps one loaded program for each thread."""

    def __init__(self) -> None:
        self._thread = threading.local()

    def solve_lp(
        self, problem: Problem, control: Control, basis: Any = None, *, primal: bool = False
    ) -> Solution:
        highs = self._loaded(problem, control)
        highs.setOptionValue("simplex_strategy", _PRIMAL if primal and basis else _DUAL)
        # Without perturbation the primal method could stall, so it gets a limit.
        limit = 10 * len(problem.gain) if basis else highspy.kHighsIInf
        highs.setOptionValue("simplex_iteration_limit", limit)
        if basis:
            _require(highs.setBasis(basis), "take a basis")
        if not _run(highs, control):
            if basis:
                return self.solve_lp(problem, control)
            highs = _load(problem, {})  # HiGHS's own scaling and tolerances
            _listen(highs.cbSimplexInterrupt, control)
            if not _run(highs, control):
                raise _failure(highs)
        solution = highs.getSolution()
        x = np.array(solution.col_value)
        value = float(problem.gain @ x)
        reduced = None if primal else np.array(solution.col_dual) / -GAIN_SCALE
        return Solution(x, value, value, reduced, highs.getBasis())

    def solve_milp(
        self, problem: Problem, control: Control, start: Array | None, gap: float = 0.0
    ) -> Solution:
        limits = {"time_limit": control.seconds_left, "mip_abs_gap": MIP_GAP + GAIN_SCALE * gap}
        highs = _load(problem, _MILP_OPTIONS | limits, integer=True)
        if start is not None:
            columns = np.arange(len(start), dtype=np.int32)
            _require(highs.setSolution(len(start), columns, start), "take a start")
        _listen(highs.cbMipInterrupt, control)
        if not _run(highs, control):
            raise _failure(highs)
        x = np.array(highs.getSolution().col_value)
        return Solution(x, float(problem.gain @ x), highs.getInfo().mip_dual_bound / -GAIN_SCALE)

    def _loaded(self, problem: Problem, control: Control) -> Any:
        if len(problem.program.row_lower) > _LONG_LP_ROWS:
            highs = _load(problem, _LP_OPTIONS)
            _listen(highs.cbSimplexInterrupt, control)
            return highs
        state = self._thread
        last = getattr(state, "problem", None)
        if last is None or last.program is not problem.program:
            state.highs = _load(problem, _LP_OPTIONS, reuse=getattr(state, "highs", None))
        else:
            state.highs.clearSolver()
            moved = np.flatnonzero(problem.gain != last.gain).astype(np.int32)
            costs = -GAIN_SCALE * problem.gain[moved]
            _require(state.highs.changeColsCost(len(moved), moved, costs), "change costs")
            differs = (problem.lower != last.lower) | (problem.upper != last.upper)
            moved = np.flatnonzero(differs).astype(np.int32)
            bounds = problem.lower[moved], problem.upper[moved]
            _require(state.highs.changeColsBounds(len(moved), moved, *bounds), "change bounds")
        state.problem = problem
        return state.highs


def _load(
    problem: Problem, options: dict[str, Any], *, integer: bool = False, reuse: Any = None
) -> Any:
    highs = reuse
    if highs is None:
        highs = highspy.Highs()
        for name, value in ({"output_flag": False, "threads": 1} | options).items():
            _require(highs.setOptionValue(name, value), f"set {name}")
    program, matrix = problem.program, problem.program.matrix
    integrality = np.zeros(len(problem.gain), dtype=np.int32)
    integrality[program.binaries] = integer
    status = highs.passModel(
        *(matrix.shape[1], matrix.shape[0], matrix.nnz),
        *(int(highspy.MatrixFormat.kColwise), int(highspy.ObjSense.kMinimize), 0.0),
        *(-GAIN_SCALE * problem.gain, problem.lower, problem.upper),
        *(program.row_lower, program.row_upper),
        *(matrix.indptr.astype(np.int32), matrix.indices.astype(np.int32), matrix.data),
        integrality,
    )
    _require(status, "load the model")
    return highs


def _listen(callback: Any, control: Control) -> None:
    callback.subscribe(lambda event: event.interrupt(not control.seconds_left))


def _run(highs: Any, control: Control) -> bool:
    """Whether HiGHS proved an optimum."""
    control.check()
    began = time.perf_counter()
    status = highs.run()
    if status == highspy.HighsStatus.kError and highs.getOptionValue("threads")[1]:
        # HiGHS fixes its thread count at first use, and a host program may have come first.
        highs.setOptionValue("threads", 0)
        highs.run()
    control.usage.solves += 1
    control.usage.seconds += time.perf_counter() - began
    if highs.getModelStatus() == highspy.HighsModelStatus.kOptimal:
        return True
    control.check()
    return False


def _failure(highs: Any) -> SolverError:
    status = highs.modelStatusToString(highs.getModelStatus())
    return SolverError(f"HiGHS found no optimum: its status is {status!r}")


def _require(status: Any, action: str) -> None:
    if status == highspy.HighsStatus.kError:
        raise SolverError(f"HiGHS could not {action}")
