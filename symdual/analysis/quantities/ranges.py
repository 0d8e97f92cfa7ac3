"""The least and the greatest value of a function on a box."""

from __future__ import annotations

from collections.abc import Mapping
from functools import partial
from typing import Any

import sympy as sp

from symdual.analysis.minimization import BranchAndBound, Lowest, PolynomialSearch
from symdual.analysis.polynomials import Ranges
from symdual.analysis.structure.decomposition import BoxFunction, read_function
from symdual.analysis.structure.properties import Properties
from symdual.exact import arithmetic
from symdual.exact.functions import SMOOTH
from symdual.exact.numbers import Real, to_sympy
from symdual.exact.signs import sign
from symdual.expressions.subboxes import count_points
from symdual.proofs.effort import DEFAULT_BUDGET, Effort
from symdual.reading.nodes import for_users

_SEARCHED_AT_ONCE = 64
_NARROWED_WIDTH = 4
_MAX_FACTORED_TERMS = 30


def value_range(expr: Any, bounds: Any, *, budget: int = DEFAULT_BUDGET) -> tuple[sp.Expr, sp.Expr]:
    """The least and the greatest value that `expr` takes at the integer points of a box.

    Parameters
    ----------
    expr
        A real SymPy expression. It need not be monotone.
    bounds
        An upper bound for every variable, or a dict of `upper` or `(lower, upper)`, inclusive.
    budget
        The work allowed where no closed form applies.

    Returns
    -------
    tuple
        Two exact SymPy numbers.

    Raises
    ------
    UndecidedError
        If the budget is spent first.
    InputError
        If `expr` has a pole or no real value somewhere in the box.

    Examples
    --------
    >>> x, y = sp.symbols("x y")
    >>> value_range(x**2 - 10 * x + sp.sqrt(y), {x: 10**9, y: (2, 4)})
    (-25 + sqrt(2), 999999990000000002)
    """
    low, high = extremes(read_function(expr, bounds, budget), Effort(budget))
    return for_users(low), for_users(high)


def at_corners(function: BoxFunction, push: Mapping[int, int]) -> tuple[Real, Real]:
    """The range of a function that never falls along `push`."""
    return function.value(function.corner(push, -1)), function.value(function.corner(push, 1))


def extremes(function: BoxFunction, effort: Effort) -> tuple[Real, Real]:
    constant = function.terms.polynomial.get((), 0)
    pairs = [(constant, constant), *(_connected_extremes(part, effort) for part in function.summands())]
    return arithmetic.add([low for low, _ in pairs]), arithmetic.add([high for _, high in pairs])


def find_lowest(function: BoxFunction, lowest: Lowest, effort: Effort, ranges: Ranges | None = None) -> Real:
    """BranchAndBound with no regard to structure."""
    ranges = function.ranges if ranges is None else ranges
    if (polynomial := function.rational_polynomial) is not None:
        form = _factored(function)
        PolynomialSearch(polynomial, lowest, effort, None if form is None else form.enclosure).run(ranges)
    else:
        gap = function.gap if lowest.positive and function.is_rational_valued else 0
        lower_bound = gap and (function.terms.polynomial.get((), 0) % gap or gap)
        narrowed = None if lowest.positive else partial(_downhill, function, effort)
        offer = partial(_offer, function, lowest)
        BranchAndBound(function.enclosure, offer, lowest, effort, function.cost, lower_bound, narrowed).run(ranges)
    return lowest.value


def _downhill(function: BoxFunction, effort: Effort, ranges: Ranges) -> Ranges:
    """Each wide column along which the function moves one way, fixed at its lower end."""
    for j, (low, high) in ranges.items():
        if high - low > _NARROWED_WIDTH:
            effort.spend(8 * function.cost)
            least, greatest = function.step_enclosure(j, {**ranges, j: (low, high - 1)})
            if least >= 0 or greatest <= 0:
                ranges = {**ranges, j: (low, low) if least >= 0 else (high, high)}
    return ranges


def _offer(function: BoxFunction, lowest: Lowest, point: dict[int, int]) -> None:
    if function.is_rational_valued or not lowest.rules_out(*function.near(point)):
        lowest.offer(function.value(point))


def _factored(function: BoxFunction) -> BoxFunction | None:
    """A form whose enclosures see that a square is never negative, where a long search may lie ahead."""
    if count_points(function.ranges) <= 10**4 or len(function.ranges) < 2:
        return None
    if function.terms.rest:
        return function
    polynomial = function.terms.polynomial
    if len(polynomial) > _MAX_FACTORED_TERMS or any(k > 8 for monomial in polynomial for _, k in monomial):
        return None
    if all(k == 1 for monomial in polynomial for _, k in monomial):
        return None
    expr = sp.sqf(function.expr - to_sympy(polynomial.get((), 0)))
    return None if expr.is_Add else BoxFunction.of(expr + to_sympy(polynomial.get((), 0)), function.box)


def _connected_extremes(function: BoxFunction, effort: Effort) -> tuple[Real, Real]:
    if not function.terms.rest and len(function.terms.polynomial) == len(function.ranges) == 1:
        ((((j, k),), a),) = function.terms.polynomial.items()
        low, high = function.ranges[j]
        places = (low, high, 0) if low < 0 < high else (low, high)
        return _hull([arithmetic.multiply([a, arithmetic.power(x, k)]) for x in places])
    if function.factors is not None and (found := _of_product(function, effort)) is not None:
        return found
    if not function.terms.polynomial and (found := _of_composition(function, effort)) is not None:
        return found
    push = _evident_push(function)
    if push is None and function.terms.rest and count_points(function.ranges) > _SEARCHED_AT_ONCE:
        push = Properties(function, effort.budget // 8).push
    if push is not None:
        return at_corners(function, push)
    return find_lowest(function, Lowest(), effort), -find_lowest(function.scaled(-1), Lowest(), effort)


def _evident_push(function: BoxFunction) -> dict[int, int] | None:
    """For a polynomial whose coefficients have one sign, on a box with no negative point."""
    if function.terms.rest or any(low < 0 for low, _ in function.ranges.values()):
        return None
    signs = set(map(sign, set(function.terms.polynomial.values())))
    return dict.fromkeys(function.ranges, signs.pop()) if len(signs) == 1 else None


def _of_product(function: BoxFunction, effort: Effort) -> tuple[Real, Real] | None:
    assert function.factors is not None
    scale, factors = function.factors
    found = scale, scale
    for factor in factors:
        ends = extremes(factor, effort)
        if any(map(arithmetic.is_infinite, ends)):
            return None
        found = _hull([arithmetic.multiply([a, b]) for a in found for b in ends])
    return found


def _of_composition(function: BoxFunction, effort: Effort) -> tuple[Real, Real] | None:
    """A function that is monotone between the extremes of its one argument has its own extremes there."""
    node = function.expr
    if node.is_Pow and node.exp.is_number:
        low, high = extremes(BoxFunction.of(node.base, function.box), effort)
        if sign(low) > 0 or (sign(node.exp) > 0 and (sign(low) == 0 or node.exp.is_odd)):
            return _hull([arithmetic.power(end, arithmetic.tidy(node.exp)) for end in (low, high)])
    elif node.is_Pow and node.base.is_number and sign(node.base) > 0:
        ends = extremes(BoxFunction.of(node.exp, function.box), effort)
        return _hull([arithmetic.power(arithmetic.tidy(node.base), end) for end in ends])
    elif isinstance(node, sp.floor | sp.ceiling):
        way = 1 if isinstance(node, sp.floor) else -1
        return _hull(
            [way * arithmetic.floor(way * end) for end in extremes(BoxFunction.of(node.args[0], function.box), effort)]
        )
    elif (
        len(node.args) == 1
        and (facts := SMOOTH.get(type(node)))
        and facts.last_pole is None
        and abs(sum(facts.slope)) == 2
    ):
        try:
            ends = extremes(BoxFunction.of(node.args[0], function.box), effort)
            return _hull([arithmetic.smooth(type(node), end) for end in ends])
        except arithmetic.Undefined:
            return None  # The search finds the point, which the message should name.
    return None


def _hull(values: list[Real]) -> tuple[Real, Real]:
    return arithmetic.greatest(values, -1), arithmetic.greatest(values)
