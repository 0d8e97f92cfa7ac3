"""Finds a point of a box that two growing sets of points leave uncovered, or proves that there is none."""

from __future__ import annotations

import numpy as np

from symdual.engines import tuning
from symdual.engines.compiling.compiler import Kernel
from symdual.engines.joint.kernels import sub_box as tree
from symdual.engines.joint.kernels.dual_tree import explore
from symdual.engines.problem import Point

_explore = Kernel(explore)
_FIRST_CAPACITY = 24
"""Not a power of two, which would send all columns of a point to the same cache line."""


class GapFinder:
    """One walk over the box 0..top that goes on from where it found the last gap.

    No point added as infeasible may lie below one added as feasible.
    """

    def __init__(self, top: Point) -> None:
        self.covered = False
        self._arrivals: list[Point] = []
        self._arrival_sides: list[int] = []
        self._stored = 0
        capacity = _FIRST_CAPACITY
        self._values = np.zeros((len(top), capacity), np.int64)
        self._tree = tree.SplitTree(
            size=len(top),
            capacity=capacity,
            max_depth=capacity,
            state=np.array(tree.first_state(), np.int64),
            top=np.array(top, np.int64),
            floor=np.array([0] * len(top) + [-bound for bound in top], np.int64),
            values=self._values.reshape(-1),
            sides=np.zeros(capacity, np.int64),
            essential=np.zeros(capacity, np.int64),
            order=np.zeros(2 * capacity, np.int64),
            frames=np.zeros(capacity * tree.FRAME_SIZE, np.int64),
            gap=np.zeros(len(top), np.int64),
        )

    @property
    def work(self) -> int:
        """In units of about 10 ns of compiled work."""
        return int(self._tree.state.item(tree.WORK)) // tuning.JOINT_WORK_PER_UNIT

    def add(self, point: Point, feasible: bool) -> None:
        """Cover everything below a feasible point, or above an infeasible one."""
        self._arrivals.append(point)
        self._arrival_sides.append(not feasible)

    def step(self) -> Point | None:
        """Work for a short while, and return a gap if one turns up. If there is none left, `covered` is set."""
        if self._arrivals:
            self._store_arrivals()
        outcome = _explore(self._tree, tuning.JOINT_CALL)
        if outcome == tree.GAP:
            return tuple(self._tree.gap.tolist())
        if outcome == tree.TOO_DEEP:
            self._tree = self._tree._replace(max_depth=2 * self._tree.max_depth, frames=_doubled(self._tree.frames))
        self.covered = outcome == tree.COVERED
        return None

    def _store_arrivals(self) -> None:
        first, end = self._stored, self._stored + len(self._arrivals)
        while end > self._tree.capacity:
            self._grow()
        self._values.T[first:end] = self._arrivals
        self._tree.sides[first:end] = self._arrival_sides
        self._tree.state[tree.STORED] = self._stored = end
        self._arrivals, self._arrival_sides = [], []

    def _grow(self) -> None:
        old = self._tree
        self._values = _doubled(self._values)
        self._tree = old._replace(
            capacity=2 * old.capacity,
            values=self._values.reshape(-1),
            sides=_doubled(old.sides),
            essential=_doubled(old.essential),
            order=_doubled(old.order.reshape(2, -1)).reshape(-1),
        )


def _doubled(array: np.ndarray) -> np.ndarray:
    return np.concatenate([array, np.zeros_like(array)], axis=-1)
