"""A hypergraph as a model."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import sympy as sp

from symdual.engines.sparse import SparseRows
from symdual.errors import InputError
from symdual.formats.edge_lists import read_edges
from symdual.formats.model_file import ModelFile
from symdual.reading.linear_rows import RELATIONS, LinearRows


def read_hypergraph(text: str, name: str = "The hypergraph") -> ModelFile:
    r"""The model whose minimal solutions are the minimal transversals. Vertex 7 is the variable v7.

    >>> list(read_hypergraph("1 7\n7 3\n").constraints[0])
    [v1 + v7 >= 1, v3 + v7 >= 1]
    """
    vertices, edges = read_edges(text, name)
    rows = hitting_rows(vertices, edges.lengths, edges.columns)
    return ModelFile(list(rows.variables), [], [rows], vertices=vertices)


def hitting_rows(vertices: Sequence[int | str], lengths: np.ndarray, columns: np.ndarray) -> LinearRows:
    """One inequality an edge. `columns` has the edges one after another, as places in `vertices`."""
    names = [vertex if isinstance(vertex, str) else f"v{vertex}" for vertex in vertices]
    if len(set(names)) < len(names):
        raise InputError("A named vertex clashes with a numbered one, as 'v1' does with 1. Rename it.")
    edges = SparseRows.of_lengths(lengths, columns, len(names)).without_repeats()
    # Equal to the cached symbols, at a third of the cost, and they push nothing out of SymPy's cache.
    variables = [sp.Symbol.__xnew__(sp.Symbol, name) for name in names]
    return LinearRows(variables, edges.starts, edges.columns, 1, RELATIONS.index(">="), 1)
