"""The shapes of constraint that kernels can evaluate, as plain numbers over the reflected point z.

Each stands for a function g(z) whose sign is wanted. Its numbers may be rounded; `error` then bounds how far
that can move g, and inside that band the kernel asks for the exact answer.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple, TypeAlias

MAGNITUDE = 2**60
"""No sum in a form passes this in absolute value, which leaves int64 room for one more step."""
ROUNDOFF = 2.0**-53
EXACT_FLOAT = 2**53
"""Integers below this are exact in float64."""
PRODUCT_STEP = 500
"""A long product is kept as a float times a power of 2**PRODUCT_STEP."""
WHOLE_FLOAT = 2**52
"""Programs keep integers exact up to this size, at which float64 still holds the sum of two."""


class Affine(NamedTuple):
    """constant + sum of weight * z[column]."""

    columns: Sequence[int]
    weights: Sequence[int]
    constant: int
    error: int = 0


class Quadric(NamedTuple):
    """`affine` + sum of weight * z[i] * z[j] over `pairs` (i <= j) + sum of weight * form**2 over `squares`.

    `affine.error` covers the whole.
    """

    affine: Affine
    pairs: dict[tuple[int, int], int]
    squares: Sequence[tuple[int, Affine]] = ()


class Root(NamedTuple):
    """sqrt(inner_scale * inner) - sqrt(outer_scale) * outer. If `exact`, no number here is rounded."""

    inner: Quadric
    outer: Affine
    inner_scale: float
    outer_scale: float
    exact: bool


class AffinePowers(NamedTuple):
    """The product of non-negative `factors` to their `powers`, minus a threshold.

    The threshold lies between `low` and `high` times 2**(PRODUCT_STEP * steps).
    """

    factors: Sequence[Affine]
    powers: Sequence[int]
    low: float
    high: float
    steps: int


class Factor(NamedTuple):
    """`table[z[column]]`, or without a table (offset + slope * z[column]) ** power."""

    column: int
    table: tuple[float, ...] | None
    offset: int = 0
    slope: int = 0
    power: int = 0


class TermSum(NamedTuple):
    """The sum of coefficient * product of factors, each term clipped to +-`cap` and cut to an integer."""

    terms: Sequence[tuple[float, Sequence[Factor]]]
    cap: float
    error: int


class Pencil(NamedTuple):
    """Minus the least eigenvalue of the symmetric matrix whose entry (row, column), row >= column, is affine."""

    size: int
    entries: dict[tuple[int, int], Affine]
    error: int


class Step(NamedTuple):
    """An operation of `search.kernels.programs`, and the registers that it writes and reads."""

    operation: int
    result: int
    operands: tuple[int, ...]


class LazyTable(NamedTuple):
    """A value that its `keys` determine, which are registers of whole numbers with about `size` combinations.

    `enclose` is given their values and a user's point where they have them.
    """

    keys: Sequence[int]
    size: int
    enclose: Callable[[Sequence[int], Sequence[int]], tuple[float, float]]


class Program(NamedTuple):
    """Any expression, as left - right: steps on float registers that end in the bounds of both sides.

    Attributes
    ----------
    inputs, constants
        What some of the `size` registers hold before the first step. The point is read through `inputs` alone, and the
        steps allow for their errors.
    tables
        By the result of the step that looks each up.
    sides
        The registers below and above left, then right.
    ways
        By input: +1 if left - right never falls as it rises and the others stay, -1 if it never rises, else 0.
    """

    size: int
    inputs: Mapping[int, Affine]
    constants: Mapping[int, float]
    steps: Sequence[Step]
    tables: Mapping[int, LazyTable]
    sides: tuple[int, int, int, int]
    ways: Mapping[int, int]


Form: TypeAlias = Affine | Quadric | Root | AffinePowers | TermSum | Pencil | Program
