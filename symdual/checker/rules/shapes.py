"""Rules for the signs of differences that need no derivative."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from itertools import combinations
from typing import Any

from ..algebra import MAX_TERMS
from ..enclosures import UNDEFINED, enclosures
from ..errors import TooLarge, require
from ..forms import split_logarithm
from ..graph import (
    MINUS_ONE,
    ONE,
    Node,
    add,
    holders,
    multiply,
    number,
    parts,
    power,
    rewrite,
    scaled,
    split,
    substitute,
    subtract,
)
from ..kernel import WAY, Defined, Differences, Goal, Sign, rule
from ..matrices import by_minors
from ..metering import spend
from ..ranges import Range
from ..regions import Region
from .general import FINITE, changed, jets_show, lasting_facts
from .signs import is_same

_MAX_WRITTEN_ENTRIES = 36
_MAX_PRODUCTS = 200_000


@rule(Differences)
def steps(goal: Differences) -> Iterator[Goal]:
    """It is enough to look along one variable, or one pair, at a time (Topkis), at the terms that hold them all.

    Nothing is asked of a step whose terms each have the property by the composition rules.
    """
    require(goal.finite or not (goal.strict or (goal.second and not goal.repeats)), "Infinite values do not cancel.")
    region, least = goal.region, 1 + goal.repeats
    place = {each: k for k, each in enumerate(goal.moving) if region[each].has_room(least)}
    seen = set()
    for step in goal.steps(list(place)) if goal.strict else _suspects(goal, place):
        if step not in seen:
            seen.add(step)
            held = (
                holders(goal.expr).get(step[0], ())
                if goal.expr.op == "Add"
                else [goal.expr] * (step[0] in goal.expr.symbols)
            )
            yield goal.along(step, expr=add(*(term for term in held if step[-1] in term.symbols)))


def _suspects(goal: Differences, place: dict[Node, int]) -> Iterator[tuple[Node, ...]]:
    region, is_mixed = goal.region, bool(goal.second) and not goal.repeats
    signed = {each for each in goal.expr.symbols if region[each].low < 0}
    least: dict[tuple[Node, ...], Any] = defaultdict(int)
    doubtful = []
    for term in goal.expr.terms:
        if len(term.symbols) <= is_mixed:
            continue
        scale, factors = split(term)
        is_monomial = term.is_polynomial and all(
            (each.args[0] if each.op == "Pow" else each).op == "symbol" for each in factors
        )
        if is_mixed and is_monomial and len(factors) <= 3 and all(not each.args for each in factors):
            # The mixed difference of x*y*z along x and y is z, so these terms have a closed formula.
            for u, v in combinations(factors, 2):
                rest = [region[each].span[scale < 0] for each in factors if each is not u and each is not v]
                key = (u, v) if u.key < v.key else (v, u)
                least[key] = (
                    -math.inf if float in (type(least[key]), *map(type, rest)) else least[key] + scale * math.prod(rest)
                )
        elif not (
            is_monomial
            and (scale > 0 or (goal.repeats and not any(each.args for each in factors)))
            and signed.isdisjoint(term.symbols)
        ):
            doubtful.append(term)
    failing = (pair for pair, value in least.items() if value < 0 and pair[0] in place and pair[1] in place)
    for places in sorted(sorted(map(place.__getitem__, pair)) for pair in failing):
        yield from goal.steps([goal.moving[k] for k in places])
    for term in doubtful:
        held = sorted((each for each in term.symbols if each in place), key=place.__getitem__)
        if len(held) > is_mixed and not jets_show(restricted(goal, held), term):
            for step in goal.steps(held):
                spend(1)
                yield step


def restricted(goal: Differences, variables: list[Node]) -> Differences:
    """To those of its steps that are among `variables`, which are some of its own."""
    if goal.second in ((), goal.first):
        return goal.but(first=tuple(variables), second=tuple(variables) if goal.second else ())
    return goal


@rule(Differences, [Node])
def summands(goal: Differences, others: list[Node]) -> Iterator[Goal]:
    """A sum has the property if each part has. Only the first, what the `others` leave, need have it strictly."""
    terms = [term for part in others for term in part.terms]
    require(len(set(terms)) == len(terms) and set(terms) <= set(goal.expr.terms), "These are no parts of the sum.")
    require(goal.finite or not goal.strict, "An infinite term makes both sides equal.")
    yield goal.but(expr=subtract(goal.expr, add(*terms)))
    yield from (goal.but(expr=part, strict=False) for part in others)


@rule(Differences)
def finite(goal: Differences) -> Iterator[Goal]:
    """It turns out to have no infinite part."""
    yield Defined(goal.expr, goal.region, FINITE)
    yield goal.but(finite=True)


@rule(Differences)
def logarithms(goal: Differences) -> Iterator[Goal]:
    """The logarithm of a product is a sum."""
    values = enclosures(goal.region)
    expr = rewrite(goal.expr, lambda part: split_logarithm(part, values))
    yield Defined(expr, goal.region, FINITE if goal.finite else UNDEFINED)
    yield goal.but(expr=expr)


def multiplied_out(node: Node) -> Node:
    """A polynomial as a sum of monomials."""

    def opened(part: Node) -> Node:
        if part.op != "Mul" and not part.whole_power:
            return part
        terms = [ONE]
        for base, k in ((each.args[0], each.whole_power) if each.whole_power else (each, 1) for each in part.factors):
            for factor in [base] * min(k, MAX_TERMS) if base.op == "Add" else [power(base, number(k))]:
                if len(terms) * len(factor.terms) > _MAX_PRODUCTS or k > MAX_TERMS:
                    raise TooLarge("The polynomial is too large to multiply out.")
                terms = list(add(*(multiply(left, right) for left in terms for right in factor.terms)).terms)
        return add(*terms)

    return rewrite(node, opened)


@rule((Sign, Differences))
def expand(goal: Goal) -> Iterator[Goal]:
    """The polynomial terms are multiplied out."""
    yield goal.but(expr=add(*(multiplied_out(term) if is_nested(term) else term for term in goal.expr.terms)))


def is_nested(term: Node) -> bool:
    """Whether it is a polynomial product that holds a sum."""
    return term.is_polynomial and any((each.args[0] if each.op == "Pow" else each).op == "Add" for each in term.factors)


def written_out(node: Node) -> Node:
    """With each small determinant as a sum of products."""

    def expanded(part: Node) -> Node:
        is_small = part.op == "Det" and len(part.args) <= _MAX_WRITTEN_ENTRIES
        return by_minors(part.args, add, multiply, MINUS_ONE) if is_small else part

    return rewrite(node, expanded)


@rule((Sign, Defined, Differences))
def laplace(goal: Goal) -> Iterator[Goal]:
    """Determinants are written out."""
    entries = (entry for part in parts(goal.expr) if part.op == "Det" for entry in part.args)
    require(not any(map(enclosures(goal.region).flaws, entries)), "An entry may not be finite.")
    yield changed(goal, written_out, goal.region)


@rule(Differences, Node)
def identity(goal: Differences, other: Node) -> Iterator[Goal]:
    """It equals `other`, as a quotient of polynomials in their parts."""
    require(goal.finite and is_same(goal.expr, other, goal.region), "The two are not the same.")
    yield goal.but(expr=other)


@rule(Differences, Node, [(Node, WAY, WAY)])
def compose(goal: Differences, form: Node, curves: list[tuple[Node, int, int]]) -> Iterator[Goal]:
    """It is `form`, in which each Of is a function of one argument with a slope and a bend of these signs.

    Between whole values of the argument, think of that function as joined by straight lines.
    """
    values = enclosures(goal.region)
    plain = rewrite(
        form, lambda part: substitute(part.args[0], {part.args[1]: part.args[2]}) if part.op == "Of" else part
    )
    require(goal.finite and is_same(goal.expr, plain, goal.region), "It is not that composition.")
    require(
        jets_show(goal, form, {node: (slope, bend) for node, slope, bend in curves}),
        "The composition rules do not show it.",
    )
    composites = [part for part in parts(form) if part.op == "Of"]
    for node in composites:
        outer, argument, inner = node.args
        require(
            outer.symbols.isdisjoint(set(goal.moving) - {argument}) and not values.flaws(inner),
            "The outer function moves.",
        )
        region = outer_region(node, goal.region)
        yield Defined(outer, region, FINITE)
        for ways in (ways for each, *ways in curves if each is node):
            for k, way in enumerate(ways):
                if way:
                    yield Differences(scaled(way, outer), region, (argument,), (argument,) * k, bool(k))
    yield Defined(form, replace(goal.region, granted=goal.region.granted.union(composites)), FINITE)


def outer_region(composite: Node, region: Region) -> Region:
    """Where the outer function of an Of is needed."""
    values, (outer, argument, inner) = enclosures(region), composite.args
    region = values.binding(argument, values.range_of(inner)).region
    return region.forgetting(inner.symbols - outer.symbols).only(outer.symbols | {argument})


def stepped(expr: Node, variable: Node, region: Region) -> tuple[Node, Region]:
    """The difference along an integer variable, and where such a step may start."""
    extent, raised = region[variable], {variable: add(variable, ONE)}
    require(extent.whole, "Only an integer has a next value.")
    starts = region.only(expr.symbols | {variable}).with_ranges({variable: extent._replace(high=extent.high - 1)})
    later = (fact._replace(expr=substitute(fact.expr, raised)) for fact in lasting_facts(region, raised))
    return subtract(substitute(expr, raised), expr), starts.assuming(*later)


@rule(Differences)
def difference(goal: Differences) -> Iterator[Goal]:
    """A step of an integer variable is a sum of unit steps."""
    expr, region, reals = goal.expr, goal.region, [each for each in goal.step if not goal.region[each].whole]
    require(goal.finite and len(reals) < len(goal.step), "It needs finite values and an integer variable.")
    for variable in (each for each in goal.step if each not in reals):
        expr, region = stepped(expr, variable, region)
    yield Differences(expr, region, tuple(reals), strict=goal.strict) if reals else Sign(expr, region, goal.strict)


@rule(Differences, Node, WAY, Node)
def jump(goal: Differences, variable: Node, side: int, inside: Node) -> Iterator[Goal]:
    """It equals `inside` but at one end of a range, where it jumps the right way."""
    step, extent, region = goal.step, goal.region[variable], goal.region.forgetting([variable])
    end = extent.span[side > 0]
    require(
        goal.finite and side and variable in step and type(end) is not float and extent.holds(end),
        "It has no such end.",
    )
    rest = extent.within(Range(high=end, open_high=True) if side > 0 else Range(end, open_low=True))
    gap, at_end = subtract(goal.expr, inside), {variable: number(end)}
    yield from (Defined(each, region, FINITE) for each in (goal.expr, inside))
    yield from (Sign(scaled(way, gap), region.with_ranges({variable: rest})) for way in (1, -1))
    yield goal.but(expr=inside, region=region)
    rise = scaled(1 if goal.repeats else side, substitute(gap, at_end))
    others = tuple(each for each in step if each is not variable)
    yield Differences(rise, region.substituted(at_end), others) if others else Sign(rise, region.substituted(at_end))
