"""Upper bounds that no linear row gives alone, as x - y <= 1 and 2*y - x <= 3 give together."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

from sympy.solvers.simplex import InfeasibleLPError, linprog

from symdual.exact.numbers import Rational, common_denominator, from_sympy, to_sympy
from symdual.expressions.box import Box
from symdual.families.base import Constraint
from symdual.families.linear import Linear
from symdual.limits import MAX_BOUND

_MAX_ENTRIES = 2_500


def jointly_capped(box: Box, constraints: Sequence[Constraint]) -> list[int | float]:
    """From a sum of rows in which each unbounded variable has a positive weight. The solver only proposes the sum."""
    upper = list(box.upper)
    rational = [
        (dict(zip(row.columns, row.weights)), row.constant)
        for row in constraints
        if isinstance(row, Linear) and common_denominator([*row.weights, row.constant])
    ]
    rows = [row for row in rational if any(upper[j] > MAX_BOUND for j in row[0])]
    missing = sorted({j for weights, _ in rows for j in weights if upper[j] > MAX_BOUND})
    if (multiples := capping_multiples([weights for weights, _ in rows], missing)) is None:
        return upper
    total: dict[int, Rational] = {}
    for multiple, (weights, _) in zip(multiples, rows):
        total |= {j: total.get(j, 0) + multiple * weight for j, weight in weights.items()}
    if any(total[j] <= 0 for j in missing):
        return upper
    least = sum(weight * (box.lower[j] if weight >= 0 else upper[j]) for j, weight in total.items())
    room = max(0, -least - sum(multiple * constant for multiple, (_, constant) in zip(multiples, rows)))
    for j in missing:
        upper[j] = min(box.lower[j] + room // total[j], MAX_BOUND + 1)
    return upper


def capping_multiples(rows: Sequence[Mapping[int, Any]], columns: Sequence[int]) -> list[Rational] | None:
    """Of rows given by their weights, for a sum that should have a positive weight on each of `columns`."""
    if not 0 < len(rows) * len(columns) <= _MAX_ENTRIES:
        return None
    matrix = [[-to_sympy(weights.get(j, 0)) for weights in rows] for j in columns]
    try:
        return [max(0, from_sympy(each)) for each in linprog([1] * len(rows), matrix, [-1] * len(columns))[1]]
    except InfeasibleLPError:
        return None
