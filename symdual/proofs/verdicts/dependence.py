"""Where the answer depends on parameters: what must be finite, and the condition as a SymPy Boolean."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction
from functools import partial

import sympy as sp

from symdual.checker.enclosures import HOLDS_INFINITY, UNDEFINED, enclosures
from symdual.checker.errors import Rejected
from symdual.checker.graph import (
    BINDERS,
    TRUE,
    ZERO,
    Node,
    add,
    apply,
    compare,
    multiply,
    number,
    parts,
    power,
    scaled,
    split,
    subtract,
    sure_parts,
)
from symdual.checker.kernel import Defined
from symdual.checker.rationals import common_divisor
from symdual.checker.regions import NON_NEGATIVE, Fact, Region, is_signed
from symdual.checker.rules.general import FINITE
from symdual.checker.statements import cases_of
from symdual.proofs.definedness import requirements
from symdual.proofs.factoring import factors_of
from symdual.proofs.given import under_given
from symdual.proofs.search import Level, Search
from symdual.proofs.signs import follows, signs_of
from symdual.proofs.verdicts.conditions import Condition, Elimination, joined

_MAX_COMPARED = 40
_GRANT_WORK = 30_000


def to_grant(search: Search, expr: Node, region: Region) -> Iterator[Node]:
    """The operations on parameters alone that are not proved to give a real number, the inner ones first."""

    def is_open(node: Node) -> bool:
        if enclosures(region).flaws(node):
            with search.effort.at_most(_GRANT_WORK, is_free=True):
                return not under_given(
                    search, Defined(node, region, FINITE), partial(search.prove, level=Level.CALCULUS)
                )
        return bool(enclosures(region).flaws(node))

    def inside(node: Node) -> Sequence[Node]:
        if node.symbols.isdisjoint(search.parameters) or node.op in BINDERS:
            return ()
        return node.args if node.op != "Piecewise" or (not node.symbols <= search.parameters and is_open(node)) else ()

    for part in parts(expr, inside):
        if (
            part.symbols
            and part.symbols <= search.parameters
            and part.op not in ("Add", "Mul", "And", "Or")
            and is_open(part)
        ):
            region = replace(region, granted=region.granted | {part})
            yield part


def needs_of(search: Search, node: Node, region: Region, is_granted: bool) -> Condition | None:
    """On the parameters, under which an operation has a value at every point."""
    region = replace(region, granted=frozenset(each for each in region.granted if node not in sure_parts(each)))
    values = enclosures(region)
    if any(values.flaws(arg) & HOLDS_INFINITY for arg in node.args) or not (
        choices := requirements(node, values, is_granted)
    ):
        return None
    # Some negative numbers have a power or a gamma too, and a power of 0 is there if the exponent is not negative.
    needs, is_sharp = (
        choices[0],
        type(node.args[1].value) is Fraction if node.op == "Pow" else node.op not in ("gamma", "Mod"),
    )
    if node.op == "Pow" and node.args[1].symbols and values.signs(node.args[0]) == NON_NEGATIVE:
        needs, is_sharp = (
            [Fact(node.args[1])],
            node.args[1].symbols <= search.parameters and node.args[0].op == "symbol",
        )
    with search.effort.share(4), suppress(Rejected):
        return joined((Elimination(search, region).condition(*fact) for fact in needs), is_sharp)
    return None


def needs_for_value(search: Search, expr: Node, region: Region) -> Condition | None:
    def is_open(node: Node) -> bool:
        return search.prove(Defined(node, region, UNDEFINED), Level.CALCULUS) is None

    sure = [part for part in sure_parts(expr) if enclosures(region).flaws(part) & UNDEFINED]
    doubts = [part for part in sure if (part in enclosures(region).doubts or part.op == "Piecewise") and is_open(part)]
    return joined(
        needs_of(search, node, region, False) if node.symbols & search.parameters else None for node in doubts
    )


def as_boolean(search: Search, facts: Sequence[Fact], poles: Sequence[Node], region: Region) -> sp.Basic:
    """Without the facts that the others imply, and with each of `poles` other than 0."""
    known = region.assuming(*facts)
    signs = {base: signs_of(search, base, known) for base in poles} if not known.is_empty else {}
    signs = {base: ways for base, ways in signs.items() if 0 in ways}
    facts = [
        *facts,
        *(Fact(scaled(1 if 1 in ways else -1, base), True) for base, ways in signs.items() if is_signed(ways)),
    ]
    kept = list(dict.fromkeys(part for fact in facts for part in _plainest(search, fact, region)))
    for fact in list(kept) if len(kept) <= _MAX_COMPARED else ():
        others = region.assuming(*(each for each in kept if each != fact))
        if others.is_empty or follows(search, Fact(scaled(-1, fact.expr), not fact.strict), others):
            return sp.false
        if follows(search, fact, others):
            kept.remove(fact)
    equal = [fact for fact in kept if Fact(scaled(-1, fact.expr)) in kept]
    relations = [_relation(search, fact, False) for fact in kept if fact not in equal]
    relations += [_relation(search, fact, True) for fact in equal if fact.expr.key < scaled(-1, fact.expr).key]
    return sp.And(
        *relations, *(sp.Ne(search.translation.expr(base), 0) for base, ways in signs.items() if not is_signed(ways))
    )


def _plainest(search: Search, fact: Fact, region: Region) -> list[Fact]:
    """Without its factors of known sign. A square that may not be positive is 0."""
    way, kept = 1, []
    with suppress(Rejected):
        for base, k in factors_of(fact.expr, region):
            signs = signs_of(search, base, region)
            if len(signs := signs - {0} if k < 0 else signs) == 1:
                way *= min(signs) ** (2 - k % 2)
            else:
                kept.append((base, 2 - k % 2))
        if way < 0 and not fact.strict and [k for _, k in kept] == [2]:
            return [Fact(_primitive(scaled(each, kept[0][0]))) for each in (1, -1)]
        fact = fact._replace(expr=multiply(number(way), *(power(base, number(k)) for base, k in kept)))
    return [fact._replace(expr=_primitive(fact.expr))]


def _primitive(expr: Node) -> Node:
    return scaled(1 / Fraction(common_divisor([split(term)[0] for term in expr.terms if term.symbols]) or 1), expr)


def _relation(search: Search, fact: Fact, is_equality: bool) -> sp.Basic:
    """With the negative terms on the other side, and a side without symbols on the right."""
    moving = [term for term in fact.expr.terms if term.symbols]
    way = 1 if any(split(term)[0] > 0 for term in moving) else -1
    left = add(ZERO, *(term for term in moving if way * split(term)[0] > 0))
    sides = (search.translation.expr(scaled(way, side)) for side in (left, subtract(left, fact.expr)))
    kinds = (sp.Ge, sp.Gt) if way > 0 else (sp.Le, sp.Lt)
    return (sp.Eq if is_equality else kinds[fact.strict])(*sides)


def conjunction_of(case: Sequence[Fact]) -> Node:
    return apply("And", TRUE, *(compare(">" if strict else ">=", expr, ZERO) for expr, strict in case))


def as_written(search: Search, conjunction: Node) -> sp.Basic:
    return sp.And(*(_relation(search, fact, False) for case in cases_of(conjunction) for fact in case))
