"""Taking a function apart into summands or factors that share no variable."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import sympy as sp

from symdual.analysis.polynomials import Ranges, columns_of, common_divisor, is_rational, value_at
from symdual.exact.arithmetic import tidy
from symdual.exact.distribution_functions import Cdf
from symdual.exact.numbers import Rational, Real, from_sympy, to_sympy
from symdual.expressions.box import Box
from symdual.expressions.evaluate import Evaluator
from symdual.expressions.kinds import Kind, Kinds
from symdual.expressions.terms import Polynomial, Terms, polynomial_to_sympy, terms_of
from symdual.proofs.monotonicity import check_domain
from symdual.proofs.ranges import Enclosures
from symdual.reading.bounds import read_box
from symdual.reading.reader import Reader

_MAX_EXPANDED_TERMS = 5_000
_USUAL_TERMS = 50


def read_function(expr: Any, bounds: Any, budget: int) -> BoxFunction:
    """What a user passes as (expr, bounds), checked to have a real value all over a finite box."""
    reader = Reader()
    exact = reader.read_scalar(expr)
    given = read_box(bounds, reader.variables)
    function = BoxFunction.of(exact, Box(given.variables, given.lower, given.finite_upper))
    check_domain(function.terms, function.box, budget)
    return function


@dataclass
class BoxFunction:
    """A function on a box, in the several forms that the closed formulas need. Each is made on first use."""

    terms: Terms
    box: Box

    @classmethod
    def of(cls, expr: sp.Expr, box: Box) -> BoxFunction:
        function = cls(terms_of(expr, box), box)
        function.__dict__["expr"] = expr
        return function

    @cached_property
    def expr(self) -> sp.Expr:
        rest = (to_sympy(a) * term for term, a in self.terms.rest.items())
        return sp.Add(polynomial_to_sympy(self.terms.polynomial, self.box), *rest)

    @cached_property
    def rest_columns(self) -> dict[sp.Expr, list[int]]:
        return {term: self.box.columns_in(term) for term in self.terms.rest}

    @cached_property
    def columns(self) -> list[int]:
        return sorted(set(columns_of(self.terms.polynomial)).union(*self.rest_columns.values()))

    @cached_property
    def ranges(self) -> dict[int, tuple[int, int]]:
        return {j: (self.box.lower[j], int(self.box.upper[j])) for j in self.columns}

    @cached_property
    def polynomial(self) -> Polynomial | None:
        """Multiplied out, if it is a polynomial and that stays small."""
        sizes = [_expanded_size(term, self.box) for term in self.terms.rest]
        if 0 in sizes or sum(sizes) > _MAX_EXPANDED_TERMS + 50 * len(sizes):
            return None
        return self.terms.expanded(self.box)

    @cached_property
    def is_polynomial(self) -> bool:
        return all(_expanded_size(term, self.box) for term in self.terms.rest)

    @cached_property
    def rational_polynomial(self) -> Polynomial | None:
        return self.polynomial if self.polynomial is not None and is_rational(self.polynomial) else None

    @cached_property
    def evaluator(self) -> Evaluator:
        return Evaluator(self.expr, [self.box.variables[j] for j in self.ranges])

    @cached_property
    def cost(self) -> int:
        """About the work of evaluating it once."""
        nodes = sum(_size(term, {}) for term in self.terms.rest)
        return 4 + len(self.terms.polynomial) + nodes * (1 if self.is_rational_valued else 8)

    @cached_property
    def is_rational_valued(self) -> bool:
        kinds = Kinds()
        coefficients = is_rational(self.terms.polynomial) and is_rational(self.terms.rest)
        return coefficients and all(kinds[term] is not Kind.REAL for term in self.terms.rest)

    @cached_property
    def gap(self) -> Rational:
        """A number that divides the difference of any two values, or 0 if its form shows none."""
        weights = [a for monomial, a in self.terms.polynomial.items() if monomial]
        if not is_rational(dict(enumerate([*weights, *self.terms.rest.values()]))):
            return 0
        units = [a * _unit(term, self.box) for term, a in self.terms.rest.items()]
        return common_divisor([*weights, *units]) if all(units) else 0

    def value(self, point: Mapping[int, int]) -> Real:
        if not self.terms.rest and self.is_rational_valued:
            return tidy(value_at(self.terms.polynomial, point))
        return self.evaluator.value([point[j] for j in self.ranges])

    def near(self, point: Mapping[int, int]) -> tuple[Any, Any]:
        return self.evaluator.enclose([point[j] for j in self.ranges])

    def corner(self, push: Mapping[int, int], way: int) -> dict[int, int]:
        """The end of the box along `push`, or for `way` -1 its start."""
        return {j: ends[push.get(j, 1) == way] for j, ends in self.ranges.items()}

    def scaled(self, scale: Real) -> BoxFunction:
        polynomial = {monomial: a * scale for monomial, a in self.terms.polynomial.items()}
        return BoxFunction(Terms(polynomial, {term: a * scale for term, a in self.terms.rest.items()}), self.box)

    def enclosure(self, ranges: Ranges) -> tuple[Any, Any]:
        return self._enclosures(ranges)[self.expr]

    def step_enclosure(self, j: int, ranges: Ranges) -> tuple[Any, Any]:
        """Around the steps in column j that start in `ranges`."""
        reach = {**ranges, j: (ranges[j][0], ranges[j][1] + 1)}
        return self._enclosures(reach).step(self.expr, self.box.variables[j])

    def _enclosures(self, ranges: Ranges) -> Enclosures:
        return Enclosures({self.box.variables[j]: ends for j, ends in ranges.items()})

    @property
    def is_never_negative(self) -> bool:
        """True only where an enclosure shows it."""
        return bool(self.enclosure(self.ranges)[0] >= 0)

    def without_constant(self) -> BoxFunction:
        return BoxFunction(Terms({m: a for m, a in self.terms.polynomial.items() if m}, self.terms.rest), self.box)

    def holding(self, *columns: int) -> BoxFunction:
        """The terms in which one of these columns occurs."""
        monomials, others = self._by_column
        polynomial = {m: self.terms.polynomial[m] for j in columns for m in monomials.get(j, ())}
        return BoxFunction(
            Terms(polynomial, {t: self.terms.rest[t] for j in columns for t in others.get(j, ())}), self.box
        )

    @cached_property
    def _by_column(self) -> tuple[dict[int, list[Any]], dict[int, list[sp.Expr]]]:
        monomials: dict[int, list[Any]] = {}
        others: dict[int, list[sp.Expr]] = {}
        for monomial in self.terms.polynomial:
            for j, _ in monomial:
                monomials.setdefault(j, []).append(monomial)
        for term, columns in self.rest_columns.items():
            for j in columns:
                others.setdefault(j, []).append(term)
        return monomials, others

    def single_terms(self) -> list[BoxFunction]:
        alone = [Terms({m: a}) for m, a in self.terms.polynomial.items() if m]
        return [
            BoxFunction(terms, self.box) for terms in (*alone, *(Terms({}, {t: a}) for t, a in self.terms.rest.items()))
        ]

    def summands(self) -> list[BoxFunction]:
        """Functions with no variable in common that add up to this one, apart from its constant."""
        monomials = [monomial for monomial in self.terms.polynomial if monomial]
        supports = [[j for j, _ in monomial] for monomial in monomials]
        found: dict[int, Terms] = {}
        groups = _groups([*supports, *self.rest_columns.values()])
        for monomial, group in zip(monomials, groups):
            found.setdefault(group, Terms()).polynomial[monomial] = self.terms.polynomial[monomial]
        for term, group in zip(self.terms.rest, groups[len(monomials) :]):
            found.setdefault(group, Terms()).rest[term] = self.terms.rest[term]
        return [BoxFunction(terms, self.box) for terms in found.values()]

    @cached_property
    def factors(self) -> tuple[Real, list[BoxFunction]] | None:
        """A constant and functions with no variable in common whose product this is, unless that says nothing new."""
        if len(self.terms.polynomial) + len(self.terms.rest) != 1:
            return None
        if self.terms.polynomial:
            ((monomial, scale),) = self.terms.polynomial.items()
            functions = [BoxFunction(Terms({(power,): 1}), self.box) for power in monomial]
        else:
            ((term, scale),) = self.terms.rest.items()
            factors = [part for factor in sp.Mul.make_args(term) for part in self._distributed(factor)]
            found: dict[int, list[sp.Expr]] = {}
            for factor, group in zip(factors, _groups([self.box.columns_in(factor) for factor in factors])):
                found.setdefault(group, []).append(factor)
            functions = [BoxFunction.of(sp.Mul(*group), self.box) for group in found.values()]
        return (scale, functions) if len(functions) > 1 or (functions and scale != 1) else None

    def _distributed(self, factor: sp.Expr) -> list[sp.Expr]:
        """sqrt(x*y) as sqrt(x) and sqrt(y), which SymPy leaves alone as it does not know the box."""
        if factor.is_Pow and factor.base.is_Mul and factor.exp.is_Rational and factor.exp > 0:
            parts = factor.base.args
            if all(not part.is_number and BoxFunction.of(part, self.box).is_never_negative for part in parts):
                return [part**factor.exp for part in parts]
        return [factor]


def _groups(supports: Sequence[Iterable[int]]) -> list[int]:
    """A label for each set of columns, the same for those that are linked through shared ones."""
    parent: dict[int, int] = {}

    def root(j: int) -> int:
        while parent.setdefault(j, j) != j:
            parent[j] = parent[parent[j]]
            j = parent[j]
        return j

    firsts = [next(iter(support), -1) for support in supports]
    for first, support in zip(firsts, supports):
        top = root(first)
        for j in support:
            parent[root(j)] = top
    return [root(first) for first in firsts]


def _expanded_size(node: sp.Basic, box: Box) -> int:
    """At most how many monomials `node` has, up to a cap; 0 if it is no polynomial."""
    if node.is_Rational or node in box.column:
        return 1
    if node.is_Add or node.is_Mul:
        total = int(node.is_Mul)
        for arg in node.args:
            if not (size := _expanded_size(arg, box)):
                return 0
            total = min(total + size if node.is_Add else total * size, 10**9)
        return total
    if node.is_Pow and node.exp.is_Integer and node.exp.p > 0:
        size = _expanded_size(node.base, box)
        return size and min(int(sp.binomial(size + min(node.exp.p, 100) - 1, min(node.exp.p, 100))), 10**9)
    return int(node.is_number)


def _unit(node: sp.Expr, box: Box) -> Rational:
    """A rational of which every value is a whole multiple, or 0."""
    if node.is_Rational:
        return from_sympy(abs(node))
    if node.is_Mul:
        total: Rational = 1
        for arg in node.args:
            total *= _unit(arg, box)
        return total
    if node.is_Pow and node.exp.is_Integer and 0 < node.exp.p <= 64:
        return _unit(node.base, box) ** node.exp.p
    if node.is_Pow and node.base.is_Integer and Kinds()[node.exp] is Kind.INTEGER:
        return int(BoxFunction.of(node.exp, box).is_never_negative)
    if isinstance(node, sp.Add | sp.Min | sp.Max | sp.Abs | sp.Piecewise):
        values = [value for value, _ in node.args] if isinstance(node, sp.Piecewise) else node.args
        units = [_unit(value, box) for value in values if value != 0]
        return common_divisor(units) if all(units) else 0
    return int(Kinds()[node] is Kind.INTEGER)


def _size(node: sp.Basic, known: dict[sp.Basic, int]) -> int:
    if node not in known:
        if isinstance(node, sp.MatrixBase):
            known[node] = 4 * len(node) + sum(_size(entry, known) for entry in node.flat())
        else:
            terms = _USUAL_TERMS if isinstance(node, Cdf | sp.Sum | sp.Product) else 1
            known[node] = 1 if node.is_symbol else terms * (1 + sum(_size(arg, known) for arg in node.args))
    return known[node]
