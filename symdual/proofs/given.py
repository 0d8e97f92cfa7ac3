"""Brings the conditions on parameters into ranges, where enclosures and factoring see them."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import replace

from symdual.checker.choices import first_gap, may_jump
from symdual.checker.enclosures import enclosures
from symdual.checker.errors import Rejected
from symdual.checker.graph import Node, add, in_order, scaled, solved
from symdual.checker.kernel import Goal, Theorem
from symdual.checker.ranges import Range
from symdual.checker.regions import Fact, between, is_signed
from symdual.proofs.factoring import factors_of
from symdual.proofs.search import Attempt, Hopeless, Search
from symdual.proofs.signs import absurd, by_equality, follows

_MAX_FACTORS = 3


def under_given(search: Search, goal: Goal, then: Attempt) -> Theorem | None:
    """`then`, on each case that the facts fall into."""
    if not goal.region.facts:
        return then(goal)

    def again(premise: Goal) -> Theorem | None:
        return search.prove(premise) if premise.region == goal.region else under_given(search, premise, then)

    facts = [fact for fact in goal.region.facts if fact.expr.symbols.isdisjoint(goal.moving)]
    fixed = {each for fact in facts for each in fact.expr.symbols if not goal.region[each].moves}
    if fixed:
        return search.by(goal, "fix", in_order(fixed), then=again) or then(goal)
    try:
        if found := absurd(search, goal) or by_equality(search, goal, again):
            return found
    except Hopeless:
        return None
    for fact in facts:
        with suppress(Rejected):
            if (hints := _cases(search, goal, fact)) is not None:
                return search.by(goal, "cases", *hints, then=again)
    for fact in facts:
        if (symbol := _to_slacken(search, goal, fact)) is not None:
            return search.by(goal, "slack", fact.expr, symbol, search.fresh("s", goal), then=again)
    return then(goal)


def _cases(search: Search, goal: Goal, fact: Fact) -> tuple[Node, list[list[int]]] | None:
    """A choice in the fact, or one of its factors, and the signs to tell apart."""
    if (gap := first_gap(fact.expr)) is not None:
        return None if may_jump(fact.expr, gap) else (gap, [[-1, 0], [0, 1]])
    values, (_, *factors) = enclosures(goal.region), factors_of(fact.expr, goal.region)
    if [k for _, k in factors] in ([], [1]) or len(factors) > _MAX_FACTORS:
        return None
    if follows(search, fact, replace(goal.region, facts=tuple(each for each in goal.region.facts if each != fact))):
        return None
    for base, _ in factors:
        if not is_signed(values.signs(base)):
            return base, [[-1], [0, 1]]
    vanishing = (base for base, k in factors if k > 0 and 0 in values.signs(base) and len(values.signs(base)) > 1)
    return next(((base, [[-1], [0], [1]]) for base in vanishing), None)


def _to_slacken(search: Search, goal: Goal, fact: Fact) -> Node | None:
    """Under a > b, the a that may be written as b + s, provided that it keeps to its own range then."""
    for symbol in sorted(fact.expr.symbols, key=lambda each: each.value):
        extent, slack = goal.region[symbol], search.fresh("s", goal)
        if not extent.whole and (found := solved(fact.expr, symbol)) is not None:
            value = add(found[1], scaled(1 if found[0] > 0 else -1, slack))
            box = replace(goal.region, facts=()).with_ranges({slack: Range(0, open_low=fact.strict)})
            if all(follows(search, each, box) for each in between(value, extent)):
                return symbol
    return None
