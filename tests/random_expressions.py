"""Random expressions, each with a plain mpmath function of its own that shares nothing with symdual."""

import math
import operator
import os
from fractions import Fraction
from itertools import product

import mpmath
import sympy as sp

SCALE = int(os.environ.get("SYMDUAL_TEST_SCALE", "1"))
VARIABLES = sp.symbols("x y z")
TIE = mpmath.mpf(10) ** -100


class NoValue(Exception):
    pass


def snapped(value):
    """Rounding must not carry a whole number across a jump."""
    return mpmath.nint(value) if abs(value - mpmath.nint(value)) < TIE else value


def on_domain(function, holds):
    def checked(value):
        if not holds(value := snapped(value)):
            raise NoValue
        return function(value)

    return checked


def natural(value):
    return value >= 0 and value == int(value)


UNARY = [
    (lambda u: u**2, lambda u: u**2),
    (lambda u: u**3, lambda u: u**3),
    (lambda u: -u, operator.neg),
    (lambda u: 1 / u, on_domain(lambda u: 1 / u, bool)),
    (sp.sqrt, on_domain(mpmath.sqrt, lambda u: u >= 0)),
    (lambda u: sp.log(1 + u**2), lambda u: mpmath.log(1 + u**2)),
    (
        lambda u: sp.log(u + sp.Rational(22, 7)),
        lambda u: on_domain(mpmath.log, lambda v: v > 0)(u + mpmath.mpf(22) / 7),
    ),
    (lambda u: sp.exp(u / 4), lambda u: mpmath.exp(u / 4)),
    (lambda u: sp.S.Half**u, lambda u: mpmath.mpf(2) ** -u),
    (sp.Abs, abs),
    (sp.sign, lambda u: mpmath.sign(snapped(u))),
    (sp.atan, mpmath.atan),
    (sp.sin, mpmath.sin),
    (lambda u: sp.tanh(u / 5), lambda u: mpmath.tanh(u / 5)),
    (lambda u: sp.floor(u / 2), lambda u: mpmath.floor(snapped(u / 2))),
    (lambda u: sp.ceiling(u / 3), lambda u: mpmath.ceil(snapped(u / 3))),
    (sp.Heaviside, lambda u: (1 + mpmath.sign(snapped(u))) / 2),
]
BINARY = [
    *[(operator.add, operator.add)] * 3,
    *[(operator.mul, operator.mul)] * 2,
    (operator.sub, operator.sub),
    (sp.Min, min),
    (sp.Max, max),
]
ON_INTEGERS = [
    (sp.factorial, on_domain(mpmath.factorial, natural)),
    (sp.harmonic, on_domain(mpmath.harmonic, natural)),
    (sp.fibonacci, mpmath.fib),
    (lambda u: sp.binomial(u, 2), lambda u: u * (u - 1) / 2),
    (lambda u: sp.Mod(u, 3), lambda u: mpmath.mpf(int(u) % 3)),
    (lambda u: (-1) ** u, lambda u: mpmath.mpf(1 - 2 * (int(u) % 2))),
]


def linear_form(random):
    weights = [random.choice([0, 0, 1, 1, 1, 2, -1]) for _ in VARIABLES]
    weights[random.randrange(3)] = random.choice([1, 1, 2, -1])
    shift = random.choice([0, 0, 1, 3, -2])
    return sum(map(operator.mul, weights, VARIABLES)) + shift, lambda p: sum(map(operator.mul, weights, p)) + shift


def expression(random, depth):
    kind = random.random()
    if depth == 0:
        if kind < 0.5:
            j = random.randrange(3)
            return VARIABLES[j], lambda p: p[j]
        (u, f), (symbolic, numeric) = linear_form(random), random.choice(ON_INTEGERS)
        return (u, f) if kind < 0.85 else (symbolic(u), lambda p: numeric(f(p)))
    u, f = expression(random, depth - 1)
    if kind < 0.35:
        symbolic, numeric = random.choice(UNARY)
        return symbolic(u), lambda p: numeric(f(p))
    if kind < 0.45:
        scale = random.choice([2, -3, sp.Rational(1, 3), sp.sqrt(2)])
        return scale * u, lambda p: mpmath.mpf(sp.N(scale, 160)) * f(p)
    v, g = expression(random, random.randrange(depth))
    if kind < 0.9:
        symbolic, numeric = random.choice(BINARY)
        return symbolic(u, v), lambda p: numeric(f(p), g(p))
    w, h = linear_form(random)
    relation, test = random.choice([(sp.Lt, operator.lt), (sp.Ge, operator.ge), (sp.Eq, operator.eq)])
    return sp.Piecewise((u, relation(w, 1)), (v, True)), lambda p: f(p) if test(h(p), 1) else g(p)


def tabulated(random, widest=3):
    """(expr, bounds, values), where values maps each point to a number; all are real and of modest size."""
    while True:
        lower = [random.choice([0, 0, 0, 1, 2, -2]) for _ in VARIABLES]
        bounds = {
            v: (low, low + random.randint(0 if random.random() < 0.1 else 1, widest))
            for v, low in zip(VARIABLES, lower)
        }
        try:
            with mpmath.workdps(150):
                expr, function = expression(random, random.randint(1, 3))
                values = {}
                for point in product(*(range(low, high + 1) for low, high in bounds.values())):
                    value = values[point] = mpmath.mpf(function([mpmath.mpf(k) for k in point]))
                    if abs(value) > 1e12 or TIE < abs(value) < 1e-12:
                        raise NoValue
        except (NoValue, ValueError, TypeError, OverflowError, MemoryError):
            continue
        return expr, bounds, {point: as_fraction(value) for point, value in values.items()}


def as_fraction(value):
    sign, mantissa, exponent, _ = value._mpf_
    return (-1) ** sign * int(mantissa) * Fraction(2) ** max(int(exponent), -2000)


def rough_sign(gap):
    return 0 if abs(gap) < Fraction(1, 10**100) else int(math.copysign(1, gap))


def step_signs(values, j):
    """The signs of the differences along column j."""
    steps = ((p, (*p[:j], p[j] + 1, *p[j + 1 :])) for p in values)
    return {rough_sign(values[q] - values[p]) for p, q in steps if q in values}


def lattice_sign(values, a, b):
    """The sign of f(max(a, b)) + f(min(a, b)) - f(a) - f(b)."""
    return rough_sign(values[tuple(map(max, a, b))] + values[tuple(map(min, a, b))] - values[a] - values[b])


def as_if_wide(monkeypatch):
    """Small boxes then take the road of wide ones: only a box that holds one difference is tried point by point."""
    for module in ("shapes", "signs"):
        monkeypatch.setattr(f"symdual.proofs.{module}._LISTED_POINTS", 4)
    monkeypatch.setattr("symdual.proofs.shapes.MAX_POINTS", 4)
