"""Every connective as "at least k of these", with Not pushed down to the leaves."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any, Generic, TypeAlias, TypeVar

import sympy as sp
from sympy.logic.boolalg import Boolean, Exclusive, Xnor

from symdual.errors import nesting_limited
from symdual.expressions.nodes import verbatim

Literal: TypeAlias = tuple[sp.Basic, bool]
"""A condition, and whether it is to hold or to fail."""

_Result = TypeVar("_Result")
_FEW_GATES = 100
"""So few that they may be read again for each constraint, which can then face its own way."""


class CountingCondition(Boolean):
    """True when at least `args[0]` of the other arguments are. Users know it as `AtLeast`."""


class Connectives(Generic[_Result]):
    """Builds what a condition stands for, each shared part once and with no recursion, however deep it is."""

    def __init__(
        self, leaf: Callable[[sp.Basic, bool], _Result], gate: Callable[[int, list[_Result]], _Result]
    ) -> None:
        self._leaf, self._gate = leaf, gate
        # Holding each node keeps its id unique.
        self._built: dict[tuple[int, bool], tuple[sp.Basic, _Result]] = {}

    def build(self, condition: sp.Basic) -> _Result:
        built = self._built
        stack: list[tuple[sp.Basic, bool, tuple[int, list[Literal]] | None]] = [(condition, True, None)]
        while stack:
            node, holds, opened = stack.pop()
            if opened is not None:
                inputs = [built[id(each), way][1] for each, way in opened[1]]
                built[id(node), holds] = node, self._gate(opened[0], inputs)
            elif (id(node), holds) in built:
                continue
            elif (opened := _opened(node, holds)) is None:
                built[id(node), holds] = node, self._leaf(node, holds)
            else:
                stack.append((node, holds, opened))
                stack += [(each, way, None) for each, way in reversed(opened[1])]
        return built[id(condition), True][1]


def is_connective(node: Any) -> bool:
    return isinstance(node, CountingCondition) or type(node) in _MEANINGS


@nesting_limited()
def conjuncts(condition: sp.Basic) -> list[sp.Basic]:
    """Conditions that together say the same. Those that share a gate stay together, so that it is read once."""
    found, seen = [], {}
    stack: list[Literal] = [(condition, True)]
    while stack:
        node, holds = stack.pop()
        if (id(node), holds) not in seen:
            seen[id(node), holds] = node
            if (opened := _opened(node, holds)) is not None and 0 < opened[0] == len(opened[1]):
                stack += reversed(opened[1])
            else:
                found.append(node if holds else _not(node))
    return [group[0] if len(group) == 1 else verbatim(sp.And, group) for group in _sharing_gates(found)]


def _sharing_gates(conditions: list[sp.Basic]) -> list[list[sp.Basic]]:
    leaders = list(range(len(conditions)))
    owners: dict[int, int] = {}

    def leader(k: int) -> int:
        while leaders[k] != k:
            leaders[k] = leaders[leaders[k]]
            k = leaders[k]
        return k

    for k, condition in enumerate(conditions if len(conditions) > 1 else ()):
        stack, shared = [condition], []
        while stack:
            if is_connective(node := stack.pop()) and (len(node.args) > 2 or any(map(is_connective, node.args))):
                if id(node) in owners:
                    shared.append(owners[id(node)])
                else:
                    owners[id(node)] = k
                    stack += node.args
        for other in shared if len(owners) > _FEW_GATES else ():
            leaders[leader(other)] = leader(k)
    groups: dict[int, list[sp.Basic]] = {}
    for k, condition in enumerate(conditions):
        groups.setdefault(leader(k), []).append(condition)
    return list(groups.values())


def _opened(node: sp.Basic, holds: bool) -> tuple[int, list[Literal]] | None:
    if isinstance(node, CountingCondition):
        needed, inputs = int(node.args[0]), _all(node.args[1:], True)
    elif (meaning := _MEANINGS.get(type(node))) is not None:
        needed, inputs = meaning(node.args)
    else:
        return None
    return (needed, inputs) if holds else (len(inputs) - needed + 1, [(each, not way) for each, way in inputs])


def _all(conditions: Sequence[sp.Basic], holds: bool) -> list[Literal]:
    return [(condition, holds) for condition in conditions]


def _choice(test: sp.Basic, then: sp.Basic, otherwise: sp.Basic) -> tuple[int, list[Literal]]:
    return 1, _all([verbatim(sp.And, (test, then)), verbatim(sp.And, (_not(test), otherwise))], True)


def _odd(args: Sequence[sp.Basic]) -> tuple[int, list[Literal]]:
    if len(args) < 2:
        return 1, _all(args, True)
    first, second = (verbatim(sp.Xor, half) for half in (args[: len(args) // 2], args[len(args) // 2 :]))
    return _choice(first, _not(second), second)


def _not(condition: sp.Basic) -> sp.Basic:
    return verbatim(sp.Not, (condition,))


_MEANINGS: dict[Any, Callable[[Sequence[sp.Basic]], tuple[int, list[Literal]]]] = {
    type(sp.true): lambda _: (0, []),
    type(sp.false): lambda _: (1, []),
    sp.And: lambda args: (len(args), _all(args, True)),
    sp.Or: lambda args: (1, _all(args, True)),
    sp.Not: lambda args: (1, _all(args, False)),
    sp.Nand: lambda args: (1, _all(args, False)),
    sp.Nor: lambda args: (len(args), _all(args, False)),
    sp.Implies: lambda args: (1, [(args[0], False), (args[1], True)]),
    sp.ITE: lambda args: _choice(*args),
    sp.Xor: _odd,
    Xnor: lambda args: (1, [(verbatim(sp.Xor, args), False)]),
    sp.Equivalent: lambda args: (1, [(verbatim(sp.And, args), True), (verbatim(sp.Or, args), False)]),
    Exclusive: lambda args: (len(args) - 1, _all(args, False)),
}
