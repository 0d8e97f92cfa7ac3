"""What all families share: the items in their lanes, and the scale on which an excess is judged."""

from __future__ import annotations

import math
from collections.abc import Sequence
from itertools import accumulate, pairwise
from typing import Any, NamedTuple

import numpy as np

from symdual.engines import tuning
from symdual.engines.compiling.primitives import LANES
from symdual.engines.forms import EXACT_FLOAT, ROUNDOFF, Affine
from symdual.engines.problem import Shape
from symdual.engines.search.base import ints
from symdual.engines.search.kernels.excess import UNTOUCHED

WHOLE_LIMIT = EXACT_FLOAT // 16
"""Whole numbers up to this leave floats room for the sum of a few, and for a half."""


class Unsuited(Exception):
    """Floats would leave too many tests in doubt, or the tables would be too large."""


class Channel(NamedTuple):
    """An affine form in floats, with a weight for every column."""

    constant: float
    weights: np.ndarray

    @classmethod
    def of(cls, form: Affine, width: int) -> Channel:
        weights = np.zeros(width)
        weights[list(form.columns)] = form.weights
        return cls(float(form.constant), weights)

    def times(self, scale: float) -> Channel:
        return Channel(scale * self.constant, scale * self.weights)

    def magnitude(self, top: np.ndarray) -> float:
        return float(abs(self.constant) + (abs(self.weights) * top).sum())

    def drift(self, top: np.ndarray) -> float:
        """A bound on its rounding anywhere in the box, if its numbers are whole.

        They are rounded once to be floats, and their sum once at each step. Doubling covers products of roundings.
        """
        magnitude = self.magnitude(top)
        return 0.0 if magnitude < WHOLE_LIMIT else 2 * (float(top.sum()) + 4) * ROUNDOFF * magnitude


class Part:
    """One threshold. A demand has its shape turned over, so that it is crossed while it is unmet.

    Attributes
    ----------
    support
        The columns whose rise it may block, or None for a demand.
    shares
        By column, roughly what share of the way to the threshold a step is.
    operations
        Vector operations that it takes for each vector of items.
    """

    operations = 3
    channels: Sequence[Channel] = ()
    offset = 0.0

    def __init__(self, shape: Shape, support: Sequence[int] | None, top: np.ndarray) -> None:
        self.way, self.inclusive, self.support, self.top = shape.way, shape.inclusive, support, top
        self.shares = np.zeros(len(top))
        self._read(shape.form)

    def _read(self, form: Any) -> None:
        raise NotImplementedError

    def _scale(self, band: float, steps: np.ndarray, room: float) -> float:
        """What makes an excess of the form, which is off by at most `band`, or else is whole and exact.

        `steps` and `room` are the rough sizes of its steps, and of its distance from the threshold at the origin.
        """
        if band and (steps[steps > 0] < tuning.LEAST_STEP_IN_BANDS * band).any():
            raise Unsuited
        self.shares = steps / max(room, steps.max(initial=0), band, math.ulp(0))
        if not band:
            self.offset = 2.0 if self.inclusive else -2.0
        return self.way * (unit_of(2 * band) if band else 4.0)


def unit_of(size: float) -> float:
    """The power of two that brings a positive size to at least 1/2 and below 1."""
    return math.ldexp(1, -math.frexp(size)[1])


class Items:
    """The steps of the columns in `order`, in the last lanes but for the sentinel's. So the lightest fill a vector.

    Steps of 1 suit a column whose every value leads to solutions. The last columns only have to reach their greatest
    feasible values, so they also get longer strides, as do wide ones. Lanes that are no item have a stride of 0.
    """

    def __init__(self, order: Sequence[int], top: Sequence[int]) -> None:
        repeats = [tuning.MAX_REPEATS] * len(order) + [1] * tuning.LEAPING_COLUMNS
        digits = [max(1, (top[j] // most).bit_length()) for j, most in zip(order, repeats[-len(order) :])]
        steps = [(j, 1 << k) for j, count in zip(order, digits) for k in reversed(range(count))]
        least, starts = padded(len(steps) + 1), list(accumulate(digits, initial=-len(steps) - 1))
        for size in range(least, least + 64, LANES):  # Until no column lies across two words.
            spans = [range(size + start, size + end) for start, end in pairwise(starts)]
            if all(span[0] >> 6 == span[-1] >> 6 for span in spans):
                break
        else:
            raise Unsuited
        self.of_column, self.size, self.sentinel, self._width = dict(zip(order, spans)), size, size - 1, len(top)
        self.column, self.stride = map(ints, zip(*[(0, 0)] * spans[0][0], *steps, (0, 0)))

    def spread(self, by_column: Any) -> np.ndarray:
        """The change of linear forms with each item."""
        return np.asarray(by_column)[..., self.column] * self.stride

    def tested_by(self, parts: Sequence[Part]) -> np.ndarray:
        """By part and item."""
        by_column = np.zeros((len(parts), self._width), bool)
        for row, part in zip(by_column, parts):
            row[list(part.support or ())] = True
        tested = self.spread(by_column) > 0
        tested[:, self.sentinel] = [part.support is None for part in parts]
        return tested

    def bias(self, parts: Sequence[Part]) -> np.ndarray:
        """By part and item."""
        return np.where(self.tested_by(parts), np.array([part.offset for part in parts])[:, None], UNTOUCHED)


def padded(count: int) -> int:
    return -(-count // LANES) * LANES


def by_vector(table: np.ndarray) -> np.ndarray:
    """A table whose last axes are by row and item, flat, with those by vector of items, row and lane."""
    return aligned(table.reshape(*table.shape[:-1], table.shape[-1] // LANES, LANES).swapaxes(-2, -3))


def aligned(values: Any) -> np.ndarray:
    """A flat copy in which no vector straddles two cache lines."""
    flat = np.ravel(values)
    copy = aligned_zeros(len(flat))
    copy[:] = flat
    return copy


def aligned_zeros(length: int) -> np.ndarray:
    spare = np.zeros(length + 2 * LANES)
    start = LANES - spare.ctypes.data // 8 % LANES
    return spare[start : start + length]
