"""Whether an integral converges, by comparison: a power times a falling exponential does."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cache
from typing import Any

from .derivatives import derivative
from .graph import ZERO, Node, add, parts, subtract

_KEEP_GROWTH = ("symbol", "Add", "Mul", "Min", "Max", "Abs", "floor", "ceiling", "Piecewise")


def converges(body: Node, variable: Node, tails: Sequence[int], values: Any) -> bool:
    """`values` are enclosures between its ends, where `body` is finite. `tails` has the signs of the infinite ends."""

    @cache
    def is_tame(node: Node) -> bool:
        """Whether some polynomial bounds its size."""
        if variable not in node.symbols or float not in map(type, values[node]):
            return True
        if node.op == "Pow":
            base, exponent = node.args
            return variable not in exponent.symbols and values[exponent][0] >= 0 and is_tame(base)
        if node.op == "log":
            return values[node.args[0]][0] > 0 and is_tame(node.args[0])
        is_kept = node.op in _KEEP_GROWTH or (node.op in ("exp", "cosh", "sinh") and not tails)
        return is_kept and all(map(is_tame, node.args[::2] if node.op == "Piecewise" else node.args))

    def falls(exponent: Node) -> bool:
        """Whether it is a line or a parabola that goes down in each tail."""
        moving = (part for part in parts(exponent) if variable in part.symbols)
        if not all(part.op in ("symbol", "Add", "Mul") or (part.whole_power or 0) > 0 for part in moving):
            return False
        bend = derivative(slope := derivative(exponent, variable), variable)
        if bend is ZERO:
            return all(values.signs(slope) == {-side} for side in tails)
        return variable not in bend.symbols and values.is_positive(subtract(ZERO, bend))

    def is_small(term: Node) -> bool:
        exponents = [each.args[0] for each in term.factors if each.op == "exp"]
        return falls(add(*exponents)) and all(is_tame(each) for each in term.factors if each.op != "exp")

    return all(map(is_small, body.terms)) if tails else is_tame(body)
