"""A three-valued answer that carries its reason."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

from symdual.errors import UndecidedError


@dataclass(frozen=True)
class Verdict:
    """Proved, refuted or undecided.

    Attributes
    ----------
    holds
        True, False, or None for undecided.
    reason
        Why, in a sentence.
    witness
        For False, what shows it: two points for a property of a function, one for a list of solutions.
    condition
        Where the answer depends on parameters, a SymPy Boolean under which the property holds.
    variables, parameters
        Of a function: the symbols that range over the box, and those that stay fixed.
    proof
        Of a function: a `Proof` of a True or False, or that `condition` is enough. Else None.
    """

    holds: bool | None
    reason: str
    witness: Any = None
    condition: Any = None
    variables: tuple[Any, ...] = field(default=(), repr=False)
    parameters: tuple[Any, ...] = field(default=(), repr=False)
    proof: Any = field(default=None, repr=False, compare=False)

    def __bool__(self) -> bool:
        if self.holds is None:
            raise UndecidedError(f"The verdict is undecided: {self.reason} Test `.holds is None` first.")
        return self.holds

    def __str__(self) -> str:
        label = self.holds if self.holds is not None else "Undecided" if self.condition is None else "Depends"
        return f"{label}: {self.reason}"
