"""The survivor search against brute force, on every mix of its families."""

import itertools
import math
import random
from fractions import Fraction

import numpy as np
import pytest
import sympy as sp
from flint import fmpq, fmpq_mat
from random_systems import SCALE, dot, listed
from test_searches import in_pieces

import symdual as sd
from symdual.engines.search.survivors import SurvivorSearch


def weights(rng, size, unit=1, most=4):
    density = rng.choice([0.4, 1, 1])
    return [(rng.randint(1, most) * unit + rng.randint(0, 1)) * (rng.random() < density) for _ in range(size)]


def at_most(value, anchor, written=None):
    """A rising function against its value at `anchor`, so that there are ties: its two sides, and their exact sign."""
    level = value(anchor)
    return lambda x: ((written or value)(x), level), lambda p: (value(p) > level) - (value(p) < level)


def linear(rng, size, unit, anchor):
    row = weights(rng, size, unit)
    return at_most(lambda p: dot(row, p), anchor)


def polynomial(rng, size, unit, anchor):
    degree = rng.choice([2, 3, 5])
    terms = [(w, rng.choices(range(size), k=rng.randint(1, degree))) for w in weights(rng, 2 * size, unit)]
    return at_most(lambda p: sum(w * math.prod(p[j] for j in columns) for w, columns in terms), anchor)


def separable(rng, size, unit, anchor):
    terms = [(w, *rng.sample(range(size), 2)) for w in weights(rng, size, unit)]
    return at_most(lambda p: sum(w * 2 ** p[i] * (p[j] + 1) + 3 ** p[j] for w, i, j in terms), anchor)


def product(rng, size, unit, anchor):
    factors = [(weights(rng, size, unit), rng.randint(0, 2) * unit, rng.choice([1, 1, 3])) for _ in range(3)]
    return at_most(lambda p: math.prod((dot(row, p) + constant) ** k for row, constant, k in factors), anchor)


def cone(rng, size, unit, anchor):
    slope, *rows = (weights(rng, size, unit) for _ in range(rng.randint(2, 3)))

    def square(p):
        return sum(dot(row, p) ** 2 for row in rows)

    def sign(p):
        excess = square(p) - (level - dot(slope, p)) * abs(level - dot(slope, p))
        return (excess > 0) - (excess < 0)

    level = math.isqrt(square(anchor)) + dot(slope, anchor)
    return lambda x: (sp.sqrt(square(x)) + dot(slope, x), level), sign


def least_eigenvalue_sign(rows):
    """Of a real symmetric matrix, by the signs of its characteristic polynomial."""
    matrix = fmpq_mat([[fmpq(*Fraction(entry).as_integer_ratio()) for entry in row] for row in rows])
    signed = [(-1) ** k * each for k, each in enumerate(matrix.charpoly().coeffs()[::-1])]
    return -1 if min(signed) < 0 else int(signed[-1] > 0)


def matrix(rng, size, unit, anchor):
    """The greatest eigenvalue, or minus the least, of a sum of semidefinite steps less that sum at `anchor`."""
    order, rank, is_complex = rng.randint(2, 4), rng.choice([1, 1, 2]), rng.random() < 0.3
    way, steps = rng.choice([1, 1, -1]), []
    for _ in range(size):
        a, b = (
            np.array([[rng.randint(-2, 2) * k for _ in range(rank)] for _ in range(order)], object)
            for k in (1, is_complex)
        )
        a[0] *= math.isqrt(unit)
        steps.append((a @ a.T + b @ b.T, b @ a.T - a @ b.T))
    shift = rng.choice([0, 0, 1]) * np.eye(order, dtype=int).astype(object)

    def parts(p):
        real, imaginary = (sum((v - at) * step[k] for v, at, step in zip(p, anchor, steps)) for k in (0, 1))
        return way * real - shift, way * imaginary

    def sides(x):
        real, imaginary = map(sp.Matrix, parts(x))
        return way * sd.LambdaMax((real + sp.I * imaginary).expand()), 0

    def sign(p):
        real, imaginary = parts(p)
        return -way * least_eigenvalue_sign((-np.block([[real, -imaginary], [imaginary, real]])).tolist())

    return sides, sign


FAMILIES = linear, polynomial, separable, product, cone, matrix


def random_case(seed):
    """(system, question, expected). It may have a constraint that faces the other way."""
    rng = random.Random(seed)
    size, way = rng.choice([3, 5, 9]), rng.choice([1, -1])
    tops = [rng.choice({3: [2, 5, 9, 17], 5: [1, 2, 3], 9: [1]}[size]) for _ in range(size)]
    x, constraints, tests = sp.symbols(f"x0:{size}"), [], {way: [], -way: []}
    families = [FAMILIES[seed % len(FAMILIES)], *rng.choices(FAMILIES, k=rng.randint(0, 2))]
    for k, family in enumerate(families):
        anchor = [rng.randint(0, top) for top in tops]
        sides, sign = family(rng, size, rng.choice([1, 1, 10**7, 10**20]), anchor)
        facing, is_strict = -way if k and rng.random() < 0.3 else way, rng.random() < 0.3
        left, right = sides(x)[::facing]
        constraints.append((sp.Lt if is_strict else sp.Le)(left, right, evaluate=False))
        holds = {p for p in itertools.product(*(range(top + 1) for top in tops)) if facing * sign(p) + is_strict <= 0}
        tests[facing].append(holds)
    feasible = set.intersection(*tests[way], *tests[-way])
    expected = [p for p in feasible if not any((*p[:j], p[j] + way, *p[j + 1 :]) in feasible for j in range(size))]
    return sd.System(constraints, dict(zip(x, tops))), "maximal" if way > 0 else "minimal", sorted(expected)


@pytest.mark.parametrize("block", range(3 * SCALE))
def test_any_mix_in_either_direction(both_paths, block):
    engines = []
    for seed in range(12 * block, 12 * (block + 1)):
        system, question, expected = random_case(seed)
        solutions = getattr(system, question)(method="search")
        assert listed(solutions) == expected, seed
        assert in_pieces(system, question, seed) == expected, seed
        engines.append(solutions.stats.engine)
    assert engines.count(SurvivorSearch.name) >= 4
