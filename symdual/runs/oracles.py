"""Puts a formula in the place of each monotone Oracle, so that a diagram can weigh the feasible points."""

from __future__ import annotations

from dataclasses import replace
from functools import cache
from random import Random

import numpy as np
import sympy as sp

from symdual.common.blocks import parts_of
from symdual.common.deadline import check_time
from symdual.errors import NotMonotoneError
from symdual.expressions.nodes import verbatim
from symdual.oracle import Oracle
from symdual.planning.model import Model
from symdual.planning.questions import FEASIBLE
from symdual.runs.inquiry import Inquiry

FEW_POINTS = 2**16
"""Up to this many, every point is put to the Oracles, which then need not be monotone."""
_SPOT_CHECKS = 2_000


def spell_out_oracles(inquiry: Inquiry) -> None:
    """Changes the inquiry's model, unless an Oracle is seen not to be monotone or asking everywhere is cheap."""
    model, method = inquiry.model, inquiry.options.method
    if not model.oracles or method not in ("auto", "joint"):
        return
    others = [each for each in parts_of(model.constraints) if not isinstance(each, Oracle)]
    if method == "auto" and inquiry.about(Model(others, model.bounds), FEASIBLE).count(FEW_POINTS + 1) <= FEW_POINTS:
        return
    try:
        formulas = [_formula(inquiry, oracle) for oracle in model.oracles]
    except NotMonotoneError:
        if method == "joint":
            raise
        return
    inquiry.model, inquiry.options = Model([*others, *formulas], model.bounds), replace(inquiry.options, method="auto")


def _formula(inquiry: Inquiry, oracle: Oracle) -> sp.Basic:
    box = inquiry.model.box
    lower, upper = box.lower, box.finite_upper
    if not (way := oracle(upper) - oracle(lower)):
        raise NotMonotoneError(
            f"{oracle!r} gives one answer at both ends of the box, so it is constant or not monotone. Leave out "
            'method="joint" to have it asked at every point.'
        )
    inner = inquiry.about(Model(oracle, inquiry.model.bounds), "minimal" if way > 0 else "maximal")
    batches = [np.zeros((0, len(lower)), np.int64)]
    inner.finish(inner.start(progress=inquiry.options.progress), batches.append)
    points, random = np.concatenate(batches), Random(0)
    with inquiry.timed():
        for _ in range(_SPOT_CHECKS):
            check_time()
            share = random.random()
            point = tuple(
                random.randint(low + 1, high) if low < high and random.random() < share else low
                for low, high in zip(lower, upper)
            )
            if oracle(point) != _is_past(points, point, way):
                raise NotMonotoneError(
                    f'{oracle!r} is not monotone, as its answer at {point} shows. Leave out method="joint" to have it '
                    "asked at every point."
                )

    @cache
    def bound(j: int, value: int) -> sp.Basic:
        return (sp.Ge if way > 0 else sp.Le)(box.variables[j], value, evaluate=False)

    free = lower if way > 0 else upper
    terms = [[bound(j, value) for j, value in enumerate(point) if value != free[j]] for point in points.tolist()]
    return verbatim(sp.Or, [verbatim(sp.And, term) for term in terms])


def _is_past(points: np.ndarray, point: tuple[int, ...], way: int) -> bool:
    for j, value in enumerate(point):
        points = points[points[:, j] <= value if way > 0 else points[:, j] >= value]
    return bool(len(points))
