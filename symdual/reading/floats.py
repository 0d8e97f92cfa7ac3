"""What a Float was meant to be."""

from __future__ import annotations

from fractions import Fraction

import sympy as sp
from mpmath import libmp

from symdual.errors import LimitError
from symdual.exact.numbers import to_sympy
from symdual.limits import MAX_BITS

SHORT_DIGITS = 12
MAX_DENOMINATOR = 10**6
ULPS = 4
_DOUBLE_BITS = 53
_SHORT_WHOLE_DIGITS = {24: 3, 11: 0}
"""By precision. A whole float32 or float16 with more digits than this is itself, and no rounded decimal."""


def read_float(number: sp.Float) -> tuple[sp.Rational, bool]:
    """The rational that a Float's author meant, and whether it is a fraction guessed from rounded digits.

    >>> [read_float(sp.Float(value)) for value in (0.1, 2 / 3, 0.1 + 0.2)]
    [(1/10, False), (2/3, True), (3/10, True)]
    """
    _, mantissa, exponent, length = number._mpf_
    if not mantissa:
        return sp.S.Zero, False
    if abs(exponent) + number._prec > MAX_BITS:
        raise LimitError(f"The float {number.n(3)} needs more than {MAX_BITS:,} bits. Rescale the constraint.")
    stored = Fraction(*map(int, libmp.to_rational(number._mpf_)))
    decimal, digits = _shortest_decimal(number, stored)
    if exponent >= 0 and digits > _SHORT_WHOLE_DIGITS.get(number._prec, digits):
        return to_sympy(stored), False
    if digits > SHORT_DIGITS:
        fraction = stored.limit_denominator(MAX_DENOMINATOR)
        ulp = Fraction(2) ** (exponent + length - number._prec)
        if abs(fraction - stored) <= ULPS * ulp:
            return to_sympy(fraction), fraction != decimal
    return to_sympy(decimal), False


def _shortest_decimal(number: sp.Float, stored: Fraction) -> tuple[Fraction, int]:
    """The decimal with the fewest digits that rounds to `number` at its own precision."""
    _, _, exponent, length = number._mpf_
    if number._prec == _DOUBLE_BITS and abs(exponent + length) < 1000:  # Python finds it far faster.
        text = repr(float(stored))
        return Fraction(text), len(text.partition("e")[0].replace(".", "").strip("-0"))
    leading = (exponent + length) * 30103 // 100000 + 1
    while Fraction(10) ** leading > abs(stored):
        leading -= 1
    digits = 0
    while True:
        digits += 1
        decimal = round(stored, digits - 1 - leading)
        if libmp.from_rational(decimal.numerator, decimal.denominator, number._prec, "n") == number._mpf_:
            return decimal, digits
