"""Files that can be read or written as asked, but are very likely meant as something else."""

from __future__ import annotations

import os
import re
import warnings
from collections import defaultdict
from collections.abc import Collection
from difflib import get_close_matches
from pathlib import Path

from symdual.errors import InputError
from symdual.formats.decoding import position

_BINARY_SUFFIX = re.compile(
    r"\.(xls[xmb]?|od[st]|numbers|docx?|pdf|png|parquet|feather|arrow|np[yz]|pkl|pickle|h5|hdf5|rds|dta|sav|sqlite"
    r"|zip|t?gz|bz2|xz|zst|tar|7z)"
)
_DATA_LINE = re.compile(r"^[^\S\n]*([0-9][^#%/\n]*)", re.MULTILINE)
_ERROR_CELL = re.compile(r"^[^#%/\n]*+(#(?:N/A|NV|[A-Z]+(?:/0)?[!?]))(?=[\s,;]*(?:[0-9#]|$))", re.MULTILINE)
_CLAUSE, _REMARK = r"(?:-?[0-9]++[ \t]++(?=[-0-9]))*+0[^\S\n]*+", r"(?:[#%]|c(?!\S))[^<=>\n]*+"
_CLAUSES = re.compile(rf"(?:[^\S\n]*+(?:{_CLAUSE}|{_REMARK}|)(?:\n|\Z))*+")
_THOUSANDS_MARKS = ",\xa0\u2009\u202f"
_MOST_COMPARISONS = 100_000


def check_text_suffix(path: str | os.PathLike[str]) -> None:
    """Refuse to write text under a name that promises a binary format."""
    if _BINARY_SUFFIX.fullmatch(suffix := Path(path).suffix.lower()):
        stem = Path(path).stem.removesuffix(".csv")
        raise InputError(
            f"symdual writes text, and {suffix} stands for something else. Write {stem}.csv, "
            "which spreadsheets and data tools open."
        )


def check_edges(text: str, name: str) -> None:
    """Look for what a spreadsheet or a matrix leaves in a file that still reads as a list of edges."""
    _check_no_error_cell(text, name)
    _check_not_incidence_matrix(text, name)
    check_no_lost_header(text, name)
    _warn_of_thousands(text, name)


def check_no_lost_header(text: str, name: str) -> None:
    """Without its header, the 0 that closes each clause would be a vertex, and so would the sizes of an hMETIS file."""
    suffix = Path(name).suffix.lower()
    if suffix in (".cnf", ".dimacs", ".hgr"):
        header = "p hs VERTICES SETS" if suffix == ".hgr" else "p cnf VARIABLES CLAUSES"
        raise InputError(f"{name} has no header. Begin it with `{header}`, or call a plain list of edges .dat.")
    if _CLAUSES.fullmatch(text) and re.search(r"^[^\S\n]*+-?[0-9]++[ \t]++-?[0-9]", text, re.MULTILINE):
        raise InputError(
            f"{name}: every line ends in 0, as a clause does in DIMACS. Begin it with `p cnf VARIABLES CLAUSES`. "
            "If 0 is a vertex, write it first in an edge."
        )
    ends_in_zero = re.search(r"\s0\s*\Z", text[-100:]) and not re.search("[<=>≤≥]", text)
    if ends_in_zero and not re.search(r"(?m)^[ \t]*+0[ \t,]", text):
        warnings.warn(
            f"{name} ends in 0, which is read as a vertex. For clauses, begin with `p cnf VARIABLES CLAUSES`.",
            stacklevel=2,
        )


def _check_no_error_cell(text: str, name: str) -> None:
    """As a comment, #N/A would take the rest of its edge with it."""
    if "#" in text and (cell := _ERROR_CELL.search(text)):
        raise InputError(
            f"{name}, {position(text, cell.start(1))}: {cell[1]} is a spreadsheet's error, not a vertex. "
            "Correct that cell, or begin a comment with # and a space."
        )


def _warn_of_thousands(text: str, name: str) -> None:
    """A mark is suspect if three digits follow it wherever it stands, and something else separates vertices too."""
    for mark in filter(text.__contains__, _THOUSANDS_MARKS):
        if re.search(rf"{mark}(?<=[0-9].)(?![0-9]{{3}}(?![0-9]))", text):
            continue
        grouped = re.search(rf"^[^#%/\n]*?(?<![0-9])([1-9][0-9]{{0,2}}(?:{mark}[0-9]{{3}})+)", text, re.MULTILINE)
        if grouped and re.search(rf"^[^#%/\n]*?[0-9][^0-9\n#%/{mark}]+[0-9]", text, re.MULTILINE):
            warnings.warn(
                f"{name}, {position(text, grouped.start(1))}: {grouped[1]} is read as several vertices. "
                f"If it is one, write {grouped[1].replace(mark, '')}.",
                stacklevel=2,
            )


def _check_not_incidence_matrix(text: str, name: str) -> None:
    """As a hypergraph, rows of 0s and 1s would be edges on the two vertices 0 and 1."""
    rows: list[list[str]] = []
    for line in _DATA_LINE.finditer(text):
        rows.append(re.findall("[0-9]+", line[1]))
        if len(rows) > 1 and re.search("[2-9]", line[1]):
            return
    # A first line may give the numbers of rows and columns.
    if len(rows) > 2 and (len(rows[0]) != len(rows[1]) or re.search("[2-9]", "".join(rows[0]))):
        del rows[0]
    written = ["".join(row) for row in rows]
    if len(set(map(len, written))) != 1 or re.search("[2-9]", written[0]):
        return
    width, advice = len(written[0]), "Write each edge as the numbers of its vertices, as 1 3 for the row 1 0 1."
    is_spaced = all(len(row) == width for row in rows)
    # Past two columns every row repeats a vertex, which no list of edges does throughout.
    if is_spaced and width > 2 and len(rows) > 1:
        raise InputError(f"{name} is a 0/1 incidence matrix, not a list of edges. {advice}")
    is_run_together = all(len(row) == 1 for row in rows) and any(row.startswith("0") for row in written)
    if width > 1 and (is_run_together or (is_spaced and (width > 2 or len(rows) > 1))):
        warnings.warn(
            f"{name} looks like a 0/1 incidence matrix, but is read as a list of edges. {advice}", stacklevel=2
        )


def warn_of_twins(name: str, names: Collection[str], used: Collection[str], declared: Collection[str]) -> None:
    """Warn of two variables that are likely one, as in `X <= 2` beside `3x + 2y <= 12`.

    `used` are the names in constraints, and `declared` those with a bound or a type.
    """
    by_letters = defaultdict(list)
    for each in names:
        by_letters[_letters(each)].append(each)
    twins = [
        (first, second)
        for first, *others in by_letters.values()
        for second in others[:1]
        if (first in used) != (second in used) or (first in used and not (first in declared and second in declared))
    ]
    idle, open_ended = [each for each in names if each not in used], [each for each in used if each not in declared]
    if not twins and len(idle) * len(open_ended) <= _MOST_COMPARISONS:
        twins = [
            (each, close)
            for each in idle
            for close in get_close_matches(each, open_ended, 1, 0.8)
            if re.sub("[0-9]", "", each) != re.sub("[0-9]", "", close)
        ]
    for first, second in twins[:1]:
        unused = "".join(f", and {each} is in no constraint" for each in (first, second) if each not in used)
        advice = "" if unused else " If they are two, give each a bound."
        warnings.warn(
            f"{name}: {first} and {second} are different variables{unused}. If they are one, spell them alike.{advice}",
            stacklevel=2,
        )


def _letters(name: str) -> str:
    """What is left of a name without letter case, or the marks before a subscript."""
    return re.sub(r"(?<=[^\W0-9])[_\[](?=[0-9])|\]", "", name.casefold()).replace(",", "_")
