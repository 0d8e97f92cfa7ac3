"""A statement in plain text, so that a reader sees what was checked."""

from __future__ import annotations

from .graph import RELATIONS, TRUE, Node, parts
from .statements import Span, Statement

_ROOM = 20_000
_JOINTS = {"Add": " + ", "Mul": "*", "Pow": "**", "And": " and ", "Or": " or ", **{op: f" {op} " for op in RELATIONS}}


def text_of(node: Node, room: int = _ROOM) -> str:
    """Cut off with "..." at about `room` characters."""
    if node.op == "number":
        return str(node.value) if abs(node.value.numerator * node.value.denominator) < 10**300 else "(a long number)"
    if not node.args:
        return node.op if node.value is None else _printable(node.value if node.op == "symbol" else node.value[0])
    texts = []
    for arg in node.args:
        if room <= 0:
            texts.append("...")
            break
        text = text_of(arg, room - 4)
        is_loose = (arg.op in _JOINTS or (arg.op == "number" and not text.isdigit())) and node.op in _JOINTS
        is_tighter = node.op in ("Add", *RELATIONS) or (node.op == "Mul" and arg.op == "Pow")
        texts.append(f"({text})" if is_loose and not is_tighter else text)
        room -= len(text) + 4
    if node.op in _JOINTS:
        return _JOINTS[node.op].join(texts)
    name = node.op if node.op != "call" else _printable(node.value[0]) + str(list(node.value[1])) * any(node.value[1])
    return f"{name}({', '.join(texts)})"


def _printable(name: str) -> str:
    return name if name.isprintable() and " " not in name else ascii(name)


def span_text(span: Span) -> str:
    low, high = text_of(span.low), text_of(span.high)
    is_open = span.open_low or low == "-oo", span.open_high or high == "oo"
    return f"{'the integers of ' * span.whole}{'(' if is_open[0] else '['}{low}, {high}{')' if is_open[1] else ']'}"


def statement_text(statement: Statement, holds: bool) -> str:
    function = text_of(statement.function) if isinstance(statement.function, Node) else "The table"
    lines = [
        f"{function} {'has' if holds else 'lacks'} the property: {'strictly ' * statement.strict}{statement.property}"
    ]
    if statement.sides:
        lines.append(f"  between {' and '.join(', '.join(map(text_of, side)) for side in statement.sides)}")
    lines += (
        f"  {text_of(each)} in {' or '.join(map(span_text, spans))}" for each, spans in statement.variables.items()
    )
    if statement.arrays:
        first, last = map(text_of, statement.indices)
        lines.append(
            f"  with an entry of {', '.join(map(text_of, statement.arrays))} at each index from {first} to {last}"
        )
    lines += [f"  on the domain {text_of(statement.domain)}"] * (statement.domain is not TRUE)
    for (expr, strict), bound in statement.laws:
        ranges = "".join(f", for every {text_of(each)} in {extent}" for each, extent in bound)
        lines.append(f"  given {text_of(expr)} {'>' if strict else '>='} 0{ranges}")
    lines += (f"  for every parameter {text_of(each)} in {extent}" for each, extent in statement.parameters.items())
    lines += ["  but for only some values of those that end or index an array"] * (bool(statement.arrays) and not holds)
    if isinstance(statement.function, Node) and any(part.op == "call" for part in parts(statement.function)):
        lines.append(f"  for {'all' if holds else 'some'} smooth functions that obey what is given, if any do")
    lines += [f"  given {text_of(statement.given)}"] * (statement.given is not TRUE)
    return "\n".join([*lines, *(f"  where {text_of(each)} is finite and real" for each in statement.granted)])
