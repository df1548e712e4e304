"""A Pyomo model compiled to sparse matrices."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray
from pyomo.repn import generate_standard_repn
from pyomo.repn.plugins.standard_form import LinearStandardFormCompiler, StandardFormFormat
from scipy import sparse

from hses.arrays import Array

Index = NDArray[np.intp]


@dataclass(frozen=True, eq=False)
class Program:
    """The rows of a problem: `row_lower <= matrix @ x <= row_upper`."""

    matrix: sparse.csc_array
    row_lower: Array
    row_upper: Array
    binaries: Index

    def with_rows(self, rows: Array, upper: Array) -> Program:
        """A copy that also has `rows @ x <= upper`."""
        return replace(
            self,
            matrix=sparse.csc_array(sparse.vstack([self.matrix, sparse.csc_array(rows)])),
            row_lower=np.append(self.row_lower, np.full(len(upper), -np.inf)),
            row_upper=np.append(self.row_upper, upper),
        )


@dataclass(frozen=True, eq=False)
class Problem:
    """Maximise `gain @ x` over a program's rows, with `lower <= x <= upper`."""

    program: Program
    gain: Array
    lower: Array
    upper: Array

    def bounded(self, columns: Index, lower: Array, upper: Array) -> Problem:
        """A copy with new bounds on some columns."""
        new_lower, new_upper = self.lower.copy(), self.upper.copy()
        new_lower[columns], new_upper[columns] = lower, upper
        return Problem(self.program, self.gain, new_lower, new_upper)

    def rewarded(self, columns: Index, reward: Array) -> Problem:
        """A copy that gains `reward` more from some columns."""
        gain = self.gain.copy()
        gain[columns] += reward
        return Problem(self.program, gain, self.lower, self.upper)


class Compiled:
    """A model's `problem`, and the way from its variables and expressions to columns."""

    def __init__(self, model: Any) -> None:
        form = LinearStandardFormCompiler().write(
            model, format=StandardFormFormat.MIXED_STANDARD_FORM, set_sense=None
        )
        self._variables = form.columns  # holding them keeps their ids valid
        self._column = {id(variable): j for j, variable in enumerate(form.columns)}
        side = np.array([int(row.bound_type) for row in form.rows])
        rhs = np.array(form.rhs, dtype=float)
        program = Program(
            sparse.csc_array(form.A, dtype=float),
            np.where(side <= 0, rhs, -np.inf),
            np.where(side >= 0, rhs, np.inf),
            np.flatnonzero([variable.is_binary() for variable in form.columns]),
        )
        self.problem = Problem(
            program,
            form.c.toarray().sum(axis=0).astype(float),
            np.array([-np.inf if v.lb is None else v.lb for v in form.columns], dtype=float),
            np.array([np.inf if v.ub is None else v.ub for v in form.columns], dtype=float),
        )

    def columns(self, variables: Iterable[Any]) -> Index:
        return np.array([self._column[id(variable)] for variable in variables], dtype=np.intp)

    def coefficients(self, expression: Any) -> Array:
        """The vector `c` for which a linear expression equals `c @ x`."""
        terms = generate_standard_repn(expression, quadratic=False)
        vector = np.zeros(len(self._variables))
        vector[self.columns(terms.linear_vars)] = terms.linear_coefs
        return vector
