"""A constraint needs no value where the others already fail, as x / y does not beside y != 0."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress

import sympy as sp

from symdual.common.blocks import is_block, parts_of
from symdual.errors import InputError, SymdualError
from symdual.expressions import build
from symdual.expressions.box import Box
from symdual.families import recognise
from symdual.families.base import Constraint
from symdual.reading.formulas import Formula
from symdual.reading.relations import Inequality

_MOST_GUARDS, _MOST_ROWS = 12, 1000


def with_guards(constraints: Sequence[Constraint], box: Box) -> list[Constraint] | None:
    """Each that lacks a value somewhere becomes one that fails wherever its neighbours do. None if nothing changes."""
    found = list(constraints if len(constraints) <= _MOST_ROWS else parts_of(constraints))
    columns = {k: _columns(each.inequality, box) for k, each in enumerate(found) if not is_block(each)}
    faulty = [k for k in columns if _lacks_a_value(found[k])]
    is_changed = False
    for k in faulty:
        guards, reached = list[int](), set(columns[k])
        while near := [i for i in columns if i not in (*faulty, *guards) and reached & columns[i]]:
            guards += sorted(near, key=lambda i: len(columns[i]))
            reached.update(*(columns[i] for i in near))
        if guards:
            conditions = [_condition(found[i].inequality) for i in guards[:_MOST_GUARDS]]
            found[k], is_changed = recognise(_guarded(found[k].inequality, conditions), box), True
    return found if is_changed else None


def _lacks_a_value(constraint: Constraint) -> bool:
    with suppress(SymdualError):
        try:
            constraint.ways  # noqa: B018
        except InputError:
            return True
    return False


def _guarded(own: Inequality, conditions: Sequence[sp.Basic]) -> Inequality:
    cases = [(lambda: own.difference, build.connect(sp.And, conditions)), (lambda: sp.oo, sp.true)]
    return Inequality(build.piecewise(cases), sp.S.Zero, own.strict, own.source, own.index)


def _condition(inequality: Inequality) -> sp.Basic:
    if isinstance(inequality, Formula):
        return inequality.fold(list(map(_condition, inequality.leaves)), build.at_least)
    return build.compare(sp.Lt if inequality.strict else sp.Le, inequality.lhs, inequality.rhs)


def _columns(inequality: Inequality, box: Box) -> set[int]:
    return {j for leaf in getattr(inequality, "leaves", [inequality]) for j in box.columns_in(leaf.difference)}
