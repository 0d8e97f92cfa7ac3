"""How a command ends."""

from __future__ import annotations

import sys
from collections.abc import Iterable
from enum import IntEnum
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from symdual.verdict import Verdict


class Status(IntEnum):
    """Exit statuses. The last two are what a shell reports for SIGINT and SIGPIPE."""

    OK = 0
    FAILS = 1
    BAD_INPUT = 2
    UNDECIDED = 3
    CUT_OFF = 4
    CRASHED = 70
    INTERRUPTED = 130
    CLOSED_PIPE = 141


def status_of(verdicts: Iterable[Verdict]) -> Status:
    """For the claim that all hold: one refutation settles it, whatever else is undecided."""
    answers = {verdict.holds for verdict in verdicts}
    return Status.FAILS if False in answers else Status.UNDECIDED if None in answers else Status.OK


def say(message: str) -> None:
    print(f"symdual: {message}", file=sys.stderr)
