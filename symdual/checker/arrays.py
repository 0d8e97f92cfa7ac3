"""An expression at many points at once.

A rational node is an array of integers over one denominator. Any other is a label for each point and a ball for each
label, so it is evaluated once for each distinct value of its arguments. A ball that is not finite says only that the
exact value must be asked for.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cache, partial, reduce
from typing import Any, TypeAlias, TypeVar

import numpy as np
from flint import arb

from .balls import Unsure, at_precision, ball_sign, to_ball
from .constants import ball
from .errors import TooLarge, Undefined, require
from .functions import MAX_PLAIN_EXPONENT, SMOOTH, ball_operation
from .graph import BINDERS, NAN, RELATIONS, TRUE, Node, in_order
from .matrices import by_minors
from .metering import spend
from .points import Point, Value
from .ranges import Range
from .rationals import bits, tidy, worked_out
from .tables import BALL_BITS, Fractions, Labelled, Table, array_shape, axes_of, classes, integer_type

MAX_POINTS = 2**21
"""Most points of a box at which a function is evaluated."""

_ENTRIES_A_STEP = 2_000
_BALLS_A_STEP = 4
_MAX_KEPT_ENTRIES = 2**25
_MAX_EXPANDED_ENTRIES = 36
_MAX_LISTED_BITS = 2**26
_UNDEFINED = -1
_FOLDS = ("Add", "Mul", "Max", "Min")
_ON_INTEGERS: dict[str, Any] = {"Add": np.add, "Max": np.maximum, "Min": np.minimum}
_T = TypeVar("_T")


@dataclass
class Balls:
    """The value at a point lies in `balls[labels[point]]`. Equal labels mean equal values."""

    labels: np.ndarray
    balls: Sequence[arb]


Values: TypeAlias = Fractions | Balls


def table_on(node: Node, ranges: Mapping[Node, Range]) -> Table:
    """Its values on a box of integers, with one axis for each range. Undefined if it lacks one."""
    is_box = all(each.whole and float not in map(type, each.span) for each in ranges.values())
    require(is_box and node.symbols <= ranges.keys(), "Only a finite box of integers can be tried point by point.")
    shape = tuple(each.high - each.low + 1 for each in ranges.values())
    if math.prod(shape) > MAX_POINTS:
        raise TooLarge(f"At most {MAX_POINTS:,} points are evaluated one by one.")
    columns, axis, rank = {}, 0, len(array_shape(shape))
    for (symbol, each), length in zip(ranges.items(), shape):
        size = max(-each.low, each.high)
        steps = np.arange(length).reshape([-1 if k == axis else 1 for k in range(rank)])
        columns[symbol] = Fractions(steps.astype(integer_type(2 * size + 1)) + each.low, 1, size)
        axis += length > 1
    return Evaluation(columns, rank).table(node, shape)


def listed_table(values: Sequence[Value], labels: np.ndarray, shape: tuple[int, ...]) -> Table:
    """With `values[label]` for each of `labels`."""
    signs = np.array([type(value) is float and (1 if value > 0 else -1) for value in values], np.int8)
    infinite, values = (
        signs[labels] if signs.any() else None,
        [0 if type(value) is float else value for value in values],
    )
    found = at_precision(BALL_BITS, lambda: _gathered(values, labels))
    if isinstance(found, Fractions):
        return Table(shape, found, [], infinite)
    return Table(shape, None, [Labelled.of(labels, values.__getitem__, found.balls)], infinite)


class Evaluation:
    """Gives the values of nodes, from those of the symbols: arrays with `rank` axes that broadcast together."""

    def __init__(self, columns: Mapping[Node, Fractions], rank: int) -> None:
        self._columns, self._unit = columns, (1,) * rank
        self._kept: dict[Node, Values] = dict(columns)
        self._room, self._series = _MAX_KEPT_ENTRIES, dict[Any, list[Value]]()

    def __getitem__(self, node: Node) -> Values:
        if (found := self._kept.get(node)) is None:
            found = self._evaluate(node)
            if (size := _array(found).size) <= self._room:
                self._kept[node], self._room = found, self._room - size
        return found

    def table(self, node: Node, shape: tuple[int, ...]) -> Table:
        return at_precision(BALL_BITS, lambda: self._table(node, shape))

    def _table(self, node: Node, shape: tuple[int, ...]) -> Table:
        rational: list[Fractions] = []
        parts, axes, entries = [], set(), 0
        above = below = np.zeros(self._unit, bool)
        for term in node.terms:
            if isinstance(values := self[term], Fractions):
                rational.append(values)
                axes.add(axes_of(values.numerators))
                if (entries := entries + values.numerators.size) > _MAX_KEPT_ENTRIES // 2:
                    rational, entries = [self._total("Add", rational)], 0
                continue
            part, infinite = self._part(term, values)
            parts.append(part)
            if infinite.any():
                above, below = above | (infinite > 0)[values.labels], below | (infinite < 0)[values.labels]
        if (clash := above & below).any():
            self._exact(node, int(clash.argmax()), clash.shape)
        signs = above.astype(np.int8) - below
        return Table(
            shape, self._total("Add", rational) if rational else None, parts, signs if signs.any() else None, axes
        )

    def _part(self, term: Node, values: Balls) -> tuple[Labelled, np.ndarray]:
        """The term, and for each label the sign of its value if that is infinite."""
        labels, balls, places = values.labels, list(values.balls), classes(values.labels)[1]
        value = cache(lambda label: self._exact(term, places[label], labels.shape))
        infinite = np.zeros(len(balls), np.int8)
        for label in [label for label, each in enumerate(balls) if not each.is_finite()]:
            if type(exact := value(label)) is float:
                infinite[label], exact = 1 if exact > 0 else -1, 0
            balls[label] = _guarded(_ball_of, (), exact)
        part = Labelled.of(labels, value, balls)
        varying = [factor for factor in term.factors if factor.symbols]
        if len(varying) == 1 and varying[0].op == "log" and isinstance(inner := self[varying[0].args[0]], Fractions):
            part.antilog = inner.numerators
        return part, infinite

    def _exact(self, node: Node, place: int, shape: Sequence[int]) -> Value:
        """At a flat index of an array of this shape. Undefined carries the point."""
        index, point = [], {}
        for length in reversed(shape):
            place, k = divmod(int(place), length)
            index.append(k)
        for symbol in node.symbols:
            column = self._columns[symbol].numerators
            point[symbol] = column.item(*(k * (length > 1) for k, length in zip(reversed(index), column.shape)))
        spend(4 + len(point))
        try:
            return Point(point, self._series)[node]
        except Undefined as error:
            raise Undefined(error.args[0], point) from None

    def _evaluate(self, node: Node) -> Values:
        op = node.op
        if op == "number":
            top = node.value.numerator
            return Fractions(np.full(self._unit, top, integer_type(abs(top))), node.value.denominator, abs(top))
        if op == "Piecewise":
            return self._piecewise(node.args)
        if op in BINDERS:
            # The symbols of the terms come first, so that each point goes on from the partial result of the last.
            return self._by_point(node, [*in_order(node.args[0].symbols - {node.args[1]}), *node.args[2:]])
        if not node.symbols or op in ("LambdaMax", "call"):
            return self._by_point(node, list(dict.fromkeys(arg for arg in node.args if arg.symbols)))
        args = [self[arg] for arg in node.args]
        rational = [arg for arg in args if isinstance(arg, Fractions)]
        if len(rational) == len(args) and (found := self._of_rationals(node, rational)) is not None:
            return found
        if op in _FOLDS:
            joined = [self._as_balls(self._total(op, rational))] if rational else []
            operation = _CHOICES.get(op) or ball_operation(op, 2)
            return _folded(
                lambda *pair: self._applied(operation, pair), [*joined, *(a for a in args if type(a) is Balls)]
            )
        if op in ("floor", "ceiling", "sign"):
            return self._rounded(node, self._as_balls(args[0]))
        if (operation := ball_operation(op, len(args))) is None:
            return self._by_point(node, node.args)
        return self._applied(operation, list(map(self._as_balls, args)))

    def _of_rationals(self, node: Node, args: Sequence[Fractions]) -> Fractions | None:
        op, first = node.op, args[0]
        if op in _FOLDS:
            return self._total(op, args)
        if 0 < (node.whole_power or 0) <= MAX_PLAIN_EXPONENT:
            return self._total("Mul", [first] * node.args[1].value)
        if op == "Det" and len(args) <= _MAX_EXPANDED_ENTRIES:
            minus = Fractions(np.full(self._unit, -1, np.int16), 1, 1)
            return by_minors(
                args, lambda *each: self._total("Add", each), lambda *each: self._total("Mul", each), minus
            )
        if op == "Abs":
            return Fractions(np.abs(first.numerators), first.denominator, first.size)
        if op == "sign":
            return Fractions(np.sign(first.numerators), 1, 1)
        if op in ("floor", "ceiling"):
            way = 1 if op == "floor" else -1
            rounded = way * (way * first.widened(first.denominator) // first.denominator)
            return Fractions(rounded, 1, first.size // first.denominator + 1)
        if op == "Mod" and args[1].numerators.all():
            tops, denominator, size = _aligned(args)
            return Fractions(tops[0] % tops[1], denominator, size)
        if op in SMOOTH or (op == "Pow" and args[1].denominator > 1) or op.endswith("Cdf"):
            return None
        labels, places = self._classes(*map(_array, args))
        columns = (map(partial(_quotient, arg.denominator), _at(arg.numerators, labels.shape, places)) for arg in args)
        values, room = [], _MAX_LISTED_BITS
        for given in zip(*columns):
            if (value := worked_out(op, list(given))) is None or (room := room - bits(value)) < 0:
                return None
            values.append(value)
        return Fractions.of(values, labels)

    def _total(self, op: str, terms: Sequence[Fractions]) -> Fractions:
        return _folded(partial(self._of_two, op), terms)

    def _of_two(self, op: str, left: Fractions, right: Fractions) -> Fractions:
        if op == "Mul":
            denominator, size = left.denominator * right.denominator, max(left.size, 1) * max(right.size, 1)
            tops = [left.widened(size), right.widened(size)]
        else:
            tops, denominator, size = _aligned([left, right], op == "Add")
        weight = 1 if size < 2**63 else 100 + (size * denominator).bit_length() // 4
        spend(2 + math.prod(map(max, *(top.shape for top in tops))) * weight // _ENTRIES_A_STEP)
        return Fractions(_ON_INTEGERS.get(op, np.multiply)(*tops), denominator, size)

    def _as_balls(self, values: Values) -> Balls:
        if isinstance(values, Balls):
            return values
        labels, places = self._classes(values.numerators)
        tops, bottom = values.numerators.ravel()[places].tolist(), values.denominator
        return Balls(labels, [arb(top) if bottom == 1 else arb(top) / bottom for top in tops])

    def _classes(self, *arrays: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        labels, places = classes(*arrays)
        spend(10 + 20 * labels.size // _ENTRIES_A_STEP + len(places) // _BALLS_A_STEP)
        return labels, places

    def _applied(self, operation: Any, args: Sequence[Balls]) -> Balls:
        labels, places = self._classes(*(arg.labels for arg in args))
        columns = [map(arg.balls.__getitem__, _at(arg.labels, labels.shape, places)) for arg in args]
        balls = [_guarded(operation, each) for each in zip(*columns)]
        # Max and Min hand on one of their arguments, and so have few distinct values.
        merged, kept = classes(np.fromiter(map(id, balls), np.int64, len(balls)))
        return Balls(labels, balls) if len(kept) == len(balls) else Balls(merged[labels], [balls[k] for k in kept])

    def _by_point(self, node: Node, deciding: Sequence[Node]) -> Values:
        """For a node whose value depends on those of `deciding` alone."""
        labels, places = self._classes(np.zeros(self._unit, int), *(_array(self[each]) for each in deciding))
        return _gathered([self._tried(node, place, labels.shape) for place in places], labels)

    def _tried(self, node: Node, place: int, shape: Sequence[int]) -> Value:
        try:
            return self._exact(node, place, shape)
        except Undefined:  # It may lie in a case of a Piecewise that does not apply.
            return math.nan

    def _rounded(self, node: Node, inner: Balls) -> Values:
        values = []
        for each, place in zip(inner.balls, self._classes(inner.labels)[1]):
            if node.op == "sign":
                value = ball_sign(each)
            else:
                whole = (each.floor() if node.op == "floor" else each.ceil()) if abs(each) < 2**64 else None
                value = int(whole.unique_fmpz()) if whole is not None and whole.is_exact() else None
            values.append(self._tried(node, place, inner.labels.shape) if value is None else value)
        return _gathered(values, inner.labels)

    def _piecewise(self, cases: Sequence[Node]) -> Values:
        if not cases:
            return self[NAN]
        if ((holds := self._condition(cases[1])) == 1).all():
            return self[cases[0]]
        first, rest = self[cases[0]], self._piecewise(cases[2:])
        if isinstance(first, Fractions) and isinstance(rest, Fractions) and holds.min() != _UNDEFINED:
            tops, denominator, size = _aligned([first, rest])
            return Fractions(np.where(holds, *tops), denominator, size)
        first, rest = self._as_balls(first), self._as_balls(rest)
        balls = [*first.balls, *rest.balls, arb.nan()]
        chosen = np.where(holds == 1, first.labels, np.where(holds, len(balls) - 1, rest.labels + len(first.balls)))
        labels, places = self._classes(chosen)
        return Balls(labels, [balls[k] for k in chosen.ravel()[places]])

    def _condition(self, node: Node) -> np.ndarray:
        """1 where it holds, 0 where it fails, and _UNDEFINED where it compares what has no value."""
        if not node.args:
            return np.full(self._unit, int(node is TRUE))
        if node.op not in RELATIONS:
            goes_on = int(node.op == "And")
            return reduce(lambda done, more: np.where(done == goes_on, more, done), map(self._condition, node.args))
        relation, sides = RELATIONS[node.op], [self[side] for side in node.args]
        if len(rational := [side for side in sides if isinstance(side, Fractions)]) == 2:
            return relation(*_aligned(rational)[0]).astype(np.int8)
        gaps, found = self._applied(lambda left, right: left - right, list(map(self._as_balls, sides))), []
        for gap, place in zip(gaps.balls, classes(gaps.labels)[1]):
            holds = self._tried(node, place, gaps.labels.shape) if (way := ball_sign(gap)) is None else relation(way, 0)
            found.append(_UNDEFINED if type(holds) is float else holds)
        return np.array(found, np.int8)[gaps.labels]


def _array(values: Values) -> np.ndarray:
    return values.labels if isinstance(values, Balls) else values.numerators


def _quotient(bottom: int, top: int) -> Value:
    return top if bottom == 1 else tidy(Fraction(top, bottom))


def _ball_of(value: Value) -> arb:
    return ball(value) if type(value) is Node else arb.nan() if type(value) is float else to_ball(value)


def _gathered(values: list[Value], labels: np.ndarray) -> Values:
    exact = Fractions.of(values, labels) if set(map(type, values)) <= {int, Fraction} else None
    return exact or Balls(labels, [_guarded(_ball_of, (), value) for value in values])


def _at(array: np.ndarray, shape: tuple[int, ...], places: np.ndarray) -> list[Any]:
    return np.broadcast_to(array, shape).ravel()[places].tolist()


def _aligned(terms: Sequence[Fractions], is_sum: bool = False) -> tuple[list[np.ndarray], int, int]:
    """Numerators over a common denominator; that denominator; and a bound on each, or on their sum."""
    denominator = math.lcm(*(term.denominator for term in terms))
    scales = [denominator // term.denominator for term in terms]
    sizes = [max(term.size, 1) * scale for term, scale in zip(terms, scales)]
    size = sum(sizes) if is_sum else max(sizes)
    return (
        [term.widened(size) * k if k > 1 else term.widened(size) for term, k in zip(terms, scales)],
        denominator,
        size,
    )


def _folded(join: Callable[[_T, _T], _T], terms: Sequence[_T]) -> _T:
    """Terms on like axes are joined first, so that most arrays stay small."""
    left = sorted(terms, key=lambda term: _array(term).shape)  # type: ignore[arg-type]

    def fold(start: int, stop: int) -> _T:
        middle = (start + stop) // 2
        return left[start] if middle == start else join(fold(start, middle), fold(middle, stop))

    return fold(0, len(left))


def _guarded(operation: Callable[..., arb], balls: Sequence[arb], *others: Value) -> arb:
    """A bounded function must not hide an argument that has no value."""
    try:
        return operation(*balls, *others) if all(map(arb.is_finite, balls)) else arb.nan()
    except Unsure:
        return arb.nan()


_CHOICES: dict[str, Callable[[arb, arb], arb]] = {
    "Max": lambda a, b: a if a >= b else b if b >= a else a.max(b),
    "Min": lambda a, b: a if a <= b else b if b <= a else a.min(b),
}
