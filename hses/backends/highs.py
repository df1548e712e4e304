"""HiGHS, through highspy, which releases the GIL while it solves."""

from __future__ import annotations

import math
import struct
import threading
import time
from typing import Any

import highspy
import numpy as np

from hses.arrays import Array, Index
from hses.backends.base import (
    FEASIBILITY,
    GAIN_SCALE,
    MIP_GAP,
    OPTIMALITY,
    Control,
    Halted,
    Solution,
)
from hses.backends.problem import Problem
from hses.errors import SolverError

_STATUS = highspy.HighsModelStatus
_NO_OPTIMUM = {_STATUS.kInfeasible: -math.inf, _STATUS.kUnbounded: math.inf}
_DUAL, _PRIMAL = 1, 4
_LONG_LP_ROWS = 20_000  # from here an LP may run for seconds, and has to listen for a stop
_LP_OPTIONS: dict[str, Any] = {
    "primal_feasibility_tolerance": FEASIBILITY,
    "dual_feasibility_tolerance": OPTIMALITY,
    "presolve": "off",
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
    """Keeps one loaded problem for each thread."""

    def __init__(self) -> None:
        self._thread = threading.local()

    def load(self, problem: Problem, control: Control, basis: Any = None) -> _Relaxation:
        if len(problem.rows.lower) > _LONG_LP_ROWS:
            relaxation = _Relaxation()
            _listen(relaxation.highs.cbSimplexInterrupt, control)
        else:
            relaxation = getattr(self._thread, "relaxation", None) or _Relaxation()
            self._thread.relaxation = relaxation
        relaxation.pose(problem, control)
        relaxation.start_from(basis)
        return relaxation

    def solve_milp(
        self, problem: Problem, control: Control, nodes: float = math.inf
    ) -> Solution | None:
        limits = {
            "time_limit": control.seconds_left,
            "mip_abs_gap": MIP_GAP,
            "mip_max_nodes": int(min(nodes, highspy.kHighsIInf)),
        }
        highs = _new(_MILP_OPTIONS | limits)
        _pass_model(highs, problem, integer=True)
        _listen(highs.cbMipInterrupt, control)
        endings = _STATUS.kOptimal, _STATUS.kSolutionLimit, _STATUS.kInfeasible
        if _run(highs, control) not in endings:
            raise _failure(highs)
        if highs.getInfo().primal_solution_status != highspy.kSolutionStatusFeasible:
            return None
        x = np.array(highs.getSolution().col_value)
        value = float(problem.gain @ x)
        bound = highs.getInfo().mip_dual_bound / -GAIN_SCALE if len(problem.integers) else value
        return Solution(x, value, bound)


class _Relaxation:
    _problem: Problem | None = None

    def __init__(self) -> None:
        self.highs = _new(_LP_OPTIONS)

    def pose(self, problem: Problem, control: Control) -> None:
        last, self._problem, self._control = self._problem, None, control
        if last is None or last.rows is not problem.rows:
            _pass_model(self.highs, problem)
            self._gain, self._lower = problem.gain.copy(), problem.lower.copy()
            self._upper = problem.upper.copy()
            # Without perturbation the primal method could stall, so it gets a limit.
            self.highs.setOptionValue("simplex_iteration_limit", 10 * len(problem.gain) + 1000)
        else:
            if len(moved := (problem.gain != self._gain).nonzero()[0]):
                self.set_gain(moved, problem.gain[moved])
            differs = (problem.lower != self._lower) | (problem.upper != self._upper)
            if len(moved := differs.nonzero()[0]):
                self.set_bounds(moved, problem.lower[moved], problem.upper[moved])
        self._problem = problem

    def start_from(self, basis: Any) -> None:
        self.highs.clearSolver()
        self._method, self._warm = 0, basis is not None
        if self._warm and self.highs.setBasis(basis) == highspy.HighsStatus.kError:
            _require(self.highs.setBasis(self._padded(basis)), "take a basis")

    def _padded(self, basis: Any) -> Any:
        """Appended columns start at a bound, and appended rows with their slacks in the basis."""
        status, padded = highspy.HighsBasisStatus, highspy.HighsBasis()
        columns, rows = basis.col_status, basis.row_status
        padded.col_status = columns + [status.kNonbasic] * (self.highs.getNumCol() - len(columns))
        padded.row_status = rows + [status.kBasic] * (self.highs.getNumRow() - len(rows))
        padded.valid, padded.alien = True, False
        return padded

    def set_gain(self, columns: Index, gain: Array) -> None:
        self._gain[columns] = gain
        status = self.highs.changeColsCost(len(columns), columns, -GAIN_SCALE * gain)
        _require(status, "change costs")

    def set_bounds(self, columns: Index, lower: Array, upper: Array) -> None:
        self._lower[columns], self._upper[columns] = lower, upper
        _require(self.highs.changeColsBounds(len(columns), columns, lower, upper), "change bounds")

    def solve(self, *, primal: bool = False) -> float:
        method = _PRIMAL if primal and self._warm else _DUAL
        if method != self._method:
            self.highs.setOptionValue("simplex_strategy", method)
        self._method, self._solved = method, self.highs
        status = _run(self.highs, self._control)
        if status == _STATUS.kOptimal:
            self._warm = True
            return float(self.highs.getObjectiveValue() / -GAIN_SCALE)
        if self._warm:
            self.start_from(None)
            return self.solve()
        if status not in _NO_OPTIMUM:
            self._solved = _new({"presolve": "off"})  # HiGHS's own scaling and tolerances
            _require(self._solved.passModel(self.highs.getLp()), "load the model")
            _listen(self._solved.cbSimplexInterrupt, self._control)
            status = _run(self._solved, self._control)
        self.start_from(None)
        if status == _STATUS.kOptimal:
            return float(self._solved.getObjectiveValue() / -GAIN_SCALE)
        if status not in _NO_OPTIMUM:
            raise _failure(self._solved)
        return _NO_OPTIMUM[status]

    def x(self) -> Array:
        return _array(self._solved.getSolution().col_value)

    def reduced_gain(self) -> Array:
        reduced: Array = _array(self._solved.getSolution().col_dual) / -GAIN_SCALE
        return reduced

    def basis(self) -> Any:
        return self._solved.getBasis()


def _array(values: list[float]) -> Array:
    """Twice as fast as NumPy's own conversion."""
    return np.frombuffer(bytearray(struct.pack(f"{len(values)}d", *values)))


def _new(options: dict[str, Any]) -> Any:
    highs = highspy.Highs()
    for name, value in ({"output_flag": False, "threads": 1} | options).items():
        _require(highs.setOptionValue(name, value), f"set {name}")
    return highs


def _pass_model(highs: Any, problem: Problem, *, integer: bool = False) -> None:
    rows, matrix = problem.rows, problem.rows.matrix
    integrality = np.zeros(len(problem.gain), dtype=np.int32)
    integrality[problem.integers] = integer
    status = highs.passModel(
        *(matrix.shape[1], matrix.shape[0], matrix.nnz),
        *(int(highspy.MatrixFormat.kColwise), int(highspy.ObjSense.kMinimize), 0.0),
        *(-GAIN_SCALE * problem.gain, problem.lower, problem.upper),
        *(rows.lower, rows.upper),
        *(matrix.indptr.astype(np.int32), matrix.indices.astype(np.int32), matrix.data),
        integrality,
    )
    _require(status, "load the model")


def _listen(callback: Any, control: Control) -> None:
    callback.subscribe(lambda event: event.interrupt(not control.seconds_left))


def _run(highs: Any, control: Control) -> Any:
    """The status of the model, unless a limit ended the solve."""
    control.check()
    began = time.perf_counter()
    if highs.run() == highspy.HighsStatus.kError and highs.getOptionValue("threads")[1]:
        # HiGHS fixes its thread count at first use, and a host program may have come first.
        highs.setOptionValue("threads", 0)
        highs.run()
    control.usage.solves += 1
    control.usage.seconds += time.perf_counter() - began
    status = highs.getModelStatus()
    # HiGHS's clock may reach the limit a little before ours.
    if status in (_STATUS.kTimeLimit, _STATUS.kInterrupt):
        raise Halted
    return status


def _failure(highs: Any) -> SolverError:
    status = highs.modelStatusToString(highs.getModelStatus())
    return SolverError(f"HiGHS found no optimum: its status is {status!r}")


def _require(status: Any, action: str) -> None:
    if status == highspy.HighsStatus.kError:
        raise SolverError(f"HiGHS could not {action}")
