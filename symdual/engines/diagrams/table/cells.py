"""An array of exact counts, and the passes that multiply or divide it, as a polynomial, by 1 + x**d or 1 - x**d."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from symdual.common.deadline import check_time
from symdual.engines.compiling.compiler import Kernel
from symdual.engines.diagrams.summary import TooLarge
from symdual.engines.diagrams.table.kernels import limbs
from symdual.engines.diagrams.table.kernels.limbs import HALF, HALF_BITS, LIMB_BITS

CHUNK = 1 << 16
"""Cells in one call of a kernel: 20 ms when interpreted."""
CELLS_PER_WORK, CALL_WORK = 5, 300
_ADD_SHIFTED, _DOT = Kernel(limbs.add_shifted), Kernel(limbs.dot)


class Pass(NamedTuple):
    """`cell[s] += sign * cell[s - shift]` for s in start..stop - 1, going up if `step` is 1 and down if it is -1."""

    start: int
    stop: int
    shift: int
    sign: int
    step: int

    def inverse(self) -> Pass:
        return self._replace(sign=-self.sign, step=-self.step)

    def transpose(self) -> Pass:
        return Pass(self.start - self.shift, self.stop - self.shift, -self.shift, self.sign, -self.step)


class Cells:
    """Arithmetic wraps round past the last limb, so a count may be negative on its way to a true value."""

    def __init__(self, size: int, memory: int) -> None:
        self.size, self._memory = size, memory
        self.limbs: list[np.ndarray] = []
        self._greatest = 1
        self._add_limb()
        self._carries = np.zeros(min(size, CHUNK), np.int8)

    def reserve(self, factor: int) -> None:
        """Make room for every cell to grow by `factor`."""
        if self._greatest * factor >> LIMB_BITS * len(self.limbs):
            self._greatest = int(self.limbs[-1].max()) + 1 << LIMB_BITS * (len(self.limbs) - 1)
        self._greatest *= factor
        while self._greatest >> LIMB_BITS * len(self.limbs):
            self._add_limb()

    def steps(self, each: Pass) -> Iterator[int]:
        """Make the pass, giving the work of each short stretch."""
        for done in range(0, each.stop - each.start, CHUNK):
            count = min(CHUNK, each.stop - each.start - done)
            first = each.start + done if each.step > 0 else each.stop - 1 - done
            self._carries.fill(0)
            for limb in self.limbs:
                _ADD_SHIFTED(limb, self._carries, first, each.step, count, each.shift, each.sign)
            yield len(self.limbs) * (CALL_WORK + count // CELLS_PER_WORK)

    def apply(self, passes: list[Pass]) -> None:
        for each in passes:
            for _ in self.steps(each):
                check_time()

    def at(self, where: np.ndarray | slice) -> np.ndarray:
        """The counts, as int64 if they are sure to fit and else as Python's integers."""
        values = self.limbs[-1][where]
        for limb in self.limbs[-2::-1]:
            values = (values.astype(object) << LIMB_BITS) + limb[where]
        return values

    def sums(self, start: int, stop: int, block: int) -> list[int]:
        """The sum of each `block` cells from `start` on. The last block ends at `stop`."""
        totals = np.zeros(len(range(start, stop, block)), object)
        for first in range(start, stop, CHUNK):
            check_time()
            last, index = min(first + CHUNK, stop), (first - start) // block
            cuts = np.maximum(np.arange(start + index * block - first, last - first, block), 0)
            for k, limb in enumerate(self.limbs):
                part = limb[first:last]
                low, high = (np.add.reduceat(half, cuts).astype(object) for half in (part & HALF, part >> HALF_BITS))
                totals[index : index + len(cuts)] += (low + (high << HALF_BITS)) << LIMB_BITS * k
        return totals.tolist()

    def sum(self, start: int, stop: int) -> int:
        return sum(self.sums(start, stop, self.size))

    def dot(self, start: int, stop: int, other: Cells, shift: int) -> int:
        """The sum of `self[s] * other[s + shift]` for s in start..stop - 1."""
        total = 0
        for first in range(start, stop, CHUNK):
            check_time()
            for i, left in enumerate(self.limbs):
                for j, right in enumerate(other.limbs):
                    digits = _DOT(left[first:], right[first + shift :], min(CHUNK, stop - first))
                    total += sum(digit << HALF_BITS * k for k, digit in enumerate(digits)) << LIMB_BITS * (i + j)
        return total

    def _add_limb(self) -> None:
        needed = 8 * self.size * (len(self.limbs) + 1)
        try:
            if needed > self._memory:
                raise MemoryError
            self.limbs.append(np.zeros(self.size, np.int64))
        except MemoryError:
            raise TooLarge(f"a dense table of {self.size:,} cells needs {needed / 2**30:,.1f} GiB or more") from None
