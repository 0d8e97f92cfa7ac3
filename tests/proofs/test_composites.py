"""Functions of one linear form, in the spellings that SymPy leaves them in."""

import itertools
import random

import pytest
import sympy as sp

import symdual as sd
from symdual.expressions.evaluate import Evaluator
from symdual.reading.reader import Reader

ITEMS = sp.symbols("s:30")
BINARY = dict.fromkeys(ITEMS, 1)
S = sum((j + 1) * s for j, s in enumerate(ITEMS))
T = sum((j % 3 + 1) * s for j, s in enumerate(ITEMS))
z = sp.Symbol("z")

CONCAVE_AND_RISING = {
    "share": S / (10 + S),
    "multiples": (2 * S + 1) / (S / 3 + 7),
    "negated": -S / (-10 - S),
    "distributed": sp.expand(S / (10 + S)),
    "among others": S / (10 + S) + T / (1 + T) + 3 * z,
    "inside a logarithm": sp.log(1 + S / (10 + S) + T / (5 + T)),
    "inside a root": sp.sqrt(S / (10 + S)),
    "two terms": sp.sqrt(1 + S) + S / (10 + S) - sp.log(1 + S) / 10,
    "with its line": 1000 * S - (1 + S) * sp.log(1 + S),
    "fixed charge": sp.Piecewise((0, sp.Eq(S, 0)), (50 + S, True)),
    "fixed charge from one": sp.Piecewise((50 + sp.sqrt(S), S >= 1), (0, True)),
    "discount": sp.Piecewise((3 * S, S <= 100), (100 + 2 * S, True)),
}


@pytest.mark.parametrize("name", CONCAVE_AND_RISING)
def test_rules_alone_settle_a_function_of_one_form(name):
    bounds = BINARY | {z: 3}
    assert sd.is_monotone(CONCAVE_AND_RISING[name], bounds, budget=50_000).holds is True
    assert sd.is_submodular(CONCAVE_AND_RISING[name], bounds, budget=50_000).holds is True


def test_products_of_shares_rise():
    assert sd.is_monotone(z * S * T / (1 + S) / (2 + T), BINARY | {z: 3}, budget=50_000).holds is True


def test_verdicts_equal_brute_force():
    chance, variables = random.Random(5), ITEMS[:3]
    for _ in range(24):
        form = sum(chance.choice([1, 2, 3, -1]) * v for v in variables)
        u, v = (chance.choice([1, 2, sp.S.Half]) * form + chance.randint(13, 16) for _ in range(2))
        knot = chance.randint(0, 5)
        expr = chance.choice([1, -1]) * chance.choice(
            [
                u / v,
                u * v / (1 + u**2) + form / chance.randint(1, 400),
                sp.Piecewise((u, form < knot), (v, True), evaluate=False),
                sp.Piecewise((knot, sp.Eq(form, 0, evaluate=False)), (u, True), evaluate=False),
                sp.Min(u, 2 * v - 10, evaluate=False) / v,
                sp.Abs(form - knot, evaluate=False) - u / v + variables[0],
            ]
        )
        value = Evaluator(Reader().read_scalar(expr), variables).value
        f = {p: value(p) for p in itertools.product(range(3), repeat=3)}
        pairs = [(f[a], f[b], f[tuple(map(min, a, b))], f[tuple(map(max, a, b))]) for a in f for b in f]
        assert sd.is_monotone(expr, 2).holds == all(low <= a for a, _, low, _ in pairs), expr
        assert sd.is_submodular(expr, 2).holds == all(low + high <= a + b for a, b, low, high in pairs), expr


@pytest.mark.parametrize(
    "expr",
    [
        sp.Piecewise((1, sum(ITEMS) > 27), (0, True)),
        sp.Piecewise((1, sum((10**6 + j**5) * s for j, s in enumerate(ITEMS)) > 4 * 10**7), (0, True)),
        T**2 - 40 * sp.Max(0, T - 53),
        sp.Min(sp.Max(0, S - 400), 30) + sum(ITEMS[:5]) ** 2,
    ],
)
def test_a_rare_failure_is_found_among_the_values_of_the_form(expr):
    a, b = sd.is_supermodular(expr, 1).witness
    low, high = ({s: pick(a[s], b[s]) for s in ITEMS} for pick in (min, max))
    assert expr.xreplace(low) + expr.xreplace(high) < expr.xreplace(a) + expr.xreplace(b)


def test_values_that_the_form_never_takes_do_not_count():
    form = 2 * ITEMS[0] + 3 * sum(ITEMS[1:7])
    dented = [sp.Piecewise((form**2 + 50, sp.Eq(form, at)), (form**2, True)) for at in (31, 60)]
    never, sometimes = (sd.is_supermodular(expr, dict.fromkeys(ITEMS[:7], 19) | {ITEMS[0]: 1}) for expr in dented)
    assert never.holds is True and sometimes.holds is False


def test_a_power_of_a_distance_is_convex_from_one_on():
    costs = [sp.Abs(z - ITEMS[0]) ** sp.Rational(p, 2) for p in (3, 1)]
    assert [sd.is_submodular(cost, sp.S.Reals).holds for cost in costs] == [True, False]
