"""Compiled problems, and the solvers that re-solve them warm."""

from typing import Literal, get_args

from hses.backends.base import Backend
from hses.errors import InputError, suggestion

SolverName = Literal["highs", "gurobi"]


def open_backend(solver: str) -> Backend:
    if solver == "highs":
        from hses.backends.highs import Highs

        return Highs()
    if solver == "gurobi":
        from hses.backends.gurobi import Gurobi

        return Gurobi()
    raise InputError(f"unknown solver {solver!r}; {suggestion(str(solver), get_args(SolverName))}")
