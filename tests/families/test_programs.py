"""Any expression as a program: its enclosures, its directions, and the searches that run it."""

import itertools
import random

import pytest
import random_nested as nested
import sympy as sp
from random_systems import SCALE, dot, extremal, listed

import symdual as sd
from symdual.engines.compiling.primitives import raw
from symdual.engines.problem import Axes, Shape
from symdual.engines.search.kernels import programs
from symdual.engines.search.programs import Machine
from symdual.families.general import General
from symdual.families.programs.lowering import Lowering
from symdual.system import model_of

x, y, z = sp.symbols("x y z")


def general(relation, bounds):
    first = model_of(sd.System(relation, bounds)).recognised[0]
    return General(first.inequality, first.box)


def enclosures(constraint, push):
    """For each point, the bounds of both sides once the tables have been filled there."""
    box = constraint.box
    axes = Axes.of_box(box.lower, box.upper, push)
    machine = Machine(
        [Shape(Lowering(constraint.inequality.lhs, constraint.inequality.rhs, box).program(axes))], axes.top, 1
    )
    arrays, start = raw(machine.arrays), machine.starts[0]
    for point in itertools.product(*(range(top + 1) for top in axes.top)):
        for register, form in enumerate(machine.inputs):
            arrays.values[register] = float(form.constant + dot(form.weights, [point[j] for j in form.columns]))
        for _ in range(3):
            programs.crossings(arrays, start, 1, 0)
            machine.learn(0, 0, axes.to_user(point), False)
        yield (
            axes.to_user(point),
            [arrays.values[k] for k in arrays.code[start + programs.LEFT_LOW : start + programs.HEADER]],
        )


@pytest.mark.parametrize("seed", range(50 * SCALE))
def test_enclosures_hold_the_value(seed):
    choices, v = random.Random(seed), nested.SYMBOLS[:3]
    operations = nested.ANY if seed % 3 else nested.RISING
    expr, at = nested.nested(choices, v, choices.randint(1, 3), operations)
    ranges = [(0, 2), (0, 1), (1, 1), (3, 5), (2**60, 2**60 + 1)] + [(-2, 1)] * (operations is nested.ANY)
    constraint = general(sp.Le(expr, 1, evaluate=False), {each: choices.choice(ranges) for each in v})
    for point, (low, high, unit, _) in enclosures(constraint, [choices.choice([1, -1]) for _ in v]):
        try:
            value = at(point) * unit  # Exact fractions are compared over their denominator.
        except ZeroDivisionError:
            continue
        assert nested.compare(low, value) <= 0 <= nested.compare(high, value)


@pytest.mark.parametrize("seed", range(20 * SCALE))
def test_nested_expressions_by_every_method(both_paths, seed):
    choices = random.Random(seed)
    tops = choices.choice([[1] * 4, [1] * 7, [2, 3, 1], [12, 3]])
    way = choices.choice([1, -1])
    case = nested.case(choices, tops, [way, *choices.choice([[], [], [way], [-way]])])
    question, expected = "minimal" if way > 0 else "maximal", extremal(case.feasible, [-way] * len(tops))
    system = case.system
    for method in ("search", "joint", "auto"):
        assert listed(getattr(system, question)(method=method)) == expected
    assert system.verify(expected, question)


def _forms(count, size=9):
    choices, v = random.Random(count), nested.SYMBOLS[:size]
    return [dot([choices.randint(1, 4) for _ in v], v) for _ in range(count)]


A, B, C = _forms(3)
TIED = {
    "max plus min": sp.Max(A, B, evaluate=False) + sp.Min(B, C, evaluate=False) <= 24,
    "floor of a ratio": sp.floor(A / 3) - sp.floor(60 / (1 + B)) <= 0,
    "ratios": sp.Rational(5, 7) >= A / 7 - 12 / (1 + B),
    "cases": sp.Piecewise((A, sp.Le(B, 9, evaluate=False)), (A + C / 2, True), evaluate=False) <= 15,
    "floors of roots": sp.floor(sp.sqrt(A)) + sp.ceiling(sp.sqrt(B)) <= 7,
}


@pytest.mark.parametrize("name", TIED)
@pytest.mark.parametrize("top", [1, 2])
def test_rational_ties_never_leave_the_kernel(monkeypatch, name, top):
    monkeypatch.setenv("SYMDUAL_JIT", "never")
    tops = dict(zip(nested.SYMBOLS, [top] * 2 + [1] * 7))
    solutions = sd.System(TIED[name], tops).maximal(method="search")
    assert solutions.count() > 20 and solutions.stats.feasibility_tests == 0


@pytest.mark.parametrize("top", [1, 2])
@pytest.mark.parametrize("function", [sp.log, sp.atan, sp.factorial])
def test_exact_answers_are_asked_for_once(both_paths, function, top):
    v = nested.SYMBOLS[:10]
    left, right = sum(v[:5]), sum(v[5:])
    relation = function(1 + left) + function(1 + right) <= function(3) + function(4)
    solutions = sd.System(relation, dict(zip(v, [top] + [1] * 9))).maximal(method="search")
    assert solutions.count() >= 200 and solutions.stats.feasibility_tests < 10


def test_a_family_without_its_form_falls_back():
    solutions = sd.System(sp.sqrt(x) + sp.log(1 + y) <= 2, {x: 10**6, y: 10**6}).maximal(method="search")
    assert listed(solutions) == [(0, 6), (1, 1), (4, 0)]
    solutions = sd.System(sp.sqrt(x) + sp.sqrt(y) + sp.sqrt(z) <= 150 + sp.pi, {x: 10**5, y: 10**5, z: 1}).maximal(
        method="search", limit=30
    )
    assert solutions.count() == 30 and solutions.stats.feasibility_tests == 0


@pytest.mark.parametrize(
    ("written", "right"),
    [
        (lambda step: 2 * step**2 <= 1, [(1, 3), (2, 0)]),
        (lambda step: 2 * sp.sqrt(step) <= 1.5, [(1, 3), (2, 0)]),
        (lambda step: 2 ** (step**2 + y) <= 3, [(1, 1), (3, 0)]),
    ],
)
def test_a_power_of_nested_cases_keeps_its_conditions(written, right):
    """SymPy's evaluation would turn them into ITE."""
    step = sp.Heaviside(x + sp.Heaviside(y - 1) - 2)
    assert listed(sd.System(written(step), 3).maximal()) == right


@pytest.mark.parametrize(("base", "level"), [(2, 4), (1.05, 1.1025)])
def test_a_large_constant_in_an_exponent_is_not_split_off(base, level):
    start = 1_700_000_000
    system = sd.System(base ** (x + y - start) <= level, {x: (start, start + 9), y: 5})
    assert listed(system.maximal()) == [(start, 2), (start + 1, 1), (start + 2, 0)]
