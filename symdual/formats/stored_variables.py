"""What certificates of every version share: their variables and bounds, and how their model is named."""

from __future__ import annotations

import math
import reprlib
from collections.abc import Sequence
from typing import Any

import sympy as sp
from sympy.matrices.expressions.matexpr import MatrixElement

from symdual.errors import InputError
from symdual.exact.printing import brief
from symdual.expressions.box import Box, variable_name
from symdual.planning.model import Model

_SHOWN_CONSTRAINTS, _SHOWN_RANGES = 3, 4


def refuse_oracles(model: Model) -> None:
    if model.oracles:
        raise InputError(
            f"{model.oracles[0]!r} cannot be certified: a certificate holds formulas, not Python functions. "
            "Check the list with system.verify(points) instead."
        )


def described(constraints: Sequence[Any], box: Box) -> str:
    shown = list(map(brief, constraints[:_SHOWN_CONSTRAINTS]))
    ranges = [
        f"{variable} in {lower}..{'' if upper == math.inf else upper}"
        for variable, lower, upper in zip(box.variables[:_SHOWN_RANGES], box.lower, box.upper)
    ]
    for texts, count in ((shown, len(constraints)), (ranges, len(box.variables))):
        texts += [f"{count - len(texts):,} more"] * (count > len(texts))
    return f"The model is [{', '.join(shown)}] with [{', '.join(ranges)}]."


def read_variables(entries: Any, bounds: Sequence[Any]) -> list[sp.Expr]:
    variables = list(map(_read_variable, entries if type(entries) is list else ()))
    if not len(set(variables)) == len(variables) == len(bounds):
        raise InputError("The model must list each variable once, with one pair of bounds.")
    return variables


def other_variables(entries: Any, bounds: Sequence[Any], model: Model) -> str | None:
    """How stored variables and bounds differ from those of `model`, if they do."""
    if entries != list(map(write_variable, model.variables)):
        return "it has other variables, or has them in another order"
    if len(bounds) != len(model.variables):
        return "it has other bounds"
    for pair, (variable, wanted) in zip(bounds, model.bounds.items()):
        if read_bounds(pair) != wanted:
            return f"it has the bounds {tuple(pair)} for {variable}, not {wanted}"
    return None


def read_bounds(pair: Any) -> tuple[int, int | None]:
    match pair:
        case [lower, upper] if type(lower) is int and (upper is None or type(upper) is int):
            return lower, upper
    raise InputError(f"{reprlib.repr(pair)} is not a pair of bounds.")


def write_variable(variable: sp.Expr) -> dict[str, Any]:
    if isinstance(variable, sp.Indexed) and type(variable.base.label) is sp.Symbol:
        base = variable.base
        # A symbolic shape says nothing about the value of an entry.
        shape = [int(size) for size in base.shape] if base.shape and all(s.is_Integer for s in base.shape) else None
        return _written("indexed", base.label.name, base) | {"index": list(map(int, variable.indices)), "shape": shape}
    if isinstance(variable, MatrixElement) and all(size.is_Integer for size in variable.parent.shape):
        place = {"index": [int(variable.i), int(variable.j)], "shape": list(map(int, variable.parent.shape))}
        return {"kind": "matrix entry", "name": variable.parent.name, "assumptions": {}} | place
    return _written("symbol" if type(variable) is sp.Symbol else "dummy", variable_name(variable), variable)


def _written(kind: str, name: str, owner: sp.Basic) -> dict[str, Any]:
    facts = {fact: bool(value) for fact, value in sorted(owner.assumptions0.items()) if value is not None}
    return {"kind": kind, "name": name, "assumptions": {} if facts == {"commutative": True} else facts}


def _read_variable(entry: Any) -> sp.Expr:
    try:
        match entry:
            case {"kind": str(kind), "name": str(name), "assumptions": dict(facts), **place}:
                if all(type(value) is bool for value in facts.values()) and facts.get("commutative", True):
                    return _variable(kind, name, facts, place)
    except (TypeError, ValueError, IndexError, KeyError, sp.tensor.indexed.IndexException):
        pass
    raise InputError(f"{reprlib.repr(entry)} does not describe a variable.")


def _variable(kind: str, name: str, facts: dict[str, bool], place: dict[Any, Any]) -> sp.Expr:
    if kind in ("symbol", "dummy") and not place:
        return (sp.Symbol if kind == "symbol" else sp.Dummy)(name, **facts)
    index, shape = place["index"], place["shape"]
    # SymPy would parse text in place of a number.
    if len(place) == 2 and type(index) is list and all(type(k) is int for k in index + (shape or [])):
        if kind == "indexed":
            return sp.IndexedBase(sp.Symbol(name, **facts), shape=shape)[tuple(index)]
        if kind == "matrix entry" and len(index) == len(shape) == 2:
            return sp.MatrixSymbol(sp.core.symbol.Str(name), *shape)[tuple(index)]
    raise ValueError(kind)
