"""What was proved about one constraint, and how that reads."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import sympy as sp

from symdual.analysis.bounds.dual_bound import DualBound, least_formula, tightest
from symdual.analysis.report.wording import (
    LONG_BITS,
    bound_in_words,
    kinds_in_words,
    number,
    printable,
    shortened,
    wrapped,
)
from symdual.analysis.structure.orders import Ranking
from symdual.exact.printing import brief

HEADINGS = ("f is", "traction", "range", "dual bound")

_MAX_FORMULA_WIDTH = 20
_ONE_SIDED = ("B1", "B3", "B4", "B6", "B7")
"""The theorems whose conditions do not survive a reflection."""
_BELOW = (
    "As f is bounded below, the theorems are about its reflection {}, which is supermodular just when f is submodular."
)
_REFLECTIONS: dict[tuple[str, bool | None], str] = {
    ("increasing", True): _BELOW.format("F(z) = f(upper) - f(upper - z)"),
    ("decreasing", True): _BELOW.format("F(z) = f(lower) - f(lower + z)"),
    ("decreasing", False): "As f falls, the theorems are about its reflection F(z) = f(upper - z) - f(upper).",
}
_ANY_REFLECTION = (
    "The theorems are about the reflection F of f that rises from the corner where the constraint is loosest. "
    "It can be supermodular where f is not."
)


@dataclass(frozen=True, repr=False)
class ConstraintAnalysis:
    """What was proved about one constraint.

    Attributes
    ----------
    constraint
        As it was given.
    function
        f: the side that holds variables, or lhs - rhs if both do. For PSD(M) it is LambdaMax(-M). None for an Oracle.
    kinds
        The classes that f was proved to be in.
    direction
        Of f: "increasing", "decreasing", "mixed" (each variable has its own), "constant", "not monotone" or "unknown".
    traction, traction_is_exact
        The least positive step of f, or a proved lower bound on it. None if there is no finite box to measure it on.
    range
        The least and the greatest value of f, or None if they were not found.
    bounds
        Every dual bound that applies.
    rank
        For a matrix inequality in packing form, the rank of T.
    notes
        What is missing and why, in sentences.
    """

    constraint: Any
    function: sp.Expr | None = None
    kinds: frozenset[str] = frozenset()
    direction: str = "unknown"
    traction: sp.Expr | None = None
    traction_is_exact: bool = False
    range: tuple[sp.Expr, sp.Expr] | None = None
    bounds: tuple[DualBound, ...] = ()
    rank: int | None = None
    notes: tuple[str, ...] = ()
    _ranking: Ranking | None = field(default=None, compare=False)
    _is_bounded_below: bool | None = field(default=None, compare=False)

    @cached_property
    def dual_bound(self) -> sp.Expr | None:
        """The tightest explicit bound as a formula in m, a Min where they cross; None if there is none."""
        best = tightest(self.bounds)
        return least_formula(best) if best else None

    def __repr__(self) -> str:
        facts = "; ".join(f"{heading} {cell}" for heading, cell in zip(HEADINGS, cells(self)))
        return "\n".join([*wrapped(f"{name(self, 80)}: {facts}"), *details(self, "  ", every_bound=True)])


def name(entry: ConstraintAnalysis, width: int) -> str:
    return printable(shortened(entry.constraint, width))


def cells(entry: ConstraintAnalysis) -> tuple[str, ...]:
    """One for each of HEADINGS."""
    traction = "-" if entry.traction is None else "no rise" if entry.traction is sp.oo else number(entry.traction, 10)
    ends = "-" if entry.range is None else " to ".join(number(end, 8) for end in entry.range)
    if entry.dual_bound is None:
        bound = "quasi-polynomial" if entry.bounds else "none"
    elif len(bound := brief(entry.dual_bound, 200, LONG_BITS)) > _MAX_FORMULA_WIDTH:
        bound = "by " + ", ".join(dict.fromkeys(each.theorem for each in tightest(entry.bounds)))
    return entry.direction, ">= " * (entry.traction is not None and not entry.traction_is_exact) + traction, ends, bound


def best_bounds(entry: ConstraintAnalysis) -> Sequence[DualBound]:
    return tightest(entry.bounds) or entry.bounds


def described(entry: ConstraintAnalysis, bounds: Sequence[DualBound]) -> tuple[str, list[tuple[str, str, str]]]:
    """What to know of the constraint, and then each of `bounds` as its label, its formula and why it holds."""
    sentences = [f"f is {kinds_in_words(entry.kinds)}."] if entry.kinds else []
    is_plain = entry.direction == "increasing" and entry._is_bounded_below is False
    is_reflected = not is_plain and any(bound.theorem in _ONE_SIDED for bound in bounds)
    if is_reflected:
        sentences.append(_REFLECTIONS.get((entry.direction, entry._is_bounded_below), _ANY_REFLECTION))
    if is_reflected and entry.direction != "increasing" and any("tau" in bound.parameters for bound in bounds):
        sentences.append("The traction counts only the rises of f, and tau its falls too.")
    if entry.rank is not None:
        sentences.append(f"The matrix has rank {entry.rank} where the constraint is loosest.")
    names = ["F" if is_reflected and bound.theorem in _ONE_SIDED else "f" for bound in bounds]
    lines = [(bound.theorem, *bound_in_words(bound, each)) for bound, each in zip(bounds, names)]
    return " ".join([*sentences, *entry.notes]), lines


def details(entry: ConstraintAnalysis, lead: str, every_bound: bool = False) -> Iterator[str]:
    bounds, indent = entry.bounds if every_bound else best_bounds(entry), " " * len(lead)
    sentences, lines = described(entry, bounds)
    yield from wrapped(sentences or "It is constant.", lead)
    for label, formula, why in lines:
        yield from wrapped(f"{formula}, {why}", f"{indent}{label}: ")
    if others := [bound.theorem for bound in entry.bounds if all(bound.theorem != each.theorem for each in bounds)]:
        yield from wrapped(f"Also in .bounds: {', '.join(dict.fromkeys(others))}.", indent)
