"""Interval arithmetic on pairs (low, high) of rationals or float infinities, rounded outwards."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable
from fractions import Fraction
from typing import Any, TypeAlias

from flint import arb

from .balls import at_precision, to_ball

Interval: TypeAlias = tuple[Any, Any]

INF = math.inf
ZERO: Interval = (0, 0)
ONE: Interval = (1, 1)
ANY: Interval = (-INF, INF)
BY_SIGN: dict[int, Interval] = {1: (0, INF), -1: (-INF, 0), 0: ANY}

MAX_END_BITS = 4096
"""Ends that would be longer are rounded outwards, to infinity or to 0 if need be."""

_HUGE = 1 << MAX_END_BITS
_TINY = Fraction(1, _HUGE)
_BITS = 96


def plus(*spans: Interval) -> Interval:
    low = high = 0
    for a, b in spans:
        low = -INF if type(a) is float or type(low) is float else low + a  # type: ignore[assignment]
        high = INF if type(b) is float or type(high) is float else high + b  # type: ignore[assignment]
    return low, high


def negated(span: Interval) -> Interval:
    return -span[1], -span[0]


def minus(left: Interval, right: Interval) -> Interval:
    return plus(left, negated(right))


def _product(a: Any, b: Any) -> Any:
    if type(a) is float or type(b) is float:
        return 0 if not a or not b else INF if (a > 0) == (b > 0) else -INF
    return a * b


def times(*spans: Interval) -> Interval:
    low, high = spans[0]
    for a, b in spans[1:]:
        if low >= 0 and a >= 0:
            low, high = _product(low, a), _product(high, b)
        else:
            corners = _product(low, a), _product(low, b), _product(high, a), _product(high, b)
            low, high = min(corners), max(corners)
        if _is_long(low) or _is_long(high):
            low, high = image(lambda ball: ball, low)[0], image(lambda ball: ball, high)[1]
    return low, high


def _is_long(end: Any) -> bool:
    return type(end) is not float and max(end.numerator.bit_length(), end.denominator.bit_length()) > 2 * MAX_END_BITS


def hull(spans: Iterable[Interval]) -> Interval:
    lows, highs = zip(*spans)
    return min(lows), max(highs)


def meet(left: Interval, right: Interval) -> Interval:
    """The common part, or the nearest end of `right` if there is none."""
    return min(max(left[0], right[0]), right[1]), max(min(left[1], right[1]), right[0])


def absolute(span: Interval) -> Interval:
    low, high = span
    return max(low, -high, 0), max(-low, high)


def has_zero(span: Interval) -> bool:
    return bool(span[0] <= 0 <= span[1])


def rounded(span: Interval, low: Callable[[Any], int], high: Callable[[Any], int]) -> Interval:
    first, last = (end if type(end) is float else way(end) for end, way in zip(span, (low, high)))
    return first, last


def of_ball(ball: arb) -> Interval:
    return (_end(ball.lower(), -1), _end(ball.upper(), 1)) if ball.is_finite() else ANY


def _end(end: arb, way: int) -> Any:
    """An exact ball as a rational, or if that would be too long, a short one further out."""
    mantissa, exponent = map(int, end.man_exp())
    size, side = exponent + mantissa.bit_length(), 1 if mantissa > 0 else -1
    if size > MAX_END_BITS:
        return side * (INF if side == way else _HUGE)
    if size < -MAX_END_BITS:
        return side * _TINY if side == way else 0
    return mantissa << exponent if exponent >= 0 else Fraction(mantissa, 1 << -exponent)


def to_arb(span: Interval) -> arb:
    return arb.nan() if float in map(type, span) else to_ball(span[0]).union(to_ball(span[1]))


def image(function: Callable[[arb], arb], end: Any) -> Interval:
    """Around `function` at one finite end; an infinite end stays as it is."""
    if type(end) is float:
        return end, end
    return at_precision(_BITS, lambda: of_ball(function(to_ball(end))))


def through_balls(function: Callable[..., arb], *args: Interval) -> Interval:
    return at_precision(_BITS, lambda: of_ball(function(*map(to_arb, args))))


def reciprocal(span: Interval) -> Interval:
    """Over the non-zero numbers of `span`."""
    low, high = span
    if low < 0 < high or low == high == 0:
        return ANY
    return (-INF if not high else _inverse(high)), (INF if not low else _inverse(low))


def _inverse(end: Any) -> Any:
    return 0 if type(end) is float else 1 / Fraction(end)


def whole_power(span: Interval, exponent: int) -> Interval:
    if exponent <= 0:
        return reciprocal(whole_power(span, -exponent)) if exponent else ONE
    low, high = span if exponent % 2 else absolute(span)
    first, last = (_corner(end, exponent) if end >= 0 else negated(_corner(-end, exponent)) for end in (low, high))
    return first[0], last[1]


def power(base: Interval, exponent: Interval) -> Interval:
    """Over the pairs for which it is real."""
    if exponent[0] == exponent[1] and exponent[0].denominator == 1:
        return whole_power(base, int(exponent[0]))
    first, last = rounded(exponent, math.ceil, math.floor)
    signed = base[0] < 0 and first <= last
    base = absolute(base) if signed else meet(base, BY_SIGN[1])
    low, high = hull(_corner(a, k) for a in set(base) for k in set(exponent))
    return (-high if signed else min(low, _HUGE)), high


def _corner(base: Any, exponent: Any) -> Interval:
    """Around base**exponent or its limit, for base >= 0."""
    if not exponent or base == 1:
        return ONE
    if not base or type(base) is float or type(exponent) is float:
        return (INF, INF) if (base > 1) == (exponent > 0) else ZERO
    length = max(base.numerator.bit_length(), base.denominator.bit_length())
    if exponent.denominator == 1 and abs(exponent) * (length - 1) <= MAX_END_BITS:
        value = base ** int(exponent) if exponent > 0 else Fraction(base) ** int(exponent)
        return value, value

    def ball() -> arb:
        return to_ball(base).sqrt() if 2 * exponent == 1 else to_ball(base) ** to_ball(exponent)

    found = at_precision(_BITS + int(abs(exponent)).bit_length(), lambda: of_ball(ball()))
    return meet(found, (1, INF) if (base > 1) == (exponent > 0) else (0, 1))
