"""How the share of the members depends on each column's law, in a diagram of all feasible points."""

from __future__ import annotations

from collections.abc import Callable
from fractions import Fraction
from typing import Any

import numpy as np

from symdual.common.deadline import check_time
from symdual.engines.diagrams.kernels.apply import FALSE, TRUE
from symdual.engines.diagrams.levels import PROXY_COLUMN, Levels
from symdual.engines.diagrams.nodes import Nodes
from symdual.engines.diagrams.summary import TooLarge
from symdual.engines.diagrams.weighing import Mass

_TERM_BYTES = 100


def slopes(levels: Levels, nodes: Nodes, values: np.ndarray, mass: Mass) -> list[int]:
    """For each 0/1 column, the root's value with z = 1 less that with z = 0, from every node's value.

    This is the chain rule run backwards: a node's flow is the rate at which the root's value moves with its own.
    """
    values, unit = values.astype(object), values.item(TRUE)
    flow, found = np.zeros(len(values), object), [0] * len(levels.top)
    flow[nodes.root], kind = unit, type(unit)
    for level, run in nodes.slabs(downward=True):
        lows, highs, inflow = nodes.low[run], nodes.high[run], flow[run]
        rate = inflow.dot(values[highs] - values[lows]) // unit
        if (j := levels.column[level]) == PROXY_COLUMN:
            flow[nodes.modules[level]] += rate
            share = Fraction(int(values.item(nodes.modules[level])), int(unit))
        else:
            found[j] -= int(rate)
            share = Fraction(mass(j, levels.spans(level)[1]), mass(j, levels.skipped(j)))
        upward = inflow * np.array(kind(share.numerator), object) // np.array(kind(share.denominator), object)
        np.add.at(flow, highs, upward)
        np.add.at(flow, lows, inflow - upward)
        flow[run] = 0
    return found


def polynomial(levels: Levels, nodes: Nodes, share: Callable[[int, range], Any], one: Any, memory: int) -> Any:
    """The members' share, where that of some values of y in a column is one of FLINT's polynomials."""
    values, terms = [0 * one] * len(nodes.low), 0
    values[TRUE] = one
    for level, run in nodes.slabs():
        if (j := levels.column[level]) == PROXY_COLUMN:
            below, above = one - values[nodes.modules[level]], values[nodes.modules[level]]
        else:
            below, above = (share(j, span) for span in levels.spans(level))
        for node, low, high in zip(range(run.start, run.stop), nodes.low[run].tolist(), nodes.high[run].tolist()):
            check_time()
            stays = levels.is_continued(level) and nodes.level[high] == level + 1
            if (terms + len(values[low]) * len(below) + len(values[high]) * len(above)) * _TERM_BYTES > memory:
                raise TooLarge("the polynomial has too many terms")
            values[node] = values[high] * (one if stays else above) + (values[low] * below if low != FALSE else 0)
            terms += len(values[node])
    return values[nodes.root]
