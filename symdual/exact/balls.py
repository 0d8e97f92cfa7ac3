"""Arb balls at rising precision, and the rationals around one."""

from __future__ import annotations

from collections.abc import Callable
from fractions import Fraction
from typing import TypeVar

from flint import arb

from symdual.checker.balls import attempt
from symdual.errors import LimitError
from symdual.limits import MAX_BITS

MAX_PRECISION = 2**16
"""Most bits spent on telling a constant from 0."""

_Result = TypeVar("_Result")


def refine(
    ball: Callable[[], arb], judge: Callable[[arb], _Result | None], first: int = 32, last: int = MAX_PRECISION
) -> _Result | None:
    """The first answer that `judge` gives on balls of rising precision, or None."""
    bits = first + 32
    while (found := attempt(bits, lambda: judge(ball()))) is None and bits < last:
        bits = min(4 * bits, last)
    return found


def tight_ends(ball: arb, bits: int) -> tuple[Fraction, Fraction] | None:
    return ends(ball) if ball.rel_accuracy_bits() >= bits else None


def ends(ball: arb) -> tuple[Fraction, Fraction]:
    """Rationals on either side of `ball`."""
    return _rounded(ball.lower(), -1), _rounded(ball.upper(), 1)


def _rounded(end: arb, way: int) -> Fraction:
    mantissa, exponent = map(int, end.man_exp())
    magnitude = exponent + mantissa.bit_length()
    if magnitude > MAX_BITS:
        raise too_large()
    if magnitude < -MAX_BITS:
        return Fraction(way if mantissa * way > 0 else 0, 1 << MAX_BITS)
    return Fraction(mantissa << exponent) if exponent >= 0 else Fraction(mantissa, 1 << -exponent)


def too_large() -> LimitError:
    return LimitError(f"A value needs more than {MAX_BITS:,} bits. Narrow the bounds, or take logarithms.")
