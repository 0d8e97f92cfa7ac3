"""For a constraint that every variable loosens: a value past which more of one variable cannot help."""

from __future__ import annotations

import contextlib
import math
from collections.abc import Sequence
from fractions import Fraction
from typing import Any
from weakref import WeakKeyDictionary

import sympy as sp

from symdual.checker import intervals
from symdual.errors import LimitError, UndecidedError
from symdual.exact.functions import SMOOTH
from symdual.exact.numbers import to_sympy
from symdual.expressions import build
from symdual.expressions.nodes import variables_in
from symdual.families.base import FAR, Constraint, first_holding
from symdual.families.formula import FormulaConstraint
from symdual.planning.minimal_points import can_be_met, reach_of_minimal_points

_NEAR_STEPS, _FEW_COLUMNS = 64, 64
_searched: WeakKeyDictionary[Constraint, dict[int, int] | None] = WeakKeyDictionary()


def saturation(constraint: Constraint, column: int) -> int | None:
    """Whatever the other variables are, a feasible point stays feasible with `column` lowered to this."""
    lower = constraint.box.lower
    if isinstance(constraint, FormulaConstraint):
        if any(1 in part.ways for part in constraint.parts):
            return None
        values = [_of_leaf(part, column) for part in constraint.parts if column in part.directions]
        return None if None in values else max((value for value in values if value is not None), default=lower[column])
    if (found := constraint.saturation(column)) is not None:
        return found
    # Any positive surplus meets a strict inequality.
    surplus = build.subtract(constraint.inequality.rhs, constraint.inequality.lhs)
    value = _Capping(constraint, column).enough(surplus, Fraction(constraint.inequality.strict, 2**64))
    if value < math.inf:
        return int(value)
    if constraint not in _searched:
        _searched[constraint] = reach_of_minimal_points(constraint)
    return None if (reach := _searched[constraint]) is None else reach[column]


def enough_alone(constraint: Constraint, corner: Sequence[int], column: int) -> int | None:
    """The least value of `column` that makes it hold at `corner`; None if none is found."""
    lower = constraint.box.lower[column]
    with contextlib.suppress(LimitError, UndecidedError):
        holds = constraint.near(corner)
        # Exact values far out, such as 0.1**x, are slow to compute, so first see whether any can do.
        is_far = _is_slow_far_out(constraint) and not holds(column, lower + _NEAR_STEPS)
        if is_far and not _can_be_met_along(constraint, corner, column):
            return None
        return first_holding(holds, column, lower)
    return None


def _is_slow_far_out(constraint: Constraint) -> bool:
    if isinstance(constraint, FormulaConstraint):  # Without a single inequality, each leaf has directions.
        return any(map(_is_slow_far_out, [constraint.single] if constraint.single else constraint.parts))
    return len(constraint.directions) <= _FEW_COLUMNS and bool(constraint.terms.rest)


def _can_be_met_along(constraint: Constraint, corner: Sequence[int], column: int) -> bool:
    if isinstance(constraint, FormulaConstraint):
        leaves = [_can_be_met_along(part, corner, column) for part in constraint.parts]
        return constraint.inequality.fold(leaves, lambda needed, inputs: sum(inputs) >= needed)
    if column not in constraint.box.columns_in(constraint.inequality.difference):
        return constraint.holds(corner)
    return can_be_met(constraint, dict(enumerate(corner)) | {column: math.inf})


def _of_leaf(leaf: Constraint, column: int) -> int | None:
    alone = enough_alone(leaf, leaf.box.lower, column)
    return saturation(leaf, column) if alone is None else alone


class _Capping:
    def __init__(self, constraint: Constraint, column: int) -> None:
        from symdual.proofs.ranges import Enclosures

        self._box = box = constraint.box
        self._variable, self._lower = box.variables[column], box.lower[column]
        columns = box.columns_in(constraint.inequality.difference)
        self._whole = Enclosures({box.variables[j]: (box.lower[j], box.upper[j]) for j in columns})

    def enough(self, node: sp.Expr, level: Any) -> int | float:
        """A value at which the variable can be capped with no change to min(node, level) anywhere."""
        if self._variable not in variables_in(node) or self._whole[node][0] >= level:
            return self._lower
        if level == math.inf or self._least(node, self._variable, FAR) < level:
            return self._from_arguments(node, level)
        found = first_holding(lambda _, value: self._least(node, self._variable, value) >= level, 0, self._lower)
        return self._from_arguments(node, level) if found is None else found

    def _least(self, node: sp.Expr, variable: sp.Expr, value: int) -> Any:
        from symdual.proofs.ranges import Enclosures

        return Enclosures({**self._whole.ranges, variable: (value, math.inf)})[node][0]

    def _from_arguments(self, node: sp.Expr, level: Any) -> int | float:
        """Each argument gets the level at which it alone brings the node to `level`."""
        args, whole = node.args, self._whole
        holding = [k for k, arg in enumerate(args) if self._variable in variables_in(arg)]
        levels = []
        for k in holding:
            others = [*args[:k], *args[k + 1 :]]
            if node.is_Add:
                levels.append(intervals.minus((level, level), intervals.plus(*map(whole.__getitem__, others)))[1])
            elif isinstance(node, sp.Min | sp.Max):
                levels.append(min(level, *(whole[other][1] for other in others)) if node.func is sp.Min else level)
            elif node.is_Mul and all(whole[arg][0] >= 0 for arg in args):
                floor = math.prod(map(self._least_positive, others))
                levels.append(Fraction(level) / floor if floor and level < math.inf else math.inf)
            else:
                levels.append(self._inverse(node, level) if holding == [0] else math.inf)
        return max((self.enough(args[k], each) for k, each in zip(holding, levels)), default=math.inf)

    def _least_positive(self, node: sp.Expr) -> Any:
        """Of a node that is never negative; 0 if none is found."""
        from symdual.proofs.ranges import Enclosures

        if (low := self._whole[node][0]) > 0 or self._whole.is_whole(node):
            return max(low, 1) if self._whole.is_whole(node) else low
        if isinstance(node, sp.Add | sp.Min | sp.Max | sp.Mul) and all(self._whole[arg][0] >= 0 for arg in node.args):
            return (math.prod if node.is_Mul else min)(map(self._least_positive, node.args))
        if len(symbols := set(variables_in(node))) != 1:
            return 0
        (variable,) = symbols
        start = self._whole.ranges[variable][0]
        at_start = Enclosures({variable: (start, start)})[node]
        return max(0, self._least(node, variable, start + 1)) if at_start == intervals.ZERO else 0

    def _inverse(self, node: sp.Expr, level: Any) -> Any:
        """For a function that rises with its first argument, one at which it is `level` or more."""
        is_root = node.is_Pow and node.exp.is_Rational and node.exp > 0 and self._whole[node.base][0] >= 0
        is_rising = len(node.args) == 1 and (node.func in (sp.floor, sp.ceiling) or _always_rises(node.func))
        for bits in range(200) if (is_root or is_rising) and level < math.inf else ():
            if self._whole[build.apply(node.func, to_sympy(2**bits), *node.args[1:])][0] >= level:
                return 2**bits
        return math.inf


def _always_rises(function: Any) -> bool:
    facts = SMOOTH.get(function)
    return facts is not None and facts.slope == (1, 1) and facts.last_pole is None and facts.domain[1] == math.inf
