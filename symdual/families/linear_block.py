"""Many linear rows that planning treats as one constraint, and that unfold into ordinary constraints on demand."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import cache, cached_property
from typing import Any

import numpy as np

from symdual.common.blocks import Block
from symdual.engines.forms import MAGNITUDE
from symdual.engines.problem import Axes
from symdual.engines.row_blocks import RowThresholds
from symdual.engines.sparse import SparseMatrix, SparseRows
from symdual.expressions.box import Box
from symdual.families import recognise
from symdual.families.base import Constraint
from symdual.reading.linear_rows import LinearRows, RowInequalities, unrepeated
from symdual.reading.relations import Inequality


class LinearBlock(Block[Constraint], Constraint):
    """The rows matrix @ x + constants <= 0, where row k is `inequalities[numbers[k]]`.

    Once `grouped` has made it, each column tightens all its rows or loosens all. So together they are monotone, and
    act as one `Constraint` for planning.
    """

    def __init__(
        self, inequalities: RowInequalities, numbers: np.ndarray, matrix: SparseMatrix, constants: Any, box: Box
    ) -> None:
        self._inequalities, self._numbers, self._matrix, self._constants = inequalities, numbers, matrix, constants
        self.box = box
        self._last: tuple[Any, Any] = None, None

    def __len__(self) -> int:
        return len(self._numbers)

    def _make(self, k: int) -> Constraint:
        return recognise(self._inequalities[self._numbers[k]], self.box)

    def grouped(self) -> list[Any]:
        """Blocks of the rising, falling and mixed rows, and ordinary constraints for the rows that fit in none.

        A row on one variable is among those, as it has less say than others in which way that is pushed.
        """
        signs = self._signs
        lengths, balance = signs.pattern.lengths, signs.sums()
        is_joining = lengths > 1
        kinds = [is_joining & (balance == lengths), is_joining & (balance == -lengths)]
        kinds.append(is_joining & (abs(balance) < lengths))
        blocks = [self._with_rows(kind) for kind in kinds if kind.any()]
        parts = [part for block in blocks for part in ([block] if block._is_monotone else block)]
        return parts + [self[k] for k in np.flatnonzero(~is_joining).tolist()]

    def on(self, box: Box) -> LinearBlock:
        return LinearBlock(self._inequalities, self._numbers, self._matrix, self._constants, box)

    def _with_rows(self, kept: np.ndarray) -> LinearBlock:
        if kept.all():
            return self
        matrix = self._matrix.with_rows(kept)
        return LinearBlock(self._inequalities, self._numbers[kept], matrix, self._constants[kept], self.box)

    @cached_property
    def _signs(self) -> SparseMatrix:
        """Those of the weights on columns that are not fixed."""
        is_free = np.ones(len(self.box.variables), bool)
        is_free[list(self.box.fixed)] = False
        pattern, weights = self._matrix.with_columns(is_free)
        signs = np.sign(weights)
        return SparseMatrix(pattern, signs[:1] if (signs == signs[:1]).all() else signs)

    @cached_property
    def _column_ways(self) -> np.ndarray:
        """The sign of the last weight in each column, or 0."""
        ways = np.zeros(len(self.box.variables), np.int8)
        ways[self._signs.pattern.columns] = self._signs.weights
        return ways

    @property
    def _is_monotone(self) -> bool:
        return self._signs.is_uniform or bool((self._signs.scaled(self._column_ways).weights > 0).all())

    @property
    def inequality(self) -> Inequality:  # type: ignore[override]
        """The first stands for all. A message may thus name the wrong row, so it is made again row by row."""
        return self._inequalities[self._numbers[0]]

    @cached_property
    def directions(self) -> dict[int, int]:
        columns = np.flatnonzero(self._column_ways)
        return dict(zip(columns.tolist(), self._column_ways[columns].tolist()))

    @cached_property
    def ways(self) -> set[int]:
        return set(self._signs.weights.tolist()) if self._signs.is_uniform else {1, -1}

    def operations(self) -> int:
        return 1000 + 2 * len(self.box.variables) + len(self._matrix.pattern.columns) // 10

    def holds(self, point: Sequence[int]) -> bool:
        return bool((self._excess(point) <= 0).all())

    def fails(self, point: Sequence[int]) -> bool:
        return not self.holds(point)

    def near(self, point: Sequence[int]) -> Callable[[int, int], bool]:
        excess = self._excess(point)
        broken = np.count_nonzero(excess > 0)

        @cache
        def reach(j: int) -> int | None:
            """The most steps that column j can take the way that tightens; None if a row without it is broken."""
            rows, weights = self._column(j)
            own = excess[rows]
            return int((-own // abs(weights)).min()) if np.count_nonzero(own > 0) == broken else None

        def holds(j: int, value: int) -> bool:
            if j not in self.directions:
                return self.holds((*point[:j], value, *point[j + 1 :]))
            return (steps := reach(j)) is not None and self.directions[j] * (value - point[j]) <= steps

        return holds

    def saturation(self, column: int) -> int | None:
        rows, weights = self._column(column)
        return self.box.lower[column] + max(0, int(-(self._excess(self.box.lower)[rows] // weights).min()))

    def _excess(self, point: Sequence[int]) -> np.ndarray:
        """Bounds are inferred one column at a time from one corner, so the last answer is kept."""
        last, excess = self._last
        if last is (key := tuple(point)) or last == key:
            self._last = key, excess  # The same tuple is told at once, and an equal one only in a pass.
            return excess
        fits = self._heaviest_row * max(map(abs, point)) < 4 * MAGNITUDE
        excess = self._matrix.times(np.array(point, np.int64 if fits else object)) + self._constants
        self._last = key, excess
        return excess

    @cached_property
    def _heaviest_row(self) -> int:
        return int(self._matrix._replace(weights=abs(self._matrix.weights)).sums().max())

    def _column(self, j: int) -> tuple[np.ndarray, np.ndarray]:
        """The rows that hold it, and its weights there."""
        pattern, weights = self._transposed
        return pattern.columns[pattern.entries(j)], weights if len(weights) == 1 else weights[pattern.entries(j)]

    @cached_property
    def _transposed(self) -> SparseMatrix:
        return self._matrix.transposed()

    def written(self) -> tuple[LinearRows, np.ndarray]:
        """The rows as they were given, and the numbers of its own among them."""
        return self._inequalities.rows, self._numbers

    def thresholds(self, axes: Axes, crossed_if_holds: bool) -> RowThresholds | None:
        """None if the sums are too large for the engines' integers."""
        constants = self._excess(axes.origin)
        if int(abs(constants).max()) + 1 + self._heaviest_row * max(axes.top) >= MAGNITUDE:
            return None
        way, constants = (-1, 1 - constants) if crossed_if_holds else (1, constants)
        matrix = self._matrix.with_columns(np.array(axes.top) > 0).scaled(way * np.array(axes.push, np.int64))
        return RowThresholds(matrix, constants.astype(np.int64), axes)


def recognise_rows(rows: LinearRows, first_index: int, box: Box) -> list[Any]:
    """Blocks and ordinary constraints that say what `rows` says. Its first row is constraint `first_index`."""
    columns = rows.columns
    if rows.variables != box.variables[: len(rows.variables)]:
        columns = np.array([box.column[variable] for variable in rows.variables], np.int64)[columns]
    sides, is_strict = np.where(rows.relations < 2, 1, -1), rows.relations % 2
    pattern = SparseRows(rows.starts, columns, len(box.variables))
    matrix = SparseMatrix(pattern, unrepeated(rows.weights)).scaled_rows(sides)
    inequalities = RowInequalities(rows, first_index)
    return LinearBlock(inequalities, np.arange(len(rows)), matrix, is_strict - sides * rows.constants, box).grouped()


def on_box(parts: Sequence[Any], box: Box) -> list[Any]:
    """The same blocks and ordinary constraints on another box."""
    return [
        each
        for part in parts
        for each in (part.on(box).grouped() if type(part) is LinearBlock else [recognise(part.inequality, box)])
    ]
