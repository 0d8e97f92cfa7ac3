"""A problem's thresholds as the read-only tables of the survivor search, which all its threads share."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property
from typing import Any, TypeVar

import numpy as np

from symdual.common.deadline import check_time
from symdual.engines import tuning
from symdual.engines.forms import Affine, AffinePowers, Pencil, Quadric, Root, TermSum
from symdual.engines.problem import Problem, Shape, Threshold
from symdual.engines.search.kernels.excess import Channels
from symdual.engines.search.stepping.affine import ProductPart, RowPart, products
from symdual.engines.search.stepping.cones import ConePart, cones
from symdual.engines.search.stepping.parts import Channel, Items, Part, Unsuited, aligned, by_vector, padded
from symdual.engines.search.stepping.pencils import PencilPart, matrices
from symdual.engines.search.stepping.terms import TermPart, terms

_PARTS: dict[type, type[Part]] = {
    Affine: RowPart,
    Quadric: ConePart,
    Root: ConePart,
    AffinePowers: ProductPart,
    TermSum: TermPart,
    Pencil: PencilPart,
}
_Part = TypeVar("_Part", bound=Part)


class StepTables:
    """Raises `Unsuited` if the search cannot take the problem."""

    def __init__(self, problem: Problem) -> None:
        top = np.array(problem.axes.top, float)
        self._problem, self.parts = problem, _parts(problem, top)
        self.pencils = self._of_kind(PencilPart)
        # Limits that are far from full hardly block anything, so the tight ones set the order.
        pull, self.loads = np.zeros(len(top)), [0.0, 0.0]
        """How many times over the whole box fills the tightest of the wide limits, and of the others."""
        for part in self.parts:
            if part.support is not None:
                load = float((part.shares * top).sum())
                pull += load * part.shares
                is_narrow = len(part.support) < tuning.WIDE_LIMIT * int(np.count_nonzero(top))
                self.loads[is_narrow] = max(self.loads[is_narrow], load)
        self.order = sorted(np.flatnonzero(top).tolist(), key=lambda j: -pull[j])
        self.items = items = Items(self.order, problem.axes.top)

        rows, powers, sums = self._of_kind(RowPart), self._of_kind(ProductPart), self._of_kind(TermPart)
        quadratics = sorted(self._of_kind(ConePart), key=lambda part: not part.channels)
        channels: list[Channel] = []
        first = []
        for family in rows, quadratics, powers, self.pencils:
            first.append(len(channels))
            channels += (channel for part in family for channel in part.channels)
        width = padded(len(channels))
        weights, constants = np.zeros((width, items.size)), np.zeros(width)
        for k, channel in enumerate(channels):
            constants[k], weights[k] = channel.constant, items.spread(channel.weights)
        step = aligned(weights.T)
        weights[: len(rows)] += items.bias(rows)
        self.channels = Channels(len(rows), width, step, by_vector(weights))

        self._layer = [constants]
        # A family alone has a kernel of its own. Mixes share one, so that there are few to compile.
        is_mix = sum(map(bool, (quadratics, powers, sums, self.pencils))) > 1
        self.cones = self._with_state(cones, quadratics, first[1]) if quadratics or is_mix else None
        self.products = products(powers, items, first[2]) if powers or is_mix else None
        self.terms = self._with_state(terms, sums) if sums or is_mix else None
        self.matrices = self._with_state(matrices, self.pencils, first[3]) if self.pencils else None
        self.first_layer = np.concatenate(self._layer)
        # A column's longest stride may be repeated, and the others are taken once to a sub-box and once in it.
        spans = items.of_column.items()
        self.depths = 3 + sum(int(top[j] // items.stride[span[0]]) + 2 * (len(span) - 1) for j, span in spans)
        if self.depths * len(self.first_layer) > tuning.MAX_STACK_FLOATS:
            raise Unsuited

    @cached_property
    def is_origin_feasible(self) -> bool:
        return self._problem.within_limits(self._problem.axes.whole.lower)

    def _of_kind(self, kind: type[_Part]) -> list[_Part]:
        return [part for part in self.parts if isinstance(part, kind)]

    def _with_state(self, lay_out: Any, parts: Sequence[Part], *places: int) -> Any:
        check_time()
        tables, state = lay_out(parts, self.items, *places, sum(map(len, self._layer)))
        self._layer.append(state)
        return tables


def _parts(problem: Problem, top: np.ndarray) -> list[Part]:
    thresholds = [(each, False) for each in problem.limits] + [(each, True) for each in problem.demands]
    shapes = [_shape(each, is_demand) for each, is_demand in thresholds]
    square_tables = sum(isinstance(shape.form, Quadric | Root | TermSum) for shape in shapes)
    if len(top) * (len(shapes) + len(top) * square_tables) > tuning.MAX_TABLE_FLOATS:
        raise Unsuited
    parts = []
    for (each, is_demand), shape in zip(thresholds, shapes):
        check_time()
        parts.append(_PARTS[type(shape.form)](shape, None if is_demand else each.columns, top))
    return parts


def _shape(threshold: Threshold, is_demand: bool) -> Shape:
    shape = None if threshold.circuit else threshold.shape
    if shape is None or type(shape.form) not in _PARTS:
        raise Unsuited
    return Shape(shape.form, -shape.way, not shape.inclusive) if is_demand else shape
