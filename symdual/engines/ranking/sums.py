"""What ranking asks of objectives and constraints. Points are rows of offsets from the box's lower corner."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Protocol

import numpy as np

ROUNDING = 2.0**-50
"""Eight times the relative error of one operation on floats."""
HUGE = 1e150
"""Stands for infinity in bounds, where a weight of 0 must cancel it."""


@dataclass
class Sum:
    """`constant`, plus a slope times each column, plus a table's entry for some. More is better; a row must reach 0.

    Attributes
    ----------
    error
        How far the floats can be from the true value, added in any order. It is 0 only if they are whole and exact.
    order
        The sign of the true difference between paired points, or NaN where that would take exact arithmetic. None for
        a sum that only bounds something else.
    """

    slopes: np.ndarray
    tables: Mapping[int, np.ndarray] = field(default_factory=dict)
    constant: float = 0
    error: float = 0
    order: Callable[[np.ndarray, np.ndarray], np.ndarray] | None = None

    def at(self, points: np.ndarray) -> np.ndarray:
        total = points @ self.slopes + self.constant
        for j, table in self.tables.items():
            total += table[points[:, j]]
        return total

    def terms(self, columns: np.ndarray, amounts: np.ndarray) -> np.ndarray:
        """Of each column at its amount. Equal columns are adjacent."""
        found = self.slopes[columns] * amounts
        starts = np.flatnonzero(np.diff(columns, prepend=-1, append=-1)).tolist() if self.tables else []
        for start, stop in zip(starts, starts[1:]):
            if (table := self.tables.get(columns.item(start))) is not None:
                found[start:stop] += table[amounts[start:stop]]
        return found

    def size(self, top: np.ndarray) -> float:
        """No partial sum is greater in absolute value."""
        tabled = sum(float(np.abs(table).max()) for table in self.tables.values())
        return float(np.abs(self.slopes) @ top) + tabled + abs(self.constant)


class Goal(Protocol):
    """An objective to maximise, on a scale of its own that keeps its order."""

    bound: Sum
    """Nowhere below it, but for its error."""
    is_sum: bool
    """Whether `bound` is the objective itself."""
    work: int
    """What `ceilings` costs for each sub-box."""

    def ceilings(self, low: np.ndarray, high: np.ndarray) -> np.ndarray:
        """Upper bounds on sub-boxes; infinite where it may have no value."""

    def values(self, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Lower and upper bounds at solutions. Raises where there is no value."""

    def beating(self, values: np.ndarray) -> np.ndarray:
        """What must be reached to be better than values that are at least these."""

    def compare(self, first: np.ndarray, second: np.ndarray) -> np.ndarray:
        """The exact sign of the difference between paired solutions."""


class Members(Protocol):
    """The points to choose from, as far as the rows do not say."""

    work: int
    """What `may_hold` costs for each sub-box; 0 if the rows say all that it would."""
    top: np.ndarray

    def narrowed(self, low: np.ndarray, high: np.ndarray) -> np.ndarray:
        """The upper corners, lowered as far as the rows plainly allow."""

    def may_hold(self, low: np.ndarray, high: np.ndarray) -> np.ndarray: ...

    def judge(self, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Which may be members, and which surely are."""

    def has(self, point: np.ndarray) -> bool: ...
