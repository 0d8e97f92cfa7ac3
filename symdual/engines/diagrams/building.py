"""Builds a problem's decision diagram in short steps."""

from __future__ import annotations

import time

from symdual.common.blocks import is_block, parts_of
from symdual.engines.diagrams.diagram import Diagram
from symdual.engines.diagrams.leaves import Steps
from symdual.engines.diagrams.outline import outline_of
from symdual.engines.diagrams.race import Race
from symdual.engines.diagrams.translation import can_translate, has_structure
from symdual.engines.problem import Problem

_PAUSE = 0.02


class DiagramBuilder:
    name = "decision diagram"

    def __init__(self, problem: Problem, memory: int) -> None:
        self.work = 0
        self._steps = _build(problem, memory)
        self._diagram: Diagram | None = None

    def advance(self, budget: int) -> Diagram | None:
        pause = time.monotonic() + _PAUSE
        while self._diagram is None and self.work < budget and time.monotonic() < pause:
            try:
                self.work += next(self._steps)
            except StopIteration as end:
                self._diagram = end.value
        return self._diagram

    def steps(self) -> Steps[Diagram]:
        """In place of `advance`."""
        return self._steps


def diagram_builder(problem: Problem, memory: int) -> DiagramBuilder | None:
    """None if some constraint has no diagram: an oracle, or one on many points that is no formula or sum."""
    groups = (problem.limits, True), (problem.demands, True), (problem.conditions, False)
    single = ((each, is_monotone) for group, is_monotone in groups for each in parts_of(group) if not is_block(each))
    if problem.oracle is not None or not all(can_translate(each, problem.axes.top, rises) for each, rises in single):
        return None
    return DiagramBuilder(problem, memory)


def is_promising(problem: Problem) -> bool:
    """Whether there is a diagram whose making does not come down to testing the points of the box."""
    groups = problem.limits, problem.demands, problem.conditions
    single = (each for group in groups for each in parts_of(group) if not is_block(each))
    return diagram_builder(problem, 0) is not None and all(has_structure(each, problem.axes.top) for each in single)


def _build(problem: Problem, memory: int) -> Steps[Diagram]:
    outline = yield from outline_of(problem)
    return (yield from Race(outline, memory).run())
