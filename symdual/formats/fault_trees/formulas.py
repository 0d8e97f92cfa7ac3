"""The formulas under a top gate, with every reference resolved."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple
from xml.etree.ElementTree import Element

from symdual.errors import InputError
from symdual.formats.fault_trees.documents import BASIC_EVENT, EVENTS, GATE, Definition, Definitions

CONSTANT = "constant"
_REFERENCES = (*EVENTS, "event")
_ARITIES = {"not": 1, "null": 1, "imply": 2}
_CONNECTIVES = ("and", "or", "atleast", "nand", "nor", "xor", "iff", "cardinality", *_ARITIES)
_TRUTHS = {"true": 1, "1": 1, "false": 0, "0": 0}


class TreeFormula(NamedTuple):
    """A connective over earlier formulas, a basic event, or a constant whose value is `least`."""

    kind: str
    owner: Definition
    """The event itself, or the gate in which the formula stands."""
    element: Element
    inputs: Sequence[int] = ()
    least: int = 0
    most: int = 0


def read_formulas(definitions: Definitions, top: str | None) -> tuple[Definition, list[TreeFormula]]:
    """The top gate, and all that it depends on: inputs first, and its own formula last."""
    gates = [each for each in definitions.all if each.kind == GATE]
    if top is not None:
        gate = _named_gate(definitions, gates, top)
        return gate, _Reader(definitions).read([gate])
    reader = _Reader(definitions)
    formulas = reader.read(gates)
    tops = [gate for gate in gates if gate.element not in reader.used]
    if not tops:
        raise InputError("The model defines no gate. Give the file with the fault tree too.")
    if len(tops) > 1:
        raise InputError(f"There are {len(tops)} top gates: {_listed(tops)}. Choose one with top= or --top.")
    return tops[0], formulas


def _named_gate(definitions: Definitions, gates: Sequence[Definition], name: str) -> Definition:
    if (found := definitions.find(GATE, name, "")) is not None and found.kind == GATE:
        return found
    if private := [gate for gate in gates if gate.name.endswith(f".{name}")]:
        raise InputError(f"The gate {name} is private. Name it by its whole path: {_listed(private)}.")
    raise InputError(f"There is no gate {name}. " + (f"The gates are {_listed(gates)}." if gates else "There is none."))


def _listed(gates: Sequence[Definition]) -> str:
    return ", ".join([gate.name for gate in gates[:10]] + ["..."] * (len(gates) > 10))


class _Reader:
    def __init__(self, definitions: Definitions) -> None:
        self._definitions = definitions
        self.used: set[Element] = set()
        self._formulas: list[TreeFormula] = []
        self._numbers: dict[Element, int] = {}
        self._resolved: dict[tuple[str, str | None, str | None, str], Definition] = {}

    def read(self, gates: Iterable[Definition]) -> list[TreeFormula]:
        for gate in gates:
            if gate.element not in self._numbers:
                self._read(gate)
        return self._formulas

    def _read(self, first: Definition) -> None:
        """Depth first without recursion, as a tree may be thousands of gates deep."""
        numbers, unfinished = self._numbers, {first.element: first}
        waiting: list[tuple[Definition, Element, Iterator[Element], list[int]]] = []
        waiting.append((first, first.element, iter(first.body), []))
        while waiting:
            gate, element, children, inputs = waiting[-1]
            for child in children:
                if child.tag in _CONNECTIVES:
                    waiting.append((gate, child, iter(child), []))
                    break
                if child.tag == CONSTANT:
                    inputs.append(self._add(_constant(gate, child)))
                    continue
                event = self._resolved.get((child.tag, child.get("name"), child.get("type"), gate.scope))
                event = event or self._resolve(gate, child)
                if event.element in numbers:
                    inputs.append(numbers[event.element])
                elif event.kind != GATE:
                    inputs.append(numbers.setdefault(event.element, self._add(_leaf(event))))
                elif event.element in unfinished:
                    names = [each.name for each in unfinished.values()]
                    cycle = " -> ".join([*names[names.index(event.name) :], event.name])
                    raise gate.document.error(child, f"{event.title} depends on itself: {cycle}. Break the cycle.")
                else:
                    unfinished[event.element] = event
                    waiting.append((event, event.element, iter(event.body), []))
                    break
            else:
                waiting.pop()
                if element is not gate.element:
                    number = self._add(self._connective(gate, element, inputs))
                elif len(inputs) == 1:
                    number = numbers[unfinished.popitem()[0]] = inputs[0]
                else:
                    raise gate.document.error(element, f"{gate.title} has {len(inputs)} formulas, and needs just one.")
                if waiting:
                    waiting[-1][3].append(number)
        self._add(TreeFormula("null", first, first.element, [number]))

    def _add(self, formula: TreeFormula) -> int:
        self._formulas.append(formula)
        return len(self._formulas) - 1

    def _resolve(self, gate: Definition, reference: Element) -> Definition:
        document = gate.document
        kind = reference.get("type", "event").strip() if reference.tag == "event" else reference.tag
        if kind not in _REFERENCES:
            raise document.error(reference, f"in {gate.title}, <{kind}> is neither a connective nor a kind of event.")
        name = document.attribute(reference, "name")
        if (event := self._definitions.find(kind, name, gate.scope)) is None:
            fault = f"the {kind.replace('-', ' ')} {name}, which is not defined. Define it, or give its file too."
        elif group := self._definitions.groups.get(event.element):
            fault = (
                f"{name}, a member of the common-cause group {group}. Such groups are not "
                "expanded: write each common failure as a basic event of its own."
            )
        elif kind not in (event.kind, "event"):
            fault = f"{name} as a {kind.replace('-', ' ')}, but it is the {event.title}."
        else:
            self.used.add(event.element)
            self._resolved[reference.tag, reference.get("name"), reference.get("type"), gate.scope] = event
            return event
        raise document.error(reference, f"{gate.title} uses {fault}")

    def _connective(self, gate: Definition, element: Element, inputs: Sequence[int]) -> TreeFormula:
        kind, size = element.tag, len(inputs)
        if not size or size != _ARITIES.get(kind, size):
            fault = f"has {size} inputs, and needs {_ARITIES.get(kind, 'at least one')}"
        elif kind not in ("atleast", "cardinality"):
            return TreeFormula(kind, gate, element, inputs)
        else:
            least = gate.document.attribute(element, "min")
            most = gate.document.attribute(element, "max") if kind == "cardinality" else str(size)
            # An event has several names: its own, and its path from each scope.
            named = Counter(self._resolve(gate, child).name for child in element if child.tag in _REFERENCES)
            are_whole = all(re.fullmatch(r"\+?[0-9]{1,9}", each) for each in (least, most))
            if not are_whole or int(least) > min(int(most), size):
                fault = f'has min="{least}" and {size} inputs. Give whole numbers that can be met'
            elif len(named) < named.total():
                fault = f"names {named.most_common(1)[0][0]} twice, which could count once or twice. Name it once"
            else:
                return TreeFormula(kind, gate, element, inputs, int(least), int(most))
        raise gate.document.error(element, f"in {gate.title}, <{kind}> {fault}.")


def _leaf(event: Definition) -> TreeFormula:
    if event.kind == BASIC_EVENT:
        return TreeFormula(BASIC_EVENT, event, event.element)
    if not (body := event.body):
        return TreeFormula(CONSTANT, event, event.element)
    if len(body) > 1 or body[0].tag not in (CONSTANT, "bool"):
        raise event.document.error(event.element, f"{event.title} needs one <constant>, true or false.")
    return _constant(event, body[0])


def _constant(owner: Definition, element: Element) -> TreeFormula:
    value = owner.document.attribute(element, "value")
    if value.lower() not in _TRUTHS:
        raise owner.document.error(element, f'in {owner.title}, the constant "{value}" is neither true nor false.')
    return TreeFormula(CONSTANT, owner, element, least=_TRUTHS[value.lower()])
