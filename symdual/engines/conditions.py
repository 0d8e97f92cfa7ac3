"""Thresholds that rising points may cross either way, or more than once."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass

from symdual.engines.problem import SubBox, Threshold


@dataclass
class Condition(Threshold):
    """Wanted points do not cross it.

    Attributes
    ----------
    directions
        By column, +1 if raising it can only lead across and -1 if only back. None if that is not proved of all.
    crossed_on
        Without directions: True if all of a sub-box crosses it, False if none of it does, and None if that is open.
    """

    directions: Mapping[int, int] | None = None
    crossed_on: Callable[[SubBox], bool | None] | None = None
