"""The survivor search against brute force, on every mix of its families."""

import itertools
import math
import operator
import random
from fractions import Fraction

import numpy as np
import pytest
import sympy as sp
from flint import fmpq, fmpq_mat
from random_systems import SCALE, dot, extremal, listed
from test_searches import in_pieces

import symdual as sd
from symdual.engines.problem import SubBox
from symdual.engines.runtime.searchers import Order, Searcher
from symdual.engines.search.boxes import BoxSearch
from symdual.engines.search.survivors import SurvivorSearch
from symdual.planning.problems import make_problem
from symdual.system import model_of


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


def searched(problem, search, box=None):
    """(the sorted rows, the number of exact tests)."""
    searcher, rows, tests = Searcher(problem, search), [], 0
    searcher.load([box or problem.axes.whole])
    while not searcher.is_empty:
        piece = searcher.advance(Order(4096, 10**9, math.inf, True))
        rows, tests = rows + list(map(tuple, piece.rows.tolist())), tests + piece.exact_tests
    return sorted(rows), tests


def problem_of(system, question="maximal"):
    return make_problem(model_of(system).frame(question))


@pytest.mark.parametrize("seed", range(12 * SCALE))
def test_the_sub_box_search_still_takes_every_family(both_paths, seed):
    system, question, expected = random_case(seed)
    assert searched(problem_of(system, question), BoxSearch)[0] == expected


@pytest.mark.parametrize("seed", range(4 * SCALE))
def test_sets_of_several_words(both_paths, seed):
    """Nine variables are open, around a point on the border, and the rest are fixed by the sub-box."""
    rng = random.Random(seed)
    size = rng.choice([64, 70, 130])
    x, tops = sp.symbols(f"x0:{size}"), [rng.choice([1, 1, 1, 2]) for _ in range(size)]
    anchor, free = [rng.randint(0, top) for top in tops], rng.sample(range(size), 9)
    made = [family(rng, size, 1, anchor) for family in (linear, [polynomial, product][seed % 2])]
    ranges = [range(tops[j] + 1) if j in free else [anchor[j]] for j in range(size)]

    def fits(p):
        return all(sign(p) <= 0 for _, sign in made)

    def is_maximal(p):
        return fits(p) and not any(
            fits((*p[:j], p[j] + 1, *p[j + 1 :])) for j in (*free, *range(size)) if p[j] < tops[j]
        )

    problem = problem_of(sd.System([sp.Le(*sides(x)) for sides, _ in made], dict(zip(x, tops))))
    box = SubBox(*(tuple(map(min, map(end, ranges), problem.axes.top)) for end in (min, max)))
    assert searched(problem, SurvivorSearch, box)[0] == list(filter(is_maximal, itertools.product(*ranges)))


def test_two_hundred_variables_in_pieces(both_paths):
    x = sp.symbols("x0:200")
    heavy, light = sum(x[:197]), sum(x[197:])
    system = sd.System([(3 * heavy + light + 1) * (heavy + light + 1) <= 15, heavy + light <= 2], 1)
    pairs = [{j, k} for j in range(200) for k in range(max(j + 1, 197), 200)]
    assert system.maximal().count() == len(pairs)
    rows, _ = searched(problem_of(system), SurvivorSearch)
    assert rows == sorted(tuple(int(v in {x[j] for j in pair}) for v in system.variables) for pair in pairs)


@pytest.mark.parametrize("is_strict", [False, True])
@pytest.mark.parametrize(("order", "rank"), [(5, 1), (6, 2), (3, 3)])
def test_an_ill_conditioned_matrix_keeps_its_solutions(monkeypatch, order, rank, is_strict):
    """A congruence changes no answer. This one has a condition of over 10**15, and the search thousands of steps."""
    monkeypatch.setenv("SYMDUAL_JIT", "always")
    rng, x = random.Random(order), sp.symbols("x0:14")
    factors = [sp.Matrix(order, rank, lambda *_: rng.randint(-1, 1)) for _ in x]
    steps = [factor * factor.T for factor in factors]
    slack = (
        sum(steps[::2], sp.eye(order) * int(is_strict)) + steps[1] - sum(map(operator.mul, x, steps), sp.zeros(order))
    )
    mixer = sp.Matrix(order, order, lambda i, k: 10**5 * (k == i + 1) + (k == i))
    answers = []
    for matrix in slack, (mixer * slack * mixer.T).expand():
        system = sd.System(sd.LambdaMax(-matrix) < 0 if is_strict else sd.PSD(matrix), dict.fromkeys(x, 2))
        answers.append(searched(problem_of(system), SurvivorSearch)[0])
    assert answers[0] == answers[1] == searched(problem_of(system), BoxSearch)[0] and len(answers[0]) > 20
    numbers, constant = np.array([step.tolist() for step in steps], int), np.array(slack.subs(dict.fromkeys(x, 0)), int)
    for point in rng.sample(answers[0], 20):
        rest = constant - np.tensordot(point, numbers, 1)
        assert least_eigenvalue_sign(rest.tolist()) >= is_strict
        assert all(least_eigenvalue_sign((rest - numbers[j]).tolist()) < is_strict for j in range(14) if point[j] < 2)


def test_a_level_a_hair_from_a_tie(both_paths):
    """The subgraphs of a complete graph have many Laplacian eigenvalues of exactly 4."""
    x, laplacian = sp.symbols("x0:10"), sp.zeros(5)
    for v, (a, b) in zip(x, itertools.combinations(range(5), 2)):
        edge = sp.eye(5)[:, a] - sp.eye(5)[:, b]
        laplacian += v * edge * edge.T
    top, hair = sd.LambdaMax(laplacian), sp.Rational(1, 10**15)
    at, above, strictly, below = (
        searched(problem_of(sd.System(each, 1)), SurvivorSearch)
        for each in (top <= 4, top <= 4 + hair, top < 4, top <= 4 - hair)
    )
    assert at[0] == above[0] != strictly[0] == below[0]
    assert at[0] == searched(problem_of(sd.System(top <= 4, 1)), BoxSearch)[0]
    assert at[1] == strictly[1] == 0 < below[1]


def test_irrational_ties_are_put_to_the_exact_test(both_paths):
    x = sp.symbols("x0:4")
    system = sd.System(sp.sqrt(2) * (x[0] + x[1] - 3) + sp.sqrt(3) * (x[2] + 2 * x[3] - 2) <= 0, 4)
    rows, tests = searched(problem_of(system), SurvivorSearch)
    sums = {p: (p[0] + p[1] - 3, p[2] + 2 * p[3] - 2) for p in itertools.product(range(5), repeat=4)}
    feasible = {p for p, (a, b) in sums.items() if 2 * a * abs(a) + 3 * b * abs(b) <= 0}
    assert rows == extremal(feasible, [1] * 4) and tests


def test_parts_that_share_no_variable_do_not_multiply_their_dead_ends(monkeypatch):
    monkeypatch.setenv("SYMDUAL_JIT", "always")
    x = sp.symbols("x0:36")
    budgets = [dot([1, 2, 3, 4, 5, 6], x[k : k + 6]) + x[k] * x[k + 1] <= 19 for k in range(0, 36, 6)]
    problem, count = problem_of(sd.System(budgets, 1)), sd.System(budgets[0], 1).maximal().count() ** 6
    searcher = Searcher(problem, SurvivorSearch)
    searcher.load([problem.axes.whole])
    piece = searcher.advance(Order(10**9, 100 * count, math.inf, False))
    assert searcher.is_empty and piece.found == count


@pytest.mark.parametrize("power", [1, 2])
def test_a_demand_out_of_reach_ends_the_search(monkeypatch, power):
    monkeypatch.setenv("SYMDUAL_JIT", "always")
    x = sp.symbols("x0:60")
    demand = sum(x[:15]) + (x[0] * x[1] if power == 2 else 0) >= 14 + power
    system = sd.System([sum(x) + x[58] * x[59] <= 16, demand], dict.fromkeys(x, 1))
    solutions = system.maximal(method="search", timeout=60)
    assert solutions.count() == 45 and solutions.stats.engine == SurvivorSearch.name
