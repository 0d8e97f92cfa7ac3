"""A matrix as a sum of constant matrices, each times a weight that holds the symbols.

Of M = A + sum(w_k*B_k) with M and each B_k semidefinite, log det M has the derivatives tr(M^-1 B_k) >= 0 and
-tr(M^-1 B_k M^-1 B_l) <= 0. Of M = c*I + diag(w)*K with K symmetric they are G_kk and -G_kl**2, where G = K*M^-1 is
symmetric, and semidefinite if K is.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from fractions import Fraction
from functools import cached_property, lru_cache
from typing import Any, NamedTuple, TypeAlias

from . import intervals
from .balls import Unsure, at_precision
from .constants import ball, is_real, rough_sign, sign, taking_the_word_of
from .errors import Unsettled
from .functions import square
from .graph import ONE, ZERO, Node, add, apply, multiply, number, scaled, split, substitute, subtract
from .intervals import ANY, INF, Interval
from .matrices import definiteness, symmetric
from .metering import spend

Matrix: TypeAlias = Sequence[Sequence[Node]]


class LogConcave(NamedTuple):
    """A determinant in `span`, never negative, whose logarithm bends down as each weight moves its way.

    If `rises`, it also never falls as they do, and itself bends up.
    """

    ways: Mapping[Node, int]
    rises: bool
    span: Interval
    may_vanish: bool


class Pencil:
    """`matrices` has the matrix of each weight, with 1 among them."""

    def __init__(self, node: Node) -> None:
        self.rows = square(node.args) if node.op == "Det" else symmetric(node.args)
        self.matrices: dict[Node, list[list[Node]]] = {ONE: self._zeros()}
        self._spectra: dict[Node, Interval] = {}
        self._ways: dict[Node, int] = {}
        for i, row in enumerate(self.rows):
            for j, entry in enumerate(row):
                for scale, weight in _weighted(entry, ONE):
                    matrix = self.matrices.get(weight) or self.matrices.setdefault(weight, self._zeros())
                    matrix[i][j] = scale if matrix[i][j] is ZERO else add(matrix[i][j], scale)
        self.weights = [weight for weight in self.matrices if weight is not ONE]

    def _zeros(self) -> list[list[Node]]:
        spend(len(self.rows) ** 2 // 64)
        return [[ZERO] * len(self.rows) for _ in self.rows]

    def way(self, weight: Node) -> int:
        """1 or -1 if the weight's matrix is symmetric and semidefinite with that sign; else 0."""
        if weight not in self._ways:
            matrix = self.matrices[weight]
            used = [i for i, row in enumerate(matrix) if row.count(ZERO) < len(row)]
            way = (rough_sign(matrix[used[0]][used[0]]) or 0) if used else 1
            is_so = (
                way
                and _is_symmetric(matrix)
                and _definiteness([[scaled(way, matrix[i][j]) for j in used] for i in used]) >= 0
            )
            self._ways[weight] = way if is_so else 0
        return self._ways[weight]

    def spectrum(self, weight: Node) -> Interval:
        """Around the eigenvalues of the symmetric matrix of `weight`."""
        if weight not in self._spectra:
            triangle = [entry for i, row in enumerate(self.matrices[weight]) for entry in row[: i + 1]]
            low, high = (_around(apply("LambdaMax", *(scaled(way, a) for a in triangle)))[1] for way in (-1, 1))
            self._spectra[weight] = intervals.meet((-low, high), intervals.BY_SIGN[self.way(weight)])
        return self._spectra[weight]

    def determinant(self, values: Mapping[Node, Interval], may_vanish: Callable[[Node], bool]) -> LogConcave | None:
        """On the box of the weights' `values`."""
        if _is_symmetric(self.matrices[ONE]) and all(map(self.way, self.weights)):
            ways = {weight: self.way(weight) for weight in self.weights}
            loosest, tightest = ({w: values[w][way * side > 0] for w, way in ways.items()} for side in (-1, 1))
            if float not in map(type, loosest.values()) and (least := _definiteness(self._at(loosest))) >= 0:
                # Semidefinite matrices have a definite sum whatever positive multiples of them are taken.
                inside = {w: way for w, way in ways.items() if loosest[w] == 0 and not may_vanish(w)}
                is_regular = least > 0 or (bool(inside) and _definiteness(self._at(loosest | inside)) > 0)
                return LogConcave(ways, True, self._span(loosest, tightest), not is_regular)
        if self._scaled is None or any(values[w][0] < 0 for w in self.weights):
            return None
        scale, weights, kernel, rises = self._scaled
        ways = dict.fromkeys(self.weights, 1)
        if rises:
            return LogConcave(ways, True, self._span(*({w: values[w][k] for w in ways} for k in (0, 1))), False)
        # It has the sign of det(c/w + K), and that matrix is least where the weights are greatest.
        spare = [ZERO if (top := values[w][1] or 1) == INF else scaled(1 / Fraction(top), scale) for w in weights]
        least = _definiteness(
            [[add(a, spare[i]) if i == j else a for j, a in enumerate(row)] for i, row in enumerate(kernel)]
        )
        return LogConcave(ways, False, (0, INF), least == 0) if least >= 0 else None

    @cached_property
    def on_switches(self) -> Node | None:
        """For diag(x)*K*diag(x) plus a diagonal, a Det with x on one side only, which is equal where x is 0 or 1."""
        if any(len(row[i].symbols) != 1 for i, row in enumerate(self.rows)):
            return None
        switches, entries = [next(iter(row[i].symbols)) for i, row in enumerate(self.rows)], []
        for i, (x, row) in enumerate(zip(switches, self.rows)):
            for j, (y, entry) in enumerate(zip(switches, row)):
                on, off = substitute(entry, {x: ONE, y: ONE}), substitute(entry, {x: ZERO})
                if on.symbols or (i != j and entry is not multiply(on, x, y)):
                    return None
                entries.append(add(off, multiply(subtract(on, off), x)))
        return apply("Det", *entries)

    @cached_property
    def _scaled(self) -> tuple[Node, list[Node], Matrix, bool] | None:
        """c, w and K for c*I + diag(w)*K or its transpose, without the rows that have no weight; and whether K >= 0."""
        constant = self.matrices[ONE]
        scale = constant[0][0]
        entries = ((a, scale if i == j else ZERO) for i, row in enumerate(constant) for j, a in enumerate(row))
        if rough_sign(scale) != 1 or any(a is not b for a, b in entries):
            return None
        for turned in (iter, lambda matrix: zip(*matrix)):
            every = ((i, w, line) for w in self.weights for i, line in enumerate(turned(self.matrices[w])))
            lines = [(i, weight, line) for i, weight, line in every if line.count(ZERO) < len(line)]
            places = [i for i, _, _ in lines]
            kernel = [[line[j] for j in places] for _, _, line in lines]
            if len(set(places)) == len(places) > 0 and _is_symmetric(kernel):
                return scale, [weight for _, weight, _ in lines], kernel, _definiteness(kernel) >= 0
        return None

    def _at(self, weights: Mapping[Node, Any]) -> Matrix:
        used = [(1, self.matrices[ONE]), *((w, self.matrices[weight]) for weight, w in weights.items() if w)]
        places = range(len(self.rows))
        return [[add(*(scaled(w, m[i][j]) for w, m in used if m[i][j] is not ZERO)) for j in places] for i in places]

    def _span(self, lows: Mapping[Node, Any], highs: Mapping[Node, Any]) -> Interval:
        def around(weights: Mapping[Node, Any]) -> Interval:
            return _around(apply("Det", *(a for row in self._at(weights) for a in row)))

        return max(around(lows)[0], 0), INF if float in map(type, highs.values()) else around(highs)[1]


pencil = lru_cache(maxsize=64)(Pencil)


def _weighted(entry: Node, scale: Node) -> Iterator[tuple[Node, Node]]:
    for term in entry.terms if entry is not ZERO else ():
        own, factors = split(term)
        weight = [factor for factor in factors if factor.symbols or not is_real(factor)]
        is_plain = scale is ONE and len(weight) == len(factors)
        constant = number(own) if is_plain else multiply(scale, *(each for each in term.factors if each not in weight))
        if len(weight) == 1 and weight[0].op == "Add":
            yield from _weighted(weight[0], constant)
        else:
            yield constant, weight[0] if len(weight) == 1 else multiply(*weight)


def _definiteness(rows: Matrix) -> int:
    """-1 if it is not known. What is kept here must rest on no one's word."""
    try:
        with taking_the_word_of(None):
            return definiteness(rows, sign) if rows else 1
    except Unsettled:
        return -1


def _around(constant: Node) -> Interval:
    try:
        return (
            (constant.value,) * 2
            if constant.op == "number"
            else at_precision(64, lambda: intervals.of_ball(ball(constant)))
        )
    except Unsure:
        return ANY


def _is_symmetric(matrix: Matrix) -> bool:
    return all(a is matrix[j][i] for i, row in enumerate(matrix) for j, a in enumerate(row[:i]))
