"""A function's monotonicity and supermodularity, each asked for at most once."""

from __future__ import annotations

from functools import cached_property

from symdual.analysis.structure.decomposition import BoxFunction
from symdual.errors import LimitError, NotMonotoneError, UndecidedError
from symdual.proofs.monotonicity import bends, directions


class Properties:
    """Each question may spend `budget`."""

    def __init__(self, function: BoxFunction, budget: int) -> None:
        self.function, self.budget = function, budget
        self._bends: dict[int, bool | None] = {}
        self._way = 1

    @classmethod
    def known(cls, function: BoxFunction, budget: int, push: dict[int, int] | None) -> Properties:
        properties = cls(function, budget)
        properties.push = push
        return properties

    @cached_property
    def push(self) -> dict[int, int] | None:
        """The way each column raises the function, or None unless it is proved monotone."""
        try:
            return directions(self.function.terms, self.function.box, budget=self.budget)
        except (NotMonotoneError, UndecidedError, LimitError):
            return None

    def bends(self, way: int) -> bool | None:
        """Whether it is supermodular, or for `way` -1 submodular; None if that is not settled."""
        if way * self._way not in self._bends:
            try:
                self._bends[way * self._way] = bends(self.function.terms, self.function.box, way, budget=self.budget)
            except LimitError:
                self._bends[way * self._way] = None
        return self._bends[way * self._way]

    def negated(self) -> Properties:
        """That of -f, which shares every verdict with this one."""
        properties = Properties.known(
            self.function.scaled(-1), self.budget, self.push and {j: -way for j, way in self.push.items()}
        )
        properties._bends, properties._way = self._bends, -self._way
        return properties
