"""Cutting patterns, the columns of the cutting-stock problem."""

from __future__ import annotations

from typing import Any

import sympy as sp

from symdual.errors import InputError
from symdual.models.data import Axis, dot, items, non_negative, single, whole
from symdual.system import System


def cutting_patterns(widths: Any, roll: Any, upper: Any = None) -> System:
    """The ways to cut a roll into pieces. `maximal()` lists those whose offcut holds no further piece.

    Parameters
    ----------
    widths
        The width of each kind of piece. Variable ``xj`` counts the pieces of width ``widths[j]``.
    roll
        The width of the roll.
    upper
        The most pieces wanted of each kind: one number, or one a kind. By default, as many as fit.

    Examples
    --------
    >>> sorted(cutting_patterns([3, 5], 11).maximal().to_numpy().tolist())
    [[0, 2], [2, 1], [3, 0]]
    """
    given = non_negative(widths, "widths")
    if given.as_vector().values.ndim != 1:
        raise InputError(f"widths has shape {given.values.shape}. Give a list with one width for each kind of piece.")
    x = items(given.values.size)
    kinds = Axis("widths", len(x), x)
    sizes = kinds.one_each(given, "widths")
    if upper is None and 0 in sizes:
        raise InputError(f"widths[{sizes.index(0)}] is 0, so any number of such pieces fits. Give upper.")
    tops = [None] * len(x) if upper is None else kinds.one_each(whole(upper, "upper"), "upper")
    fits = sp.Le(dot(sizes, x), single(non_negative(roll, "roll"), "roll"), evaluate=False)
    return System(fits, {variable: (0, top) for variable, top in zip(x, tops)})
