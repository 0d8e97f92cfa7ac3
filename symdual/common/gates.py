"""The one connective of the exact form, which engines share."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple


class Gate(NamedTuple):
    """True when at least `needed` of the nodes numbered `inputs` are. Or needs one, and And needs all."""

    needed: int
    inputs: Sequence[int]

    def dual(self) -> Gate:
        """The gate that is true of the negated inputs just when this one is false."""
        return Gate(len(self.inputs) - self.needed + 1, self.inputs)
