"""The whitelist of functions in a text model. No other name is ever called."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from difflib import get_close_matches
from functools import partial
from typing import NamedTuple

import sympy as sp

from symdual.errors import InputError, LimitError
from symdual.formats.text.arithmetic import Value, add, apply, is_matrix, multiply, negate, power, reciprocal, remainder
from symdual.limits import MAX_MATRIX_SIZE
from symdual.reading.nodes import LambdaMax


class _Function(NamedTuple):
    build: Callable[..., Value]
    usage: str
    least: int = 1
    most: float = 1
    takes_matrices: bool = False


def is_function(name: str) -> bool:
    return name.lower() in _FUNCTIONS


def suggestion(name: str) -> str:
    """A question that names the function closest to `name`, if one is close."""
    return "".join(f" Or did you mean {close}?" for close in get_close_matches(name.lower(), _FUNCTIONS, 1, 0.7))


def call(name: str, arguments: Sequence[Value]) -> Value:
    """The whitelisted function `name`, in any letter case, applied to `arguments`."""
    function = _FUNCTIONS[name.lower()]
    if not function.least <= len(arguments) <= function.most:
        raise InputError(f"write this as {name}({function.usage}). A number takes a decimal point, never a comma.")
    if not function.takes_matrices and any(map(is_matrix, arguments)):
        raise InputError(f"{name} takes numbers, not a matrix.")
    return function.build(*arguments)


def square_matrix(value: Value) -> sp.ImmutableMatrix:
    if is_matrix(value) and not value.is_square:
        raise InputError(f"this needs a square matrix, such as [[x, 1], [1, y]], not a {value.rows}x{value.cols} one.")
    return value if is_matrix(value) else sp.ImmutableMatrix([[value]])


def _log(argument: sp.Expr, base: sp.Expr | None = None) -> sp.Expr:
    if any(value is not None and value.is_Rational and value <= 0 for value in (argument, base)):
        raise InputError("the logarithm needs a positive number.")
    return apply(sp.log, argument) if base is None else multiply([_log(argument), reciprocal(_log(base))])


def _extreme(kind: type[sp.Expr], *arguments: Value) -> sp.Expr:
    entries = _entries(arguments)
    return apply(kind, *entries) if len(entries) > 1 else entries[0]


def _entries(arguments: Sequence[Value]) -> list[sp.Expr]:
    if any(is_matrix(argument) and min(argument.shape) > 1 for argument in arguments):
        raise InputError("this takes numbers or a vector, not a matrix.")
    return [entry for argument in arguments for entry in (argument.flat() if is_matrix(argument) else [argument])]


def _norm(*arguments: Value) -> sp.Expr:
    if len(arguments) > 1 and any(map(is_matrix, arguments)):
        raise InputError("norm is always Euclidean. Write norm(x, y) or norm([x, y]).")
    return power(add([power(entry, sp.Integer(2)) for entry in _entries(arguments)]), sp.S.Half)


def _eye(size: sp.Expr) -> sp.ImmutableMatrix:
    if not size.is_Integer or size < 1:
        raise InputError("eye needs a whole number of rows.")
    if size > MAX_MATRIX_SIZE:
        raise LimitError(f"a matrix may have at most {MAX_MATRIX_SIZE:,} rows.")
    return sp.ImmutableMatrix(sp.eye(size))


def _lambda_max(matrix: Value) -> sp.Expr:
    return LambdaMax(square_matrix(matrix), evaluate=False)


def _misplaced_psd(*_: Value) -> Value:
    raise InputError("PSD(matrix) is a whole constraint. Put it on a line of its own.")


_FUNCTIONS = {
    "sqrt": _Function(lambda x: power(x, sp.S.Half), "x"),
    "exp": _Function(lambda x: power(sp.E, x), "x"),
    "log": _Function(_log, "x) or log(x, base", most=2),
    "ln": _Function(_log, "x"),
    "log2": _Function(lambda x: _log(x, sp.Integer(2)), "x"),
    "log10": _Function(lambda x: _log(x, sp.Integer(10)), "x"),
    "abs": _Function(partial(apply, sp.Abs), "x"),
    "floor": _Function(partial(apply, sp.floor), "x"),
    "ceil": _Function(partial(apply, sp.ceiling), "x"),
    "ceiling": _Function(partial(apply, sp.ceiling), "x"),
    "mod": _Function(remainder, "x, 3", least=2, most=2),
    "min": _Function(partial(_extreme, sp.Min), "x, y, ...", most=math.inf, takes_matrices=True),
    "max": _Function(partial(_extreme, sp.Max), "x, y, ...", most=math.inf, takes_matrices=True),
    "factorial": _Function(partial(apply, sp.factorial), "x"),
    "binomial": _Function(partial(apply, sp.binomial), "n, k", least=2, most=2),
    "erfinv": _Function(partial(apply, sp.erfinv), "0.9"),
    "norm": _Function(_norm, "x, y, ...", most=math.inf, takes_matrices=True),
    "eye": _Function(_eye, "rows"),
    "lambda_max": _Function(_lambda_max, "matrix", takes_matrices=True),
    "lambdamax": _Function(_lambda_max, "matrix", takes_matrices=True),
    "lambda_min": _Function(lambda m: negate(_lambda_max(negate(m))), "matrix", takes_matrices=True),
    "psd": _Function(_misplaced_psd, "matrix", most=math.inf, takes_matrices=True),
}
