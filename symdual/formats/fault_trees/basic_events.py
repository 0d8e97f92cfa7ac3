"""The probabilities of basic events, as exact numbers."""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence
from fractions import Fraction
from functools import partial, reduce
from operator import sub, truediv
from typing import Any, NamedTuple
from xml.etree.ElementTree import Element

import sympy as sp

from symdual.errors import SymdualError
from symdual.exact.numbers import from_sympy
from symdual.exact.signs import sign
from symdual.formats.fault_trees.documents import PARAMETER, Definition, Definitions
from symdual.formats.text import arithmetic, functions
from symdual.limits import MAX_BITS, MAX_NESTING
from symdual.reading.reader import Reader

_NUMBER = re.compile(r"[-+]?([0-9]{1,100}(\.[0-9]{0,100})?|\.[0-9]{1,100})([eE][-+]?[0-9]{1,3})?")
_UNITS = ("bool", "int", "float", "hours", "hours-1", "demands")
_OTHER_UNITS = ("years", "years-1", "fit")
_MOST_TERMS = 1_000


def _exp(power: sp.Expr) -> sp.Expr:
    return sp.exp(power, evaluate=power == 0)


def _glm(on_demand: sp.Expr, rate: sp.Expr, repair: sp.Expr, time: sp.Expr) -> sp.Expr:
    settled = rate / (rate + repair) if rate != 0 else sp.S.Zero
    return settled + (on_demand - settled) * _exp(-(rate + repair) * time)


def _weibull(scale: sp.Expr, shape: sp.Expr, shift: sp.Expr, time: sp.Expr) -> sp.Expr:
    return 1 - _exp(-arithmetic.power((time - shift) / scale, shape)) if _sign(time - shift) > 0 else sp.S.Zero


def _function(name: str, *arguments: sp.Expr) -> sp.Expr:
    return functions.call(name, arguments)


def _sign(value: sp.Expr) -> int:
    return sign(from_sympy(value if value.is_Rational else Reader().read_scalar(value)))


class _Operation(NamedTuple):
    """Its arguments are possible if, as `needs` says, the `positive` values are above 0 and no `from_zero` is below."""

    value: Callable[..., sp.Expr]
    needs: str = ""
    positive: Callable[..., Sequence[Any]] = lambda *_: ()
    from_zero: Callable[..., Sequence[Any]] = lambda *_: ()

    def allows(self, arguments: Sequence[sp.Expr]) -> bool:
        is_positive = all(_sign(each) > 0 for each in self.positive(*arguments))
        return is_positive and all(_sign(each) >= 0 for each in self.from_zero(*arguments))


_OPERATIONS: dict[tuple[str, int | None], _Operation] = {
    ("exponential", 2): _Operation(
        lambda rate, time: 1 - _exp(-rate * time), "no negative rate or time", from_zero=lambda *both: both
    ),
    ("GLM", 4): _Operation(
        _glm, "a probability, and no negative rate or time", from_zero=lambda chance, *rest: (chance, 1 - chance, *rest)
    ),
    ("Weibull", 4): _Operation(
        _weibull, "a scale and a shape above 0, and no negative time", lambda *four: four[:2], lambda *four: four[2:]
    ),
    ("neg", 1): _Operation(lambda value: -value),
    ("exp", 1): _Operation(_exp),
    ("pi", 0): _Operation(lambda: sp.pi),
    ("add", None): _Operation(sp.Add),
    ("mul", None): _Operation(sp.Mul),
    ("sub", None): _Operation(lambda *values: reduce(sub, values)),
    ("div", None): _Operation(lambda *values: reduce(truediv, values)),
    ("mean", None): _Operation(lambda *values: sp.Add(*values) / len(values)),
    ("pow", 2): _Operation(arithmetic.power),
    **{(name, 1): _Operation(partial(_function, name)) for name in ("abs", "sqrt", "log", "log10", "ceil", "floor")},
    **{(name, None): _Operation(partial(_function, name)) for name in ("min", "max")},
    # Outside a simulation, the format lets a random deviate stand for its mean.
    ("uniform-deviate", 2): _Operation(
        lambda low, high: (low + high) / 2, "its lower end first", from_zero=lambda low, high: [high - low]
    ),
    ("normal-deviate", 2): _Operation(
        lambda mean, _: mean, "no negative deviation", from_zero=lambda _, deviation: [deviation]
    ),
    ("lognormal-deviate", 3): _Operation(
        lambda mean, *_: mean,
        "a mean above 0, an error factor from 1 and a level between 0 and 1",
        positive=lambda mean, _, level: (mean, level, 1 - level),
        from_zero=lambda _mean, factor, _level: [factor - 1],
    ),
    ("lognormal-deviate", 2): _Operation(
        lambda mu, sigma: _exp(mu + sigma**2 / 2), "no negative deviation", from_zero=lambda _, sigma: [sigma]
    ),
    ("gamma-deviate", 2): _Operation(sp.Mul, "a shape and a scale above 0", lambda *both: both),
    ("beta-deviate", 2): _Operation(lambda a, b: a / (a + b), "two shapes above 0", lambda *both: both),
}
"""By tag and number of arguments; None for any number from 1."""


class _Unusable(Exception):
    """Its message goes on from "The probability of the event"."""

    place: str | None = None


class Laws:
    def __init__(self, definitions: Definitions, mission_time: sp.Expr) -> None:
        self._definitions, self._mission_time = definitions, mission_time
        self._numbers: dict[str, sp.Expr] = {}
        self._parameters: dict[Element, sp.Expr] = {}

    def of(self, event: Definition) -> sp.Expr | str:
        """The probability of a basic event, or the message that says why it has none."""
        try:
            value = self._value(event.element, event, ())
            if value.is_Rational and not 0 <= value.p <= value.q:
                raise _Unusable(f"is {value.evalf(6)}, which is not from 0 to 1")
        except _Unusable as fault:
            return (
                f"{fault.place or event.document.place(event.element)}: the probability of {event.title} {fault}. "
                f"Correct the file, or give probability() a number for it, as in laws={{{event.name!r}: 0.01}}."
            )
        return value

    def _value(self, element: Element, owner: Definition, path: Sequence[Element]) -> sp.Expr:
        """Of the definition `owner`, or an expression in it. `path` holds the elements that it stands in."""
        try:
            return self._defined(owner, path) if element is owner.element else self._expression(element, owner, path)
        except _Unusable as fault:
            fault.place = fault.place or owner.document.place(element)
            raise

    def _defined(self, definition: Definition, path: Sequence[Element]) -> sp.Expr:
        which = f"uses {definition.title}, which " if path else ""
        if len(body := definition.body) != 1:
            raise _Unusable(which + ("has more than one expression" if body else "is not given"))
        _check_unit(definition.element, f"{which}is")
        return self._value(body[0], definition, path)

    def _expression(self, element: Element, owner: Definition, path: Sequence[Element]) -> sp.Expr:
        tag = element.tag
        if tag in ("float", "int"):
            return self._number(element.get("value", "").strip())
        if tag == "bool" and (truth := element.get("value", "").strip()) in ("false", "true"):
            return sp.Integer(truth == "true")
        if element in path or len(path) > MAX_NESTING:
            raise _Unusable("has a parameter that depends on itself" if element in path else "is nested too deeply")
        _check_unit(element, f"has a <{tag}>")
        if tag == "system-mission-time":
            return self._mission_time
        if tag == PARAMETER:
            if (found := self._definitions.find(tag, name := element.get("name", "").strip(), owner.scope)) is None:
                raise _Unusable(f"uses the parameter {name}, which is not defined")
            if found.element not in self._parameters:
                self._parameters[found.element] = self._value(found.element, found, (*path, element))
            return self._parameters[found.element]
        operation = _OPERATIONS.get((tag, len(element))) or (_OPERATIONS.get((tag, None)) if len(element) else None)
        if operation is None:
            count = f" with {len(element)} arguments" * any(tag == known for known, _ in _OPERATIONS)
            raise _Unusable(f"follows the law <{tag}>{count}, which symdual does not compute")
        return _applied(operation, tag, [self._value(child, owner, (*path, element)) for child in element])

    def _number(self, text: str) -> sp.Expr:
        if text not in self._numbers:
            if not _NUMBER.fullmatch(text):
                raise _Unusable(f'has the value "{text[:40]}", which is not a number such as 0.001 or 1e-3')
            self._numbers[text] = sp.Rational(*Fraction(text).as_integer_ratio())
        return self._numbers[text]


def _check_unit(element: Element, subject: str) -> None:
    if (unit := element.get("unit", "float").strip()) in _OTHER_UNITS:
        raise _Unusable(f"{subject} in {unit}, while symdual reckons in hours and converts nothing")
    if unit not in _UNITS:
        raise _Unusable(f'{subject} in "{unit[:40]}", which is no unit of the format. Times are in hours')


def _applied(operation: _Operation, tag: str, arguments: Sequence[sp.Expr]) -> sp.Expr:
    if sum(map(_bits, arguments)) > MAX_BITS:
        raise _Unusable("is too long a number")
    try:
        if not operation.allows(arguments):
            raise _Unusable(f"has an impossible <{tag}>, which needs {operation.needs}")
        value = operation.value(*arguments)
        if tag in ("sqrt", "pow", "log", "log10"):  # It may not be real.
            _sign(value)
    except SymdualError as error:
        raise _Unusable(f"has a <{tag}> that cannot be worked out: {str(error).rstrip('.')}") from None
    if value.has(sp.zoo, sp.nan):
        raise _Unusable("divides by 0")
    return value


def _bits(value: sp.Basic) -> int:
    """Its length written out. An operation counts so much that at most _MOST_TERMS of them fit in MAX_BITS."""
    if isinstance(value, sp.Rational):
        return value.p.bit_length() + value.q.bit_length()
    return MAX_BITS // _MOST_TERMS + sum(map(_bits, value.args))
