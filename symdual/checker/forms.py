"""Forms that have a lemma of their own, and how each is recognised."""

from __future__ import annotations

from fractions import Fraction
from functools import lru_cache
from typing import NamedTuple

from .algebra import MAX_TERMS
from .balls import Rational
from .enclosures import Enclosures, enclosures
from .graph import (
    MINUS_ONE,
    ONE,
    RELATIONS,
    TRUE,
    ZERO,
    Node,
    add,
    apply,
    divide,
    multiply,
    number,
    power,
    scaled,
    split,
    substitute,
    subtract,
)
from .matrices import rational_definiteness
from .ranges import Range

_MAX_SLOPE = 4
_MAX_SQUARED_SYMBOLS = 300


def split_logarithm(node: Node, values: Enclosures) -> Node:
    """The logarithm of a product or a power as a sum, where that changes no value."""
    if node.op != "log" or (inner := node.args[0]).op not in ("exp", "Pow", "Mul") or values.flaws(inner):
        return node
    if inner.op == "exp":
        return inner.args[0]
    if inner.op == "Pow":
        base, exponent = inner.args
        # 0**0 is 1, but 0*log(0) has no value.
        is_safe = values.is_positive(base) or (-1 not in values.signs(base) and exponent.op == "number")
        return multiply(exponent, split_logarithm(apply("log", base), values)) if is_safe else node
    sizes = [scaled(-1, factor) if -1 in values.signs(factor) else factor for factor in inner.args]
    if inner in sizes or any(-1 in values.signs(each) for each in (inner, *sizes)):  # The size of x in -x is -x again.
        return node
    return add(*(split_logarithm(apply("log", size), values) for size in sizes))


def without_cases(node: Node, values: Enclosures) -> Node | None:
    """A Piecewise with a case for when some symbols rest at their lower ends: the other case, less a charge."""
    first, condition, *others = node.args
    if not others or others[-1] is not TRUE or (found := _rest(condition, values)) is None:
        return None
    resting, holds_at_rest = found
    idle, running = (first, apply("Piecewise", *others))[:: 1 if holds_at_rest else -1]
    lows = {each: number(values[each][0]) for each in resting}
    at_rest = values.region.forgetting(resting).with_ranges(
        {each: Range(low.value, low.value, whole=type(low.value) is int) for each, low in lows.items()}
    )
    if any(map(enclosures(at_rest).flaws, (running, idle))):
        return None
    charge = [substitute(case, lows) for case in (running, idle)]
    is_used = apply("sign", add(*(subtract(*pair) for pair in lows.items())))
    return add(running, multiply(subtract(*charge), add(is_used, MINUS_ONE)))


def _rest(condition: Node, values: Enclosures) -> tuple[frozenset[Node], bool] | None:
    """Symbols and a truth value such that the condition has that value just when they all rest."""
    if condition.op in ("And", "Or"):
        truth, found = condition.op == "And", [_rest(arg, values) for arg in condition.args]
        agreeing = [each[0] for each in found if each is not None and each[1] == truth]
        return (frozenset().union(*agreeing), truth) if len(agreeing) == len(found) else None
    if condition.op not in RELATIONS or condition.args[1] is not ZERO or (weights := linear(condition.args[0])) is None:
        return None
    constant = weights.pop(ONE, 0)
    if len(ways := {1 if a > 0 else -1 for a in weights.values()}) != 1 or float in (
        type(values[v][0]) for v in weights
    ):
        return None
    way, holds = ways.pop(), RELATIONS[condition.op]
    # Turned to rise, the gap is `start` at rest, and elsewhere at least `start + step`; above it, if `step` is 0.
    start = way * (constant + sum(weight * values[v][0] for v, weight in weights.items()))
    step = min(max(weight, -weight) * values.is_whole(v) for v, weight in weights.items())
    elsewhere = {holds(way * gap, 0) for gap in (1, start + step if step else start or 1, 0 if start + step < 0 else 1)}
    return (frozenset(weights), holds(way * start, 0)) if elsewhere == {not holds(way * start, 0)} else None


def linear(node: Node) -> dict[Node, Rational] | None:
    """The rational weight of each symbol, and that of ONE."""
    pairs = [split(term) for term in node.terms]
    is_so = all(not factors or (len(factors) == 1 and factors[0].op == "symbol") for _, factors in pairs)
    return {factors[0] if factors else ONE: scale for scale, factors in pairs} if is_so else None


@lru_cache(maxsize=64)
def sum_of_squares(node: Node) -> dict[Node, Rational] | None:
    """For a quadratic that is nowhere negative on the reals, the coefficient of each symbol's square."""
    if not node.is_polynomial or len(node.symbols) > _MAX_SQUARED_SYMBOLS:
        return None
    place = {each: k for k, each in enumerate([ONE, *node.symbols])}
    rows: list[list[Rational]] = [[0] * len(place) for _ in place]
    for scale, factors in map(split, node.terms):
        forms = [linear(f.args[0] if f.op == "Pow" else f) for f in factors for _ in range(min(f.whole_power or 1, 3))]
        left, right, *_ = *forms, {ONE: 1}, {ONE: 1}
        if len(forms) > 2 or left is None or right is None or len(left) * len(right) > 20 * MAX_TERMS:
            return None
        for u, a in left.items():
            for v, b in right.items():
                rows[place[u]][place[v]] += scale * a * b
                rows[place[v]][place[u]] += scale * a * b
    return {each: Fraction(rows[k][k], 2) for each, k in place.items()} if rational_definiteness(rows) >= 0 else None


class Share(NamedTuple):
    """The last term of `series` over the whole of it, to the power `way`, times `rest`, as in Erlang's loss formula.

    With u(k) the `ratio` of term k to the term before, the share s(n) starts at 1, and s(n)/(1 - s(n)) = u(n)*s(n - 1).
    So if u is never negative, the share rises with u; and if u never rises with k, the share never rises with n.
    """

    series: Node
    ratio: Node
    way: int
    rest: Node


def share_in(product: Node) -> Share | None:
    for factor in product.args:
        series, way = (factor.args[0], 1) if factor.whole_power == -1 else (factor, -1)
        if series.op != "Sum":
            continue
        body, index, _, end = series.args
        ratios = [ratio for part in body.factors if (ratio := _ratio(part, index)) is not None]
        scale, last = split(power(substitute(body, {index: end}), number(way)))
        present, needed = {_as_power(arg): arg for arg in product.args}, set(map(_as_power, last))
        if scale and len(ratios) == len(body.factors) and needed <= present.keys() and len(needed) == len(last):
            taken = [factor, *map(present.__getitem__, needed)]
            rest = multiply(number(1 / Fraction(scale)), *(arg for arg in product.args if arg not in taken))
            return Share(series, multiply(*ratios), way, rest)
    return None


def _as_power(factor: Node) -> tuple[Node, Node]:
    """The same for 1/(a**n) and a**(-n)."""
    if factor.op != "Pow":
        return (apply("exp", ONE), factor.args[0]) if factor.op == "exp" else (factor, ONE)
    base, exponent = _as_power(factor.args[0]) if factor.whole_power else (factor.args[0], ONE)
    return base, multiply(exponent, factor.args[1])


def _ratio(factor: Node, index: Node) -> Node | None:
    """What multiplies the factor when the index goes up to its value from the one before."""
    if index not in factor.symbols:
        return ONE
    if factor.whole_power:
        return None if (inner := _ratio(factor.args[0], index)) is None else power(inner, factor.args[1])
    if factor.op not in ("Pow", "exp", "factorial", "binomial"):
        return None
    *fixed, moving = factor.args
    slope = subtract(substitute(moving, {index: add(index, ONE)}), moving)
    if any(index in each.symbols for each in fixed) or type(slope.value) is not int or abs(slope.value) > _MAX_SLOPE:
        return None
    if factor.op in ("Pow", "exp"):
        return power(fixed[0], slope) if fixed else apply("exp", slope)
    if factor.op == "factorial" and abs(slope.value) == 1:
        return moving if slope is ONE else power(add(moving, ONE), slope)
    return divide(add(subtract(fixed[0], moving), ONE), moving) if factor.op == "binomial" and slope is ONE else None
