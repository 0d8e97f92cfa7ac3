"""Work is counted in steps of about one operation, so that a search or a stranger's file can be cut off."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_meter: ContextVar[Callable[[int], None] | None] = ContextVar("meter", default=None)


def spend(work: int) -> None:
    if (meter := _meter.get()) is not None:
        meter(work)


@contextmanager
def metered(meter: Callable[[int], None] | None) -> Iterator[None]:
    """`meter` is told of all work inside, and ends it by raising."""
    token = _meter.set(meter)
    try:
        yield
    finally:
        _meter.reset(token)
