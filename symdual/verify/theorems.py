"""The theorems that the cover rule asks for: each inequality's directions, and its sign on boxes without a corner."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from enum import IntEnum

from symdual.checker.enclosures import enclosures
from symdual.checker.errors import Rejected
from symdual.checker.graph import Node, add, multiply, number, scaled, subtract
from symdual.checker.kernel import Defined, Reduction, Sign, Theorem
from symdual.checker.points import Point, sign
from symdual.checker.regions import Region
from symdual.checker.rules.general import FINITE
from symdual.errors import SymdualError
from symdual.limits import MAX_BOUND
from symdual.proofs.effort import DEFAULT_BUDGET
from symdual.proofs.monotonicity import proved_directions
from symdual.proofs.prover import searching
from symdual.proofs.search import Level, Search
from symdual.proofs.translation import Translation

_SIGN_BUDGET = 50_000
_FAR_VALUES = (MAX_BOUND, 2**12, 2**7)
"""The first at which an expression can be evaluated stands in for infinity."""


class Means(IntEnum):
    """What may be used to show a sign. Each includes those before it."""

    ENCLOSURE = 0
    PROVER = 1
    ASSUMPTION = 2


class Theorems:
    """`assumed` has the ties that only SymPy could settle, and `given` the directions in the order of asking."""

    def __init__(self, translation: Translation) -> None:
        self.assumed: dict[Node, int] = {}
        self.given: list[Sequence[Theorem]] = []
        self._translation = translation
        self._directions: dict[tuple[Node, Region], Sequence[Theorem]] = {}
        self._signs: dict[Sign, Sequence[Theorem] | None] = {}
        self._tried: dict[Sign, Means] = {}

    @contextmanager
    def searching(self, budget: int) -> Iterator[Search]:
        with searching(self._translation, budget) as search:
            search.assumed = self.assumed
            yield search

    def directions(self, expr: Node, region: Region) -> Sequence[Theorem]:
        if (expr, region) not in self._directions:
            self._directions[expr, region] = ()
            with suppress(SymdualError, Rejected), self.searching(DEFAULT_BUDGET) as search:
                ways, theorems = proved_directions(search, expr, region)
                self._directions[expr, region] = [*theorems, *_other_ways(search, expr, ways, theorems)]
        self.given.append(self._directions[expr, region])
        return self.given[-1]

    def of_sign(self, goal: Sign) -> Sequence[Theorem] | None:
        """As the cover rule takes them, from what `shows` has found."""
        return self._signs.get(goal, ())

    def shows(self, means: Means, goal: Sign) -> bool:
        tried = self._tried.get(goal, -1)
        if goal not in self._signs and tried < means:
            self._tried[goal], goals = means, (Defined(goal.expr, goal.region, FINITE), goal)
            with suppress(Rejected):
                self._signs[goal] = [Reduction(each, "enclose").conclude([]) for each in goals[::-1]][::-1]
                return True
            if means >= Means.PROVER and _holds_far_out(goal):
                if tried < Means.PROVER and len(found := self._proved(goals)) == len(goals):
                    self._signs[goal] = found
                elif means is Means.ASSUMPTION and all(each.high == math.inf for each in goal.region.ranges.values()):
                    self._signs[goal] = None
        return goal in self._signs

    def _proved(self, goals: Sequence[Sign | Defined]) -> list[Theorem]:
        with suppress(SymdualError), self.searching(_SIGN_BUDGET) as search:
            return [theorem for goal in goals if (theorem := _by_one_factor(search, goal) or search.prove(goal))]
        return []


def _other_ways(search: Search, expr: Node, ways: dict[Node, int], theorems: Sequence[Theorem]) -> Iterator[Theorem]:
    """A variable without effect must be shown to go both ways, or its direction could clash with the others'."""
    for goal in (each.goal for each in theorems[1:]):
        for variable in (each for each in goal.first if each not in ways):
            with search.effort.at_most(_SIGN_BUDGET, is_free=True):
                if (found := search.prove(goal.but(expr=scaled(-1, goal.expr), first=(variable,)))) is not None:
                    yield found


def _by_one_factor(search: Search, goal: Sign | Defined) -> Theorem | None:
    """For a product that tends to its level and never reaches it: c - f*g = (c - f*sup(g)) + f*(sup(g) - g)."""
    constant, *terms = goal.expr.terms
    if not isinstance(goal, Sign) or constant.symbols or len(terms) != 1:
        return None
    factors = terms[0].factors
    for k in (k for k, factor in enumerate(factors) if factor.symbols):
        rest = scaled(-1, multiply(*factors[:k], *factors[k + 1 :]))
        if (top := enclosures(goal.region)[rest][1]) < math.inf:
            total = add(constant, scaled(-top, factors[k]), multiply(factors[k], subtract(number(top), rest)))
            if found := search.by(goal, "factors", [(total, 1, 1)], level=Level.QUICK):
                return found
    return None


def _holds_far_out(goal: Sign) -> bool:
    for far in _FAR_VALUES:
        point = {
            each: max(far, ends.low) if ends.high == math.inf else ends.low for each, ends in goal.region.ranges.items()
        }
        with suppress(Rejected, SymdualError):
            return sign(Point(point)[goal.expr]) >= goal.strict
    return False
