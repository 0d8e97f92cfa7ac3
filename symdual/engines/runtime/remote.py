"""Searchers on a Dask cluster. A slice depends on its sub-boxes alone, so Dask may repeat it after losing a worker."""

from __future__ import annotations

import pickle
import threading
from typing import TYPE_CHECKING, Any

from symdual.engines.forks import Region
from symdual.engines.problem import Problem
from symdual.engines.runtime.searchers import Order, Searcher, Slice
from symdual.errors import InputError

if TYPE_CHECKING:
    from concurrent.futures import Executor, Future

_worker = threading.local()


def is_closed(client: Any) -> bool:
    return getattr(client, "status", None) in ("closing", "closed")


def check_open(client: Any) -> None:
    if is_closed(client):
        raise InputError(
            "The Dask client is closed. Solutions are lazy, so use them inside the client's `with` block, "
            "or ask again with an open client."
        )


class RemoteSearcher(Searcher):
    """`recipe` is a pickled function that makes the problem, whose exact tests cannot travel themselves."""

    def __init__(self, problem: Problem, recipe: bytes) -> None:
        super().__init__(problem)
        self._recipe = recipe

    def submit(self, executor: Executor, order: Order) -> Future[Any]:
        return executor.submit(search_slice, _Task(self._recipe, self.pending(), order))

    def collect(self, future: Future[Any]) -> Slice:
        boxes, result = future.result()
        self.load(boxes)
        return result

    def recall(self, future: Future[Any]) -> Slice | None:
        future.cancel()
        return None


class _Task:
    """Opaque to Dask, which would otherwise walk every tuple in search of keys."""

    def __init__(self, recipe: bytes, boxes: list[Region], order: Order) -> None:
        self.recipe, self.boxes, self.order = recipe, boxes, order


def search_slice(task: _Task) -> tuple[list[Region], Slice]:
    if getattr(_worker, "recipe", None) != task.recipe:
        _worker.searcher, _worker.recipe = Searcher(pickle.loads(task.recipe)()), task.recipe
    _worker.searcher.load(task.boxes)
    result = _worker.searcher.advance(task.order)
    return _worker.searcher.pending(), result
