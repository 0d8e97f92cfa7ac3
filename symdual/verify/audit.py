"""A second opinion on a verdict, from the constraints as they were written. It can catch a fault in reading them."""

from __future__ import annotations

import random
from collections.abc import Iterator, Sequence
from itertools import zip_longest

import numpy as np

from symdual.exact.printing import brief_point
from symdual.planning.frame import Frame
from symdual.planning.model import Model
from symdual.reading.written import Written
from symdual.verdict import Verdict

_STEPS = 20_000
"""Nodes evaluated in all, though never for fewer than two points: some tens of milliseconds."""
_FAULT = "That is not how symdual read them, which is a fault in symdual. Please report it."


class Audit:
    def __init__(self, model: Model, frame: Frame) -> None:
        self._model, self._box, self._wants_infeasible = model, model.box, frame.wants_infeasible
        self._ways = [-way if frame.wants_infeasible else way for way in frame.push]
        self._steps = 0 if frame.wants_all else len(self._ways)
        self._written, self._chance, self._points = Written(), random.Random(0), 0

    def reviewed(self, verdict: Verdict, listed: np.ndarray, beyond: np.ndarray) -> Verdict:
        """`verdict`, unless it is contradicted. `beyond` are points that it takes to be outside the region."""
        if verdict.holds:
            return next(self._refutations(listed, beyond), verdict)
        point = list(verdict.witness.values()) if verdict.witness else None
        if point is not None and self._is_in_box(point):
            times = int((listed == np.array(point, object)).all(axis=1).sum())
            if times < 2 and self._is_solution(point) == (times == 1):
                found = f"{brief_point(verdict.witness)} is {'a' if times else 'no'} solution"
                return Verdict(None, f"By the constraints as written, {found}. {_FAULT}")
        return verdict

    def _refutations(self, listed: np.ndarray, beyond: np.ndarray) -> Iterator[Verdict]:
        for inner, outer in zip_longest(self._sample(listed), self._sample(beyond)):
            if inner is not None and self._is_solution(inner) is False:
                yield self._refutation(inner, "is listed, but is no solution")
            if outer is not None and self._is_inside(outer):
                yield self._refutation(outer, "is or leads to a solution that is missing")
            if self._is_spent:
                return

    def _refutation(self, point: list[int], fault: str) -> Verdict:
        named = self._box.named(point)
        return Verdict(False, f"By the constraints as written, {brief_point(named)} {fault}. {_FAULT}", named)

    def _sample(self, rows: np.ndarray) -> Iterator[list[int]]:
        return (list(map(int, rows[k])) for k in self._chance.sample(range(len(rows)), min(len(rows), _STEPS // 4)))

    def _is_solution(self, point: list[int]) -> bool | None:
        if (found := self._is_inside(point)) is False:
            return False
        for j in self._chance.sample(range(self._steps), self._steps):
            # An inferred bound may itself come from the fault, so only the user's bounds stop a step.
            if self._is_in_box(further := [*point[:j], point[j] + self._ways[j], *point[j + 1 :]]):
                if self._is_spent:
                    return None
                if is_inside := self._is_inside(further):
                    return False
                found = None if is_inside is None else found
        return found

    def _is_inside(self, point: list[int]) -> bool | None:
        named, is_open = self._box.named(point), False
        self._points += 1
        for constraint in self._model.constraints:
            if (holds := self._written.holds(constraint, named)) is False:
                return self._wants_infeasible
            is_open |= holds is None
            if self._written.steps > 10 * _STEPS:
                return None
        return None if is_open else not self._wants_infeasible

    def _is_in_box(self, point: Sequence[int]) -> bool:
        return all(type(v) is int and low <= v <= high for v, low, high in zip(point, self._box.lower, self._box.upper))

    @property
    def _is_spent(self) -> bool:
        return self._points >= 2 and self._written.steps + self._points * len(self._ways) > _STEPS
