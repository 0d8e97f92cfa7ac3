"""The search for several linear rows on a small 0/1 box."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from symdual.engines import tuning
from symdual.engines.compiling.compiler import Kernel
from symdual.engines.problem import Point, Problem, SubBox, Threshold
from symdual.engines.search.base import Search, apart, ints
from symdual.engines.search.kernels.output import DEPTH
from symdual.engines.search.kernels.rows import BUCKETS, SHOWN, Rows, search_rows, search_two_rows

_WORD = 64
_FOR_ANY, _FOR_TWO = Kernel(search_rows), Kernel(search_two_rows)


class RowsSearch(Search):
    name = "multi-knapsack search"
    register_count = SHOWN + 1
    unit_cost = 2

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        self.kernel, top = _FOR_TWO if len(problem.limits) == 2 else _FOR_ANY, problem.axes.top
        weights, capacities = dense_rows(problem.limits, len(top))
        self._capacities, self.order = capacities, heaviest_first(weights, capacities, top)
        self._weights = weights[self.order]
        self._bits = np.left_shift(1, np.arange(len(self.order)), dtype=np.int64)
        shifts = ints([(max(0, capacity) // BUCKETS).bit_length() for capacity in capacities.tolist()])
        depths = len(self.order) + 2
        self._rows = apart(
            Rows(
                len(capacities),
                ints(self.order),
                self._weights.reshape(-1),
                shifts,
                np.concatenate([self._fitting(row, shift) for row, shift in enumerate(shifts)]),
                taken=np.zeros(depths, np.int64),
                free=np.zeros(depths, np.int64),
                held=np.zeros(depths, np.int64),
                slack=np.zeros(depths * len(capacities), np.int64),
                last_slack=np.zeros(depths * len(capacities), np.int64),
            )
        )
        self._set_row([0] * len(top))

    @classmethod
    def accepts(cls, problem: Problem) -> bool:
        return sum(problem.axes.top) <= _WORD and not problem.demands and suits_dense_rows(problem)

    @classmethod
    def reason(cls, problem: Problem) -> str:
        return "linear rows on at most 64 0/1 variables are tested for all variables at once"

    def enter(self, box: SubBox) -> None:
        rows, weights = self._rows, self._weights
        taken, allowed = (ints(corner)[self.order] > 0 for corner in box)
        slack = self._capacities - weights[taken].sum(axis=0)
        fits = (weights <= slack).all(axis=1) & ~taken
        rows.taken[0], rows.free[0], rows.held[0] = (
            self._bits @ each for each in (taken, fits & allowed, fits & ~allowed)
        )
        rows.slack[: rows.height], rows.last_slack[: rows.height] = slack, slack - weights[fits & allowed].sum(axis=0)
        self.registers[DEPTH] = 0 if slack.min() >= 0 else -1

    def pending(self) -> list[SubBox]:
        taken, free = self._rows.taken[: self.depth + 1], self._rows.free[: self.depth + 1]
        corners = np.zeros((len(taken), 2, len(self.problem.axes.top)), np.int64)
        corners[:, :, self.order] = np.stack([taken, taken | free], axis=1)[:, :, None] & self._bits != 0
        return [SubBox(tuple(lower), tuple(upper)) for lower, upper in corners.tolist()]

    def _fitting(self, row: int, shift: int) -> np.ndarray:
        by_weight = np.argsort(self._weights[:, row])
        lightest = np.concatenate([[0], np.bitwise_or.accumulate(self._bits[by_weight])])
        starts = np.arange(BUCKETS, dtype=np.int64) << shift
        slacks = np.concatenate([[0, 0], np.stack([starts, starts + (1 << shift) - 1], axis=1).reshape(-1)])
        return lightest[np.searchsorted(self._weights[by_weight, row], slacks, side="right")]

    def _arrays(self) -> tuple[Any, ...]:
        return (self._rows,)


def suits_dense_rows(problem: Problem) -> bool:
    """Whether the box is 0/1 and the limits are linear rows that are worth a full table of weights."""
    size, height = sum(problem.axes.top), len(problem.limits)
    if not (problem.axes.is_binary and 0 < height <= tuning.MAX_ROWS and all(limit.row for limit in problem.limits)):
        return False
    if height <= (tuning.FEW_SHORT_ROWS if size <= _WORD else tuning.FEW_ROWS):
        return True
    return sum(len(limit.columns) for limit in problem.limits) >= tuning.MIN_ROW_DENSITY * size * height


def dense_rows(thresholds: Sequence[Threshold], width: int) -> tuple[np.ndarray, np.ndarray]:
    """The weights of linear thresholds by column and row, and the greatest sum that does not cross each."""
    forms = [threshold.row for threshold in thresholds if threshold.row]
    weights = np.zeros((width, len(forms)), np.int64)
    for row, form in enumerate(forms):
        weights[list(form.columns), row] = form.weights
    return weights, ints([-form.constant for form in forms])


def heaviest_first(weights: np.ndarray, capacities: np.ndarray, top: Point) -> list[int]:
    """The columns that can rise. Rows that are far from full hardly block anything, so the tight ones set the order."""
    shares = weights / np.maximum(1, capacities)
    pull = shares @ shares.sum(axis=0)
    return sorted((j for j in range(len(top)) if top[j]), key=lambda j: -pull[j])
