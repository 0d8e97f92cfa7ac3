"""The histogram of a separable score over a diagram without modules."""

from __future__ import annotations

from collections import Counter
from typing import NamedTuple

import numpy as np

from symdual.common.deadline import check_time
from symdual.engines.diagrams.kernels.apply import FALSE
from symdual.engines.diagrams.levels import Levels
from symdual.engines.diagrams.nodes import Nodes
from symdual.engines.diagrams.summary import Score, TooLarge
from symdual.engines.diagrams.weighing import INT64_ROOM

_ENTRY_BYTES = 160


class _Tally(NamedTuple):
    """How many ways there are to reach each node with each score. A pair may be listed more than once."""

    node: np.ndarray
    score: np.ndarray
    ways: np.ndarray

    def where(self, chosen: np.ndarray) -> _Tally:
        return _Tally(self.node[chosen], self.score[chosen], self.ways[chosen])

    def merged(self) -> _Tally:
        if len(self.node) < 2:
            return self
        node, score, ways = self.where(np.lexsort((self.score, self.node)))
        starts = np.flatnonzero(np.append(True, (node[1:] != node[:-1]) | (score[1:] != score[:-1])))
        return _Tally(node[starts], score[starts], np.add.reduceat(ways, starts))


def histogram(levels: Levels, nodes: Nodes, members: int, score: Score, memory: int) -> dict[int, int]:
    """Carries a tally from the root down. Scores leave out each column's term at y = 0, which comes in at the end."""

    def spread(tally: _Tally, j: int, span: range) -> _Tally:
        is_level = not score.slopes[j] and j not in score.tables
        if len(tally.node) * (1 if is_level else len(span)) * _ENTRY_BYTES > memory:
            raise TooLarge("the histogram has too many partial sums")
        if not len(tally.node):
            return tally
        top = levels.top[j]
        terms = {0: len(span)} if is_level else Counter(score.term(j, top - y) - score.term(j, top) for y in span)
        scores = np.add.outer(np.array(list(terms)), tally.score).ravel()
        ways = np.multiply.outer(np.array(list(terms.values()), tally.ways.dtype), tally.ways).ravel()
        return _Tally(np.tile(tally.node, len(terms)), scores, ways)

    tally = _Tally(np.array([nodes.root]), np.zeros(1, np.int64), np.ones(1, "i8" if members < INT64_ROOM else object))
    merged_size = 1
    for j in levels.order:
        own = range(levels.first[j], levels.first[j] + len(levels.cells[j]) - 1)
        enters = nodes.level[tally.node] < own.stop if own else np.zeros(len(tally.node), bool)
        inside, skipping = tally.where(enters), tally.where(~enters)
        parts = [skipping if levels.is_sparse else spread(skipping, j, levels.skipped(j))]
        for level in own:
            check_time()
            inside, (below, above) = inside.merged(), levels.spans(level)
            low, high = (inside._replace(node=children[inside.node]) for children in (nodes.low, nodes.high))
            stays = nodes.level[high.node] < own.stop
            parts.append(spread(low.where(low.node != FALSE), j, below))
            parts.append(spread(high.where(~stays & (high.node != FALSE)), j, above))
            inside, memory = high.where(stays), memory - _ENTRY_BYTES * (len(parts[-1].node) + len(parts[-2].node))
        memory += _ENTRY_BYTES * sum(len(part.node) for part in parts[1:])
        tally = _Tally(*map(np.concatenate, zip(*parts)))
        if len(tally.node) * _ENTRY_BYTES > memory:
            raise TooLarge("the histogram has too many partial sums")
        if len(tally.node) > 3 * merged_size // 2:
            tally = tally.merged()
            merged_size = len(tally.node)
    tally = tally.merged()
    return dict(zip((tally.score + score.at(tuple(levels.top))).tolist(), tally.ways.tolist()))
