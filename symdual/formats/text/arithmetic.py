"""Arithmetic for text models. It builds what was written, and leaves working it out to the reader.

Only rational numbers are combined here. Terms and factors are put in SymPy's order, so that a plain sum is the one that
SymPy would make. Errors carry no position; the parser adds it.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import cmp_to_key, reduce
from typing import Any, TypeAlias

import sympy as sp

from symdual.errors import InputError, LimitError
from symdual.exact import arithmetic
from symdual.exact.numbers import from_sympy, to_sympy
from symdual.expressions import build
from symdual.expressions.nodes import verbatim
from symdual.limits import MAX_BITS, MAX_DIGITS, MAX_ROOT_DIGITS, MAX_TOWER
from symdual.reading.reader import Reader

Value: TypeAlias = sp.Expr | sp.ImmutableMatrix

_SYMPY_ORDER = cmp_to_key(sp.Basic.compare)


def is_matrix(value: Value) -> bool:
    return isinstance(value, sp.MatrixBase)


def number(text: str) -> sp.Rational:
    """A decimal, exactly as written.

    >>> number("0.1"), number("2.5e3"), number("1_000")
    (1/10, 2500, 1000)
    """
    if len(text) > MAX_DIGITS:
        raise LimitError(f"this number has more than {MAX_DIGITS:,} digits.")
    digits, _, exponent = text.lower().partition("e")
    whole, _, decimals = digits.partition(".")
    scale = arithmetic.power(10, int(exponent or 0) - len(decimals))
    return to_sympy(arithmetic.multiply([int(whole + decimals), scale]))


def add(terms: Sequence[Value]) -> Value:
    if any(map(is_matrix, terms)):
        if not all(is_matrix(term) and term.shape == terms[0].shape for term in terms):
            raise InputError("a matrix can be added only to a matrix of the same shape.")
        return sp.ImmutableMatrix(*terms[0].shape, [add(entries) for entries in zip(*(t.flat() for t in terms))])
    parts = [part for term in terms for part in sp.Add.make_args(term)]
    if sum(map(math.log2, {part.as_coeff_Mul()[0].q for part in parts})) > MAX_BITS:
        raise LimitError(f"these fractions need a denominator of more than {MAX_BITS:,} bits. Rescale the model.")
    return _joined(sp.Add, parts)


def multiply(factors: Sequence[Value]) -> Value:
    if any(map(is_matrix, factors)):
        return reduce(_matrix_product, factors)
    parts = [part for factor in factors for part in ([factor] if _is_scaled_sum(factor) else sp.Mul.make_args(factor))]
    if sp.S.Zero in parts and all(part.is_Atom for part in parts):
        return sp.S.Zero
    if len(roots := [part.base for part in parts if part.is_Pow and not part.exp.is_Integer]) > 1:
        _check_radicands(roots)
    return _joined(sp.Mul, parts)


def negate(value: Value) -> Value:
    return multiply([sp.S.NegativeOne, value])


def reciprocal(value: Value) -> sp.Expr:
    if is_matrix(value):
        raise InputError("cannot divide by a matrix.")
    return power(value, sp.S.NegativeOne)


def remainder(dividend: Value, divisor: Value) -> sp.Expr:
    """It has the sign of the divisor, as in Python."""
    if is_matrix(dividend) or is_matrix(divisor):
        raise InputError("a matrix has no remainder.")
    if divisor is sp.S.Zero:
        raise InputError("this divides by zero.")
    return apply(sp.Mod, dividend, divisor)


def power(base: Value, exponent: Value) -> sp.Expr:
    if is_matrix(base) or is_matrix(exponent):
        raise InputError("a matrix cannot be part of a power. Write the product out.")
    if _tower(exponent) >= MAX_TOWER:
        raise LimitError(f"more than {MAX_TOWER} exponents are stacked here.")
    if base is sp.S.Zero and exponent.is_Rational and exponent < 0:
        raise InputError("this divides by zero.")
    if not exponent.is_Integer:
        _check_radicands([base])
    return apply(sp.exp, exponent) if base is sp.E else apply(sp.Pow, base, exponent)


def apply(kind: Any, *args: sp.Expr) -> sp.Expr:
    """A constant is read at once, so that a fault in it is shown where it stands."""
    node = verbatim(kind, args)
    if all(arg.is_number for arg in args):
        value = Reader().read(node)
        if isinstance(value, sp.Rational) and all(arg.is_Rational for arg in args):
            return value
    return node


def exact_form(value: sp.Expr) -> sp.Expr:
    """With like terms gathered."""
    return value if value.is_Atom else build.add(Reader().read_scalar(value))


def _joined(kind: Any, parts: Sequence[sp.Expr]) -> sp.Expr:
    combine = arithmetic.add if kind is sp.Add else arithmetic.multiply
    rational = to_sympy(combine([from_sympy(part) for part in parts if part.is_Rational]))
    args = [rational] * (rational is not kind.identity)
    args += sorted((part for part in parts if not part.is_Rational), key=_SYMPY_ORDER)
    return verbatim(kind, args) if len(args) > 1 else args[0] if args else kind.identity


def _check_radicands(bases: Sequence[sp.Expr]) -> None:
    """SymPy gathers numbers under one root and then tries to factor them."""
    values = [Reader().read(base) for base in bases if base.is_number]
    rationals = [value.as_coeff_Mul()[0] for value in values if isinstance(value, sp.Expr)]
    if sum(math.log10(max(abs(each.p), each.q)) for each in rationals if each.is_Rational) > MAX_ROOT_DIGITS:
        raise LimitError(f"this takes a root of a number of more than {MAX_ROOT_DIGITS:,} digits. Rescale the model.")


def _is_scaled_sum(value: sp.Expr) -> bool:
    """Like -(x + y), it stands for a sum, and so stays one factor."""
    return bool(value.is_Mul and len(value.args) == 2 and value.args[0].is_Rational and value.args[1].is_Add)


def _matrix_product(left: Value, right: Value) -> Value:
    if is_matrix(left) and is_matrix(right):
        raise InputError("matrices can be added and scaled, but not multiplied together. Write the entries out.")
    matrix, scalar = (left, right) if is_matrix(left) else (right, left)
    return matrix.applyfunc(lambda entry: multiply([scalar, entry])) if is_matrix(matrix) else multiply([left, right])


def _tower(expr: sp.Basic) -> int:
    if isinstance(expr, sp.Pow | sp.exp):
        return max(_tower(expr.base), 1 + _tower(expr.exp))
    return max(map(_tower, expr.args), default=0)
