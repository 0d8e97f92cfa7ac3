"""Chance constraints in SymPy's words, against probabilities computed directly."""

import itertools
import math
import operator
from statistics import NormalDist

import pytest
import sympy as sp
from exact_form import Evaluator
from sympy.stats import Die, Exponential, MultivariateNormal, Normal, Probability

import symdual as sd
from symdual.reading.chance import explain_risk, rewrite_chance

x, y = sp.symbols("x y")
u, v, d = Normal("u", 3, 1), Normal("v", 2, 0.5), Normal("d", 6, 2)
pair = MultivariateNormal("pair", [3, 2], [[1, -0.25], [-0.25, 2]])
GRID = list(itertools.product(range(4), repeat=2))
COMPARISONS = [operator.le, operator.lt, operator.ge, operator.gt]
# Two sides, and the mean and variance of the left minus the right.
EVENTS = {
    "independent": (u * x + v * y, 9, lambda a, b: (3 * a + 2 * b - 9, a * a + b * b / 4)),
    "shared": (u * x + (u + v) * y, 9, lambda a, b: (3 * a + 5 * b - 9, (a + b) ** 2 + b * b / 4)),
    "both sides": (d + 1, 2 * (u * x + y), lambda a, b: (7 - 6 * a - 2 * b, 4 + 4 * a * a)),
    "random right": (y + 4, u * x**2, lambda a, b: (b + 4 - 3 * a * a, a**4)),
    "vector": (pair[0] * x + pair[1] * y, 9, lambda a, b: (3 * a + 2 * b - 9, a * a - a * b / 2 + 2 * b * b)),
    "certain tie": (u * x + 0.1 * y, 0.3, lambda a, b: ((30 * a + b - 3) / 10, a * a)),
}


def chance(compare, mean, variance):
    if variance == 0:
        return float(compare(mean, 0))
    below = NormalDist(mean, math.sqrt(variance)).cdf(0)
    return below if compare(-1, 0) else 1 - below


def holds(relation, point):
    return bool(relation.func(Evaluator(relation.lhs - relation.rhs, [x, y]).sign(point), 0))


@pytest.mark.parametrize("name", EVENTS)
@pytest.mark.parametrize("level", [0.95, 0.3])
def test_every_way_to_compare(name, level):
    left, right, moments = EVENTS[name]
    for inner, outer in itertools.product(COMPARISONS, repeat=2):
        relation = rewrite_chance(outer(Probability(inner(left, right)), level))
        assert [holds(relation, p) for p in GRID] == [outer(chance(inner, *moments(*p)), level) for p in GRID]


@pytest.mark.parametrize("name", ["independent", "both sides", "vector"])
def test_ties_at_one_half(name):
    left, right, moments = EVENTS[name]
    assert any(moments(*p)[0] == 0 for p in GRID) or name == "both sides"
    for inner, outer in itertools.product(COMPARISONS, repeat=2):
        relation = rewrite_chance(outer(Probability(inner(left, right)), 0.5))
        assert [holds(relation, p) for p in GRID] == [outer(chance(inner, *moments(*p)), 0.5) for p in GRID]


def test_spellings_of_one_constraint():
    load = u * x + v * y
    cone = 3 * x + 2 * y + sp.sqrt(2) * sp.erfinv(sp.Rational(9, 10)) * sp.sqrt(x**2 + y**2 / 4) <= 10
    for relation in [
        Probability(load <= 10) >= 0.95,
        Probability(load > 10) <= 0.05,
        1 - Probability(load > 10) >= 0.95,
        100 * Probability(sp.Ge(10, load)) >= 95,
        sp.Le(sp.Rational(19, 20), Probability(load <= 10)),
    ]:
        assert rewrite_chance(relation) == cone


@pytest.mark.parametrize(
    ("relation", "message"),
    [
        (Probability(Exponential("e", 1) * x <= 3) >= 0.9, "not a normal"),
        (Probability(Die("die") * x <= 3) >= 0.9, "not a normal"),
        (Probability(Normal("c", u, 1) * x <= 3) >= 0.9, "not a normal"),
        (Probability(u * v * x <= 3) >= 0.9, "not linear"),
        (Probability(u**2 * x <= 3) >= 0.9, "not linear"),
        (Probability(u * x <= 3) >= 1, "strictly between"),
        (Probability(u * x > 3) <= 0, "strictly between"),
        (Probability(u * x <= 3) >= 95, "strictly between"),
        (Probability(u * x <= 3) >= y, "with a number"),
        (Probability(u * x <= 3) ** 2 >= 0.9, "with a number"),
        (Probability(u * x <= 3, v > 0) >= 0.9, "conditional"),
        (Probability((u * x <= 3) & (v * y <= 3)) >= 0.9, "joint"),
        (Probability(u * x <= 3) + Probability(v * y <= 3) >= 1.5, "one probability"),
        (sp.Eq(Probability(u * x <= 3), 0.5), "one probability"),
        (Probability(u * x + y < 3) >= 0.5, "variance is 0"),
        (Probability(u * x + Normal("u", 2, 2) * y <= 3) >= 0.9, "2 different random variables are named u"),
        (Probability(pair[0] * x + Normal("pair", 2, 2) <= 3) >= 0.9, "are named pair"),
        (Probability(MultivariateNormal("m", [0, 0], [[2, 1], [0, 2]])[0] <= x) >= 0.9, "covariance of m"),
    ],
    ids=range(18),
)
def test_what_has_no_cone_form_is_refused(relation, message):
    with pytest.raises(sd.InputError, match=message):
        rewrite_chance(relation)


def vector(*rows):
    return sum(MultivariateNormal("m", [0] * len(rows), list(rows))[k] for k in range(len(rows)))


@pytest.mark.parametrize(
    ("total", "bounds", "fault"),
    [
        (Normal("n", 0, x - 5), 4, r"deviation of n, x - 5, is negative at \{x: 0\}"),
        (Normal("n", 0, 10**6 - x), None, r"negative at \{x: 1000001\}"),
        (Normal("n", 0, (x - 2) * (x - 4)), 9, r"negative at \{x: 3\}"),
        (Normal("n", 0, x - y), 3, "negative at"),
        (vector([1, x], [x, 4]), 3, r"not positive semidefinite at \{x: 3\}"),
        (vector(*(sp.eye(7) + x * sp.ones(7, 7) - x * sp.eye(7)).tolist()), 2, r"semidefinite at \{x: 2\}"),
        (Normal("n", 0, x - 5), (5, 9), None),
        (Normal("n", 0, x + 1), None, None),
        (Normal("n", 0, x**2 - 2 * x * y + y**2), 10**6, None),
        (vector([1, x], [x, 4]), 2, None),
        (vector([x**2, x * y], [x * y, y**2]), 10**6, None),
    ],
    ids=range(11),
)
def test_a_spread_must_be_one_all_over_the_box(total, bounds, fault):
    relation = Probability(total <= 3) >= 0.95
    for constraint in (relation, relation | (x >= 2)):
        if fault is None:
            assert x in sd.System(constraint, bounds).variables
        else:
            with pytest.raises(sd.InputError, match=fault):
                sd.System(constraint, bounds)


def test_a_system_enumerates_it():
    fits = {p for p in GRID if chance(operator.le, *EVENTS["independent"][2](*p)) >= 0.95}
    best = sorted((a, b) for a, b in fits if (a + 1, b) not in fits and (a, b + 1) not in fits)
    system = sd.System(Probability(u * x + v * y <= 9) >= 0.95, 3)
    assert sorted(map(tuple, system.maximal().to_array().tolist())) == best
    assert "soc" in system.analyze().constraints[0].kinds


def test_a_risk_level_that_breaks_monotonicity_is_explained():
    supply = Normal("wild", 1, 1) * x + Normal("tame", 5, 1) * y
    with pytest.raises(sd.NotMonotoneError, match="minus 1.64 standard deviations.*1/2 or less"):
        sd.System(Probability(supply >= 8) >= 0.95, 3).minimal().count()
    assert "1/2 or more" in explain_risk(Probability(supply <= 8) >= 0.05)
    assert "negative covariance" in explain_risk(Probability(supply <= 8) >= 0.95)
