"""Verdicts on values that are listed: an array, or a Python function on a small box."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
import sympy as sp

from symdual.checker.errors import Rejected, Unsettled
from symdual.checker.graph import number
from symdual.checker.kernel import Reduction, Theorem
from symdual.checker.ranges import Range
from symdual.checker.statements import Fails, Holds, Statement
from symdual.errors import InputError
from symdual.exact.printing import brief
from symdual.expressions.box import Box
from symdual.expressions.nodes import is_variable
from symdual.proofs.search import Search
from symdual.proofs.translation import Translation
from symdual.proofs.verdicts.given import read_given
from symdual.proofs.verdicts.questions import Question, read_extents
from symdual.proofs.verdicts.rounding import Rounding
from symdual.proofs.verdicts.tables import is_array, table_of_array, table_of_callable

_ROUNDED = (
    "It fails only by amounts of the size of rounding, so these floats do not decide it. Pass exact values: integers, "
    "Fractions or SymPy numbers, or floats rounded to at most 12 digits."
)


def is_listed(given: Any) -> bool:
    return is_array(given) or (callable(given) and not isinstance(given, sp.Basic))


def read_listed(values: Any, bounds: Any, given: Any, translation: Translation) -> Question:
    """A coordinate is known by its key in a dict of bounds, or else by its position."""
    if read_given(given) is not sp.true:
        raise InputError("A table or a Python function has no parameters. Leave out `given`.")
    if not is_array(values):
        ranges = _read_ranges(bounds)
        lower, upper = (tuple(each.span[side] for each in ranges.values()) for side in (0, 1))
        table, listed = table_of_callable(values, Box(tuple(ranges), lower, upper), translation)
    else:
        table, listed = table_of_array(values, translation)
        ranges = {axis: Range(0, length - 1, whole=True) for axis, length in enumerate(table.shape)}
        if bounds is not None:
            ranges = _read_ranges(bounds if isinstance(bounds, Mapping | list) else [bounds] * len(table.shape))
        if (shape := tuple(each.high - each.low + 1 for each in ranges.values())) != table.shape:
            raise InputError(f"The table has the shape {table.shape}, and the bounds {shape}. A table needs no bounds.")
    return Question(table, dict(ranges), listed=listed)


def on_table(search: Search, statement: Statement, listed: np.ndarray) -> tuple[Theorem | None, str]:
    """A theorem, or why there is none."""
    with search.effort.free():
        try:
            return Reduction(Holds(statement), "entries").conclude([]), ""
        except Unsettled as error:
            return None, str(error)
        except Rejected as error:
            failure = error.args[1]
        if (failure := Rounding(listed, statement).beyond(failure)) is not None:
            step, index = failure
            low = [span.low.value + k for (span,), k in zip(statement.variables.values(), index)]
            raised = [step[:1], step[1:]] if len(set(step)) == 2 else [(), step]
            first, second = ([number(at + each.count(axis)) for axis, at in enumerate(low)] for each in raised)
            return search.by(Fails(statement), "witness", first, second, False), _ROUNDED
    return None, _ROUNDED


def _read_ranges(bounds: Any) -> dict[Any, Range]:
    if isinstance(bounds, list | np.ndarray):
        bounds = dict(enumerate(bounds))
    if not isinstance(bounds, Mapping):
        raise InputError(
            f"The bounds {brief(bounds)} do not say how many coordinates a point has. Give a list or a dict with the "
            "range of each, as in [1] * 10."
        )
    symbols = {
        key if is_variable(key) or isinstance(key, np.ndarray) else sp.Symbol(f"coordinate {key!r}"): key
        for key in bounds
    }
    ranges = read_extents(dict(zip(symbols, bounds.values())), ())
    for symbol, each in ranges.items():
        if not (isinstance(each, Range) and each.whole and float not in map(type, each.span)):
            raise InputError(
                f"A table or a Python function is looked at point by point, but {symbol} has the range {each}. "
                "Give it integer bounds, or write the function as a SymPy expression."
            )
    return {symbols.get(symbol, symbol): each for symbol, each in ranges.items() if isinstance(each, Range)}
