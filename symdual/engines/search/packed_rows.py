"""The tables that `packing` would make of many linear rows, from whole arrays and with no object for a row."""

from __future__ import annotations

from typing import Any

import numpy as np

from symdual.common.blocks import Chain, is_block, parts_of
from symdual.engines.problem import Problem
from symdual.engines.search.base import apart, ints
from symdual.engines.search.kernels import evaluation
from symdual.engines.search.layout import MAX_GAP
from symdual.engines.search.packing import Packer
from symdual.engines.sparse import SparseMatrix, SparseRows


class RowPacker(Packer):
    """Threshold k has the one channel k."""

    def __init__(self, problem: Problem) -> None:
        super().__init__(Problem(problem.axes, []))
        parts, limits = _parts(problem), len(problem.limits)
        self.thresholds = Chain(parts)
        pattern, weights, constants = _joined(parts, len(problem.axes.top))
        self.pull = _pull(pattern, weights, constants, limits)
        by_column, weights = SparseMatrix(pattern, weights).transposed()
        count, links = len(constants), len(constants) + len(weights)
        starts, each = count + by_column.starts, np.arange(count)
        ones: dict[str, Any] = dict.fromkeys(("size", "way", "cost"), np.ones(count, np.int64))
        self.forms = self.forms._replace(
            limits=limits,
            thresholds=count,
            channels=count,
            kind=np.full(count, evaluation.AFFINE, np.int64),
            first=each,
            **ones,
            **_zeros(count, "inclusive", "error", "is_exact", "steps", "order", "program"),
            reals=np.zeros(count * evaluation.REALS),
            **dict.fromkeys(("curved_links", "curved_end", "links"), starts[:-1]),
            links_end=starts[1:],
            threshold=np.concatenate([each, by_column.columns]),
            weight=np.concatenate([np.zeros(count, np.int64), weights]),
            **_zeros(links, "square", "gradient"),
            **_zeros(links + 1, "entries", "leaf_links"),
            **_runs(by_column, weights),
            **_zeros(count, "channel_error", "power", "place"),
            coefficient=np.zeros(count),
            **_zeros(count + 1, "factors"),
        )
        written = "answered_at", "safe_step", "crossing_step"
        answers: dict[str, Any] = {name: np.zeros(2 * links, np.int64) for name in written}
        self.corners = apart(self.corners._replace(channel=np.tile(constants, 2), **answers))

    @staticmethod
    def suits(problem: Problem) -> bool:
        parts = _parts(problem)
        return any(map(is_block, parts)) and all(is_block(part) or part.row for part in parts)


def _parts(problem: Problem) -> list[Any]:
    return [*parts_of(problem.limits), *parts_of(problem.demands)]


def _joined(parts: list[Any], width: int) -> tuple[SparseRows, np.ndarray, np.ndarray]:
    """The columns, weights and constants of all rows."""
    patterns, weights, constants = [], [], []
    for part in parts:
        if is_block(part):
            patterns.append(part.matrix.pattern)
            weights.append(np.broadcast_to(part.matrix.weights, part.matrix.pattern.columns.shape))
            constants.append(part.constants)
        else:
            patterns.append([part.row.columns])
            weights.append(ints(part.row.weights))
            constants.append(ints([part.row.constant]))
    return SparseRows.joined(patterns, width), np.concatenate(weights), np.concatenate(constants)


def _pull(pattern: SparseRows, weights: np.ndarray, constants: np.ndarray, limits: int) -> list[float]:
    room = np.where(constants < 0, -constants, np.inf)
    room[limits:] = np.inf
    return np.bincount(pattern.columns, weights / pattern.spread(room), pattern.width).tolist()


def _zeros(length: int, *names: str) -> dict[str, Any]:
    """One array under all the names, as these tables are only read."""
    return dict.fromkeys(names, np.zeros(length, np.int64))


def _runs(by_column: SparseRows, weights: np.ndarray) -> dict[str, Any]:
    """Each column's weights as runs of adjacent channels, with short gaps filled by zeros."""
    channels = by_column.columns
    strides = np.diff(channels, prepend=0)
    is_first = strides > MAX_GAP + 1
    is_first[by_column.starts[:-1][by_column.lengths > 0]] = True
    strides[is_first] = 1
    places, firsts = np.cumsum(strides) - 1, np.flatnonzero(is_first)
    filled = np.zeros(strides.sum(), np.int64)
    filled[places] = weights
    return {
        "runs": np.searchsorted(firsts, by_column.starts),
        "run_channel": channels[firsts],
        "run_start": np.append(places[firsts], len(filled)),
        "run_weight": filled,
    }
