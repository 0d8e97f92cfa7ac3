"""Functions of rationals, where the value is a rational that is short enough to write down."""

from __future__ import annotations

import math
from collections.abc import Callable
from fractions import Fraction

from flint import fmpq, fmpq_mat, fmpz

from .balls import Rational, ball_sign, from_flint, to_ball, to_flint
from .distributions import LAWS
from .errors import TooLarge
from .functions import COUNTING, SMOOTH, square
from .metering import spend

MAX_BITS = 1_000_000
_MAX_FOLDED_BITS = 100_000
"""A longer value stays a formula, whose balls cost far less."""


def tidy(value: Rational) -> Rational:
    return value.numerator if value.denominator == 1 else value


def bits(value: Rational) -> int:
    return max(value.numerator.bit_length(), value.denominator.bit_length())


def paid(value: Rational) -> Rational:
    """`value`, with its length charged. Reducing a fraction is quadratic."""
    if (length := bits(value)) > 512:
        if length > 4 * MAX_BITS:
            raise TooLarge(f"A number has more than {4 * MAX_BITS:,} bits.")
        spend((length >> 8) + (value.denominator.bit_length() >> 9) ** 2)
    return tidy(value)


def common_divisor(values: list[Rational]) -> Rational:
    """The greatest rational of which each value is a whole multiple; 0 if there is none but 0."""
    return tidy(Fraction(math.gcd(*(a.numerator for a in values)), math.lcm(*(a.denominator for a in values))))


def worked_out(name: str, args: list[Rational]) -> Rational | None:
    """None if the value is irrational, undefined or too long, or is not known here."""
    if name in _EXACT:
        value = _EXACT[name](*args)
    elif name in LAWS:
        value = None if name == "PoissonCdf" else masses(name, *args)
    elif len(args) > 1:
        return None
    elif name in COUNTING or name == "gamma":
        facts, n = (COUNTING["factorial"], args[0] - 1) if name == "gamma" else (COUNTING[name], args[0])
        is_short = (
            type(n) is int and n >= facts.first and facts.bits(n) <= (_MAX_FOLDED_BITS if facts.ball else MAX_BITS)
        )
        spend(facts.bits(n.numerator) >> 8 if is_short else 0)
        value = facts.exact(n.numerator) if is_short else None
    else:
        ball = SMOOTH[name].ball(to_ball(args[0])) if name in SMOOTH and args[0] in (0, 1) else None
        value = ball_sign(ball) if ball is not None and (ball == 0 or ball == 1) else None
    return None if value is None else paid(value)


def _power(base: Rational, exponent: Rational) -> Rational | None:
    if base in (0, 1) or not exponent:
        return 1 if base or not exponent else 0 if exponent > 0 else None
    if (order := exponent.denominator) > 1:
        if base < 0 or order > bits(base):
            return None
        root = Fraction(int(fmpz(base.numerator).root(order)), int(fmpz(base.denominator).root(order)))
        return _power(root, exponent.numerator) if root**order == base else None
    if base == -1:
        return -1 if exponent % 2 else 1
    k = exponent.numerator
    if abs(k) * bits(base) > _MAX_FOLDED_BITS:
        return None
    return base**k if k > 0 else Fraction(base) ** k


def _binomial(n: Rational, k: Rational) -> Rational | None:
    if not isinstance(k, int):
        return None
    if k < 0 or (isinstance(n, int) and 0 <= n < k):
        return 0
    k = min(k, n - k) if isinstance(n, int) and n >= 0 else k
    if k * bits(n) > _MAX_FOLDED_BITS:
        return None
    spend(k)
    if isinstance(n, int) and n >= 0:
        return math.comb(n, k)
    return from_flint(math.prod((to_flint(n) - i for i in range(k)), start=fmpq(1)) / fmpz.fac_ui(k))


def masses(name: str, k: Rational, *parameters: Rational) -> Rational | None:
    """A distribution function at k; for Poisson's law, without its factor exp(-mean)."""
    mass: Rational | None
    law, first, last = LAWS[name], 0, math.inf
    if not isinstance(k, int) or (name not in ("BinomialCdf", "PoissonCdf") and min(law.margins(*parameters)) < 0):
        return None
    if name == "HypergeometricCdf":
        size, marked, drawn = parameters
        if not all(isinstance(count, int) for count in parameters):
            return None
        first, last = int(max(0, marked + drawn - size)), int(min(marked, drawn))
        ways = [_binomial(*pair) for pair in ((marked, first), (size - marked, drawn - first), (size, drawn))]
        mass = Fraction(ways[0] * ways[1], ways[2]) if ways[0] and ways[1] and ways[2] else None
    elif name == "BinomialCdf":
        n, p = parameters
        last = n if isinstance(n, int) and n >= 0 else last
        first, mass = (first, _power(1 - p, n)) if p != 1 else (n if last == n else 0, None)  # type: ignore[assignment]
    else:
        mass = 1 if name == "PoissonCdf" else _power(parameters[1], parameters[0])
    if not first <= k < last:
        return int(k >= last)
    if mass is None or (k - first) * (sum(map(bits, parameters)) + k.bit_length()) > _MAX_FOLDED_BITS:
        return None
    spend(6 * (k - first) + (k - first) ** 2 // 100)
    total, numbers = fmpq(1), list(map(to_flint, parameters))
    for above, below in (law.ratio(i, *numbers) for i in reversed(range(first, k))):
        total = 1 + total * above / below
    return mass * from_flint(total)


def _determinant(*entries: Rational) -> Rational:
    spend(len(entries) * (1 + len(entries) // 200))
    return from_flint(fmpq_mat(square(list(map(to_flint, entries)))).det())


_EXACT: dict[str, Callable[..., Rational | None]] = {
    "Add": lambda *args: sum(args),
    "Mul": lambda *args: math.prod(args) if sum(map(bits, args)) <= 4 * MAX_BITS else None,
    "Pow": _power,
    "Max": lambda *args: max(args),
    "Min": lambda *args: min(args),
    "Abs": abs,
    "sign": lambda value: (value > 0) - (value < 0),
    "floor": math.floor,
    "ceiling": math.ceil,
    "Mod": lambda value, divisor: value % divisor if divisor else None,
    "binomial": _binomial,
    "Det": _determinant,
    "LambdaMax": lambda *_: None,
}
