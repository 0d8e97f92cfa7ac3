"""What a model file says, and the model that it stands for."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field, fields
from functools import cached_property
from typing import Any, NamedTuple

import sympy as sp

from symdual.common.blocks import is_block
from symdual.expressions.box import Box
from symdual.planning.model import Model


class Bound(NamedTuple):
    """One end of a variable's range. `alone` is False if its statement gave the other end too."""

    variable: sp.Symbol
    is_upper: bool
    value: int
    alone: bool

    def as_constraint(self) -> sp.Basic:
        return (sp.Le if self.is_upper else sp.Ge)(self.variable, self.value, evaluate=False)


@dataclass
class ModelFile:
    """A text model or a hypergraph.

    Attributes
    ----------
    variables
        In column order.
    constraints
        Each is one constraint, or a block of linear rows.
    expressions
        The lines that compare nothing. Only `symdual check` allows them.
    vertices
        For a hypergraph, the number of each column's vertex. Its variables are 0 or 1, and it has no `bounds`.
    question
        Where solutions are sets, the one to ask by default.
    """

    variables: list[sp.Symbol] = field(default_factory=list)
    bounds: list[Bound] = field(default_factory=list)
    constraints: list[Any] = field(default_factory=list)
    expressions: list[sp.Expr] = field(default_factory=list)
    vertices: list[int] | None = None
    question: str = "minimal"

    @property
    def members(self) -> Sequence[int | str] | None:
        """Where solutions are sets, what each column is called in them."""
        return self.vertices

    @property
    def names(self) -> list[str]:
        return [variable.name for variable in self.variables]

    def ranges(self) -> dict[sp.Symbol, tuple[int, int | None]]:
        """The tightest range stated for each variable."""
        if self.members is not None:
            return dict.fromkeys(self.variables, (0, 1))
        return {variable: _tightest(bounds) for variable, bounds in self._by_variable().items()}

    def model_for(self, question: str) -> Model:
        """The model to ask `question` of.

        The widest bounds stated make the box. Tighter ones are constraints, and are folded into the box
        wherever that cannot change the answer.
        """
        if self.members is not None:
            return self._of_sets
        ranges, kept = {}, []
        for variable, bounds in self._by_variable().items():
            low, high = ranges[variable] = _tightest(bounds)
            box = _widest(bounds)
            cuts = [bound for bound in bounds if bound.value != box[bound.is_upper]]
            if cuts and (
                (high is not None and low > high)
                or question in ("minimal_infeasible", "maximal_infeasible")
                # With no other constraint on a variable, such a line alone says which way it is pushed.
                or (question == "extremal" and _face_one_way(bounds, box) and variable not in self.constrained)
            ):
                ranges[variable] = box
                kept += cuts
        if (key := tuple(kept)) not in self._models:
            self._models[key] = Model([*self.constraints, *(bound.as_constraint() for bound in kept)], ranges)
        return self._models[key]

    @cached_property
    def _of_sets(self) -> Model:
        return Model(self.constraints, Box.binary(self.variables))

    @cached_property
    def _models(self) -> dict[tuple[Bound, ...], Model]:
        """By the bounds that are kept as constraints. Most questions share one model."""
        return {}

    @cached_property
    def constrained(self) -> set[sp.Basic]:
        """The variables that are in a constraint."""
        return set().union(*(part.variables if is_block(part) else part.free_symbols for part in self.constraints))

    def __getstate__(self) -> dict[str, Any]:
        return {each.name: getattr(self, each.name) for each in fields(self)}

    def _by_variable(self) -> dict[sp.Symbol, list[Bound]]:
        grouped = defaultdict(list)
        for bound in self.bounds:
            grouped[bound.variable].append(bound)
        return {variable: grouped[variable] for variable in self.variables}


class NamedSets(ModelFile):
    """Its variables are 0 or 1, and a solution is written as the names of those that are 1."""

    @cached_property
    def members(self) -> Sequence[str]:
        return self.names


def _tightest(bounds: Collection[Bound]) -> tuple[int, int | None]:
    return (
        max((bound.value for bound in bounds if not bound.is_upper), default=0),
        min((bound.value for bound in bounds if bound.is_upper), default=None),
    )


def _widest(bounds: Collection[Bound]) -> tuple[int, int | None]:
    lower = min((bound.value for bound in bounds if not bound.is_upper), default=0)
    # x >= 2 by itself is a demand on a variable that starts from 0.
    if all(bound.alone for bound in bounds if not bound.is_upper):
        lower = min(lower, 0)
    return lower, max((bound.value for bound in bounds if bound.is_upper and bound.value >= lower), default=None)


def _face_one_way(bounds: Collection[Bound], box: tuple[int, int | None]) -> bool:
    sides = {bound.is_upper for bound in bounds if bound.alone and (bound.is_upper or bound.value != box[0])}
    return len(sides) == 1
