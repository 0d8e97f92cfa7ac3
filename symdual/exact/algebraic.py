"""The sign of an algebraic constant, from a ball and a bound on how near to 0 it can lie without being 0.

A non-zero algebraic number of degree d and absolute logarithmic height h is at least 2**(-d*h) in size. That is
Liouville's inequality.
"""

from __future__ import annotations

import math

import sympy as sp
from flint import arb

from symdual.checker.balls import ball_sign
from symdual.exact.balls import refine
from symdual.exact.constants import ball_of
from symdual.exact.eigenvalues import TopEigenvalue

_MAX_SEPARATION_BITS = 2**19
_MAX_BITS_WITH_ROOTS = 2**15


class _NotAlgebraic(Exception):
    pass


class _Field:
    """Bounds heights, in bits, and the degree of a field that holds every number it has seen."""

    def __init__(self) -> None:
        self._degrees: dict[object, int] = {}
        self._root_of_unity = 1

    @property
    def degree(self) -> int:
        return math.prod(self._degrees.values()) * self._root_of_unity

    def height(self, node: sp.Expr) -> int:
        if node.is_Rational:
            return max(node.p.bit_length(), node.q.bit_length())
        if node.is_Add or node.is_Mul:
            return sum(map(self.height, node.args)) + (len(node.args).bit_length() if node.is_Add else 0)
        if node.is_Pow and node.exp.is_Rational:
            self._degrees[node.base] = math.lcm(self._degrees.get(node.base, 1), node.exp.q)
            return -(-abs(node.exp.p) * self.height(node.base) // node.exp.q)
        if isinstance(node, sp.CRootOf):
            self._degrees[node, "root"] = node.poly.degree()
            return sum(abs(int(a)) for a in node.poly.all_coeffs()).bit_length()
        if node is sp.GoldenRatio or node is sp.TribonacciConstant:
            self._degrees[node, "root"] = 3
            return 2
        if isinstance(node, sp.sin | sp.cos | sp.tan | sp.cot | sp.sec | sp.csc):
            turn = node.args[0] / sp.pi
            if turn.is_Rational:
                self._root_of_unity = math.lcm(self._root_of_unity, 4, 2 * turn.q)
                return 4
        if isinstance(node, TopEigenvalue):
            matrix = node.args[0]
            self._degrees[node, "root"] = matrix.rows
            return sum(self.height(entry) + 1 for entry in matrix) + matrix.rows
        raise _NotAlgebraic


def is_algebraic(value: sp.Expr) -> bool:
    """Whether `value` is built only from what `separated_sign` knows to be algebraic."""
    try:
        _Field().height(value)
    except _NotAlgebraic:
        return False
    return True


def separated_sign(value: sp.Expr) -> int | None:
    """The sign, or None if `value` is not plainly algebraic or its degree is too high."""
    field = _Field()
    try:
        bits = field.height(value) * field.degree
    except _NotAlgebraic:
        return None
    if bits > (_MAX_BITS_WITH_ROOTS if value.has(sp.CRootOf, TopEigenvalue) else _MAX_SEPARATION_BITS):
        return None

    def judge(ball: arb) -> int | None:
        return 0 if abs(ball) < arb(2) ** -bits else ball_sign(ball)

    return refine(lambda: ball_of(value), judge, bits + 64, 8 * bits + 1024)
