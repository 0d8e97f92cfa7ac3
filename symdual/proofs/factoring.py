"""An expression as a product of powers of irreducible polynomials in its parts."""

from __future__ import annotations

import math
from contextlib import suppress

import sympy as sp
from flint import fmpq_mpoly

from symdual.checker.algebra import Quotient, Ring
from symdual.checker.balls import from_flint
from symdual.checker.derivatives import derivative
from symdual.checker.enclosures import enclosures
from symdual.checker.errors import Rejected
from symdual.checker.graph import Node, multiply, number, power
from symdual.checker.intervals import ANY, Interval, meet
from symdual.checker.kernel import Continuous, Defined, Reduction
from symdual.checker.metering import spend
from symdual.checker.ranges import Range
from symdual.checker.regions import Region
from symdual.checker.rules.calculus import opened, smoothness
from symdual.checker.rules.general import FINITE
from symdual.checker.rules.shapes import is_nested, stepped
from symdual.proofs.translation import Translation

_MAX_DEGREE = 120
_MAX_TERMS = 1500


class _Factoring(Ring):
    def factored(self, polynomial: fmpq_mpoly) -> Quotient:
        if polynomial.total_degree() > _MAX_DEGREE or len(polynomial) > _MAX_TERMS:
            return super().factored(polynomial)
        spend(40 + 5 * len(polynomial))
        scale, found = polynomial.factor()
        return Quotient(scale, {str(each): (each, int(k)) for each, k in found})


def factors_of(expr: Node, region: Region) -> list[tuple[Node, int]]:
    """Bases and their exponents, a number first."""
    ring = _Factoring([expr], enclosures(region).is_positive)
    scale, powers = ring[expr]
    return [(number(from_flint(scale)), 1), *((ring.node_of(each), k) for each, k in powers.values())]


def is_worth_expanding(expr: Node, most: int) -> bool:
    """Whether it has products of sums that come to at most so many monomials, of a low degree."""
    nested = [term for term in expr.terms if is_nested(term)]
    return bool(nested) and sum(map(_monomials, nested)) <= most


def _monomials(node: Node) -> int:
    counts = list(map(_monomials, node.args))
    if k := node.whole_power:
        return math.comb(counts[0] + k - 1, k) if k <= 8 or counts[0] == 1 else 10**9
    return min(sum(counts) if node.op == "Add" else math.prod(counts), 10**9)


def product_of(factors: list[tuple[Node, int]]) -> Node:
    return multiply(*(power(base, number(k)) for base, k in factors))


class FactoredSteps:
    """The steps of a finite function of one integer variable, in factored forms whose enclosures see what cancels."""

    def __init__(self, expr: sp.Expr, variable: sp.Expr, ends: Interval) -> None:
        node, self._symbol = map(Translation().node, (expr, variable))
        self._forms: list[tuple[Node, bool]] = []
        with suppress(Rejected):
            step, starts = stepped(node, self._symbol, Region({self._symbol: Range(*ends, whole=True)}))
            self._forms.append((product_of(factors_of(step, starts)), True))
        with suppress(Rejected):
            # The derivative equals the step somewhere on the way to the next integer.
            closed, inside = opened(Region({self._symbol: Range(*ends)}), [self._symbol])
            needs = [Defined(node, closed, FINITE), Continuous(node, closed, (self._symbol,))]
            for goal in (*needs, *smoothness(node, [self._symbol], inside)):
                Reduction(goal, "enclose").conclude([])
            self._forms.append((product_of(factors_of(derivative(node, self._symbol), inside)), False))

    def around(self, first: int, last: int) -> Interval:
        """The steps that start from `first` to `last`."""
        found = ANY
        for form, is_step in self._forms:
            values = enclosures(Region({self._symbol: Range(first, last + (not is_step), whole=is_step)}))
            found = found if values.flaws(form) else meet(values[form], found)
        return found
