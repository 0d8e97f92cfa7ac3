"""The one question that is framed without a model, and so without SymPy."""

from __future__ import annotations

import numpy as np

from symdual.common.blocks import chained
from symdual.engines.problem import Axes, Problem
from symdual.engines.row_blocks import RowThresholds
from symdual.engines.sparse import SparseMatrix, SparseRows


class Transversals:
    """The minimal transversals of a hypergraph. To a run it stands for a `Frame`."""

    question, oracles, wants_all, sifts = "minimal", (), False, False

    def __init__(self, edges: SparseRows) -> None:
        edges, size = edges.without_repeats(), edges.width
        # As in a model, the edges of one vertex come last, so that both list in one order.
        edges = SparseRows.joined([edges.with_rows(edges.lengths > 1), edges.with_rows(edges.lengths <= 1)], size)
        axes = Axes((1,) * size, (-1,) * size, (1,) * size)
        rows = RowThresholds(SparseMatrix(edges, np.ones(1, np.int64)), 1 - edges.lengths, axes)
        self.problem = Problem(axes, chained([rows]))
