"""Gurobi, through gurobipy. What its licence refuses for size goes to HiGHS."""

from __future__ import annotations

import math
import threading
import time
from dataclasses import dataclass
from typing import Any

import numpy as np

from hses.arrays import Array, Index
from hses.backends.base import (
    FEASIBILITY,
    GAIN_SCALE,
    MIP_GAP,
    OPTIMALITY,
    Control,
    Relaxation,
    Solution,
)
from hses.backends.highs import Highs
from hses.backends.problem import Problem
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
    "MIPGapAbs": MIP_GAP,
    "DualReductions": 0,  # tells infeasible from unbounded
}
_NO_OPTIMUM = {gp.GRB.INFEASIBLE: -math.inf, gp.GRB.UNBOUNDED: math.inf}


@dataclass(frozen=True)
class _Basis:
    columns: Any
    rows: Any


class Gurobi:
    """Keeps one environment and one loaded problem for each thread."""

    def __init__(self) -> None:
        self._thread = threading.local()
        self._highs = Highs()
        self._licensed: dict[int, bool] = {}

    def load(self, problem: Problem, control: Control, basis: Any = None) -> Relaxation:
        if not self._covers(problem):
            control.usage.fallbacks += 1
            return self._highs.load(problem, control, None if isinstance(basis, _Basis) else basis)
        loaded: _Model | None = getattr(self._thread, "loaded", None)
        if loaded is None or loaded.rows is not problem.rows:
            loaded = self._thread.loaded = _Model(self._environment(), problem)
        loaded.pose(problem, control)
        loaded.start_from(basis)
        return loaded

    def solve_milp(
        self, problem: Problem, control: Control, nodes: float = math.inf
    ) -> Solution | None:
        if not self._covers(problem):
            control.usage.fallbacks += 1
            return self._highs.solve_milp(problem, control, nodes)
        loaded = _Model(self._environment(), problem, integer=True)
        model = loaded.model
        model.setParam("NodeLimit", nodes)
        if _run(model, control) not in (gp.GRB.OPTIMAL, gp.GRB.NODE_LIMIT, gp.GRB.INFEASIBLE):
            raise _failure(model)
        if not model.SolCount:
            return None
        value = float(problem.gain @ loaded.x())
        return Solution(loaded.x(), value, model.ObjBound / -GAIN_SCALE if model.IsMIP else value)

    def _covers(self, problem: Problem) -> bool:
        """Whether the licence allows this size. An empty model of the same size tells."""
        size = max(problem.rows.matrix.shape)
        if size not in self._licensed:
            with gp.Model(env=self._environment()) as model:
                model.addVars(size)
                try:
                    model.optimize()
                except gp.GurobiError as error:
                    if error.errno != gp.GRB.Error.SIZE_LIMIT_EXCEEDED:
                        raise SolverError(f"Gurobi failed: {error}") from None
                self._licensed[size] = model.Status == gp.GRB.OPTIMAL
        return self._licensed[size]

    def _environment(self) -> Any:
        if not hasattr(self._thread, "environment"):
            try:
                self._thread.environment = gp.Env(params=_PARAMETERS)
            except gp.GurobiError as error:
                raise SolverError(f"Gurobi could not start: {error}") from None
        return self._thread.environment


class _Model:
    """A problem in Gurobi. Plain lists of variables are much faster to address than an MVar."""

    def __init__(self, environment: Any, problem: Problem, *, integer: bool = False) -> None:
        self.rows = rows = problem.rows
        self.model: Any = gp.Model(env=environment)
        self._gain, self._lower = problem.gain.copy(), problem.lower.copy()
        self._upper = problem.upper.copy()
        kinds = np.full(len(problem.gain), "C")
        kinds[problem.integers] = "I" if integer else "C"
        x = self.model.addMVar(
            len(kinds), self._lower, self._upper, -GAIN_SCALE * self._gain, kinds
        )
        has_lower, has_upper = np.isfinite(rows.lower), np.isfinite(rows.upper)
        senses = np.where(has_lower, np.where(has_upper, "=", ">"), "<")
        rhs = np.where(has_lower, rows.lower, rows.upper)
        matrix: Any = rows.matrix.tocsr()
        self._constraints = self.model.addMConstr(matrix, x, senses, rhs).tolist()
        self._variables = x.tolist()
        self.model.update()

    def pose(self, problem: Problem, control: Control) -> None:
        self._control = control
        moved = np.flatnonzero(problem.gain != self._gain)
        self.set_gain(moved, problem.gain[moved])
        moved = np.flatnonzero((problem.lower != self._lower) | (problem.upper != self._upper))
        self.set_bounds(moved, problem.lower[moved], problem.upper[moved])

    def start_from(self, basis: Any) -> None:
        self.model.update()
        self.model.reset(1)
        self._warm = basis is not None
        if self._warm:
            # Appended columns start at a bound, and appended rows with their slacks in the basis.
            columns = np.select([np.isfinite(self._lower), np.isfinite(self._upper)], [-1, -2], -3)
            rows = np.zeros(len(self._constraints), int)
            columns[: len(basis.columns)], rows[: len(basis.rows)] = basis.columns, basis.rows
            self.model.setAttr("VBasis", self._variables, columns.tolist())
            self.model.setAttr("CBasis", self._constraints, rows.tolist())

    def set_gain(self, columns: Index, gain: Array) -> None:
        self._gain[columns] = gain
        self._set("Obj", columns, -GAIN_SCALE * gain)

    def set_bounds(self, columns: Index, lower: Array, upper: Array) -> None:
        self._lower[columns], self._upper[columns] = lower, upper
        self._set("LB", columns, lower)
        self._set("UB", columns, upper)

    def _set(self, name: str, columns: Index, values: Array) -> None:
        self.model.setAttr(name, [self._variables[j] for j in columns.tolist()], values.tolist())

    def solve(self, *, primal: bool = False) -> float:
        self.model.setParam("Method", _PRIMAL if primal and self._warm else _DUAL)
        status, self._warm = _run(self.model, self._control), True
        if status == gp.GRB.OPTIMAL:
            return float(self.model.ObjVal / -GAIN_SCALE)
        if status not in _NO_OPTIMUM:
            raise _failure(self.model)
        return _NO_OPTIMUM[status]

    def x(self) -> Array:
        return np.array(self.model.getAttr("X"))

    def reduced_gain(self) -> Array:
        reduced: Array = np.array(self.model.getAttr("RC")) / -GAIN_SCALE
        return reduced

    def basis(self) -> Any:
        return _Basis(*(np.array(self.model.getAttr(n), np.int8) for n in ("VBasis", "CBasis")))


def _run(model: Any, control: Control) -> int:
    """The status of the model, unless a limit ended the solve."""

    def listen(model: Any, where: int) -> None:
        if not control.seconds_left:
            model.terminate()

    control.check()
    began = time.perf_counter()
    try:
        model.optimize(listen if model.IsMIP or model.NumConstrs > 20_000 else None)
    except gp.GurobiError as error:
        raise SolverError(f"Gurobi failed: {error}") from None
    control.usage.solves += 1
    control.usage.seconds += time.perf_counter() - began
    if model.Status == gp.GRB.INTERRUPTED:
        control.check()
        raise KeyboardInterrupt  # Gurobi catches Ctrl-C itself while it solves
    return int(model.Status)


def _failure(model: Any) -> SolverError:
    return SolverError(f"Gurobi found no optimum: its status code is {model.Status}")
