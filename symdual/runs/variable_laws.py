"""The law of each variable, read from what a user or a file gives."""

from __future__ import annotations

import numbers
from collections.abc import Iterable, Mapping
from fractions import Fraction
from typing import Any, TypeAlias

import numpy as np
import sympy as sp

from symdual.errors import InputError, LimitError, UnboundedError
from symdual.exact import arithmetic
from symdual.exact.numbers import Real, from_sympy, to_sympy
from symdual.exact.printing import brief
from symdual.expressions.box import Box, variable_name
from symdual.expressions.evaluate import Evaluator
from symdual.limits import MAX_UNROLLED_TERMS
from symdual.reading.array_bounds import for_each
from symdual.reading.arrays import is_array, labelled_entries, read_array
from symdual.reading.labels import is_default
from symdual.reading.reader import Reader

Law: TypeAlias = list[Real] | None
"""The probability of each value from the lower bound up. None is uniform."""

_FLOAT_SLACK = Fraction(1, 10**9)
_SHORT_FLOAT_SLACK = {np.float32: Fraction(1, 10**6), np.float16: Fraction(1, 500)}
"""Computed floats seldom add up to exactly 1."""


def read_laws(given: Any, box: Box, defaults: Mapping[sp.Expr, Any]) -> list[Law]:
    """A default that is a str says why the variable has no law."""
    if given is None:
        chosen: dict[sp.Expr, Any] = {}
    elif hasattr(given, "items"):
        chosen = _by_variable(given, box)
    elif _is_sequence(given):
        raise InputError("The laws are a list, which names no variables. Give dict(zip(variables, laws)).")
    else:
        chosen = {variable: given for j, variable in enumerate(box.variables) if j not in box.fixed}
    laws: list[Law] = []
    shared: dict[int, list[Real]] = {}
    for variable, low, high in zip(box.variables, box.lower, box.upper):
        if not isinstance(high, int):
            raise UnboundedError(
                f"{variable} has no upper bound, so it has no law. Give it one, as in bounds={{{variable}: 1}}.",
                variable,
            )
        law = chosen.get(variable, defaults.get(variable))
        if variable not in chosen and isinstance(law, str):
            raise InputError(law)
        if law is None and variable not in chosen:
            laws.append(None)
        elif _is_sequence(law):
            laws.append(_read_sequence(_in_order(law, variable, low, high), variable))
        elif isinstance(law, Mapping):
            raise InputError(f"The law of {variable} is a dict. Give a Series, or a list for {low} to {high}.")
        elif (low, high) == (0, 1):
            if id(law) not in shared:
                one = _read_chance(law, variable)
                shared[id(law)] = [arithmetic.add([1, -one]), one]
            laws.append(shared[id(law)])
        else:
            raise InputError(
                f"{variable} runs from {low} to {high}, so one probability of 1 is no law for it. "
                f"Give {variable} a law of its own, with {high - low + 1} probabilities."
            )
    symbols = {s for law in laws for each in law or () if isinstance(each, sp.Expr) for s in each.free_symbols}
    for clash in sorted(symbols & box.column.keys(), key=str):
        raise InputError(f"A law is written in {clash}, which is a variable of the system. Use another symbol.")
    return laws


def _by_variable(given: Any, box: Box) -> dict[sp.Expr, Any]:
    """A key is a variable, its name, or an array of variables with one probability for all or one for each."""
    named = {variable_name(variable): variable for variable in box.variables}
    chosen: dict[sp.Expr, Any] = {}
    for key, law in labelled_entries(given, "laws"):
        pairs: Iterable[tuple[Any, Any]] = [(named.get(key, key) if isinstance(key, str) else key, law)]
        if isinstance(key, np.ndarray):
            pairs = zip(key.flat, for_each(key, law, "An array of laws", broadcasts=False))
        for variable, own in pairs:
            if variable not in box.column:
                raise InputError(f"The key {brief(variable)} in laws is not a variable. See system.variables.")
            if variable in chosen:
                raise InputError(f"The laws give {variable} twice. Give each variable one law.")
            chosen[variable] = own
    return chosen


def _is_sequence(value: Any) -> bool:
    return is_array(value) and getattr(value, "shape", None) != ()


def _in_order(given: Any, variable: sp.Expr, low: int, high: int) -> list[Any]:
    """The probabilities of low to high. The labels of a Series are values, as `value_counts` makes them."""
    array = read_array(given, f"The law of {variable}").as_vector()
    values, labels = list(array.values), array.labels[0]
    fits = len(values) == high - low + 1
    is_numbered_by_pandas = type(labels).__name__ == "RangeIndex" and is_default(labels)
    if labels is not None and not (fits and is_numbered_by_pandas):
        return _by_value(zip(labels, values), variable, low, high)
    if not fits:
        raise InputError(
            f"The law of {variable} has {len(values)} probabilities, and it has the {high - low + 1} values {low} to "
            f"{high}. Give one for each."
        )
    return values


def _by_value(pairs: Iterable[tuple[Any, Any]], variable: sp.Expr, low: int, high: int) -> list[Any]:
    """A value that is left out has the probability 0."""
    if high - low >= MAX_UNROLLED_TERMS:
        raise LimitError(f"{variable} has over {MAX_UNROLLED_TERMS:,} values, too many for a law. Narrow its bounds.")
    found: dict[int, Any] = {}
    for label, chance in pairs:
        value: Any = label[0] if isinstance(label, tuple) and len(label) == 1 else label
        is_number = isinstance(value, numbers.Real | np.bool_)
        if not (is_number and low <= value <= high and value == int(value)):
            if _read_chance(chance, variable) == 0:
                continue
            raise InputError(
                f"The law of {variable} has the label {brief(label)}, which is none of its values {low} to {high}. "
                "Label each probability by its value, or give a list of them in order."
            )
        if int(value) in found:
            raise InputError(f"The law of {variable} has the label {brief(label)} twice. Give each value once.")
        found[int(value)] = chance
    return [found.get(value, 0) for value in range(low, high + 1)]


def _read_sequence(values: list[Any], variable: sp.Expr) -> list[Real]:
    law = [_read_chance(value, variable) for value in values]
    total = arithmetic.add(law)
    if to_sympy(total).free_symbols and sp.simplify(total - 1) != 0:
        raise InputError(f"The probabilities of {variable} add up to {brief(total)}. Write one as 1 less the others.")
    if to_sympy(total).free_symbols or arithmetic.compare(total, 1) == 0:
        return law
    floats = {type(value) for value in values if isinstance(value, float | np.floating | sp.Float)}
    slack = max((_SHORT_FLOAT_SLACK.get(kind, _FLOAT_SLACK) for kind in floats), default=0)
    if isinstance(total, Fraction) and abs(total - 1) <= slack:
        return [arithmetic.multiply([each, 1 / total]) for each in law]
    shown = sp.N(to_sympy(total), 12)
    if abs(shown - 1) < _FLOAT_SLACK:
        shown = f"1 + ({sp.N(to_sympy(total) - 1, 2)})"
    raise InputError(f"The probabilities of {variable} add up to {shown}. Scale them to add up to 1.")


def _read_chance(given: Any, variable: sp.Expr) -> Real:
    reader = Reader()
    try:
        expr = reader.read_scalar(given)
    except InputError:
        expr = None
    if expr is not None and reader.variables:
        return expr
    if expr is None:
        raise InputError(f"The law of {variable} has {brief(given)}, which is not a number. Give one from 0 to 1.")
    value = from_sympy(expr) if expr.is_Rational else Evaluator(expr, ()).value(())
    if arithmetic.compare(value, 0) < 0 or arithmetic.compare(value, 1) > 0:
        raise InputError(f"The law of {variable} has the probability {brief(given)}. Give one from 0 to 1.")
    return value
