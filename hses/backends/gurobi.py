"""Gurobi, through gurobipy. What its licence refuses for size goes to HiGHS."""

from __future__ import annotations

import threading
import time
from dataclasses import dataclass
from typing import Any

import numpy as np

from hses.backends.base import FEASIBILITY, GAIN_SCALE, MIP_GAP, Control, Solution
from hses.backends.highs import Highs
from hses.backends.program import Problem
from hses.errors import MissingPackageError, SolverError
from hses.model.day import Array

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
    "OptimalityTol": 1e-7,
    "MIPGap": 0,
    "MIPGapAbs": MIP_GAP,
}


@dataclass(frozen=True)
class _Basis:
    columns: Any
    rows: Any


class Gurobi:
    """Keeps one environment and one loaded program for each thread."""

    def __init__(self) -> None:
        self._thread = threading.local()
        self._highs = Highs()

    def solve_lp(
        self, problem: Problem, control: Control, basis: Any = None, *, primal: bool = False
    ) -> Solution:
        if basis is None or isinstance(basis, _Basis):
            model, x, rows = self._loaded(problem, integer=False)
            model.Params.Method = _PRIMAL if primal and basis else _DUAL
            if basis:
                x.VBasis, rows.CBasis = basis.columns, basis.rows
            if _run(model, control):
                value = float(problem.gain @ x.X)
                found = _Basis(x.VBasis.astype(np.int8), rows.CBasis.astype(np.int8))
                return Solution(x.X, value, value, x.RC / -GAIN_SCALE, found)
            basis = None
        control.usage.fallbacks += 1
        return self._highs.solve_lp(problem, control, basis, primal=primal)

    def solve_milp(self, problem: Problem, control: Control, start: Array | None) -> Solution:
        model, x, _ = self._loaded(problem, integer=True)
        if start is not None:
            x.Start = start
        if _run(model, control):
            return Solution(x.X, float(problem.gain @ x.X), model.ObjBound / -GAIN_SCALE)
        control.usage.fallbacks += 1
        return self._highs.solve_milp(problem, control, start)

    def _loaded(self, problem: Problem, *, integer: bool) -> tuple[Any, Any, Any]:
        state, program = self._thread, problem.program
        if not hasattr(state, "environment"):
            try:
                state.environment, state.key = gp.Env(params=_PARAMETERS), None
            except gp.GurobiError as error:
                raise SolverError(f"Gurobi could not start: {error}") from None
        if state.key != (program, integer):
            model: Any = gp.Model(env=state.environment)
            kinds = np.full(len(problem.gain), "C")
            kinds[program.binaries] = "B" if integer else "C"
            x = model.addMVar(len(kinds), vtype=kinds)
            has_lower, has_upper = np.isfinite(program.row_lower), np.isfinite(program.row_upper)
            senses = np.where(has_lower, np.where(has_upper, "=", ">"), "<")
            rhs = np.where(has_lower, program.row_lower, program.row_upper)
            state.loaded = model, x, model.addMConstr(program.matrix.tocsr(), x, senses, rhs)
            state.key = program, integer
        model, x, rows = state.loaded
        x.Obj, x.LB, x.UB = -GAIN_SCALE * problem.gain, problem.lower, problem.upper
        model.update()
        model.reset(1)
        return model, x, rows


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
