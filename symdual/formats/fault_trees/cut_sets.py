"""Cut sets and other sets as text: one a line, by the names of its members."""

from __future__ import annotations

import re
from collections.abc import Sequence

import numpy as np

from symdual.errors import InputError

_TABLE = re.compile(r'\A\s*\{|^[\s,;|"]*[01](?:[\s,;|".][\s,;|".01]*)?$', re.MULTILINE)
_NAME = re.compile(r'"([^"]*)"|(\S+)')


def written_name(name: int | str) -> int | str:
    """In quotes if it could pass for several names, or for a cell of a table."""
    return f'"{name}"' if isinstance(name, str) and re.search(r"[\s,]|^\{", name) else name


def looks_like_cut_sets(text: str, events: Sequence[str]) -> bool:
    """Unlike a table, CSV or JSON lines, they have no row of zeros and ones, unless events are named so."""
    if "0" in events or "1" in events:
        first, _, rest = text.strip().partition("\n")
        return {*_words(first)} < {*events} or (not rest and "," not in first and not first.startswith("{"))
    return _TABLE.search(text) is None and "," not in re.sub('"[^"\n]*"', "", text)


def read_cut_sets(text: str, events: Sequence[str], name: str) -> np.ndarray:
    r"""A 0/1 row for each line. Blank lines are skipped, but a lone one is the empty set.

    >>> read_cut_sets("pump valve\n\ntank\n", ["pump", "tank", "valve"], "The list").tolist()
    [[1, 0, 1], [0, 1, 0]]
    """
    columns = {event: j for j, event in enumerate(events)}
    lines = [(number, words) for number, line in enumerate(text.split("\n"), 1) if (words := _words(line))]
    rows = np.zeros((len(lines) + (text == "\n"), len(events)), np.int8)
    for row, (number, words) in zip(rows, lines):
        try:
            row[[columns[word] for word in words]] = 1
        except KeyError as error:
            raise InputError(f"{name}, line {number}: the model has no event or project {error}.") from None
    return rows


def _words(line: str) -> list[str]:
    return list(map("".join, _NAME.findall(line))) if '"' in line else line.split()
