"""The checker's enclosures, for expressions of the exact form."""

from __future__ import annotations

from collections.abc import Container, Mapping
from functools import lru_cache

import sympy as sp

from symdual.checker.composition import Jets
from symdual.checker.enclosures import UNDEFINED, enclosures
from symdual.checker.errors import Rejected
from symdual.checker.intervals import ANY, Interval
from symdual.checker.ranges import Range
from symdual.checker.regions import Region
from symdual.proofs.translation import Translation

_MAX_REMEMBERED = 50_000


@lru_cache(maxsize=1)
def _shared() -> Translation:
    return Translation()


class Enclosures:
    """Around the values of an expression, at the points of `ranges` where it has one. All but `reals` are integers."""

    def __init__(self, ranges: Mapping[sp.Expr, Interval], reals: Container[sp.Expr] = ()) -> None:
        if len(_shared()) > _MAX_REMEMBERED:
            _shared.cache_clear()
        self.ranges, self._node = ranges, _shared().node
        self._known = enclosures(
            Region({self._node(v): Range(*ends, whole=v not in reals) for v, ends in ranges.items()})
        )

    def __getitem__(self, expr: sp.Expr) -> Interval:
        try:
            return self._known[self._node(expr)] if isinstance(expr, sp.Expr) and not expr.is_Matrix else ANY
        except Rejected:
            return ANY

    def is_doubtful(self, expr: sp.Expr) -> bool:
        """Whether it may have no value somewhere."""
        return bool(self._known.flaws(self._node(expr)) & UNDEFINED)

    def is_whole(self, expr: sp.Expr) -> bool:
        return self._known.is_whole(self._node(expr))

    def step(self, expr: sp.Expr, variable: sp.Expr) -> Interval:
        """Around its change when `variable` rises by 1."""
        return Jets(self._known, [self._node(variable)])[self._node(expr)].first
