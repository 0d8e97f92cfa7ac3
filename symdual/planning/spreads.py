"""Whether normal variables whose spread depends on the decisions have a law all over the box."""

from __future__ import annotations

import math
from collections.abc import Iterator

import sympy as sp

from symdual.common.deadline import check_time
from symdual.errors import InputError, UndecidedError
from symdual.exact.printing import brief, brief_point
from symdual.expressions.box import Box
from symdual.families import recognise
from symdual.limits import MAX_BOUND
from symdual.planning.conditions import box_test
from symdual.reading.constraints import read_constraint
from symdual.reading.nodes import PSD
from symdual.reading.reader import Reader

_MOST_BOXES = 5_000
_MOST_ROWS = 6
"""Of a covariance whose characteristic polynomial is worked out."""


def check_spreads(spreads: dict[sp.Basic, sp.Basic], box: Box) -> None:
    """Each random variable's deviation must be 0 or more, or its covariance matrix positive semidefinite."""
    for variable, spread in spreads.items():
        what = f"The {'covariance' if spread.is_Matrix else 'standard deviation'} of {variable}, {brief(spread)},"
        fault = "not positive semidefinite" if spread.is_Matrix else "negative"
        for condition in _conditions(spread):
            try:
                point = _failing_point(condition, box)
            except UndecidedError:
                raise UndecidedError(f"{what} may be {fault} somewhere in the box. Narrow the bounds.") from None
            if point is not None:
                raise InputError(f"{what} is {fault} at {brief_point(point)}. Correct it, or narrow the bounds.")


def _conditions(spread: sp.Basic) -> Iterator[sp.Basic]:
    """Polynomials are factored, as an enclosure of a square is then never negative."""
    if spread.is_Matrix and spread.rows > _MOST_ROWS:
        yield PSD(spread, evaluate=False)
        return
    # The eigenvalues of M are 0 or more just if the coefficients of det(t + M) are.
    for value in (-spread).charpoly(sp.Dummy()).all_coeffs()[1:] if spread.is_Matrix else [spread]:
        yield sp.Ge(sp.factor(value) if value.is_polynomial() else value, 0, evaluate=False)


def _failing_point(condition: sp.Basic, box: Box) -> dict[sp.Expr, int] | None:
    (inequality,) = read_constraint(condition, 0, Reader())
    columns, test = box_test(constraint := recognise(inequality, box))
    waiting = [(list(box.lower), list(box.upper))]
    for _ in range(_MOST_BOXES):
        if not waiting:
            return None
        check_time()
        lower, upper = waiting.pop()
        if test(lower, upper):
            continue
        if constraint.fails(lower):
            return {box.variables[j]: lower[j] for j in columns}
        if open_columns := [j for j in columns if lower[j] < min(upper[j], MAX_BOUND)]:
            j = max(open_columns, key=lambda j: upper[j] - lower[j])
            middle = 2 * abs(lower[j]) + 1 if upper[j] == math.inf else (lower[j] + int(upper[j])) // 2
            waiting.append(([*lower[:j], middle + 1, *lower[j + 1 :]], upper))
            waiting.append((lower, [*upper[:j], middle, *upper[j + 1 :]]))
    raise UndecidedError
