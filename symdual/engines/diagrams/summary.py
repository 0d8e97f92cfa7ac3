"""What an answer set offers when it is held without being listed, and how one is built in steps.

Everything here is in the engines' coordinates z in 0..top, and every count is an exact Python integer. A pass that
can take long calls `check_time` every few tens of milliseconds, and raises `TooLarge` before it passes its memory.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from random import Random
from typing import Any, NamedTuple, Protocol

from symdual.engines.problem import Point, Problem
from symdual.engines.search.base import Search


class TooLarge(Exception):
    """A summary, or a pass over it, would outgrow its memory. The message says what grew."""


class Score(NamedTuple):
    """The sum over columns of `slopes[j] * z[j]`, plus `tables[j][z[j]]` where there is a table.

    Terms have either sign, and their greatest absolute values add up to at most `forms.MAGNITUDE`.
    """

    slopes: Sequence[int]
    tables: Mapping[int, Sequence[int]]

    def term(self, column: int, z: int) -> int:
        return self.slopes[column] * z + (self.tables[column][z] if column in self.tables else 0)

    def at(self, point: Point) -> int:
        return sum(self.term(column, z) for column, z in enumerate(point))


class Gradient(NamedTuple):
    """The members' share of the weight of the box, in `unit`s, and how it rises as each 0/1 column goes from 0 to 1.

    A rise is None if the column plays no part. Each number is off by at most `error`.
    """

    unit: int
    whole: int
    rises: Sequence[Any]
    error: int


class Summary(Protocol):
    """All the answers to one `Problem`."""

    def count(self) -> int: ...

    def marginals(self) -> list[dict[int, int]]:
        """For each column, the number of members with each value. Counts of 0 are left out."""

    def sample(self, k: int, random: Random) -> list[Point]:
        """k independent, exactly uniform members of a set that is not empty. Only `random.randrange` is drawn on."""

    def histogram(self, score: Score) -> dict[int, int]:
        """The number of members with each score. Counts of 0 are left out."""

    def weigh(self, weights: Sequence[Sequence[int] | None]) -> int:
        """The sum over the members of the product of `weights[j][z[j]]`, which are non-negative and of any size.

        None stands for a weight of 1 at every value.
        """

    def enclose(self, weights: Sequence[Sequence[int] | None], bits: int) -> tuple[int, int]:
        """Close bounds on 2**bits times the members' share of the weight of the whole box, if all points are wanted."""

    def gradient(self, weights: Sequence[Sequence[int] | None], bits: int | None) -> Gradient:
        """If all points are wanted, and no column is wider than 0/1. With `bits`, it may be rounded to so many."""

    def polynomial(self, shares: Sequence[Sequence[Any] | None], one: Any) -> Any:
        """The members' share, if all points are wanted. Each value's is a polynomial, or None if all are equal."""

    def search(self, problem: Problem) -> Search:
        """A new search that lists the members inside sub-boxes. Several may run at once, on different threads."""


class Builder(Protocol):
    """Is made from a `Problem` and a cap on memory in bytes, at little cost: the work is done in `advance`."""

    name: str
    """What it builds, for reports: "decision diagram" or "dense table"."""

    work: int
    """Done so far, in units of about 10 ns of compiled code. The same in every run, compiled or not."""

    def advance(self, budget: int) -> Summary | None:
        """Go on for a few tens of milliseconds, or less if `work` reaches `budget`. None until the summary is whole.

        The caller keeps the deadline, and may drop the builder between any two calls.

        Raises
        ------
        TooLarge
            If it cannot finish within its memory.
        """
