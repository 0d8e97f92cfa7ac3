"""Goals, and the only way to make a theorem of one: apply a rule, and prove what it asks for."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import combinations, islice, product
from typing import Any, Self, TypeVar

from .errors import Rejected, require
from .graph import Node
from .metering import spend
from .regions import Region


@dataclass(frozen=True)
class Goal:
    """A claim about `expr` on `region`."""

    expr: Node
    region: Region

    @property
    def moving(self) -> tuple[Node, ...]:
        """The variables along which the claim compares points."""
        return ()

    def but(self, **changes: Any) -> Self:
        return replace(self, **changes)


@dataclass(frozen=True)
class Sign(Goal):
    """Wherever all its parts are finite, it is not negative; if `strict`, it is positive."""

    strict: bool = False


@dataclass(frozen=True)
class Defined(Goal):
    """It has none of these flaws of `enclosures`."""

    flaws: int


@dataclass(frozen=True)
class Continuous(Goal):
    """Taken to have a value everywhere, it is continuous in `along`, with infinite values as limits."""

    along: tuple[Node, ...]

    @property
    def moving(self) -> tuple[Node, ...]:
        return self.along


@dataclass(frozen=True)
class Differences(Goal):
    """No difference of one kind is negative; if `strict`, each is positive.

    The differences are along each variable of `first`; or along each two variables, one of `first` and one of
    `second`; or, where it `repeats`, twice along each of `first`, so that it is convex. A step has any length, and
    counts if the region holds every point from its lowest corner to its highest.

    `expr` is taken to have a value everywhere, and if `finite`, to have only finite parts. Otherwise the claim on
    pairs includes the lattice inequality for any two points that differ in such pairs alone.
    """

    first: tuple[Node, ...]
    second: tuple[Node, ...] = ()
    repeats: bool = False
    strict: bool = False
    finite: bool = True

    @property
    def moving(self) -> tuple[Node, ...]:
        return self.first if self.second in ((), self.first) else tuple(dict.fromkeys(self.first + self.second))

    @property
    def step(self) -> tuple[Node, ...]:
        """The one or two variables of its only kind of step."""
        require(len(self.first) == 1 >= len(self.second), "The rule is for one kind of step at a time.")
        return self.first + self.second

    def steps(self, variables: Sequence[Node]) -> Iterator[tuple[Node, ...]]:
        """Those among some variables of `moving`."""
        if self.repeats or not self.second:
            return ((each,) * (1 + self.repeats) for each in variables)
        if self.first == self.second:
            return combinations(variables, 2)
        return product(*([each for each in variables if each in side] for side in (self.first, self.second)))

    def along(self, step: Sequence[Node], **changes: Any) -> Self:
        return replace(self, first=(step[0],), second=tuple(step[1:]), **changes)


@dataclass(frozen=True)
class Rate(Goal):
    """Its derivative along `step`, with what it gains at each kink, is not negative; if `strict`, it is positive.

    It is taken to be continuous. The kinks on the edge of the region count too.
    """

    step: tuple[Node, ...]
    strict: bool = False

    @property
    def moving(self) -> tuple[Node, ...]:
        return self.step


WAY = (-1, 0, 1)
"""A hint's shape is a type, WAY, a list of one shape for any number of them, or a tuple of shapes."""

_Rule = TypeVar("_Rule", bound=Callable[..., Iterable[Any]])
RULES: dict[str, tuple[Callable[..., Iterable[Any]], Any, tuple[Any, ...]]] = {}


def rule(kinds: Any, *hints: Any) -> Callable[[_Rule], _Rule]:
    """A rule takes a goal of these kinds and hints of these shapes. It gives goals that imply that one, or rejects."""

    def register(function: _Rule) -> _Rule:
        RULES[function.__name__] = function, kinds, hints
        return function

    return register


def fits(hint: Any, shape: Any) -> bool:
    if shape is WAY:
        return type(hint) is int and hint in WAY
    if isinstance(shape, type):
        return type(hint) is shape
    if type(hint) not in (list, tuple):
        return False
    if isinstance(shape, list):
        return all(fits(each, shape[0]) for each in hint)
    return len(hint) == len(shape) and all(map(fits, hint, shape))


_SEAL = object()


@dataclass(frozen=True, eq=False, repr=False)
class Theorem:
    """A goal that a rule has reduced to `premises`. Only `Reduction` makes one."""

    goal: Any
    rule: str
    hints: tuple[Any, ...]
    premises: tuple[Theorem, ...]
    seal: object

    def __post_init__(self) -> None:
        require(self.seal is _SEAL, "Only a rule makes a theorem.")


class Reduction:
    """A rule applied to a goal. Iterating gives what is left to prove, made as it is asked for."""

    def __init__(self, goal: Any, name: str, *hints: Any) -> None:
        require(name in RULES, "There is no such rule.")
        function, kinds, shapes = RULES[name]
        require(
            isinstance(goal, kinds) and fits(hints, shapes), f"The rule {name} does not take this goal or these hints."
        )
        spend(10)
        self.goal, self._name, self._hints = goal, name, hints
        self._waiting: Iterator[Any] | None = iter(function(goal, *hints))
        self._asked: list[Any] = []
        self._is_through = False

    def __iter__(self) -> Iterator[Any]:
        count = 0
        while count < len(self._asked) or self._ask():
            yield self._asked[count]
            count += 1

    def _ask(self) -> bool:
        if self._is_through:
            return False
        # A rule that was cut off by an error must not look as if it had asked for no more.
        waiting, self._waiting = self._waiting, None
        if waiting is None:
            raise Rejected("The rule was cut off.")
        premise = next((each for each in waiting if not each.region.is_empty), None)
        self._waiting, self._is_through = waiting, premise is None
        self._asked += [premise] * (premise is not None)
        return premise is not None

    def conclude(self, theorems: Sequence[Theorem]) -> Theorem:
        asked = list(islice(self, len(theorems) + 1))
        are_these = all(type(each) is Theorem and each.goal == goal for each, goal in zip(theorems, asked))
        require(
            len(theorems) == len(asked) and are_these, f"The premises are not those that the rule {self._name} needs."
        )
        return Theorem(self.goal, self._name, self._hints, tuple(theorems), _SEAL)
