import math
from fractions import Fraction
from itertools import product
from random import Random

import numpy as np
import pytest
import sympy as sp
from exact_form import Evaluator, exact
from random_expressions import SCALE, VARIABLES, as_if_wide, rough_sign, step_signs, tabulated
from sympy import Piecewise, Rational, binomial, exp, factorial, floor, log, sqrt

from symdual import is_monotone
from symdual.checker.composition import Jets
from symdual.checker.enclosures import enclosures
from symdual.errors import InputError, NotMonotoneError, UndecidedError
from symdual.exact.functions import COUNTING, SMOOTH
from symdual.proofs.monotonicity import check_domain, directions
from symdual.proofs.ranges import Enclosures
from symdual.proofs.translation import Translation
from symdual.reading.bounds import read_box
from symdual.reading.nodes import LambdaMax

x, y, z = VARIABLES
WIDE = 10**6
SLACK = Fraction(1, 10**100)


def box_of(expr, bounds):
    return read_box(bounds, expr.free_symbols)


def outer_range(expr, box):
    return Enclosures(dict(zip(box.variables, zip(box.lower, box.upper))))[expr]


def assert_rules_enclose(expr, bounds, values):
    translation = Translation()
    node, symbols = translation.node(exact(expr)), list(map(translation.node, VARIABLES))
    known = enclosures(translation.region(read_box(bounds, VARIABLES), range(3)))
    low, high = known[node]
    assert low <= min(values.values()) + SLACK and max(values.values()) - SLACK <= high, (expr, bounds)
    for i, j in ((0, 1), (1, 2), (2, 0)):
        for jet in (
            Jets(known, [symbols[i]], [symbols[j]])[node],
            Jets(known, symbols, symbols)[node],
        ):
            for p in values:
                f = [values.get(tuple(k + (m in up) for m, k in enumerate(p))) for up in ((), (i,), (j,), (i, j))]
                if f[1] is not None:
                    assert jet.first[0] <= f[1] - f[0] + SLACK and f[1] - f[0] - SLACK <= jet.first[1], (expr, bounds)
                if f[3] is not None:
                    mixed = f[3] + f[0] - f[1] - f[2]
                    assert jet.mixed[0] <= mixed + SLACK and mixed - SLACK <= jet.mixed[1], (expr, bounds)


@pytest.mark.parametrize("seed", range(3 * SCALE))
def test_enclosures_of_values_and_differences_hold_every_true_one(seed):
    random = Random(seed)
    for _ in range(40):
        assert_rules_enclose(*tabulated(random))


@pytest.mark.parametrize("function", [*SMOOTH, *COUNTING, lambda u: binomial(u, y), lambda u: binomial(u + z, z)])
def test_the_stated_shape_of_each_function(function):
    checked = 0
    for low, divisor in product((-7, -2, 0, 1, 3, 9), (1, 8) if function in SMOOTH else (1,)):
        expr, bounds = function((x + y) / divisor), {x: (low, low + 2), y: (0, 2), z: (0, 1)}
        evaluator = Evaluator(expr, VARIABLES)
        try:
            values = {p: evaluator.enclose(p, 400)[0] for p in product(range(low, low + 3), range(3), range(2))}
        except InputError:
            with pytest.raises(InputError):
                check_domain(exact(expr), box_of(expr, bounds))
            continue
        if -math.inf not in values.values():
            assert_rules_enclose(expr, bounds, values)
            checked += 1
    assert checked


@pytest.mark.parametrize("seed", range(4 * SCALE))
def test_random_expressions_agree_with_brute_force(seed, monkeypatch):
    if seed % 2:
        as_if_wide(monkeypatch)
    random = Random(1000 + seed)
    for _ in range(25):
        expr, bounds, values = tabulated(random)
        signs = [step_signs(values, j) - {0} for j in range(3)]
        verdict = is_monotone(expr, bounds)
        assert verdict.holds == all(-1 not in found for found in signs), (expr, bounds, verdict)
        witnesses = [] if verdict else [verdict.witness]
        if all(len(found) < 2 for found in signs):
            ways = directions(exact(expr), box_of(expr, bounds))
            assert all(found <= {ways.get(j)} for j, found in enumerate(signs)), (expr, bounds)
        else:
            with pytest.raises(NotMonotoneError) as caught:
                directions(exact(expr), box_of(expr, bounds))
            witnesses.append(caught.value.witness)
        for witness in witnesses:
            a, b = (tuple(point.values()) for point in witness)
            assert tuple(map(min, a, b)) == a and rough_sign(values[b] - values[a]) < 0, (expr, bounds)


@pytest.mark.parametrize(
    ("expr", "bounds"),
    [
        (x**3, (-5, None)),
        (x / (x + 1), None),
        (x**2 - x, None),
        (x * y - x, {x: None, y: (1, None)}),
        ((1 - Rational(9, 10) ** x) * (1 - 2**-y), None),
        (factorial(x) + binomial(x + y, y) + binomial(z, 3), None),
        (Piecewise((0, x < 3), (5, x < 1000), (x, True)), None),
        (Piecewise((0, sp.Eq(x, 0)), (5 + 2 * x * y, True)), None),
        (sp.Heaviside(x + y - 500), WIDE),
        (LambdaMax([[x + y, -x], [-x, x + 1]]), None),
        (LambdaMax([[x, y], [y, 0]]), None),
        (LambdaMax([[x, sp.I * x], [-sp.I * x, x + sqrt(y)]]), None),
        (log(x) + log(x + y), None),
        (x / sqrt(x**2 + 1) + exp(y) / (1 + exp(y)), None),
        (x - floor(x / 2) + y - sp.Mod(y, 3) + z + sp.sin(z), None),
        (2**x - x**2, (4, None)),
        (sqrt(x) - sqrt(x + 1), None),
        (x * y / (x + y + 1), None),
        (x**y, (1, 10**9)),
        (x**1000 - x, WIDE),
        (sp.expand((x - y) ** 3) + 10**13 * y, WIDE),
        (sqrt(2 * x**2 + x * y + 3 * y**2) - x / 100, WIDE),
    ],
    ids=str,
)
def test_rising_on_wide_and_unbounded_boxes(expr, bounds):
    box = box_of(expr, bounds)
    assert is_monotone(expr, bounds).holds is True
    assert directions(exact(expr), box) == dict.fromkeys(range(len(box.variables)), 1)
    assert directions(exact(-expr), box) == dict.fromkeys(range(len(box.variables)), -1)


@pytest.mark.parametrize(
    ("expr", "bounds", "start"),
    [
        (x - 2 * sp.Heaviside(x - 777777, 1), WIDE, 777776),
        (sp.expand((x - 123456) ** 3 - 2 * x), None, 123455),
        (x * (10**30 - x), None, None),
        (1 / (1 - 2 * x), WIDE, 0),
    ],
    ids=str,
)
def test_a_rare_fall_is_found(expr, bounds, start):
    a, b = is_monotone(expr, bounds).witness
    assert b[x] == a[x] + 1 and expr.subs(b) < expr.subs(a)
    assert start is None or abs(a[x] - start) <= 1


def test_the_error_says_where_it_falls_and_where_it_rises():
    expr = (x - 2) ** 2 + y
    with pytest.raises(NotMonotoneError, match=r"in x: it falls from \{x: 0, y: 0\} .* rises from \{x: 3") as caught:
        directions(exact(expr), box_of(expr, 4))
    assert caught.value.witness == ({x: 0, y: 0}, {x: 1, y: 0})


def test_a_fall_hidden_by_an_infinite_term_does_not_count():
    hidden = log(x) + Piecewise((-y, sp.Eq(x, 0)), (y, True))
    assert is_monotone(hidden, 3).holds is True
    assert is_monotone(log(x) - y, 3).witness[0][x] > 0


def test_an_unbounded_box_may_stay_undecided():
    hard = sp.Mod(x**2, 4) + x
    with pytest.raises(UndecidedError, match="monotone in x"):
        directions(hard, box_of(hard, None), budget=20_000)


@pytest.mark.parametrize(
    ("expr", "bounds", "message"),
    [
        (1 / (x - 500000), WIDE, r"pole at \{x: 500000\}"),
        (y + 1 / (x**2 - 49 * 10**10), None, r"pole at \{x: 700000\}"),
        (1 / (3 * x + 5 * y - 123457), WIDE, "pole"),
        (sqrt((x - 5000) ** 2 - Rational(1, 2)), WIDE, r"complex at \{x: 5000\}"),
        (sqrt(x**2 - 2 * x * y + y**2 + 2 * x - 2 * y + Rational(1, 2)), WIDE, "complex"),
        (log(x) - log(y), WIDE, "undefined"),
        (x * log(x), WIDE, "undefined"),
        (Piecewise((1, x < 777), (2, x > 777)), WIDE, r"undefined at \{x: 777\}"),
        (Piecewise((1 / (x - 9), sp.Eq(y, 4321)), (0, True)), WIDE, r"pole at \{x: 9, y: 4321\}"),
        (factorial(x - 3), WIDE, "pole"),
        (sp.gamma(3 - x), None, "pole"),
        (sp.oo * x, 3, "finite"),
        (sp.Function("f")(x), 3, "undefined function"),
    ],
    ids=str,
)
def test_a_point_without_a_value_is_found(expr, bounds, message):
    for ask in (check_domain, directions):
        with pytest.raises(InputError, match=message):
            ask(expr, box_of(expr, bounds))


@pytest.mark.parametrize(
    "expr",
    [
        1 / (2 * x - 1),
        1 / (2 * x - 4 * y + 1),
        1 / (x**2 - 2),
        sqrt(x**2 - 2 * x * y + y**2),
        log(x * y - x - y + 10**6 + 1),
        Piecewise((x * log(x), x > 0), (0, True)),
        Piecewise((y / x, sp.Ne(x, 0)), (0, True)),
        (x + sp.I * y) * (x - sp.I * y),
    ],
    ids=str,
)
def test_what_has_a_value_everywhere_passes_on_a_small_budget(expr):
    assert check_domain(exact(expr), box_of(expr, WIDE), budget=100_000) is True


@pytest.mark.parametrize("seed", range(2 * SCALE))
def test_the_domain_check_agrees_with_trying_every_point(seed):
    random = Random(seed)
    for _ in range(20):
        inner, bounds, _ = tabulated(random, widest=4)
        outer = random.choice([log, sqrt, sp.gamma, sp.atanh, lambda u: 1 / u, lambda u: y * log(abs(u))])
        expr = outer(inner + random.choice([0, 1, 5, Rational(1, 2)]) + z) - random.choice([0, log(x**2)])
        evaluator = Evaluator(expr, VARIABLES)
        try:
            for point in product(*(range(low, high + 1) for low, high in bounds.values())):
                evaluator.sign(point)
        except InputError:
            with pytest.raises(InputError):
                check_domain(exact(expr), box_of(expr, bounds))
        else:
            check_domain(exact(expr), box_of(expr, bounds))


@pytest.mark.parametrize("seed", range(SCALE))
def test_random_pencils_agree_with_numpy(seed):
    random = Random(seed)
    for _ in range(12):
        matrix = sp.zeros(3)
        for weight in (1, x, random.choice([y, x * y, sqrt(y), -y])):
            half = sp.Matrix(3, 3, lambda *_: random.randint(-1, 2))
            matrix += weight * random.choice([half * half.T, half + half.T, abs(half + half.T)])
        values = {
            p: Fraction(np.linalg.eigvalsh(np.array(matrix.subs({x: p[0], y: p[1]}), dtype=float))[-1])
            for p in product(range(3), repeat=2)
        }
        steps = [values[a + 1, b] - values[a, b] for a, b in product(range(2), range(3))]
        steps += [values[a, b + 1] - values[a, b] for a, b in product(range(3), range(2))]
        assert is_monotone(LambdaMax(matrix), 2).holds == (min(steps) > -1e-10), matrix
        low, high = outer_range(exact(LambdaMax(matrix)), box_of(x + y, 2))
        assert low - 1e-10 <= min(values.values()) and max(values.values()) <= high + 1e-10


def test_outer_ranges():
    assert outer_range(x * y - 3, box_of(x * y, (-2, 5))) == (-13, 22)
    assert outer_range(log(x), box_of(x, 1)) == (-math.inf, 0)
    assert outer_range(1 - 2**-x, box_of(x, None)) == (0, 1)
    assert outer_range(2**x + factorial(x), box_of(x, 10**9)) == (2, math.inf)
    assert outer_range(1 / (2 * x - 1), box_of(x, WIDE)) == (-1, 1)
