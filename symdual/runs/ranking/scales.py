"""Changes of scale that keep an order: outer functions are peeled off, and products become sums of logarithms."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import NamedTuple

import sympy as sp

from symdual.exact import arithmetic, signs
from symdual.exact.determinants import Det
from symdual.expressions import build
from symdual.expressions.box import Box
from symdual.reading.relations import Inequality

_WRAPPERS = sp.Add | sp.Mul | sp.Pow | sp.exp | sp.log
INSIDE = sp.Dummy("inside")


class Scaled(NamedTuple):
    """The whole is `outer` with `inner` for INSIDE, and it rises (+1) or falls (-1) strictly with that."""

    inner: sp.Expr
    outer: sp.Expr
    way: int

    def within(self, inner: sp.Expr, outer: sp.Expr, way: int = 1) -> Scaled:
        return Scaled(inner, build.substitute(self.outer, {INSIDE: outer}), self.way * way)

    @property
    def rising(self) -> sp.Expr:
        return self.inner if self.way > 0 else build.negate(self.inner)


def peeled(expr: sp.Expr, is_nonnegative: Callable[[sp.Expr], bool]) -> Scaled:
    found = Scaled(expr, INSIDE, 1)
    while isinstance(expr := found.inner, _WRAPPERS):
        inside, constants = ([arg for arg in expr.args if arg.is_number == wanted] for wanted in (False, True))
        if any(map(arithmetic.is_infinite, constants)):
            break
        if len(inside) != 1 and not (expr.is_Mul and constants and inside):
            break
        if expr.is_Mul:
            way = math.prod(map(signs.sign, constants))
        elif expr.is_Pow and expr.base.is_number:
            way = arithmetic.compare(expr.base, 1) * (signs.sign(expr.base) > 0)
        elif expr.is_Pow:
            way = expr.exp.is_Rational and expr.exp.p > 0 and is_nonnegative(inside[0])
        else:
            way = not isinstance(expr, sp.log) or is_nonnegative(inside[0])
        if not way:
            break
        args = [*constants, INSIDE] if expr.is_Mul else [arg if arg.is_number else INSIDE for arg in expr.args]
        inner = inside[0] if len(inside) == 1 else build.multiply(*inside)
        found = found.within(inner, build.apply(expr.func, *args), int(way))
    return found


def logged(scaled: Scaled, box: Box) -> tuple[Scaled, list[sp.Expr]] | None:
    """For a product or a determinant: its logarithm, and the factors that must not be negative for that to hold."""
    product = scaled.inner
    if not (isinstance(product, Det) or product.is_Mul and len(box.columns_in(product)) > 1):
        return None
    terms, factors = [], []
    for factor in sp.Mul.make_args(product):
        base, exponent = (
            factor.args if factor.is_Pow else (sp.E, *factor.args) if type(factor) is sp.exp else (factor, 1)
        )
        if base.is_number and signs.sign(base) > 0:
            terms.append(build.multiply(sp.S(exponent), build.apply(sp.log, base)))
            continue
        if not (sp.S(exponent).is_Rational and exponent > 0):
            base, exponent = factor, 1
        terms.append(build.multiply(sp.S(exponent), build.apply(sp.log, base)))
        factors.append(base)
    return scaled.within(build.add(*terms), build.apply(sp.exp, INSIDE)), factors


def logged_slack(inequality: Inequality, box: Box) -> tuple[sp.Expr, list[sp.Expr]] | None:
    """For a product against a number: what has the sign of rhs - lhs, and the factors as for `logged`."""
    terms = inequality.terms(box)
    parts = [*terms.rest.items(), *((monomial, a) for monomial, a in terms.polynomial.items() if monomial)]
    level = terms.polynomial.get((), 0)
    if len(parts) != 1 or not level or arithmetic.is_infinite(level):
        return None
    ((product, scale),) = parts
    if isinstance(product, tuple):
        product = build.multiply(*(box.variables[j] ** power for j, power in product))
    if (way := signs.sign(level)) * signs.sign(scale) >= 0 or not (found := logged(Scaled(product, INSIDE, way), box)):
        return None
    threshold = build.apply(sp.log, build.divide(build.negate(sp.S(level)), sp.S(scale)))
    return build.multiply(sp.Integer(way), build.subtract(found[0].inner, threshold)), found[1]
