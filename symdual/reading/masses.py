"""The masses of SymPy's discrete laws, straight from their definitions, for the second opinion."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from itertools import count
from typing import Any

from flint import arb, fmpq

_Masses = Iterator[tuple[Any, Any]]
"""Each value with its probability."""


def _binomial(n: fmpq, p: Any, success: Any, failure: Any) -> _Masses:
    for k in range((trials := int(n)) + 1):
        yield k * success + (trials - k) * failure, math.comb(trials, k) * p**k * (1 - p) ** (trials - k)


def _poisson(mean: Any) -> _Masses:
    first = (-mean * arb(1)).exp()
    return ((k, first * mean**k / math.factorial(k)) for k in count())


def _geometric(p: Any) -> _Masses:
    return ((k, p * (1 - p) ** (k - 1)) for k in count(1))


def _negative_binomial(r: fmpq, p: Any) -> _Masses:
    return ((k, math.comb(k + int(r) - 1, k) * p ** int(r) * (1 - p) ** k) for k in (count() if r.q == 1 else ()))


def _hypergeometric(*counts: fmpq) -> _Masses:
    size, marked, drawn = map(int, counts)
    for k in range(drawn + 1):
        yield k, fmpq(math.comb(marked, k) * math.comb(size - marked, drawn - k), math.comb(size, drawn))


MASSES: dict[str, Callable[..., _Masses]] = {
    "BinomialDistribution": _binomial,
    "PoissonDistribution": _poisson,
    "GeometricDistribution": _geometric,
    "NegativeBinomialDistribution": _negative_binomial,
    "HypergeometricDistribution": _hypergeometric,
}
