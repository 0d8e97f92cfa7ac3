"""Recognises the masses of a binomial, Poisson or hypergeometric law in a Sum, as its monotonicity is then known."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple, TypeAlias

import sympy as sp

from symdual.exact.distribution_functions import BinomialCdf, Cdf, HypergeometricCdf, PoissonCdf
from symdual.exact.signs import sign
from symdual.expressions.build import add, apply, divide, multiply, power, subtract
from symdual.expressions.kinds import Kind, Kinds
from symdual.expressions.nodes import is_variable, variables_in
from symdual.reading.complex_numbers import vanishes

LimitByDefault: TypeAlias = Callable[[sp.Expr, int], None]
_ONE = sp.S.One


class Law(NamedTuple):
    kind: type[Cdf]
    parameters: Sequence[sp.Expr]

    def at_most(self, count: sp.Expr) -> sp.Expr:
        return _ONE if count is sp.oo else apply(self.kind, count, *self.parameters)

    def limit_variables(self, limit_by_default: LimitByDefault) -> None:
        """Unless the user says otherwise, a sample ends at the size of its lot, and a probability at 1."""
        for margin in self.kind.margins(*self.parameters):
            terms = coefficients(margin)
            if len(terms) == 2 and _ONE in terms:
                constant, ((variable, slope),) = terms.pop(_ONE), terms.items()
                if is_variable(variable) and slope.is_Rational and constant.is_Rational and slope < 0 <= constant:
                    limit_by_default(variable, math.floor(-constant / slope))


class _Power(NamedTuple):
    """base ** (slope * index + offset)."""

    base: sp.Expr
    slope: sp.Expr
    offset: sp.Expr


def summed(term: sp.Expr, index: sp.Expr, first: sp.Expr, last: sp.Expr, limit: LimitByDefault) -> sp.Expr | None:
    """The Sum of `term` through a distribution function; None if it is none, or is as well written out."""
    fixed, powers, others = list[sp.Expr](), list[_Power](), list[sp.Expr]()
    for factor in sp.Mul.make_args(term):
        base, exponent = (
            factor.args if factor.is_Pow else (sp.E, *factor.args) if type(factor) is sp.exp else (factor, _ONE)
        )
        line = linear_in(exponent, index)
        if line is not None and not _holds(base, index) and not (line[0] == 0 and line[1].is_number):
            powers.append(_Power(base, *line))
        else:
            (others if _holds(factor, index) else fixed).append(factor)
    found = next(filter(None, (match(index, others, powers, fixed) for match in _MATCHES)), None)
    if found is None or (first.is_Integer and last.is_Integer and not _has_variable_size(found[1])):
        return None
    scale, law = found
    if law.kind is HypergeometricCdf:
        law.limit_variables(limit)
    return multiply(scale, subtract(law.at_most(last), law.at_most(subtract(first, _ONE))))


def coefficients(expr: sp.Expr) -> dict[sp.Expr, sp.Expr]:
    """Each term of a sum without its constant factor, and that factor."""
    found: dict[sp.Expr, sp.Expr] = {}
    for term in sp.Add.make_args(expr):
        factors = sp.Mul.make_args(term)
        key = multiply(*(factor for factor in factors if not factor.is_number))
        found[key] = add(found.get(key, sp.S.Zero), multiply(*(factor for factor in factors if factor.is_number)))
    return found


def linear_in(expr: sp.Expr, symbol: sp.Expr) -> tuple[sp.Expr, sp.Expr] | None:
    """A constant slope and an offset without `symbol`."""
    terms = coefficients(expr)
    slope = terms.pop(symbol, sp.S.Zero)
    offset = add(*(multiply(scale, term) for term, scale in terms.items()))
    return None if _holds(offset, symbol) else (slope, offset)


def _holds(expr: sp.Expr, symbol: sp.Expr) -> bool:
    return symbol in variables_in(expr)


def _has_variable_size(law: Law) -> bool:
    """Otherwise a few masses make a polynomial or a constant."""
    return not law.parameters[-1 if law.kind is HypergeometricCdf else 0].is_number


def _is_whole(expr: sp.Expr) -> bool:
    return Kinds()[expr] is Kind.INTEGER


def _binomial(
    index: sp.Expr, others: list[sp.Expr], powers: list[_Power], fixed: list[sp.Expr]
) -> tuple[sp.Expr, Law] | None:
    if len(others) != 1 or type(others[0]) is not sp.binomial or others[0].args[1] != index:
        return None
    n = others[0].args[0]
    if _holds(n, index) or not _is_whole(n):
        return None
    if not all(each.base.is_number and sign(each.base) > 0 for each in powers):
        bases = {(each.slope, each.offset): each.base for each in powers}
        p, q = bases.get((_ONE, sp.S.Zero)), bases.get((-_ONE, n))
        is_law = len(powers) == 2 and p is not None and q is not None and vanishes(subtract(add(p, q), _ONE))
        return (multiply(*fixed), Law(BinomialCdf, (n, p))) if is_law else None
    # SymPy joins and inverts powers of numbers, so only the odds p / (1 - p) can be read off.
    odds = multiply(*(power(each.base, each.slope) for each in powers))
    left: dict[sp.Expr, sp.Expr] = {}
    for base, exponent in [(add(_ONE, odds), n), *((each.base, each.offset) for each in powers)]:
        for term, scale in coefficients(exponent).items():
            left[term] = multiply(left.get(term, _ONE), power(base, scale))
    scale = left.pop(_ONE, _ONE)
    if not all(vanishes(subtract(base, _ONE)) for base in left.values()):
        return None
    return multiply(scale, *fixed), Law(BinomialCdf, (n, divide(odds, add(_ONE, odds))))


def _poisson(
    index: sp.Expr, others: list[sp.Expr], powers: list[_Power], fixed: list[sp.Expr]
) -> tuple[sp.Expr, Law] | None:
    if others != [power(apply(sp.factorial, index), -_ONE)]:
        return None
    if not all(each.slope.is_Integer and (each.offset == 0 or each.base.is_number) for each in powers):
        return None
    mean = multiply(*(power(each.base, each.slope) for each in powers))
    rest = [part for each in powers for part in sp.Mul.make_args(power(each.base, each.offset))] + fixed
    exponents = [part.args[0] for part in rest if type(part) is sp.exp]
    if not (exponents and (left := add(mean, *exponents)).is_number):
        return None
    others = [part for part in rest if type(part) is not sp.exp]
    return multiply(apply(sp.exp, left), *others), Law(PoissonCdf, (mean,))


def _hypergeometric(
    index: sp.Expr, others: list[sp.Expr], powers: list[_Power], fixed: list[sp.Expr]
) -> tuple[sp.Expr, Law] | None:
    if powers or len(others) != 2 or not all(type(factor) is sp.binomial for factor in others):
        return None
    (marked, k), (unmarked, rest) = (factor.args for factor in sorted(others, key=lambda each: each.args[1] != index))
    drawn, size = add(rest, index), add(marked, unmarked)
    if k != index or _holds(drawn, index) or not _is_whole(drawn):
        return None
    if not all(count.is_Integer and count >= 0 for count in (marked, unmarked)):
        return None
    scale = multiply(apply(sp.binomial, size, drawn), *fixed) if drawn.is_number else None
    if scale is None and (divisor := power(apply(sp.binomial, size, drawn), -_ONE)) in fixed:
        scale = multiply(*(factor for factor in fixed if factor != divisor))
    return None if scale is None or scale == 0 else (scale, Law(HypergeometricCdf, (size, marked, drawn)))


_MATCHES = (_binomial, _poisson, _hypergeometric)
