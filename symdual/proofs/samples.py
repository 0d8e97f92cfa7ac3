"""Repeatable rational points of a region."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from fractions import Fraction
from itertools import islice
from random import Random
from typing import Any, TypeAlias

from symdual.checker.constants import rough_sign
from symdual.checker.errors import Rejected
from symdual.checker.graph import Node, in_order, number, scaled, solved, substitute
from symdual.checker.intervals import INF
from symdual.checker.points import Point, Value, sign
from symdual.checker.ranges import Range
from symdual.checker.rationals import tidy
from symdual.checker.regions import Fact, Region

Values: TypeAlias = dict[Node, Any]
"""A rational for each of some symbols."""

_SETTING_TRIES = 100


def count_points(region: Region, symbols: Iterable[Node], most: int = 2**100) -> Any:
    """Infinity if there are more than `most`, or a range is real."""
    total = 1
    for extent in map(region.__getitem__, symbols):
        if (
            not extent.whole
            or float in map(type, extent.span)
            or (total := total * (extent.high - extent.low + 1)) > most
        ):
            return INF
    return total


def at_share(extent: Range, share: Fraction) -> Any:
    """A value that rises with `share`, from the lower end at 0 to the upper at 1; those may be outside."""
    low, high = extent.span
    if low == -INF:
        value = (share / (1 - share) if high == INF else high) - (1 - share) / share
    else:
        value = low + (share / (1 - share) if high == INF else (high - low) * share)
    return math.floor(value) if extent.whole else tidy(value)


def middle(extent: Range) -> Any:
    """A value inside, where to split: 0 if it can be, and farther out each time on an unbounded range."""
    low, high = extent.span
    if low < 0 < high or low == high:
        return low if low == high else 0
    return 2 * low + 1 if high == INF else 2 * high - 1 if low == -INF else at_share(extent, Fraction(1, 2))


def plain_value(extent: Range) -> Any:
    """The lower end if it belongs to the range, and else a short number."""
    return extent.low if type(extent.low) is not float and extent.holds(extent.low) else middle(extent)


def top_value(extent: Range) -> Any:
    if extent.high == INF:
        return max(plain_value(extent), 0) + 9
    return extent.high if extent.holds(extent.high) else middle(extent)


def sample_points(ranges: Mapping[Node, Range], seed: int = 0) -> Iterator[Values]:
    """Without end: plain points first, then points at the ends and at every scale."""
    is_whole = all(extent.whole for extent in ranges.values())
    for pick in (plain_value, top_value, middle) if is_whole else (plain_value, middle, top_value):
        yield {each: pick(extent) for each, extent in ranges.items()}
    chance, count = Random(seed), 0
    while True:
        count, lean = count + 1, chance.random()
        yield {each: _random_value(extent, chance, lean, min(2 + count // 3, 20)) for each, extent in ranges.items()}


def _random_value(extent: Range, chance: Random, lean: float, bits: int) -> Any:
    if extent.whole and extent.high - extent.low <= 3:
        return extent.low if chance.random() < lean else chance.randint(extent.low + extent.moves, extent.high)
    kind, grid = chance.random(), 2 ** chance.randint(1, bits)
    share = Fraction(0) if kind < 0.25 else Fraction(1, grid) if kind < 0.5 else Fraction(chance.randrange(grid), grid)
    share = share if chance.random() < lean else 1 - share
    if share in (0, 1):
        end = extent.span[int(share)]
        if type(end) is not float and extent.holds(end):
            return end
        share = abs(share - Fraction(1, grid))
    value = at_share(extent, share)
    return value if extent.holds(value) else middle(extent)


def meets(facts: Iterable[Fact], point: Values) -> bool:
    try:
        at = Point(point)
        return all((found := hurried_sign(at[expr])) is not None and found >= strict for expr, strict in facts)
    except Rejected:
        return False


def points_in(region: Region, symbols: Iterable[Node], tries: int = _SETTING_TRIES, seed: int = 1) -> Iterator[Values]:
    """Different values of these symbols, and of those that facts tie to them, that meet those facts."""
    held, facts, others = set(symbols), list[Fact](), list(region.facts)
    while tied := [fact for fact in others if not held.isdisjoint(fact.expr.symbols)]:
        facts, others = facts + tied, [fact for fact in others if fact not in tied]
        held.update(*(fact.expr.symbols for fact in tied))
    seen = set()
    for point in islice(sample_points({each: region[each] for each in in_order(held)}, seed), tries if held else 1):
        for fact in facts:
            point = point if meets([fact], point) else _onto(fact, point, region)
        if (key := tuple(point.values())) not in seen and meets(facts, point):
            seen.add(key)
            yield point


def _onto(fact: Fact, point: Values, region: Region) -> Values:
    """Moved along one symbol to the mirror image of where it breaks a linear fact, or to the border of an equality."""
    is_equality = Fact(scaled(-1, fact.expr)) in region.facts
    for each in in_order(fact.expr.symbols):
        if (root := root_along(fact.expr, each, point)) is not None:
            for value in (root,) if is_equality else (2 * root - point[each], root + 1, root - 1, root):
                if region[each].holds(value) and meets([fact], point | {each: value}):
                    return point | {each: value}
    return point


def root_along(gap: Node, symbol: Node, point: Values) -> Any:
    """The value of one symbol at which `gap` is 0, if it is linear in that."""
    with suppress(Rejected):
        found = solved(substitute(gap, {each: number(at) for each, at in point.items() if each is not symbol}), symbol)
        return found[1].value if found is not None and found[1].op == "number" else None
    return None


def hurried_sign(value: Value) -> int | None:
    """None at a near tie among irrationals."""
    return rough_sign(value, 128) if type(value) is Node else sign(value)
