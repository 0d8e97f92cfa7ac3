"""Proves that a function has a value at every point, or raises the error that names a point without one."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from functools import partial

from symdual.checker.enclosures import UNDEFINED, enclosures
from symdual.checker.errors import Rejected, Undefined
from symdual.checker.graph import Node, add, parts
from symdual.checker.kernel import Continuous, Defined, Theorem
from symdual.checker.points import Point, sign
from symdual.checker.regions import Region
from symdual.checker.rules.general import FINITE
from symdual.errors import InputError, LimitError, UndecidedError
from symdual.exact import arithmetic
from symdual.exact.numbers import to_sympy
from symdual.exact.printing import brief, brief_point
from symdual.expressions import build
from symdual.proofs.definedness import doubts_in, suspect_points
from symdual.proofs.given import under_given
from symdual.proofs.samples import Values, meets
from symdual.proofs.search import Level, Search

_SAMPLES = 24
_FEW_SYMBOLS = 8


def has_value(
    search: Search, expr: Node, region: Region, shown: Callable[[Values], str] | None = None
) -> Theorem | None:
    """That it is finite, or else that it has a value; None if that is not settled. `shown` writes a point."""
    with search.effort.free():
        if found := search.prove(Defined(expr, region, FINITE), Level.QUICK):
            return found
        is_wild = any(part.op in ("log", "oo", "-oo") for part in parts(expr))
    if len(expr.symbols) > _FEW_SYMBOLS and not region.facts:  # Looking for a bad point costs more than a short proof.
        found = search.within(2, partial(search.prove, Defined(expr, region, FINITE), Level.ALGEBRA))
    if found:
        return found
    own = add(
        *(part for part in _without_parameters(expr, search.parameters) if enclosures(region).flaws(part) & UNDEFINED)
    )
    check = partial(check_points, search, own if search.parameters else expr, region, shown)
    search.hint = None
    search.within(8, partial(check, 3))
    for flaws, shares in ((FINITE, 4), (UNDEFINED, 2)) if is_wild else ((FINITE, 2),):
        goal = Defined(expr, region, flaws)
        with search.effort.free():
            found = search.prove(goal, Level.QUICK)
        if found := found or search.within(shares, partial(under_given, search, goal, search.prove)):
            return found
    with search.effort.at_most(200_000, is_free=True):
        check(_SAMPLES)
    return None


def _without_parameters(node: Node, parameters: frozenset[Node]) -> list[Node]:
    """The largest parts that must have a value, and hold no parameter or unknown function."""
    if node.symbols.isdisjoint(parameters) and all(part.op != "call" for part in parts(node)):
        return [node]
    inner = () if node.op in ("Piecewise", "Sum", "Product") else node.args
    return [part for arg in inner for part in _without_parameters(arg, parameters)]


def check_points(search: Search, expr: Node, region: Region, shown: Callable[[Values], str] | None, count: int) -> None:
    """InputError if a point is found at which it has no value, or two between which it has a pole."""
    shown = shown or (lambda point: brief_point({search.translation.expr(each): at for each, at in point.items()}))
    points = []
    for point in suspect_points(search, expr, region, count) if enclosures(region).flaws(expr) & UNDEFINED else ():
        point = {each: point[each] for each in region.ranges if each in point}
        if all(region[each].holds(at) for each, at in point.items()) and meets(
            (f for f in region.facts if f.expr.symbols <= point.keys()), point
        ):
            with search.effort.at_most(20_000), suppress(Rejected):
                try:
                    Point(point)[expr]
                    points.append(point)
                except Undefined:
                    is_real = not all(region[each].whole for each in point)
                    _raise_at(search, expr, point, shown, ", as Interval.open does with the ends" * is_real)
    for node in doubts_in(expr, region, UNDEFINED) if all(part.op != "Piecewise" for part in parts(expr)) else ():
        moving = tuple(node.symbols - search.parameters)
        if (
            node.whole_power
            and not any(region[each].whole for each in moving)
            and search.by(Continuous(node.args[0], region, moving), "enclose")
        ):
            with suppress(Rejected):
                alike = [
                    point
                    for point in points
                    if all(point[each] == points[0][each] for each in node.symbols & search.parameters)
                ]
                by_sign = {sign(Point(point)[node.args[0]]): point for point in reversed(alike)}
                if {1, -1} <= by_sign.keys():
                    between = " and ".join(shown(by_sign[way]) for way in (-1, 1))
                    raise InputError(
                        f"{_named(search, node)} has a pole between {between}. Change the ranges to leave it out."
                    )


def _is_undefined(node: Node, point: Values) -> bool:
    try:
        Point(point)[node]
    except Rejected as error:
        return isinstance(error, Undefined)
    return False


def _named(search: Search, node: Node) -> str:
    """A part in scaled variables would not be recognised."""
    is_scaled = any(each.value.endswith("'") for each in node.symbols)
    with search.effort.free():
        return "The expression" if is_scaled else brief(search.translation.expr(node))


def _raise_at(search: Search, expr: Node, point: Values, shown: Callable[[Values], str], advice: str) -> None:
    with search.effort.free():
        expr = next((term for term in expr.terms if _is_undefined(term, point)), expr)
        point = {each: at for each, at in point.items() if each in expr.symbols}
        try:
            exact = search.translation.expr(expr)
            build.substitute(exact, {search.translation.expr(each): to_sympy(at) for each, at in point.items()})
        except arithmetic.Undefined as error:
            raise InputError(
                f"{_named(search, expr)} {error.fault} at {shown(point)}, where it comes to {error.operation}. "
                f"Change the bounds to leave that point out{advice}, "
                "or give it a value with Piecewise."
            ) from None
        except (LimitError, UndecidedError):
            return
