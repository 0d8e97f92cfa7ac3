"""The expressions of versions 1 and 2, as JSON trees: an integer, or a list of an operation's name and its arguments.

A name is only ever looked up in the tables below, and a number is measured before SymPy may compute it.
"""

from __future__ import annotations

import math
import reprlib
from collections.abc import Sequence
from typing import Any

import sympy as sp
from sympy.functions.elementary.piecewise import ExprCondPair

from symdual.errors import InputError, LimitError
from symdual.exact import signs
from symdual.exact.distribution_functions import LAWS
from symdual.exact.functions import CONSTANTS, COUNTING, SMOOTH, SPECIAL
from symdual.exact.printing import brief
from symdual.expressions.nodes import is_series_index, series_index, verbatim
from symdual.limits import MAX_BITS, MAX_DIGITS, MAX_MATRIX_SIZE, MAX_NESTING, MAX_UNROLLED_TERMS
from symdual.reading.nodes import PSD, AtLeast, LambdaMax
from symdual.reading.reader import Reader

_MAX_NODES = 10 * MAX_UNROLLED_TERMS
_MAX_ARGUMENT = 1_000
_MAX_ROOT_DEGREE = 100

# fmt: off
_TAME = {
    sp.Abs, sp.sign, sp.floor, sp.ceiling, sp.frac, sp.Mod, sp.Min, sp.Max, sp.Heaviside, sp.KroneckerDelta,
    sp.re, sp.im, sp.conjugate, sp.adjoint, sp.transpose, sp.log, sp.LambertW, sp.erf, sp.erfc, sp.erf2, sp.erfinv,
    sp.erfcinv, sp.sin, sp.cos, sp.tan, sp.cot, sp.sec, sp.csc, sp.asin, sp.acos, sp.atan, sp.acot, sp.asec, sp.acsc,
    sp.atan2, sp.tanh, sp.coth, sp.asinh, sp.acosh, sp.atanh, sp.acoth, sp.asech, sp.acsch,
}
"""Functions whose values are about as long as their arguments."""
_FUNCTIONS = {
    *_TAME, *LAWS, *SMOOTH, *SPECIAL, *COUNTING,
    sp.sech, sp.csch, sp.beta, sp.digamma, sp.trigamma, sp.lucas, sp.FallingFactorial, sp.RisingFactorial,
}
# fmt: on
_RELATIONS = {"<=": sp.Le, "<": sp.Lt, ">=": sp.Ge, ">": sp.Gt, "==": sp.Eq, "!=": sp.Ne}
_CONNECTIVES = {sp.And, sp.Or, sp.Not}
_OPERATIONS: dict[str, Any] = _RELATIONS | {
    kind.__name__: kind
    for kind in (*_FUNCTIONS, *_CONNECTIVES, sp.Add, sp.Mul, sp.Pow, sp.Piecewise, ExprCondPair, PSD, LambdaMax)
}
_NAMES = {kind: name for name, kind in _OPERATIONS.items()}
_ATOMS = {str(atom): atom for atom in (*CONSTANTS, sp.I, sp.oo, -sp.oo, sp.nan, sp.true, sp.false)}


class TreeReader:
    """Builds expressions from trees of unknown origin. Raises InputError or LimitError on any it will not build."""

    def __init__(self, variables: Sequence[sp.Expr]) -> None:
        self._variables = variables
        self._nodes = 0
        # About how many bits the constant factor of a node could take, if SymPy worked it out.
        self._bits: dict[sp.Basic, float] = {}

    def read(self, tree: Any, depth: int = 0) -> sp.Basic:
        self._nodes += 1
        if self._nodes > _MAX_NODES:
            raise LimitError(f"The model has more than {_MAX_NODES:,} parts.")
        if depth > MAX_NESTING + 1:
            raise LimitError(f"An expression is nested more than {MAX_NESTING} levels deep.")
        match tree:
            case ["var", j] if type(j) is int and 0 <= j < len(self._variables):
                return self._variables[j]
            case ["index", height] if type(height) is int and 0 <= height <= MAX_NESTING:
                return series_index(height)
            case [("Sum" | "Product") as name, *trees] if len(trees) == 4:
                body, *limit = (self.read(arg, depth + 1) for arg in trees)
                if is_series_index(limit[0]) and all(map(_is_scalar, (body, *limit))):
                    return verbatim(getattr(sp, name), (body, sp.Tuple(*limit)))
            case int() | ["hex", _]:
                return sp.Integer(_integer(tree))
            case ["Rational", p, q] if _integer(q) > 0:
                return sp.Rational(_integer(p), _integer(q))
            case [str(name)] if name in _ATOMS:
                return _ATOMS[name]
            case ["Matrix", *rows] if _is_square(rows):
                entries = [self.read(entry, depth + 1) for row in rows for entry in row]
                if all(map(_is_scalar, entries)):
                    return sp.ImmutableMatrix(len(rows), len(rows), entries)
            case ["CRootOf", index, *coefficients] if 2 < len(coefficients) <= _MAX_ROOT_DEGREE + 1:
                whole = list(map(_integer, coefficients))
                _check_under_root(sum(a.bit_length() for a in whole))
                return _built(sp.CRootOf, sp.Poly(whole, sp.Dummy("t")), _integer(index))
            case [str(name), *trees] if name in _OPERATIONS and trees:
                args = [self.read(arg, depth + 1) for arg in trees]
                if _fit(_OPERATIONS[name], args):
                    return self._applied(_OPERATIONS[name], args)
        raise InputError(f"{reprlib.repr(tree)} is not an expression that a certificate may hold.")

    def read_constraint(self, tree: Any) -> sp.Basic:
        match tree:
            case ["Formula", list(leaves), list(gates)] if gates:
                nodes = list(map(self.read, leaves))
                is_sound = all(isinstance(leaf, sp.Rel) for leaf in nodes)
                for gate in gates:
                    is_whole = type(gate) is list and len(gate) > 1 and all(type(k) is int for k in gate)
                    if not (is_sound and is_whole and all(0 <= k < len(nodes) for k in gate[1:])):
                        raise InputError("A formula must be relations, and gates whose inputs come before them.")
                    nodes.append(AtLeast(gate[0], *(nodes[k] for k in gate[1:]), evaluate=False))
                return nodes[-1]
        if not isinstance(relation := self.read(tree), sp.Rel):
            raise InputError(f"The constraint {brief(relation)} of the model is not a relation.")
        return relation

    def _applied(self, kind: Any, args: list[sp.Basic]) -> sp.Basic:
        if self._measure(kind, args) > MAX_BITS:
            raise LimitError(f"A {kind.__name__} in the model comes to more than {MAX_BITS:,} bits.")
        if kind in (PSD, LambdaMax):
            return kind(*args, evaluate=False)
        if kind is sp.Not and len(args) != 1:
            raise InputError("The model has a Not of several conditions.")
        return verbatim(kind, args)

    def _size(self, node: sp.Basic) -> float:
        if node.is_Rational:
            return math.log2(max(abs(node.p), node.q))
        if node not in self._bits:
            is_leaf = node.is_symbol or node.func not in _NAMES
            self._bits[node] = 2 * bool(node.is_number) if is_leaf else self._measure(node.func, node.args)
        return self._bits[node]

    def _measure(self, kind: Any, args: Sequence[sp.Basic]) -> float:
        if kind is sp.Pow or kind is sp.exp:
            return self._measure_power(*(args if kind is sp.Pow else (sp.E, args[0])))
        if kind is sp.Mul:
            return sum(map(self._size, args))
        if not all(_is_scalar(arg) and arg.is_number for arg in args):
            return 0
        size = sum(map(self._size, args)) + 2
        if kind not in _FUNCTIONS or kind in _TAME:
            return size
        if (reach := max(map(self._reach, args))) > _MAX_ARGUMENT:
            raise LimitError(f"The model has {kind.__name__} of a constant past {_MAX_ARGUMENT:,}.")
        return reach * size

    def _measure_power(self, base: sp.Expr, exponent: sp.Expr) -> float:
        size = self._size(base)
        if base.is_number and exponent.is_Rational and not exponent.is_Integer:
            _check_under_root(size)
        terms = [term for term in sp.Add.make_args(exponent) if term.is_number]
        # SymPy turns exp(k*log(a)) into a**k.
        size += sum(self._size(logarithm) for term in terms for logarithm in term.atoms(sp.log))
        return size * max(1, sum(map(self._reach, terms)))

    def _reach(self, constant: sp.Expr) -> float:
        """At least the absolute value of `constant` and of each of its factors, or else more than MAX_BITS."""
        if constant.is_Add or constant.is_Mul:
            reach = (sum if constant.is_Add else math.prod)(map(self._reach, constant.args))
        elif constant.has(sp.I):
            reach = 1 if constant is sp.I else 2 ** min(self._size(constant), 64)
        else:
            reach = max(1, *map(abs, signs.enclose(Reader().read_scalar(constant), 16)))
        return float(min(reach, 2**64))


def _check_under_root(bits: float) -> None:
    if bits > MAX_DIGITS * math.log2(10):
        raise LimitError(f"The model has a root of a number with more than {MAX_DIGITS:,} digits.")


def _integer(tree: Any) -> int:
    match tree:
        case int() if type(tree) is int:
            return tree
        case ["hex", str(digits)] if (bare := digits.removeprefix("-")) and not bare.strip("0123456789abcdef"):
            if len(bare) > MAX_BITS // 4:
                raise LimitError(f"A number in the model has more than {MAX_BITS:,} bits.")
            return int(digits, 16)
    raise InputError(f"{reprlib.repr(tree)} is not an integer.")


def _is_square(rows: list[Any]) -> bool:
    return 0 < len(rows) <= MAX_MATRIX_SIZE and all(type(row) is list and len(row) == len(rows) for row in rows)


def _is_scalar(node: sp.Basic) -> bool:
    return isinstance(node, sp.Expr) and not node.is_Matrix


def _is_condition(node: sp.Basic) -> bool:
    return isinstance(node, sp.logic.boolalg.Boolean)


def _fit(kind: Any, args: list[sp.Basic]) -> bool:
    """Whether `args` are the kinds of thing that `kind` takes. SymPy accepts much that means nothing."""
    if kind in (PSD, LambdaMax):
        return len(args) == 1 and args[0].is_Matrix
    if kind is sp.Piecewise:
        return all(isinstance(arg, ExprCondPair) for arg in args)
    if kind is ExprCondPair:
        return len(args) == 2 and _is_scalar(args[0]) and _is_condition(args[1])
    if kind in _CONNECTIVES:
        return all(map(_is_condition, args))
    if kind is sp.Pow or kind in _RELATIONS.values():
        return len(args) == 2 and all(map(_is_scalar, args))
    return all(map(_is_scalar, args))


def _built(kind: Any, *args: Any, **options: bool) -> sp.Basic:
    try:
        return kind(*args, **options)
    except Exception as error:  # SymPy refuses arguments with errors of many types.
        raise InputError(f"The model has a {kind.__name__} that cannot be built: {str(error).strip()[:100]}") from None
