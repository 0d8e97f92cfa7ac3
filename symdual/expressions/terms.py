"""The exact normal form: sparse monomials, plus whatever is not one, with nothing multiplied out unasked."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import TypeAlias

import sympy as sp

from symdual.exact.numbers import Real, accumulate, from_sympy, to_sympy
from symdual.expressions import build
from symdual.expressions.box import Box

Monomial: TypeAlias = tuple[tuple[int, int], ...]
"""Pairs (column, exponent) by rising column; () is the constant."""
Polynomial: TypeAlias = dict[Monomial, Real]

EXPANSION_BUDGET = 200_000
"""Most products of two terms that one multiplication of sums may form."""


@dataclass
class Terms:
    """A sum: `polynomial`, plus each expression in `rest` times its coefficient. No coefficient is written 0."""

    polynomial: Polynomial = field(default_factory=dict)
    rest: dict[sp.Expr, Real] = field(default_factory=dict)

    def add(self, expr: sp.Expr, box: Box, scale: Real = 1) -> Terms:
        """Add `scale * expr` in place. Constants are distributed over sums; sums are not multiplied together."""
        if scale != 0 and (columns := box.columns_of_sum(expr)) is not None:
            for j in columns:
                accumulate(self.polynomial, ((j, 1),), scale)
            return self
        column = box.column
        for term in sp.Add.make_args(expr):
            coefficient, powers, others = scale, [], []
            for factor in sp.Mul.make_args(term):
                if factor.is_Rational:
                    coefficient = from_sympy(factor) if coefficient == 1 else coefficient * from_sympy(factor)
                elif factor.is_symbol and factor in column:
                    powers.append((column[factor], 1))
                elif factor.is_Pow and factor.exp.is_Integer and factor.exp.p > 0 and factor.base in column:
                    powers.append((column[factor.base], factor.exp.p))
                elif factor.is_number:
                    coefficient = from_sympy(coefficient * factor)
                else:
                    others.append(factor)
            if not others:
                accumulate(self.polynomial, _merged(powers), coefficient)
            elif not powers and len(others) == 1 and others[0].is_Add:
                self.add(others[0], box, coefficient)
            elif len(powers) + len(others) == len(sp.Mul.make_args(term)):
                accumulate(self.rest, term, coefficient)
            else:
                accumulate(self.rest, build.multiply(*others, *(box.variables[j] ** k for j, k in powers)), coefficient)
        return self

    def expanded(self, box: Box) -> Polynomial | None:
        """The whole sum as a polynomial, or None if it is none or would grow past the budget."""
        if not self.rest:
            return self.polynomial
        total = dict(self.polynomial)
        for expr, coefficient in self.rest.items():
            product: Polynomial | None = {(): coefficient}
            for factor in sp.Mul.make_args(expr):
                base, exponent = factor.as_base_exp()
                if not (exponent.is_Integer and 0 < exponent.p <= 64 and (base.is_Add or base in box.column)):
                    return None
                inner = polynomial_of(base, box)
                for _ in range(exponent.p):
                    product = None if inner is None or product is None else multiply(product, inner)
            if product is None:
                return None
            for monomial, value in product.items():
                accumulate(total, monomial, value)
        return total


def terms_of(expr: sp.Expr, box: Box) -> Terms:
    return Terms().add(expr, box)


def polynomial_of(expr: sp.Expr, box: Box) -> Polynomial | None:
    """`expr` multiplied out, or None if it is no polynomial or would grow past the budget."""
    return terms_of(expr, box).expanded(box)


def polynomial_to_sympy(polynomial: Polynomial, box: Box) -> sp.Expr:
    return sp.Add(*(sp.Mul(to_sympy(a), *(box.variables[j] ** k for j, k in m)) for m, a in polynomial.items()))


def terms_to_sympy(terms: Terms, box: Box) -> sp.Expr:
    rest = (build.multiply(to_sympy(a), term) for term, a in terms.rest.items())
    return build.add(polynomial_to_sympy(terms.polynomial, box), *rest)


def linear_part(polynomial: Polynomial) -> dict[int, Real] | None:
    """The weight of each column of an affine polynomial, or None if its degree is higher."""
    weights = {m[0][0]: a for m, a in polynomial.items() if len(m) == 1 and m[0][1] == 1}
    return weights if len(weights) + (() in polynomial) == len(polynomial) else None


def degree(polynomial: Polynomial) -> int:
    return max((sum(k for _, k in monomial) for monomial in polynomial), default=0)


def multiply(left: Polynomial, right: Polynomial) -> Polynomial | None:
    """The product, or None past the budget."""
    if len(left) * len(right) > EXPANSION_BUDGET:
        return None
    product: Polynomial = {}
    for first, a in left.items():
        for second, b in right.items():
            accumulate(product, _merged([*first, *second]), from_sympy(a * b))
    return product


def _merged(powers: list[tuple[int, int]]) -> Monomial:
    if len(powers) < 2:
        return tuple(powers)
    exponents: dict[int, int] = {}
    for j, k in powers:
        exponents[j] = exponents.get(j, 0) + k
    return tuple(sorted(exponents.items()))
