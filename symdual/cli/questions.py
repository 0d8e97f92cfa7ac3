"""What `symdual solve` can tell of a solution set without listing it."""

from __future__ import annotations

import csv
import io
import json
import sys
from argparse import ArgumentParser, Namespace
from collections.abc import Iterable, Sequence
from contextlib import nullcontext
from typing import TYPE_CHECKING, Any

import numpy as np

from symdual.cli.status import Status, say
from symdual.errors import InputError
from symdual.formats.rows import Encoder
from symdual.formats.text.tokens import Source, statements

if TYPE_CHECKING:
    import sympy as sp

    from symdual.loading import LoadedSystem
    from symdual.runs.inquiry import CutOffError
    from symdual.solutions import Solutions

_ASKED = ("best", "sample", "histogram", "marginals", "probability")
_NEEDS = {"k": "best", "minimize": "best", "seed": "sample", "law": "probability", "exact": "probability"}


def add_questions(command: ArgumentParser) -> None:
    group = command.add_argument_group("instead of the list", "In an expression, `sum` is the sum of all variables.")
    one, add = group.add_mutually_exclusive_group().add_argument, group.add_argument
    one("--best", metavar="EXPR", help="the solutions with the greatest value of EXPR, best first")
    add("-k", type=int, metavar="N", help="with --best: how many (default: 1)")
    add("--minimize", action="store_const", const=True, help="with --best: the least value")
    one("--sample", type=int, metavar="N", help="N independent, uniform solutions")
    add("--seed", type=int, metavar="N", help="with --sample: draw the same ones each time")
    one("--histogram", metavar="EXPR", help="the number of solutions with each value of EXPR")
    one("--marginals", action="store_const", const=True, help="the same for each variable")
    one("--probability", action="store_const", const=True, help="the probability that the model holds")
    add("--law", action="append", help="with --probability: P for all 0/1 variables, NAME=P, or NAME=P0,P1,...")
    add("--exact", action="store_const", const=True, help="with --probability: print a fraction, if it is one")


def asked(options: Namespace) -> str | None:
    """The option that takes the place of the list, if any."""
    name = next((name for name in _ASKED if getattr(options, name) is not None), None)
    for option, needed in _NEEDS.items():
        if getattr(options, option) is not None and name != needed:
            raise InputError(f"{'-' * min(len(option), 2)}{option} goes with --{needed}. Add that, or leave it out.")
    for other in ("count", "checkpoint", "certificate") if name else ():
        if getattr(options, other):
            raise InputError(f"--{name} makes no list, so --{other} does not go with it. Leave one of them out.")
    for option, flag in ("k", "-k"), ("sample", "--sample"):
        if (getattr(options, option) or 0) < 0:
            raise InputError(f"{flag} {getattr(options, option)} is not valid. Give a count from 0 up.")
    if name == "probability" and options.question not in (None, "feasible"):
        raise InputError("--probability is about all feasible points. Leave out the question.")
    return name


def answer(options: Namespace, system: LoadedSystem, solutions: Solutions, form: str, encode: Encoder) -> Status:
    """`encode` gives the bytes of a whole output of rows, and `form` names its format."""
    from symdual.runs.inquiry import CutOffError

    try:
        if options.best is not None:
            objective = _expression(options.best, "--best", system)
            points = solutions.best(objective, 1 if options.k is None else options.k, bool(options.minimize))
        elif options.sample is not None:
            points = solutions.sample(options.sample, options.seed)
        elif options.histogram is not None:
            counts = solutions.histogram(_expression(options.histogram, "--histogram", system))
            return _write(options, _table(("value", "count"), counts.items(), form))
        else:
            lines = [(str(v), *pair) for v, each in solutions.marginals().items() for pair in each.items()]
            return _write(options, _table(("variable", "value", "count"), lines, form))
    except CutOffError as error:
        return _cut_off(error)
    rows = np.array([list(point.values()) for point in points], np.int64).reshape(-1, len(solutions.variables))
    return _write(options, encode(rows))


def probability(options: Namespace, system: LoadedSystem, run_options: dict[str, Any]) -> Status:
    from symdual.runs.inquiry import CutOffError

    laws: dict[Any, Any] = {}
    known = set(map(str, system.variables))
    common = [text for text in options.law or () if "=" not in text]
    if len(common) > 1:
        raise InputError("--law is given twice without a name. Write the others as NAME=P.")
    for name, _, text in (text.rpartition("=") for text in options.law or () if "=" in text):
        if (name := name.strip()) in laws:
            raise InputError(f"--law gives {name} twice. Give each variable one law.")
        if name not in known:
            raise InputError(f"--law names {name}, which is not a variable of the model.")
        values = [_expression(part, "--law", system) for part in text.split(",")]
        laws[name] = values if len(values) > 1 else values[0]
    if common:
        chance = _expression(common[0], "--law", system)
        laws = {str(v): chance for v, (low, high) in system.bounds.items() if low != high} | laws
    try:
        value = system.probability(laws, **run_options)
    except CutOffError as error:
        return _cut_off(error)
    is_fraction = value.is_Rational and (options.exact or value.q == 1)
    return _write(options, f"{written(value) if is_fraction else value.evalf(15)}\n".encode())


def written(value: Any) -> str:
    """Python refuses to write an integer of more than some thousands of digits, which a count can have."""
    import sympy as sp
    from flint import fmpz

    if isinstance(value, int | sp.Rational):
        return str(fmpz(value.numerator)) + f"/{fmpz(value.denominator)}" * (value.denominator != 1)
    return str(value)


def _expression(text: str, option: str, system: LoadedSystem) -> sp.Expr:
    import sympy as sp

    from symdual.formats.text.grammar import Parser

    source, known = Source(text, option), system.totals | {str(variable): variable for variable in system.variables}
    if len(lines := list(statements(source, False, lambda text, offset: offset))) != 1:
        raise InputError(f"{option} takes one expression, such as 3x + 2y.")
    parser = Parser(source)
    parser.begin(lines[0])
    expr = parser.scalar()
    parser.expect("end", "an operator or the end of the expression")
    if "sum" in parser.variables:
        known.setdefault("sum", sp.Add(*system.variables))
    for name in sorted(parser.variables.keys() - known.keys()):
        raise InputError(f"{option} names {name}, which is not a variable of the model.")
    return expr.xreplace({symbol: known[name] for name, symbol in parser.variables.items() if known[name] != symbol})


def _table(names: Sequence[str], lines: Iterable[Sequence[Any]], form: str) -> bytes:
    if form == "jsonl":
        cells = (
            [written(cell) if isinstance(cell, int) else json.dumps(written(cell)) for cell in each] for each in lines
        )
        return "".join("{" + ", ".join(f'"{n}": {c}' for n, c in zip(names, each)) + "}\n" for each in cells).encode()
    texts = [list(names), *(list(map(written, line)) for line in lines)]
    if form == "csv":
        csv.writer(buffer := io.StringIO(), lineterminator="\n").writerows(texts)
        return buffer.getvalue().encode()
    widths = [max(map(len, column)) for column in zip(*texts)]
    return "".join("  ".join(map(str.rjust, line, widths)) + "\n" for line in texts).encode()


def _write(options: Namespace, content: bytes) -> Status:
    with open(options.output, "wb") if options.output else nullcontext(sys.stdout.buffer) as stream:
        text = memoryview(content)
        while text:  # An unbuffered stream may take only a part.
            text = text[stream.write(text) :]
    return Status.OK


def _cut_off(error: CutOffError) -> Status:
    say(f"incomplete: --{error.cause} stopped the run, and a part of the solutions would give a wrong answer.")
    return Status.CUT_OFF
