"""Every error that symdual raises on purpose."""

from __future__ import annotations

import importlib
from collections.abc import Iterator
from contextlib import contextmanager
from types import ModuleType
from typing import Any


class SymdualError(Exception):
    """Base of every symdual error."""


class InputError(SymdualError, ValueError):
    """A constraint, bound, option or file that cannot be read as meant."""


class LazyError(InputError, TypeError):
    """A lazy result was used as a stored one. `list` and its like try `len` first, and go on after a TypeError."""


class NotMonotoneError(SymdualError):
    """A constraint does not move one way with its variables.

    Attributes
    ----------
    witness
        Two points that show it, the lesser first, or None if the conflict lies between constraints.
    is_conflict
        Whether each constraint is monotone in each variable, but not in the ways that the question needs.
    """

    is_conflict = False

    def __init__(self, message: str, witness: tuple[Any, Any] | None = None) -> None:
        super().__init__(message)
        self.witness = witness


class UnboundedError(SymdualError):
    """A variable has no upper bound, and none follows from the constraints.

    Attributes
    ----------
    variable
        The variable that needs one.
    """

    def __init__(self, message: str, variable: Any = None) -> None:
        super().__init__(message)
        self.variable = variable


class UndecidedError(SymdualError):
    """A question could be neither proved nor refuted within its budget."""


class LimitError(SymdualError):
    """The input or the result is past a stated limit on size, nesting or magnitude."""


class BoundPastLimitError(UnboundedError, LimitError):
    """An upper bound follows from the constraints, but it is too large."""


class MissingExtraError(SymdualError, ImportError):
    """An optional dependency is not installed."""


@contextmanager
def nesting_limited() -> Iterator[None]:
    """Around or on top of code in which SymPy walks what a user wrote, before the reader has measured its depth."""
    try:
        yield
    except RecursionError:
        raise LimitError("An expression is nested too deeply. Flatten it.") from None


def import_extra(module: str) -> ModuleType:
    """Import an optional dependency, or say how to install it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        package = module.partition(".")[0]
        raise MissingExtraError(f"This needs {package}. Install it with: pip install {package}") from error
