"""Exact polynomials as int64 forms over the reflected point, with a proved bound on what rounding loses."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from fractions import Fraction
from typing import NamedTuple

from symdual.engines.forms import MAGNITUDE, Affine, Quadric
from symdual.engines.problem import Axes
from symdual.errors import InputError
from symdual.exact.numbers import Rational, Real, accumulate, common_denominator
from symdual.exact.printing import brief
from symdual.exact.signs import enclose
from symdual.expressions.terms import Monomial, Polynomial


class Rounded(NamedTuple):
    """Integer polynomials, each within `error` of `scale` times its exact one on the whole box."""

    polynomials: list[dict[Monomial, int]]
    scale: Rational
    error: int


def check_finite(coefficients: Iterable[Real]) -> None:
    """Raise InputError unless every coefficient is a finite real number."""
    for value in coefficients:
        if not isinstance(value, int | Fraction) and any(isinstance(end, float) for end in enclose(value)):
            raise InputError(f"The coefficient {brief(value)} is infinite. Fix its variable by its bounds instead.")


def reflected(polynomial: Polynomial, axes: Axes) -> Polynomial:
    """A polynomial of low degree in x, written in z."""
    if axes.is_identity and not axes.has_fixed:
        return polynomial
    result: Polynomial = {}
    for monomial, coefficient in polynomial.items():
        pieces: list[tuple[Monomial, int]] = [((), 1)]
        for j, power in monomial:
            origin, push = axes.origin[j], axes.push[j]
            binomial = [
                (((j, k),) if k else (), weight)
                for k in range(power + 1 if axes.top[j] else 1)
                if (weight := math.comb(power, k) * origin ** (power - k) * push**k)
            ]
            pieces = [(first + second, a * b) for first, a in pieces for second, b in binomial]
        for piece, weight in pieces:
            accumulate(result, piece, coefficient if weight == 1 else coefficient * weight)
    return result


def rounded(polynomials: Sequence[Polynomial], axes: Axes) -> Rounded | None:
    """Polynomials of low degree in x as integer ones in z on one scale; None if too few bits would be left."""
    exact = [reflected(polynomial, axes) for polynomial in polynomials]
    sizes = {m: 1 for polynomial in exact for m in polynomial}
    if not axes.is_binary:
        sizes = {m: math.prod(axes.top[j] ** k for j, k in m) for m in sizes}
    denominator = common_denominator(a for polynomial in exact for a in polynomial.values())
    if denominator is not None:
        whole = [{m: a.numerator * (denominator // a.denominator) for m, a in each.items()} for each in exact]
        divisor = math.gcd(*(a for each in whole for a in each.values())) or 1
        magnitude: Rational = max((sum(abs(a) * sizes[m] for m, a in each.items()) for each in whole), default=0)
        if magnitude <= MAGNITUDE * divisor:
            reduced = [{m: a // divisor for m, a in each.items()} for each in whole]
            return Rounded(reduced, Fraction(denominator, divisor), 0)
        magnitude = Fraction(magnitude, denominator)
    ends = [{m: enclose(a) for m, a in each.items()} for each in exact]
    if denominator is None:
        magnitude = max(sum(max(-low, high) * sizes[m] for m, (low, high) in each.items()) for each in ends)
    scale = Fraction(2) ** (MAGNITUDE.bit_length() - 3 - log2_above(magnitude))
    results = [{m: math.floor(low * scale) for m, (low, _) in each.items()} for each in ends]
    error = max(
        sum((math.ceil(high * scale) - result[m]) * sizes[m] for m, (_, high) in each.items())
        for each, result in zip(ends, results)
    )
    return Rounded(results, scale, error) if error < MAGNITUDE >> 12 else None


def log2_above(value: Rational) -> int:
    """An integer at most 2 above log2 of a positive value, and not below it."""
    return value.numerator.bit_length() - value.denominator.bit_length() + 1


def as_affine(polynomial: dict[Monomial, int], error: int) -> Affine:
    """The terms of degree at most 1."""
    linear = {m[0][0]: a for m, a in polynomial.items() if len(m) == 1 and m[0][1] == 1}
    return Affine(list(linear), list(linear.values()), polynomial.get((), 0), error)


def as_quadric(polynomial: dict[Monomial, int], error: int) -> Quadric:
    pairs = {(m[0][0], m[-1][0]): a for m, a in polynomial.items() if len(m) == 2 or (m and m[0][1] == 2)}
    return Quadric(as_affine(polynomial, error), pairs)
