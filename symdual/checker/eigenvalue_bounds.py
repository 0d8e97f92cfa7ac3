"""The largest eigenvalue of M is at most t exactly when t*I - M is semidefinite, which takes no root to decide."""

from __future__ import annotations

import math
from collections.abc import Sequence
from fractions import Fraction
from typing import Any

import numpy as np

from .arrays import Evaluation
from .functions import MAX_PLAIN_EXPONENT
from .graph import ZERO, Node, parts, scaled, split, subtract
from .matrices import rational_definiteness, symmetric
from .metering import spend


def as_pencil(excess: Node) -> tuple[int, list[Node]] | None:
    """For k*(LambdaMax(M) - t) with polynomial M and t: the sign of k, and the lower triangle of t*I - M."""
    others = [term for term in excess.terms if not term.is_polynomial]
    scale, factors = split(others[0]) if len(others) == 1 else (0, ())
    if [each.op for each in factors] != ["LambdaMax"] or not all(each.is_polynomial for each in factors[0].args):
        return None
    if any((part.whole_power or 0) > MAX_PLAIN_EXPONENT for part in parts(excess)):
        return None
    level, rows = scaled(1 / Fraction(scale), subtract(others[0], excess)), symmetric(factors[0].args)
    entries = [subtract(ZERO if k < i else level, row[k]) for i, row in enumerate(rows) for k in range(i + 1)]
    return 1 if scale > 0 else -1, entries


def far_enough(excess: Node) -> int:
    """For an affine pencil, a value past which its sign stays the same if all symbols take one value; otherwise 0.

    Each coefficient of the characteristic polynomial is a polynomial in that value, with Cauchy's bound on its roots.
    """
    entries: list[Any] = [list(map(split, entry.terms)) for entry in (as_pencil(excess) or (0, []))[1]]
    if not entries or any(len(factors) > 1 or any(each.args for each in factors) for e in entries for _, factors in e):
        return 0
    scale, order = math.lcm(*(a.denominator for entry in entries for a, _ in entry)), math.isqrt(2 * len(entries))
    return int(order * scale * max(sum(abs(a) for a, _ in entry) for entry in entries)) ** order + 2


def signs_of_pencil(way: int, entries: Sequence[Node], evaluation: Evaluation, count: int) -> np.ndarray:
    """For any V, a negative diagonal entry of V'AV shows that A is not semidefinite, and a dominant positive diagonal
    that it is definite. Floats only propose V.
    """
    values: list[Any] = list(map(evaluation.__getitem__, entries))
    scale = math.lcm(*(each.denominator for each in values))
    size = max(each.size * scale // each.denominator for each in values) + scale
    tops = [np.broadcast_to(each.widened(size), count) * (scale // each.denominator) for each in values]
    matrices = np.moveaxis(np.array(symmetric(tops)), 2, 0)
    found, order = np.zeros(count, np.int8), matrices.shape[1]
    spend(matrices.size * order // 200)
    if (bits := (62 - (size * order**3).bit_length()) // 2) > 0:
        basis = (np.nan_to_num(np.linalg.eigh(matrices.astype(float))[1]).clip(-1, 1) * 2**bits).astype(np.int64)
        form = basis.swapaxes(1, 2) @ matrices.astype(np.int64) @ basis
        diagonal = form.diagonal(axis1=1, axis2=2)
        found[(2 * diagonal > np.abs(form).sum(axis=2)).all(axis=1)] = 1
        found[(diagonal < 0).any(axis=1)] = -1
    for k in np.flatnonzero(found == 0):
        found[k] = rational_definiteness(matrices[k].tolist())
    return -way * found
