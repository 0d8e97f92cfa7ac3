"""The entries of a model with many rows, each made only when someone looks at it."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from functools import cache
from itertools import pairwise
from typing import Any

from symdual.analysis.bounds.dual_bound import DualBound, trivial
from symdual.analysis.report.entries import ConstraintAnalysis
from symdual.common.blocks import Block
from symdual.expressions.box import Box
from symdual.reading.linear_rows import LinearRows

_LINEAR = frozenset({"linear"})
_WITHOUT_BOUND = ConstraintAnalysis(None, kinds=_LINEAR)
_TRIVIAL = ConstraintAnalysis(None, kinds=_LINEAR, bounds=(trivial(""),))


class Entries(Block[ConstraintAnalysis]):
    """`outlines` has for each entry what the system's bound needs of it. Where that is None, the entry is made."""

    def __init__(
        self, make: Callable[[int], ConstraintAnalysis], outlines: Sequence[ConstraintAnalysis | None]
    ) -> None:
        self._make_entry, self._count = make, len(outlines)
        self.outlines = [self[k] if outline is None else outline for k, outline in enumerate(outlines)]

    def __len__(self) -> int:
        return self._count

    def _make(self, k: int) -> ConstraintAnalysis:
        return self._make_entry(k)

    def __reduce__(self) -> tuple[Any, ...]:
        return tuple, (tuple(self),)


def outlines_of_rows(rows: LinearRows, box: Box, push: Sequence[int] | None) -> Iterator[ConstraintAnalysis]:
    place = [box.column[variable] for variable in rows.variables]
    columns, weights = [place[j] for j in rows.columns.tolist()], rows.weights.tolist()
    ends = pairwise(rows.starts.tolist())
    for (start, stop), relation, constant in zip(ends, rows.relations.tolist(), rows.constants.tolist()):
        side, is_strict = 1 if relation < 2 else -1, relation % 2
        own = [side * weight for weight in weights[start:stop]]
        yield outline_of_row(columns[start:stop], own, side * constant - is_strict, box, push)


def outline_of_row(
    columns: Sequence[int], weights: Sequence[int], limit: int, box: Box, push: Sequence[int] | None
) -> ConstraintAnalysis:
    """Of sum(weight * x[column]) <= limit: the order of its variables, and the least of its bounds.

    That is n*m by B2 or (R - t)/kappa * m by B6. Its other bounds are never below n*m.
    """
    sizes, top, faces_away = {}, 0, False
    for j, weight in zip(columns, weights):
        low, high = box.lower[j], box.upper[j]
        if high == math.inf:
            return _WITHOUT_BOUND
        limit -= weight * int(low if weight > 0 else high)
        if weight and low < high:
            sizes[j] = abs(weight)
            top += abs(weight) * int(high - low)
            faces_away = faces_away or (push is not None and push[j] * weight <= 0)
    if not 0 <= limit < top:
        return _TRIVIAL
    if faces_away:
        return _WITHOUT_BOUND
    unit = math.gcd(*sizes.values())
    # The sizes order the variables as their ranks would.
    bounds = _least(min(len(sizes), top // unit - limit // unit))
    return ConstraintAnalysis(None, kinds=_LINEAR, bounds=bounds, _ranking=sizes)


@cache
def _least(coefficient: int) -> tuple[DualBound, ...]:
    return (DualBound("2-monotonic", "", {}, (0, coefficient)),)
