"""The exact sign of a constant of the exact form, and rationals around it."""

from __future__ import annotations

import math
from fractions import Fraction
from functools import lru_cache, partial
from typing import Any

import sympy as sp

from symdual.checker.balls import ball_sign
from symdual.errors import InputError, UndecidedError
from symdual.exact.balls import MAX_PRECISION, refine, tight_ends
from symdual.exact.constants import ball_of, is_known
from symdual.exact.identities import is_identity
from symdual.exact.numbers import Real, from_sympy
from symdual.exact.printing import brief
from symdual.exact.ties import algebraic_sign


def sign(value: Real) -> int:
    """-1, 0 or 1.

    Raises
    ------
    InputError
        If `value` is not real.
    UndecidedError
        If it is too close to 0 for MAX_PRECISION, and no proof was found that it is 0.

    Examples
    --------
    >>> sign(sp.sqrt(3 + 2 * sp.sqrt(2)) - sp.sqrt(2) - 1), sign(sp.pi - sp.Rational(22, 7))
    (0, -1)
    """
    value = from_sympy(value)
    if type(value) is int:
        return (value > 0) - (value < 0)
    if isinstance(value, Fraction):
        return (value.numerator > 0) - (value.numerator < 0)
    return _irrational_sign(sp.sympify(value, strict=True))


def enclose(value: Real, bits: int = 96) -> tuple[Any, Any]:
    """Fractions low <= value <= high that agree in about `bits` leading bits; floats for an infinite value.

    >>> low, high = enclose(sp.sqrt(2))
    >>> low**2 < 2 < high**2 and high - low < 2**-90
    True
    """
    value = from_sympy(value)
    if isinstance(value, int | Fraction):
        return Fraction(value), Fraction(value)
    return _irrational_ends(value, bits)


@lru_cache(maxsize=4096)
def _irrational_sign(value: sp.Expr) -> int:
    if value is sp.oo or value is sp.S.NegativeInfinity:
        return 1 if value is sp.oo else -1
    ball = partial(ball_of, value)
    if (found := refine(ball, ball_sign, last=256)) is not None:
        return found
    _check_known(value)
    found = algebraic_sign(value, sign)
    if found is None:
        found = refine(ball, ball_sign, 1024, MAX_PRECISION // 4)
    if found is None and is_identity(value):
        found = 0
    if found is None:
        found = refine(ball, ball_sign, MAX_PRECISION)
    if found is None:
        raise UndecidedError(
            f"{brief(value)} cannot be told from 0 in {MAX_PRECISION:,} bits, and no proof was found that it is 0. "
            "Simplify the constants, or move the threshold off the tie."
        )
    return found


@lru_cache(maxsize=4096)
def _irrational_ends(value: sp.Expr, bits: int) -> tuple[Any, Any]:
    if value is sp.oo or value is sp.S.NegativeInfinity:
        return (sign(value) * math.inf,) * 2
    ball, judge = partial(ball_of, value), partial(tight_ends, bits=bits)
    if (found := refine(ball, judge, bits, 4 * bits)) is not None:
        return found
    if sign(value) == 0:
        return enclose(0)
    if (found := refine(ball, judge, bits, 16 * max(bits, MAX_PRECISION))) is None:
        raise UndecidedError(f"No enclosure of {brief(value)} to {bits} bits was found. Simplify the constant.")
    return found


def _check_known(value: sp.Expr) -> None:
    if not is_known(value):
        fault = "infinite" if value.has(sp.oo, -sp.oo) else "not known to be real"
        raise InputError(f"{brief(value)} is {fault}, but a real number is needed.")
