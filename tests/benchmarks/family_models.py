"""Seeded models from the paper's families: mixes, integer ranges, and 200 variables. Each gives a question's parts."""

from itertools import combinations

import numpy as np
import sympy as sp

import symdual as sd


def _draw(rng, rows, columns, low, high):
    return np.array([[rng.randint(low, high) for _ in range(columns)] for _ in range(rows)])


def _dot(weights, x):
    return sp.Add(*(sp.Mul(sp.sympify(weight), v) for weight, v in zip(weights, x)))


def linear(rng, x, fill):
    """A rising function, here and below, and about its value where every variable is `fill`."""
    [row] = _draw(rng, 1, len(x), 10, 60)
    return _dot(row, x), int(fill * row.sum())


def cone(rng, x, fill):
    (mean, level), factors = linear(rng, x, fill), _draw(rng, 3, len(x), 0, 9)
    return mean + sp.sqrt(sum(_dot(row, x) ** 2 for row in factors)), level + int(
        fill * np.hypot.reduce(factors.sum(1))
    )


def polynomial(rng, x, fill, degree=3):
    value, level = linear(rng, x, fill)
    terms = [(rng.randint(1, 9), rng.sample(x, degree)) for _ in range(4 * len(x))]
    return value + sp.Add(*(sp.Mul(w, *part) for w, part in terms)), level + int(
        fill**degree * sum(w for w, _ in terms)
    )


def quadratic(rng, x, fill):
    return polynomial(rng, x, fill, 2)


def separable(rng, x, fill):
    [row] = _draw(rng, 1, len(x), 10, 60)
    return _dot(row, [v**2 + sp.sqrt(v + 1) for v in x]), int(row.sum() * (fill**2 + fill / 2 + (fill + 1) ** 0.5))


def product(rng, x, fill):
    rows = _draw(rng, 3, len(x), 1, 20)
    return sp.Mul(*(_dot(row, x) + 1 for row in rows)), int(np.prod(fill * rows.sum(1) + 1))


def eigenvalue(rng, x, fill, order=5, rank=1, is_complex=False):
    shape = len(x), order, rank
    factors = sum(unit * _draw(rng, len(x), order * rank, -3, 3).reshape(shape) for unit in (1, 1j * is_complex))
    steps = factors @ factors.conj().transpose(0, 2, 1)
    real, imaginary = steps.real.astype(int), steps.imag.astype(int)
    total = sp.Matrix(order, order, lambda i, k: _dot(real[:, i, k], x) + _dot(sp.I * imaginary[:, i, k], x))
    return sd.LambdaMax(total), int(fill * np.linalg.eigvalsh(steps.sum(0))[-1])


def hermitian(rng, x, fill):
    return eigenvalue(rng, x, fill, 3, 1, True)


def rank_two(rng, x, fill):
    return eigenvalue(rng, x, fill, 8, 2)


def full_rank(rng, x, fill):
    return eigenvalue(rng, x, fill, 4, 4)


def laplacian(rng, x, fill):
    """A whole level, which many subgraphs tie."""
    nodes = len(x) // 2
    total = sp.zeros(nodes)
    for v, (a, b) in zip(x, rng.sample(list(combinations(range(nodes), 2)), len(x))):
        for i, k in (a, a), (a, b), (b, a), (b, b):
            total[i, k] += v if i == k else -v
    return sd.LambdaMax(total), 4


def model(rng, families, size, top, share, question="maximal"):
    """Each constraint is about tight at this share of the box."""
    x = sp.symbols(f"x0:{size}")
    sides = [family(rng, x, share * top) for family in families]
    rows = [value <= level if question == "maximal" else value >= level for value, level in sides]
    return rows, dict.fromkeys(x, top), question


MODELS = {
    "mix-row-cone-cubic": ([linear, cone, polynomial], 30, 1, 0.27),
    "mix-all": ([linear, quadratic, cone, polynomial, product, eigenvalue], 30, 1, 0.28),
    "mix-minimal": ([linear, product, cone, quadratic], 29, 1, 0.7, "minimal"),
    "matrix-hermitian": ([hermitian], 25, 1, 0.35),
    "matrix-rank-two": ([rank_two], 25, 1, 0.45),
    "matrix-full-rank": ([full_rank], 26, 1, 0.3),
    "matrix-ties": ([laplacian], 28, 1, 0),
    "ranges-cones": ([cone] * 3, 13, 4, 0.28),
    "ranges-cubic": ([polynomial], 10, 7, 0.25),
    "ranges-product": ([product], 11, 5, 0.7, "minimal"),
    "ranges-separable": ([separable, linear], 10, 6, 0.3),
    "ranges-matrix": ([eigenvalue], 15, 4, 0.25),
    "ranges-to-30": ([cone, quadratic], 5, 30, 0.35),
    "large-cones": ([cone] * 4, 200, 1, 0.2),
    "large-cubic": ([polynomial], 200, 1, 0.2),
    "large-product": ([product], 200, 1, 0.8, "minimal"),
    "large-matrix": ([eigenvalue], 200, 1, 0.1),
    "large-mix": ([linear, quadratic, cone, product], 200, 1, 0.2),
}
