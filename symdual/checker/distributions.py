"""Distribution functions of discrete laws by name: what is known of each, and balls around its values."""

from __future__ import annotations

import math
from typing import Any, ClassVar

from flint import arb, ctx

from .balls import Unsure, at_precision, finite
from .metering import spend

MAX_MASSES = 200_000
"""Most masses added up for one value."""


class Cdf:
    """The probability of at most the first argument, a whole number. The other arguments are the law's parameters.

    Attributes
    ----------
    slopes
        +1 for each argument with which it rises, -1 where it falls.
    trials
        The place of a number of trials, one more of which adds at most 1 to the count.
    """

    slopes: ClassVar[tuple[int, ...]]
    trials: ClassVar[int | None] = None

    @staticmethod
    def margins(*parameters: Any) -> list[Any]:
        """It is a law where none of these is negative."""
        raise NotImplementedError

    @staticmethod
    def ratio(k: int, *parameters: Any) -> tuple[Any, Any]:
        """The mass at k + 1 over that at k, as two numbers. It falls as k rises, or rises towards `last_ratio`."""
        raise NotImplementedError

    @staticmethod
    def last_ratio(*parameters: arb) -> arb:
        return arb(0)

    @staticmethod
    def support(*parameters: arb) -> tuple[int, int | float]:
        """The least and the greatest value that it can take."""
        raise NotImplementedError

    @staticmethod
    def mass(k: int, *parameters: arb) -> arb:
        raise NotImplementedError

    @classmethod
    def ball(cls, count: arb, *parameters: arb) -> arb:
        if not all(margin >= 0 for margin in cls.margins(*parameters)):
            return arb.nan()
        try:
            k = _whole(count)
            size = sum(int(abs(value).upper().ceil().unique_fmpz() or 0).bit_length() for value in (count, *parameters))
            spend((size >> 6) ** 2)
            return at_precision(ctx.prec + 2 * size + 16, lambda: cls._shorter_tail(k, parameters, ctx.prec - 2 * size))
        except Unsure:
            return arb.nan()

    @classmethod
    def _shorter_tail(cls, k: int, parameters: tuple[arb, ...], bits: int) -> arb:
        """Masses are added going away from the mode, so a geometric series bounds those that are left out."""
        first, last = cls.support(*parameters)
        if not first <= k < last:
            return arb(int(k >= last))
        above, below = cls.ratio(k, *parameters)
        is_short = k - first < 32
        step = -1 if is_short or arb(above).mid() >= arb(below).mid() else 1
        at = k + (step > 0)
        total = mass = finite(cls.mass(at, *parameters))
        least_ratio, negligible = cls.last_ratio(*parameters) if step > 0 else arb(0), arb(2) ** -bits
        for _ in range(MAX_MASSES):
            if at == (last if step > 0 else first):
                break
            above, below = cls.ratio(min(at, at + step), *parameters)[::step]
            bound = (ratio := finite(arb(above) / below)).max(least_ratio)
            if bound < 1 and not is_short:
                rest = mass * bound / (1 - bound)
                if rest < total * negligible or total.contains(0):  # More masses would not sharpen such a ball.
                    total = total.union(total + rest)
                    break
            at, mass = at + step, mass * ratio
            spend(3 + (ctx.prec >> 10) ** 2)
            total += mass
        else:
            raise Unsure
        return total if step < 0 else 1 - total


class BinomialCdf(Cdf):
    """Of k, n and p. Outside the law's range it is still the sum of binomial(n, i) * p**i * (1 - p)**(n - i) to k."""

    slopes, trials = (1, -1, -1), 1

    @staticmethod
    def margins(n: Any, p: Any) -> list[Any]:
        return [n, p, 1 - p]

    @staticmethod
    def ratio(k: int, n: Any, p: Any) -> tuple[Any, Any]:
        return (n - k) * p, (k + 1) * (1 - p)

    @staticmethod
    def support(n: arb, p: arb) -> tuple[int, int | float]:
        return _whole(n) * (p == 1), _whole(n) * (not p.is_zero())

    @staticmethod
    def mass(k: int, n: arb, p: arb) -> arb:
        return _choose(n, k) * p**k * (1 - p) ** (n - k)


class PoissonCdf(Cdf):
    """Of k and the mean. For a negative mean it is still the sum of exp(-mean) * mean**i / i! to k."""

    slopes = (1, -1)

    @staticmethod
    def margins(mean: Any) -> list[Any]:
        return [mean]

    @staticmethod
    def ratio(k: int, mean: Any) -> tuple[Any, Any]:
        return mean, k + 1

    @staticmethod
    def support(mean: arb) -> tuple[int, int | float]:
        return 0, 0 if mean.is_zero() else math.inf

    @staticmethod
    def mass(k: int, mean: arb) -> arb:
        return (k * mean.log() - mean - arb(k + 1).lgamma()).exp()


class NegativeBinomialCdf(Cdf):
    """Of k, r and p: at most k failures come before success number r."""

    slopes = (1, -1, 1)

    @staticmethod
    def margins(r: Any, p: Any) -> list[Any]:
        return [r, p, 1 - p]

    @staticmethod
    def ratio(k: int, r: Any, p: Any) -> tuple[Any, Any]:
        return (k + r) * (1 - p), k + 1

    @staticmethod
    def last_ratio(r: arb, p: arb) -> arb:
        return 1 - p

    @staticmethod
    def support(r: arb, p: arb) -> tuple[int, int | float]:
        return 0, 0 if r.is_zero() or p == 1 else math.inf

    @staticmethod
    def mass(k: int, r: arb, p: arb) -> arb:
        return _choose(r + (k - 1), k) * p**r * (1 - p) ** k


class HypergeometricCdf(Cdf):
    """Of k, N, m and n: at most k of the m marked items are among n drawn from N."""

    slopes, trials = (1, 1, -1, -1), 3

    @staticmethod
    def margins(size: Any, marked: Any, drawn: Any) -> list[Any]:
        return [marked, drawn, size - marked, size - drawn]

    @staticmethod
    def ratio(k: int, size: Any, marked: Any, drawn: Any) -> tuple[Any, Any]:
        return (marked - k) * (drawn - k), (k + 1) * (size - marked - drawn + k + 1)

    @staticmethod
    def support(size: arb, marked: arb, drawn: arb) -> tuple[int, int | float]:
        return max(0, _whole(marked + drawn - size)), min(_whole(marked), _whole(drawn))

    @staticmethod
    def mass(k: int, size: arb, marked: arb, drawn: arb) -> arb:
        return _choose(marked, k) * _choose(size - marked, drawn - k) / _choose(size, drawn)


LAWS: dict[str, type[Cdf]] = {law.__name__: law for law in Cdf.__subclasses__()}


def _whole(ball: arb) -> int:
    if not ball.is_integer():
        raise Unsure
    return int(ball.unique_fmpz())


def _choose(n: arb, k: arb | int) -> arb:
    return ((n + 1).lgamma() - arb(k + 1).lgamma() - (n - k + 1).lgamma()).exp()
