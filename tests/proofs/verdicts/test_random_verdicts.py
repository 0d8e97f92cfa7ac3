"""Random statements against the definitions, evaluated by mpmath on grids."""

from collections import Counter
from contextlib import suppress
from itertools import combinations, product
from random import Random

import mpmath
import pytest
import sympy as sp
from random_expressions import SCALE, as_if_wide

import symdual as sd

x, y, z = VARIABLES = sp.symbols("x y z")
a, b = sp.symbols("a b")
TIE = mpmath.mpf(10) ** -60
BUDGET = 100_000
HALVES = [sp.Rational(k, 2) for k in range(-4, 5)]
UNARY = [
    *(lambda u, k=k: u**k for k in (2, 3, -1, sp.S.Half, sp.Rational(3, 2))),
    lambda u: sp.exp(u / 2),
    lambda u: sp.log(u + 3),
    lambda u: u / (u + 5),
    lambda u: sp.sqrt(1 + u**2),
    lambda u: sp.Max(u, 0),
    lambda u: sp.Min(u, 1),
    sp.Abs,
    sp.atan,
    sp.sin,
    sp.floor,
    sp.sign,
]
BINARY = [
    sp.Add,
    sp.Mul,
    sp.Mul,
    sp.Min,
    sp.Max,
    lambda u, v: u - v,
    lambda u, v: sp.Max(u - v, 0) * 2 + sp.Min(2 * u, 2 * v) * 3,
    lambda u, v: sp.Piecewise((u, u > v), (2 * u - v, True)),
    lambda u, v: sp.Piecewise(((u - v) ** 2, u <= v), (0, True)),
    lambda u, v: sp.Piecewise((u, v > 0), (1, True)),
    lambda u, v: sp.Piecewise((0, sp.Eq(u, 0)), (v, True)),
]
# The function, the differences that it is about, and their sign.
PROPERTIES = [
    (sd.is_monotone, [(0,), (1,), (2,)], 1),
    (sd.is_supermodular, [(0, 1), (0, 2), (1, 2)], 1),
    (sd.is_submodular, [(0, 1), (0, 2), (1, 2)], -1),
    (sd.is_dr_submodular, [(0, 1), (0, 2), (1, 2), (0, 0), (1, 1), (2, 2)], -1),
    (lambda f, box, **more: sd.has_increasing_differences(f, box, [x], list(box)[1:], **more), [(0, 1), (0, 2)], 1),
]


def random_term(random, symbols, depth):
    if not depth:
        first, second = random.choices(symbols, k=2)
        return random.choice([first, first, first + second, first - second, first + random.choice(HALVES)])
    if random.random() < 0.5:
        return random.choice(UNARY)(random_term(random, symbols, depth - 1))
    return random.choice(BINARY)(*(random_term(random, symbols, random.randrange(depth)) for _ in range(2)))


def random_function(random, variables, parameters):
    """With a plain term that often tips it one way or the other."""
    while True:
        with suppress(TypeError, ValueError, NotImplementedError):
            scales = [1, -1, *parameters, *(sum(parameters) - 1, a - b) * bool(parameters)]
            symbols = [*variables, *variables, *parameters[: random.randint(0, 2)]]
            terms = [random_term(random, symbols, random.randint(1, 2)) for _ in range(random.randint(1, 2))]
            pairs = sum(u * v for u, v in combinations(variables, 2))
            tip = random.choice([0, 0, sum(variables), pairs, -pairs, -(sum(variables) ** 2)]) * random.randint(1, 4)
            expr = sum(random.choice(scales) * term for term in terms) + tip
            if not expr.has(sp.zoo, sp.nan, sp.I, sp.re, sp.im, sp.arg, sp.ITE):
                return expr


def random_range(random, kinds):
    """As `bounds` takes it, and a grid in it."""
    low, width, kind = random.randint(-2, 1), random.randint(1, 3), random.choice(kinds)
    if kind == "integer":
        return (low, low + width), list(range(low, low + width + 1))
    if kind == "all integers":
        return (None, None), list(range(-4, 5))
    tiny = sp.Rational(1, 2**12)
    extent = sp.Interval(low, low + width if kind == "real" else sp.oo, random.random() < 0.3, random.random() < 0.2)
    offsets = [tiny, width - tiny, *(sp.Rational(k * width, 8) for k in range(9)), 7, 64]
    return extent, sorted({low + offset for offset in offsets if extent.contains(low + offset)})


class Oracle:
    """The values of an expression, None where it has none."""

    def __init__(self, expr, variables):
        self._function, self._known = sp.lambdify([*variables, a, b], expr, "mpmath"), {}

    def __call__(self, *point):
        if point not in self._known:
            self._known[point] = None
            with suppress(ZeroDivisionError, TypeError):
                value = mpmath.mpmathify(self._function(*(mpmath.mpf(at.numerator) / at.denominator for at in point)))
                self._known[point] = value if isinstance(value, mpmath.mpf) and not mpmath.isnan(value) else None
        return self._known[point]

    def fails(self, added, subtracted, way, strict):
        left, right = (sum(self(*point) for point in side) for side in (added, subtracted))
        return (0 if left == right else way * (left - right)) < (TIE if strict else -TIE)

    def is_defined(self, grids, setting):
        return all(self(*point, *setting) is not None for point in product(*grids))

    def holds(self, grids, setting, steps, way, strict):
        for step in (step for step in steps if step[-1] < len(grids)):
            for index in product(*(range(len(grid) - step.count(j)) for j, grid in enumerate(grids))):

                def corner(*raised, index=index):
                    return (*(grid[k + raised.count(j)] for j, (grid, k) in enumerate(zip(grids, index))), *setting)

                if len(step) == 1:
                    sides = [corner(*step)], [corner()]
                else:
                    sides = [corner(), corner(*step)], [corner(step[0]), corner(step[1])]
                    if step[0] == step[1] and 2 * corner(step[0])[step[0]] != sum(p[step[0]] for p in sides[0]):
                        continue
                if self.fails(*sides, way, strict):
                    return False
        return True

    def refutes(self, witness, setting, steps, way, strict):
        p, q = ((*point.values(), *setting) for point in witness)
        moved = tuple(j for j, (u, v) in enumerate(zip(p, q)) if u != v)
        low, high = tuple(map(min, p, q)), tuple(map(max, p, q))
        if len(steps[0]) == 1:
            return bool(moved) and p == low and self.fails([q], [p], way, strict)
        if len(moved) == 1:
            middle = tuple(sp.Rational(u + v) / 2 for u, v in zip(p, q))
            return moved * 2 in steps and self.fails([p, q], [middle] * 2, way, strict)
        return (len(moved) > 2 or moved in steps) and low not in (p, q) and self.fails([low, high], [p, q], way, strict)


def random_verdicts(seed, count, kinds, parameters=()):
    """Checks every witness and every True, and gives what is left to check."""
    random = Random(seed)
    for _ in range(count):
        variables = VARIABLES[: random.choice([2, 2, 2, 3])]
        expr, ranges = random_function(random, variables, parameters), [random_range(random, kinds) for _ in variables]
        bounds, grids = dict(zip(variables, (each[0] for each in ranges))), [each[1] for each in ranges]
        grids = [grid[:: 2 if len(grids) > 2 and len(grid) > 9 else 1] for grid in grids]
        given = random.choice([sp.true, sp.true, a > b, (a > 0) & (b <= 1), a**2 < 1, (a + b < 1) & (b > 0)])
        given, settings = (given, list(product(HALVES, repeat=2))) if parameters else (sp.true, [(0, 0)])
        random.shuffle(settings)
        settings = [setting for setting in settings[:20] if given.subs(dict(zip((a, b), setting)))][:5]
        oracle = Oracle(expr, variables)
        for decide, steps, way in random.sample(PROPERTIES, 3):
            strict = random.random() < 0.25
            case = expr, bounds, given, steps, way, strict
            try:
                verdict = decide(expr, bounds, given=given, strict=strict, budget=BUDGET)
            except sd.InputError as error:
                # To mpmath the absolute value of a complex number is a value.
                assert kinds != ["integer"] or expr.has(sp.Abs) or not oracle.is_defined(grids, (0, 0)), case
                assert any(word in str(error) for word in ("pole", "complex", "undefined")), (case, error)
                break
            if verdict.holds is not None:
                assert verdict.proof.check().holds is not False and str(verdict.proof), case
            for point in verdict.witness or ():
                assert all(not isinstance(bounds[v], sp.Set) or at in bounds[v] for v, at in point.items()), case
            for setting in settings:
                # An operation on parameters alone is taken to be defined.
                is_defined = oracle.is_defined(grids, setting)
                assert is_defined or not verdict.holds or "finite and real" in verdict.reason, (case, setting)
                if verdict.holds is False and is_defined:
                    assert oracle.refutes(verdict.witness, setting, steps, way, strict), (case, setting, verdict)
                elif verdict.holds and is_defined:
                    assert oracle.holds(grids, setting, steps, way, strict), (case, setting, verdict)
            yield verdict, (decide, oracle, grids, settings), case


def use_outlines(monkeypatch):
    """Few variables then take the road of many."""
    for module in ("shapes", "verdicts.conditions"):
        monkeypatch.setattr(f"symdual.proofs.{module}.FEW_VARIABLES", 0)


@pytest.fixture(autouse=True)
def precise():
    with mpmath.workdps(120):
        yield


@pytest.mark.parametrize("seed", range(2 * SCALE))
def test_small_boxes_of_integers_are_decided_as_by_brute_force(seed):
    for verdict, _, case in random_verdicts(seed, 15, ["integer"]):
        assert verdict.holds is not None, (case, verdict)


@pytest.mark.parametrize("seed", range(SCALE))
def test_integers_without_tables(seed, monkeypatch):
    as_if_wide(monkeypatch)
    found = Counter(verdict.holds for verdict, *_ in random_verdicts(100 + seed, 9, ["integer", "all integers"]))
    assert (found[True] and found[False]) or seed > 1


@pytest.mark.parametrize("seed", range(2 * SCALE))
def test_real_ranges(seed, monkeypatch):
    if seed % 2:
        use_outlines(monkeypatch)
    kinds = ["real", "real", "real", "endless", "integer"]
    found = Counter(verdict.holds for verdict, *_ in random_verdicts(200 + seed, 9, kinds))
    assert (found[True] and found[False]) or seed > 1


@pytest.mark.parametrize("seed", range(2 * SCALE))
def test_conditions_at_random_values_of_the_parameters(seed, monkeypatch):
    if seed % 2:
        use_outlines(monkeypatch)
    kinds, checked = ["real", "endless", "integer"] if seed % 2 else ["integer", "real"], 0
    for verdict, (decide, oracle, grids, settings), case in random_verdicts(300 + seed, 16, kinds, (a, b)):
        expr, bounds, _, steps, way, strict = case
        for setting in settings if verdict.condition is not None else ():
            values, checked = dict(zip((a, b), setting)), checked + 1
            is_defined = oracle.is_defined(grids, setting)
            if is_met(verdict.condition, values):
                assert is_defined and oracle.holds(grids, setting, steps, way, strict), (case, setting, verdict)
            elif (
                "sufficient;" not in verdict.reason and is_defined and oracle.holds(grids, setting, steps, way, strict)
            ):
                # It must fail between the points of the grid, then.
                with suppress(sd.InputError):
                    assert not decide(expr.subs(values), bounds, strict=strict).holds, (case, setting, verdict)
    assert checked or seed > 1


def is_met(condition, values):
    try:
        return bool(condition.subs(values))
    except TypeError:  # It compares a value that cannot be formed.
        return False
