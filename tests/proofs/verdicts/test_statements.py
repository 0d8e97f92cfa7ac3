"""Statements with known answers, and what a verdict says of them."""

import pickle
from fractions import Fraction

import numpy as np
import pytest
import sympy as sp
from sympy import Abs, Eq, Interval, Max, Min, Ne, Piecewise, Q, Rational, ask, exp, log, oo, sqrt

import symdual as sd
from symdual import (
    InputError,
    has_increasing_differences,
    is_dr_submodular,
    is_monotone,
    is_submodular,
    is_supermodular,
)

x, y, z, a, b, r = sp.symbols("x y z a b r")
p = sp.Symbol("p", positive=True)
f, g = sp.Function("f"), sp.Function("g")
UNIT, HALF_LINE, POSITIVE, REALS = Interval(0, 1), Interval(0, oo), Interval.open(0, oo), sp.S.Reals
CES = (x**r + y**r) ** (1 / r)
FGM = x * y * (1 + a * (1 - x) * (1 - y))


def both(extent):
    return {x: extent, y: extent}


@pytest.mark.parametrize(
    ("decide", "expr", "bounds", "holds"),
    [
        (is_monotone, x * (1 - x), UNIT, False),
        (is_monotone, log(x), UNIT, True),
        (is_monotone, -1 / x, Interval.Lopen(0, 1), True),
        (is_monotone, (x - Rational(1, 3)) ** 3 - x / 10**12, UNIT, False),
        (is_monotone, x - 2 * Max(0, Rational(1, 1000) - Abs(x - Rational(3, 10))), UNIT, False),
        (is_monotone, Piecewise((2, Eq(x, 0)), (x, True)), UNIT, False),
        (is_monotone, Piecewise((2, Eq(x, 0)), (x, True)), Interval.Lopen(0, 1), True),
        (is_monotone, Piecewise((-x, Eq(y, 0)), (x + y, True)), UNIT, False),
        (is_monotone, sp.sin(x), Interval(0, sp.pi / 2), True),
        (is_monotone, x**3 - x, (None, -1), True),
        (is_monotone, 2 * x + 1 / (2 * x - 1), (None, None), True),
        (is_monotone, x**2 / (1 + x**2) + y * sp.erf(x), {x: HALF_LINE, y: 5}, True),
        (is_supermodular, sqrt(x * y), HALF_LINE, True),
        (is_supermodular, Min(x, y) - Abs(x - y), REALS, True),
        (is_supermodular, Min(sqrt(x) * y, x * y ** Rational(1, 3)), UNIT, True),
        (is_supermodular, Piecewise((x - x**2 / (2 * y), x <= y), (y / 2, True)), POSITIVE, True),
        # Two kinks on one line, of which the wrong one is the stronger.
        (is_supermodular, Min(x, y) + 2 * Max(x**3, y**3) + 9 * x * y, UNIT, False),
        (is_submodular, x * Max(1 - x - y, 0), UNIT, False),
        (is_submodular, -3 * x * y - Piecewise((0, Eq(x, y)), (2 * y, True)), (None, None), False),
        (is_submodular, sqrt(x**2 + y**2), HALF_LINE, True),
        (is_submodular, sqrt(x**2 + y**2), REALS, False),
        (is_dr_submodular, -x * log(x), Interval.Lopen(0, 1), True),
        (is_dr_submodular, Abs(x) - x**2, Interval(-1, 1), False),
        (is_dr_submodular, x**2 - x * y, 1, True),
        (is_dr_submodular, x**2 - x * y, 10**9, False),
        (is_supermodular, f(x) + g(y) + x * y, REALS, True),
        (is_supermodular, x * (f(x) + y), 5, True),
        (is_submodular, f(x) + g(y) + x * y, 5, False),
        (is_supermodular, f(x + y), 5, False),
        (is_monotone, f(x) + y, UNIT, False),
    ],
    ids=lambda value: getattr(value, "__name__", str(value)),
)
def test_ranges(decide, expr, bounds, holds):
    assert decide(expr, bounds).holds is holds


@pytest.mark.parametrize(
    ("decide", "expr", "bounds", "holds"),
    [
        (is_monotone, x**3, REALS, True),
        (is_monotone, sp.floor(x), REALS, False),
        (is_monotone, sp.floor(x), (None, None), True),
        (is_monotone, x, both(3), False),
        (is_monotone, x**p * y, both(POSITIVE), True),
        (is_monotone, x**p * y, both(HALF_LINE), False),
        (is_monotone, log(x), UNIT, True),
        (is_monotone, log(x) + y, UNIT, False),
        (is_supermodular, FGM.subs(a, 1), UNIT, True),
        (is_supermodular, x * y * z, UNIT, False),
        (is_supermodular, x * y + Min(x, y), 10**9, True),
        (is_dr_submodular, log(1 + x + 2 * y), None, True),
        (is_dr_submodular, -x * y, REALS, False),
    ],
    ids=lambda value: getattr(value, "__name__", str(value)),
)
def test_strict(decide, expr, bounds, holds):
    assert decide(expr, bounds, strict=True).holds is holds


@pytest.mark.parametrize(
    ("expr", "bounds", "given", "holds"),
    [
        (x**a * y ** (1 - a), both(HALF_LINE), [a >= 0, a <= 1], True),
        (CES, both(POSITIVE), r < 1, True),
        (CES, both(POSITIVE), r > 1, False),
        (FGM, both(UNIT), Abs(a) <= 1, True),
        (FGM, both(UNIT), a**2 <= 1, True),
        ((a - b) * Min(x, y), REALS, Q.positive(a - b), True),
        ((a - b) * x * y, both(3), Eq(a, b), True),
        (a * b * x * y, both(3), a / b > 0, True),
        (a * x * y, both(UNIT), (a > 1) | Eq(a, 0), True),
        (a * x * y, both(UNIT), a**2 * (a - 1) >= 0, True),
        (-(a**2) * x * y, both(UNIT), Ne(a, 0), False),
        (-(a**2) * x * y, both(UNIT), a**2 * (a - 1) >= 0, None),
        (Piecewise((x * y / a**2, x > 1), (y / a**2, True)), both(9), True, True),
        (y * sp.Sum(z**2, (z, 0, sp.floor(x + a))), both(HALF_LINE), a > 0, True),
        (x * y * (a - x), both(Interval(0, a / 2)), True, True),
        (-log(1 + (exp(-p * x) - 1) * (exp(-p * y) - 1) / (exp(-p) - 1)), both(UNIT), True, True),
    ],
    ids=str,
)
def test_given(expr, bounds, given, holds):
    assert is_supermodular(expr, bounds, given=given).holds is holds


@pytest.mark.parametrize(
    ("decide", "expr", "bounds", "condition"),
    [
        (is_supermodular, (a - b) * x * y, both(9), a >= b),
        (is_supermodular, FGM, both(UNIT), (a >= -1) & (a <= 1)),
        (is_supermodular, CES, both((1, 100)), (r <= 1) & Ne(r, 0)),
        (is_supermodular, x**a * y**b, both(POSITIVE), a * b >= 0),
        (is_supermodular, x**a * y**b, both(HALF_LINE), (a >= 0) & (b >= 0)),
        (is_supermodular, a * Min(x, y) + b * Max(x - y, 0), both(HALF_LINE), a >= b),
        (is_supermodular, x * y / a, both(3), a > 0),
        (is_supermodular, f(a) * x * y, both(3), f(a) >= 0),
        (is_monotone, p * x - b * x**2, {x: (1, 10)}, p >= 19 * b),
        (is_monotone, sqrt(x - a), {x: UNIT}, a <= 0),
        (is_dr_submodular, a * x * y + b * x**2, both(UNIT), (a <= 0) & (b <= 0)),
    ],
    ids=lambda value: getattr(value, "__name__", str(value)),
)
def test_exact_conditions(decide, expr, bounds, condition):
    verdict = decide(expr, bounds)
    assert verdict.holds is None and "exactly" in verdict.reason
    assert verdict.condition == condition


def test_a_condition_that_is_only_sufficient_says_so():
    verdict = is_supermodular(a * Min(x, y) + b * Min(x**2, y**2), both(UNIT))
    assert verdict.condition == ((a >= 0) & (b >= 0)) and "may hold otherwise" in verdict.reason


def test_no_proof_for_parameters_that_leave_a_point_without_a_value():
    verdict = is_monotone(log(x - p), {x: UNIT})
    assert verdict.holds is None and "not defined" in verdict.reason
    assert is_monotone(-1 / (x - a), {x: UNIT}).holds is None


def test_a_verdict_names_its_domain():
    verdict = is_supermodular(x * y * z / a, {x: Interval.Lopen(0, 0.5), y: 3, z: 3}, given=a >= 0)
    assert (verdict.variables, verdict.parameters) == ((x, y, z), (a,))
    assert verdict.reason.endswith(
        "Variables: real x in (0, 1/2]; integer y, z in 0..3. "
        "Parameters: a, given a >= 0, where 1/a is finite and real."
    )
    assert is_supermodular(a * x * y, 3).variables == (a, x, y)
    assert pickle.loads(pickle.dumps(verdict)) == verdict


def test_float_bounds_mean_integers_and_warn():
    with pytest.warns(UserWarning, match=r"integers 0\.\.1.*Interval\(0, 1\)") as caught:
        assert is_monotone(x * (1 - x), {x: (0.0, 1.0)}).holds is True
    assert caught[0].filename == __file__


def test_witnesses_are_rational_between_irrational_ends():
    low, high = (point[x] for point in is_monotone(sp.sin(x), Interval(sqrt(2), sp.pi)).witness)
    assert low.is_Rational and high.is_Rational and sqrt(2) <= low < high <= sp.pi and sp.sin(low) > sp.sin(high)


def test_arrays_of_variables():
    prices, shocks = sd.variables("u", 3), sp.IndexedBase("w")
    profit = prices[0] * (shocks[0] + shocks[1]) - prices[0] * prices[1] - shocks[0] * shocks[1]
    assert has_increasing_differences(profit, {prices: UNIT, shocks: REALS}, prices, shocks).holds is True
    assert has_increasing_differences(profit, {prices: UNIT, shocks: 2}, prices[0], prices[1:]).holds is False


def test_tables_and_functions():
    table = np.fromfunction(lambda i, j, k: k * (i + j) - i * j, (3, 3, 3))
    assert has_increasing_differences(table, None, [0, 1], [2]).holds is True
    assert is_supermodular(table).witness == ((1, 0, 0), (0, 1, 0))
    assert is_supermodular(table, {x: 2, y: (5, 7), z: 2}).witness == ({x: 1, y: 5, z: 0}, {x: 0, y: 6, z: 0})
    assert is_dr_submodular([0, 1, Fraction(21, 10)]).witness == ((0,), (2,))
    assert is_monotone(lambda point: point[0] ** 2, {"load": (-1, 3)}).witness == ({"load": -1}, {"load": 0})
    assert is_submodular(lambda point: min(sum(point), 3), [1] * 8, strict=True).holds is False


def test_a_small_box_is_decided_whatever_the_expression():
    bits = sp.symbols("s:14")
    mass = sum((k + 1) * s for k, s in enumerate(bits))
    expr = sp.Mod(mass**2 + sum(bits), 7) + 6 * sum(bits) ** 2
    assert is_supermodular(expr, 1).holds is True


def test_ask_with_inequalities():
    question = Q.supermodular((a - b) * x * y, both(UNIT))
    assert [ask(question, known) for known in (a > b, Q.gt(b, a), (a > b) & Q.prime(z) & (x > 0))] == [
        True,
        False,
        True,
    ]
    assert ask(Q.supermodular(CES, both(POSITIVE)), Q.positive(r) & (r < 1)) is True
    assert ask(Q.supermodular(-((x - y) ** 2), (None, None))) is True
    assert ask(Q.monotone(x * (a - x), Interval(0, a / 2))) is True


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: is_monotone(1 / (3 * x - 1), UNIT), "pole at {x: 1/3}"),
        (lambda: is_monotone(-1 / (x**2 - 2), Interval(0, 2)), "pole between"),
        (lambda: is_monotone(-1 / Abs(3 * x - y - 1), UNIT), "pole at"),
        (lambda: is_monotone(1 / (x - sp.pi), Interval(0, sp.pi)), "pole at {x: pi}"),
        (lambda: is_monotone(sp.Sum(z, (z, 0, x)), UNIT), "floor"),
        (lambda: is_supermodular(CES, both(UNIT), given=Eq(r, 0)), "Under `given`"),
        (lambda: is_monotone(x * log(x), UNIT), "undefined at {x: 0}"),
        (lambda: is_monotone(sqrt(x), (None, None)), "complex"),
        (lambda: is_monotone(x + oo, UNIT), "finite"),
        (lambda: is_monotone(x, (0, 0.5)), "Interval"),
        (lambda: is_monotone(x, Interval(1, 0)), "not empty"),
        (lambda: is_monotone(x, UNIT | Interval(2, sp.pi)), "rational ends"),
        (lambda: is_monotone(p, REALS), "contradicts"),
        (lambda: is_monotone(p, (None, None)), "contradicts"),
        (lambda: is_monotone(sp.Symbol("n", integer=True), UNIT), "declared"),
        (lambda: is_monotone(x, {x: Interval(0, y), y: 3}), "only parameters"),
        (lambda: is_supermodular(x * y, both(3), given=x > 1), "only parameters"),
        (lambda: is_supermodular(-x * y, 3, given=x > 1), "too few"),
        (lambda: is_supermodular(a * x * y, both(3), given=a == b), "Eq"),
        (lambda: is_supermodular(a * x * y, both(3), given=a), "no inequality"),
        (lambda: is_supermodular(a * x * y, both(3), given=(a > b) & (b > a + 1)), "No values"),
        (lambda: has_increasing_differences(x * y, 3, [x], [z]), "not among"),
        (lambda: has_increasing_differences(x * y, 3, [x], [x, y]), "share none"),
        (lambda: is_submodular(sum, 1), "how many coordinates"),
        (lambda: is_submodular(sum, [UNIT]), "integer bounds"),
        (lambda: is_submodular(np.eye(2), 2), "shape"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_bad_input(call, message):
    with pytest.raises(InputError) as caught:
        call()
    assert message in str(caught.value)


def test_many_variables_do_not_use_up_the_budget():
    inputs = dict.fromkeys(sp.symbols("v:12"), POSITIVE)
    ces = sum((k % 2 + 1) * v**r for k, v in enumerate(inputs)) ** (1 / r)
    assert is_supermodular(ces, inputs, given=r < 1, budget=400_000).holds is True
    assert is_submodular(ces, inputs, budget=400_000).condition == (r >= 1)


def test_cases_and_parameters_that_leave_nothing_to_prove():
    verdict = is_monotone(-(Abs(a + 2 * y) ** 3), {y: Interval(0, 0.5)}, given=Ne(a, 0), budget=150_000)
    assert verdict.holds is None and verdict.condition is not sp.false
    assert is_monotone(sqrt(a) * x, {x: UNIT}, given=a < 0).holds is None
    assert "not defined" in is_monotone(log(a * x), {x: POSITIVE}).reason
    assert "log(a) is finite" in is_monotone(log(a) + x, {x: UNIT}, given=a >= 0, strict=True).reason
    assert is_monotone(a * x, {x: UNIT}, given=(a > 0) & (a < oo)).holds is True
    with pytest.raises(InputError, match="No values"):
        is_monotone(a * x, {x: UNIT}, given=a > oo)


def test_no_witness_that_an_infinite_value_hides_for_some_parameter():
    expr, bounds = x * y - log(y + 2 - p), {x: UNIT, y: 1}
    assert is_submodular(expr.subs(p, 2), 1).holds is True
    assert is_submodular(expr, bounds, given=p <= 2).holds is None
    assert is_submodular(expr, bounds, given=p < 2).holds is False


def test_an_unknown_function_of_an_index_is_no_parameter():
    k = sp.Symbol("k", integer=True)
    assert is_supermodular(sp.Sum(f(k), (k, 0, x + y)), 5).reason.startswith("Take f(t) = -t.")
    assert is_supermodular(sp.Sum(f(k), (k, 0, x)) + x * y, 5).holds is True
    assert is_supermodular(sp.Sum(f(a), (k, 0, x * y)), both(5), given=f(a) > 0).holds is True
    with pytest.raises(InputError, match="mathieus is not supported"):
        is_monotone(sp.Sum(sp.mathieus(k, 1, 1), (k, 0, x)), 3)


@pytest.mark.parametrize("scale", [f(a) - g(f(a)), g(a) - f(g(a)), f(a) + f(a).diff(a)])
def test_one_unknown_function_inside_another(scale):
    condition = is_supermodular(scale * x * y, both(UNIT)).condition
    assert isinstance(condition, sp.Ge) and condition.lhs - condition.rhs == scale


def test_a_stretch_of_infinite_values_does_not_rise():
    assert is_monotone(x + log(Max(x, 0)), Interval(-2, 0.5), strict=True).holds is False
    assert is_monotone(x + log(sp.floor(x / 2)), None, strict=True).holds is False
    assert is_monotone(x + log(x), UNIT, strict=True).holds is True


def test_a_condition_asks_no_more_of_the_parameters_than_is_needed():
    for guarded in (Piecewise((sqrt(a), a > 1), (1, True)), Piecewise((x / a, Ne(a, 0)), (1, True))):
        assert is_supermodular(b * x * y + guarded, both(UNIT)).condition == (b >= 0)
    assert "necessary" not in is_monotone(b * x + sp.gamma(a), {x: UNIT}).reason
    assert "Mod(1, a) is finite" in is_monotone(b * x + sp.Mod(1, a), {x: UNIT}).reason
    assert is_monotone((sp.Symbol("m", prime=True) - 2) * x, {x: UNIT}).holds is True


@pytest.mark.parametrize(
    ("domain", "words"),
    [(x**2 + y**2 <= 1, "no sublattice"), ((x > 1) & (x < 0), "No point"), (x + y <= 0, "no sublattice")],
)
def test_a_domain_that_will_not_do(domain, words):
    with pytest.raises(InputError, match=words):
        is_supermodular(x * y, sp.S.Reals, domain=domain)


def test_entries_outside_a_series_are_not_taken_for_one():
    entry, n = sp.IndexedBase("X"), sp.Symbol("n", integer=True, positive=True)
    assert is_supermodular(-entry[1] * entry[n], {entry: UNIT}).holds is False
    assert is_monotone(entry[1] - entry[n], {entry: UNIT}).holds is False


def test_a_kink_in_a_corner_of_a_wide_box():
    assert is_dr_submodular(Max(z, 2 * x - y + 2 * z), (1, 1000)).holds is False
    assert is_dr_submodular(Max(z, 2 * x - y + 2 * z), (1, 1000), given=a > 0).holds is False


def test_hypotheses_that_link_derivatives():
    s, t = sp.symbols("s t")
    log_concave = [f(t) > 0, log(f(t)).diff(t, 2) <= 0, g(t) > 0]
    assert sd.has_single_crossing(f(y - x) * g(x), POSITIVE, [x], [y], domain=x <= y, given=log_concave).holds is True
    profit, costs = (y - x) * f(y) - g(y - x), g(s).diff(s, 2) > f(t).diff(t)
    assert is_supermodular(profit, POSITIVE, domain=x <= y, given=costs, strict=True).holds is True
    assert sd.is_log_submodular(x * f(x + y), POSITIVE, given=[f(t) > 0, f(t).diff(t) < 0]).holds is False
