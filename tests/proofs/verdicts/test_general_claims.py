"""Claims about undefined functions, every n and integrals, tried on concrete functions, weights and sizes."""

from collections import Counter
from fractions import Fraction
from itertools import product
from random import Random

import pytest
import sympy as sp
from lattice_oracle import LOG, breaks, evaluator, exact, holds
from random_expressions import SCALE

import symdual as sd
from symdual.checker.encoding import steps_of

x, y, z, s, t = sp.symbols("x y z s t")
i, j, n = sp.symbols("i j n", integer=True, positive=True)
f, g = sp.symbols("f g", cls=sp.Function)
X, w = sp.IndexedBase("X"), sp.IndexedBase("w", positive=True)
REALS, RAY = sp.S.Reals, sp.Interval(0, sp.oo)
BUDGET = 20_000
GRID = [Fraction(0), Fraction(1, 2), Fraction(1), Fraction(3)]


def ask(name, expr, bounds, **options):
    return getattr(sd, name)(expr, bounds, *([x], [y]) * name.startswith("has_"), **options)


def rules_of(verdict):
    assert verdict.proof.check().holds and str(verdict.proof)
    return {step.rule for step in steps_of(verdict.proof._theorem)}


def on_grid(expr, axes):
    value = evaluator(expr, list(axes))
    return {point: value(point) for point in product(*axes.values())}


def random_curve(random, signs):
    """Rational, with these signs of its value, slope and bend on all reals; None if that cannot be.

    Where a bend has a sign it may be a limit of smooth functions, which keeps every weak inequality.
    """
    value, slope, bend = signs
    if value and slope and bend == -value:
        return sp.Lambda(t, value * random.randint(0, 2))
    if bend and value == -bend:
        return sp.Lambda(t, value)
    if bend:
        ways = [slope * bend] * 2 if slope else [1, -1]
        ramps = (sp.Max(way * (t - random.randint(-2, 3)), 0) ** random.randint(1, 2) for way in ways)
        return sp.Lambda(t, bend * sum(ramps) + (value or random.choice([1, -1])) * random.randint(0, 3))
    steps = [(slope or random.choice([1, -1])) * sp.Min(sp.Max(t - random.randint(-3, 3), 0), 1) for _ in range(3)]
    return sp.Lambda(t, sum(steps) + 3 * value)


def laws_of(random, function, signs):
    at = random.choice([s, t])
    spellings = [lambda e, way: way * e >= 0, lambda e, way: sp.Le(0, e) if way > 0 else sp.Le(2 * e, 0)]
    return [random.choice(spellings)(function(at).diff(at, k), way) for k, way in enumerate(signs) if way]


SHAPES = [f(x + y), f(x - y), f(2 * x + y) - g(x), x * f(x + y) - g(x), f(x) * g(y), f(g(x) + y), f(x * y)]
SHAPES += [f(sp.Min(x, y)), f(x + y) + g(x - y), f(g(x + y)), f(sp.Max(x, y)) * g(y)]
ASKED = ["is_monotone", "is_supermodular", "is_submodular", "is_dr_submodular", "has_single_crossing"]


@pytest.mark.parametrize("seed", range(2 * SCALE))
def test_what_holds_for_undefined_functions_holds_for_concrete_ones(seed, monkeypatch):
    monkeypatch.setattr("symdual.proofs.verdicts.deciding.by_example", lambda *_: None)
    random, proved = Random(seed), 0
    for _ in range(25):
        expr, name = random.choice([1, -1]) * random.choice(SHAPES), random.choice(ASKED)
        signs = {each: [random.choice(ways) for ways in ((0, 0, 1), (0, 1, 1, -1), (0, 1, -1))] for each in (f, g)}
        given = [law for each in signs if expr.has(each) for law in laws_of(random, each, signs[each])]
        extent, axis = random.choice([(RAY, GRID), (REALS, [at - 1 for at in GRID]), ((0, 3), range(4))])
        verdict = ask(name, expr, {x: extent, y: extent}, given=given, budget=BUDGET)
        proved += verdict.holds is True and bool(rules_of(verdict))
        for _ in range(4 if verdict.holds else 0):
            curves = {each: random_curve(random, signs[each]) for each in signs}
            concrete = expr.replace(g, curves[g]).replace(f, curves[f])
            assert holds(name, on_grid(concrete, {x: axis, y: axis})), (name, expr, given, extent, curves)
    assert proved or seed > 1


def example_of(verdict):
    """The sizes and functions that its refutation chose."""
    (step,) = (each for each in steps_of(verdict.proof._theorem) if each.rule == "example")
    written = verdict.proof._translation.expr
    functions = {name: sp.Lambda(tuple(map(written, at)), written(body)) for name, at, body in step.hints[1]}
    return {written(each): written(size) for each, size in step.hints[0]}, functions


@pytest.mark.parametrize(
    ("name", "expr", "signs"),
    [
        ("is_supermodular", f(x + y), {1: 1}),
        ("is_submodular", x * f(x + y), {1: -1}),
        ("is_monotone", f(x) * f(y), {1: 1}),
    ],
)
def test_an_example_meets_what_is_given_and_breaks_the_claim(name, expr, signs):
    verdict = ask(name, expr, RAY, given=[way * f(t).diff(t, k) >= 0 for k, way in signs.items()])
    assert verdict.holds is False and {"example", "witness"} <= rules_of(verdict)
    curve = example_of(verdict)[1]["f"]
    assert all(way * curve(t).diff(t, k).subs(t, at) >= 0 for k, way in signs.items() for at in range(-6, 7))
    a, b = ((exact(each[x]), exact(each[y])) for each in verdict.witness)
    concrete = expr.replace(f, curve)
    assert breaks(name, {p: concrete.subs({x: p[0], y: p[1]}).n(60) for p in product(*zip(a, b))}, a, b)


def test_a_law_that_links_derivatives_is_used_at_the_arguments_of_the_claim():
    given = [f(t) > 0, f(t) * f(t).diff(t, 2) <= f(t).diff(t) ** 2]
    verdict = sd.is_log_supermodular(f(x - y), REALS, given=given)
    assert verdict.holds and "instance" in rules_of(verdict)
    for curve in (2 ** -(t**2), 2**t / (1 + 2**t)):
        assert holds("is_log_supermodular", on_grid(curve.subs(t, x - y), {x: range(-2, 3), y: range(-2, 3)}))
    assert not sd.is_log_submodular(f(x - y), REALS, given=given, budget=BUDGET).holds


def total(term, index=i):
    return sp.Sum(term, (index, 1, n))


SERIES = [
    total(w[i] * X[i]) ** 2,
    sp.Min(total(w[j] * X[j], j), 2),
    1 / (1 + total(X[i])),
    sp.Product(X[i] + w[i], (i, 1, n)),
    sp.Product(1 / (1 + X[j]), (j, 1, n)),
    total(X[i] ** 2) - total(X[j], j) ** 2,
    total(total((X[i] - X[j]) ** 2, j)),
    total(X[i] * y) - y**2,
    X[1] * total(X[i]),
    X[1] * X[n] + total(X[i]),
    total(i * X[i]) / n,
    total(sp.Min(X[i], y)),
    sp.Sum(X[i] * X[i + 1], (i, 1, n - 1)) + total(X[j], j),
]


def written_out(expr, size, weights):
    plain = expr.subs(n, size).doit()
    return plain.xreplace(
        {X[k + 1]: sp.Symbol(f"x{k}") for k in range(size)} | {w[k + 1]: weights[k] for k in range(size)}
    )


@pytest.mark.parametrize("seed", range(2 * SCALE))
def test_what_holds_for_every_length_holds_for_short_ones(seed):
    random, rules = Random(seed), Counter()
    for _ in range(14):
        name, expr = random.choice([*ASKED[:4], *LOG, "is_quasisupermodular"]), random.choice(SERIES)
        expr = 1 + expr**2 if name in LOG and not isinstance(expr, sp.Product) else expr
        expr *= 1 if name in LOG else random.choice([1, -1])
        extent, axis = random.choice([(1, range(2)), (RAY, GRID[:2] + GRID[3:]), ((0, 2), range(3))])
        strict, scalars = random.random() < 0.2, [y] * expr.has(y)
        verdict = ask(name, expr, dict.fromkeys([X, *scalars], extent), strict=strict, budget=BUDGET)
        if verdict.holds is not None:
            rules.update(rules_of(verdict))
        if verdict.holds:
            for size in range(1, 4 - len(scalars)):
                concrete = written_out(expr, size, [sp.Rational(random.randint(1, 6), 2) for _ in range(size)])
                axes = dict.fromkeys([*sp.symbols(f"x:{size}"), *scalars], axis)
                assert holds(name, on_grid(concrete, axes), strict), (name, expr, extent, strict, concrete)
        elif verdict.holds is False:
            sizes, functions = example_of(verdict)
            weights = [functions.get("w", sp.Id)(k + 1) for k in range(sizes[n])]
            value = evaluator(written_out(expr, sizes[n], weights), [*sp.symbols(f"x:{sizes[n]}"), *scalars])
            a, b = (tuple(map(exact, point.values())) for point in verdict.witness)
            points = [*product(*zip(a, b)), tuple((p + q) / 2 for p, q in zip(a, b))]
            assert min(weights) > 0 and breaks(name, {p: value(p) for p in points}, a, b, strict), (expr, verdict)
    assert (rules["generic"] and rules["example"]) or seed > 1


def test_entries_without_a_series_are_not_taken_for_one():
    assert sd.is_supermodular(-X[1] * X[n], {X: RAY}).holds is False
    with pytest.raises(sd.InputError, match="order of the symbolic indices"):
        sd.is_supermodular(-X[j] * X[n], {X: RAY})


def test_a_variable_may_have_the_name_of_an_index():
    k = sp.Symbol("k")
    assert sd.is_supermodular(k * total(X[i]), {X: REALS, k: REALS}).holds


INTEGRANDS = [x * y * z, (x + y + z) ** 2, (x - y * z) ** 2, x * y * (z - 1), (x * z + 1) * (y + z), x * z - y * z**2]


@pytest.mark.parametrize("seed", range(2 * SCALE))
def test_what_holds_for_an_integral_holds_for_its_value(seed):
    random, proved = Random(seed), 0
    for _ in range(12):
        weight, ends = random.choice([(1, (0, 2)), (z, (-1, 1)), (1, (3, 1)), (sp.exp(-z), (0, sp.oo)), (z, (1, 2))])
        body, name = random.choice([1, -1]) * random.choice(INTEGRANDS), random.choice(ASKED)
        strict = random.random() < 0.3
        verdict = ask(name, sp.Integral(body * weight, (z, *ends)), {x: RAY, y: RAY}, strict=strict, budget=BUDGET)
        if verdict.holds is None:
            continue
        terms = sp.Poly(body, z).terms()
        value = sum(scale * sp.integrate(z**k * weight, (z, *ends)) for (k,), scale in terms)
        case, proved = (name, body, weight, ends, strict, rules_of(verdict)), proved + verdict.holds
        if verdict.holds:
            assert holds(name, on_grid(value, {x: GRID, y: GRID}), strict), case
        else:
            a, b = ((exact(each[x]), exact(each[y])) for each in verdict.witness)
            axes = {v: [p, (p + q) / 2, q] for v, p, q in zip((x, y), a, b)}
            assert breaks(name, on_grid(value, axes), a, b, strict), case
    assert proved or seed > 1


@pytest.mark.parametrize(
    ("rule", "name", "body", "strict"),
    [
        ("marginal", "is_log_supermodular", (1 + x * z) * (1 + y * z), False),
        ("integrand", "is_supermodular", (x + y * z) ** 2, True),
    ],
)
def test_each_rule_for_integrals_proves_something_true(rule, name, body, strict):
    verdict = ask(name, sp.Integral(body, (z, 0, 1)), {x: RAY, y: RAY}, strict=strict)
    assert verdict.holds and rule in rules_of(verdict)
    assert holds(name, on_grid(sp.integrate(body, (z, 0, 1)), {x: GRID, y: GRID}), strict)


@pytest.mark.parametrize(
    ("weight", "start", "converges"),
    [
        (z**3 * sp.exp(-z), 0, True),
        (sp.Abs(z) * sp.exp(z - z**2), -sp.oo, True),
        (sp.exp(-z), -sp.oo, False),
        (sp.exp(-z) / z, 0, False),
        (sp.exp(-z) * 3**z, 0, False),
        (sp.exp(-z) * sp.cosh(z), 0, False),
        (sp.exp(-y * z), 0, False),
        (1 / (1 + z), 0, False),
    ],
)
def test_convergence_is_proved_or_stated_as_a_condition(weight, start, converges):
    verdict = sd.is_monotone(sp.Integral(x * weight, (z, start, sp.oo)), {x: RAY, y: (0, 0)}, budget=BUDGET)
    is_outright = verdict.holds is True and "finite and real" not in verdict.reason
    assert is_outright == converges and (not converges or rules_of(verdict))
