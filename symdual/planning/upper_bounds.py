"""Ranges that follow from the constraints: missing upper bounds, and narrower boxes with the same solutions."""

from __future__ import annotations

import contextlib
import math
from collections import defaultdict
from collections.abc import Callable, Sequence
from functools import partial
from operator import sub

from symdual.common.blocks import is_block
from symdual.common.deadline import check_time
from symdual.errors import BoundPastLimitError, LimitError, SymdualError, UnboundedError, UndecidedError
from symdual.expressions.box import Box
from symdual.families.base import FAR, Constraint, last_true
from symdual.limits import MAX_BOUND
from symdual.planning.saturation import enough_alone, saturation

_NEAR, _BEYOND = 2**16, MAX_BOUND + 1


def provable(constraints: Sequence[Constraint]) -> list[Constraint]:
    """Those whose directions can be proved on their box. One that fails may still pass once the box is finite."""
    known = []
    for constraint in constraints:
        with contextlib.suppress(SymdualError):
            constraint.directions  # noqa: B018
            known.append(constraint)
    return known


def with_upper_bounds(box: Box, known: Sequence[Constraint], push: Sequence[int], question: str, sees_all: bool) -> Box:
    """`box` with upper bounds that cut off no answer. `sees_all` says that `known` is the whole system."""
    missing = [j for j, top in enumerate(box.upper) if top == math.inf]
    # A cap says where feasible points end, and infeasible ones go on past it.
    upper = list(box.upper) if question == "maximal_infeasible" else capped(box, known, set(missing))
    loosened = defaultdict(list)
    for constraint in known if -1 in push else ():
        for j in (j for j, way in constraint.directions.items() if way < 0):
            loosened[j].append(constraint)
    for j in missing:
        if question == "minimal_infeasible":
            upper[j] += 1
        elif push[j] < 0 and sees_all:
            alone = question == "maximal_infeasible"
            upper[j] = min(upper[j], _enough(box, upper, known if alone else loosened[j], j, alone))
        if upper[j] > MAX_BOUND:
            variable = box.variables[j]
            if upper[j] < math.inf:
                raise BoundPastLimitError(
                    f"The constraints let {variable} go past 2**61, the limit on a bound. Shift or rescale it, or give "
                    f"it a bound, as in bounds={{{variable}: 10}}.",
                    variable,
                )
            fault = "the constraints let it grow without end" if push[j] > 0 else "more of it may help without end"
            raise UnboundedError(
                f"{variable} has no upper bound, and none follows: as far as can be proved, {fault}. "
                f"Give it one, as in bounds={{{variable}: 10}}.",
                variable,
            )
    return Box(box.variables, box.lower, tuple(upper))


def capped(box: Box, known: Sequence[Constraint], missing: set[int]) -> list[int | float]:
    """For each missing bound, the last value that is feasible when the other variables are at their loosest."""
    upper, waiting = list(box.upper), list(known)
    while ready := {each: corner for each in waiting if (corner := each.corner(upper, -1)) is not None}:
        waiting = [each for each in waiting if each not in ready]
        for constraint, corner in ready.items():
            check_time()
            with contextlib.suppress(LimitError, UndecidedError):
                if not constraint.holds(corner):
                    return [box.lower[j] if j in missing else top for j, top in enumerate(upper)]
                holds = constraint.near(corner)
                for j in missing.intersection(j for j, way in constraint.directions.items() if way > 0):
                    upper[j] = min(upper[j], _cap(partial(holds, j), box.lower[j], upper[j]))
    return upper


def _cap(holds: Callable[[int], bool], lower: int, known: int | float) -> int | float:
    """A test at the limit comes before a long bisection. `_BEYOND` stands for any end past the limit."""
    if (near := last_true(holds, lower, int(min(known, lower + _NEAR)))) < lower + _NEAR:
        return near
    with contextlib.suppress(LimitError):
        if holds(_BEYOND):
            return _BEYOND if _ends_somewhere(holds) else math.inf
    return last_true(holds, near, max(near, int(min(known, _BEYOND))))


def _ends_somewhere(holds: Callable[[int], bool]) -> bool:
    with contextlib.suppress(LimitError, UndecidedError):
        return not holds(FAR)
    return False


def _enough(box: Box, upper: Sequence[int | float], known: Sequence[Constraint], j: int, alone: bool) -> int | float:
    """A value past which more of column j cannot help. If `alone`, one that makes the system feasible by itself."""
    enough: int | float = box.lower[j]
    check_time()
    for constraint in known:
        if constraint.directions.get(j) != -1:
            if alone and not constraint.holds(box.lower):
                return math.inf
            continue
        # A corner takes a pass over all columns, which a block of rows that only loosen can do without.
        is_direct = is_block(constraint) and not alone and constraint.ways == {-1}
        value = (
            None
            if is_direct or (corner := constraint.corner(upper, 1)) is None
            else enough_alone(constraint, corner, j)
        )
        with contextlib.suppress(LimitError, UndecidedError):
            if value is None and not alone and 1 not in constraint.ways:
                value = saturation(constraint, j)
        enough = max(enough, math.inf if value is None else value)
    return enough


def narrowed(
    box: Box, push: Sequence[int], limits: Sequence[Constraint], sees_all: bool
) -> tuple[list[int], list[int]]:
    """Lower and upper bounds of a part of `box` that has the same extremal points under `limits`."""
    if max(map(sub, box.finite_upper, box.lower), default=0) <= 1:
        return list(box.lower), list(box.finite_upper)
    loose = [low if way > 0 else high for low, high, way in zip(box.lower, box.finite_upper, push)]
    tight = [high if way > 0 else low for low, high, way in zip(box.lower, box.finite_upper, push)]
    wide = {j for j, (start, end) in enumerate(zip(loose, tight)) if abs(end - start) > 1}
    touching = [(limit, columns) for limit in limits if (columns := wide.intersection(limit.directions))]
    # No solution goes further than a variable can go alone.
    for limit, columns in touching:
        if not limit.holds(loose):
            return loose, loose
        holds = limit.near(loose)
        for j in columns:
            tight[j] = _reach(partial(holds, j), loose[j], tight[j])
    # No solution stops where the variable could go on whatever the others are.
    free = [end if sees_all and j in wide else start for j, (start, end) in enumerate(zip(loose, tight))]
    for limit, columns in touching:
        holds = limit.near(tight)
        for j in columns:
            free[j] = _reach(partial(holds, j), loose[j], free[j])
    return list(map(min, free, tight)), list(map(max, free, tight))


def _reach(holds: Callable[[int], bool], start: int, end: int) -> int:
    """`last_true`, in one test if that is `end`."""
    check_time()
    with contextlib.suppress(LimitError):  # The value there may be too large to compute, and need not be.
        if start == end or holds(end):
            return end
    return last_true(holds, start, end)
