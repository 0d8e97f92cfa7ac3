"""Whether the differences of a table all have one sign, exactly.

Rational tables are differenced in integers. The others are differenced in floats, and what falls inside the error
bound is settled exactly, once for each distinct tie.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Sequence
from fractions import Fraction
from functools import reduce
from itertools import combinations
from typing import Any, TypeAlias

import numpy as np

from .errors import Unsettled
from .metering import spend
from .points import Value, negated, operate, sign
from .tables import ROUNDOFF, UNDERFLOW, Labelled, Table, array_shape, axes_of, classes, integer_type

Step: TypeAlias = tuple[int, ...]
"""(j,) for the first difference along j, (i, j) for a mixed one, and (j, j) for the second difference along j."""

_FIRST_BATCH = 64
_TIE_COST = 20
_ENTRIES_A_STEP = 20_000
_SLAB_ENTRIES = 2**16
_LEAST_SLAB_ROWS = 4


def first_failure(table: Table, steps: Iterable[Step], way: int, strict: bool) -> tuple[Step, tuple[int, ...]] | None:
    """A step and the index of its lowest corner, where `way` times the difference is negative, or 0 if `strict`.

    None means that the property which these steps stand for holds on the whole table. Unsettled is raised for a
    tie that cannot be settled, and for infinite values that keep neighbouring points from proving it.
    """
    axis = {j: k for k, j in enumerate(j for j, length in enumerate(table.shape) if length > 1)}
    taken = {tuple(axis[j] for j in step): step for step in steps if all(table.shape[j] > step.count(j) for j in step)}
    signs: dict[tuple[Any, ...], int] = {}
    for start, slab in _slabs(table, max((axes.count(0) for axes in taken), default=0)):
        if (found := _failure_in(slab, taken, way, strict, signs)) is not None:
            corner = (found[1][0] + start, *found[1][1:])
            return taken[found[0]], tuple(corner[axis[j]] if j in axis else 0 for j in range(len(table.shape)))
    if table.infinite is not None and any(len(axes) > 1 for axes in taken):
        _check_infinite_values(np.broadcast_to(table.infinite, array_shape(table.shape)), list(taken), way)
    return None


def signs_of(table: Table) -> np.ndarray:
    """The exact sign of each value, as an array that broadcasts to the table's."""
    if table.parts:
        found = _Sum(table, range(len(table.parts)), True, {}).signs()
    else:
        found = np.zeros(1, np.int8) if table.rational is None else np.sign(table.rational.numerators).astype(np.int8)
    return found if table.infinite is None else np.where(table.infinite, table.infinite, found)


def _slabs(table: Table, overlap: int) -> Iterator[tuple[int, Table]]:
    """Pieces along the first axis that stay in the cache, each with where it starts."""
    length, *others = array_shape(table.shape)
    rows = max(_SLAB_ENTRIES // math.prod(others), _LEAST_SLAB_ROWS)
    if length < 2 * rows:
        yield 0, table
    else:
        for start in range(0, length - max(overlap, 1), rows):
            yield start, table.rows(start, min(start + rows + max(overlap, 1), length))


def _failure_in(
    table: Table, steps: Iterable[Step], way: int, strict: bool, signs: dict[Any, int]
) -> tuple[Step, tuple[int, ...]] | None:
    sums: dict[tuple[Any, ...], _Sum] = {}
    for axes in steps:
        spend(5 + math.prod(table.shape) // _ENTRIES_A_STEP)
        # A term that does not depend on every axis of the step adds nothing to the difference.
        needed = set(axes) if table.infinite is None else set()
        parts = tuple(k for k, part in enumerate(table.parts) if needed <= axes_of(part.labels))
        has_rational = table.rational_axes is None or any(needed <= each for each in table.rational_axes)
        if (parts, has_rational) not in sums:
            sums = {(parts, has_rational): _Sum(table, parts, has_rational and table.rational is not None, signs)}
        if (corner := sums[parts, has_rational].failure(axes, way, strict)) is not None:
            return axes, corner
    return None


class _Sum:
    """Some terms of a table, added up: in integers if that is all they need, and else in floats."""

    def __init__(self, table: Table, parts: Sequence[int], has_rational: bool, signs: dict[Any, int]) -> None:
        self._table, self._signs = table, signs
        self._parts = {k: table.parts[k] for k in parts}
        self._rational = table.rational if has_rational else None
        self._first: tuple[int, np.ndarray] | None = None
        self._is_flat: dict[tuple[int, int], np.ndarray] = {}
        self._nears = [part.near for part in self._parts.values()]
        if not parts:
            zero = np.zeros((1,) * len(array_shape(table.shape)), np.int16)
            self._values = zero if self._rational is None else self._rational.widened(4 * self._rational.size)
        else:
            size = sum(part.size for part in self._parts.values())
            if self._rational is not None:
                self._nears.append(self._rational.near)
                size += np.abs(self._rational.near).max()
            # Beside the terms' own errors, each addition and the two subtractions round by a roundoff of the sum of
            # the sizes. A rational term has three roundings. The factor 2 covers the errors of errors.
            own = max(part.relative for part in self._parts.values())
            self._relative = 2 * (own + (len(self._nears) + 5) * ROUNDOFF)
            self._absolute = 8 * (sum(part.absolute for part in self._parts.values()) + UNDERFLOW)
            with np.errstate(all="ignore"):
                self._error = 4 * size * self._relative + self._absolute
                self._values = reduce(np.add, sorted(self._nears, key=np.size))
        if table.infinite is not None:
            self._values = np.broadcast_to(self._values, array_shape(table.shape))

    def signs(self) -> np.ndarray:
        """Of the values themselves."""
        values = self._values
        with np.errstate(all="ignore"):
            error = self._relative * sum(map(np.abs, self._nears)) + self._absolute
            found = (values > error).astype(np.int8) - (values < -error)
        if len(places := np.flatnonzero(found == 0)):
            arrays = [part.labels for part in self._parts.values()] + (
                [self._rational.numerators] if self._rational else []
            )
            labels, firsts = classes(*(np.broadcast_to(each, values.shape).ravel()[places] for each in arrays))
            spend(_TIE_COST * len(firsts))
            exact = [sign(self._table.value(np.unravel_index(places[k], values.shape))) for k in firsts]
            found.ravel()[places] = np.array(exact, np.int8)[labels]
        return found

    def failure(self, axes: Step, way: int, strict: bool) -> tuple[int, ...] | None:
        values = self._values
        if any(values.shape[axis] == 1 for axis in axes):
            return (0,) * values.ndim if strict else None
        with np.errstate(all="ignore"):
            if self._first is None or self._first[0] != axes[0]:
                self._first = axes[0], _difference(values, axes[0])
            found = self._first[1] if len(axes) == 1 else _difference(self._first[1], axes[1])
            place = self._place_of_failure(found, axes, way, strict)
        return None if place is None else tuple(map(int, np.unravel_index(place, found.shape)))

    def _place_of_failure(self, found: np.ndarray, axes: Step, way: int, strict: bool) -> int | None:
        margin = self._error if self._parts else int(strict) - 1
        holds = found > margin if way > 0 else found < -margin
        if self._table.infinite is None:
            if self._parts and not strict and not holds.all():
                holds |= self._plain_ties(axes)
            if holds.all():
                return None
        doubtful = ~holds  # NaN is doubtful.
        if self._table.infinite is not None:
            is_touched, fails = _at_infinity(
                np.broadcast_to(self._table.infinite, self._values.shape), axes, way, strict
            )
            if fails.any():
                return int(fails.argmax())
            doubtful &= ~is_touched
        if not self._parts:
            return int(doubtful.argmax()) if doubtful.any() else None
        places, start = np.flatnonzero(doubtful), 0
        while start < len(places):  # In growing batches, as a table that fails mostly does so at once.
            batch = places[start : (start := 8 * start + _FIRST_BATCH)]
            if (
                k := self._settle(np.unravel_index(batch, found.shape), found.ravel()[batch] * way, axes, way, strict)
            ) >= 0:
                return int(batch[k])
        return None

    def _plain_ties(self, axes: Step) -> np.ndarray:
        """Where the corners of each part cancel in pairs, and the rational term's difference is 0."""
        ties = []
        for k, part in self._parts.items():
            for axis in axes:
                if (k, axis) not in self._is_flat:
                    self._is_flat[k, axis] = _difference(part.labels, axis, np.equal)
            flat = [self._is_flat[k, axis] for axis in axes]
            if len(axes) == 2:
                flat = [_difference(each, other, np.logical_and) for each, other in zip(flat, axes[::-1])]
            ties.append(reduce(np.logical_or, flat))
        if self._rational is not None and axes_of(self._rational.numerators) >= set(axes):
            ties.append(reduce(_difference, axes, self._rational.widened(4 * self._rational.size)) == 0)
        return reduce(np.logical_and, ties)

    def _settle(self, index: Sequence[np.ndarray], near: np.ndarray, axes: Step, way: int, strict: bool) -> int:
        """Which of the differences at `index` fails, or -1. `near` is `way` times each, in floats."""
        sizes = sum(np.abs(each) for values in self._nears for each in _gathered(values, index, axes))
        # Where a sum overflowed, so did `sizes`, and then neither comparison holds.
        error = self._relative * sizes + self._absolute
        if (fails := near < -error).any():
            return int(fails.argmax())
        if not (left := np.flatnonzero(~(near > error))).size:
            return -1
        index = [each[left] for each in index]
        rational = np.zeros(len(left), int)
        if self._rational is not None:
            kind = integer_type(4 * self._rational.size)
            rational = _signed_sum([each.astype(kind) for each in _gathered(self._rational.numerators, index, axes)])
        labels = {k: _uncancelled(part, index, axes) for k, part in self._parts.items()}
        labels = {k: corners for k, corners in labels.items() if any(each.any() for each in corners)}
        for place in classes(rational, *(each for corners in labels.values() for each in corners))[1]:
            terms = tuple((k, *(each[place].item() for each in corners)) for k, corners in labels.items())
            if way * self._sign(int(rational[place]), terms) < strict:
                return int(left[place])
        return -1

    def _sign(self, numerator: int, terms: tuple[tuple[Any, ...], ...]) -> int:
        if (numerator, terms) not in self._signs:
            spend(_TIE_COST)
            values: list[Value] = [Fraction(numerator, self._rational.denominator)] if self._rational else []
            for k, *labels in terms:
                if any(labels):
                    corners = zip(_WAYS[len(labels)], map(self._parts[k].value, labels))
                    values += [value if way > 0 else negated(value) for way, value in corners]
            self._signs[numerator, terms] = sign(operate("Add", [0, *values]))
        return self._signs[numerator, terms]


_WAYS = {2: (-1, 1), 4: (1, -1, -1, 1)}
"""The signs of the corners of a difference, in the order of `_offsets`."""


def _offsets(axes: Step) -> list[Step]:
    return [(), axes] if len(axes) == 1 else [(), axes[:1], axes[1:], axes]


def _signed_sum(corners: Sequence[np.ndarray]) -> Any:
    return corners[1] - corners[0] if len(corners) == 2 else (corners[3] - corners[2]) - (corners[1] - corners[0])


def _difference(values: np.ndarray, axis: int, operation: Any = np.subtract) -> np.ndarray:
    """As `np.diff`, which is slower on many short axes; or another operation on each pair of neighbours."""
    shape = values.shape
    rows = values.reshape(math.prod(shape[:axis]), -1)
    stride = math.prod(shape[axis + 1 :])
    # NumPy pays for each run along the last axis, so short runs are taken the other way.
    order = "F" if rows.shape[1] - stride < 8 else "C"
    found = np.empty((len(rows), rows.shape[1] - stride), values.dtype if operation is np.subtract else bool)
    operation(rows[:, stride:], rows[:, :-stride], out=found, order=order)
    return found.reshape(*shape[:axis], shape[axis] - 1, *shape[axis + 1 :])


def _corners(values: np.ndarray, axes: Step) -> list[np.ndarray]:
    """A view of `values` for each corner of the difference."""
    lengths = [length - axes.count(axis) if length > 1 else 1 for axis, length in enumerate(values.shape)]
    starts = ([offset.count(axis) * (n > 1) for axis, n in enumerate(values.shape)] for offset in _offsets(axes))
    return [values[tuple(slice(first, first + n) for first, n in zip(start, lengths))] for start in starts]


def _gathered(values: np.ndarray, index: Sequence[np.ndarray], axes: Step) -> list[np.ndarray]:
    """The values at each corner of the differences that start at `index`."""
    strides = [math.prod(values.shape[axis + 1 :]) * (length > 1) for axis, length in enumerate(values.shape)]
    start = sum((each * stride for each, stride in zip(index, strides) if stride), np.zeros_like(index[0]))
    return [values.ravel()[start + sum(strides[axis] for axis in offset)] for offset in _offsets(axes)]


def _cancels(labels: Sequence[np.ndarray]) -> Any:
    if len(labels) == 2:
        return labels[0] == labels[1]
    low, left, right, high = labels
    return ((low == left) & (right == high)) | ((low == right) & (left == high))


def _uncancelled(part: Labelled, index: Sequence[np.ndarray], axes: Step) -> list[np.ndarray]:
    """The labels at each corner, all 0 where the part's own difference is plainly 0."""
    labels = _gathered(part.labels, index, axes)
    is_zero = _cancels(labels)
    if part.antilog is not None and len(axes) == 2:
        corners = _gathered(part.antilog, index, axes)
        kind = integer_type(max(int(np.abs(each).max()) for each in corners) ** 2)
        low, left, right, high = (each.astype(kind) for each in corners)
        is_zero |= low * high == left * right
    return [np.where(is_zero, 0, each) for each in labels]


def _at_infinity(infinite: np.ndarray, axes: Step, way: int, strict: bool) -> tuple[np.ndarray, np.ndarray]:
    """Which differences have an infinite corner, and which of those fail. Equal infinities are equal."""
    corners = _corners(infinite, axes)
    is_touched = reduce(np.logical_or, corners)
    if len(corners) == 2:
        return is_touched, is_touched & (way * _signed_sum(corners) < strict)
    low, left, right, high = corners
    has_sums = (low * high >= 0) & (left * right >= 0)
    return is_touched, is_touched & has_sums & (way * (np.sign(low + high) - np.sign(left + right)) < strict)


def _check_infinite_values(infinite: np.ndarray, steps: Sequence[Step], way: int) -> None:
    """Unsettled, unless second differences that all hold prove the property between distant points too.

    Say it is supermodularity. Values of oo that fill a down-set or an up-set reach the meet or the join of any pair
    that they lie between. Values of -oo do no harm if unit steps connect the finite points. As no square fails, a path
    between two of them can be bent square by square through their meet and their join, and the squares that it sweeps
    add up to the inequality. The same bending leaves each connected part one point with no neighbour below.
    """
    is_finite, axes = infinite == 0, range(infinite.ndim)
    if (way * infinite).min() >= 0:
        rises = [_signed_sum(_corners(infinite, (axis,))) for axis in axes]
        if all(each.min() >= 0 for each in rises) or all(each.max() <= 0 for each in rises):
            return
    elif (way * infinite).max() <= 0 and {tuple(sorted(step)) for step in steps} == set(combinations(axes, 2)):
        is_least = is_finite.copy()
        for axis in axes:
            _corners(is_least, (axis,))[1] &= ~_corners(is_finite, (axis,))[0]
        if np.count_nonzero(is_least) <= 1:
            return
    raise Unsettled(
        "Nothing fails between neighbouring points, but with these infinite values that proves nothing for points "
        "further apart. Leave them out, or put a large finite number in their place."
    )
