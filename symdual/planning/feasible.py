"""The frame of the question "every feasible point", where constraints may face any way or none."""

from __future__ import annotations

import contextlib
from collections.abc import Sequence
from dataclasses import replace
from functools import partial

from symdual.errors import NotMonotoneError, SymdualError, UndecidedError
from symdual.expressions.box import Box
from symdual.families import recognise
from symdual.families.base import Constraint, last_true
from symdual.limits import MAX_BOUND
from symdual.oracle import Oracle
from symdual.planning.conditions import box_test
from symdual.planning.frame import FEASIBLE, Frame
from symdual.planning.joint_bounds import jointly_capped
from symdual.planning.questions import SIFTED
from symdual.planning.upper_bounds import capped, provable, with_upper_bounds


def feasible_frame(constraints: Sequence[Constraint], oracles: Sequence[Oracle], box: Box) -> Frame:
    """Each variable is pushed so that as many constraints as possible are limits, the longest first."""
    if not box.is_finite:
        box = _finite(box, constraints)
        constraints = [recognise(constraint.inequality, box) for constraint in constraints]
    monotone, irregular = [], []
    for constraint in constraints:
        try:
            constraint.ways  # noqa: B018
        except (NotMonotoneError, UndecidedError):
            irregular.append(constraint)
        else:
            monotone.append(constraint)
    push: dict[int, int] = {}
    kinds: dict[int, int] = {}
    for constraint in sorted(monotone, key=lambda each: -len(each.directions)):
        ways = {way * push[j] for j, way in constraint.directions.items() if j in push} or {1}
        kind = kinds[id(constraint)] = ways.pop() if len(ways) == 1 else 0
        push.update((j, way * kind) for j, way in constraint.directions.items() if kind)
    limits, demands, mixed = (tuple(each for each in monotone if kinds[id(each)] == kind) for kind in (1, -1, 0))
    pushes = tuple(push.get(j, 1) for j in range(len(box.variables)))
    return Frame(FEASIBLE, box, pushes, limits, demands, tuple(oracles), mixed, tuple(irregular))


def sifted_frame(feasible: Frame, question: str) -> Frame:
    """The same constraints, with every variable pushed one way."""
    way, monotone = SIFTED[question], [*feasible.limits, *feasible.demands, *feasible.mixed]
    limits = tuple(each for each in monotone if -way not in each.ways)
    demands = tuple(each for each in monotone if each.ways == {-way})
    mixed = tuple(each for each in monotone if len(each.ways) > 1)
    push = (way,) * len(feasible.push)
    return replace(feasible, question=question, push=push, limits=limits, demands=demands, mixed=mixed)


def _finite(box: Box, constraints: Sequence[Constraint]) -> Box:
    """Upper bounds from corners, enclosures and sums of linear rows, each helping each."""
    known = provable(constraints)
    proved = set(map(id, known))
    others = [each for each in constraints if id(each) not in proved]
    while missing := {j for j, top in enumerate(box.upper) if top > MAX_BOUND}:
        upper = capped(box, known, missing)
        for constraint in others:
            with contextlib.suppress(SymdualError):
                _cap_by_enclosures(constraint, upper)
        upper = jointly_capped(box, known) if tuple(upper) == box.upper else upper
        if tuple(upper) == box.upper:
            break
        box = replace(box, upper=tuple(upper))
    return with_upper_bounds(box, known, (1,) * len(box.variables), FEASIBLE, sees_all=False)


def _cap_by_enclosures(constraint: Constraint, upper: list[int | float]) -> None:
    columns, test = box_test(constraint)
    lower = constraint.box.lower

    def may_reach(j: int, value: int) -> bool:
        return test([*lower[:j], value, *lower[j + 1 :]], upper) is not False

    for j in columns:
        if upper[j] > MAX_BOUND and not may_reach(j, MAX_BOUND):
            upper[j] = last_true(partial(may_reach, j), lower[j], MAX_BOUND)
