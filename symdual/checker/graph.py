"""Expressions as a graph in which equal parts are one object.

The functions here tidy what they build. The result equals the plain formula wherever that has a value. A value is a
real number or an infinity, which comes from log 0.
"""

from __future__ import annotations

import math
import operator
import zlib
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from fractions import Fraction
from functools import lru_cache
from typing import Any, TypeAlias
from weakref import ref

from .balls import Rational
from .errors import TooLarge, require
from .metering import spend
from .rationals import paid, tidy, worked_out

RELATIONS: dict[str, Callable[[Any, Any], Any]] = {
    ">": operator.gt,
    ">=": operator.ge,
    "==": operator.eq,
    "!=": operator.ne,
}
BINDERS = ("Sum", "Product", "Of", "Integral")
"""The second argument is a symbol that is bound in the first. Of(outer, t, inner) is `outer` with `inner` for t."""

MAX_DEPTH = 250
_MAX_UNROLLED = 200
_PRIME = 2**61 - 1
_KEY = operator.attrgetter("key")


class Node:
    """Made only by this module.

    Attributes
    ----------
    op, args
        A function's name and its arguments. Those of a Piecewise are each value and its condition, in turn; of a
        series or an integral, the term, the index and its ends; of Det, the entries; of LambdaMax, the lower triangle.
    value
        A number's rational, a symbol's name, or a "call"'s function and its order of derivative in each argument.
    key
        Orders arguments alike in every process.
    is_polynomial, is_wild
        Whether it is a polynomial in its symbols, and whether a part of it could be infinite.
    ball
        Of a constant: a precision and an enclosure at it, once one has been worked out.
    """

    __slots__ = ("__weakref__", "args", "ball", "depth", "is_polynomial", "is_wild", "key", "op", "symbols", "value")
    op: str
    args: tuple[Node, ...]
    value: Any
    symbols: frozenset[Node]
    key: int
    depth: int
    is_polynomial: bool
    is_wild: bool
    ball: Any

    @property
    def terms(self) -> tuple[Node, ...]:
        return self.args if self.op == "Add" else (self,)

    @property
    def factors(self) -> tuple[Node, ...]:
        return self.args if self.op == "Mul" else (self,)

    @property
    def whole_power(self) -> int | None:
        """The exponent of a Pow, if that is an integer."""
        return self.args[1].value if self.op == "Pow" and type(self.args[1].value) is int else None


Factors: TypeAlias = tuple[Node, ...]
_nodes: dict[Any, ref[Node]] = {}
"""It has no callbacks, as a Ctrl-C that arrived during one would be lost. `_sweep` drops what has died."""
_crowded = _LEAST_SWEPT = 20_000


def _sweep() -> None:
    """The newest first, which lets go of their arguments."""
    global _crowded
    keys = list(_nodes)
    while keys:
        if (known := _nodes.get(key := keys.pop())) is not None and known() is None:
            _nodes.pop(key, None)
    _crowded = _LEAST_SWEPT + 2 * len(_nodes)


def _node(op: str, args: Factors = (), value: Any = None) -> Node:
    if (known := _nodes.get((op, args, value))) is not None and (node := known()) is not None:
        return node
    if len(_nodes) > _crowded:
        _sweep()
    spend(4 + len(args))
    node = Node()
    node.op, node.args, node.value = op, args, value
    label = value.numerator * 1_000_003 + value.denominator if op == "number" else _label(op, value)
    symbols: set[Node] = set()
    depth, is_polynomial, is_wild = 0, True, op in ("log", "oo", "-oo")
    for arg in args:
        label = (label * 1_000_003 + arg.key) % _PRIME
        symbols |= arg.symbols
        depth = arg.depth if arg.depth > depth else depth
        is_polynomial, is_wild = is_polynomial and arg.is_polynomial, is_wild or arg.is_wild
    if depth >= MAX_DEPTH:
        raise TooLarge(f"An expression is nested more than {MAX_DEPTH} levels deep.")
    if op in BINDERS:
        symbols = set(args[0].symbols - {args[1]}).union(*(arg.symbols for arg in args[2:]))
    node.symbols, node.depth, node.is_wild = frozenset([node] if op == "symbol" else symbols), depth + 1, is_wild
    node.is_polynomial = is_polynomial and (op in ("number", "symbol", "Add", "Mul") or (node.whole_power or 0) > 0)
    node.key = (label % _PRIME + 12345) ** 2 % _PRIME
    node.ball = None
    if (first := _nodes.setdefault((op, args, value), ref(node))()) is None:
        _nodes[op, args, value] = ref(node)
    return first or node


@lru_cache(maxsize=256)
def _label(op: str, value: Any) -> int:
    return zlib.crc32(f"{op} {value}".encode("ascii", "backslashreplace")) << 24


def number(value: Rational) -> Node:
    return _node("number", (), value if type(value) is int else tidy(value))


def symbol(name: str) -> Node:
    return _node("symbol", (), name)


def call(name: str, orders: Sequence[int], args: Sequence[Node]) -> Node:
    """An undefined function, which is finite and smooth, or one of its partial derivatives."""
    return _node("call", tuple(args), (name, tuple(orders)))


ZERO, ONE, MINUS_ONE, HALF = number(0), number(1), number(-1), number(Fraction(1, 2))
TRUE, FALSE, NAN, INFINITY, MINUS_INFINITY = map(_node, ("true", "false", "nan", "oo", "-oo"))


def in_order(nodes: Iterable[Node]) -> list[Node]:
    return sorted(nodes, key=_KEY)


def split(term: Node) -> tuple[Rational, Factors]:
    """Its rational coefficient and its other factors."""
    factors = term.args if term.op == "Mul" else (term,)
    return (factors[0].value, factors[1:]) if factors[0].op == "number" else (1, factors)


def _term(scale: Rational, factors: Factors) -> Node:
    args = factors if scale == 1 and factors else (number(scale), *factors)
    return args[0] if len(args) == 1 else _node("Mul", args)


def add(*nodes: Node) -> Node:
    found: dict[Factors, tuple[Rational, Node | None]] = {}
    for node in nodes:
        for term in node.terms:
            scale, factors = split(term)
            found[factors] = (paid(found[factors][0] + scale), None) if factors in found else (scale, term)
    spend(1 + len(found) // 2)
    constant = found.pop((), (0, None))[0]
    terms = in_order(term or _term(scale, factors) for factors, (scale, term) in found.items() if scale)
    args = (number(constant), *terms) if constant or not terms else tuple(terms)
    return args[0] if len(args) == 1 else _node("Add", args)


def scaled(scale: Rational, node: Node) -> Node:
    if scale in (0, 1):
        return node if scale else ZERO
    return add(*(_term(paid(scale * own), factors) for own, factors in map(split, node.terms)))


def subtract(left: Node, right: Node) -> Node:
    return add(left, scaled(-1, right))


def multiply(*nodes: Node) -> Node:
    """Only whole powers of one sign are joined, as joining others could hide a pole or a root of a negative number."""
    symbols = nodes[nodes[0].op == "number" :] if nodes else nodes
    if len({each for each in symbols if each.op == "symbol"}) == len(symbols) > 0 and nodes[0] is not ZERO:
        return _term(1 if len(symbols) == len(nodes) else nodes[0].value, tuple(in_order(symbols)))  # A plain monomial.
    scale: Rational = 1
    exponents: dict[tuple[Node, bool], int] = {}
    for node in nodes:
        for factor in node.factors:
            if factor.op == "number":
                scale = factor.value if scale == 1 else paid(scale * factor.value)
            else:
                k = factor.whole_power
                key = (factor, True) if k is None else (factor.args[0], k > 0)
                exponents[key] = exponents.get(key, 0) + (k or 1)
    others = in_order(base if k == 1 else power(base, number(k)) for (base, _), k in exponents.items())
    if any(each.op in ("Mul", "number") for each in others):
        return multiply(number(scale), *others)
    if len(others) == 1 or not scale:
        return (
            scaled(scale, others[0]) if scale and others[0].op == "Add" else _term(scale, tuple(others[: bool(scale)]))
        )
    return _term(scale, tuple(others))


def divide(top: Node, bottom: Node) -> Node:
    return multiply(top, power(bottom, MINUS_ONE))


def power(base: Node, exponent: Node) -> Node:
    if exponent is ONE or exponent is ZERO or base is ONE:
        return base if exponent is ONE else ONE
    if type(k := exponent.value) is int:
        if base.op == "Mul":
            return multiply(*(power(factor, exponent) for factor in base.args))
        if base.op == "Abs" and k % 2 == 0:
            return power(base.args[0], exponent)
        if base.op == "Pow" and _keeps_domain(base.args[0], base.args[1], k):
            return power(base.args[0], scaled(k, base.args[1]))
    return _folded("Pow", (base, exponent))


def _keeps_domain(base: Node, inner: Node, k: int) -> bool:
    """Whether (base**inner)**k is real just where base**(inner*k) is."""
    if base.op == "number" and base.value > 0:
        return inner.op != "number" or type(inner.value) is int or k % inner.value.denominator != 0
    e = inner.value
    return inner.op == "number" and bool((e.denominator == 1 or k % e.denominator) and (e > 0 or k > 0))


def _folded(op: str, args: Factors) -> Node:
    if (
        args
        and all(arg.op == "number" for arg in args)
        and (value := worked_out(op, [a.value for a in args])) is not None
    ):
        return number(value)
    return _node(op, args)


def _extreme(op: str, nodes: Sequence[Node]) -> Node:
    parts = {part for node in nodes for part in (node.args if node.op == op else (node,))}
    numbers = [part.value for part in parts if part.op == "number"]
    args = [number((max if op == "Max" else min)(numbers))] if numbers else []
    args += in_order(part for part in parts if part.op != "number")
    return args[0] if len(args) == 1 else _node(op, tuple(args))


def compare(op: str, left: Node, right: Node) -> Node:
    """A gap against 0, unless both sides could be infinite."""
    if not (left.is_wild and right.is_wild):
        left, right = subtract(left, right), ZERO
    if left.op == "number":
        return TRUE if RELATIONS[op](left.value, 0) else FALSE
    return _node(op, (left, right))


def _connect(op: str, conditions: Sequence[Node]) -> Node:
    neutral, decisive = (TRUE, FALSE) if op == "And" else (FALSE, TRUE)
    kept = tuple(dict.fromkeys(each for each in conditions if each is not neutral))
    return decisive if decisive in kept else neutral if not kept else kept[0] if len(kept) == 1 else _node(op, kept)


def _piecewise(args: Sequence[Node]) -> Node:
    kept: list[Node] = []
    for value, condition in zip(args[::2], args[1::2]):
        kept += () if condition is FALSE else (value, condition)
        if condition is TRUE:
            break
    return NAN if not kept else kept[0] if kept[1] is TRUE else _node("Piecewise", tuple(kept))


def index_values(first: int, last: int) -> tuple[range, int]:
    """By Karr's convention a reversed range stands for the inverse, marked -1, of the terms between its ends."""
    return (range(first, last + 1), 1) if first <= last + 1 else (range(last + 1, first), -1)


def _series(op: str, body: Node, index: Node, first: Node, last: Node) -> Node:
    if not (type(first.value) is type(last.value) is int and abs(last.value - first.value) < _MAX_UNROLLED):
        return _node(op, (body, index, first, last))
    values, way = index_values(first.value, last.value)
    terms = [substitute(body, {index: number(value)}) for value in values]
    return scaled(way, add(*terms)) if op == "Sum" else power(multiply(*terms), number(way))


def apply(op: str, *args: Node) -> Node:
    """Any node but a number, a symbol or a call."""
    match op:
        case "Add" | "Mul" | "Pow":
            return add(*args) if op == "Add" else multiply(*args) if op == "Mul" else power(*args)
        case "Min" | "Max":
            return _extreme(op, args)
        case "And" | "Or":
            return _connect(op, args)
        case "Piecewise":
            return _piecewise(args)
        case "Sum" | "Product":
            return _series(op, *args)
        case "Of" | "Integral" | "root":
            return _node(op, args)
    return compare(op, *args) if op in RELATIONS else _folded(op, args)


def rebuilt(node: Node, args: Sequence[Node]) -> Node:
    if all(map(operator.is_, args, node.args)):
        return node
    return call(node.value[0], node.value[1], args) if node.op == "call" else apply(node.op, *args)


def substitute(node: Node, values: Mapping[Node, Node]) -> Node:
    """With `values` for some of its symbols."""
    done, replaced = dict(values), frozenset(values)

    def visit(part: Node) -> Node:
        if part.symbols.isdisjoint(replaced):
            return part
        if part not in done:
            if part.op in BINDERS:
                body, index, *rest = part.args
                free = {each: values[each] for each in body.symbols & replaced if each is not index}
                require(all(index not in value.symbols for value in free.values()), "A bound symbol would be captured.")
                done[part] = rebuilt(part, [substitute(body, free), index, *map(visit, rest)])
            else:
                spend(2)
                done[part] = rebuilt(part, [*map(visit, part.args)])
        return done[part]

    return visit(node)


def rewrite(node: Node, change: Callable[[Node], Node]) -> Node:
    """With `change` made to each part, from the inside out. Parts in which a symbol is bound stay as they are."""
    done: dict[Node, Node] = {}
    for part in parts(node, lambda part: part.args[2:] if part.op in BINDERS else part.args):
        kept = part.args[:2] if part.op in BINDERS else ()
        done[part] = change(rebuilt(part, [*kept, *(done[arg] for arg in part.args[len(kept) :])]))
    return done[node]


def parts(node: Node, inside: Callable[[Node], Sequence[Node]] = lambda part: part.args) -> Iterator[Node]:
    """Each once, the inner ones first."""
    seen, stack = {node}, [(node, iter(inside(node)))]
    while stack:
        for arg in stack[-1][1]:
            if arg not in seen:
                seen.add(arg)
                stack.append((arg, iter(inside(arg))))
                break
        else:
            spend(1)
            yield stack.pop()[0]


def sure_parts(node: Node) -> Iterator[Node]:
    """Those that have a value wherever `node` has one."""
    return parts(node, lambda part: () if part.op in ("Piecewise", *BINDERS) else part.args)


@lru_cache(maxsize=512)
def holders(node: Node) -> dict[Node, list[Node]]:
    """The arguments that hold each symbol."""
    found: dict[Node, list[Node]] = {}
    for arg in node.args:
        for each in arg.symbols:
            found.setdefault(each, []).append(arg)
    return found


@lru_cache(maxsize=4096)
def affine(node: Node) -> tuple[Rational, frozenset[tuple[Rational, Factors]], Rational]:
    """(scale, core, shift) with node = scale*core + shift. All such multiples of one expression have the same core."""
    pairs = [split(term) for term in node.terms]
    shift = pairs.pop(0)[0] if not pairs[0][1] else 0
    scale = min(pairs, key=lambda pair: [*map(_KEY, pair[1])])[0] if pairs else 1
    return scale, frozenset((tidy(Fraction(own, 1) / scale), factors) for own, factors in pairs), shift


def solved(gap: Node, unknown: Node) -> tuple[Rational, Node] | None:
    """(k, root) such that gap = k*(unknown - root), for a rational k."""
    holding = [term for term in gap.terms if unknown in term.symbols]
    if len(holding) != 1 or (pair := split(holding[0]))[1] != (unknown,):
        return None
    return pair[0], scaled(-1 / Fraction(pair[0]), subtract(gap, holding[0]))


def of_end(end: Any) -> Node:
    """For an end of an interval."""
    return number(end) if type(end) is not float else INFINITY if end == math.inf else MINUS_INFINITY
