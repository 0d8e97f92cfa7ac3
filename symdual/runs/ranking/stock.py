"""The best minimal points where the variables have no upper bound, as with spares against random demand.

No finite stock makes a law certain, so minimal points may lie further out than anything can tell. The best ones do
not: a box is tried, and widened until the relaxation shows that nothing at its edge or beyond can do better.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np
import sympy as sp

from symdual.blocks import parts_of
from symdual.deadline import check_time
from symdual.engines.problem import Point
from symdual.engines.ranking.choices import Choices
from symdual.engines.ranking.rows import RowSpace
from symdual.exact.balls import attempt
from symdual.exact.constants import ball_of
from symdual.exact.laws import Cdf
from symdual.expressions.box import Box
from symdual.families.linear_block import on_box
from symdual.planning.frame import make_frame
from symdual.planning.model import Model
from symdual.runs.inquiry import CutOffError, Inquiry
from symdual.runs.ranking.asking import Ranking
from symdual.runs.ranking.goals import SumGoal
from symdual.runs.ranking.separable import MAX_TABLE

_TAIL, _LEAST_WIDTH, _WIDENINGS = 1e-9, 4, 5


def best_stock(inquiry: Inquiry, model: Model, objective: sp.Expr, way: int, k: int) -> list[Point] | None:
    """None if no box is shown to be enough."""
    box = model.box
    widths = {j: _LEAST_WIDTH for j, high in enumerate(box.upper) if high == math.inf}
    for constraint in parts_of(model.recognised):
        for j, law in _laws(getattr(constraint.inequality, "leaves", [constraint.inequality]), box):
            if j in widths:
                widths[j] = max(widths[j], (attempt(96, partial(_far_end, law)) or 0) - box.lower[j])
    for _ in range(_WIDENINGS):
        tried = replace(
            box, upper=tuple(box.lower[j] + widths[j] if j in widths else top for j, top in enumerate(box.upper))
        )
        inquiry.frame = make_frame("minimal", on_box(parts_of(model.recognised), tried), (), tried)
        ranking = Ranking(inquiry, [objective], [way], k, is_searched=True)
        try:
            points = ranking.points()
        except CutOffError as error:
            raise error.bounded(way, way * math.inf) from None
        with inquiry.timed():
            if not (short := _too_short(ranking, list(widths))):
                return None if short is None else points
        widths |= {j: 2 * widths[j] for j in short}
        if max(widths.values()) > MAX_TABLE:
            break
    return None


def _too_short(ranking: Ranking, columns: list[int]) -> list[int] | None:
    """The columns that a better point might take to their top or past it. None if widening cannot settle that."""
    (goal,), members = ranking.goals, ranking.members
    if members is None or not isinstance(goal, SumGoal) or (gain := goal.own.open_ended(goal.bound, columns)) is None:
        return None
    rows = filter(None, (own.open_ended(row, columns) for own, row in members.separables))
    choices = Choices(members.top, [gain], list(rows))
    steps = RowSpace(choices, merges=False).open_options(
        np.eye(1), partial(ranking.front.reaches, directions=np.eye(1))
    )
    try:
        while True:
            check_time()
            next(steps)
    except StopIteration as end:
        column, amount = choices.column[end.value], choices.amount[end.value]
    return sorted(set(column[amount == members.top[column]].tolist()).intersection(columns))


def _laws(inequalities: list, box: Box) -> Iterator[tuple[int, Cdf]]:
    """Each law with fixed parameters in a part that has one variable, with that variable's column."""
    waiting = [side for each in inequalities for side in (each.lhs, each.rhs)]
    while waiting:
        if len(columns := box.columns_in(node := waiting.pop())) > 1:
            waiting += node.args
        elif columns:
            yield from ((columns[0], law) for law in node.atoms(Cdf) if all(arg.is_number for arg in law.args[1:]))


def _far_end(law: Cdf) -> int:
    parameters = list(map(ball_of, law.args[1:]))
    count, last = law.support(*parameters)
    total = mass = law.mass(count, *parameters)
    while total < 1 - _TAIL and count < min(last, MAX_TABLE - 2):
        above, below = law.ratio(count, *parameters)
        count, mass = count + 1, mass * above / below
        total += mass
    return count + 1
