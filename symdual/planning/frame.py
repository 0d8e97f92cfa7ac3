"""Settles what a question means for a system: which way each variable is pushed, and in what box."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

from symdual.common.blocks import chained, parts_of
from symdual.errors import InputError, NotMonotoneError, UnboundedError
from symdual.expressions.box import Box
from symdual.families.base import Constraint
from symdual.families.linear_block import on_box
from symdual.oracle import Oracle
from symdual.planning.questions import FEASIBLE, QUESTIONS, SIFTED
from symdual.planning.upper_bounds import provable, with_upper_bounds


@dataclass(frozen=True)
class Frame:
    """A question about a system.

    Attributes
    ----------
    box
        With every bound finite.
    push
        +1 or -1 for each column.
    limits
        The constraints that pushing tightens. Their feasible set is down-closed along `push`.
    demands
        Those that pushing loosens. They select among the extremal points of the limits.
    mixed, irregular
        Only for feasible points: those that pushing tightens in some variables and loosens in others, and those
        that are not proved monotone in each variable.
    """

    question: str
    box: Box
    push: tuple[int, ...]
    limits: Sequence[Constraint]
    demands: Sequence[Constraint]
    oracles: tuple[Oracle, ...]
    mixed: Sequence[Constraint] = ()
    irregular: Sequence[Constraint] = ()
    memo: dict[str, Any] = field(default_factory=dict, init=False, compare=False, repr=False)

    @property
    def wants_all(self) -> bool:
        return self.question == FEASIBLE

    @property
    def sifts(self) -> bool:
        """Whether extremal points must be told from other feasible ones by more than a step in each variable."""
        return self.question in SIFTED and bool(self.mixed or self.irregular or self.oracles)

    @property
    def constraints(self) -> Sequence[Constraint]:
        return chained([*parts_of(self.limits), *parts_of(self.demands), *self.mixed, *self.irregular])

    @property
    def wants_infeasible(self) -> bool:
        return self.question.endswith("_infeasible")


def make_frame(question: str, constraints: Sequence[Constraint], oracles: Sequence[Oracle], box: Box) -> Frame:
    if not isinstance(question, str) or question not in QUESTIONS:
        raise InputError(
            f"There is no question {question!r}. Ask one of: {', '.join([*QUESTIONS, FEASIBLE, *SIFTED])}."
        )
    push: Sequence[int] = (QUESTIONS[question],) * len(box.variables)
    if not box.is_finite:
        known = provable(constraints)
        push = push if QUESTIONS[question] else _tightening_push(known, box)
        if question == "maximal_infeasible":
            _limits_and_demands(known, push, question)  # An inferred bound could hide one that faces the other way.
        try:
            box = with_upper_bounds(box, known, push, question, sees_all=len(known) == len(constraints) and not oracles)
        except UnboundedError as error:
            _limits_and_demands(known, push, question)  # A bound would not help with these faults.
            error.args = (f"{error}{_unproved_advice(error.variable, constraints, known)}",)
            raise
        constraints = on_box(constraints, box)
    if not QUESTIONS[question]:
        push = _tightening_push(constraints, box, push)
    limits, demands = _limits_and_demands(constraints, push, question)
    return Frame(question, box, tuple(push), chained(limits), chained(demands), tuple(oracles))


def _limits_and_demands(
    constraints: Sequence[Constraint], push: Sequence[int], question: str
) -> tuple[list[Constraint], list[Constraint]]:
    limits: list[Constraint] = []
    demands: list[Constraint] = []
    for constraint in constraints:
        ways = _ways(constraint, push, QUESTIONS[question])
        if len(ways) > 1:
            raise _mixed(constraint, push, question)
        (demands if -1 in ways else limits).append(constraint)
    if demands and question.endswith("_infeasible"):
        raise _conflict(
            f"{question}() needs every constraint to face one way, and {demands[0].inequality.label} faces the other."
        )
    return limits, demands


def _unproved_advice(variable: Any, constraints: Sequence[Constraint], known: Sequence[Constraint]) -> str:
    proved = set(known)
    for inequality in (each.inequality for each in constraints if each not in proved):
        if any(leaf.difference.has(variable) for leaf in getattr(inequality, "leaves", [inequality])):
            return f" Without bounds, {inequality.label} is not proved defined and monotone, so none follows from it."
    return ""


def _ways(constraint: Constraint, push: Sequence[int], uniform: int) -> set[int]:
    """Whether pushing its variables tightens it (+1), loosens it (-1), or both."""
    if uniform:
        return {way * uniform for way in constraint.ways}
    return {way * push[j] for j, way in constraint.directions.items()}


def _tightening_push(constraints: Sequence[Constraint], box: Box, settled: Sequence[int] = ()) -> list[int]:
    """Inequalities that join variables decide first, then equalities, then those on one variable."""
    push = {j: way for j, way in enumerate(settled) if way}
    deciders: dict[int, Constraint] = {}
    joining = [each for each in constraints if len(each.directions) > 1]
    for constraint in joining:
        if constraint.inequality.is_half_of_equality:
            continue
        for j, way in constraint.directions.items():
            if (first := deciders.setdefault(j, constraint)).directions[j] != way:
                raise _conflict(
                    f"No way to push {box.variables[j]} tightens both {first.inequality.label} and "
                    f"{constraint.inequality.label}."
                )
            push.setdefault(j, way)
    equalities = [each.directions for each in joining if each.inequality.is_half_of_equality]
    while equalities:
        # An equality faces either way, so it follows any variable that is already decided.
        ways = next((each for each in equalities if not push.keys().isdisjoint(each)), equalities[0])
        equalities.remove(ways)
        turn = next((push[j] * way for j, way in ways.items() if j in push), 1)
        push = {j: way * turn for j, way in ways.items()} | push
    for constraint in constraints:
        push = constraint.directions | push if len(constraint.directions) == 1 else push
    return [push.get(j, 1) for j in range(len(box.variables))]


def _mixed(constraint: Constraint, push: Sequence[int], question: str) -> NotMonotoneError:
    columns = [next(j for j, way in constraint.directions.items() if way * push[j] == wanted) for wanted in (1, -1)]
    tightening, loosening = (constraint.box.variables[j] for j in columns)
    if question == "extremal":
        found = (
            f"the other constraints push {tightening} the way that tightens it, but {loosening} the way that loosens it"
        )
    else:
        verb = "raising" if push[0] > 0 else "lowering"
        found = f"{verb} {tightening} tightens it but {verb} {loosening} loosens it, so {question}() does not apply"
    witness = constraint.witness(columns[1], constraint.directions[columns[1]])
    return _conflict(f"In {constraint.inequality.label}: {found}.{constraint.risk_advice}", witness)


def _conflict(message: str, witness: Any = None) -> NotMonotoneError:
    error = NotMonotoneError(message, witness)
    error.is_conflict = True
    return error
