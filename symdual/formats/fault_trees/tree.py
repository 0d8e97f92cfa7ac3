"""A fault tree as a model: its top event occurs."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import sympy as sp

from symdual.common.gates import Gate
from symdual.errors import InputError
from symdual.exact.printing import brief
from symdual.expressions.nodes import verbatim
from symdual.formats.fault_trees.basic_events import Laws
from symdual.formats.fault_trees.coherence import coherent_gates
from symdual.formats.fault_trees.documents import BASIC_EVENT, Definitions, Document
from symdual.formats.fault_trees.formulas import read_formulas
from symdual.formats.model_file import NamedSets
from symdual.planning.model import Model
from symdual.reading.nodes import AtLeast
from symdual.reading.reader import Reader

MISSION_TIME = 8760
"""Hours: a year."""


@dataclass
class FaultTree(NamedSets):
    """Its variables are the basic events under the top gate, in the order of their definitions.

    Attributes
    ----------
    gates
        Over the events, which are numbered first. The last is the top gate.
    laws
        Each event's probability, or the message that says why it has none.
    max_order
        If given, at most so many events occur.
    """

    gates: Sequence[Gate] = ()
    laws: dict[sp.Symbol, sp.Expr | str] = field(default_factory=dict)
    max_order: int | None = None

    @cached_property
    def _of_sets(self) -> Model:
        nodes: list[Any] = list(self.variables)
        for needed, inputs in self.gates:
            nodes.append(_gate(needed, [nodes[k] for k in inputs]))
        constraints = nodes[-1:]
        if self.max_order is not None and self.max_order < len(self.variables):
            constraints.append(sp.Le(sp.Add(*self.variables), self.max_order, evaluate=False))
        model = Model(constraints, self.ranges())
        model.laws = self.laws
        return model


def _gate(needed: int, inputs: Sequence[sp.Basic]) -> sp.Basic:
    if len(inputs) < 2:
        return inputs[0] if inputs else sp.false if needed else sp.true
    if needed in (1, len(inputs)):
        return verbatim(sp.Or if needed == 1 else sp.And, inputs)
    return verbatim(AtLeast, [sp.Integer(needed), *inputs])


def read_fault_tree(documents: Sequence[Document], top: str | None = None, mission_time: Any = None) -> FaultTree:
    if top is not None and not isinstance(top, str):
        raise InputError(f"top is the name of a gate, not {brief(top)}.")
    hours = _read_hours(MISSION_TIME if mission_time is None else mission_time)
    definitions = Definitions(documents)
    gate, formulas = read_formulas(definitions, top)
    used = {formula.element for formula in formulas if formula.kind == BASIC_EVENT}
    events = [each for each in definitions.all if each.element in used]
    gates = coherent_gates(formulas, gate.name, [event.name for event in events])
    variables = [sp.Symbol(event.name) for event in events]
    return FaultTree(variables, gates=gates, laws=dict(zip(variables, map(Laws(definitions, hours).of, events))))


def _read_hours(given: Any) -> sp.Expr:
    try:
        hours = None if isinstance(given, bool) else Reader().read_scalar(given)
    except InputError:
        hours = None
    if hours is None or not hours.is_Rational or hours < 0:
        raise InputError(f"The mission time is {brief(given)}. Give a number of hours, 0 or more.")
    return hours
