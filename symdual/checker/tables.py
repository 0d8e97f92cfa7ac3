"""A table of exact values, held as a sum of arrays.

Each array has one axis for each of the table's, of length 1 where it does not depend on it.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import cached_property
from typing import Any

import numpy as np
from flint import arb

from .balls import Rational
from .points import Value, operate

BALL_BITS = 128
ROUNDOFF = 2.0**-53
"""Rounding to a float64 changes a number by at most this share of it, or by UNDERFLOW."""
UNDERFLOW = 2.0**-1070

_MAX_DENOMINATOR_BITS = 512


@dataclass
class Fractions:
    """Numerators over one denominator. None is larger in size than `size`."""

    numerators: np.ndarray
    denominator: int
    size: int

    @classmethod
    def of(cls, values: Sequence[Rational], labels: np.ndarray) -> Fractions | None:
        """`values[labels]`, or None if the common denominator is too long to be of use."""
        denominator = 1
        for each in {value.denominator for value in values}:
            if (denominator := math.lcm(denominator, each)).bit_length() > _MAX_DENOMINATOR_BITS:
                return None
        whole = [value.numerator * (denominator // value.denominator) for value in values]
        size = max(map(abs, whole))
        return cls(np.array(whole, integer_type(size))[labels], denominator, size)

    def widened(self, size: int) -> np.ndarray:
        """The numerators, in a type that also holds `size`."""
        return self.numerators.astype(integer_type(max(size, self.size)), copy=False)

    @cached_property
    def near(self) -> np.ndarray:
        """Within three roundings of the values; NaN where they are out of a float's range."""
        if self.numerators.dtype != object and self.denominator < 2**63:
            return self.numerators / float(self.denominator)
        return np.frompyfunc(lambda top: _quotient(top, self.denominator), 1, 1)(self.numerators).astype(float)


@dataclass
class Labelled:
    """Values that are known by label, and worked out only to settle a tie. Equal labels mean equal values.

    A value is within `relative * abs(near) + absolute` of `near`, unless that is NaN. No `near` is larger in size than
    `size`. For a multiple of the logarithm of a rational, `antilog` has the numerators of that rational.
    """

    labels: np.ndarray
    value: Callable[[Any], Value]
    near: np.ndarray
    size: float
    relative: float
    absolute: float
    antilog: np.ndarray | None = None

    @classmethod
    def of(cls, labels: np.ndarray, value: Callable[[int], Value], balls: Sequence[arb]) -> Labelled:
        """With a ball for each label from 0 on."""
        middles = np.array([float(ball) for ball in balls])
        radii = np.array([float(ball.rad()) for ball in balls])
        middles[~(np.isfinite(middles) & np.isfinite(radii))] = np.nan
        # The middle is off by its rounding (two roundoffs, whichever way that goes) and the radius. A radius of more
        # than one roundoff counts as absolute, doubled for its own rounding.
        absolute = 2 * radii[radii > ROUNDOFF * np.abs(middles)].max(initial=0) + UNDERFLOW
        return cls(labels, value, middles[labels], np.abs(middles).max(), 4 * ROUNDOFF, absolute)


@dataclass(eq=False)
class Table:
    """The sum of `rational` and `parts`, except where `infinite` has +1 or -1.

    Attributes
    ----------
    shape
        How many values each coordinate takes. The arrays have no axis for a coordinate that takes one.
    rational_axes
        For each term that went into `rational`, the axes that it depends on; None if that is not known.
    """

    shape: tuple[int, ...]
    rational: Fractions | None = None
    parts: list[Labelled] = field(default_factory=list)
    infinite: np.ndarray | None = None
    rational_axes: set[frozenset[int]] | None = None

    def value(self, index: Sequence[Any]) -> Value:
        """At one index of the arrays."""

        def at(array: np.ndarray) -> Any:
            return array.item(*(k if length > 1 else 0 for k, length in zip(index, array.shape)))

        if self.infinite is not None and at(self.infinite):
            return at(self.infinite) * math.inf
        rational = (
            0 if self.rational is None else Fraction(int(at(self.rational.numerators)), self.rational.denominator)
        )
        return operate("Add", [rational, *(part.value(at(part.labels)) for part in self.parts)])

    def rows(self, start: int, stop: int) -> Table:
        """A part of the first axis, two rows or more, with no coordinate that takes one value."""

        def cut(array: Any) -> Any:
            return array if array is None or len(array) == 1 else array[start:stop]

        return replace(
            self,
            shape=(stop - start, *array_shape(self.shape)[1:]),
            rational=self.rational and replace(self.rational, numerators=cut(self.rational.numerators)),
            parts=[replace(p, labels=cut(p.labels), near=cut(p.near), antilog=cut(p.antilog)) for p in self.parts],
            infinite=cut(self.infinite),
        )


def array_shape(shape: Sequence[int]) -> tuple[int, ...]:
    """That of the arrays of a table. It has at least one axis, as NumPy turns an array with none into a number."""
    return tuple(length for length in shape if length > 1) or (1,)


def axes_of(array: np.ndarray) -> frozenset[int]:
    return frozenset(axis for axis, length in enumerate(array.shape) if length > 1)


def integer_type(size: int) -> Any:
    """The narrowest type for integers up to `size`, as NumPy's time goes with the bytes that it moves."""
    return np.int16 if size < 2**15 else np.int32 if size < 2**31 else np.int64 if size < 2**63 else object


def classes(*arrays: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Labels from 0, equal where all the arrays are, and for each label a flat index at which it stands."""
    labels, places = _classes(arrays[0])
    for array in arrays[1:]:
        others, more = _classes(array)
        labels, places = _classes(labels * len(more) + others)
    return labels, places


def _classes(array: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    flat = array.ravel()
    if flat.dtype == object:
        seen: dict[Any, int] = {}
        labels = np.array([seen.setdefault(value, len(seen)) for value in flat.tolist()])
    elif flat.dtype.kind == "i" and int(flat.max()) - int(low := flat.min()) <= 4 * flat.size:
        offsets = flat.astype(np.intp) - low
        labels = (np.cumsum(np.bincount(offsets) > 0) - 1)[offsets]
    else:
        labels = np.unique(flat, return_inverse=True)[1]
    places = np.empty(labels.max() + 1, np.intp)
    places[labels] = np.arange(flat.size)
    return labels.reshape(array.shape), places


def _quotient(top: int, bottom: int) -> float:
    try:
        return int(top) / bottom
    except OverflowError:
        return math.nan
