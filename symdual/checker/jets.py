"""The arithmetic of jets: enclosures of a value, of its differences along two steps, and of its mixed difference."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import cache
from itertools import combinations
from typing import Any, NamedTuple

from . import images, intervals
from .derivatives import SLOPES, derivative
from .enclosures import enclosures
from .functions import SMOOTH
from .graph import Node, symbol
from .intervals import ANY, BY_SIGN, INF, ONE, ZERO, Interval, minus, negated, plus, times
from .ranges import Range
from .regions import Region

UP = BY_SIGN[1]
_ARGUMENT = symbol("u")
_MAX_COMPARED_ARGUMENTS = 40


class Jet(NamedTuple):
    value: Interval
    first: Interval = ZERO
    second: Interval = ZERO
    mixed: Interval = ZERO


UNKNOWN = Jet(ANY, ANY, ANY, ANY)


def is_signed(jet: Jet) -> bool:
    return not any(low < 0 < high for low, high in jet[1:])


def met(f: Jet, g: Jet) -> Jet:
    return Jet(*map(intervals.meet, f, g))


def total(jets: list[Jet]) -> Jet:
    return Jet(*(plus(*column) for column in zip(*jets)))


def opposite(jet: Jet) -> Jet:
    return Jet(*map(negated, jet))


def product(f: Jet, g: Jet) -> Jet:
    first = plus(times(f.first, g.value), times(f.value, g.first))
    if f.second == g.second == ZERO:
        return Jet(times(f.value, g.value), first)
    return Jet(
        times(f.value, g.value),
        first,
        plus(times(f.second, g.value), times(f.value, g.second)),
        plus(times(f.mixed, g.value), times(f.first, g.second), times(f.second, g.first), times(f.value, g.mixed)),
    )


def chain(inner: Jet, slope: Interval, bend: Interval, value: Interval = ANY) -> Jet:
    mixed = plus(times(bend, inner.first, inner.second), times(slope, inner.mixed))
    return Jet(value, times(slope, inner.first), times(slope, inner.second), mixed)


@cache
def _derivatives(name: str) -> tuple[Node, Node]:
    return (slope := SLOPES[name](_ARGUMENT)), derivative(slope, _ARGUMENT)


def smooth(name: str, inner: Jet) -> Jet:
    span = intervals.meet(inner.value, SMOOTH[name].domain)
    if not images.is_unbroken(name, span):
        return UNKNOWN
    rates = [BY_SIGN[way] for way in images.shape(name, span)]
    if name in SLOPES:
        values = enclosures(Region({_ARGUMENT: Range(*span)}))
        for k in range(1 + (inner.second != ZERO)):
            rates[k] = intervals.meet(values[_derivatives(name)[k]], rates[k])
    return chain(inner, *rates)


def power(base: Jet, exponent: Jet) -> Jet:
    value, p, span = intervals.power(base.value, exponent.value), exponent.value, base.value
    if p[0] == p[1] and p[0].denominator == 1:
        if p[0] < 0 and span[0] < 0 < span[1]:
            return UNKNOWN
    elif span[0] < 0:
        first, last = intervals.rounded(p, math.ceil, math.floor)
        if first <= last:
            return UNKNOWN
        span = 0, max(span[1], 0)
    if exponent.first != ZERO or exponent.second != ZERO:
        logarithm = smooth("log", base)._replace(value=images.smooth_image("log", span))
        return chain(product(exponent, logarithm), value, value, value)
    lower = minus(p, ONE)
    bend = ANY if base.second == ZERO else times(p, lower, intervals.power(span, minus(lower, ONE)))
    return chain(base, times(p, intervals.power(span, lower)), bend, value)


def rounded(inner: Jet, way: Callable[[Any], int], is_unit: tuple[bool, bool]) -> Jet:
    first, second, mixed = (intervals.rounded(span, math.floor, math.ceil) for span in inner[1:])
    # A whole step passes through the rounding unchanged.
    passes = first[0] == first[1] or second[0] == second[1]
    value = intervals.rounded(inner.value, way, way)
    if not all(is_unit):
        first, second = (span if unit else times(span, UP) for span, unit in zip((first, second), is_unit))
        return Jet(value, first, second, ZERO if ZERO in (first, second) else ANY)
    return Jet(value, first, second, ZERO if passes else plus(mixed, (-1, 1)))


def binomial(n: Jet, k: Jet) -> Jet:
    """For integers, n >= 0. It never falls with n at a fixed k, nor with n and k together, nor with k up to n/2."""
    if k.first == k.second == ZERO:
        return chain(n, UP, UP)
    found = []
    for along_n, along_k in ((n.first, k.first), (n.second, k.second)):
        gains = [
            along_n,
            along_k if 2 * k.value[1] <= n.value[0] + 1 else intervals.hull([along_k, minus(along_n, along_k)]),
        ]
        found.append(times(intervals.hull(gains), UP))
    return Jet(ANY, found[0], found[1], ANY)


def greatest(args: list[Jet], apart: bool) -> Jet:
    """`apart` says that each step moves an argument of its own."""
    floor = max(jet.value[0] for jet in args)
    active = [jet for jet in args if jet.value[1] > floor] + [jet for jet in args if jet.value == (floor, floor)][:1]
    if len(active) > 1 and any(jet.value[0] == floor < jet.value[1] for jet in active):
        active = [jet for jet in active if jet.value[1] > floor]
    moving = [jet for jet in active if jet.first != ZERO or jet.second != ZERO]
    active = moving + [Jet(ANY)] * (len(moving) < len(active))
    _, first, second, mixed = map(intervals.hull, zip(*active))
    # The kink between two arguments adds a multiple of the product of the two differences of their gap. Each kink has
    # its own multiple, so none can outweigh another.
    if apart:
        kinks = negated(times(first, second))
    elif len(active) <= _MAX_COMPARED_ARGUMENTS:
        gaps = (total([f, opposite(g)]) for f, g in combinations(active, 2))
        kinks = intervals.hull([ZERO, *(times(gap.first, gap.second) for gap in gaps)])
    else:
        kinks = ANY
    return Jet((floor, INF), first, second, plus(mixed, times(kinks, UP)) if len(active) > 1 else mixed)
