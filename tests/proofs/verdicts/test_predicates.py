"""The verdicts through SymPy's `ask`."""

import pytest
from sympy import Function, IndexedBase, Integral, Interval, Max, Min, Q, S, Sum, ask, assuming, exp, oo, sqrt, symbols

from symdual.import_hooks import PREDICATES

a, n, t, x, y, z, i = symbols("a n t x y z i")
f, X = Function("f"), IndexedBase("X")
RAY, TOTAL = Interval(0, oo), Sum(X[i], (i, 1, n))


@pytest.mark.parametrize(
    ("name", "bounds", "meets", "breaks"),
    [
        ("log_supermodular", 3, exp(x * y), x + y),
        ("log_submodular", 3, x + y, exp(x * y)),
        ("quasisupermodular", 3, sqrt(x + y), -x * y),
        ("l_natural_convex", 5, (x - y) ** 2, (x + y) ** 2),
        ("m_natural_concave", 1, Max(3 * x, 2 * y, z), Min(x + y + 2 * z, 2)),
    ],
)
def test_each_neighbouring_property(name, bounds, meets, breaks):
    predicate = getattr(Q, name)
    assert name in PREDICATES
    assert (ask(predicate(meets, bounds)), ask(predicate(breaks, bounds))) == (True, False)


def test_an_integer_range_may_end_in_a_parameter():
    assert ask(Q.monotone(x * (2 * n - x), (0, n))) is True
    assert ask(Q.supermodular(n * x * y, (0, 5))) is True
    assert ask(Q.supermodular(a * x * y, {x: (0, n), y: (0, n)}), Q.positive(a)) is True


def test_arrays_and_integrals_stay_as_written():
    question = Q.submodular(a * sqrt(TOTAL), {X: 1})
    assert question.arguments[0] == a * sqrt(TOTAL)
    assert ask(question, Q.positive(a)) is ask(question, (a > 0) & Q.positive(n)) is True
    assert ask(Q.supermodular(Integral(Min(x, y, z) * exp(-z), (z, 0, oo)), RAY)) is True


@pytest.mark.parametrize("convex", [f(t).diff(t, 2) >= 0, f(x).diff(x, 2) >= 0, Q.positive(f(t).diff(t, 2))])
def test_signs_of_an_undefined_function_count_as_given(convex):
    assert ask(Q.supermodular(f(x + y), S.Reals), convex) is True
    with assuming(convex):
        assert ask(Q.supermodular(f(TOTAL), {X: RAY})) is True


def test_one_example_does_not_refute_every_function_or_length():
    assert ask(Q.supermodular(f(x + y), S.Reals)) is None
    assert ask(Q.submodular(TOTAL**2, {X: 1})) is None
    assert ask(Q.supermodular(f(x) - x * y, S.Reals)) is False
