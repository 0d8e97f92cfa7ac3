"""What one pass up the graph shows on a region: an interval around each value, its signs, and whether it has one."""

from __future__ import annotations

import math
from collections.abc import Iterator
from fractions import Fraction
from functools import reduce
from typing import Any

from . import images, intervals
from .balls import attempt
from .constants import ball
from .convergence import converges
from .distributions import LAWS
from .functions import COUNTING, SMOOTH, ball_operation
from .graph import (
    INFINITY,
    MINUS_INFINITY,
    NAN,
    ONE,
    RELATIONS,
    TRUE,
    Node,
    add,
    affine,
    apply,
    call,
    number,
    split,
    substitute,
    subtract,
    sure_parts,
)
from .intervals import ANY, BY_SIGN, INF, Interval
from .metering import spend
from .pencils import LogConcave, pencil
from .ranges import Range
from .regions import ALL, NON_NEGATIVE, NULL, POSITIVE, Region, Signs, is_signed, product_signs, sum_signs

UNDEFINED, HOLDS_INFINITY, INFINITE = 1, 2, 4
"""Flaws: at some point it may have no value; a part of it may be infinite; it may be infinite itself."""

_TAKE_INFINITY = ("Max", "Min", "Abs", "sign", "floor", "ceiling", "exp", "log", "atan", "tanh", "erf", *RELATIONS)
_KEEP_SIGN = ("atan", "tanh", "sinh", "asinh", "asin", "atanh", "erf", "erfi", "erfinv", "sign")
_NEVER_THERE = {
    "erf": Range(-1, 1, True, True),
    "tanh": Range(-1, 1, True, True),
    "erfc": Range(0, 2, True, True),
    "call": Range(),
}
"""Ranges whose ends a finite argument does not reach."""
_ALWAYS_WHOLE = ("floor", "ceiling", "sign", "nan")
_KEEP_WHOLE = ("Add", "Mul", "Min", "Max", "Abs", "Mod", "Det", "binomial")


def enclosures(region: Region) -> Enclosures:
    if "enclosures" not in region.cache:
        region.cache["enclosures"] = Enclosures(region)
    return region.cache["enclosures"]


class Enclosures(dict[Node, Interval]):
    """Around the values of each expression looked up, at those points of `region` where it has one.

    Attributes
    ----------
    doubts
        The operations met that may have no value, even where their arguments have.
    """

    def __init__(self, region: Region) -> None:
        self.region = region
        self.doubts: dict[Node, None] = {}
        self._flaws: dict[Node, int] = {}
        self._signs: dict[Node, Signs] = {}
        self._wholes: dict[Node, bool] = {}
        self._determinants: dict[Node, LogConcave | None] = {}
        self._granted = {part for node in region.granted for part in sure_parts(node)}
        self._bounds: dict[Any, Range] = {}
        self._bounded = {fact.expr.symbols for fact in region.facts}
        for expr, strict in region.facts:
            scale, core, shift = affine(expr)
            limit = _limit(scale, shift, strict)
            self._bounds[core] = self._bounds.get(core, limit).within(limit)

    def flaws(self, node: Node) -> int:
        self[node]
        return self._flaws.get(node, 0)

    def is_whole(self, node: Node) -> bool:
        """Whether its finite values are integers."""
        if node not in self._wholes:
            self._wholes[node] = self._is_whole(node)
        return self._wholes[node]

    def signs(self, node: Node) -> Signs:
        """Those that it may have where all its parts are finite."""
        if node not in self._signs:
            found = self.region[node].signs if node.op == "symbol" else Range(*self[node]).signs
            if len(found) > 1:
                found &= self._signs_by_form(node)
            if len(found) > 1 and (known := self._by_facts(node)) is not None:
                found &= known.signs
            self._signs[node] = found
        return self._signs[node]

    def is_positive(self, node: Node) -> bool:
        return self.signs(node) <= POSITIVE

    def range_of(self, node: Node) -> Range:
        """Where all its parts are finite. An end is open if it is 0, or the 1 of a power, and is not reached."""
        if node.op == "symbol":
            return self.region[node]
        found = Range(*self[node]).within(_range_of_signs(self.signs(node))).within(self._by_facts(node) or Range())
        found = found.within(_NEVER_THERE.get(node.op, found))
        if node.op == "exp" or (node.op == "Pow" and self.is_positive(node.args[0])):
            ways = self.signs(node.args[-1])
            ways = ways if node.op == "exp" else product_signs(ways, self.signs(subtract(node.args[0], ONE)))
            found = found.within(_range_of_signs(ways).scaled(1, 1))
        return Range(whole=True).within(found) if self.is_whole(node) else found

    def truth(self, condition: Node) -> bool | None:
        """What a condition is at every point where it has a value, or None."""
        if condition.op in RELATIONS:
            left, right = condition.args
            low, high = intervals.minus(self[left], self[right])
            is_plain = right.value == 0 and not self.flaws(left) & HOLDS_INFINITY
            gaps = self.signs(left) if is_plain else (low, high, min(max(low, 0), high))
            outcomes = {RELATIONS[condition.op](gap, 0) for gap in gaps}
            return outcomes.pop() if len(outcomes) == 1 else None
        if not condition.args:
            return condition is TRUE
        found, decisive = set(map(self.truth, condition.args)), condition.op == "Or"
        return decisive if decisive in found else None if None in found else not decisive

    def cases(self, node: Node) -> Iterator[tuple[Node, Node, bool | None]]:
        """The value, condition and truth of each case of a Piecewise that may apply."""
        for value, condition in zip(node.args[::2], node.args[1::2]):
            if (truth := self.truth(condition)) is not False:
                yield value, condition, truth
            if truth:
                return

    def is_law(self, node: Node) -> bool:
        """Whether the parameters are everywhere those of a law, so that what is known of the law holds."""
        law, parameters = LAWS[node.op], node.args[1:]
        margins = law.margins(*map(_Difference, parameters))
        counts = node.args[: (law.trials or 0) + 1]
        return all(map(self.is_whole, counts)) and all(self[margin.node][0] >= 0 for margin in margins)

    def determinant(self, node: Node) -> LogConcave | None:
        if node not in self._determinants:
            terms = pencil(node)
            are_switches = all(
                self.is_whole(each) and 0 <= self[each][0] <= self[each][1] <= 1 for each in node.symbols
            )
            if are_switches and terms.on_switches is not None and terms.on_switches.op == "Det":
                terms = pencil(terms.on_switches)
            is_finite = not any(map(self.flaws, node.args))
            self._determinants[node] = terms.determinant(self, self.may_vanish) if is_finite else None
        return self._determinants[node]

    def inside(self, node: Node) -> tuple[Enclosures, Interval]:
        """Of a series: those in which its index has its range, and the number of terms, negative if it is reversed."""
        _, index, first, last = node.args
        count = self[add(subtract(last, first), ONE)]
        low, high = self[first][0], self[last][1]
        if count[0] < 0:
            low, high = min(low, self[last][0] + 1), max(high, self[first][1] - 1)
        return self.binding(index, _integers(low, high)), count

    def binding(self, bound: Node, extent: Range) -> Enclosures:
        return enclosures(self.region.forgetting([bound]).with_ranges({bound: extent}))

    def as_gamma(self, node: Node) -> Node | None:
        """A factorial of what need not be whole, as the smooth function that it is."""
        is_so = node.op == "factorial" and not self.is_whole(node.args[0])
        return apply("gamma", add(node.args[0], ONE)) if is_so else None

    def may_vanish(self, node: Node) -> bool:
        if not intervals.has_zero(self[node]):
            return False
        return bool(self.flaws(node) & HOLDS_INFINITY) or 0 in self.signs(node)

    def __missing__(self, node: Node) -> Interval:
        if node.op == "number":
            return node.value, node.value
        if node.op == "symbol":
            span = self[node] = self.region[node].span
            return span
        spend(6 + 2 * len(node.args))
        if node.op == "Integral":
            span, flaws = self._integral(node)
        elif node.op in ("Piecewise", "Sum", "Product", "Of"):
            span, flaws = self._piecewise(node) if node.op == "Piecewise" else self._binder(node)
        else:
            span = self._compound(node, [self[arg] for arg in node.args])
            flaws = 0 if node.is_polynomial else self._flaws_of(node, span)
        if flaws and node not in self._granted:
            self._flaws[node] = flaws
        if (
            (self._bounds or node.op == "call")
            and not self._flaws.get(node, 0) & HOLDS_INFINITY
            and (known := self._by_facts(node))
        ):
            span = intervals.meet(span, known.span)
        if (type(span[0]) is Fraction or type(span[1]) is Fraction) and self.is_whole(node):
            span = intervals.rounded(span, math.ceil, math.floor)
        # An end at the wrong infinity would turn the next sum into no bound at all.
        low, high = (0 if span[0] == INF else span[0]), (0 if span[1] == -INF else span[1])
        span = self[node] = low, max(low, high)
        return span

    def _by_facts(self, node: Node) -> Range | None:
        found = self.by_laws(node) if node.op == "call" and self.region.laws else None
        if node.symbols in self._bounded:
            scale, core, shift = affine(node)
            if core in self._bounds:
                return self._bounds[core].scaled(scale, shift).within(found or Range())
        return found

    def by_laws(self, node: Node) -> Range:
        """From those that bound this function or derivative alone, and reach its arguments."""
        found = Range()
        for (expr, strict), bound in self.region.laws:
            scale, core, shift = affine(expr)
            own = call(node.value[0], node.value[1], [each for each, _ in bound])
            is_about = len(bound) == len(node.args) and core == affine(own)[1]
            if is_about and all(extent.covers(self.range_of(arg)) for (_, extent), arg in zip(bound, node.args)):
                found = found.within(_limit(scale, shift, strict))
        return found

    def _is_whole(self, node: Node) -> bool:
        op, args = node.op, node.args
        if op in ("number", "symbol"):
            return type(node.value) is int if op == "number" else self.region[node].whole
        if op == "Pow":
            return all(map(self.is_whole, args)) and self[args[1]][0] >= 0 and not self.flaws(args[1]) & INFINITE
        if op == "Sum":
            return self.binding(args[1], Range(whole=True)).is_whole(args[0])
        if op in _KEEP_WHOLE or op == "Piecewise" or (op in COUNTING and COUNTING[op].whole):
            return all(map(self.is_whole, args[::2] if op == "Piecewise" else args))
        return op in _ALWAYS_WHOLE

    def _flaws_of(self, node: Node, span: Interval) -> int:
        flaws = [self._flaws.get(arg, 0) for arg in node.args]
        found = reduce(int.__or__, flaws, 0) & ~INFINITE
        infinite = [arg for arg, own in zip(node.args, flaws) if own & INFINITE]
        if node.op in ("oo", "-oo") or (node.op == "log" and self.may_vanish(node.args[0])):
            found |= INFINITE | HOLDS_INFINITY
        elif infinite and float in map(type, span):
            found |= INFINITE
        if not self._is_defined(node, span) or (infinite and not self._takes_infinity(node, infinite)):
            self.doubts[node] = None
            found |= UNDEFINED
        return found

    def _takes_infinity(self, node: Node, infinite: list[Node]) -> bool:
        if node.op == "Add":
            # A logarithm of what is finite is infinite on one side only.
            logs = [
                a > 0
                for a, (f, *more) in map(split, infinite)
                if f.op == "log" and not more and not self.flaws(f.args[0]) & INFINITE
            ]
            if len(logs) == len(infinite) and len(set(logs)) == 1:
                return True
            return len(infinite) == 1 or any(all(type(self[arg][k]) is not float for arg in infinite) for k in (0, 1))
        if node.op == "Mul":
            return not any(self.may_vanish(arg) for arg in node.args if [arg] != infinite)
        if node.op == "Pow":
            low, high = self[node.args[0]]
            return node.args[1] not in infinite or (low > 0 and not low <= 1 <= high)
        return node.op in _TAKE_INFINITY or node.op in ("And", "Or")

    def _is_defined(self, node: Node, span: Interval) -> bool:
        """Wherever its arguments are finite."""
        op, args = node.op, node.args
        if op == "Pow":
            is_real = self[args[0]][0] >= 0 or self.is_whole(args[1]) or self._exceeds(args[0], 0, 1, True)
            return is_real and (self[args[1]][0] >= 0 or not self.may_vanish(args[0]))
        if op == "Mod":
            return not self.may_vanish(args[1])
        if op in LAWS:
            return self.is_law(node)
        if (simpler := self.as_gamma(node)) is not None:
            return self._is_defined(simpler, span)
        if op in SMOOTH and len(args) == 1:
            facts = SMOOTH[op]
            is_inside = all(self._exceeds(args[0], end, way, facts.closed) for end, way in zip(facts.domain, (1, -1)))
            return is_inside and (
                images.is_unbroken(op, self[args[0]]) or (op == "gamma" and self.is_positive(args[0]))
            )
        if op in COUNTING and self.is_whole(args[0]):
            return bool(self[args[0]][0] >= COUNTING[op].first)
        if op in ("binomial", "polygamma") and self.is_whole(args[op == "binomial"]):
            is_plain = op == "binomial" or (self[args[0]][0] >= 0 and self.is_positive(args[1]))
            return is_plain or (self[args[1]][0] < 0 and span != ANY)
        return op in (*_KEEP_WHOLE[:-1], *_TAKE_INFINITY, *_OTHERS) or span != ANY

    def _exceeds(self, node: Node, end: Any, way: int, may_touch: bool) -> bool:
        """Whether it keeps to the side `way` of `end`."""
        if type(end) is float or way * self[node][way < 0] > way * end or (may_touch and self[node][way < 0] == end):
            return True
        signs = ALL if self.flaws(node) & HOLDS_INFINITY else self.signs(subtract(node, number(end)))
        return signs <= ({way, 0} if may_touch else {way})

    def _compound(self, node: Node, args: list[Interval]) -> Interval:
        op = node.op
        if op == "Add":
            return (
                intervals.plus(*args)
                if len(args) != 2
                else intervals.meet(intervals.plus(*args), self._gap(*node.args))
            )
        if op == "Mul":
            return intervals.times(*args)
        if op == "Pow":
            return self._power(node, *args)
        if op in ("Min", "Max"):
            return tuple(map(max if op == "Max" else min, zip(*args)))
        if op in ("Abs", "sign"):
            return intervals.absolute(args[0]) if op == "Abs" else tuple((end > 0) - (end < 0) for end in args[0])
        if op in ("floor", "ceiling"):
            return intervals.rounded(args[0], *[math.floor if op == "floor" else math.ceil] * 2)
        if op == "Mod":
            return images.modulo_image(args[0], args[1], self.is_whole(node))
        if op in ("oo", "-oo"):
            return BY_SIGN[1 if op == "oo" else -1]
        if op == "Det" and (shape := self.determinant(node)) is not None:
            return shape.span
        if op == "LambdaMax":
            return self._largest_eigenvalue(node)
        return self._named_function(node, args)

    def _named_function(self, node: Node, args: list[Interval]) -> Interval:
        op, whole = node.op, all(map(self.is_whole, node.args))
        spend(20)
        if (simpler := self.as_gamma(node)) is not None:
            return self[simpler]
        if op in SMOOTH and len(args) == 1:
            return images.smooth_image(op, args[0])
        if op in LAWS:
            return images.cdf_image(LAWS[op], args) if self.is_law(node) else ANY
        if op in COUNTING and whole:
            return images.counting_image(op, args[0])
        if op == "binomial" and whole and args[0][0] >= 0:
            return images.binomial_image(*args)
        if op == "binomial" and type(k := node.args[1].value) is int and 0 <= k <= 1000:
            falling = [intervals.plus(args[0], (-i, -i)) for i in range(k)]
            return intervals.times((Fraction(1, math.factorial(k)),) * 2, *falling)
        if op == "polygamma" and type(k := node.args[0].value) is int and 0 <= k <= 100 and args[1][0] >= 0:
            return images.polygamma_image(k, args[1])
        if op == "root":
            return attempt(96, lambda: intervals.of_ball(ball(node))) or ANY
        operation = ball_operation(op, len(args))
        return ANY if operation is None else intervals.through_balls(operation, *args)

    def _gap(self, first: Node, second: Node) -> Interval:
        """For a root or logarithm f, f(u) - f(v) has the sign of u - v, or the opposite if f falls."""
        (a, lefts), (b, rights) = split(first), split(second)
        if a != -b or len(lefts) != 1 or len(rights) != 1 or (left := lefts[0]).op != (right := rights[0]).op:
            return ANY
        is_root = left.op == "Pow" and type(left.args[1].value) is Fraction and left.args[1] is right.args[1]
        if not (is_root or left.op == "log") or (self.flaws(left.args[0]) | self.flaws(right.args[0])) & INFINITE:
            return ANY
        way = a * left.args[1].value if is_root else a
        return intervals.times((way, way), self[subtract(left.args[0], right.args[0])], BY_SIGN[1])

    def _power(self, node: Node, base: Interval, exponent: Interval) -> Interval:
        if (k := node.whole_power) is not None and k < 0 and intervals.has_zero(base) and self.is_whole(node.args[0]):
            sides = [side for side in ((base[0], -1), (1, base[1])) if side[0] <= side[1]]
            return intervals.hull(intervals.whole_power(side, k) for side in sides or [base])
        spend(0 if k else 30)
        if k is None and base[0] < 0 and self._exceeds(node.args[0], 0, 1, True):
            base = intervals.meet(base, BY_SIGN[1])
        return intervals.power(base, exponent)

    def _largest_eigenvalue(self, node: Node) -> Interval:
        """By Weyl's inequality; it is also no less than any diagonal entry."""
        terms = pencil(node)
        low, high = intervals.plus(
            *(intervals.times(self[weight], terms.spectrum(weight)) for weight in terms.matrices)
        )
        return max(low, *(self[row[i]][0] for i, row in enumerate(terms.rows))), high

    def _piecewise(self, node: Node) -> tuple[Interval, int]:
        cases = list(self.cases(node))
        flaws = reduce(int.__or__, (self.flaws(condition) & ~INFINITE for condition in node.args[1::2]))
        if not cases or not cases[-1][2] or any(value is NAN for value, _, _ in cases):
            self.doubts[node] = None
            flaws |= UNDEFINED
        values = [value for value, _, _ in cases if value is not NAN]
        return intervals.hull([*map(self.__getitem__, values)] or [ANY]), reduce(
            int.__or__, map(self.flaws, values), flaws
        )

    def _binder(self, node: Node) -> tuple[Interval, int]:
        if node.op == "Of":
            plain = substitute(node.args[0], {node.args[1]: node.args[2]})
            return self[plain], self.flaws(plain) | self.flaws(node.args[2])
        body, index, first, last = node.args
        inner, count = self.inside(node)
        term, flaws = inner[body], inner.flaws(body) | self.flaws(first) | self.flaws(last)
        has_pole = node.op == "Product" and count[0] < 0 and inner.may_vanish(body)
        if flaws or has_pole or not (self.is_whole(first) and self.is_whole(last)):
            self.doubts[node] = None
            flaws |= UNDEFINED
        if node.op == "Product":
            return (intervals.power(term, count) if term[0] >= 0 else ANY), flaws
        has_lead = count[0] >= 1 and term[0] >= 0
        least = self.binding(index, _integers(*self[first]))[body][0] if has_lead else -INF
        return intervals.meet((least, INF), intervals.times(count, term)), flaws

    def under(self, integral: Node) -> tuple[Enclosures, Interval]:
        """Those in which its variable is between its ends, and the sign of its length."""
        _, variable, start, end = integral.args
        is_forward = end is INFINITY or start is MINUS_INFINITY or self[subtract(end, start)][0] >= 0
        low, high = (self[start][0], self[end][1]) if is_forward else intervals.hull([self[start], self[end]])
        return self.binding(variable, Range(low, high, low < high, low < high)), BY_SIGN[int(is_forward)]

    def _integral(self, node: Node) -> tuple[Interval, int]:
        inner, way = self.under(node)
        body, variable, start, end = node.args
        tails = [side for side, at, far in ((-1, start, MINUS_INFINITY), (1, end, INFINITY)) if at is far]
        ends = [at for at, far in ((start, MINUS_INFINITY), (end, INFINITY)) if at is not far]
        if inner.flaws(body) or any(map(self.flaws, ends)) or not converges(body, variable, tails, inner):
            self.doubts[node] = None
            return intervals.times(way, inner[body]), UNDEFINED
        return intervals.times(way, inner[body]), 0

    def _signs_by_form(self, node: Node) -> Signs:
        op, args = node.op, node.args
        spend(2 + len(args))
        if op == "Add":
            found, (scale, rest) = reduce(sum_signs, map(self.signs, args)), split(args[-1])
            if len(args) == 2 and args[0].op == "number" and len(rest) == 1 and rest[0].op in ("symbol", *_NEVER_THERE):
                found &= self.range_of(rest[0]).scaled(scale, args[0].value).signs
            return found - NULL if self._is_off_grid(node) else found
        if op == "Mul":
            return reduce(product_signs, map(self.signs, args))
        if op == "Pow":
            base, exponent = map(self.signs, args)
            if (k := node.whole_power) is not None:
                return frozenset(a ** (2 - k % 2) for a in base if a or k > 0)
            found = ALL if -1 in base and args[1].op != "number" else NON_NEGATIVE
            return (
                NULL if (base, exponent) == (NULL, POSITIVE) else found if 0 in base and 1 in exponent else found - NULL
            )
        if op in ("exp", "erfc") or (op == "gamma" and self.is_positive(args[0])):
            return POSITIVE
        if op in ("log", "Abs"):
            return self.signs(subtract(args[0], ONE)) if op == "log" else frozenset(map(abs, self.signs(args[0])))
        if op in ("Min", "Max"):
            pick = max if op == "Max" else min
            return reduce(lambda p, q: frozenset(pick(a, b) for a in p for b in q), map(self.signs, args))
        if op == "Det" and (shape := self.determinant(node)) is not None:
            return NON_NEGATIVE if shape.may_vanish else POSITIVE
        return self.signs(args[0]) if op in _KEEP_SIGN else ALL

    def _is_off_grid(self, node: Node) -> bool:
        """Whether divisibility keeps a sum from 0, as it does 2*x - 2*y + 1."""
        (constant, rest), *pairs = map(split, node.args)
        if rest or not all(self.is_whole(factor) for _, factors in pairs for factor in factors):
            return False
        step = Fraction(math.gcd(*(a.numerator for a, _ in pairs)), math.lcm(*(a.denominator for a, _ in pairs)))
        return bool(constant % step)


_OTHERS = ("And", "Or", "true", "false", "oo", "-oo", "LambdaMax", "call")
"""With the arithmetic, what has a value wherever its arguments are finite."""


class _Difference:
    """Lets a law write its margins in nodes."""

    def __init__(self, node: Node) -> None:
        self.node = node

    def __sub__(self, other: _Difference) -> _Difference:
        return _Difference(subtract(self.node, other.node))

    def __rsub__(self, other: int) -> _Difference:
        return _Difference(subtract(number(other), self.node))


def _integers(low: Any, high: Any) -> Range:
    """Those between the ends, or one if there is none."""
    low, high = intervals.rounded((low, high), math.ceil, math.floor)
    return Range(low, max(low, high), whole=True)


def _limit(scale: Any, shift: Any, strict: bool) -> Range:
    """The t for which scale*t + shift is not negative, or is positive."""
    return Range(0, open_low=strict).scaled(1 / Fraction(scale), -shift / Fraction(scale))


def _range_of_signs(signs: Signs) -> Range:
    if not is_signed(signs):
        return Range()
    return Range(-INF if -1 in signs else 0, INF if 1 in signs else 0, *[0 not in signs] * 2)
