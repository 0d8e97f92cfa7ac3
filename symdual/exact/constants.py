"""Balls around the constants of the exact form, and around any node given balls of its arguments."""

from __future__ import annotations

from collections.abc import Callable
from fractions import Fraction

import sympy as sp
from flint import arb
from sympy.core.function import AppliedUndef

from symdual.checker import functions
from symdual.checker.balls import Unsure, finite, to_ball
from symdual.exact.balls import refine
from symdual.exact.eigenvalues import TopEigenvalue, eigenvalue_ball, is_real_root, root_ball
from symdual.exact.functions import CONSTANTS
from symdual.exact.numbers import Real, from_sympy


def ball_of(value: Real) -> arb:
    """A ball around `value` at the working precision, or Unsure."""
    if isinstance(value := from_sympy(value), int | Fraction):
        return to_ball(value)
    if value in CONSTANTS:
        return CONSTANTS[value]()
    if isinstance(value, TopEigenvalue):
        return eigenvalue_ball([list(map(from_sympy, row)) for row in value.real_rows()], ball_of)
    if isinstance(value, sp.CRootOf) and is_real_root(value):
        return root_ball(value)
    if (operation := ball_operation(value)) is None:
        raise Unsure
    return finite(operation(*map(ball_of, value.args)))


def has_enclosure(value: Real) -> bool:
    """Whether balls show that `value` is a finite real."""
    return refine(lambda: ball_of(value), lambda _: True, last=1024) is not None


def is_known(value: sp.Basic) -> bool:
    """Whether a constant is built only from what `ball_of` takes."""
    if value.is_Rational or value in CONSTANTS or isinstance(value, TopEigenvalue | sp.CRootOf):
        return True
    return ball_operation(value) is not None and all(map(is_known, value.args))


def ball_operation(node: sp.Basic) -> Callable[..., arb] | None:
    """What encloses `node`, given balls of its arguments."""
    is_known = isinstance(node, sp.Add | sp.Mul | sp.Pow | sp.Min | sp.Max | sp.Function) and not isinstance(
        node, AppliedUndef
    )
    return functions.ball_operation(type(node).__name__, len(node.args)) if is_known and node.args else None
