"""Rules for what cannot be evaluated: undefined functions, integrals, and series of any length."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from ..enclosures import enclosures
from ..errors import require
from ..graph import INFINITY, MINUS_INFINITY, ONE, Node, add, multiply, substitute, subtract
from ..kernel import Defined, Differences, Goal, Sign, rule
from ..ranges import Range
from ..regions import Fact, Region, between
from .general import FINITE, changed


@rule(Sign, int, [Node])
def instance(goal: Sign, place: int, arguments: list[Node]) -> Iterator[Goal]:
    """What a law says of all arguments holds of these."""
    region, values = goal.region, enclosures(goal.region)
    require(0 <= place < len(region.laws) and len(arguments) == len(region.laws[place].bound), "There is no such law.")
    (expr, strict), bound = region.laws[place]
    for value, (_, extent) in zip(arguments, bound):
        require(not values.flaws(value) and (values.is_whole(value) or not extent.whole), "The law does not reach it.")
        yield from (Sign(margin, region, is_open) for margin, is_open in between(value, extent))
    # A law says nothing where it has no value, as (f(t) - f(s))/(t - s) at s = t.
    law = Defined(expr, Region({**region.ranges, **dict(bound)}), FINITE)
    at = {each: value for (each, _), value in zip(bound, arguments)}
    fact = Fact(changed(law, lambda part: substitute(part, at), region).expr, strict)
    yield goal.but(region=region.assuming(fact))


@rule((Sign, Differences), Node, [Node])
def integrand(goal: Any, first: Node, part: list[Node]) -> Iterator[Goal]:
    """Multiples of integrals or sums, all over the range of `first`, have what the sum of their terms has.

    It need be strict only on the `part` between two numbers.
    """
    require(first.op in ("Integral", "Sum") and getattr(goal, "finite", True), "That is no finite sum or integral.")
    (_, index, start, end), bodies = first.args, []
    for term in goal.expr.terms:
        own: Any = next(
            (each for each in term.factors if each.op == first.op and each.args[1:] == first.args[1:]), None
        )
        require(own is not None, "A term has no such factor.")
        bodies.append(multiply(*(each.args[0] if each is own else each for each in term.factors)))
    is_free = index not in goal.expr.symbols and index not in goal.moving
    require(is_free and (start.symbols | end.symbols).isdisjoint(goal.moving), "The range of the index moves.")
    whole, body = first.op == "Sum", add(*bodies)

    def margins(low: Node, high: Node) -> list[Node]:
        ends = ((start, MINUS_INFINITY, low, start), (end, INFINITY, end, high))
        return [subtract(top, bottom) for at, far, top, bottom in ends if at is not far]

    finite_ends = [at for at, far in ((start, MINUS_INFINITY), (end, INFINITY)) if at is not far]
    yield from (Defined(each, goal.region, FINITE) for each in finite_ends)
    if len(finite_ends) == 2:
        yield Sign(add(subtract(end, start), *[ONE] * whole), goal.region)
    region = goal.region.forgetting([index]).with_ranges({index: Range(whole=whole)})
    region = region.assuming(*(Fact(each, not whole) for each in margins(index, index)))
    yield Defined(body, region, FINITE)
    yield goal.but(expr=body, region=region, strict=False)
    if goal.strict:
        require(len(part) == 2 and all(each.op == "number" for each in part), "Its strict part needs two ends.")
        extent = region[index].within(Range(part[0].value, part[1].value))
        require(extent.moves or (whole and not extent.is_empty), "Its strict part is empty.")
        yield from (Sign(each, goal.region) for each in margins(*part))
        yield goal.but(expr=body, region=region.with_ranges({index: extent}))
