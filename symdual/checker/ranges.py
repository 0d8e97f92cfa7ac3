"""The values that one symbol takes: integers or reals, between ends that may be open or infinite."""

from __future__ import annotations

import math
from typing import Any, NamedTuple

from .intervals import INF, Interval, plus, times


class Range(NamedTuple):
    """Finite ends are rational. An infinite end counts as open whatever its flag, and a whole range has no other."""

    low: Any = -INF
    high: Any = INF
    open_low: bool = False
    open_high: bool = False
    whole: bool = False

    @property
    def span(self) -> Interval:
        return self.low, self.high

    @property
    def moves(self) -> bool:
        return bool(self.low < self.high)

    @property
    def is_empty(self) -> bool:
        return bool(self.low > self.high or (self.low == self.high and (self.open_low or self.open_high)))

    @property
    def signs(self) -> frozenset[int]:
        return frozenset(way for way, met in ((-1, self.low < 0), (0, self.holds(0)), (1, self.high > 0)) if met)

    def holds(self, value: Any) -> bool:
        above = value > self.low or (value == self.low and not self.open_low)
        below = value < self.high or (value == self.high and not self.open_high)
        return bool(above and below and not (self.whole and value.denominator != 1))

    def within(self, other: Range) -> Range:
        """The part of this range between the ends of `other`."""
        low, open_low = max((self.low, self.open_low), (other.low, other.open_low))
        high, closed = min((self.high, not self.open_high), (other.high, not other.open_high))
        if not self.whole:
            return Range(low, high, open_low, not closed)
        if low != -INF:
            low = math.floor(low) + 1 if open_low else math.ceil(low)
        if high != INF:
            high = math.floor(high) if closed else math.ceil(high) - 1
        return Range(low, high, whole=True)

    def covers(self, other: Range) -> bool:
        return other.within(self) == other.within(Range()) and (other.whole or not self.whole)

    def relaxed(self) -> Range:
        return self._replace(whole=False)

    def interior(self) -> Range:
        """The reals strictly between the ends, or the one value."""
        return Range(self.low, self.high, True, True) if self.moves else self

    def scaled(self, scale: Any, shift: Any) -> Range:
        """The reals that scale*value + shift may be."""
        low, high = plus(times(self.span, (scale, scale)), (shift, shift))
        return Range(low, high, *(self.open_low, self.open_high)[:: 1 if scale > 0 else -1])

    def has_room(self, steps: int) -> bool:
        return self.moves and (not self.whole or bool(self.high - self.low >= steps))

    def __str__(self) -> str:
        low, high = (str(end).replace("inf", "oo") for end in self.span)
        if self.whole:
            return f"{low}..{high}"
        opening = "(" if self.open_low or self.low == -INF else "["
        return f"{opening}{low}, {high}{')' if self.open_high or self.high == INF else ']'}"
