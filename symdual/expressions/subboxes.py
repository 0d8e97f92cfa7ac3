"""Counting, sampling and halving boxes, whose upper ends may be infinite."""

from __future__ import annotations

import math
import random
from collections.abc import Iterator, Mapping
from typing import Any, TypeAlias

from symdual.errors import UndecidedError
from symdual.limits import MAX_BOUND

Ranges: TypeAlias = Mapping[int, tuple[int, Any]]
Point: TypeAlias = dict[int, int]

_FAR = 2**20


def count_points(ranges: Ranges) -> Any:
    """How many points there are; infinity if more than any budget."""
    total = 1
    for low, high in ranges.values():
        if (total := total * (high - low + 1)) > 2**100:
            return math.inf
    return total


def halves(ranges: Ranges, column: int) -> list[Ranges]:
    """Two pieces, the lower first. An unbounded range loses a finite piece, twice as long each time."""
    low, high = ranges[column]
    if high == math.inf and low > MAX_BOUND:
        raise UndecidedError("No rule covers the unbounded range. Give every variable an upper bound.")
    middle = -1 if low < 0 <= high else 2 * low + 1 if high == math.inf else (low + high) // 2
    return [{**ranges, column: piece} for piece in ((low, middle), (middle + 1, high))]


def samples(ranges: Ranges, count: int) -> Iterator[Point]:
    """The lowest corner, the point nearest 0, the highest corner, then repeatable points at every scale."""
    ends = {j: (low, max(low, 0) + _FAR if high == math.inf else high) for j, (low, high) in ranges.items()}
    yield {j: low for j, (low, _) in ends.items()}
    yield {j: min(max(low, 0), high) for j, (low, high) in ends.items()}
    yield {j: high for j, (_, high) in ends.items()}
    chance = random.Random(0)
    for _ in range(count):
        point, share = {}, chance.random()
        for j, (low, high) in ends.items():
            offset = chance.randint(0, (high - low) >> chance.randint(0, (high - low).bit_length()))
            point[j] = low + offset if chance.random() < share else high - offset
        yield point
