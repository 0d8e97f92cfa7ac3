"""Works through a stack of sub-boxes in short slices, between which it can be stopped, saved or shared."""

from __future__ import annotations

import time
from collections.abc import Callable
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from symdual.engines import tuning
from symdual.engines.forks import Region
from symdual.engines.problem import Problem, SubBox
from symdual.engines.search.base import Search
from symdual.engines.search.choice import search_for
from symdual.engines.search.kernels.output import NARROW, WORK, WORK_AT_LAST_ROW
from symdual.engines.sparse import SparseRows

if TYPE_CHECKING:
    from concurrent.futures import Executor, Future

_MARGIN = 256
"""Bytes around a buffer: for the last row's overhang, and to keep other threads off its cache lines."""


class Order(NamedTuple):
    """When a slice must end, and whether its rows are wanted or only their number."""

    rows: int
    work: int
    seconds: float
    keep: bool
    entries: int = 0
    """If not 0, rows come as lists of members, and end at about so many of those."""


class Slice(NamedTuple):
    rows: Any
    """An array; `SparseRows` if the order has `entries`; None if they were only counted."""
    found: int
    work: int
    idle: int
    """The part of `work` done after the last row."""
    exact_tests: int


class Searcher:
    def __init__(self, problem: Problem, make_search: Callable[[Problem], Search] | None = None) -> None:
        self._search = (make_search or search_for(problem))(problem)
        self.name, self.lists_members = self._search.name, self._search.lists_members
        self.unit_cost = self._search.unit_cost
        self._boxes: list[Region] = []
        self._is_inside = False
        self.is_awaited = False
        """Set from another thread to end the slice early."""

    @property
    def is_empty(self) -> bool:
        return not (self._boxes or self._is_inside)

    def load(self, boxes: list[Region]) -> None:
        """Replace what is left to do. The last box is searched first."""
        self._boxes, self._is_inside = list(boxes), False

    def pending(self) -> list[Region]:
        return [*self._boxes, *(self._search.pending() if self._is_inside else ())]

    def divisible(self) -> list[Region]:
        """`pending`, with the first box halved if it is wide, as a search peels such a box one value at a time."""
        boxes = self.pending()
        if not boxes:
            return boxes
        (lower, upper), *rest = boxes
        j = next((j for j in self._search.order if lower[j] < upper[j]), None)
        if j is None or upper[j] - lower[j] <= NARROW:
            return boxes
        middle = (lower[j] + upper[j]) // 2
        below, above = (*upper[:j], middle, *upper[j + 1 :]), (*lower[:j], middle + 1, *lower[j + 1 :])
        return [SubBox(lower, below), SubBox(above, upper), *rest]

    def advance(self, order: Order) -> Slice:
        search, registers, axes = self._search, self._search.registers, self._search.problem.axes
        stride = search.row_bytes if order.keep and not order.entries else 0
        lists, entries = [], order.entries
        buffer = np.empty(order.rows * stride + search.row_bytes + 2 * _MARGIN, np.uint8)[_MARGIN:]
        registers[WORK] = registers[WORK_AT_LAST_ROW] = search.exact_tests = found = 0
        deadline = time.monotonic() + order.seconds
        while not self.is_empty and found < order.rows and (work := int(registers[WORK])) < order.work:
            if self._is_inside:
                call = tuning.COMPILED_CALL if search.kernel.compiled else tuning.INTERPRETED_CALL
                budget = min(order.work, work + call)
                if order.entries:
                    lists.append(search.run_as_lists(order.rows - found, entries, budget))
                    found, entries = found + len(lists[-1]), entries - len(lists[-1].columns)
                else:
                    found += search.run(buffer[found * stride :], order.keep, order.rows - found, budget)
            else:
                search.enter(SubBox(*self._boxes.pop()))
                registers[WORK] += tuning.ENTRY_WORK
            self._is_inside = not search.is_finished
            if self.is_awaited or entries <= 0 < order.entries or time.monotonic() > deadline:
                break
        rows: Any = None
        if order.entries:
            rows = SparseRows.joined(lists, len(axes.top))
        elif order.keep:
            rows = buffer[: found * stride].view(axes.dtype).reshape(found, len(axes.top))
            rows = rows.copy() if 2 * found < order.rows else rows  # A kept batch should not pin an empty buffer.
        work = int(registers[WORK])
        return Slice(rows, found, work, work - int(registers[WORK_AT_LAST_ROW]), search.exact_tests)

    def submit(self, executor: Executor, order: Order) -> Future[Any]:
        self.is_awaited = False
        return executor.submit(self.advance, order)

    def collect(self, future: Future[Any]) -> Slice:
        return future.result()

    def recall(self, future: Future[Any]) -> Slice | None:
        """End a submitted slice as soon as can be; None if the searcher is as it was before."""
        return None if future.cancel() else future.result()
