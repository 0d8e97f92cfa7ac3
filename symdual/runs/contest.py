"""Listing takes turns with shortcuts that may reach the answer without it."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple, Protocol

from symdual.engines import tuning
from symdual.engines.diagrams.summary import Builder, Summary, TooLarge
from symdual.engines.runtime.enumeration import Enumeration
from symdual.engines.turns import UNLIMITED, WorkQuota, whose_turn
from symdual.errors import InputError, LimitError, SymdualError
from symdual.planning.engines import Candidate
from symdual.runs.memory import MEMORY_SETTING, summary_memory


class Worker(Protocol):
    """A `Builder` of any kind of answer."""

    name: str
    work: int

    def advance(self, budget: int) -> Any: ...


@dataclass
class Shortcut:
    make: Callable[[int], Worker | None]
    """From a cap on memory. None if it cannot take the problem."""
    quota: WorkQuota
    worker: Worker | None = None

    @property
    def work(self) -> int:
        return self.worker.work if self.worker else 0


class Outcome(NamedTuple):
    engine: str
    answer: Any


def asking(candidates: Sequence[Candidate], question: Callable[[Summary], Any]) -> list[Shortcut]:
    """Shortcuts that build a summary and then put one question to it."""

    def make(candidate: Candidate, memory: int) -> Worker | None:
        builder = candidate.make(memory)
        return builder and _Asker(builder, question)

    return [Shortcut(partial(make, each), each.quota) for each in candidates]


class _Asker:
    def __init__(self, builder: Builder, question: Callable[[Summary], Any]) -> None:
        self._builder, self._question, self.name, self.work = builder, question, builder.name, builder.work

    def advance(self, budget: int) -> Any:
        summary = self._builder.advance(budget)
        self.work = self._builder.work
        return None if summary is None else self._question(summary)


class Contest:
    """`row_work` is added to listing's work for each solution. If negative, listing pays only for being slower."""

    def __init__(self, shortcuts: list[Shortcut], row_work: int, threads: int) -> None:
        self._shortcuts, self._row_work, self._threads = shortcuts, row_work, threads
        self._listed = 0.0
        self._seen = 0
        soonest = min((shortcut.quota.start for shortcut in shortcuts), default=0)
        self._mark = self._least_turn = int(max(tuning.FIRST_TURN, min(soonest / 16, tuning.LONGEST_TURN)))
        self._failure: str | None = None

    @property
    def until(self) -> int:
        """The search's work at which listing's turn ends."""
        return self._mark if self._shortcuts else UNLIMITED

    def due(self, listing: Enumeration) -> Shortcut | None:
        """The shortcut whose turn it is, if any."""
        if listing.search_work >= self.until:
            spent = listing.weighed_work() + listing.from_search * self._row_work
            self._listed += max(0, spent - self._seen) / self._threads
            self._seen = spent
            self._mark = listing.search_work + min(max(self._least_turn, listing.search_work // 8), tuning.LONGEST_TURN)
        return whose_turn(self._shortcuts, self._listed)

    def advance(self, shortcut: Shortcut) -> Outcome | None:
        """Let a shortcut work for a moment."""
        try:
            shortcut.worker = shortcut.worker or shortcut.make(summary_memory())
            if shortcut.worker is not None:
                if (answer := shortcut.worker.advance(math.ceil(shortcut.quota.allowance(self._listed)))) is None:
                    return None
                self.close()
                return Outcome(shortcut.worker.name, answer)
        except (TooLarge, MemoryError) as error:
            self._failure = str(error) if isinstance(error, TooLarge) else "the system refused more before that"
        self._shortcuts = [each for each in self._shortcuts if each is not shortcut]
        return None

    def close(self) -> None:
        """Free what the shortcuts hold."""
        self._shortcuts = []

    def refusal(self) -> SymdualError:
        """Why no shortcut came to an end, where listing is not allowed."""
        advice = 'Leave out method="diagram" to list the solutions instead'
        if self._failure is None:
            return InputError(
                "There is no decision diagram for this system: it has an Oracle, or a constraint that is not linear "
                f"and has too many combinations of values. {advice}."
            )
        return LimitError(
            f"The diagram outgrew its memory of {summary_memory() / 2**30:.3g} GiB: {self._failure}. "
            f"{advice}, or allow more gibibytes in the environment variable {MEMORY_SETTING}."
        )
