"""Graphs and theorems as JSON data, and back. A name is only ever looked up, and no text is evaluated."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from fractions import Fraction
from typing import Any

from . import graph
from .balls import Rational
from .distributions import LAWS
from .errors import Rejected, TooLarge, require
from .functions import CONSTANTS, COUNTING, SMOOTH, SPECIAL
from .graph import BINDERS, RELATIONS, Node
from .kernel import Reduction, Theorem, fits
from .metering import spend
from .rationals import MAX_BITS

_EXACT_IN_JSON = 2**53
_MAX_ROOT_DEGREE = 100
_MAX_COMPARISONS = 100_000
_CONDITIONS = ("true", "false", "And", "Or", *RELATIONS)
_ARITIES = (
    (0, ("true", "false", "nan", "oo", "-oo", *CONSTANTS)),
    (1, ("Abs", "sign", "floor", "ceiling", *SMOOTH, *COUNTING)),
    (2, ("Pow", "Mod", *SPECIAL, *RELATIONS)),
    (3, ("Of",)),
    (4, ("Sum", "Product", "Integral")),
    *((len(law.slopes), (name,)) for name, law in LAWS.items()),
)


def write_integer(value: int) -> int | str:
    """Other JSON readers round long numbers, and Python refuses very long decimal ones."""
    return value if abs(value) <= _EXACT_IN_JSON else f"{value:x}"


def read_integer(data: Any) -> int:
    if type(data) is str and len(data) > MAX_BITS:
        raise TooLarge(f"A number has more than {4 * MAX_BITS:,} bits.")
    is_hexadecimal = type(data) is str and (digits := data.removeprefix("-")) and not digits.strip("0123456789abcdef")
    require(type(data) is int or is_hexadecimal, "An integer is malformed.")
    return data if type(data) is int else int(data, 16)


def is_condition(node: Node) -> bool:
    return node.op in _CONDITIONS


class GraphWriter(dict[Node, int]):
    """Gives each node looked up its number among `lines`."""

    def __init__(self) -> None:
        self.lines: list[Any] = []

    def __missing__(self, node: Node) -> int:
        for part in graph.parts(node, lambda part: () if part in self else part.args):
            if part not in self:
                self[part] = len(self.lines)
                self.lines.append([part.op, *_label(part), *map(self.__getitem__, part.args)])
        return self[node]

    def hint(self, hint: Any) -> Any:
        if isinstance(hint, list | tuple):
            return list(map(self.hint, hint))
        return {"node": self[hint]} if isinstance(hint, Node) else hint

    def steps(self, theorem: Theorem) -> list[Any]:
        """Each a rule, its hints, and the earlier steps that prove its premises. The last is the whole."""
        place: dict[Theorem, int] = {}
        found: list[Any] = []
        for step in steps_of(theorem):
            place[step] = len(found)
            found.append([step.rule, self.hint(step.hints), [place[each] for each in step.premises]])
        return found


def _label(node: Node) -> Sequence[Any]:
    if node.op == "number":
        value: Rational = node.value
        return list(map(write_integer, (value,) if type(value) is int else (value.numerator, value.denominator)))
    return [node.value] if node.op == "symbol" else [node.value[0], list(node.value[1])] if node.op == "call" else []


def steps_of(theorem: Theorem) -> Iterator[Theorem]:
    """Each once, after its premises."""
    seen, stack = {theorem}, [(theorem, iter(theorem.premises))]
    while stack:
        if (premise := next((each for each in stack[-1][1] if each not in seen), None)) is None:
            yield stack.pop()[0]
        else:
            seen.add(premise)
            stack.append((premise, iter(premise.premises)))


class GraphReader:
    """Builds the nodes of a list, in which each refers only to earlier ones."""

    def __init__(self, lines: Any) -> None:
        require(type(lines) is list, "A graph is missing.")
        self._nodes: list[Node] = []
        sizes: dict[Node, int] = {}
        for line in lines:
            require(type(line) is list and line and type(line[0]) is str, f"Node {len(self._nodes)} is malformed.")
            spend(len(line))
            self._nodes.append(node := self._built(*line))
            if node.op in ("And", "Or"):  # A condition is walked as a tree, however much its parts share.
                sizes[node] = sum(sizes.get(arg, 1) for arg in node.args)
                require(sizes[node] <= _MAX_COMPARISONS, "A condition has too many comparisons.")

    def node(self, place: Any, condition: bool = False) -> Node:
        require(type(place) is int and 0 <= place < len(self._nodes), "A reference is to no earlier node.")
        require(is_condition(self._nodes[place]) == condition, "A condition and a number are mixed up.")
        return self._nodes[place]

    def _built(self, op: str, *rest: Any) -> Node:
        if op == "number":
            require(len(rest) == 1 or (len(rest) == 2 and read_integer(rest[1]) > 0), "A number is malformed.")
            numbers = list(map(read_integer, rest))
            spend((min(each.bit_length() for each in numbers) >> 9) ** 2 * (len(numbers) - 1))
            return graph.number(Fraction(*numbers))
        if op == "symbol":
            require(fits(rest, (str,)), "A symbol is malformed.")
            return graph.symbol(*rest)
        if op == "call":
            require(
                fits(rest[:2], (str, [int])) and len(rest[1]) == len(rest) - 2 and min(rest[1], default=0) >= 0,
                "A call is malformed.",
            )
            return graph.call(rest[0], rest[1], list(map(self.node, rest[2:])))
        args = [
            self.node(each, op in ("And", "Or") or (op == "Piecewise" and k % 2 == 1)) for k, each in enumerate(rest)
        ]
        require(_takes(op, args), f"Node {len(self._nodes)} has an unknown operation, or the wrong arguments.")
        return graph.apply(op, *args)

    def hint(self, data: Any) -> Any:
        if type(data) is dict:
            return self.node(data.get("node"))
        return list(map(self.hint, data)) if type(data) is list else data

    def replayed(self, steps: Any, goal: Any) -> Theorem:
        """The theorem that the last of `steps` makes of `goal`."""
        require(type(steps) is list and steps, "The steps are missing.")
        for place, step in enumerate(steps):
            is_whole = type(step) is list and len(step) == 3 and fits(step[::2], (str, [int])) and type(step[1]) is list
            require(
                is_whole and all(0 <= k < place for k in step[2]),
                f"Step {place} is malformed, or rests on no earlier step.",
            )
        proved: dict[int, Theorem] = {}
        stack: list[tuple[int, Any, Reduction | None]] = [(len(steps) - 1, goal, None)]
        while stack:
            place, goal, reduction = stack.pop()
            name, hints, premises = steps[place]
            try:
                if reduction is not None:
                    proved[place] = reduction.conclude([proved[k] for k in premises])
                elif place not in proved:
                    reduction = Reduction(goal, name, *self.hint(hints))
                    stack += [(place, goal, reduction), *((k, each, None) for k, each in zip(premises, reduction))]
            except Rejected as error:
                raise type(error)(f"Step {place} does not hold. {error.args[0]}") from None
        return proved[len(steps) - 1]


def _takes(op: str, args: list[Node]) -> bool:
    count = len(args)
    if op in ("Det", "LambdaMax"):
        size = count if op == "Det" else 8 * count + 1
        return count > 0 and math.isqrt(size) ** 2 == size
    if op == "root":
        return 2 < count <= _MAX_ROOT_DEGREE + 2 and all(type(arg.value) is int for arg in args) and args[-1].value != 0
    if op in ("Add", "Mul", "Min", "Max", "And", "Or", "Piecewise"):
        return count > 0 and (op != "Piecewise" or count % 2 == 0)
    return any(count == arity and op in names for arity, names in _ARITIES) and (
        op not in BINDERS or args[1].op == "symbol"
    )
