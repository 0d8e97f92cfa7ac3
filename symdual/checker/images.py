"""What a named function does to intervals: where it takes them, and whether it is defined all over them."""

from __future__ import annotations

import math
from collections.abc import Sequence
from fractions import Fraction
from typing import Any

from flint import arb

from . import intervals
from .balls import at_precision
from .distributions import Cdf
from .functions import COUNTING, SMOOTH, SPECIAL
from .intervals import ANY, BY_SIGN, INF, Interval
from .metering import spend

_GAMMA_TURN = (Fraction(146, 100), Fraction(147, 100))
"""Around the one minimum of gamma on the positive numbers, which is above 22/25."""


def is_unbroken(name: str, span: Interval) -> bool:
    """Whether a smooth function has no pole in `span`."""
    facts = SMOOTH[name]
    return facts.last_pole is None or span[0] > facts.last_pole or intervals.through_balls(facts.ball, span) != ANY


def shape(name: str, span: Interval) -> tuple[int, int]:
    """The sign of a smooth function's first and second derivative all over `span`; 0 where it has none."""
    if name in ("gamma", "loggamma") and span[0] >= 0:
        return (1 if span[0] >= _GAMMA_TURN[1] else -1 if span[1] <= _GAMMA_TURN[0] else 0), 1
    if name == "zeta" and span[0] > 1:
        return -1, 1
    if not is_unbroken(name, span):
        return 0, 0
    slope, bend = (
        right if span[0] >= 0 else left if span[1] <= 0 or left == right else 0
        for left, right in (SMOOTH[name].slope, SMOOTH[name].bend)
    )
    return slope, bend


def smooth_image(name: str, span: Interval) -> Interval:
    """Around the values on those numbers of `span` that have one."""
    facts = SMOOTH[name]
    low, high = span = intervals.meet(span, facts.domain)
    if slope := shape(name, span)[0]:
        found = _monotone(facts.ball, span[::slope])
    elif name == "cosh":
        found = _monotone(facts.ball, intervals.absolute(span))
    elif name in ("gamma", "loggamma") and low >= 0:
        least = Fraction(22, 25) if name == "gamma" else Fraction(-1, 8)
        found = least, max(_monotone(facts.ball, (end, end))[1] for end in span)
    else:
        found = intervals.through_balls(facts.ball, span)
    return intervals.meet(found, facts.values)


def _monotone(function: Any, ends: Interval) -> Interval:
    """From the end at which it is least to the one at which it is greatest."""
    low, high = (ANY[k] if type(end) is float else intervals.image(function, end)[k] for k, end in enumerate(ends))
    return low, high


def polygamma_image(order: int, span: Interval) -> Interval:
    """On positive numbers. Each derivative of digamma has one sign, and they alternate."""
    found = _monotone(lambda x: SPECIAL["polygamma"](arb(order), x), span[:: -1 if order % 2 else 1])
    return intervals.meet(found, BY_SIGN[0 if not order else 1 if order % 2 else -1])


def counting_image(name: str, span: Interval) -> Interval:
    """Around the terms of a sequence whose index is an integer of `span`."""
    facts = COUNTING[name]
    low, high = intervals.meet(span, (facts.first, INF))
    if low == high:
        return _term(name, low)
    if low >= facts.rises_from:
        return max(_term(name, max(low, facts.first, -1))[0], 0), (INF if high == INF else _term(name, high)[1])
    return ANY if name == "fibonacci" else (0, INF)


def _term(name: str, index: Any) -> Interval:
    facts = COUNTING[name]
    if facts.bits(index) <= (intervals.MAX_END_BITS if facts.ball else 20 * intervals.MAX_END_BITS):
        spend(facts.bits(index) >> 6)
        return (facts.exact(index),) * 2
    return ANY if facts.ball is None else intervals.image(facts.ball, index)


def binomial_image(n: Interval, k: Interval) -> Interval:
    """For integers n >= 0 and k."""
    (least, most), (first, last) = n, k
    if last < 0 or first > most:
        return intervals.ZERO
    low = 0 if first < 0 or last > least else min(_binomial(least, end)[0] for end in k)
    return low, INF if most == INF else _binomial(most, min(max(most // 2, first), last))[1]


def _binomial(n: int, k: int) -> Interval:
    if min(k, n - k) * n.bit_length() <= intervals.MAX_END_BITS:
        return (math.comb(n, k),) * 2
    return at_precision(
        96 + 2 * n.bit_length(), lambda: intervals.of_ball(arb(n).fac() / arb(k).fac() / arb(n - k).fac())
    )


def modulo_image(value: Interval, divisor: Interval, whole: bool) -> Interval:
    first, last = intervals.rounded(intervals.times(value, intervals.reciprocal(divisor)), math.floor, math.floor)
    low, high = intervals.hull([divisor, intervals.ZERO])
    if whole:
        low, high = min(low + 1, 0), max(high - 1, 0)
    return intervals.meet(intervals.minus(value, intervals.times(divisor, (first, last))), (low, high))


def cdf_image(law: type[Cdf], args: Sequence[Interval]) -> Interval:
    """For parameters that are all in the law's range."""
    corners = ([(arg[slope == way],) * 2 for arg, slope in zip(args, law.slopes)] for way in (-1, 1))
    low, high = (intervals.through_balls(law.ball, *corner)[k] for k, corner in enumerate(corners))
    return intervals.meet((low, high), (0, 1))


def cdf_step(law: type[Cdf], steps: Sequence[Interval]) -> Interval:
    """Around its change when its arguments change by `steps`."""
    gains = list(steps)
    if law.trials is not None:
        # At most k successes in n trials is at least n - k failures. It rises with k at a fixed n - k too.
        gains[law.trials] = intervals.minus(steps[law.trials], steps[0])
    signed = (intervals.times(gain, (slope, slope)) for gain, slope in zip(gains, law.slopes))
    return intervals.meet(intervals.times(intervals.hull(signed), BY_SIGN[1]), (-1, 1))
