"""A formula in the exact form: inequalities, and gates that count how many of their inputs hold."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import cached_property
from typing import TypeVar

import sympy as sp
from sympy.logic.boolalg import BooleanAtom

from symdual.common.gates import Gate
from symdual.errors import UndecidedError
from symdual.expressions import build
from symdual.expressions.nodes import is_variable
from symdual.limits import MAX_NESTING
from symdual.reading.connectives import Connectives, is_connective
from symdual.reading.reader import Reader
from symdual.reading.relations import Inequality, Sides, sides_of

_MAX_TREE = 20_000
_Value = TypeVar("_Value")


class Formula(Inequality):
    """Nodes are numbered with the leaves first. A gate's inputs differ and come before it, and the last is the whole.

    As an inequality it is `lhs <= 0`, where `lhs` is 0 if the formula holds and 1 if not.
    """

    def __init__(self, leaves: Sequence[Inequality], gates: Sequence[Gate], source: sp.Basic, index: int) -> None:
        self.leaves, self.gates, self.source, self.index = leaves, gates, source, index
        self.rhs, self.strict = sp.S.Zero, False

    def __repr__(self) -> str:
        return f"<Formula of {self.label}>"

    def fold(self, values: Sequence[_Value], gate: Callable[[int, list[_Value]], _Value]) -> _Value:
        """The value of the whole, from one for each leaf and a rule for gates."""
        nodes = list(values)
        for needed, inputs in self.gates:
            nodes.append(gate(needed, [nodes[k] for k in inputs]))
        return nodes[-1]

    @cached_property
    def is_small(self) -> bool:
        """Whether it can be treated as one expression, which costs its size as a tree."""
        size, depth = self.fold([(1, 0)] * len(self.leaves), _measured)
        return size <= _MAX_TREE and depth <= MAX_NESTING // 4

    @cached_property
    def lhs(self) -> sp.Expr:
        if not self.is_small:
            raise UndecidedError(
                f"In {self.label}: it is too large to be treated as one expression. "
                "Write it so that each variable faces one way in all its inequalities."
            )
        relations = [build.compare(sp.Lt if leaf.strict else sp.Le, leaf.lhs, leaf.rhs) for leaf in self.leaves]
        return build.piecewise([(lambda: sp.S.Zero, self.fold(relations, build.at_least)), (lambda: sp.S.One, sp.true)])


def is_formula(source: sp.Basic) -> bool:
    is_gate = is_connective(source) and not isinstance(source, BooleanAtom)
    return is_gate or isinstance(source, sp.Ne | sp.Contains) or is_variable(source)


def read_formula(source: sp.Basic, index: int, reader: Reader) -> Inequality:
    """A `Formula`, or an ordinary inequality if that is all that it comes to."""
    graph = _Graph(reader)
    whole = graph.connectives.build(source)
    if isinstance(whole, bool):
        return Inequality(sp.S.Zero, sp.S.Zero, not whole, source, index)
    sides = list(graph.leaves)
    if whole >= 0:
        return Inequality(*sides[whole], source, index)
    # Parts that a constant made idle are dropped.
    used = {whole}
    for k in range(~whole, -1, -1):
        used.update(graph.gates[k].inputs if ~k in used else ())
    order = [*sorted(k for k in used if k >= 0), *sorted((k for k in used if k < 0), reverse=True)]
    number = {node: k for k, node in enumerate(order)}
    leaves = [Inequality(*sides[k], source, index) for k in order if k >= 0]
    gates = (graph.gates[~k] for k in order[len(leaves) :])
    return Formula(leaves, [Gate(needed, [number[k] for k in inputs]) for needed, inputs in gates], source, index)


class _Graph:
    """A node is True, False, k for leaf k, or ~k for gate k."""

    def __init__(self, reader: Reader) -> None:
        self._reader = reader
        self.leaves: dict[Sides, int] = {}
        self.gates: list[Gate] = []
        self.connectives = Connectives(self._literal, self._gate)

    def _literal(self, node: sp.Basic, holds: bool) -> int:
        if isinstance(node, sp.Contains):
            condition = self._reader.read_condition(node)
            return self.connectives.build(condition if holds else sp.Not(condition, evaluate=False))
        if isinstance(node, sp.Ne):
            node, holds = sp.Eq(*node.args, evaluate=False), not holds
        if is_variable(node):
            self._reader.variables.add(node)
            self._reader.limit_by_default(node, 1)
            parts = [(sp.S.One, node, False)]
        else:
            parts = sides_of(node, self._reader)
        leaves = [self._leaf((lhs, rhs, strict) if holds else (rhs, lhs, not strict)) for lhs, rhs, strict in parts]
        return leaves[0] if len(leaves) == 1 else self._gate(len(leaves) if holds else 1, leaves)

    def _leaf(self, sides: Sides) -> int:
        if sides[0].is_number and sides[1].is_number:
            return build.compare(sp.Lt if sides[2] else sp.Le, *sides[:2]) is sp.true
        return self.leaves.setdefault(sides, len(self.leaves))

    def _gate(self, needed: int, given: list[int]) -> int:
        inputs = [node for node in given if type(node) is not bool]
        needed -= sum(node is True for node in given)
        if not 0 < needed <= len(inputs):
            return needed <= 0
        if len(distinct := list(dict.fromkeys(inputs))) < len(inputs):
            if needed in (1, len(inputs)):
                needed, inputs = min(needed, len(distinct)), distinct
            else:
                inputs = [self._added(Gate(1, [node])) for node in inputs]
        return inputs[0] if len(inputs) == 1 else self._added(Gate(needed, inputs))

    def _added(self, gate: Gate) -> int:
        self.gates.append(gate)
        return -len(self.gates)


def _measured(_: int, inputs: list[tuple[int, int]]) -> tuple[int, int]:
    return min(1 + sum(size for size, _ in inputs), _MAX_TREE + 1), 1 + max(depth for _, depth in inputs)
