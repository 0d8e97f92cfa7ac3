"""Programs of diagram operations, and the pool of nodes that runs one."""

from __future__ import annotations

from collections.abc import Callable, Generator

import numpy as np

from symdual.engines.compiling.compiler import Kernel
from symdual.engines.diagrams.kernels import apply
from symdual.engines.diagrams.kernels.apply import FALSE, FETCH, LAST_LEVEL, NODE, TRUE

STEP_WORK = 6
TURN = 20_000
"""Steps. A turn is as long interpreted as compiled, so the same attempt wins."""
INSTRUCTION_BYTES = 36
"""While it is written and joined, and its result."""
_NODE_BYTES = 20 + 8 + 2
"""The node, two slots of the index, and its share of the cache."""
_NODES_AN_ENTRY = 8
"""A cache this small forgets a little, but stays near the processor, which nearly halves the time of a step."""
_STEPS_A_NODE = 16
"""Many steps for few nodes may mean that the cache forgets too much, so the pool then grows as well."""
_FIRST_SIZE, _GREATEST_SIZE = 1 << 14, 1 << 28
_INTERPRETED_STRIDE = 3_000
_KERNEL = Kernel(apply.run_program)


class Schedule:
    """Instructions in the order in which they run. Each is known by its number; FALSE and TRUE stand for themselves."""

    def __init__(self) -> None:
        self.length = 2
        self._blocks: list[np.ndarray] = []
        self._loose = [0] * 8

    def add(self, operation: int, first: int, second: int = FALSE, level: int = 0) -> int:
        self._loose += operation, first, second, level
        self.length += 1
        return self.length - 1

    def branch(self, level: int, children: np.ndarray) -> np.ndarray:
        """For each k, the function that is `children[c, k]` in cell c of the column whose levels start at `level`."""
        cuts, width = len(children) - 1, children.shape[1]
        if not cuts:
            return children[0]
        numbers = np.arange(self.length, self.length + cuts * width, dtype=np.int32).reshape(cuts, width)
        block = np.empty((cuts, width, 4), np.int32)
        block[..., 0], block[..., 1] = NODE, children[-2::-1]
        block[0, :, 2], block[1:, :, 2] = children[-1], numbers[:-1]
        block[..., 3] = np.arange(level + cuts - 1, level - 1, -1)[:, None]
        self._blocks += np.array(self._loose, np.int32), block.reshape(-1)
        self._loose = []
        self.length += cuts * width
        return numbers[-1]

    def take(self) -> np.ndarray:
        blocks, self._blocks = self._blocks, []
        return np.concatenate([*blocks, np.array(self._loose, np.int32)])


class Pool:
    def __init__(self, program: Schedule, levels: int) -> None:
        self._frames = levels + 4  # Every call is on a later level than its caller.
        registers = np.zeros(apply.REGISTERS, np.int64)
        registers[[apply.NODES, apply.INDEXED, apply.COUNTER, apply.OPERATION]] = 2, 2, 2, FETCH
        nodes = np.array([LAST_LEVEL, FALSE, FALSE, 0, LAST_LEVEL, TRUE, TRUE, 0], np.int32)
        minimal = np.array([FALSE, TRUE], np.int32)
        results = np.arange(program.length, dtype=np.int32)
        stack, empty = np.zeros(apply.FRAME * self._frames, np.int32), np.zeros(4, np.int32)
        self._arrays = apply.Arrays(
            registers, nodes, minimal, empty, empty, stack, program.take(), results, 0, 0, 0, len(results)
        )
        self._resize(max(_FIRST_SIZE, 1 << (2 * self._frames).bit_length()))

    @property
    def counter(self) -> int:
        """The instruction under way."""
        return int(self._arrays.registers[apply.COUNTER])

    @property
    def is_finished(self) -> bool:
        return self.counter == self._arrays.length

    @property
    def bytes(self) -> int:
        return self._size * _NODE_BYTES + self._arrays.length * INSTRUCTION_BYTES

    @property
    def nodes(self) -> np.ndarray:
        """Rows that start with level, low and high."""
        return self._arrays.nodes.reshape(-1, 4)[: self._arrays.registers[apply.NODES]]

    def result(self, instruction: int) -> int:
        return int(self._arrays.results[instruction])

    def turn(self, make_room: Callable[[int | float], None]) -> Generator[int, None, int]:
        """Take a turn, and say how many steps that was. `make_room` frees so many more bytes, or raises."""
        start = self._steps
        while (left := start + TURN - self._steps) > 0 and not self.is_finished:
            if self._arrays.registers[apply.NODES] >= self._arrays.room or self._steps_left <= 0:
                make_room(self._growth_bytes)
                self._resize(self._next_size)
            stride = TURN if _KERNEL.compiled else _INTERPRETED_STRIDE
            _KERNEL(self._arrays, self._steps + min(left, self._steps_left, stride))
            yield 0
        yield STEP_WORK * (self._steps - start)
        return self._steps - start

    @property
    def _steps(self) -> int:
        return int(self._arrays.registers[apply.STEPS])

    @property
    def _growth_bytes(self) -> int | float:
        """What growing needs on top, the moment at which old and new arrays both exist included."""
        return self._next_size * _NODE_BYTES - self._size * 8 if self._size < _GREATEST_SIZE else np.inf

    @property
    def _steps_left(self) -> int:
        return _STEPS_A_NODE * self._size - self._steps

    @property
    def _next_size(self) -> int:
        return self._size * (4 if self._size < 1 << 20 else 2)

    def _resize(self, size: int) -> None:
        old = self._arrays = self._arrays._replace(index=None)
        nodes, minimal = np.zeros(4 * size, np.int32), np.zeros(size, np.int32)
        nodes[: len(old.nodes)], minimal[: len(old.minimal)] = old.nodes, old.minimal
        # Repeating the cache leaves every entry where a longer hash looks for it.
        cache = np.tile(old.cache, 4 * size // _NODES_AN_ENTRY // len(old.cache))
        self._size, old.registers[apply.INDEXED] = size, 2
        self._arrays = old._replace(
            nodes=nodes,
            minimal=minimal,
            index=np.zeros(2 * size, np.int32),
            cache=cache,
            index_mask=2 * size - 1,
            cache_mask=size // _NODES_AN_ENTRY - 1,
            room=size - self._frames,
        )
