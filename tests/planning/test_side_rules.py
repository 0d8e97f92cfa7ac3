"""Refusals that name a call that works, poles that other constraints exclude, and expected stock."""

import itertools
import math
import re

import pytest
import sympy as sp
from random_systems import listed
from sympy.stats import Binomial, Expectation, Geometric, Hypergeometric, Normal, Poisson

import symdual as sd

x, y, z = sp.symbols("x y z")
QUESTIONS = ["maximal", "minimal", "extremal", "minimal_infeasible", "maximal_infeasible"]
RULES = [
    [x + y + z <= 2, x <= y],
    [x - y <= 1],
    [x + y <= 3, x + z >= 1],
    [sp.Eq(2 * x + y, 3 * z), z >= 1],
    [(x - 1) ** 2 + y <= 2],
    [(x >= 1) >> (y >= 2), (y >= 1) >> (x >= 1), x + y <= 5],
    [sp.Xor(x >= 1, y >= 1)],
    [x + y >= 2],
]


def called(system, call):
    for name in re.findall(r"(\w+)\(\)", call):
        system = getattr(system, name)()
    return system


@pytest.mark.parametrize("bounds", [3, None])
@pytest.mark.parametrize("rules", RULES, ids=str)
def test_all_advice_can_be_followed(rules, bounds):
    system = sd.System(rules, bounds)
    for question in QUESTIONS:
        try:
            getattr(system, question)()
        except sd.UnboundedError:
            assert bounds is None
        except sd.NotMonotoneError as error:
            needing_bounds, _, rest = str(error).partition("Ask for ")[2].rpartition("Give every variable")
            calls = [re.findall(r"(?:\w+\(\)\.?)+", text) for text in (needing_bounds, rest)]
            assert any(call.startswith("feasible()") for call in calls[0] + calls[1])
            for ready, own in zip((sd.System(rules, 3), system), calls):
                assert all(called(ready, call).count() >= 0 for call in own)
    analysis = system.analyze()
    assert all(called(system, call).count() >= 0 for call in analysis.calls)
    assert bounds is None or ("feasible().maximal()" in analysis.calls and "none can run" not in str(analysis))


def test_the_report_promises_no_diagram_for_a_matrix_and_shows_a_cone():
    v = sp.symbols("v:12")
    matrix = sp.Matrix([[9 - sum(v[:8]), sum(v[4:8])], [sum(v[4:8]), 9 - sum(v[4:])]])
    assert "diagram" not in str(sd.System(sd.PSD(matrix), 1).analyze())
    cone = sd.models.chance_knapsack(range(1, 13), 30, 0.95, deviations=[1, 2, 3] * 4)
    assert re.search(r"\n1  x0 .* \+ ~1.645\*sqrt\(.*\) <= 30 ", str(cone.analyze()))


@pytest.mark.parametrize(
    ("rules", "holds"),
    [
        ([sp.Ne(y, 0), x // y >= 2], lambda a, b, c: b and a // b >= 2),
        ([x / (y - z) < 1, y > z], lambda a, b, c: b > c and a / (b - c) < 1),
        ([sp.sqrt(x + y) <= z, x + y >= 1], lambda a, b, c: a + b >= 1 and math.sqrt(a + b) <= c),
        ([sp.Eq(y, z), z >= 1, (x / y >= 2) | (x <= -1)], lambda a, b, c: b == c >= 1 and (a / b >= 2 or a <= -1)),
    ],
    ids=["quotient", "difference", "root", "formula"],
)
def test_a_pole_that_another_constraint_excludes(both_paths, rules, holds):
    system = sd.System(rules, {x: (-2, 4), y: (-2, 2), z: (-1, 2)})
    members = [p for p in itertools.product(range(-2, 5), range(-2, 3), range(-1, 3)) if holds(*p)]
    assert listed(system.feasible()) == listed(system.feasible(method="diagram")) == members
    assert system.verify(members, "feasible").holds
    highest = max(members, key=lambda p: 100 * p[0] + 10 * p[1] + p[2])
    assert tuple(system.feasible().maximal().best(100 * x + 10 * y + z)[0].values()) == highest


def test_a_guard_can_leave_a_system_monotone_and_must_cover_the_pole():
    assert listed(sd.System([x >= 1, 6 / x <= y], 6).minimal()) == [(1, 6), (2, 3), (3, 2), (6, 1)]
    with pytest.raises(sd.InputError, match="pole at.*y: 1"):
        sd.System([y >= 1, x / (y * (y - 1)) <= 2], 3).feasible()


MASSES = {
    Poisson("A", 2.5): {k: math.exp(-2.5) * 2.5**k / math.factorial(k) for k in range(60)},
    Binomial("B", 6, sp.Rational(1, 3)): {k: math.comb(6, k) * 2 ** (6 - k) / 3**6 for k in range(7)},
    Geometric("C", sp.Rational(1, 2)): {k: 2.0**-k for k in range(1, 70)},
    Hypergeometric("H", 9, 4, 5): {k: math.comb(4, k) * math.comb(5, 5 - k) / math.comb(9, 5) for k in range(5)},
}
OUTCOMES = [
    lambda d, s: sp.Max(d - s, 0),
    lambda d, s: sp.Min(d, s),
    lambda d, s: sp.Max(s - d, 0),
    lambda d, s: 5 * sp.Min(d, s) - 2 * s + d,
    lambda d, s: sp.Abs(2 * d - s) + sp.Max(d + 1, d + s / 2),
    lambda d, s: s * sp.Min(3 - d, s / 3),
]


@pytest.mark.parametrize("demand", MASSES, ids=str)
def test_expectations_are_their_sums(demand):
    for outcome in OUTCOMES:
        at = sp.lambdify((y, x), outcome(y, x), "math")
        wanted = sorted(sum(mass * at(k, s) for k, mass in MASSES[demand].items()) for s in range(-2, 8))
        found = sd.System([], {x: (-2, 7)}).feasible().histogram(Expectation(outcome(demand, x)))
        assert [float(value) for value, count in found.items() for _ in range(count)] == pytest.approx(wanted)


def test_stock_against_backorders_and_sales():
    first, second = Poisson("D", 3), Poisson("E", 1)
    backorders = Expectation(sp.Max(first - x, 0))
    for rule in backorders <= 0.1, Expectation(sp.Min(first, x)) >= 2.9:
        assert listed(sd.System(rule).minimal()) == [(6,)] and sd.System(rule).verify([(6,)], "minimal").holds
    assert listed(sd.System(Expectation(sp.Max(x - first, 0)) <= 2).maximal()) == [(4,)]
    both = backorders + Expectation(sp.Max(second - y, 0)) <= 0.1
    assert sd.System(both).minimal().best(3 * x + 7 * y, minimize=True) == [{x: 6, y: 3}]
    for unread in first**2, sp.Max(first - second, x), Normal("N", 0, 1) * x:
        with pytest.raises(sd.InputError, match="for backorders"):
            sd.System(Expectation(unread) + x <= 1)
