"""Evaluates constraints just as the user wrote them, sharing nothing with the reader but the meaning of a float.

A value is a rational or a ball, and a named function means what SymPy's numerical evaluation says. Whatever that does
not settle, such as a tie between irrationals, is left open.
"""

from __future__ import annotations

import math
import operator
from collections.abc import Callable, Iterator, Mapping
from functools import reduce
from itertools import islice
from typing import Any

import mpmath
import numpy as np
import sympy as sp
from flint import acb, acb_mat, arb, fmpq
from sympy.matrices.expressions.matexpr import MatrixElement

from symdual.checker.balls import at_precision
from symdual.reading.floats import read_float
from symdual.reading.masses import MASSES

_BITS, _TRUSTED_BITS = 256, 180
_MAX_EXACT_BITS = 100_000
_CALL_STEPS = 100
_MAX_MASSES = 200
_SIGNS = {"<=": (-1, 0), "<": (-1,), ">=": (0, 1), ">": (1,), "==": (0,), "!=": (0,)}
"""The signs of lhs - rhs that pass. "!=" is the opposite of "==", as one entry of a matrix that differs is enough."""


class _Open(Exception):
    """This route cannot tell."""


class Written:
    """`steps` counts the work done so far."""

    def __init__(self) -> None:
        self.steps = 0
        self._floats: dict[sp.Float, fmpq] = {}

    def holds(self, constraint: Any, point: Mapping[sp.Expr, int]) -> bool | None:
        try:
            return _truth(at_precision(_BITS, lambda: self._value(constraint, dict(point), {})))
        except Exception:  # This is a second opinion, so a failure of any kind only leaves the point open.
            return None

    def differs(self, expr: sp.Expr, point: Mapping[sp.Expr, Any], near: arb) -> bool:
        """Whether its value at a rational point surely lies outside `near`."""
        try:
            return bool(at_precision(_BITS, lambda: not _real(self._value(expr, dict(point), {})).overlaps(near)))
        except Exception:  # As in `holds`.
            return False

    def _value(self, node: Any, names: dict[Any, Any], known: dict[int, Any]) -> Any:
        if id(node) not in known:
            self.steps += 1
            known[id(node)] = node, self._evaluated(node, names, lambda part: self._value(part, names, known))
        return known[id(node)][1]

    def _evaluated(self, node: Any, names: dict[Any, Any], value: Callable[[Any], Any]) -> Any:
        kind = type(node).__name__
        if kind in _OPERATIONS:
            return _OPERATIONS[kind](*map(value, node.args))
        if node.is_Rational:
            return fmpq(node.p, node.q)
        if node.is_Float:
            return self._floats.get(node) or self._floats.setdefault(node, value(read_float(node)[0]))
        if node.is_symbol and node in names:
            return fmpq(names[node].numerator, names[node].denominator)
        if isinstance(node, sp.Sum | sp.Product):
            return self._series(node, node.limits, names)
        if isinstance(node, sp.Piecewise):
            return next(value(case) for case, condition in node.args if _truth(value(condition)))
        if isinstance(node, sp.Indexed | MatrixElement):
            array, place = node.args[0], tuple(int(value(index)) for index in node.args[1:])
            is_computed = array.is_Matrix and not isinstance(array, sp.MatrixSymbol | sp.MatrixBase)
            return value(array)[place] if is_computed else value(array[place if len(place) > 1 else place[0]])
        if isinstance(node, sp.MatrixBase | sp.MatrixSymbol | sp.Identity | sp.ZeroMatrix | sp.OneMatrix):
            return np.array([list(map(value, row)) for row in node.as_explicit().tolist()], object)
        if node.is_Relational:
            signs = map(_sign, np.ravel(value(node.lhs) - value(node.rhs)))
            return all(sign in _SIGNS[node.rel_op] for sign in signs) != (node.rel_op == "!=")
        if kind == "Probability" and len(node.args) == 1:
            return self._probability(node.args[0], names, value)
        if kind in _CONNECTIVES:
            return _CONNECTIVES[kind]([_truth(value(arg)) for arg in node.args])
        self.steps += _CALL_STEPS
        return _called(node.func, list(map(value, node.args))) if isinstance(node, sp.Function) else _number(node)

    def _probability(self, event: Any, names: dict[Any, Any], value: Callable[[Any], Any]) -> Any:
        """The first masses are added up. What is left of 1 may or may not belong to the event."""
        variables = list(dict.fromkeys(_random_parts(event)))
        if "Normal" in type(_law_of(variables[0])).__name__:
            return self._normal_probability(event, variables, names, value)
        (variable,) = variables
        law, inside, left = variable.pspace.distribution, fmpq(0), fmpq(1)
        if max(map(abs, parameters := list(map(value, law.args)))) > 10**4:
            raise _Open
        for outcome, mass in islice(MASSES[type(law).__name__](*parameters), _MAX_MASSES):
            inside += mass * _truth(self._value(event, names | {variable: outcome}, {}))
            left -= mass
        return inside if left == 0 else acb(inside) + acb(left) * arb(0.5, 0.5)

    def _normal_probability(self, event: Any, variables: list[Any], names: dict[Any, Any], value: Any) -> Any:
        """A linear function of normal variables is normal. Its weights are read from its values at unit points."""

        def margin(raised: Any = None) -> Any:
            values = names | {each: fmpq(int(each == raised)) for each in variables}
            return self._value(event.gts, values, {}) - self._value(event.lts, values, {})

        mean, variance = margin(), fmpq(0)
        weights = {each: margin(each) - mean for each in variables}
        for each, weight in weights.items():
            law = _law_of(each)
            if type(law).__name__ == "NormalDistribution":
                mean, variance = mean + weight * value(law.mean), variance + (weight * value(law.std)) ** 2
                continue
            mean += weight * value(law.mu[each.indices[0], 0])
            for other in (other for other in variables if isinstance(other, sp.Indexed) and other.base == each.base):
                variance += weight * weights[other] * value(law.sigma[each.indices[0], other.indices[0]])
        if not _sign(variance):
            return fmpq(int(_sign(mean) >= ("=" not in event.rel_op)))
        return acb((-_real(mean) / (2 * _real(variance)).sqrt()).erfc() / 2)

    def _series(self, node: Any, limits: Any, names: dict[Any, Any]) -> Any:
        if not limits:
            return self._value(node.function, names, {})
        index, first, last = limits[-1][0], *(int(self._value(end, names, {})) for end in limits[-1][1:])
        if not -1 <= last - first < 10**6:
            raise _Open
        terms = [self._series(node, limits[:-1], names | {index: k}) for k in range(first, last + 1)]
        return sum(terms, fmpq(0)) if isinstance(node, sp.Sum) else reduce(_times, terms, fmpq(1))


def _random_parts(node: Any) -> Iterator[Any]:
    if hasattr(node.base if isinstance(node, sp.Indexed) else node, "pspace"):
        yield node
    else:
        yield from (part for arg in node.args for part in _random_parts(arg))


def _law_of(variable: Any) -> Any:
    return (variable.base if isinstance(variable, sp.Indexed) else variable).pspace.distribution


def _real(value: Any) -> arb:
    if not (value := acb(value)).is_finite() or not value.imag.contains(0):
        raise _Open
    return value.real


def _sign(value: Any) -> int:
    value = value if isinstance(value, fmpq) else _real(value)
    if not (value > 0 or value < 0 or value == 0):
        raise _Open
    return (value > 0) - (value < 0)


def _truth(value: Any) -> bool:
    if not isinstance(value, bool) and value < 0:  # True as the condition of a Piecewise, and false in a formula.
        raise _Open
    return value if isinstance(value, bool) else _sign(value) > 0


def _floor(value: Any) -> fmpq:
    return fmpq(value.floor() if isinstance(value, fmpq) else _real(value).floor().unique_fmpz())


def _greatest(way: int, *values: Any) -> Any:
    return reduce(lambda a, b: a if way * _sign(a - b) >= 0 else b, values)


def _times(left: Any, right: Any) -> Any:
    return left @ right if isinstance(left, np.ndarray) and isinstance(right, np.ndarray) else left * right


def _power(base: Any, exponent: Any) -> Any:
    is_rational = isinstance(base, fmpq) and isinstance(exponent, fmpq)
    if is_rational and exponent.q == 1 and abs(exponent) * base.height_bits() < _MAX_EXACT_BITS:
        return base**exponent.p
    return acb(base) ** acb(exponent)


def _number(constant: sp.Expr) -> acb:
    if constant.is_Rational:
        return fmpq(constant.p, constant.q)
    parts = [sp.Float(part)._mpf_ for part in constant.evalf(_BITS // 3, strict=True).as_real_imag()]
    if any(not mantissa and exponent for _, mantissa, exponent, _ in parts):  # Not finite.
        raise _Open
    slack = arb(1, 2.0**-_TRUSTED_BITS)
    return acb(*(arb((int(mantissa) * (-1) ** sign, exponent)) * slack for sign, mantissa, exponent, _ in parts))


def _called(function: Any, args: list[Any]) -> Any:
    """The values at both ends of balls that are too narrow for anything between them to differ by more."""
    if all(isinstance(arg, fmpq) for arg in args):
        if max(map(abs, args)) > 10**4:
            raise _Open
        return _number(function(*(sp.Rational(int(arg.p), int(arg.q)) for arg in args)))
    if not all(_real(arg).rad() < 2.0**-100 and abs(_real(arg)) < 10**4 for arg in args):
        raise _Open
    low, high = (acb(_number(function(*(_end(arg, way) for arg in args)))) for way in (-1, 1))
    return low + (high - low) * arb(0, 2)


def _end(value: Any, way: int) -> sp.Expr:
    if isinstance(value, fmpq):
        return sp.Rational(int(value.p), int(value.q))
    mantissa, exponent = map(int, (value.real.upper() if way > 0 else value.real.lower()).man_exp())
    return sp.Float(mpmath.mp.make_mpf(mpmath.libmp.from_man_exp(mantissa, exponent)), precision=2 * _BITS)


def _largest_eigenvalue(matrix: np.ndarray) -> acb:
    """LAPACK's is exact for a matrix within a small multiple of roundoff of the given one, and Weyl does the rest."""
    rounded = np.array([[complex(acb(entry)) for entry in row] for row in matrix])
    error = sum(float(acb(entry).rad()) for entry in matrix.flat) + 1e-10 * abs(rounded).sum() + 1e-300
    return acb(arb(float(np.linalg.eigvalsh(rounded)[-1]), float(error)))


_CONNECTIVES: dict[str, Callable[[list[bool]], bool]] = {
    "BooleanTrue": all,
    "BooleanFalse": any,
    "And": all,
    "Or": any,
    "Not": lambda truths: not truths[0],
    "Nand": lambda truths: not all(truths),
    "Nor": lambda truths: not any(truths),
    "Implies": lambda truths: truths[1] or not truths[0],
    "Xor": lambda truths: sum(truths) % 2 == 1,
    "Equivalent": lambda truths: len(set(truths)) < 2,
    "ITE": lambda truths: truths[1] if truths[0] else truths[2],
}
_OPERATIONS: dict[str, Callable[..., Any]] = {
    **dict.fromkeys(["Add", "MatAdd"], lambda *terms: reduce(operator.add, terms)),
    **dict.fromkeys(["Mul", "MatMul"], lambda *factors: reduce(_times, factors)),
    "Pow": _power,
    "exp": lambda value: acb(value).exp(),
    "log": lambda *values: reduce(operator.truediv, (acb(value).log() for value in values)),
    "Max": lambda *values: _greatest(1, *values),
    "Min": lambda *values: _greatest(-1, *values),
    "Abs": lambda value: abs(value) if isinstance(value, fmpq) else acb(abs(value)),
    "sign": lambda value: fmpq(_sign(value)),
    "KroneckerDelta": lambda first, second: fmpq(int(not _sign(first - second))),
    "floor": _floor,
    "ceiling": lambda value: -_floor(-value),
    "frac": lambda value: value - _floor(value),
    "Mod": lambda value, divisor: value - divisor * _floor(value / divisor),
    "re": lambda value: acb(acb(value).real),
    "im": lambda value: acb(acb(value).imag),
    "conjugate": lambda value: value if isinstance(value, fmpq) else value.conjugate(),
    "UnevaluatedExpr": lambda value: value,
    "HadamardProduct": lambda *factors: math.prod(factors),
    "Transpose": np.transpose,
    "Trace": np.trace,
    "Determinant": lambda matrix: acb_mat(matrix.tolist()).det(),
    "LambdaMax": _largest_eigenvalue,
    "PSD": lambda matrix: _sign(_largest_eigenvalue(-matrix)) < 0,
    "AtLeast": lambda needed, *conditions: bool(sum(map(_truth, conditions)) >= needed),
}
