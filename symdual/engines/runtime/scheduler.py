"""Keeps one searcher or many busy, and moves sub-boxes to those that run dry."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING, Any, NamedTuple

from symdual.engines import tuning
from symdual.engines.forks import Region
from symdual.engines.problem import Problem
from symdual.engines.runtime.remote import RemoteSearcher, check_open, is_closed
from symdual.engines.runtime.searchers import Order, Searcher, Slice
from symdual.engines.search.base import Search

if TYPE_CHECKING:
    from concurrent.futures import Executor, Future


class SliceSize(NamedTuple):
    bytes: int
    seconds: float


class Scheduler:
    """At most one slice a searcher is under way or waiting, so a slow consumer fills no memory."""

    def __init__(
        self, make_searcher: Callable[[], Searcher], searchers: int, executor: Executor | None, size: SliceSize
    ) -> None:
        self._make_searcher, self._max_searchers, self._executor, self.size = make_searcher, searchers, executor, size
        self._idle = [make_searcher()]
        self.search_name, self.threads = self._idle[0].name, max(1, searchers // 2)
        self.lists_members, self.unit_cost = self._idle[0].lists_members, self._idle[0].unit_cost
        self._busy: dict[Future[Any], tuple[Searcher, int]] = {}
        self._client: Any = None

    @classmethod
    def of_threads(
        cls, problem: Problem, workers: int, make_search: Callable[[Problem], Search] | None = None
    ) -> Scheduler:
        make_searcher = partial(Searcher, problem, make_search)
        if workers == 1:
            return cls(make_searcher, 1, None, SliceSize(*tuning.LONE_SLICE))
        from concurrent.futures import ThreadPoolExecutor

        # With two searchers a thread, none waits while its last slice is collected.
        return cls(make_searcher, 2 * workers, ThreadPoolExecutor(workers, "symdual"), SliceSize(*tuning.THREAD_SLICE))

    @classmethod
    def of_cluster(cls, problem: Problem, client: Any, recipe: bytes) -> Scheduler:
        check_open(client)
        searchers = 2 * max(1, sum(client.nthreads().values()))
        scheduler = cls(
            partial(RemoteSearcher, problem, recipe),
            searchers,
            client.get_executor(pure=False),
            SliceSize(*tuning.CLUSTER_SLICE),
        )
        scheduler._client = client
        return scheduler

    @property
    def is_at_rest(self) -> bool:
        return not self._busy

    @property
    def is_finished(self) -> bool:
        return self.is_at_rest and all(searcher.is_empty for searcher in self._idle)

    def load(self, boxes: list[Region]) -> None:
        for k, searcher in enumerate(self._idle):
            searcher.load([] if k else boxes)

    def pending(self) -> list[Region]:
        """What is left to do, when at rest."""
        return [box for searcher in self._idle for box in searcher.pending()]

    def advance(self, order: Order, room: int | float) -> list[Slice]:
        """Start each searcher that has work, for at most `room` rows in all. Returns the slices that end next."""
        if self._executor is None:
            return [self._idle[0].advance(order._replace(rows=int(min(order.rows, room))))]
        check_open(self._client)
        self._balance()
        room -= sum(rows for _, rows in self._busy.values())
        is_short_of_work = (
            len(self._busy) + sum(not searcher.is_empty for searcher in self._idle) < self._max_searchers // 2
        )
        for searcher in [searcher for searcher in self._idle if not searcher.is_empty]:
            if (rows := int(min(order.rows, room))) > 0:
                seconds = order.seconds / 16 if is_short_of_work else order.seconds
                # Searchers are long-lived, and nothing here needs their slices to end on a count of work.
                own = order._replace(rows=rows, work=1 << 62, seconds=seconds)
                self._busy[searcher.submit(self._executor, own)] = searcher, rows
                self._idle.remove(searcher)
                room -= rows
        if is_short_of_work:
            self._hurry()
        return self.collect()

    def collect(self) -> list[Slice]:
        """The slices that end within a moment."""
        from concurrent.futures import FIRST_COMPLETED, wait

        done = wait(self._busy, tuning.POLL_SECONDS, FIRST_COMPLETED).done
        check_open(self._client)
        return [self._release(future).collect(future) for future in done]

    def settle(self) -> list[Slice]:
        """Like `collect`, but the slices end early, lest one thread wait for the others."""
        self._hurry()
        return self.collect()

    def recall(self) -> list[Slice]:
        """Come to rest as soon as can be."""
        self._hurry()
        slices = [self._release(future).recall(future) for future in reversed(list(self._busy))]
        return [each for each in slices if each is not None]

    def close(self) -> None:
        if is_closed(self._client):
            return
        for future in self._busy:
            future.cancel()
        if self._executor is not None:
            self._executor.shutdown(wait=False)

    def _hurry(self) -> None:
        for searcher, _ in self._busy.values():
            searcher.is_awaited = True

    def _release(self, future: Future[Any]) -> Searcher:
        searcher, _ = self._busy.pop(future)
        self._idle.append(searcher)
        return searcher

    def _balance(self) -> None:
        for giver in [searcher for searcher in self._idle if not searcher.is_empty]:
            takers = [searcher for searcher in self._idle if searcher.is_empty]
            unmade = self._max_searchers - len(self._idle) - len(self._busy)
            if len(takers) + unmade and len(boxes := giver.divisible()) > 1:
                shares = min(len(boxes), 1 + len(takers) + unmade)
                while len(takers) < shares - 1:
                    takers.append(self._make_searcher())
                    self._idle.append(takers[-1])
                # Boxes shrink towards the end of the list, so dealing them in turn gives shares of like size.
                for k, searcher in enumerate([giver, *takers[: shares - 1]]):
                    searcher.load(boxes[k::shares])
