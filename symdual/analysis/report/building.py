"""From a model to its analysis: the question that it is for, and an entry for each constraint."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from typing import Any

import sympy as sp

from symdual.analysis.report.analysis import Analysis
from symdual.analysis.report.entries import ConstraintAnalysis
from symdual.analysis.report.outlines import Entries, outline_of_row, outlines_of_rows
from symdual.analysis.report.profiles import profile
from symdual.common.blocks import Chain, is_block, parts_of
from symdual.errors import NotMonotoneError, UnboundedError, UndecidedError
from symdual.exact.arithmetic import is_rational
from symdual.families import recognise
from symdual.families.base import Constraint
from symdual.families.linear import Linear
from symdual.oracle import Oracle
from symdual.planning.engines import choose_engine
from symdual.planning.frame import FEASIBLE, QUESTIONS, Frame
from symdual.planning.model import Model
from symdual.planning.upper_bounds import provable
from symdual.reading.constraints import read_constraint
from symdual.reading.reader import Reader

SEARCH_BUDGET = 100_000
"""Work for each search in a report. With more than 10 constraints they share ten times this."""

_LEAST_BUDGET = 2_000
_MAX_EAGER = 1_000
_ORACLE_NOTE = "You vouch that an Oracle is monotone. Nothing else is known of it, so it has no dual bound."


def analyze(model: Model, question: str | None = None) -> Analysis:
    """See `System.analyze`."""
    frame, problem = _framed(model, question)
    uniform = QUESTIONS.get(question or "")
    push = frame.push if frame else (uniform,) * len(model.variables) if uniform else None
    entries = _entries(model, frame, push)
    floats = dict(model.guessed_floats)
    if frame is None:
        return Analysis(entries, question, model.bounds, None, problem, floats, calls=_calls(model, None))
    plan = choose_engine(frame)
    ranges: dict[sp.Expr, tuple[int, int | None]] = dict(
        zip(model.variables, zip(frame.box.lower, frame.box.finite_upper))
    )
    return Analysis(
        entries, frame.question, ranges, plan.engine, plan.reason, floats, plan.summary, _calls(model, frame)
    )


def _calls(model: Model, frame: Frame | None) -> tuple[str, ...]:
    """Other questions are tried only where that is quick: with a finite box and proofs in hand."""
    is_quick = frame and not (frame.irregular or model.oracles) and model.box.is_finite
    tried = [each for each in QUESTIONS if (not model.refusal(each) if is_quick else frame and frame.question == each)]
    calls = [f"{each}()" for each in tried]
    if not calls and model.is_open_stock:
        calls.append("minimal().best(cost, minimize=True)")
    if (model.box.is_finite or len(model.recognised) <= _MAX_EAGER) and not model.refusal(FEASIBLE):
        calls += ["feasible()", "feasible().maximal()", "feasible().minimal()"]
    return tuple(calls)


def _entries(model: Model, frame: Frame | None, push: Sequence[int] | None) -> Sequence[ConstraintAnalysis]:
    box, sources = frame.box if frame else model.box, Chain(parts_of(model.constraints))
    halves: dict[int, list[Constraint]] = {}
    order = {id(each.inequality): k for k, each in enumerate(parts_of(model.recognised)) if not is_block(each)}
    singles = [each for each in parts_of(frame.constraints if frame else model.recognised) if not is_block(each)]
    for constraint in sorted(singles, key=lambda each: order.get(id(each.inequality), 0)):
        halves.setdefault(constraint.inequality.index, []).append(constraint)
    count = len(halves) + len(model.recognised) - len(order)
    budget = max(_LEAST_BUDGET, min(SEARCH_BUDGET, 10 * SEARCH_BUDGET // max(count, 1)))

    def entry(index: int) -> ConstraintAnalysis:
        if isinstance(source := sources[index], Oracle):
            return ConstraintAnalysis(source, notes=(_ORACLE_NOTE,))
        own = halves.get(index) or [recognise(each, box) for each in read_constraint(source, index, Reader())]
        return profile(source, own, push, budget)

    if len(sources) <= _MAX_EAGER:
        return tuple(map(entry, range(len(sources))))
    outlines: list[ConstraintAnalysis | None] = []
    for index, part in zip(sources.starts, sources.parts):
        row = own[0] if len(own := halves.get(index, [])) == 1 else None
        if is_block(part):
            outlines += outlines_of_rows(part, box, push)
        elif isinstance(row, Linear) and row._whole is not None and all(map(is_rational, row.weights)):
            weights, constant = row._whole
            outlines.append(outline_of_row(row.columns, weights, -constant - row.inequality.strict, box, push))
        else:
            outlines.append(None)
    return Entries(entry, outlines)


def _framed(model: Model, question: str | None) -> tuple[Frame | None, str]:
    """The frame for the question, or for the one that fewest constraints face away from; else what is wrong."""
    frames, problems = [], []
    for candidate in _likely_questions(parts_of(model.recognised)) if question is None else [question]:
        try:
            frames.append(model.frame(candidate))
        except (NotMonotoneError, UnboundedError, UndecidedError) as error:
            problems.append(str(error))
        if frames and not _facing_away(frames[-1]):
            break
    return (min(frames, key=_facing_away), "") if frames else (None, problems[0])


def _facing_away(frame: Frame) -> int:
    return sum(_rows(demand) for demand in parts_of(frame.demands) if not demand.inequality.is_half_of_equality)


def _rows(part: Any) -> int:
    return len(part) if is_block(part) else 1


def _likely_questions(constraints: Sequence[Constraint]) -> list[str]:
    known = provable(constraints)
    faces: Counter[int] = Counter()
    for each in known:
        if each.directions:
            faces[sum(each.ways)] += _rows(each)
    questions = ["minimal", "maximal"] if faces[-1] > faces[1] else ["maximal", "minimal"]
    if faces[0] or (faces[1] and faces[-1]):
        questions.insert(0 if faces[0] else 2, "extremal")
    if len(known) < len(constraints):
        # Proving that again costs the whole budget each time, and only a box that is still to be inferred can help.
        return questions[:1] if constraints[0].box.is_finite else questions
    return questions if faces[0] or (faces[1] and faces[-1]) else questions[:1]
