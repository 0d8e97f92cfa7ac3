"""The largest eigenvalue as a node of the exact form, and balls around eigenvalues and other roots of polynomials."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from fractions import Fraction
from itertools import chain
from typing import Any, TypeAlias

import sympy as sp
from flint import arb, ctx, fmpz_mat, fmpz_poly

from symdual.checker.balls import at_precision, finite
from symdual.checker.matrices import real_roots
from symdual.exact.numbers import Real

Matrix: TypeAlias = Sequence[Sequence[Any]]


class TopEigenvalue(sp.Expr):
    """Of A + iB. The arguments are a symmetric A and, unless it is 0, an antisymmetric B. It never evaluates itself."""

    is_real = True
    is_commutative = True

    @property
    def is_number(self) -> bool:
        return all(entry.is_number for half in self.args for entry in half.flat())

    def real_rows(self) -> list[list[sp.Expr]]:
        """A real symmetric matrix with the same eigenvalues."""
        halves = [half.tolist() for half in self.args]
        return real_form(*halves) if len(halves) > 1 else halves[0]

    def hermitian(self) -> sp.ImmutableMatrix:
        return self.args[0] + sp.I * self.args[1] if len(self.args) > 1 else self.args[0]

    def _sympystr(self, printer: Any) -> str:
        return f"LambdaMax({printer._print(self.hermitian())})"


def split_threshold(expr: sp.Expr) -> tuple[sp.Expr, TopEigenvalue, sp.Expr] | None:
    """(scale, node, rest) if `expr` is scale*node + rest with one TopEigenvalue in all."""
    found = None
    for term in sp.Add.make_args(expr):
        for factor in sp.Mul.make_args(term):
            if isinstance(factor, TopEigenvalue):
                if found is not None:
                    return None
                found = term, factor
    if found is None:
        return None
    term, node = found
    scale = sp.Mul(*(factor for factor in sp.Mul.make_args(term) if factor is not node))
    rest = sp.Add(*(other for other in sp.Add.make_args(expr) if other is not term))
    return None if scale.has(TopEigenvalue, sp.log) or rest.has(TopEigenvalue) else (scale, node, rest)


def real_form(real: Matrix, imaginary: Matrix) -> list[list[Real]]:
    """[[A, -B], [B, A]] for A + iB."""
    return [[*a, *(-entry for entry in b)] for a, b in zip(real, imaginary)] + [
        [*b, *a] for a, b in zip(real, imaginary)
    ]


def integer_matrix(rows: Matrix) -> tuple[fmpz_mat, int] | None:
    """The least positive multiple of `rows` that is whole, and the multiplier; None if an entry is irrational."""
    entries = list(chain.from_iterable(rows))
    kinds, scale = set(map(type, entries)), 1
    if not kinds <= {int, Fraction}:
        return None
    if Fraction in kinds:
        scale = math.lcm(*{entry.denominator for entry in entries})
        entries = [entry.numerator * (scale // entry.denominator) for entry in entries]
    return fmpz_mat(len(rows), len(rows[0]) if rows else 0, entries), scale


def eigenvalue_ball(rows: Matrix, ball_of: Callable[[Real], arb]) -> arb:
    """Around the largest eigenvalue of a real symmetric matrix, given balls around its entries."""
    if (whole := integer_matrix(rows)) is not None:
        return real_roots(whole[0].charpoly())[-1] / whole[1]
    # By Weyl's inequality, rounding the entries moves no eigenvalue by more than the sum of the errors.
    balls = [[ball_of(rows[max(i, j)][min(i, j)]) for j in range(len(rows))] for i in range(len(rows))]
    largest = max(ball.abs_upper() for row in balls for ball in row)
    if largest.is_zero():
        return largest
    unit = (largest * arb(2) ** -ctx.prec).mid()
    rounded = [[int((ball / unit).mid().floor().mid().fmpz()) for ball in row] for row in balls]
    error = sum(abs(ball - whole * unit) for pair in zip(balls, rounded) for ball, whole in zip(*pair))
    return finite(eigenvalue_ball(rounded, ball_of) * unit + arb(0, 1) * error)


def is_real_root(root: sp.CRootOf) -> bool:
    return root.index < len(at_precision(64, lambda: real_roots(_polynomial(root))))


def root_ball(root: sp.CRootOf) -> arb:
    return real_roots(_polynomial(root))[root.index]


def _polynomial(root: sp.CRootOf) -> fmpz_poly:
    return fmpz_poly([int(a) for a in reversed(root.poly.all_coeffs())])
