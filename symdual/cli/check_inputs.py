"""What only `symdual check` reads: ranges, and conditions on parameters or variables."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import Any

import sympy as sp

from symdual.errors import InputError
from symdual.formats.tables import INFINITIES
from symdual.formats.text.statements import read_model

_RELATIONS = {"<=": sp.Le, ">=": sp.Ge, "!=": sp.Ne, "==": sp.Eq, "<": sp.Lt, ">": sp.Gt, "=": sp.Eq}
_RANGE = re.compile(r"\s*(?:(.+?)\s+in\s*)?(?:([\[(])([^,]+),(.+)([\])])|(\S+?)\s*\.\.\s*(\S+))\s*")


def names_in(text: str) -> list[str]:
    return text.replace(",", " ").split()


def symbols_named(text: str, symbols: Sequence[sp.Symbol]) -> list[sp.Symbol]:
    by_name = {symbol.name: symbol for symbol in symbols}
    if unknown := [name for name in names_in(text) if name not in by_name]:
        raise InputError(f"{unknown[0]} is in no expression. Check its spelling.")
    return [by_name[name] for name in names_in(text)]


def read_range_option(text: str, symbols: Sequence[sp.Symbol]) -> tuple[list[sp.Symbol], Any]:
    """The variables that it names, and their range as the verdict functions take it."""
    if (found := _RANGE.fullmatch(text)) is None:
        raise InputError(f'--range takes "x, y in [0, 1)" for reals or "n in 0..oo" for integers, not {text[:40]!r}.')
    names, opening, low, high, closing, first, last = found.groups()
    ends = [_expression(end, "--range") for end in ((low, high) if opening else (first, last))]
    extent = sp.Interval(*ends, opening == "(", closing == ")") if opening else tuple(ends)
    return symbols_named(names or "", symbols), extent


def read_condition(text: str, option: str) -> sp.Basic:
    """Chains of comparisons, joined by `and`, `;` and `or`. A model would round those that look like bounds."""
    alternatives = (re.split(r"\band\b|;", part) for part in re.split(r"\bor\b", text))
    return sp.Or(*(sp.And(*(_chain(chain, option) for chain in chains)) for chains in alternatives))


def _chain(text: str, option: str) -> sp.Basic:
    parts = re.split(f"({'|'.join(_RELATIONS)})", text)
    if len(parts) < 3:
        raise InputError(f'{option} takes comparisons, such as "0 < b < a", not {text.strip()[:40]!r}.')
    sides = [_expression(side, option) for side in parts[::2]]
    links = zip(parts[1::2], sides, sides[1:])
    return sp.And(*(_RELATIONS[sign](left, right, evaluate=False) for sign, left, right in links))


def _expression(text: str, option: str) -> sp.Expr:
    if text.strip() in INFINITIES:
        return INFINITIES[text.strip()]
    # A model needs a variable, so it gets a line with one.
    model = read_model(f"{text}\n;x", option, expressions=True)
    if len(model.expressions) != 2 or model.constraints or model.bounds:
        raise InputError(f"{option} has {text.strip()[:40]!r} where one number or expression is needed.")
    return model.expressions[0]
