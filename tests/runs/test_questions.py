"""feasible(), probability(), and best, sample, histogram and marginals, against a brute force."""

import itertools
import math
from collections import Counter
from contextlib import closing, contextmanager
from fractions import Fraction
from unittest.mock import patch

import numpy as np
import pytest
import sympy as sp
from cramped import cramped
from hypothesis import given, settings
from hypothesis import strategies as st
from random_formulas import formula_cases
from random_systems import FAMILIES, REALS, SCALE, SYMBOLS, TIE, Case, cases, dot, extremal, listed, real, rows

import symdual as sd
from symdual.engines import tuning
from symdual.planning import engines
from symdual.reading.linear_rows import LinearRows
from symdual.runs import sampling

x, y, z = SYMBOLS[:3]


@st.composite
def any_way(draw, family):
    """Two systems on one box, each with its own directions, and perhaps a constraint that has none."""
    first = draw(cases([family], draw(st.sampled_from(["<=", ">=", "=="])), flips=True))
    ways = draw(rows(len(first.bounds), st.sampled_from([1, -1])))
    ends = list(first.bounds.values())
    v = [s - low if way > 0 else high - s for s, (low, high), way in zip(SYMBOLS, ends, ways)]
    relation, holds = draw(FAMILIES[family](v, [high - low for low, high in ends], draw(st.sampled_from(["<=", ">="]))))
    steps = {p: [k - low if way > 0 else high - k for k, (low, high), way in zip(p, ends, ways)] for p in first.points}
    feasible, constraints = {p for p in first.feasible if holds(steps[p])}, [*first.constraints, relation]
    if draw(st.booleans()):
        last = SYMBOLS[len(ends) - 1]
        bent, at = draw(
            st.sampled_from(
                [
                    ((x - 1) ** 2 - x * last <= 1, lambda p: (p[0] - 1) ** 2 - p[0] * p[-1] <= 1),
                    (sp.Abs(x - last - 1) >= 1, lambda p: p[0] != p[-1] + 1),
                    (sp.Mod(x + 2 * last, 3) <= 1, lambda p: (p[0] + 2 * p[-1]) % 3 <= 1),
                ]
            )
        )
        feasible, constraints = set(filter(at, feasible)), [*constraints, bent]
    return Case(constraints, first.bounds, feasible, first.push)


@st.composite
def blocks(draw, way):
    """Rows that are held as arrays, as those of a hypergraph or a long text model are."""
    size = draw(st.integers(2, 5))
    ends = draw(rows(size, st.sampled_from(draw(st.sampled_from([[(0, 1)], [(0, 1), (-2, 1), (1, 3), (2, 2)]])))))
    points = list(itertools.product(*(range(low, high + 1) for low, high in ends)))
    matrix = draw(st.lists(rows(size, st.integers(0, draw(st.sampled_from([1, 5])))), min_size=1, max_size=4))
    levels = [dot(row, draw(st.sampled_from(points))) for row in matrix]
    terms = [{j: weight for j, weight in enumerate(row) if weight} for row in matrix]
    starts = np.cumsum([0, *map(len, terms)])
    columns, weights = [j for row in terms for j in row], [a for row in terms for a in row.values()]
    block = LinearRows(SYMBOLS[:size], starts, columns, weights, [1 - way] * len(matrix), levels)
    feasible = {p for p in points if all(way * dot(row, p) <= way * level for row, level in zip(matrix, levels))}
    return Case([block], dict(zip(SYMBOLS, ends)), feasible, (1,) * size)


@st.composite
def objectives(draw, size):
    v = SYMBOLS[:size]
    small, tenths = draw(rows(size, st.integers(-4, 4))), draw(rows(size, st.integers(-30, 30)))
    roots, huge = draw(rows(size, st.sampled_from([0, 1, 2, 3, 8]))), [a * 10**30 + b for a, b in zip(small, tenths)]
    return draw(
        st.sampled_from(
            [
                (dot(small, v) + 7, lambda p: dot(small, p) + 7),
                (dot([a / 10 for a in tenths], v), lambda p: Fraction(dot(tenths, p), 10)),
                (dot(huge, v), lambda p: dot(huge, p)),
                (dot(map(sp.sqrt, roots), v) - v[0], lambda p: dot(map(REALS.sqrt, roots), p) - p[0]),
                (dot(small, [(s - 1) ** 2 for s in v]), lambda p: dot(small, [(k - 1) ** 2 for k in p])),
                (dot(small, [sp.log(s + 20) for s in v]), lambda p: dot(small, [REALS.log(k + 20) for k in p])),
                (v[0] * v[-1] / 3 - dot(small, v), lambda p: Fraction(p[0] * p[-1], 3) - dot(small, p)),
                (3 - 2 * sp.sqrt(dot(small, v) + 400), lambda p: 3 - 2 * REALS.sqrt(dot(small, p) + 400)),
                (sp.sqrt(sum(v) + 99) * sp.Max(*v, 1), lambda p: REALS.sqrt(sum(p) + 99) * max(*p, 1)),
            ]
        )
    )


def engines_in_turn():
    """A method for each engine. Small systems are listed before any shortcut has a turn, so the turns are changed."""
    yield "auto"
    at_once = engines.WorkQuota(0, math.inf)
    with patch.object(tuning, "FIRST_TURN", 1):
        with patch.multiple(tuning, FOR_TOTALS=at_once, WITH_LEAD=at_once, FOR_LISTS=at_once, BESIDE_TABLE=at_once):
            yield "auto"
        with cramped(), patch.multiple(sampling, _KEPT_BYTES=5, _SHORT_GAP=1):
            yield "search"


def tuples(points):
    return [tuple(point.values()) for point in points]


@contextmanager
def unless_refused(method):
    """A forced diagram takes only some objectives."""
    try:
        yield
    except sd.InputError as error:
        if method != "diagram" or "on a diagram needs" not in str(error):
            raise


def check_calls(ask, members, data, forced, also=lambda method: None):
    variables = ask().variables
    expr, at = data.draw(objectives(len(variables)))
    k, minimize = data.draw(st.integers(1, 4)), data.draw(st.booleans())
    values = sorted(real(at(p)) for p in members)
    other, other_at = data.draw(objectives(len(variables)))

    def pair(p):
        return real(at(p)) * (-1 if minimize else 1), real(other_at(p))

    front = []
    for first, second in sorted(((REALS.nint(a / TIE / 8), b) for a, b in map(pair, members)), reverse=True):
        front += [(first, second)] * (not front or second > front[-1][1] + TIE)
    with closing(engines_in_turn()) as methods:
        for method in itertools.chain(forced, methods):
            solutions = ask(method=method)
            assert listed(solutions) == members
            assert solutions.count() == len(members)
            assert solutions.marginals() == {v: Counter(p[j] for p in members) for j, v in enumerate(variables)}
            assert not members or set(tuples(solutions.sample(5, seed=1))) <= set(members)
            also(method)
            with unless_refused(method):
                found, wanted = tuples(solutions.best(expr, k, minimize)), (values if minimize else values[::-1])[:k]
                assert len(set(found) & set(members)) == len(found) == len(wanted)
                assert all(abs(real(at(p)) - value) < TIE for p, value in zip(found, wanted))
                histogram = solutions.histogram(expr)
                spread = [REALS.mpf(str(sp.N(value, 300))) for value, count in histogram.items() for _ in range(count)]
                assert len(spread) == len(values) and all(abs(a - b) < TIE for a, b in zip(spread, values))
                assert len(histogram) == sum(b - a > TIE for a, b in zip([-math.inf, *values], values))
                found = tuples(solutions.pareto(expr, other, minimize=[minimize, False]))
                assert len(set(found) & set(members)) == len(found) == len(front)
                assert all(
                    REALS.nint(a / TIE / 8) == first and abs(b - second) < TIE
                    for (a, b), (first, second) in zip(map(pair, found), front)
                )


def check_feasible(case, data, forced=("diagram",)):
    system, members = case.system, sorted(case.feasible)
    shares = [data.draw(rows(high - low + 1, st.integers(0, 3))) for low, high in case.bounds.values()]
    laws = [[Fraction(each + (not any(own)), sum(own) or len(own)) for each in own] for own in shares]
    lows = [low for low, _ in case.bounds.values()]
    chance = sum(math.prod(law[k - low] for law, k, low in zip(laws, p, lows)) for p in members)

    def check_probability(method):
        assert system.probability(dict(zip(case.bounds, laws)), method=method) == chance
        assert system.probability(method=method) == Fraction(len(members), len(case.points))

    check_calls(system.feasible, members, data, forced, check_probability)
    assert all((p in system.feasible()) == (p in case.feasible) for p in sorted(case.points)[::7])
    assert system.verify(members, "feasible").holds
    way, side = data.draw(st.sampled_from([(1, "maximal"), (-1, "minimal")]))
    outermost = [
        p for p in members if not any(q != p and all(way * a <= way * b for a, b in zip(p, q)) for q in members)
    ]
    for method in (*forced, "search"):
        solutions = getattr(system.feasible(method=method), side)()
        assert listed(solutions) == outermost and solutions.count() == len(outermost)
        assert solutions.histogram(x) == Counter(p[0] for p in outermost)
        assert [p[0] for p in tuples(solutions.best(x, 2))] == sorted((p[0] for p in outermost), reverse=True)[:2]
    assert system.verify(outermost, f"feasible_{side}").holds
    assert not members or tuples([system.verify(outermost[1:], f"feasible_{side}").witness]) == outermost[:1]
    assert system.verify(members, f"feasible_{side}").holds == (members == outermost)
    assert all((p in getattr(system.feasible(), side)()) == (p in outermost) for p in [*members[::5], *outermost[:3]])
    assert not members or tuples([system.verify(members[1:], "feasible").witness]) == members[:1]


def check_extremal(case, way, side, data, forced=("diagram", "joint")):
    question = ("maximal" if way * side > 0 else "minimal") + "_infeasible" * (side < 0)
    members = extremal(case.feasible if side > 0 else case.points - case.feasible, [way * side] * len(case.bounds))
    check_calls(getattr(case.system, question), members, data, forced)


@pytest.mark.parametrize("family", FAMILIES)
@settings(max_examples=2 * SCALE)
@given(st.data())
def test_feasible_points_of_any_system(both_paths, family, data):
    check_feasible(data.draw(any_way(family)), data)


@settings(max_examples=10 * SCALE)
@given(st.data())
def test_extremal_points_of_any_system(both_paths, data):
    way, side = data.draw(st.sampled_from([1, -1])), data.draw(st.sampled_from([1, 1, -1]))
    families = data.draw(st.sampled_from([["linear"], sorted(FAMILIES)]))
    opposing = side > 0 and data.draw(st.booleans())
    case = data.draw(cases(families, "<=" if way > 0 else ">=", count=2, opposing=opposing))
    check_extremal(case, way, side, data)


@pytest.mark.parametrize("kind", ["formula", "block", "oracle"])
@settings(max_examples=6 * SCALE)
@given(st.data())
def test_formulas_blocks_and_oracles(both_paths, kind, data):
    way, side = data.draw(st.sampled_from([1, -1])), data.draw(st.sampled_from([0, 1, -1]))
    direction = "<=" if way > 0 else ">="
    if kind == "block":
        case = data.draw(blocks(way))
    else:
        case = data.draw(formula_cases(direction, opposing=not side and data.draw(st.booleans())))
    if kind == "oracle":
        case = case._replace(constraints=[sd.Oracle(case.feasible.__contains__)])
    diagram = ("diagram",) * (kind != "oracle")
    if side:
        check_extremal(case, way, side, data, (*diagram, "joint"))
    else:
        check_feasible(case, data, diagram)


@pytest.mark.parametrize("minimize", [False, True])
@pytest.mark.parametrize(
    "outer",
    [sp.sqrt, lambda s: 2 * sp.log(1 + s) - 3, lambda s: -sp.exp(s), lambda s: (s - 9) ** 2, lambda s: 1 / (s + 1)],
)
def test_a_function_of_a_sum_is_ranked_by_its_own_values(outer, minimize):
    a, b = sp.symbols("a b")
    objective, points = outer(a + 3 * b), [{a: i, b: j} for i in range(6) for j in range(6 - i)]
    found = sd.System(a + b <= 5).feasible().best(objective, k=4, minimize=minimize)
    assert list(map(objective.subs, found)) == sorted(map(objective.subs, points), reverse=not minimize)[:4]


def test_the_root_of_a_sum_needs_no_list():
    items = sp.symbols("s:90")
    outcomes = sd.System(sum((100 + j) * s for j, s in enumerate(items)) <= 5000, 1).maximal(method="diagram")
    assert sum(outcomes.best(sp.sqrt(sum(items)))[0].values()) == 41


def test_the_missing_maximum_of_a_system_that_leaves_a_variable_free():
    a, b = sp.symbols("a b")
    system = sd.System(2 * a + b <= 9, {a: 1, b: (-2, 1)})
    assert system.verify([], "feasible_maximal").witness == {a: 1, b: 1}
