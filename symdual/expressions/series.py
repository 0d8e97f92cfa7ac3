"""Values of a Sum or Product whose limits hold variables."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

import sympy as sp
from flint import arb, ctx

from symdual.checker.balls import finite
from symdual.exact import arithmetic
from symdual.exact.arithmetic import NO_VALUE, Undefined
from symdual.exact.balls import too_large
from symdual.expressions.nodes import index_values
from symdual.limits import MAX_BITS, MAX_SERIES_TERMS

At = Callable[[Sequence[int]], Any]

_KEPT_TERMS, _KEPT_RUNS = 5_000, 256


def running(node: sp.Basic, body: At, first: At, last: At, places: Sequence[int], in_balls: bool = False) -> At:
    """`body` takes the point's values at `places`, and then the index. Partial results are kept for the next limit."""
    is_sum = isinstance(node, sp.Sum)
    kept: dict[tuple[int, ...], list[Any]] = {}

    def joined(total: Any, term: Any) -> Any:
        if in_balls:
            return total + term if is_sum else total * term
        total = (arithmetic.add if is_sum else arithmetic.multiply)([total, term])
        if arithmetic.is_rational(total) and arithmetic.bits(total) > MAX_BITS:
            raise too_large()
        return total

    def value_at(point: Sequence[int]) -> Any:
        ends = first(point), last(point)
        if not all(type(end) is int for end in ends):
            raise Undefined(NO_VALUE, "a series with an infinite limit")
        values, way = index_values(*ends, MAX_SERIES_TERMS)
        outer = [point[place] for place in places]
        key = (*outer, values.start, ctx.prec * in_balls)
        partial = kept.get(key) or [(arb if in_balls else int)(int(not is_sum))]
        total, more = partial[min(len(values), len(partial) - 1)], list[Any]()
        for index in values[len(partial) - 1 :]:
            total = joined(total, body([*outer, index]))
            more += [total] * (len(partial) + len(more) < _KEPT_TERMS)
        if more:
            if len(kept) > _KEPT_RUNS:
                kept.clear()
            kept[key] = partial + more  # A new list, as another thread may be reading the old one.
        if way < 0:
            total = -total if is_sum else 1 / total if in_balls else arithmetic.power(total, -1)
        return finite(total) if in_balls else total

    return value_at
