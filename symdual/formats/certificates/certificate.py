"""A file that states a model and its solutions, and can be checked without the enumerator that wrote it."""

from __future__ import annotations

import json
import os
import reprlib
from collections.abc import Callable
from itertools import chain
from typing import Any

from symdual.atomic import write_atomically
from symdual.errors import InputError, LimitError, SymdualError, UndecidedError
from symdual.exact.printing import brief
from symdual.formats.certificates.stored_model import difference, read_model, write_model
from symdual.formats.decoding import read_text
from symdual.formats.digests import json_digest
from symdual.planning.frame import Frame
from symdual.planning.model import Model
from symdual.reading.points import read_points
from symdual.verdict import Verdict
from symdual.verify.checker import verify

FORMAT = "symdual certificate"
VERSION = 2

_FIELDS = {
    "format": str,
    "version": int,
    "question": str,
    "variables": list,
    "bounds": list,
    "constraints": list,
    "solutions": list,
    "evidence": str,
    "border": list,
    "digest": str,
}
_SHOWN_CONSTRAINTS = 3


def write_certificate(model: Model, question: str, rows: Any, path: str | os.PathLike[str]) -> None:
    """Check `rows` and write them with the model and the evidence. A list that fails the check is not written."""
    written = write_model(model)
    frame = model.frame(question)
    table = read_points(rows, frame.box)
    # The stored model is what gets checked, so that a certificate that was written is one that opens.
    stored, border = read_model(written), list[list[int]]()
    verdict = verify(stored, table, question, border, model)
    if not verdict.holds:
        error = UndecidedError if verdict.holds is None else InputError
        raise error(f"No certificate was written, as the list did not pass the check. {verdict.reason}")
    content = {
        "format": FORMAT,
        "version": VERSION,
        "question": question,
        **written,
        "solutions": table.tolist(),
        "evidence": _evidence(stored.frame(question)),
        "border": sorted(border),
    }
    write_atomically(path, _laid_out(content | {"digest": digest(content)}))


def check_certificate_file(path: str | os.PathLike[str], model_for: Callable[[str], Model] | None = None) -> Verdict:
    """See `symdual.check_certificate`. `model_for` gives the model that it must be about, from its question."""
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"{reprlib.repr(path)} is not a path. Give the name of the certificate's file.")
    text = read_text(path)
    try:
        content = _parsed(text)
        if content["version"] <= VERSION:
            return _check(content, model_for)
    except UndecidedError as error:
        return Verdict(None, str(error))
    except SymdualError as error:
        return Verdict(False, f"The certificate is rejected. {error}")
    except MemoryError:
        raise LimitError(f"There is not enough memory to check {os.fspath(path)}.") from None
    except Exception as error:
        # On a meaningless formula, such as acsch(0), SymPy raises errors of every type.
        return Verdict(False, f"The certificate is rejected. Its model cannot be evaluated: {reprlib.repr(error)}.")
    raise InputError(
        f"{os.fspath(path)} is a certificate of version {reprlib.repr(content['version'])}, and this symdual reads "
        f"versions up to {VERSION}. Upgrade symdual to check it."
    )


def digest(content: dict[str, Any]) -> str:
    """SHA-256 of every field but the digest, whatever the layout of the file."""
    return json_digest({key: value for key, value in content.items() if key != "digest"})


def _evidence(frame: Frame) -> str:
    return "sweep" if frame.demands or frame.wants_all else "border"


def _laid_out(content: dict[str, Any]) -> str:
    """JSON with one variable, constraint or point a line."""
    compact = json.JSONEncoder(separators=(",", ":")).encode

    def shown(value: Any) -> str:
        return "[\n  " + ",\n  ".join(map(compact, value)) + "\n ]" if value and type(value) is list else compact(value)

    return "{\n" + ",\n".join(f' "{key}": {shown(value)}' for key, value in content.items()) + "\n}\n"


def _parsed(text: str) -> dict[str, Any]:
    try:
        content = json.loads(text, object_pairs_hook=_without_repeats)
    except json.JSONDecodeError as error:
        state = "damaged" if text.rstrip().endswith("}") else "cut off, or is no certificate"
        raise InputError(f"It is {state}: not valid JSON at line {error.lineno}, column {error.colno}.") from None
    except InputError:
        raise
    except (RecursionError, ValueError):
        raise InputError("It is nested too deeply, or holds a number that is too long.") from None
    if type(content) is not dict or content.get("format") != FORMAT:
        raise InputError(f'It does not have "format": "{FORMAT}".')
    if type(content.get("version")) is not int or content["version"] < 1:
        raise InputError("It has no valid version.")
    return content


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    if len(fields := dict(pairs)) != len(pairs):
        raise InputError("It gives a field twice.")
    return fields


def _check_fields(content: dict[str, Any]) -> None:
    for key, kind in _FIELDS.items():
        if type(content.get(key)) is not kind:
            raise InputError(f'Its field "{key}" is missing or of the wrong type.')
    if unknown := content.keys() - _FIELDS.keys():
        raise InputError(f"It has the unknown field {reprlib.repr(min(unknown))}.")
    try:
        is_intact = content["digest"] == digest(content)
    except RecursionError:
        raise InputError("It is nested too deeply.") from None
    if not is_intact:
        raise InputError("Its digest does not match its content: it was damaged or edited after it was written.")
    for key in ("solutions", "border"):
        rows, width = content[key], len(content["variables"])
        is_table = all(type(row) is list and len(row) == width for row in rows)
        if not (is_table and set(map(type, chain.from_iterable(rows))) <= {int}):
            raise InputError(f'Its field "{key}" must hold lists of {width} integers.')


def _check(content: dict[str, Any], model_for: Callable[[str], Model] | None) -> Verdict:
    _check_fields(content)
    if model_for is None:
        model = read_model(content)
    elif (found := difference(content, model := model_for(content["question"]))) is not None:
        raise InputError(f"It is about another system: {found}.")
    frame, border = model.frame(content["question"]), list[list[int]]()
    verdict = verify(model, content["solutions"], content["question"], border)
    if verdict.holds:
        if content["evidence"] != _evidence(frame):
            raise InputError("Its kind of evidence does not suit its model.")
        if sorted(content["border"]) != sorted(border):
            raise InputError("Its evidence is wrong: the stored border is not the border of its solutions.")
    start = "The certificate is rejected. " if verdict.holds is False else ""
    return Verdict(verdict.holds, f"{start}{verdict.reason} The model is {_described(model)}.", verdict.witness)


def _described(model: Model) -> str:
    constraints = list(map(brief, model.constraints[:_SHOWN_CONSTRAINTS]))
    if (others := len(model.constraints) - len(constraints)) > 0:
        constraints.append(f"{others:,} more")
    ranges = [
        f"{variable} in {lower}..{'' if upper is None else upper}"
        for variable, (lower, upper) in list(model.bounds.items())[:4]
    ]
    if (others := len(model.variables) - len(ranges)) > 0:
        ranges.append(f"{others:,} more")
    return f"[{', '.join(constraints)}] with [{', '.join(ranges)}]"
