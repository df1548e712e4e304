"""Gurobi, through gurobipy. What its licence refuses for size goes to HiGHS."""

from __future__ import annotations

import threading
import time
from dataclasses import dataclass
from typing import Any

import numpy as np

from hses.arrays import Array
from hses.backends.base import FEASIBILITY, GAIN_SCALE, MIP_GAP, OPTIMALITY, Control, Solution
from hses.backends.highs import Highs
from hses.backends.program import Problem
from hses.errors import MissingPackageError, SolverError

try:
    import gurobipy as gp
except ImportError:
    raise MissingPackageError.for_extra("gurobipy", "gurobi") from None

_PRIMAL, _DUAL = 0, 1
_PARAMETERS = {
    "OutputFlag": 0,  # set before the environment starts, which also silences the banner
    "Threads": 1,
    "FeasibilityTol": FEASIBILITY,
    "IntFeasTol": FEASIBILITY,
    "OptimalityTol": OPTIMALITY,
    "MIPGap": 0,
}


@dataclass(frozen=True)
class _Basis:
    columns: Any
    rows: Any


class _Loaded:
    """A program in Gurobi. Plain lists of variables are much faster to address than an MVar."""

    def __init__(self, environment: Any, problem: Problem, integer: bool) -> None:
        program = problem.program
        self.problem, self.integer = problem, integer
        self.model: Any = gp.Model(env=environment)
        kinds = np.full(len(problem.gain), "C")
        kinds[program.binaries] = "B" if integer else "C"
        x = self.model.addMVar(
            len(kinds), problem.lower, problem.upper, -GAIN_SCALE * problem.gain, kinds
        )
        has_lower, has_upper = np.isfinite(program.row_lower), np.isfinite(program.row_upper)
        senses = np.where(has_lower, np.where(has_upper, "=", ">"), "<")
        rhs = np.where(has_lower, program.row_lower, program.row_upper)
        matrix: Any = program.matrix.tocsr()
        self.rows = self.model.addMConstr(matrix, x, senses, rhs).tolist()
        self.columns = x.tolist()
        self.model.update()

    def pose(self, problem: Problem) -> None:
        last, self.problem = self.problem, problem
        for name, new, old, scale in (
            ("Obj", problem.gain, last.gain, -GAIN_SCALE),
            ("LB", problem.lower, last.lower, 1),
            ("UB", problem.upper, last.upper, 1),
        ):
            moved = np.flatnonzero(new != old)
            if len(moved):
                columns = [self.columns[j] for j in moved]
                self.model.setAttr(name, columns, (scale * new[moved]).tolist())
        self.model.update()
        self.model.reset(1)

    def read(self, name: str, dtype: type = float) -> Any:
        return np.array(self.model.getAttr(name), dtype)


class Gurobi:
    """Keeps one environment and one loaded program for each thread."""

    def __init__(self) -> None:
        self._thread = threading.local()
        self._highs = Highs()

    def solve_lp(
        self, problem: Problem, control: Control, basis: Any = None, *, primal: bool = False
    ) -> Solution:
        if basis is None or isinstance(basis, _Basis):
            loaded = self._loaded(problem, integer=False)
            loaded.model.setParam("Method", _PRIMAL if primal and basis else _DUAL)
            if basis:
                loaded.model.setAttr("VBasis", loaded.columns, basis.columns.tolist())
                loaded.model.setAttr("CBasis", loaded.rows, basis.rows.tolist())
            if _run(loaded.model, control):
                x = loaded.read("X")
                value = float(problem.gain @ x)
                reduced = None if primal else loaded.read("RC") / -GAIN_SCALE
                found = _Basis(loaded.read("VBasis", np.int8), loaded.read("CBasis", np.int8))
                return Solution(x, value, value, reduced, found)
            basis = None
        control.usage.fallbacks += 1
        return self._highs.solve_lp(problem, control, basis, primal=primal)

    def solve_milp(
        self, problem: Problem, control: Control, start: Array | None, gap: float = 0.0
    ) -> Solution:
        loaded = self._loaded(problem, integer=True)
        loaded.model.setParam("MIPGapAbs", MIP_GAP + GAIN_SCALE * gap)
        if start is not None:
            loaded.model.setAttr("Start", loaded.columns, start.tolist())
        if _run(loaded.model, control):
            x = loaded.read("X")
            return Solution(x, float(problem.gain @ x), loaded.model.ObjBound / -GAIN_SCALE)
        control.usage.fallbacks += 1
        return self._highs.solve_milp(problem, control, start, gap)

    def _loaded(self, problem: Problem, *, integer: bool) -> _Loaded:
        state = self._thread
        if not hasattr(state, "environment"):
            try:
                state.environment = gp.Env(params=_PARAMETERS)
            except gp.GurobiError as error:
                raise SolverError(f"Gurobi could not start: {error}") from None
        loaded: _Loaded | None = getattr(state, "loaded", None)
        if loaded and loaded.problem.program is problem.program and loaded.integer == integer:
            loaded.pose(problem)
        else:
            loaded = state.loaded = _Loaded(state.environment, problem, integer)
        return loaded


def _run(model: Any, control: Control) -> bool:
    """True for a proved optimum, False if the licence does not cover the size."""

    def listen(model: Any, where: int) -> None:
        if not control.seconds_left:
            model.terminate()

    control.check()
    began = time.perf_counter()
    try:
        model.optimize(listen if model.IsMIP or model.NumConstrs > 20_000 else None)
    except gp.GurobiError as error:
        if error.errno == gp.GRB.Error.SIZE_LIMIT_EXCEEDED:
            return False
        raise SolverError(f"Gurobi failed: {error}") from None
    control.usage.solves += 1
    control.usage.seconds += time.perf_counter() - began
    if model.Status == gp.GRB.INTERRUPTED:
        control.check()
        raise KeyboardInterrupt  # Gurobi catches Ctrl-C itself while it solves
    if model.Status != gp.GRB.OPTIMAL:
        raise SolverError(f"Gurobi found no optimum: its status code is {model.Status}")
    return True
