"""What checking a file comes to."""

from __future__ import annotations

from collections.abc import Mapping
from typing import NamedTuple

from .graph import Node


class Report(NamedTuple):
    """The statement that the file proves, if the constants in `assumed` have the signs that it gives them."""

    statement: str
    assumed: Mapping[Node, int]
