"""From a question as it was read to the statement that the checker is asked to prove."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import sympy as sp

from symdual.checker.graph import Node
from symdual.checker.intervals import INF
from symdual.checker.ranges import Range
from symdual.checker.statements import Span, Statement
from symdual.errors import InputError
from symdual.exact.printing import brief
from symdual.expressions import build
from symdual.proofs.translation import Translation
from symdual.proofs.verdicts.questions import Extent, Question


def statement_of(name: str, question: Question, strict: bool, sides: Any, translation: Translation) -> Statement:
    is_table = not isinstance(question.expr, sp.Basic)
    symbols = {key: _axis(key, translation) if is_table else translation.node(key) for key in question.variables}
    known: dict[Extent, list[Span]] = {}
    for extent in question.variables.values():
        known[extent] = known.get(extent) or _spans(extent, translation)
    parameters = {translation.node(each): declared(each, each in question.counts) for each in question.parameters}
    unsigned = (
        each for each in question.parameters if each.is_nonzero and 0 in parameters[translation.node(each)].signs
    )
    given = build.connect(sp.And, [question.given, *(build.compare(sp.Ne, each, sp.S.Zero) for each in unsigned)])
    return Statement(
        name,
        question.expr if is_table else translation.node(question.expr),
        {symbols[key]: known[extent] for key, extent in question.variables.items()},
        parameters,
        translation.node(given),
        (),
        bool(strict),
        sides and _sides(sides, symbols),
    )


def declared(symbol: sp.Expr, is_whole: bool = False) -> Range:
    """What the assumptions on a symbol allow."""
    known = symbol.assumptions0
    low = 4 if known.get("composite") else 2 if known.get("prime") else 0 if known.get("nonnegative") else -INF
    high, strict = 0 if known.get("nonpositive") else INF, known.get("zero") is False
    return Range(whole=is_whole or bool(known.get("integer"))).within(
        Range(low, high, strict and not low, strict and not high)
    )


def _axis(key: Any, translation: Translation) -> Node:
    name = f"x{key}" if isinstance(key, int) else str(key)
    return translation.name(key if isinstance(key, sp.Expr) else sp.Symbol(name), name)


def _spans(extent: Extent, translation: Translation) -> list[Span]:
    if isinstance(extent, sp.Interval):
        return [
            Span(
                translation.node(extent.start),
                translation.node(extent.end),
                bool(extent.left_open),
                bool(extent.right_open),
            )
        ]
    return [Span.of(piece) for piece in ([extent] if isinstance(extent, Range) else extent)]


def _sides(sides: Any, symbols: Mapping[Any, Node]) -> tuple[tuple[Node, ...], tuple[Node, ...]]:
    first, second = (set(_members(side, symbols)) for side in sides)
    if not first or not second or first & second:
        raise InputError("`first` and `second` each need at least one variable, and may share none.")
    return tuple(s for key, s in symbols.items() if key in first), tuple(
        s for key, s in symbols.items() if key in second
    )


def _members(side: Any, variables: Mapping[Any, Any]) -> Iterable[Any]:
    if isinstance(side, np.ndarray | sp.MatrixBase | list | tuple | set | frozenset | range):
        items = side.flat if isinstance(side, np.ndarray) else side
        return [member for item in items for member in _members(item, variables)]
    entries = [v for v in variables if isinstance(v, sp.Basic) and v.args[:1] == (side,)]
    if side not in variables and not entries:
        raise InputError(
            f"{brief(side)} is not among the variables {brief(list(variables))}. Give it a range in the bounds; "
            "the axes of a table count from 0."
        )
    return entries or [side]
