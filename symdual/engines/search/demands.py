"""Linear demands, for the searches that prune by them."""

from __future__ import annotations

from typing import Any

from symdual.engines import tuning
from symdual.engines.forms import MAGNITUDE
from symdual.engines.problem import Problem
from symdual.engines.search.base import apart, ints
from symdual.engines.search.kernels.demands import Demands
from symdual.engines.search.rows import dense_rows


class LinearDemands:
    def __init__(self, problem: Problem) -> None:
        top = ints(problem.axes.top)
        weights, levels = dense_rows(problem.demands, len(top))
        self._weights, self._constants = weights, -levels
        lightest, heaviest = weights[top > 0].min(axis=0, initial=MAGNITUDE), weights.max(axis=0, initial=0)
        self.arrays = apart(Demands(len(levels), weights.ravel(), self._constants.copy(), lightest, heaviest))

    @staticmethod
    def suit(problem: Problem) -> bool:
        return len(problem.demands) <= tuning.MAX_DEMANDS and all(demand.row for demand in problem.demands)

    def start_at(self, z: Any) -> bool:
        """Returns whether the point meets them all."""
        self.arrays.surplus[:] = ints(z) @ self._weights + self._constants - 1
        return bool((self.arrays.surplus >= 0).all())
