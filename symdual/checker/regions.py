"""Where a claim is made: a range for each symbol, and inequalities that hold there."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple, TypeAlias

from .graph import Node, number, scaled, solved, substitute, subtract
from .ranges import Range

Signs: TypeAlias = frozenset[int]
ALL, POSITIVE, NON_NEGATIVE, NULL = (frozenset(ways) for ways in ((-1, 0, 1), (1,), (0, 1), (0,)))
_REALS = Range()


class Fact(NamedTuple):
    """Wherever all parts of `expr` are finite, it is not negative; if `strict`, it is positive."""

    expr: Node
    strict: bool = False


class Law(NamedTuple):
    """What is given of undefined functions: `fact` holds for all values of the `bound` symbols in their ranges."""

    fact: Fact
    bound: tuple[tuple[Node, Range], ...] = ()


@dataclass(frozen=True)
class Region:
    """The points of `ranges` that meet the `facts`. A symbol without a range takes all reals.

    Attributes
    ----------
    granted
        Expressions that are known to have only finite parts.
    cache
        For what has been worked out on it.
    """

    ranges: Mapping[Node, Range]
    facts: tuple[Fact, ...] = ()
    granted: frozenset[Node] = frozenset()
    laws: tuple[Law, ...] = ()
    cache: dict[str, Any] = field(default_factory=dict, init=False, compare=False, repr=False)

    def __hash__(self) -> int:
        return self._hash

    @cached_property
    def _hash(self) -> int:
        return hash((frozenset(self.ranges.items()), self.facts))

    @cached_property
    def is_empty(self) -> bool:
        """Whether it plainly has no point."""
        is_false = any(fact.expr.op == "number" for fact in self.facts)
        return is_false or any(each.is_empty for each in self.ranges.values())

    def __getitem__(self, symbol: Node) -> Range:
        return self.ranges.get(symbol, _REALS)

    def with_ranges(self, ranges: Mapping[Node, Range]) -> Region:
        return replace(self, ranges={**self.ranges, **ranges})

    def only(self, symbols: Iterable[Node]) -> Region:
        """Without the ranges that neither these symbols nor the facts need."""
        needed = set(symbols).union(*(fact.expr.symbols for fact in (*self.facts, *(law.fact for law in self.laws))))
        if needed >= self.ranges.keys():
            return self
        return replace(self, ranges={each: self.ranges[each] for each in needed if each in self.ranges})

    def forgetting(self, symbols: Iterable[Node]) -> Region:
        """With nothing known of these symbols but their ranges."""
        symbols = frozenset(symbols)
        facts = tuple(fact for fact in self.facts if fact.expr.symbols.isdisjoint(symbols))
        granted = frozenset(node for node in self.granted if node.symbols.isdisjoint(symbols))
        laws = tuple(law for law in self.laws if law.fact.expr.symbols.isdisjoint(symbols))
        is_same = (facts, granted, laws) == (self.facts, self.granted, self.laws)
        return self if is_same else Region(self.ranges, facts, granted, laws)

    def assuming(self, *facts: Fact) -> Region:
        """A fact that only bounds one symbol goes into its range."""
        ranges, kept = dict(self.ranges), dict.fromkeys(self.facts)
        for expr, strict in facts:
            found = solved(expr, *expr.symbols) if len(expr.symbols) == 1 else None
            if found is not None and found[1].op == "number":
                (each,), end = expr.symbols, found[1].value
                limit = Range(end, open_low=strict) if found[0] > 0 else Range(high=end, open_high=strict)
                ranges[each] = ranges.get(each, _REALS).within(limit)
            elif not (expr.op == "number" and (expr.value > 0 if strict else expr.value >= 0)):
                kept[Fact(expr, strict)] = None
        return replace(self, ranges=ranges, facts=tuple(kept))

    def substituted(self, values: Mapping[Node, Node]) -> Region:
        """What is known of the other symbols, where these have such values."""
        facts = [fact._replace(expr=substitute(fact.expr, values)) for fact in self.facts]
        facts += (fact for each, value in values.items() for fact in between(value, self[each]))
        ranges = {each: extent for each, extent in self.ranges.items() if each not in values}
        granted = frozenset(substitute(node, values) for node in self.granted)
        return Region(ranges, (), granted, self.forgetting(values).laws).assuming(*facts)


def between(value: Node, extent: Range) -> list[Fact]:
    """That `value` lies between the ends of `extent`."""
    ends = ((extent.low, 1, extent.open_low), (extent.high, -1, extent.open_high))
    return [
        Fact(scaled(way, subtract(value, number(end))), is_open) for end, way, is_open in ends if type(end) is not float
    ]


def facts_of(expr: Node, signs: Signs) -> list[Fact]:
    """That the sign of `expr` is among `signs`, as far as inequalities can say it."""
    return [Fact(scaled(way, expr), 0 not in signs) for way in (1, -1) if -way not in signs]


def product_signs(left: Signs, right: Signs) -> Signs:
    return frozenset(a * b for a in left for b in right)


def sum_signs(left: Signs, right: Signs) -> Signs:
    return frozenset(way for a in left for b in right for way in (ALL if a * b < 0 else [a or b]))


def is_signed(signs: Signs) -> bool:
    return not (1 in signs and -1 in signs)
