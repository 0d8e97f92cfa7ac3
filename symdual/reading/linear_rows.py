"""Many linear constraints as one sparse block of arrays, which stands wherever a constraint can."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
import sympy as sp

from symdual.common.blocks import Block
from symdual.reading.constraints import read_constraint
from symdual.reading.reader import Reader
from symdual.reading.relations import Inequality

RELATIONS = ("<=", "<", ">=", ">")
MAX_WEIGHT, MAX_CONSTANT = 2**31, 2**60
"""Weights and constants are below these in absolute value. A row with larger ones is an ordinary constraint."""
_CLASSES = (sp.Le, sp.Lt, sp.Ge, sp.Gt)


class LinearRows(Block[sp.Basic]):
    """Row k compares the sum of weights[i] * variables[columns[i]], for i from starts[k] to starts[k + 1], with
    constants[k], by RELATIONS[relations[k]].

    No weight is 0, and no row has a column twice. One number can stand for all weights, relations or constants.

    >>> list(LinearRows(sp.symbols("x y z"), [0, 2, 4], [0, 1, 2, 1], [2, 3, 1, 1], [0, 2], [7, 1]))
    [2*x + 3*y <= 7, y + z >= 1]
    """

    def __init__(
        self, variables: Sequence[sp.Expr], starts: Any, columns: Any, weights: Any, relations: Any, constants: Any
    ) -> None:
        self.variables = tuple(variables)
        self.starts, self.columns = np.asarray(starts, np.int64), np.asarray(columns, np.int64)
        self.weights = np.broadcast_to(np.asarray(weights, np.int64), self.columns.shape)
        self.relations = np.broadcast_to(np.asarray(relations, np.int8), len(self))
        self.constants = np.broadcast_to(np.asarray(constants, np.int64), len(self))

    def __len__(self) -> int:
        return len(self.starts) - 1

    def _make(self, k: int) -> sp.Basic:
        entries = slice(self.starts[k], self.starts[k + 1])
        variables = [self.variables[j] for j in self.columns[entries].tolist()]
        weights = self.weights[entries].tolist()
        if set(weights) == {1} and set(map(type, variables)) == {sp.Symbol}:
            # SymPy sorts the terms of a sum by name, slowly. Sorted here, they make the same sum with no further work.
            total = sp.Add._from_args(sorted(variables, key=lambda variable: variable.name), True)
        else:
            total = sp.Add(*(weight * variable for weight, variable in zip(weights, variables)))
        return _CLASSES[self.relations[k]](total, sp.Integer(int(self.constants[k])), evaluate=False)

    def scale(self, k: int) -> int:
        """What row k as it was written has been multiplied by, to make its numbers whole."""
        return 1

    def __reduce__(self) -> tuple[Any, ...]:
        numbers: Any = (self.weights, self.relations, self.constants)
        return LinearRows, (self.variables, self.starts, self.columns, *map(unrepeated, numbers))


class RowInequalities(Block[Inequality]):
    """The rows in the exact form. The first is constraint `first_index` of its system."""

    def __init__(self, rows: LinearRows, first_index: int) -> None:
        self.rows, self._first_index, self._reader = rows, first_index, Reader()

    def __len__(self) -> int:
        return len(self.rows)

    def _make(self, k: int) -> Inequality:
        return read_constraint(self.rows[k], self._first_index + k, self._reader)[0]


def unrepeated(numbers: np.ndarray) -> np.ndarray:
    """The one number that a broadcast array repeats, as an array of length 1; any other array as it is."""
    return numbers[:1] if numbers.strides == (0,) else numbers
