"""How far the minimal points of a constraint reach, where only a limit at infinity says what can still be met.

Every minimal point but one lies below a given feasible point in some coordinate, and each case bounds that coordinate.
By Dickson's lemma the cases end. The search needs a test of whether a sub-box with infinite ends has a feasible point.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from functools import cache
from typing import TYPE_CHECKING, Any, NamedTuple

import sympy as sp

from symdual.exact import arithmetic
from symdual.exact.distribution_functions import NegativeBinomialCdf, PoissonCdf
from symdual.exact.matrices import definiteness
from symdual.exact.numbers import Real, common_denominator, from_sympy
from symdual.exact.signs import enclose, sign
from symdual.expressions import build
from symdual.expressions.evaluate import Evaluator
from symdual.families.base import Constraint, last_true
from symdual.families.matrix import MatrixInequality
from symdual.limits import MAX_BOUND

if TYPE_CHECKING:
    from symdual.proofs.ranges import Enclosures

_BUDGET = 3_000_000
"""Work, in units of about one operation on a fraction: several seconds."""
_SCALE = 2**96
"""Products are compared first in whole numbers, each factor rounded outwards to this many parts."""

_Corner = Mapping[int, Any]


class _Test(NamedTuple):
    """Whether a point is feasible, or with infinite coordinates whether one below it may be; and what that costs."""

    can_be_met: Callable[[_Corner], bool]
    cost: int


class _Spent(Exception):
    pass


def reach_of_minimal_points(constraint: Constraint) -> dict[int, int] | None:
    """By column, for a constraint that every variable loosens. None past the budget."""
    test = _cover(constraint) if isinstance(constraint, MatrixInequality) else _product(constraint)
    test = test or _enclosed(constraint)
    box, left = constraint.box, _BUDGET

    def holds(point: _Corner) -> bool:
        nonlocal left
        if (left := left - test.cost) < 0:
            raise _Spent
        return test.can_be_met(point)

    reach = {j: box.lower[j] for j in constraint.directions}
    stack = [(dict(reach), {j: box.upper[j] for j in reach})]
    try:
        while stack:
            low, high = stack.pop()
            if all(end <= reach[j] or box.upper[j] < math.inf for j, end in high.items()) or not holds(high):
                continue
            for j, value in _minimal_point(holds, low, high).items():
                reach[j] = max(reach[j], value)
                if value > low[j]:
                    stack.append((dict(low), high | {j: value - 1}))
                    low[j] = value
    except _Spent:
        return None
    return reach


def _minimal_point(holds: Callable[[_Corner], bool], low: _Corner, high: _Corner) -> dict[int, int]:
    rise = 0
    while not holds(point := {j: min(low[j] + rise, high[j]) for j in low}):
        if (rise := 2 * rise + 1) > MAX_BOUND:
            raise _Spent
    for j in sorted(point, key=lambda j: -high[j]):
        point[j] = last_true(lambda value, j=j: holds(point | {j: value}), point[j], low[j])  # type: ignore[misc]
    return point


def can_be_met(constraint: Constraint, point: _Corner) -> bool:
    """False only if it fails at `point`, however large the infinite coordinates are taken."""
    from symdual.proofs.ranges import Enclosures

    box = constraint.box
    if math.inf not in point.values():
        return constraint.holds([point.get(j, low) for j, low in enumerate(box.lower)])
    difference = build.subtract(constraint.inequality.lhs, constraint.inequality.rhs)
    ends = {j: point.get(j, box.lower[j]) for j in box.columns_in(difference)}
    values = Enclosures({box.variables[j]: (box.lower[j], end) for j, end in ends.items() if end == math.inf})
    left = build.substitute(difference, {box.variables[j]: sp.S(end) for j, end in ends.items() if end < math.inf})
    return not (values[left][0] >= 0 and (constraint.inequality.strict or _is_positive(left, values)))


def _enclosed(constraint: Constraint) -> _Test:
    cost = 2 * min(constraint.operations(), 400) + 30 * len(constraint.directions)
    return _Test(lambda point: can_be_met(constraint, point), cost)


def _cover(constraint: MatrixInequality) -> _Test | None:
    """Each coefficient of the characteristic polynomial of M + tS is a polynomial in t with whole coefficients.

    They are at most (size * (|M| + |S|))**size, so by Cauchy's bound no sign changes for a t past that.
    """
    scale = common_denominator(a for entry in constraint.entries.values() for a in entry.values())
    if scale is None or constraint.way < 0 or not constraint.has_semidefinite_steps:
        return None
    size, lower = constraint.size, constraint.box.lower
    entries = {
        place: [(m[0][0] if m else -1, int(a * scale)) for m, a in entry.items()]
        for place, entry in constraint.entries.items()
    }

    def test(point: _Corner) -> bool:
        values = {-1: 1} | {j: point.get(j, low) for j, low in enumerate(lower)}
        largest = max(sum(abs(a * (1 if values[j] == math.inf else values[j])) for j, a in e) for e in entries.values())
        far, rows = (size * largest + 1) ** size + 1, [[0] * size for _ in range(size)]
        for (i, k), entry in entries.items():
            rows[i][k] = rows[k][i] = sum(a * (far if values[j] == math.inf else values[j]) for j, a in entry)
        return definiteness(rows) >= constraint.inequality.strict

    return _Test(test, 20 + size**3 + sum(map(len, entries.values())) // 2)


def _product(constraint: Constraint) -> _Test | None:
    """For factors in one variable each that are never negative, and rise towards a limit."""
    from symdual.proofs.ranges import Enclosures

    if (found := _factors(constraint)) is None:
        return None
    (factors, level), box = found, constraint.box
    limits: dict[int, Real] = {}
    never_reached: set[int] = set()
    for j, factor in factors.items():
        values = Enclosures({box.variables[j]: (box.lower[j], box.upper[j])})
        if values[factor][0] < 0 or j not in constraint.directions:
            return None
        if box.upper[j] == math.inf:
            if (limit := values[factor][1]) == math.inf:
                return None
            limits[j] = limit
            if _is_positive(build.subtract(sp.S(limit), factor), values):
                never_reached.add(j)
    evaluators = {j: Evaluator(factor, [box.variables[j]]) for j, factor in factors.items()}

    @cache
    def value(j: int, at: int | float) -> Real:
        return limits[j] if at == math.inf else evaluators[j].value([int(at)])

    @cache
    def scaled(j: int, at: int | float) -> tuple[int, int]:
        low, high = enclose(value(j, at))
        return max(0, math.floor(low * _SCALE)), math.ceil(high * _SCALE)

    least, most = (end * _SCALE ** len(factors) for end in enclose(level))
    least, most = math.floor(least), math.ceil(most)

    def test(point: _Corner) -> bool:
        low, high = map(math.prod, zip(*map(scaled, point, point.values())))
        if low > most or high < least:
            return bool(low > most)
        way = arithmetic.compare(arithmetic.multiply([value(j, at) for j, at in point.items()]), level)
        return way >= (constraint.inequality.strict or any(point[j] == math.inf for j in never_reached))

    return _Test(test, 4 + len(factors) // 2)


def _factors(constraint: Constraint) -> tuple[dict[int, sp.Expr], Real] | None:
    """If it says that a product is at least a positive level, also through logarithms: the factors, and the level."""
    terms, box = constraint.terms, constraint.box
    if any(terms.polynomial) or not terms.rest or len(scales := set(terms.rest.values())) > 1:
        return None
    level = arithmetic.multiply([terms.polynomial.get((), 0), arithmetic.power(-(scale := scales.pop()), -1)])
    if all(isinstance(term, sp.log) for term in terms.rest):
        parts, level = [term.args[0] for term in terms.rest], from_sympy(sp.exp(level))
    elif len(parts := list(terms.rest)) > 1:
        return None
    factors: dict[int, sp.Expr] = {}
    for factor in (factor for part in parts for factor in sp.Mul.make_args(part)):
        if len(columns := box.columns_in(factor)) != 1:
            return None
        factors[columns[0]] = build.multiply(factors.get(columns[0], sp.S.One), factor)
    return (factors, level) if sign(scale) < 0 < sign(level) else None


def _is_positive(node: sp.Expr, values: Enclosures) -> bool:
    """Everywhere, though it may tend to 0."""
    if values[node][0] > 0 or isinstance(node, sp.exp):
        return True
    if node.is_Add and isinstance(law := build.subtract(sp.S.One, node), PoissonCdf | NegativeBinomialCdf):
        # These take every value, unless a parameter is at the end of its range.
        return all(values[margin][0] > 0 for margin in law.margins(*law.args[1:]))
    if node.is_Add or node.is_Mul:
        return all(_is_positive(arg, values) for arg in node.args)
    return bool(node.is_Pow and _is_positive(node.base, values))
