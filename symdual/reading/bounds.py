"""From bounds as users give them to a box."""

from __future__ import annotations

import math
import re
from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import sympy as sp

from symdual.errors import InputError, LimitError
from symdual.exact.printing import brief
from symdual.expressions.box import Box, variable_name
from symdual.expressions.nodes import is_variable
from symdual.limits import MAX_BOUND
from symdual.reading.array_bounds import without_arrays
from symdual.reading.floats import read_float
from symdual.reading.reader import as_sympy

_SPARSE_KINDS = ("even", "odd", "prime", "composite")


def read_box(bounds: Any, used: Collection[sp.Expr], default_upper: Mapping[sp.Expr, int] | None = None) -> Box:
    """The box for `bounds` as users give it: its keys first, then the rest of `used` in natural order."""
    given = ranges_as_given(bounds, used)
    variables = tuple(given)
    ranges = [read_range(variable, ends, (default_upper or {}).get(variable)) for variable, ends in given.items()]
    defaults = frozenset(j for j, (_, _, is_default) in enumerate(ranges) if is_default)
    return Box(variables, tuple(each[0] for each in ranges), tuple(each[1] for each in ranges), defaults)


def ranges_as_given(bounds: Any, used: Collection[sp.Expr]) -> dict[sp.Expr, Any]:
    """What `bounds` says of each variable, in the order of the box."""
    bounds = without_arrays(bounds, used)
    if bounds is None or isinstance(bounds, Mapping):
        given, default = _by_variable(bounds or {}, used), None
    else:
        given, default = {}, _for_all(bounds, used)
    given |= dict.fromkeys(sorted((variable for variable in used if variable not in given), key=_natural_key), default)
    check_names(given)
    return given


def check_names(variables: Iterable[sp.Expr]) -> None:
    """Refuse two different variables that print alike."""
    seen: dict[str, sp.Expr] = {}
    for variable in variables:
        if not isinstance(variable, sp.Dummy) and seen.setdefault(variable_name(variable), variable) != variable:
            raise InputError(
                f"Two different symbols are both named {variable}: {sp.srepr(seen[variable_name(variable)])} and "
                f"{sp.srepr(variable)}. Create the symbol once and use it in the constraints and the bounds."
            )


def _natural_key(variable: sp.Expr) -> tuple[list[Any], str, int]:
    name = variable_name(variable)
    pieces = re.split(r"((?:(?<=[\[ ])-)?[0-9]+)", name)
    return [int(p) if k % 2 else p for k, p in enumerate(pieces)], name, getattr(variable, "dummy_index", 0)


def _by_variable(bounds: Mapping[Any, Any], used: Collection[sp.Expr]) -> dict[sp.Expr, Any]:
    """`bounds` with each IndexedBase or MatrixSymbol replaced by those of its entries that have no key of their own."""
    given = {}
    for key, value in bounds.items():
        if isinstance(key, sp.IndexedBase | sp.MatrixSymbol):
            entries = [entry for entry in used if entry.args[:1] == (key,) and entry not in bounds]
            if not entries and (twin := next((each for each in used if _base_name(each) == str(key)), None)):
                raise InputError(
                    f"The key {key} in bounds is not the array that {twin} belongs to, though named alike. "
                    "Create the array once and use it in the constraints and the bounds."
                )
            given.update(dict.fromkeys(sorted(entries, key=_natural_key), _for_all(value, entries)))
        elif is_variable(key):
            given[key] = value
        else:
            raise InputError(f"The key {brief(key)} in bounds is not a variable. Use the SymPy symbol itself.")
    return given


def _base_name(variable: sp.Expr) -> str | None:
    return str(variable.args[0]) if variable.args else None


def _for_all(given: Any, variables: Collection[sp.Expr]) -> Any:
    """Refuse as the range of several variables what may be meant as a bound for each."""
    is_list = isinstance(given, list) or (isinstance(given, np.ndarray) and given.ndim > 0)
    if is_list and len(given) == len(variables) > 1:
        raise InputError(
            f"The bounds {brief(given)} do not say which variable each belongs to. Give a dict, as in "
            "dict(zip(variables, bounds)), or one tuple (lower, upper) for all."
        )
    return given


def read_range(variable: sp.Expr, given: Any, default_upper: int | None) -> tuple[int, int | float, bool]:
    """The lower bound, the upper bound, and whether the lower one was left out."""
    declared = variable.assumptions0  # Asking `is_nonnegative` and the like starts a slow deduction.
    if isinstance(given, range) and given.step == 1:
        given = (given.start, given.stop - 1)
    if isinstance(given, np.ndarray):
        given = list(given) if given.ndim else given[()]
    is_pair = isinstance(given, Sequence | sp.Tuple) and not isinstance(given, str)
    ends = given if is_pair else (int(bool(declared.get("positive"))), given)
    if len(ends) != 2:
        raise InputError(f"The bounds of {variable} are {brief(given)}. Give an upper bound or a pair (lower, upper).")
    lower = _read_end(variable, ends[0], "lower")
    if ends[1] is None and default_upper is not None:
        ends = lower, max(lower, default_upper)
    is_open = ends[1] is None or ends[1] is sp.oo or (isinstance(ends[1], float | np.floating) and ends[1] == math.inf)
    upper = math.inf if is_open else _read_end(variable, ends[1], "upper")
    if lower > upper:
        raise InputError(
            f"The range of {variable} is empty: {lower}..{upper}. Give (lower, upper) with lower <= upper; "
            "lower is 0 unless given, or 1 for a positive symbol."
        )
    if (lower < 0 and declared.get("nonnegative")) or (upper > 0 and declared.get("nonpositive")):
        raise InputError(
            f"The range {lower}..{upper} contradicts the sign that {variable} was declared with, and SymPy simplifies "
            "by that sign. Change the range, or declare the symbol without it."
        )
    kind = "non-integer" if declared.get("integer") is False else next(filter(declared.get, _SPARSE_KINDS), None)
    if kind and (lower < upper or not getattr(sp.Integer(lower), f"is_{kind}", False)):
        raise InputError(
            f"{variable} is declared {kind}, and SymPy simplifies by that, but it takes every integer in its range. "
            "Declare it without that; an even number can be written 2*k."
        )
    return lower, upper, not is_pair


def _read_end(variable: sp.Expr, end: Any, which: str) -> int:
    if type(end) is not int:
        try:
            number = as_sympy(end)
        except InputError:
            number = sp.nan
        if not (number.is_Integer or (number.is_Float and (number % 1).is_zero)):
            raise InputError(f"The {which} bound of {variable} is {brief(end)}. Bounds must be whole numbers.")
        end = int(read_float(number)[0] if number.is_Float else number)
    if abs(end) > MAX_BOUND:
        raise LimitError(f"The {which} bound of {variable} is past 2**61. Shift or rescale the variable.")
    return end
