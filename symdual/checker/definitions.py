"""A table against the lattice inequality itself, at every pair of points. Infinite values can make that necessary."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from .errors import TooLarge, Undefined
from .metering import spend
from .points import operate, order
from .tables import Table, array_shape, classes

MAX_PAIRED_POINTS = 2**12
_ENTRIES_A_STEP = 50


class Listing:
    """A table's distinct `values`, and for each flat index its label and its coordinates."""

    def __init__(self, table: Table) -> None:
        self.shape = array_shape(table.shape)
        arrays: list[Any] = [
            table.infinite,
            table.rational and table.rational.numerators,
            *(part.labels for part in table.parts),
        ]
        labels, places = classes(*(np.broadcast_to(each, self.shape) for each in arrays if each is not None))
        self.labels = labels.ravel()
        spend(10 * len(places))
        self.values = [table.value(np.unravel_index(place, self.shape)) for place in places]

    def compare(self, greater: Sequence[np.ndarray], lesser: Sequence[np.ndarray]) -> np.ndarray:
        """For rows of coordinates, the sign of the sum at `greater` less that at `lesser`; 2 where one has no value."""
        labels = [self.labels[np.ravel_multi_index(tuple(each.T), self.shape)] for each in (*greater, *lesser)]
        kinds, places = classes(*labels)
        spend(len(kinds) // _ENTRIES_A_STEP + 5 * len(places))
        signs = []
        for place in places:
            values = [self.values[each[place]] for each in labels]
            try:
                signs.append(order(operate("Add", values[: len(greater)]), operate("Add", values[len(greater) :])))
            except Undefined:
                signs.append(2)
        return np.array(signs)[kinds]


def failing_pair(table: Table, way: int, strict: bool) -> tuple[tuple[int, ...], tuple[int, ...]] | None:
    """Two indices at which `way` times the table breaks supermodularity."""
    if math.prod(table.shape) > MAX_PAIRED_POINTS:
        raise TooLarge(f"All pairs are tried on at most {MAX_PAIRED_POINTS:,} points.")
    listing = Listing(table)
    points, is_open = np.indices(listing.shape).reshape(len(listing.shape), -1).T, False
    for k, point in enumerate(points):
        others = points[k + 1 :][(points[k + 1 :] < point).any(axis=1)]
        if len(others):
            signs = listing.compare(
                [np.minimum(point, others), np.maximum(point, others)], [others, np.broadcast_to(point, others.shape)]
            )
            is_open |= bool((signs == 2).any())
            if len(failing := others[(signs != 2) & (way * signs < strict)]):
                return tuple(_in_table(each, table) for each in (failing[0], point))  # type: ignore[return-value]
    if is_open:
        raise Undefined("Infinite values of both signs cannot be added. Leave them out of the box.")
    return None


def _in_table(index: np.ndarray, table: Table) -> tuple[int, ...]:
    """With the coordinates that take one value."""
    places = iter(index.tolist())
    return tuple(next(places) if length > 1 else 0 for length in table.shape)
