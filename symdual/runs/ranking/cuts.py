"""Chooses where to take tangents: at the optimum of the relaxation so far, again and again (Kelley, 1960)."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from symdual.engines.diagrams.leaves import Steps
from symdual.engines.ranking.choices import Choices
from symdual.engines.ranking.prices import relaxed
from symdual.engines.ranking.sums import ROUNDING, Sum
from symdual.runs.ranking.tangents import Tangents

_ROUNDS, _CLOSE, _KEPT = 40, 2e-3, 3
_ROUND_WORK = 300_000


def linearised(
    top: np.ndarray, goal: Sum | Tangents, rows: Sequence[Sum], curved: Sequence[Tangents]
) -> Steps[tuple[Sum | None, list[Sum]]]:
    """A sum that is nowhere below the goal, if one is found; and rows that follow from the `curved` constraints."""
    point = centre = top / 2
    gains = [goal] if isinstance(goal, Sum) else list(filter(None, [goal.above(point)]))
    has_gain, gains = bool(gains), gains or [Sum(np.zeros(len(top)))]
    cuts = list(filter(None, (each.above(point) for each in curved)))
    weights, prices = np.ones(1), np.ones(len(cuts))
    for _ in range(_ROUNDS if len(top) and (cuts or has_gain and isinstance(goal, Tangents)) else 0):
        choices = Choices(top, gains, [*cuts, *rows])
        yield _ROUND_WORK + 30 * choices.terms.size
        shares, weights, prices = relaxed(choices.stage, choices.terms, choices.constants, len(gains))
        point = np.bincount(choices.column, shares * choices.amount, len(top)).clip(0, top)
        # Halfway to where the last were taken, tangents zigzag far less.
        centre, before = (centre + point) / 2, len(gains) + len(cuts)
        if has_gain and isinstance(goal, Tangents):
            gains += _cutting(goal, centre, point, min(_at(gain, point) for gain in gains))
        for each in curved:
            cuts += _cutting(each, centre, point, 0)
        if len(gains) + len(cuts) == before:
            break
    kept = [cut for k, cut in enumerate(cuts) if k >= len(cuts) - _KEPT or (k < len(prices) and prices[k] > 0)]
    if isinstance(goal, Sum) or not has_gain:
        return goal if isinstance(goal, Sum) else None, kept
    error = max(each.error + ROUNDING * len(gains) * each.size(top) for each in gains)
    blend = weights @ np.array([[*each.slopes, each.constant] for each in gains[: len(weights)]])
    return Sum(blend[:-1], {}, blend[-1], error), kept


def _cutting(tangents: Tangents, centre: np.ndarray, point: np.ndarray, level: float) -> list[Sum]:
    """A tangent that is clearly below `level` at `point`, if there is one."""
    for cut in filter(None, map(tangents.above, (centre, point))):
        if _at(cut, point) < level - _CLOSE * np.abs(cut.slopes).max() - cut.error:
            return [cut]
    return []


def _at(line: Sum, point: np.ndarray) -> float:
    return float(line.slopes @ point + line.constant)
