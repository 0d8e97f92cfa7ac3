"""Linear rows for the engines: many of them as one block, and those that are clauses as clauses."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property
from itertools import combinations
from operator import mul

import numpy as np

from symdual.common.blocks import Block
from symdual.engines.forms import Affine
from symdual.engines.problem import Axes, Clause, Point, Shape, Threshold
from symdual.engines.sparse import SparseMatrix, SparseRows

_MAX_PAIRWISE = 64


def row_clauses(columns: Sequence[int], weights: Sequence[int], room: int) -> list[Clause] | None:
    """Clauses that say that positive weights on 0/1 columns sum to at most `room`, if a few will do."""
    total = sum(weights)
    if room < 0 or total <= room:
        return [()] * (room < 0)
    if total - min(weights) <= room:
        return [columns]
    fitting = [(j, weight) for j, weight in zip(columns, weights) if weight <= room]
    lightest = sorted(weight for _, weight in fitting)[:2]
    if len(fitting) > _MAX_PAIRWISE or (len(fitting) > 1 and sum(lightest) <= room):
        return None
    too_heavy = [(j,) for j, weight in zip(columns, weights) if weight > room]
    return [*too_heavy, *combinations([j for j, _ in fitting], 2)]


class RowThresholds(Block[Threshold]):
    """Row k is crossed where (matrix @ z + constants)[k] is positive. Weights are positive, and sums fit `MAGNITUDE`.

    As a part of a problem's limits it answers for all its rows at once, under the names that a `Threshold` has.
    """

    def __init__(self, matrix: SparseMatrix, constants: np.ndarray, axes: Axes) -> None:
        self.matrix, self.constants, self._axes = matrix, constants, axes

    def __len__(self) -> int:
        return len(self.constants)

    def _make(self, k: int) -> Threshold:
        axes, row = self._axes, Affine(*self.matrix.row(k), int(self.constants[k]))

        def crossed(x: Point) -> bool:
            steps = (axes.push[j] * (x[j] - axes.origin[j]) for j in row.columns)
            return row.constant + sum(map(mul, row.weights, steps)) > 0

        clauses = row_clauses(row.columns, row.weights, -row.constant) if axes.is_binary else None
        return Threshold(row.columns, crossed, lambda: Shape(row), clauses, lambda: 10 + len(row.columns))

    def crossed(self, x: Point) -> bool:
        return bool((self.matrix.times(np.array(self._axes.from_user(x), np.int64)) + self.constants > 0).any())

    def operations(self) -> int:
        return 500 + 3 * len(self._axes.top) + len(self.matrix.pattern.columns) // 10

    @cached_property
    def clauses(self) -> SparseRows | None:
        if not self._axes.is_binary:
            return None
        pattern = self.matrix.pattern
        excess = self.matrix.times(np.ones(pattern.width, np.int64)) + self.constants
        is_clause = (excess > 0) & (excess <= self.matrix.least()) & (self.constants <= 0)
        others = []
        for k in np.flatnonzero((excess > 0) & ~is_clause).tolist():
            if (own := row_clauses(*self.matrix.row(k), -int(self.constants[k]))) is None:
                return None
            others += own
        return SparseRows.joined([pattern.with_rows(is_clause), others], pattern.width)
