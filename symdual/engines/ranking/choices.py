"""A box as a list of stages, each with a few options, and what every option adds to each sum."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from symdual.engines.diagrams.summary import TooLarge
from symdual.engines.ranking.sums import Sum

_MOST_OPTIONS, _DIGIT_BITS = 64, 3
"""A wider column without a table is chosen a digit at a time."""
_MOST_TERMS = 1 << 23


class Choices:
    """A stage is a column, a digit of a wide one, or 0/1 columns of which a row allows only one.

    Parameters
    ----------
    goals, rows
        They make the `sums`, in this order. Each wide column adds a row for its top.
    ends
        If the first row is linear and the points must be extremal under it alone: where it pushes each column.

    Attributes
    ----------
    stage, column, amount, terms
        For each option. Those of a stage are adjacent.
    shift
        For each stage, the place of its digit in bits.
    step
        With `ends`, for each option: the row's weight on its column if that falls short of its end, else infinity.
    """

    def __init__(
        self, top: np.ndarray, goals: Sequence[Sum], rows: Sequence[Sum], ends: np.ndarray | None = None
    ) -> None:
        self.top, self.goals, self.sums = top, len(goals), [*goals, *rows]
        tabled = {j for each in self.sums for j in each.tables}
        stages = [] if ends is not None else _exclusive(top, rows, tabled)
        grouped = {j for stage in stages for j, _ in stage}
        places, digits = [-1] * sum(map(len, stages)), [0] * len(stages)
        for j, high in enumerate(top.tolist()):
            if j in grouped:
                continue
            if high < _MOST_OPTIONS or j in tabled:
                own = [(-1, range(high + 1))]
            else:
                shifts = range(0, high.bit_length(), _DIGIT_BITS)
                masks = [((1 << _DIGIT_BITS) - 1) << shift for shift in shifts]
                own = [(mask, range(0, min(high, mask) + 1, 1 << shift)) for shift, mask in zip(shifts, masks)]
                error = 0 if high < 2**52 else high * 2.0**-45
                self.sums.append(Sum(-1.0 * (np.arange(len(top)) == j), {}, high, error))
            for mask, amounts in own:
                stages.append([(j, amount) for amount in amounts])
                places += [mask] * len(amounts)
                digits.append(amounts.step.bit_length() - 1)
        if len(places) * len(self.sums) > _MOST_TERMS:
            raise TooLarge("there are too many rows and values")
        self.stage = np.repeat(np.arange(len(stages)), list(map(len, stages))).astype(np.int64)
        self.column, self.amount = np.array([each for stage in stages for each in stage], np.int64).reshape(-1, 2).T
        self.shift = np.array(digits, np.int64)
        self.terms = np.column_stack([each.terms(self.column, self.amount) for each in self.sums])
        self.constants = np.array([each.constant for each in self.sums], float)
        self.errors = np.array([each.error for each in self.sums], float)
        self.step: np.ndarray | None = None
        if ends is not None:
            weights = np.abs(rows[0].slopes[self.column])
            self.step = np.where(ends[self.column] & np.array(places, np.int64) == self.amount, np.inf, weights)


def starts_of(stage: np.ndarray) -> np.ndarray:
    """Where each run of equal stages begins."""
    return np.flatnonzero(np.diff(stage, prepend=-1))


def _exclusive(top: np.ndarray, rows: Sequence[Sum], tabled: set[int]) -> list[list[tuple[int, int]]]:
    """Disjoint stages from the rows that allow one of their 0/1 columns at most, the shortest first."""
    found = []
    for row in rows:
        columns = np.flatnonzero(row.slopes * top)
        if len(columns) > 1 and not row.tables and (top[columns] == 1).all():
            lightest = np.sort(row.slopes[columns])[-2:]
            if lightest[-1] < 0 and row.constant + lightest.sum() + row.error < 0:
                found.append(columns.tolist())
    stages, taken = [], set(tabled)
    for group in sorted(found, key=len):
        if taken.isdisjoint(group):
            taken.update(group)
            stages.append([(group[0], 0), *((j, 1) for j in group)])
    return stages
