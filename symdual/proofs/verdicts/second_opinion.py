"""The checker cannot see a fault in reading, so the function is also evaluated as it was written."""

from __future__ import annotations

from contextlib import suppress
from itertools import islice
from typing import Any

import sympy as sp

from symdual.checker.balls import attempt
from symdual.checker.constants import ball
from symdual.checker.errors import Rejected
from symdual.checker.graph import substitute
from symdual.checker.points import Point, node_of
from symdual.checker.statements import Statement, boxes
from symdual.exact.printing import brief_point
from symdual.proofs.samples import points_in
from symdual.proofs.search import Search
from symdual.reading.written import Written

_LONG = 50
_WORK = 20_000


def misreading(search: Search, statement: Statement, written: Any) -> str:
    """A sentence, if the two differ at one of a few points."""
    if not isinstance(written, sp.Expr) or statement.arrays:
        return ""
    expr, meaning = statement.expr, search.translation.expr
    with search.effort.at_most(_WORK, is_free=True), suppress(Rejected):
        for _, region, names, values in islice(boxes(statement, False), 1):
            # The first point is the lowest corner, where most terms vanish.
            symbols = [*names.values(), *statement.parameters]
            for sample in islice(points_in(region, symbols, 4), 1, 2 if len(expr.args) > _LONG else None):
                at = Point(sample)
                point = {each: at[substitute(each, values)] for each in (*names, *statement.parameters)}
                named = {meaning(each): value for each, value in point.items()}
                value = Point(point)[expr]
                near = attempt(128, lambda value=value: ball(node_of(value)))  # type: ignore[misc]
                if near is not None and Written().differs(written, named, near):
                    return (
                        f"As it was read, the function differs from what was written at {brief_point(named)}. That is "
                        "a fault in symdual: write it another way."
                    )
    return ""
