"""Rows of columns as two flat arrays: the clauses of a problem, and with weights, a block of linear rows."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from functools import cached_property, reduce
from itertools import chain, compress, groupby
from operator import or_
from typing import Any, NamedTuple

import numpy as np

from symdual.common.blocks import Block

_PIECE_ROWS, _PIECE_CELLS = 1 << 10, 1 << 16
_NEGATION = bytes.maketrans(b"\0\1", b"\1\0")


class SparseRows(Block[list[int]]):
    """Row k is columns[starts[k]:starts[k + 1]], which are different numbers below `width`."""

    def __init__(self, starts: np.ndarray, columns: np.ndarray, width: int) -> None:
        self.starts, self.columns, self.width = starts, columns, width

    @classmethod
    def of_lengths(cls, lengths: Any, columns: np.ndarray, width: int) -> SparseRows:
        starts = np.zeros(len(lengths) + 1, np.int64)
        np.cumsum(lengths, out=starts[1:])
        return cls(starts, columns, width)

    @classmethod
    def of_lists(cls, rows: Sequence[Sequence[int]], width: int) -> SparseRows:
        lengths = np.fromiter(map(len, rows), np.int64, len(rows))
        return cls.of_lengths(lengths, np.fromiter(chain.from_iterable(rows), np.int64, lengths.sum()), width)

    @classmethod
    def joined(cls, pieces: Iterable[Sequence[Sequence[int]]], width: int) -> SparseRows:
        """The rows of all the pieces, each of which is a list of rows or is sparse already."""
        parts: list[Any] = []
        for kind, group in groupby(filter(len, pieces), type):
            alike = list(group)
            parts += alike if kind is cls else [cls.of_lists(list(chain.from_iterable(alike)), width)]
        if len(parts) <= 1:
            return parts[0] if parts else cls.of_lists([], width)
        lengths = np.concatenate([part.lengths for part in parts])
        return cls.of_lengths(lengths, np.concatenate([part.columns for part in parts]), width)

    def __len__(self) -> int:
        return len(self.starts) - 1

    def _make(self, k: int) -> list[int]:
        return self.columns[self.entries(k)].tolist()

    def entries(self, k: int) -> slice:
        return slice(self.starts[k], self.starts[k + 1])

    @cached_property
    def lengths(self) -> np.ndarray:
        return np.diff(self.starts)

    def spread(self, values: np.ndarray) -> np.ndarray:
        """A value for each row, as one for each entry."""
        return np.repeat(values, self.lengths)

    def reduced(self, operation: np.ufunc, values: np.ndarray, empty: int = 0) -> np.ndarray:
        """A value for each entry, reduced to one for each row."""
        filled = self.lengths > 0
        result = np.full(len(self), empty, values.dtype)
        result[filled] = operation.reduceat(values, self.starts[:-1][filled])
        return result

    def with_rows(self, kept: np.ndarray) -> SparseRows:
        return self if kept.all() else self.of_lengths(self.lengths[kept], self.columns[self.spread(kept)], self.width)

    def with_entries(self, kept: np.ndarray) -> SparseRows:
        return self.of_lengths(self.reduced(np.add, kept.astype(np.int64)), self.columns[kept], self.width)

    def without_repeats(self) -> SparseRows:
        """For rows that may have a column twice."""
        is_rising = np.append(self.columns[1:] > self.columns[:-1], True)
        is_rising[self.starts[1:] - 1] = True
        if is_rising.all():
            return self
        offsets = self.spread(np.arange(len(self)) * self.width)
        keys = offsets + self.columns
        # Rows are in order already, so they are sorted in pieces that fit the processor's cache.
        for piece in np.split(keys, self.starts[_PIECE_ROWS::_PIECE_ROWS]):
            piece.sort()
        is_first = np.append(True, keys[1:] > keys[:-1])
        return self if is_first.all() else SparseRows(self.starts, keys - offsets, self.width).with_entries(is_first)

    @cached_property
    def transposed(self) -> SparseRows:
        keys = self.columns << 32
        keys |= self.spread(np.arange(len(self)))
        keys.sort()
        keys &= (1 << 32) - 1
        return self.of_lengths(np.bincount(self.columns, minlength=self.width), keys, len(self))

    @property
    def words(self) -> int:
        return max(1, (self.width + 63) // 64)

    @property
    def suits_bits(self) -> bool:
        """Whether `bits` takes memory in proportion to the rows and entries."""
        return len(self) * self.words <= 8 * len(self) + 2 * len(self.columns)

    @cached_property
    def bits(self) -> np.ndarray:
        """Each row as a set of `words` words."""
        span = 64 * self.words
        table, step = np.empty((len(self), self.words), np.int64), 1 + _PIECE_CELLS // span
        for first in range(0, len(self), step):
            lengths = self.lengths[first : first + step]
            cells, places = np.zeros(len(lengths) * span, bool), np.repeat(np.arange(len(lengths)) * span, lengths)
            places += self.columns[self.starts[first] : self.starts[first + len(lengths)]]
            cells[places] = True
            table[first : first + step] = np.packbits(cells, bitorder="little").view(np.int64).reshape(len(lengths), -1)
        return table.reshape(-1)


class SparseMatrix(NamedTuple):
    """`weights` has a number for each entry of `pattern`, or one number for all, which saves most passes."""

    pattern: SparseRows
    weights: np.ndarray

    def row(self, k: int) -> tuple[list[int], list[int]]:
        entries = self.pattern.entries(k)
        columns = self.pattern.columns[entries].tolist()
        return columns, (self.weights.tolist() * len(columns) if self.is_uniform else self.weights[entries].tolist())

    @property
    def is_uniform(self) -> bool:
        return len(self.weights) == 1

    def transposed(self) -> SparseMatrix:
        pattern, weights = self
        if self.is_uniform:
            return SparseMatrix(pattern.transposed, weights)
        narrow = pattern.columns.astype(np.min_scalar_type(pattern.width))  # Up to 16 bits, that is a radix sort.
        return SparseMatrix(pattern.transposed, weights[np.argsort(narrow, kind="stable")])

    def scaled(self, factors: np.ndarray) -> SparseMatrix:
        """With each column multiplied by its factor."""
        return self._replace(
            weights=self.weights * (factors[:1] if _is_flat(factors) else factors[self.pattern.columns])
        )

    def scaled_rows(self, factors: np.ndarray) -> SparseMatrix:
        return self._replace(
            weights=self.weights * (factors[:1] if _is_flat(factors) else self.pattern.spread(factors))
        )

    def sums(self) -> np.ndarray:
        return self.pattern.lengths * self.weights if self.is_uniform else self.pattern.reduced(np.add, self.weights)

    def times(self, point: np.ndarray) -> np.ndarray:
        return self.scaled(point).sums()

    def least(self) -> np.ndarray:
        """The least weight of each row, or of all."""
        return self.weights if self.is_uniform else self.pattern.reduced(np.minimum, self.weights)

    def with_rows(self, kept: np.ndarray) -> SparseMatrix:
        weights = self.weights if self.is_uniform or kept.all() else self.weights[self.pattern.spread(kept)]
        return SparseMatrix(self.pattern.with_rows(kept), weights)

    def with_columns(self, kept: np.ndarray) -> SparseMatrix:
        """With the entries of all other columns left out."""
        if kept.all():
            return self
        entries = kept[self.pattern.columns]
        return SparseMatrix(
            self.pattern.with_entries(entries), self.weights if self.is_uniform else self.weights[entries]
        )


def _is_flat(values: np.ndarray) -> bool:
    return bool((values == values[:1]).all())


def clause_test(clauses: SparseRows) -> tuple[Callable[[Sequence[int]], bool], int]:
    """Whether a 0/1 point has a 0 in every clause, and what that test costs in units of about 10 ns."""
    if not len(clauses) or not clauses.lengths.all():
        return lambda z: not len(clauses), 0
    if not clauses.suits_bits:
        columns, starts = clauses.columns, clauses.starts[:-1]
        return (
            lambda z: not np.minimum.reduceat(np.frombuffer(bytes(z), np.uint8)[columns], starts).any(),
            500 + clauses.width + len(clauses) + len(columns) // 4,
        )
    incident = clauses.transposed
    sets = [int.from_bytes(row.tobytes(), "little") for row in incident.bits.reshape(-1, incident.words)]
    every = (1 << len(clauses)) - 1
    return (
        lambda z: reduce(or_, compress(sets, bytes(z).translate(_NEGATION)), 0) == every,
        clauses.width * (3 + incident.words // 16),
    )
