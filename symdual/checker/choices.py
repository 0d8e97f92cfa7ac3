"""The choices in an expression, each made by the sign of a gap: Min, Max, Abs, sign and the conditions of Piecewise."""

from __future__ import annotations

from collections.abc import Collection, Iterator
from functools import lru_cache

from .graph import BINDERS, FALSE, RELATIONS, TRUE, ZERO, Node, affine, apply, number, parts, rewrite, scaled, subtract
from .regions import Signs

KINKS = ("Min", "Max", "Abs")
JUMPS = ("sign", *RELATIONS)
_MAX_ARGUMENTS = 8


@lru_cache(maxsize=1024)
def choices(node: Node) -> list[Node]:
    """The inner ones first. Those in a series are left alone."""
    reached = parts(node, lambda part: () if part.op in BINDERS or part.is_polynomial else part.args)
    return [
        part for part in reached if part.op in KINKS or part.op == "sign" or (part.op in JUMPS and part.args[1] is ZERO)
    ]


def gaps(choice: Node) -> Iterator[Node]:
    if choice.op not in ("Min", "Max"):
        return iter(choice.args[:1])
    args = choice.args if len(choice.args) <= _MAX_ARGUMENTS else ()
    return (subtract(a, b) for k, a in enumerate(args) for b in args[:k])


def first_gap(node: Node, along: Collection[Node] | None = None) -> Node | None:
    """The gap of a choice that holds no other; with `along`, among the choices that hold one of these symbols."""

    def moving(each: Node) -> Iterator[Node]:
        return (choice for choice in choices(each) if along is None or not choice.symbols.isdisjoint(along))

    return next((gap for choice in moving(node) for gap in gaps(choice) if next(moving(gap), None) is None), None)


def may_jump(node: Node, gap: Node) -> bool:
    """Whether a choice by this gap is of a kind that need not be continuous."""
    return any(choice.op in JUMPS and way_of(choice.args[0], gap) for choice in choices(node))


def way_of(node: Node, gap: Node) -> int:
    """The sign of k if `node` is k*gap for a rational k; else 0."""
    if node.symbols != gap.symbols or gap.op == "number":
        return 0
    (a, core, shift), (b, other, offset) = affine(node), affine(gap)
    return 0 if core != other or shift * b != offset * a else 1 if a * b > 0 else -1


def resolved(node: Node, gap: Node, signs: Signs, kinks: bool = True) -> Node:
    """With each choice made that follows from the `signs` of `gap`; unless `kinks`, only those of conditions."""

    def signs_of(part: Node) -> set[int]:
        if part.op == "number":
            return {(part.value > 0) - (part.value < 0)}
        return {way * each for each in signs} if (way := way_of(part, gap)) else {-1, 0, 1}

    def made(part: Node) -> Node:
        op, args = part.op, part.args
        if op in RELATIONS and args[1] is ZERO:
            outcomes = {RELATIONS[op](each, 0) for each in signs_of(args[0])}
            return part if len(outcomes) != 1 else TRUE if outcomes.pop() else FALSE
        if not kinks or op not in (*KINKS, "sign") or len(args) > _MAX_ARGUMENTS:
            return part
        if op == "sign":
            return number(*found) if len(found := signs_of(args[0])) == 1 else part
        if op == "Abs":
            return next((scaled(way, args[0]) for way in (1, -1) if -way not in signs_of(args[0])), part)
        kept, way = list(args), 1 if op == "Max" else -1
        for arg in args:
            if any(way not in signs_of(subtract(arg, other)) for other in kept if other is not arg):
                kept.remove(arg)
        return apply(op, *kept)

    return rewrite(node, made) if choices(node) else node
