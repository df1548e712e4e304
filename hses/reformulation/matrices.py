"""From Pyomo blocks to sparse matrices with named rows and columns."""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import numpy as np
import pyomo.core as pyo
from pyomo.repn import generate_standard_repn
from scipy import sparse

from hses.arrays import Array


def dot(weights: Array, terms: Iterable[Any]) -> Any:
    """The weighted sum of some Pyomo expressions."""
    return sum(w * term for w, term in zip(weights.tolist(), terms, strict=True) if w)


class Columns:
    """The variables of some blocks, block after block. A fixed variable counts as a constant."""

    def __init__(self, blocks: Sequence[Any]) -> None:
        by_block = [[v for v in b.component_data_objects(pyo.Var) if not v.fixed] for b in blocks]
        self._blocks, self._variables = blocks, [v for own in by_block for v in own]
        self._place = {id(variable): j for j, variable in enumerate(self._variables)}
        ends = np.cumsum([len(own) for own in by_block]).tolist()
        self.of_block = list(map(slice, [0, *ends], ends))

    def linear(self, expressions: Sequence[Any]) -> tuple[sparse.csr_array, Array]:
        """`A` and `b` such that the expressions are `A @ x + b`."""
        terms = [generate_standard_repn(own, quadratic=False) for own in expressions]
        parts: Any = (
            np.array([value for own in terms for value in own.linear_coefs], float),
            np.array([self._place[id(v)] for own in terms for v in own.linear_vars], np.intp),
            np.cumsum([0, *(len(own.linear_vars) for own in terms)]),
        )
        matrix = sparse.csr_array(parts, (len(terms), len(self._variables)))
        return matrix, np.array([own.constant for own in terms], float)

    def level(self, i: int, goal: Any) -> dict[str, Any]:
        """The fields of a `Level` for block `i`, but with all columns in its `matrix`."""
        block, own = self._blocks[i], self.of_block[i]
        variables = self._variables[own]
        rows, sides, equal = zip(*_rows(block), strict=True)
        matrix, offsets = self.linear(sides)
        gain, [constant] = self.linear([goal])
        return {
            "columns": tuple(_name(variable, block) for variable in variables),
            "lower": np.array([-np.inf if v.lb is None else v.lb for v in variables], float),
            "upper": np.array([np.inf if v.ub is None else v.ub for v in variables], float),
            "integer": np.array([variable.is_integer() for variable in variables]),
            "rows": rows,
            "matrix": matrix,
            "right": -offsets,
            "equal": np.array(equal),
            "gain": gain[:, own].toarray()[0],
            "constant": float(constant),
        }


def _rows(block: Any) -> Iterator[tuple[str, Any, bool]]:
    """Each row's name, an expression that it keeps at or below 0, and whether it must be 0."""
    for row in block.component_data_objects(pyo.Constraint, active=True):
        name = _name(row, block)
        if row.ub is not None:
            yield name, row.body - row.ub, row.lb == row.ub
        if row.lb not in (None, row.ub):
            yield name + ".lower" * (row.ub is not None), row.lb - row.body, False


def _name(part: Any, block: Any) -> str:
    return str(part.getname(fully_qualified=True, relative_to=block))
