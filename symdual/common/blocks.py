"""Sequences that keep many rows as arrays, and make an object of a row only when someone looks at it."""

from __future__ import annotations

from bisect import bisect_right
from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property
from itertools import accumulate
from typing import Any, TypeVar

_T = TypeVar("_T")


class _Unabstract:
    """`isinstance` is several times as fast with this as with an abstract class."""


class Block(_Unabstract, Sequence[_T]):
    """A subclass gives `__len__` and `_make`. A row is made once, so it can be told by its identity."""

    def _make(self, k: int) -> _T:
        raise NotImplementedError

    @cached_property
    def _made(self) -> dict[int, _T]:
        return {}

    def __getitem__(self, index: Any) -> Any:
        k = range(len(self))[index]
        if isinstance(k, range):
            return tuple(map(self.__getitem__, k))
        if k not in self._made:
            self._made.setdefault(k, self._make(k))
        return self._made[k]

    def __iter__(self) -> Iterator[_T]:
        return map(self.__getitem__, range(len(self)))


class Chain(Sequence[_T]):
    """Single items and the rows of blocks, as one sequence. Code that can take a block whole reads `parts`.

    >>> class Squares(Block):
    ...     def __len__(self): return 10**9
    ...     def _make(self, k): return k * k
    >>> chain = Chain(["first", Squares()])
    >>> len(chain), chain[:4], len(chain.parts)
    (1000000001, ('first', 0, 1, 4), 2)
    """

    def __init__(self, parts: Iterable[_T | Block[_T]]) -> None:
        self.parts: tuple[Any, ...] = tuple(parts)
        self.starts = [0, *accumulate(len(part) if is_block(part) else 1 for part in self.parts)]

    def __len__(self) -> int:
        return self.starts[-1]

    def __getitem__(self, index: Any) -> Any:
        k = range(len(self))[index]
        if isinstance(k, range):
            return tuple(map(self.__getitem__, k))
        place = bisect_right(self.starts, k) - 1
        return part[k - self.starts[place]] if is_block(part := self.parts[place]) else part

    def __iter__(self) -> Iterator[_T]:
        for part in self.parts:
            yield from part if is_block(part) else (part,)


def is_block(item: Any) -> bool:
    return isinstance(item, _Unabstract)


def chained(parts: Iterable[_T | Block[_T]]) -> Sequence[_T]:
    """A `Chain`, or a plain tuple if there is no block."""
    held: tuple[Any, ...] = tuple(parts)
    return Chain(held) if any(issubclass(kind, _Unabstract) for kind in set(map(type, held))) else held


def parts_of(items: Sequence[Any]) -> Sequence[Any]:
    """`items` with each block left whole."""
    return items.parts if isinstance(items, Chain) else items
