"""Composition rules, as interval arithmetic on differences.

For two unit steps, each node gets enclosures of its value, of its difference along each step, and of its mixed second
difference. The chain rule carries over to differences: interpolate the argument bilinearly between the four points
and integrate. A step of a real variable has any length, and its differences are divided by that length. The rules take
for granted that the expression has a value at every point. They hold for log 0 as the limit of a steep straight end.
"""

from __future__ import annotations

import math
from collections.abc import Collection, Iterator, Mapping
from fractions import Fraction
from functools import reduce
from itertools import combinations

from . import images, intervals, jets
from .distributions import LAWS
from .enclosures import HOLDS_INFINITY, INFINITE, Enclosures
from .forms import Share, share_in, split_logarithm, sum_of_squares, without_cases
from .functions import COUNTING, SMOOTH
from .graph import HALF, RELATIONS, Node, holders, split, subtract
from .intervals import ANY, BY_SIGN, ONE, ZERO, Interval, minus, negated, plus, times
from .jets import UNKNOWN, UP, Jet, chain, is_signed, met, opposite, product, total
from .metering import spend
from .pencils import LogConcave, pencil
from .ranges import Range

_TAILS = {"erf": (-1, 1, 1), "erfc": (0, 2, -1), "PoissonCdf": (0, 1, 1), "BinomialCdf": (0, 1, 1)}
"""The least and greatest value of each, and its way."""

Curves = Mapping[Node, tuple[int, int]]
"""For each Of: the sign of its outer function's slope and of its bend, or 0."""


class Jets(dict[Node, Jet]):
    """The first step raises some one variable of `first`, and the second step another, of `second`.

    With `repeats` both may raise the same variable.

    Attributes
    ----------
    lemmas
        The nodes that a lemma of their own was used on, with its name.
    """

    def __init__(
        self,
        values: Enclosures,
        first: Collection[Node],
        second: Collection[Node] = (),
        repeats: bool = False,
        curves: Curves | None = None,
    ) -> None:
        self.known, self._repeats, self._curves = values, repeats, curves or {}
        self._is_unit = all(map(values.is_whole, first)), all(map(values.is_whole, second))
        self._steps = frozenset(first), frozenset(second)
        self._moved = self._steps[0] | self._steps[1]
        self.lemmas: dict[Node, str] = {}

    def __missing__(self, node: Node) -> Jet:
        value, moved = self.known[node], node.symbols & self._moved
        if not moved or value[0] == value[1]:
            jet = Jet(value)
        elif node in moved:
            first, second = (ZERO if node not in step else ONE if len(step) == 1 else (0, 1) for step in self._steps)
            jet = Jet(value, first, second)
        else:
            spend(20)
            jet = self._tightened(self._compound(node, moved)._replace(value=value), moved)
            for name, other in self._by_lemmas(node, moved) if not is_signed(jet) or self._is_lone_root(node) else ():
                jet, self.lemmas[node] = self._tightened(met(other, jet), moved), name
        self[node] = jet
        return jet

    def _is_lone_root(self, node: Node) -> bool:
        """The size of a root's step along one variable is worth finding, as a linear term may outweigh it."""
        return node.op == "Pow" and node.args[1] is HALF and len(self._moved) == 1 < len(node.symbols)

    def _tightened(self, jet: Jet, moved: frozenset[Node]) -> Jet:
        spread = minus(jet.value, jet.value)
        first, second = (
            ZERO if moved.isdisjoint(step) else intervals.meet(span, spread) if is_unit else span
            for span, step, is_unit in zip(jet[1:3], self._steps, self._is_unit)
        )
        # A function of one variable has no mixed difference, nor has one that a step leaves alone.
        is_flat = (len(moved) == 1 and not self._repeats) or ZERO in (first, second)
        return Jet(jet.value, first, second, ZERO if is_flat else jet.mixed)

    def _compound(self, node: Node, moved: frozenset[Node]) -> Jet:
        op, known = node.op, self.known
        if op == "Add":
            if len(moved) > 2 or len(node.args) < 8:
                terms = [term for term in node.args if not moved.isdisjoint(term.symbols)]
            else:
                terms = list({term: None for each in moved for term in holders(node)[each]})
            spend(3 * len(terms))
            return total([self[term] for term in terms])
        if op == "Mul":
            spend(8 * len(node.args))
            scale = times(ONE, *(known[arg] for arg in node.args if moved.isdisjoint(arg.symbols)))
            jet = reduce(product, (self[arg] for arg in node.args if not moved.isdisjoint(arg.symbols)))
            return jet if scale == ONE else Jet(*(span if span == ZERO else times(scale, span) for span in jet))
        if (simpler := known.as_gamma(node)) is not None:
            return self[simpler]
        matrix = node.args[0] if op == "log" else node
        if matrix.op == "Det" and (shape := known.determinant(matrix)) is not None:
            self.lemmas[node] = "determinant"
            return self._determinant(shape, is_logarithm=matrix is not node)
        if op in _STRUCTURES:
            return _STRUCTURES[op](self, node)
        args = [self[arg] for arg in node.args]
        spend(20 * len(args))
        if op in ("Min", "Max"):
            held = [arg.symbols & moved for arg in node.args]
            apart = sum(map(len, held)) == len(moved) and max(map(len, held)) == 1 and not self._repeats
            return jets.greatest(args, apart) if op == "Max" else opposite(jets.greatest([*map(opposite, args)], apart))
        if op in LAWS and known.is_law(node):
            steps = (images.cdf_step(LAWS[op], [jet[k] for jet in args]) for k in (1, 2))
            return Jet(ANY, *(times(step, ONE if unit else UP) for step, unit in zip(steps, self._is_unit)), ANY)  # type: ignore[call-arg]
        return jets.power(*args) if op == "Pow" else self._function(node, *args)

    def _function(self, node: Node, inner: Jet, *others: Jet) -> Jet:
        op, (low, high) = node.op, inner.value
        whole = all(map(self.known.is_whole, node.args))
        if op == "binomial":
            return jets.binomial(inner, others[0]) if whole and low >= 0 else UNKNOWN
        if op == "Mod":
            quotient = jets.rounded(product(inner, jets.power(others[0], Jet((-1, -1)))), math.floor, self._is_unit)
            return total([inner, opposite(product(others[0], quotient))])
        if others:
            return UNKNOWN
        if op == "Abs":
            return inner if low >= 0 else opposite(inner) if high <= 0 else chain(inner, (-1, 1), UP)
        if op in ("floor", "ceiling"):
            return jets.rounded(inner, math.floor if op == "floor" else math.ceil, self._is_unit)
        if op == "sign":
            return chain(inner, UP, BY_SIGN[-1 if low >= 0 else 1 if high <= 0 else 0])
        if op in COUNTING and whole:
            facts, low = COUNTING[op], max(low, COUNTING[op].first)
            bend = -1 if op == "harmonic" else int(low >= facts.convex_from)
            return chain(inner, BY_SIGN[int(low >= facts.rises_from)], BY_SIGN[bend])
        if op == "harmonic" and low > -1:
            return chain(inner, UP, BY_SIGN[-1])
        return jets.smooth(op, inner) if op in SMOOTH else UNKNOWN

    def _by_lemmas(self, node: Node, moved: frozenset[Node]) -> Iterator[tuple[str, Jet]]:
        op, args, known = node.op, node.args, self.known
        if op == "Mul" and (share := share_in(node)) is not None:
            yield "share", product(self._share(share), self[share.rest])
        elif op == "Piecewise" and (plain := without_cases(node, known)) is not None:
            yield "fixed charge", self[plain]
        elif op == "log" and (apart := split_logarithm(node, known)) is not node:
            yield "logarithm", self[apart]
        elif op == "log" and args[0].op in ("factorial", "binomial"):
            # The logarithm of a factorial rises and is convex, and that of a binomial is made of three such.
            counts = [*args[0].args, *([subtract(*args[0].args)] if args[0].op == "binomial" else [])]
            if all(known.is_whole(count) and known[count][0] >= 0 for count in counts):
                above, *below = (self._tightened(chain(self[each], UP, UP), each.symbols & moved) for each in counts)
                yield "factorial", total([above, *map(opposite, below)])
        elif op == "log" and (found := self._tail(args[0], moved)) is not None:
            yield "log-concave", chain(self[found[0]], BY_SIGN[found[1]], BY_SIGN[-1])
        elif op == "Pow" and args[0].op == "Abs" and known[args[1]][0] >= 1 and moved.isdisjoint(args[1].symbols):
            yield "distance", chain(self[args[0].args[0]], ANY, UP)
        if op == "Pow" and args[1] is HALF:
            yield "norm", Jet(ANY, self._step_of_root(args[0], 0), self._step_of_root(args[0], 1), ANY)

    def _tail(self, node: Node, moved: frozenset[Node]) -> tuple[Node, int] | None:
        """If it is a multiple of a tail of a log-concave law, which is log-concave too: its argument, and its way."""
        scale, factors = split(node.terms[-1])
        shift = subtract(node, node.terms[-1]).value
        if len(factors) != 1 or type(shift) not in (int, Fraction) or self.known.flaws(law := factors[0]):
            return None
        if law.op not in _TAILS or not all(moved.isdisjoint(each.symbols) for each in law.args[1:]):
            return None
        low, high, way = _TAILS[law.op]
        is_tail = shift + scale * (low if scale > 0 else high) == 0
        return (law.args[0], way if scale > 0 else -way) if is_tail and self.known.is_positive(node) else None

    def _step_of_root(self, inner: Node, k: int) -> Interval:
        """A root moves by at most the root of its argument's move, and a norm by at most the norm of the step."""
        low, high = self[inner][1 + k] if self._is_unit[k] else ANY
        if (squares := sum_of_squares(inner)) is not None:
            most = max((squares.get(each, 0) for each in self._steps[k]), default=0)
            low, high = intervals.meet((low, high), (-most, most))
        falls, rises = (intervals.power((0, max(end, 0)), self.known[HALF])[1] for end in (-low, high))
        return -falls, rises

    def _composite(self, node: Node) -> Jet:
        slope, bend = self._curves.get(node, (0, 0))
        return chain(self[node.args[2]], BY_SIGN[slope], BY_SIGN[bend])

    def _within(self, values: Enclosures, bound: Node, repeats: bool) -> Jets:
        return Jets(values, self._steps[0] - {bound}, self._steps[1] - {bound}, repeats)

    def _series(self, node: Node) -> Jet:
        """A step changes each term that was there, and takes in or drops terms at the ends."""
        body, index, *ends = node.args
        inner, count = self.known.inside(node)
        if inner.flaws(body) or index in self._moved:
            return UNKNOWN
        term, (start, end) = self._within(inner, index, self._repeats)[body], map(self.__getitem__, ends)
        if node.op == "Product" and (count[0] < 0 or term.value[0] < 0):
            return UNKNOWN
        gain = term.value if node.op == "Sum" else minus(term.value, ONE)
        steps = [[times(count, term[k]), times(end[k], gain), negated(times(start[k], gain))] for k in (1, 2)]
        if node.op == "Product":
            return Jet(ANY, times(intervals.hull(steps[0]), UP), times(intervals.hull(steps[1]), UP), ANY)
        # Between whole ends, let the sum take in a term gradually. Then it bends as the terms change with the index.
        mixed = [times(count, term.mixed)]
        for limit, way in ((end, ONE), (start, negated(ONE))):
            bend = ZERO if ZERO in limit[1:3] else Jets(inner, [index])[body].first
            crossed = times(limit.first, term.second), times(limit.second, term.first)
            mixed.append(times(way, plus(chain(limit, gain, times(bend, UP)).mixed, *crossed)))
        return Jet(ANY, plus(*steps[0]), plus(*steps[1]), plus(*mixed))

    def _integral(self, node: Node) -> Jet:
        body, variable, *ends = node.args
        inner, way = self.known.under(node)
        if inner.flaws(body) or any(not self._moved.isdisjoint(each.symbols) for each in (variable, *ends)):
            return UNKNOWN
        return Jet(*(times(way, span) for span in self._within(inner, variable, self._repeats)[body]))

    def _share(self, share: Share) -> Jet:
        _, index, start, end = share.series.args
        inner, count = self.known.inside(share.series)
        low, high = inner[index]
        later = self.known.binding(index, Range(low + 1, max(high, low + 1), whole=True))
        if count[0] < 1 or self[start][1:3] != (ZERO, ZERO) or later[share.ratio][0] < 0 or later.flaws(share.ratio):
            return UNKNOWN
        ratio, falls = self._within(later, index, False)[share.ratio], Jets(later, [index])[share.ratio].first[1] <= 0
        first, second = (plus(times(ratio[k], UP), times(self[end][k], BY_SIGN[-falls])) for k in (1, 2))
        return jets.power(Jet((0, 1), first, second, ANY), Jet((share.way, share.way)))

    def _determinant(self, shape: LogConcave, is_logarithm: bool) -> Jet:
        moves = [Jet(*(times(span, BY_SIGN[way]) for span in self[weight])) for weight, way in shape.ways.items()]
        return chain(total(moves or [Jet(ZERO)]), BY_SIGN[shape.rises], BY_SIGN[-1 if is_logarithm else shape.rises])

    def _piecewise(self, node: Node) -> Jet:
        known = self.known
        if not (cases := list(known.cases(node))):
            return UNKNOWN
        spend(20 * len(cases) ** 2)
        found = [self[value] for value, _, _ in cases]
        value, *differences, mixed = map(intervals.hull, zip(*found))
        for step in (0, 1):
            length = ONE if self._is_unit[step] else UP
            turns = [self._turns(condition, step) if truth is None else set() for _, condition, truth in cases]
            for a, b in combinations(range(len(cases)), 2):
                for start, end in ((start, end) for start, end in ((a, b), (b, a)) if (start > end) in turns[a]):
                    jump = minus(found[end].value, found[start].value)
                    if not known.flaws(cases[start][0]) and not known.flaws(cases[end][0]):
                        gap = known[subtract(cases[end][0], cases[start][0])]
                        jump = intervals.meet(jump, plus(gap, times(found[end][1 + step], length)))
                    differences[step], mixed = intervals.hull([differences[step], times(jump, length)]), ANY
        return Jet(value, differences[0], differences[1], mixed)

    def _turns(self, condition: Node, step: int) -> set[bool]:
        """The truth values to which a condition may change along a step."""
        if condition.symbols.isdisjoint(self._steps[step]):
            return set()
        if condition.op not in RELATIONS:
            return set().union(*(self._turns(arg, step) for arg in condition.args))
        if self.known.flaws(condition) & HOLDS_INFINITY:
            return {False, True}
        gap = total([self[condition.args[0]], opposite(self[condition.args[1]])])
        # Whether the condition holds for a large gap. An equality is an inequality if the gap has one sign.
        above = condition.op[0] == ">"
        if condition.op in ("==", "!="):
            if gap.value[0] < 0 < gap.value[1]:
                return {False, True}
            above = (condition.op == "!=") == (gap.value[0] >= 0)
        low, high = gap[1 + step]
        return {turn for turn, possible in ((above, high > 0), (not above, low < 0)) if possible}

    def _largest_eigenvalue(self, node: Node) -> Jet:
        """By Weyl's inequality, and by Perron and Frobenius where no entry off the diagonal is negative."""
        terms, found = pencil(node), []
        if any(self.known.flaws(weight) & INFINITE for weight in terms.weights):
            return UNKNOWN
        for step in (1, 2):
            moved = [weight for weight in terms.weights if self[weight][step] != ZERO]
            span = plus(*(times(self[weight][step], terms.spectrum(weight)) for weight in moved))
            rows = list(enumerate(terms.rows))
            if span[0] < 0 < span[1] and all(self.known[entry][0] >= 0 for i, row in rows for entry in row[:i]):
                changes = intervals.hull(self[entry][step] for entry in node.args)
                span = intervals.meet(span, times(changes, UP))
            found.append(span)
        self.lemmas[node] = "eigenvalue"
        return Jet(ANY, found[0], found[1], ANY)


_STRUCTURES = {
    "Piecewise": Jets._piecewise,
    "LambdaMax": Jets._largest_eigenvalue,
    "Sum": Jets._series,
    "Product": Jets._series,
    "Integral": Jets._integral,
    "Of": Jets._composite,
}
