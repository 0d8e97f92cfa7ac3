"""Is this list exactly the solution set? Each condition of the definition is checked in turn."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from itertools import islice
from typing import Any

import numpy as np

from symdual.errors import UndecidedError
from symdual.exact.printing import brief, brief_point
from symdual.planning.model import Model
from symdual.reading.points import read_points
from symdual.verdict import Verdict
from symdual.verify.audit import Audit
from symdual.verify.border import border
from symdual.verify.feasible import feasible_steps
from symdual.verify.region import ReflectedFrame
from symdual.verify.sifted import verify_sifted
from symdual.verify.sweep import sweep

_BATCH = 4096
_MISSING = "is a solution, and is missing from the list"


def verify(
    model: Model, points: Any, question: str, evidence: list[list[int]] | None = None, original: Model | None = None
) -> Verdict:
    """Whether `points` is exactly the answer to `question`, with a witness if it is not.

    The points of the border that prove the list complete are appended to `evidence`, if given. There are none when
    the frame has demands. If `model` is a stored copy, `original` is the one that the user wrote.
    """
    frame = model.frame(question)
    if frame.sifts:
        return verify_sifted(original or model, frame, read_points(points, frame.box), verify)
    region, table = ReflectedFrame(frame, question), read_points(points, frame.box)
    beyond = [] if evidence is None else evidence
    try:
        verdict = next(_faults(region, table, beyond, keeps_all=evidence is not None), _success(len(table), question))
    except UndecidedError as error:
        return Verdict(None, str(error))
    return Audit(original or model, frame).reviewed(verdict, table, beyond)


def _success(count: int, question: str) -> Verdict:
    kind = (
        question.replace("_", " ")
        if question.endswith("feasible")
        else f"{question.removeprefix('feasible_')} feasible"
    )
    return Verdict(True, f"The list is exactly the {kind} points, {count:,} in all.")


def _faults(region: ReflectedFrame, table: np.ndarray, beyond: list[list[int]], keeps_all: bool) -> Iterator[Verdict]:
    """Only the first fault is meaningful: each check relies on those before it."""
    yield from _outside_box(region, table)
    steps = region.steps(table.astype(np.int64))
    yield from _repeated(region, steps)
    for check in (_outside_region,) if region.frame.wants_all else (_outside_region, _not_extremal):
        for start in range(0, len(steps), _BATCH):
            yield from check(region, steps[start : start + _BATCH])
    if region.frame.wants_all:
        yield from (_fault(region, found, _MISSING) for found in _unlisted(feasible_steps(region), steps))
        return
    for found in _unlisted(sweep(region), steps) if region.demands else _uncovered(region, steps, beyond, keeps_all):
        yield _fault(region, region.climb(found), _MISSING)


def _fault(region: ReflectedFrame, steps: np.ndarray, problem: str) -> Verdict:
    point = region.box.named(region.points(steps))
    return Verdict(False, f"{brief_point(point)} {problem}.", point)


def _outside_box(region: ReflectedFrame, table: np.ndarray) -> Iterator[Verdict]:
    box = region.box
    for j, (variable, lower, upper) in enumerate(zip(box.variables, box.lower, box.finite_upper)):
        for k, value in enumerate(table[:, j].tolist()):
            if type(value) is not int or not lower <= value <= upper:
                problem = f"outside its range {lower}..{upper}" if type(value) is int else "which is not an integer"
                shown = "a huge number" if type(value) is int and value.bit_length() > 200 else brief(value)
                point = dict(zip(box.variables, table[k].tolist()))
                yield Verdict(False, f"In point {k + 1}, {variable} is {shown}, {problem}.", point)


def _repeated(region: ReflectedFrame, steps: np.ndarray) -> Iterator[Verdict]:
    first: dict[bytes, int] = {}
    for k, row in enumerate(steps, 1):
        if (earlier := first.setdefault(row.tobytes(), k)) != k:
            yield _fault(region, row, f"is listed twice, as points {earlier} and {k}")


def _outside_region(region: ReflectedFrame, steps: np.ndarray) -> Iterator[Verdict]:
    if region.is_infeasible_side:
        for row in steps[~region.contains(steps)]:
            yield _fault(region, row, "is feasible")
        return
    points = region.points(steps)
    for test in (*region.demands, *region.limits):
        for row in steps[~test(points)]:
            yield _fault(region, row, f"is infeasible: it breaks {region.label(test)}")


def _not_extremal(region: ReflectedFrame, steps: np.ndarray) -> Iterator[Verdict]:
    side = "infeasible" if region.is_infeasible_side else "feasible"
    for j, variable in enumerate(region.box.variables):
        movable = steps[steps[:, j] < region.top[j]]
        moved = movable.copy()
        moved[:, j] += 1
        kind, move = ("maximal", "raised") if region.way[j] > 0 else ("minimal", "lowered")
        for row in movable[region.still_contains(moved, j)]:
            yield _fault(region, row, f"is not {kind} in {variable}: it stays {side} with {variable} {move} by 1")


def _uncovered(
    region: ReflectedFrame, steps: np.ndarray, beyond: list[list[int]], keeps_all: bool
) -> Iterator[np.ndarray]:
    """Points of the region that lie below no listed point. The border, or its start, is appended to `beyond`."""
    for batch in _growing_batches(border(steps, region.top)):
        yield from batch[region.contains(batch)]
        if keeps_all or len(beyond) < _BATCH:
            beyond += region.points(batch).tolist()


def _unlisted(solutions: Iterable[np.ndarray], steps: np.ndarray) -> Iterator[np.ndarray]:
    listed = {row.tobytes() for row in steps}
    for batch in solutions:
        yield from (row for row in batch if row.tobytes() not in listed)


def _growing_batches(rows: Iterable[list[int]]) -> Iterator[np.ndarray]:
    """Small at first, so that an early fault is found early."""
    rows, size = iter(rows), 16
    while batch := list(islice(rows, size)):
        yield np.array(batch, np.int64)
        size = min(2 * size, _BATCH)
