"""A Pyomo model compiled to sparse matrices."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from pyomo.repn import generate_standard_repn
from pyomo.repn.plugins.standard_form import LinearStandardFormCompiler, StandardFormFormat
from scipy import sparse

from hses.arrays import Array, Index


@dataclass(frozen=True, eq=False)
class Rows:
    """Constraints `lower <= matrix @ x <= upper`. Problems that share them load only once."""

    matrix: sparse.csc_array
    lower: Array
    upper: Array

    def only(self, rows: Index) -> Rows:
        matrix = sparse.csc_array(self.matrix.tocsr()[rows])
        return Rows(matrix, self.lower[rows], self.upper[rows])


@dataclass(frozen=True, eq=False)
class Problem:
    """Maximise `gain @ x` subject to `rows`, with `lower <= x <= upper`."""

    rows: Rows
    gain: Array
    lower: Array
    upper: Array
    integers: Index

    def bounded(self, columns: Index, lower: Array, upper: Array) -> Problem:
        """A copy with new bounds on some columns."""
        new_lower, new_upper = self.lower.copy(), self.upper.copy()
        new_lower[columns], new_upper[columns] = lower, upper
        return Problem(self.rows, self.gain, new_lower, new_upper, self.integers)

    def rewarded(self, columns: Index, reward: Array) -> Problem:
        """A copy that gains `reward` more from some columns."""
        gain = self.gain.copy()
        gain[columns] += reward
        return Problem(self.rows, gain, self.lower, self.upper, self.integers)

    def with_rows(self, matrix: Any, lower: Array, upper: Array) -> Problem:
        """A copy that also has `lower <= matrix @ x <= upper`."""
        stacked = sparse.csc_array(sparse.vstack([self.rows.matrix, sparse.csc_array(matrix)]))
        lower, upper = np.append(self.rows.lower, lower), np.append(self.rows.upper, upper)
        return replace(self, rows=Rows(stacked, lower, upper))

    def with_variables(self, variables: Sequence[Any]) -> Problem:
        """A copy with a column, so far in no row, for each of these Pyomo variables."""
        matrix: Any = self.rows.matrix.copy()
        count = len(self.gain)
        matrix.resize((matrix.shape[0], count + len(variables)))
        lower, upper, integers = _domains(variables)
        return Problem(
            replace(self.rows, matrix=matrix),
            np.append(self.gain, np.zeros(len(variables))),
            np.append(self.lower, lower),
            np.append(self.upper, upper),
            np.append(self.integers, count + integers),
        )


def _domains(variables: Sequence[Any]) -> tuple[Array, Array, Index]:
    return (
        np.array([-np.inf if v.lb is None else v.lb for v in variables], dtype=float),
        np.array([np.inf if v.ub is None else v.ub for v in variables], dtype=float),
        np.flatnonzero([variable.is_integer() for variable in variables]),
    )


class Compiled:
    """A model's `problem`, and the way from its variables and expressions to columns."""

    def __init__(self, model: Any) -> None:
        form = LinearStandardFormCompiler().write(
            model, format=StandardFormFormat.MIXED_STANDARD_FORM, set_sense=None
        )
        self.variables = form.columns
        self._column = {id(variable): j for j, variable in enumerate(form.columns)}
        self._row = {id(row.constraint): i for i, row in enumerate(form.rows)}
        side = np.array([int(row.bound_type) for row in form.rows])
        rhs = np.array(form.rhs, dtype=float)
        rows = Rows(
            sparse.csc_array(form.A, dtype=float),
            np.where(side <= 0, rhs, -np.inf),
            np.where(side >= 0, rhs, np.inf),
        )
        gain = form.c.toarray().sum(axis=0).astype(float)
        self.problem = Problem(rows, gain, *_domains(form.columns))

    def columns(self, variables: Iterable[Any]) -> Index:
        return np.array([self._column[id(variable)] for variable in variables], dtype=np.intp)

    def rows(self, constraints: Iterable[Any]) -> Index:
        return np.array([self._row[id(constraint)] for constraint in constraints], dtype=np.intp)

    def linear(
        self, expressions: Sequence[Any], later: Sequence[Any] = ()
    ) -> tuple[sparse.csr_array, Array]:
        """`A` and `b` such that the expressions are `A @ x + b`.

        `later` lists further variables, whose columns follow the model's own.
        """
        added: Mapping[int, int] = {id(v): len(self.variables) + j for j, v in enumerate(later)}
        starts, columns, values, constants = [0], list[int](), list[float](), []
        for expression in expressions:
            terms = generate_standard_repn(expression, quadratic=False)
            columns += (added.get(id(v)) or self._column[id(v)] for v in terms.linear_vars)
            values += terms.linear_coefs
            starts.append(len(columns))
            constants.append(terms.constant)
        shape = len(expressions), len(self.variables) + len(later)
        parts: Any = np.array(values, float), np.array(columns, np.intp), np.array(starts)
        return sparse.csr_array(parts, shape), np.array(constants, float)
