"""Z3 confirms the algebraic rules for all reals, where a grid tries only some."""

import math
from itertools import product
from random import Random

import pytest
import z3
from goals import node, region, x, y

from symdual.checker import jets
from symdual.checker.errors import Rejected
from symdual.checker.kernel import Reduction, Sign
from symdual.checker.ranges import Range

UNIT = region(x=Range(0, 1), y=Range(0, 1))
MIXED = region(x=Range(1, open_low=True), y=Range(-2, -1))
ABOVE = region("x*y - a")


def is_valid(claim, *given):
    solver = z3.SolverFor("QF_NRA")
    solver.add(*given, z3.Not(claim))
    assert (answer := solver.check()) != z3.unknown
    return answer == z3.unsat


def term(expr):
    if expr.op in ("number", "symbol"):
        return z3.Real(expr.value) if expr.op == "symbol" else z3.RealVal(str(expr.value))
    if expr.op == "Pow":
        return z3.Product([term(expr.args[0])] * expr.args[1].value)
    return {"Add": z3.Sum, "Mul": z3.Product}[expr.op](list(map(term, expr.args)))


def above(value, strict):
    return value > 0 if strict else value >= 0


def between(value, low, high, open_low=False, open_high=False, *_):
    ends = ((low, 1, open_low), (high, -1, open_high))
    return [above(way * (value - z3.RealVal(str(end))), is_open) for end, way, is_open in ends if abs(end) < math.inf]


def claim(goal):
    inside = [each for symbol, extent in goal.region.ranges.items() for each in between(term(symbol), *extent)]
    inside += (above(term(expr), strict) for expr, strict in goal.region.facts)
    return z3.Implies(z3.And(inside), above(term(goal.expr), goal.strict))


@pytest.mark.parametrize(
    ("name", "template", "box", "hints"),
    [
        (
            "factors",
            "{p}*(a*x**2 - b*x**2)*y",
            region(),
            lambda p, q: [[(node(p), 1, 1 if p > 0 else -1), (x, 2, 0), (y, 1, q), (node("a - b"), 1, 1)]],
        ),
        ("factors", "(x**2 - y**2)*{p}", region(), lambda p, q: [[(node("x - y"), 1, q), (node("x + y"), 1, -1)]]),
        ("coefficients", "{p} + {q}*x*y + x**2 - x", UNIT, lambda p, q: [True]),
        ("coefficients", "{p}*x**2 - x*y + {q}*y - 1", MIXED, lambda p, q: [True]),
        ("coefficients", "{p}*x**2 - x*y + {q}*y - 1", MIXED, lambda p, q: [False]),
        ("coefficients", "{p}*a**2*x + {q}*x*y + {p}", UNIT, lambda p, q: [False]),
        ("roots", "{p}*x**4 + {q}*x**3 - x + 1", region(), lambda p, q: []),
        ("roots", "x**3 + {p}*x**2 + {q}", MIXED, lambda p, q: []),
        ("squares", "{p}*x**2 + 2*{q}*x*y + y**2 + (a - x)**2", region(), lambda p, q: []),
        ("less", "b + {p}*x*y", ABOVE, lambda p, q: [node("x*y - a"), False, node(q)]),
        ("outweighs", "a + {p}*b", region(), lambda p, q: [node("a"), node(f"{q}*b")]),
    ],
)
def test_the_premises_imply_the_goal(name, template, box, hints):
    accepted = rejected = 0
    for p, q, strict in product((-1, 1, 2), (-1, 0, 1), (False, True)):
        goal = Sign(node(template.format(p=p, q=q)), box, strict)
        try:
            premises = list(Reduction(goal, name, *hints(p, q)))
        except Rejected:
            rejected += 1
        else:
            accepted += 1
            assert is_valid(claim(goal), *map(claim, premises)), (p, q, strict)
    assert accepted and rejected


@pytest.mark.parametrize(("scale", "strict", "facts"), [*product((2, -3), (False, True), (1, 2))])
def test_slack(scale, strict, facts):
    gap, fresh = f"{scale}*(x - a*y)", node("s")
    goal = Sign(node("b*x**2 + y"), region(*[gap, f"-{gap}"][:facts], x=Range(-1, 5, open_high=True)), strict)
    _, premise = Reduction(goal, "slack", node(gap), x, fresh)
    assert x not in premise.expr.symbols
    assert is_valid(claim(goal), claim(premise), term(fresh) * abs(scale) == term(node(gap)))
    assert not is_valid(claim(goal), term(fresh) * abs(scale) == term(node(gap)))


def within(corners, jet):
    """The values at the four corners of two unit steps."""
    low, first, second, high = corners
    quantities = corners, (first - low, high - second), (second - low, high - first), (high - first - second + low,)
    return [each for values, span in zip(quantities, jet) for value in values for each in between(value, *span)]


def greatest(*values):
    return values[0] if len(values) == 1 else z3.If(values[0] >= (rest := greatest(*values[1:])), values[0], rest)


def random_jet(rng, steps=(True, True)):
    spans = [(0, math.inf), (0, math.inf), (-math.inf, 0), (0, 0), (1, 2), (-1, 1)]
    first, second = (rng.choice(spans) if moves else (0, 0) for moves in steps)
    value = rng.choice([(0, math.inf), (-math.inf, 0), (1, 9), (-4, 4)])
    return jets.Jet(value, first, second, rng.choice(spans[:4]) if all(steps) else (0, 0))


@pytest.mark.parametrize("operation", ["product", "Max", "Min", "Max apart"])
def test_jets(operation):
    rng, is_apart, signed = Random(operation), operation == "Max apart", 0
    for _ in range(25):
        steps = [(True, False), (False, True), (False, False)] if is_apart else [(True, True)] * 2
        given = [random_jet(rng, each) for each in steps]
        corners = [z3.Reals(f"a{k} b{k} c{k} d{k}") for k in range(len(given))]
        if operation == "product":
            jet, values = jets.product(*given), [f * g for f, g in zip(*corners)]
        elif operation == "Min":
            jet = jets.opposite(jets.greatest(list(map(jets.opposite, given)), False))
            values = [-greatest(*(-value for value in each)) for each in zip(*corners)]
        else:
            jet, values = jets.greatest(given, is_apart), [greatest(*each) for each in zip(*corners)]
        known = [each for pair in zip(corners, given) for each in within(*pair)]
        assert all(is_valid(each, *known) for each in within(values, jet)), given
        signed += not jet.mixed[0] < 0 < jet.mixed[1]
    assert signed
