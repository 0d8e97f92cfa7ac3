"""Arithmetic while reading, where a value may be complex on its way to a real one. Variables are always real."""

from __future__ import annotations

from collections.abc import Sequence
from functools import reduce
from typing import Any, NamedTuple, TypeAlias

import sympy as sp

from symdual.checker.functions import MAX_PLAIN_EXPONENT
from symdual.exact.arithmetic import COMPLEX, Undefined
from symdual.exact.identities import simplifies_to_zero
from symdual.exact.printing import brief
from symdual.exact.signs import sign
from symdual.expressions.build import add, apply, compare, divide, multiply, negate, piecewise, power, subtract
from symdual.expressions.nodes import variables_in

_ZERO, _TWO = sp.S.Zero, sp.Integer(2)


class Complex(NamedTuple):
    """Both parts are in the exact form."""

    real: sp.Expr
    imaginary: sp.Expr


Number: TypeAlias = sp.Expr | Complex


def parts(number: Number) -> Complex:
    return number if isinstance(number, Complex) else Complex(number, _ZERO)


def with_unit(number: Number) -> sp.Expr:
    """As SymPy writes it."""
    return number.real + sp.I * number.imaginary if isinstance(number, Complex) else number


def as_real(number: Number) -> sp.Expr:
    """The number where it is real, and no value elsewhere."""
    if not isinstance(number, Complex):
        return number
    if vanishes(number.imaginary):
        return number.real
    if number.imaginary.is_number:
        raise Undefined(COMPLEX, brief(with_unit(number)))
    return piecewise([(lambda: number.real, compare(sp.Eq, number.imaginary, _ZERO)), (lambda: sp.nan, sp.true)])


def vanishes(expr: sp.Expr) -> bool:
    """Whether it is proved to be 0 everywhere."""
    if expr.is_number:
        return sign(expr) == 0
    expr, variables = sp.expand(expr), list(variables_in(expr))
    coefficients: dict[sp.Expr, sp.Expr] = {}
    for term in sp.Add.make_args(expr):
        constant, rest = term.as_independent(*variables, as_Add=False)
        coefficients[rest] = coefficients.get(rest, 0) + constant
    if not any(map(sign, coefficients.values())):
        return True
    return not expr.is_polynomial(*variables) and simplifies_to_zero(expr)


def is_complex_step(function: Any, args: Sequence[Number]) -> bool:
    """Whether `complex_step` is the way to apply `function`."""
    if function in PARTS:
        return True
    if not any(isinstance(arg, Complex) for arg in args):
        return function is sp.Pow and _is_root_of_negative(*args)
    if function is sp.Pow:
        base, exponent = map(parts, args)
        is_short = exponent.real.is_Integer and abs(exponent.real) <= MAX_PLAIN_EXPONENT and exponent.imaginary == 0
        return bool(is_short or all(part.is_number for part in base))
    return function in _STEPS


def complex_step(function: Any, args: Sequence[Number]) -> Number:
    found = (PARTS | _STEPS)[function](*map(parts, args))
    return found.real if found.imaginary is _ZERO else found


def _is_root_of_negative(base: sp.Expr, exponent: sp.Expr) -> bool:
    return bool(exponent.is_Rational and exponent.q > 1 and base.is_number and sign(base) < 0)


def _times(u: Complex, v: Complex) -> Complex:
    (a, b), (c, d) = u, v
    return Complex(subtract(multiply(a, c), multiply(b, d)), add(multiply(a, d), multiply(b, c)))


def _square_of_size(z: Complex) -> sp.Expr:
    return add(power(z.real, _TWO), power(z.imaginary, _TWO))


def _size(z: Complex) -> Complex:
    return parts(power(_square_of_size(z), sp.S.Half))


def _exp(z: Complex) -> Complex:
    return Complex(*(multiply(apply(sp.exp, z.real), apply(wave, z.imaginary)) for wave in (sp.cos, sp.sin)))


def _power(base: Complex, exponent: Complex) -> Complex:
    k = exponent.real
    if not (k.is_Integer and abs(k) <= MAX_PLAIN_EXPONENT and exponent.imaginary == 0):
        angle = apply(sp.atan2, base.imaginary, base.real)
        return _exp(_times(Complex(apply(sp.log, _size(base).real), angle), exponent))
    if k < 0:
        base = Complex(*(divide(part, _square_of_size(base)) for part in _conjugate(base)))
    return reduce(_times, [base] * abs(k.p), parts(sp.S.One))


def _conjugate(z: Complex) -> Complex:
    return Complex(z.real, negate(z.imaginary))


PARTS: dict[Any, Any] = {
    sp.re: lambda z: parts(z.real),
    sp.im: lambda z: parts(z.imaginary),
    sp.conjugate: _conjugate,
    sp.adjoint: _conjugate,
    sp.transpose: lambda z: z,
}
_STEPS: dict[Any, Any] = {
    sp.Add: lambda *terms: Complex(*(add(*half) for half in zip(*terms))),
    sp.Mul: lambda *factors: reduce(_times, factors),
    sp.Pow: _power,
    sp.Abs: _size,
    sp.exp: _exp,
}
