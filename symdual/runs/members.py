"""Solutions that are sets."""

from __future__ import annotations

from collections.abc import Generator
from contextlib import closing

import numpy as np

from symdual.engines.sparse import SparseRows
from symdual.runs.run import Run


def member_batches(run: Run, as_lists: bool = True) -> Generator[np.ndarray | SparseRows, None, None]:
    """0/1 rows, which may come as lists of their members for as long as those are the shorter."""
    run.takes_lists = as_lists
    with closing(run.batches()) as batches:
        for rows, found in batches:
            if isinstance(rows, SparseRows) and 16 * len(rows.columns) > found * rows.width:
                run.takes_lists = False
            yield rows
