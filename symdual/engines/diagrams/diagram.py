"""A finished decision diagram, and the questions that it answers."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import cached_property
from itertools import accumulate
from random import Random
from typing import Any

import numpy as np

from symdual.engines.diagrams import sampling, scoring, weighing
from symdual.engines.diagrams.kernels.apply import FALSE
from symdual.engines.diagrams.levels import Levels
from symdual.engines.diagrams.listing import DiagramSearch
from symdual.engines.diagrams.nodes import Nodes, flattened
from symdual.engines.diagrams.summary import Gradient, Score
from symdual.engines.problem import Point, Problem

_SAMPLED_AT_ONCE = 1 << 15
_LONG_BITS = 600
"""Past this, FLINT's integers multiply faster than Python's."""


class Diagram:
    """A `Summary`. Counts and weights take each module once; the other questions first write the modules out."""

    def __init__(self, levels: Levels, nodes: Nodes, memory: int) -> None:
        self.levels, self.nodes, self._memory = levels, nodes, memory

    def count(self) -> int:
        return self._count

    def marginals(self) -> list[dict[int, int]]:
        return weighing.marginals(self.levels, self.flat, self._flat_counts, self._memory)

    def sample(self, k: int, random: Random) -> list[Point]:
        points: list[Point] = []
        while size := min(k - len(points), _SAMPLED_AT_ONCE):
            points += self._points(sampling.sample(self.levels, self.flat, self._flat_counts, size, random))
        return points

    def histogram(self, score: Score) -> dict[int, int]:
        if self.nodes.root == FALSE:
            return {}
        return scoring.histogram(self.levels, self.flat, self._count, score, self._memory)

    def weigh(self, weights: Sequence[Sequence[int] | None]) -> int:
        if any(each is not None and not any(each) for each in weights):
            return 0
        if self.levels.is_sparse and any(each is not None and not each[-1] for each in weights):
            # Values are relative to the weights at the top. One that is 0 is also 0 modulo more than any answer.
            modulus = 1 + math.prod(
                top + 1 if each is None else sum(each) for top, each in zip(self.levels.top, weights)
            )
            return self.weigh([each and [*each[:-1], each[-1] or modulus] for each in weights]) % modulus
        mass = _mass(weights)
        return self._value(mass, weighing.skip_weight(self.levels, mass))

    def enclose(self, weights: Sequence[Sequence[int] | None], bits: int) -> tuple[int, int]:
        """Bounds on 2**bits times the members' share of the weight of the whole box, if all points were wanted.

        A value is a weighted mean of its children's, rounded down, so each level adds less than 1 to the error. The
        weight in a mean that stands for a module is off by that module's error, whose levels are no others'.
        """
        assert not self.levels.is_sparse
        value, error = self._value(_mass(weights), 1 << bits), len(self.levels.column)
        return max(0, value - error), min(1 << bits, value + error)

    def gradient(self, weights: Sequence[Sequence[int] | None], bits: int | None) -> Gradient:
        """Rounding moves each value by less than the number of levels, and the flows by less than 2 for each node."""
        from flint import fmpz

        from symdual.engines.diagrams import gradients

        levels, nodes, mass = self.levels, self.nodes, _mass(weights)
        unit = weighing.skip_weight(levels, mass) if bits is None else 1 << bits
        start = fmpz(unit) if unit.bit_length() > _LONG_BITS else unit
        values = weighing.node_values(levels, nodes, mass, start, self._memory // 2, keeps_all=True)
        used = {levels.column[level] for level in np.unique(nodes.level[2:]).tolist()}
        rises = [each if j in used else None for j, each in enumerate(gradients.slopes(levels, nodes, values, mass))]
        error = 0 if bits is None else 4 * (len(values) + len(levels.column)) * (1 + len(levels.column)) ** 2
        return Gradient(unit, int(values.item(nodes.root)), rises, error)

    def polynomial(self, shares: Sequence[Sequence[Any] | None], one: Any) -> Any:
        from symdual.engines.diagrams import gradients

        def share(j: int, span: range) -> Any:
            if (own := shares[j]) is None:
                return one * len(span) / (self.levels.top[j] + 1)
            return sum(own[::-1][span.start : span.stop], 0 * one)

        return gradients.polynomial(self.levels, self.nodes, share, one, self._memory)

    def search(self, problem: Problem) -> DiagramSearch:
        return DiagramSearch(problem, self.levels, self.flat)

    @cached_property
    def _count(self) -> int:
        return self._value(weighing.size, weighing.skip_weight(self.levels, weighing.size))

    @cached_property
    def flat(self) -> Nodes:
        return flattened(self.nodes, self.levels.is_sparse, self._memory)

    @cached_property
    def _flat_counts(self) -> np.ndarray:
        unit = weighing.skip_weight(self.levels, weighing.size)
        return weighing.node_values(self.levels, self.flat, weighing.size, unit, self._memory, keeps_all=True)

    def _value(self, mass: weighing.Mass, unit: int) -> int:
        return int(weighing.node_values(self.levels, self.nodes, mass, unit, self._memory)[self.nodes.root])

    def _points(self, rows: np.ndarray) -> list[Point]:
        return list(map(tuple, (np.array(self.levels.top, np.int64) - rows).tolist()))


def _mass(weights: Sequence[Sequence[int] | None]) -> weighing.Mass:
    sums = [each and list(accumulate(reversed(each), initial=0)) for each in weights]
    return lambda j, span: len(span) if (own := sums[j]) is None else own[span.stop] - own[span.start]
