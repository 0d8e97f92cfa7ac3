"""Rules that use derivatives.

A function that is continuous on a box, and inside it smooth but for kinks, has a difference equal to the integral of
its derivative plus what its slope gains at each kink.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import reduce

from ..choices import first_gap, may_jump, resolved
from ..derivatives import SLOPES, derivative
from ..enclosures import UNDEFINED
from ..errors import require
from ..functions import SMOOTH
from ..graph import ONE, Node, divide, multiply, parts, scaled, solved, substitute, subtract
from ..kernel import WAY, Continuous, Defined, Differences, Goal, Rate, Sign, rule
from ..ranges import Range
from ..regions import NON_NEGATIVE, NULL, Fact, Region, between, facts_of
from .general import FINITE

_SIDES = (NON_NEGATIVE, frozenset([-1, 0]))
_SMOOTH = ("symbol", "Add", "Mul", "Pow", "polygamma", "call")


def opened(region: Region, variables: Sequence[Node]) -> tuple[Region, Region]:
    """With these variables real: between the same ends, and strictly between them."""
    region = region.forgetting(variables)
    closed = region.with_ranges({each: region[each].relaxed() for each in variables})
    return closed, region.with_ranges({each: region[each].interior() for each in variables})


@rule(Differences, [Node])
def interior(goal: Differences, variables: list[Node]) -> Iterator[Goal]:
    """What holds for all reals between the ends of some ranges holds at those ends too, by continuity."""
    require(all(each.op == "symbol" and goal.region[each].moves for each in variables), "A range has no inside.")
    # A limit keeps no strict inequality, but a step that reaches an end holds a shorter one that does not.
    is_own = (
        len(goal.first) == 1 and set(variables) <= set(goal.step) and (goal.finite or not goal.second)
        if goal.strict
        else True
    )
    require(is_own, "A strict inequality would be lost.")
    closed, inside = opened(region := goal.region.only(goal.expr.symbols.union(goal.moving)), variables)
    if len(goal.first) == 1 and all(each in goal.step and not region[each].whole for each in variables):
        closed, inside = region, replace(region, ranges=inside.ranges)  # The shorter steps keep to the facts.
    yield Defined(goal.expr, closed, UNDEFINED)
    yield Continuous(goal.expr, closed, tuple(variables))
    yield Defined(goal.expr, inside, FINITE)
    yield goal.but(region=inside, finite=True)


@rule(Differences, Node, Node, WAY)
def rim(goal: Differences, expr: Node, variable: Node, way: int) -> Iterator[Goal]:
    """What holds where a fact is strict holds on its border too, if that fact is strictly monotone along the step."""
    region = goal.region
    is_real = variable in goal.step and not region[variable].whole
    require(way and is_real and Fact(expr) in region.facts and (goal.finite or not goal.strict), "It has no such rim.")
    inside = replace(region, facts=tuple(Fact(expr, True) if each == Fact(expr) else each for each in region.facts))
    yield Defined(expr, region, FINITE)
    yield Differences(scaled(way, expr), region, (variable,), strict=True)
    yield Continuous(goal.expr, region, (variable,))
    yield Defined(goal.expr, inside, FINITE)
    yield goal.but(region=inside, finite=True)


@rule(Differences)
def integrate(goal: Differences) -> Iterator[Goal]:
    """The difference has the sign of the derivative. This is for real variables, and a step inside the region."""
    require(goal.finite and not any(goal.region[each].whole for each in goal.step), "It needs finite values and reals.")
    yield Continuous(goal.expr, goal.region, goal.step)
    yield Rate(goal.expr, goal.region, goal.step, goal.strict)


def smoothness(expr: Node, step: Sequence[Node], region: Region) -> Iterator[Goal]:
    """What shows that it has every derivative along `step`."""
    yield Defined(expr, region, FINITE)
    for part in parts(expr, lambda part: () if part.symbols.isdisjoint(step) or part.is_polynomial else part.args):
        if part.symbols.isdisjoint(step):
            continue
        is_named = part.op in SLOPES and len(part.args) == 1
        require(is_named or part.op in _SMOOTH, f"{part.op} is not known to be smooth.")
        if part.op == "Pow" and not part.whole_power:
            yield Sign(part.args[0], region, True)
        elif is_named and part.op != "log":
            facts = between(part.args[0], Range(*SMOOTH[part.op].domain))
            yield from (Sign(fact.expr, region, True) for fact in facts)


@rule(Rate)
def differentiate(goal: Rate) -> Iterator[Goal]:
    """It has no kink."""
    yield from smoothness(goal.expr, goal.step, goal.region)
    yield Sign(reduce(derivative, goal.step, goal.expr), goal.region, goal.strict)


@rule(Rate, [Node])
def analytic(goal: Rate, point: list[Node]) -> Iterator[Goal]:
    """An analytic derivative that is never negative, and positive at one point, is 0 on no open set."""
    at, region = dict(zip(goal.step, point, strict=True)), goal.region.forgetting(goal.step)
    require(
        all(value.op == "number" and region[each].holds(value.value) for each, value in at.items()),
        "The point is outside.",
    )
    require(all(part.op != "call" for part in parts(goal.expr)), "An unknown function need not be analytic.")
    rate = reduce(derivative, goal.step, goal.expr)
    yield from smoothness(goal.expr, goal.step, region)
    yield Sign(substitute(rate, at), region.substituted(at), True)
    yield Sign(rate, region)


@rule(Continuous, Node)
def join(goal: Continuous, gap: Node) -> Iterator[Goal]:
    """The pieces on the two sides of a gap are continuous, and agree where it is 0."""
    region, middle = goal.region, resolved(goal.expr, gap, NULL)
    border = region.assuming(*facts_of(gap, NULL))
    yield Defined(gap, region, FINITE)
    yield goal.but(expr=gap)
    yield Defined(middle, border, FINITE)
    for way, signs in zip((1, -1), _SIDES):
        piece = goal.but(expr=resolved(goal.expr, gap, frozenset([way])), region=region.assuming(*facts_of(gap, signs)))
        yield Defined(piece.expr, piece.region, FINITE)
        yield piece
        yield from (Sign(scaled(each, subtract(piece.expr, middle)), border) for each in (1, -1))


@rule(Rate, Node, [Node])
def kink(goal: Rate, gap: Node, unit: list[Node]) -> Iterator[Goal]:
    """The pieces on the two sides of a gap each have the rate, and the slope does not fall from one to the other.

    That is shown where the gap is 0. With a positive `unit` it is shown all over the box instead, by the gradient of
    gap/unit, which on the kink is parallel to that of the excess of one piece over the other.
    """
    region, step = goal.region, goal.step
    is_straight = any(solved(gap, each) for each in step)
    require(not gap.symbols.isdisjoint(step), "No step crosses that kink.")
    require(not may_jump(goal.expr, gap) or (is_straight and not unit), "A condition must be linear in a variable.")
    yield from smoothness(gap, step, region)
    above, below = (resolved(goal.expr, gap, frozenset([way])) for way in (1, -1))
    yield from (
        goal.but(expr=piece, region=region.assuming(*facts_of(gap, signs)))
        for piece, signs in zip((above, below), _SIDES)
    )
    if len(step) == 1:
        return
    box, level = region.forgetting(step), divide(gap, multiply(ONE, *unit))
    for each in unit:
        yield from (*smoothness(each, step, region), Sign(each, region, True))
    for excess, facts in _without_choices(subtract(above, below), step):
        if unit:
            yield Sign(multiply(excess, gap, *(derivative(level, each) for each in step)), box)
        else:
            gain = multiply(derivative(excess, step[0]), derivative(gap, step[1]))
            yield Sign(gain, region.assuming(*facts, *facts_of(gap, NULL)))


def _without_choices(expr: Node, step: Sequence[Node]) -> Iterator[tuple[Node, list[Fact]]]:
    """Two kinks may coincide. Then one is crossed at either choice of the other, and that one in its turn."""
    if (gap := first_gap(expr, step)) is None:
        yield expr, []
        return
    for way in (1, -1):
        for piece, facts in _without_choices(resolved(expr, gap, frozenset([way])), step):
            yield piece, [*facts, Fact(scaled(way, gap))]
