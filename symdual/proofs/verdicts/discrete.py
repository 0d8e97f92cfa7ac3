"""The search for proofs of L-natural convexity and M-natural concavity."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress
from fractions import Fraction
from typing import Any

from symdual.checker.errors import Rejected
from symdual.checker.forms import linear
from symdual.checker.graph import ONE, Node, add, multiply, number, power, scaled, split, substitute, symbol
from symdual.checker.rules.shapes import multiplied_out
from symdual.checker.statements import L_NATURAL, Statement
from symdual.proofs.composites import InnerForms

_ARGUMENT = symbol("t''")


def attempts(statement: Statement) -> Iterator[tuple[Any, ...]]:
    """Each a rule and its hints."""
    variables, is_l = frozenset(statement.variables), statement.property == L_NATURAL
    spellings = [(_forms(statement.expr, variables, is_l))]
    with suppress(Rejected):
        spellings.append(_with_squares(statement.expr, variables, is_l))
    for outers, others in spellings:
        if outers or not is_l:
            pairs = [(add(*terms), inner) for inner, terms in outers.items()]
            yield "forms", _ARGUMENT, pairs, [add(*others)] * bool(others)
    if is_l:
        yield from (("translates",), ("dominant",))
        if len(terms := statement.expr.terms) > 1:
            yield "forms", _ARGUMENT, [], list(terms)


def _forms(expr: Node, variables: frozenset[Node], is_l: bool) -> tuple[dict[Node, list[Node]], list[Node]]:
    """The outer functions of each form that the property allows, and the terms that are none."""
    outers, others, forms = defaultdict(list), [], InnerForms(variables, _ARGUMENT)
    for term in forms.grouped(expr) if expr.op == "Add" else [expr]:
        if len(held := forms.held(term)) <= 1:
            inner = min(held or variables, key=lambda each: each.key)
            outers[inner].append(substitute(term, {inner: _ARGUMENT}))
            continue
        outer, inner = forms.composite(term) or (term, ONE)
        weights = sorted((linear(inner) or {}).values())
        if len(weights) == len(held) and (weights == [-1, 1] if is_l else set(weights) == {1}):
            outers[inner].append(outer)
        else:
            others.append(term)
    return outers, others


def _with_squares(expr: Node, variables: frozenset[Node], is_l: bool) -> tuple[dict[Node, list[Node]], list[Node]]:
    """With each product of two variables taken into the square of their difference, or of a sum that holds both."""
    plain = add(*(multiplied_out(term) if term.is_polynomial else term for term in expr.terms))
    products: dict[frozenset[Node], Any] = {}
    for scale, factors in map(split, plain.terms):
        if len(factors) == 2 and variables.issuperset(factors):
            products[frozenset(factors)] = scale
    if not products:
        raise Rejected("It has no such product.")
    squares = []
    for members, weight in ((pair, -scale) for pair, scale in products.items()) if is_l else _nested(products):
        first, *rest = sorted(members, key=lambda each: each.key)
        squares.append((Fraction(weight, 2), add(first, scaled(-1 if is_l else 1, add(*rest)))))
    taken = (multiplied_out(multiply(number(-weight), power(inner, number(2)))) for weight, inner in squares)
    outers, others = _forms(add(plain, *taken), variables, is_l)
    for weight, inner in squares:
        outers[inner].append(scaled(weight, power(_ARGUMENT, number(2))))
    return outers, others


def _nested(products: dict[frozenset[Node], Any]) -> Iterator[tuple[frozenset[Node], Any]]:
    """For each level of the weights, the groups that weights as low connect, and the drop to that level."""
    above = 0
    for level in sorted({weight for weight in products.values() if weight < 0}, reverse=True):
        groups: list[frozenset[Node]] = []
        for pair in (pair for pair, weight in products.items() if weight <= level):
            groups = [
                *(each for each in groups if not each & pair),
                pair.union(*(each for each in groups if each & pair)),
            ]
        yield from ((each, level - above) for each in groups)
        above = level
