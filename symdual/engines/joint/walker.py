"""Holds the memory of the kernel that chooses joint generation's tests, and makes it grow."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import accumulate

import numpy as np

from symdual.engines import tuning
from symdual.engines.compiling.compiler import Kernel
from symdual.engines.joint.kernels import dual_walk as kernel
from symdual.engines.joint.kernels import sub_box as tree
from symdual.engines.problem import Point

_walk = Kernel(kernel.walk)


class Walker:
    """Asks about points of the box 0..top until it knows the whole border. No answer follows from earlier ones."""

    def __init__(self, top: Point) -> None:
        self.done = False
        self._taken, size = 0, len(top)
        first_digit = list(accumulate((bound.bit_length() for bound in top), initial=0))
        # The first shapes of the parts that grow, with room for 64 points.
        self._shadow_shapes = {
            kernel.LEADS: (2, 64),
            kernel.DIGITS: (2 * first_digit[-1], 1),
            kernel.SCRATCH: (size + 2, 1),
        }
        self._tree_shapes = {
            kernel.VALUES: (size, 64),
            kernel.SIDES: (1, 64),
            kernel.ESSENTIAL: (1, 64),
            kernel.ORDER: (2, 64),
        }
        state = [0] * kernel.STATE_SIZE
        state[kernel.MADE : kernel.MADE + 2] = [kernel.ONE] * 2
        state[kernel.REFUSED : kernel.REFUSED + 2] = [kernel.ONE // 2] * 2
        contents = {
            kernel.STATE: state,
            kernel.TOP: top,
            kernel.SAFETY: [kernel.ONE // 2] * (2 * size),
            kernel.RANKING: [*range(size)] * 2,
            kernel.COUNTS: [0, 0],
            kernel.FIRST_DIGIT: first_digit,
            kernel.TREE_STATE: tree.first_state(),
            kernel.FLOOR: [0] * size + [-bound for bound in top],
            kernel.FRAMES: [0] * tree.FRAME_SIZE * 8,
        }
        parts = [np.array(contents.get(part, [0] * size), np.int64) for part in range(kernel.PARTS)]
        for part, (rows, length) in (self._shadow_shapes | self._tree_shapes).items():
            parts[part] = np.zeros(rows * length, np.int64)
        self._pack(parts)

    @property
    def work(self) -> int:
        """In units of about 10 ns of compiled work."""
        return self._state[kernel.WORK] // tuning.JOINT_WORK_PER_UNIT

    def step(self, answer: bool) -> Point | None:
        """Take the answer to the last question, work for a short while, and return the next question if one comes."""
        while (outcome := _walk(self._memory, answer)) == kernel.FULL:
            self._grow()
        if outcome == kernel.QUESTION:
            return tuple(self._probe.tolist())
        self.done = outcome == kernel.DONE
        return None

    def resume(self, point: Point, feasible: bool) -> None:
        """Before the first question, take a border point on trust."""
        self._parts[kernel.PROBE][:] = point
        self._state[kernel.MODE], self._state[kernel.SIDE] = kernel.RESUME, int(not feasible)
        self.step(False)
        self._taken += 1

    def take(self) -> Iterator[tuple[Point, int]]:
        """The border points found since the last time, each with 0 if it is feasible and 1 if not."""
        new = slice(self._taken, self._state[kernel.FOUND] + self._state[kernel.FOUND + 1])
        self._taken = new.stop
        values = self._parts[kernel.VALUES].reshape(-1, len(self._parts[kernel.SIDES]))[:, new]
        # The tree negates infeasible points as it comes to them.
        return zip(map(tuple, np.abs(values).T.tolist()), self._parts[kernel.SIDES][new].tolist())

    def _grow(self) -> None:
        parts = list(self._parts)
        frames, tree_state = parts[kernel.FRAMES], parts[kernel.TREE_STATE]
        if tree_state[tree.DEPTH] * tree.FRAME_SIZE == len(frames):
            parts[kernel.FRAMES] = np.concatenate([frames, frames])
        else:
            is_tree_full = tree_state[tree.STORED] == len(parts[kernel.SIDES])
            for part, (rows, unit) in (self._tree_shapes if is_tree_full else self._shadow_shapes).items():
                if rows:
                    # Not a power of two, which would send all columns of a point to the same cache line.
                    old = parts[part].reshape(rows, -1)
                    parts[part] = np.hstack([old, np.zeros((rows, old.shape[1] + unit), np.int64)]).reshape(-1)
        self._pack(parts)

    def _pack(self, parts: list[np.ndarray]) -> None:
        offsets = list(accumulate(map(len, parts), initial=len(parts) + 1))
        self._memory = np.concatenate([np.array(offsets, np.int64), *parts])
        self._parts = [self._memory[start:end] for start, end in zip(offsets, offsets[1:])]
        self._state, self._probe = self._parts[kernel.STATE].data, self._parts[kernel.PROBE]
