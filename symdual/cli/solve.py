"""`symdual solve`."""

from __future__ import annotations

import os
import sys
from argparse import Namespace
from collections.abc import Generator, Iterable
from contextlib import closing, nullcontext
from itertools import combinations
from pathlib import Path
from typing import Any

import numpy as np

from symdual.cli.inputs import load_system, member_names, read_solutions, usual_question
from symdual.cli.questions import answer, asked, probability, written
from symdual.cli.status import Status, say
from symdual.errors import InputError
from symdual.expressions.box import Box
from symdual.formats import rows
from symdual.formats.certificates.certificate import write_certificate
from symdual.formats.decoding import read_text
from symdual.formats.mistakes import check_text_suffix
from symdual.formats.model_file import ModelFile
from symdual.solutions import Solutions, set_batches
from symdual.system import model_of

FORMATS = ("table", "csv", "jsonl", "sets", "shd")
_RUN_OPTIONS = ("method", "limit", "timeout", "workers", "progress", "checkpoint")
_SUFFIXES = {".csv": "csv", ".jsonl": "jsonl", ".ndjson": "jsonl", ".json": "jsonl"}


def solve(options: Namespace) -> Status:
    """List the solutions of a model, or count, rank, sample or weigh them."""
    options.output = None if options.output == "-" else options.output
    if options.progress is None and sys.stdout.isatty() and not (options.count or options.output):
        options.progress = False  # It would be drawn among the rows.
    instead = asked(options)
    _check_options(options)
    system = load_system(options, [options.model, *options.more])
    run_options = {name: getattr(options, name) for name in _RUN_OPTIONS}
    if instead == "probability":
        return probability(options, system, run_options)
    model, question = system.file, options.question or usual_question(system)
    header, encode = _encoding(options, model, model_of(system, question).frame(question).box)
    solutions = getattr(system, question)(**run_options)
    if instead:
        return answer(options, system, solutions, _format(options, model), lambda table: header + encode(table))
    kept = [np.empty((0, len(model.variables)), dtype=np.int8)]
    if options.checkpoint:
        solutions.write(options.output, header=header, encode=encode)
    elif options.count and not options.certificate:
        print(written(solutions.count()))
    elif options.count:
        kept += solutions.batches()
        print(sum(map(len, kept)))
    else:
        are_sets = _format(options, model) in ("sets", "shd") and not options.certificate
        found = set_batches(solutions) if are_sets else solutions.batches()
        with closing(_written(found, options.output, header, encode)) as batches:
            kept += (batch for batch in batches if options.certificate)
    if not solutions.complete:
        return _report_cut_off(solutions, options)
    if options.certificate:
        if options.checkpoint:
            kept.append(read_solutions(model, read_text(options.output), options.output))
        write_certificate(model_of(system, question), question, np.concatenate(kept), options.certificate)
    if sys.stderr.isatty() and not options.count:
        say(f"complete: {_counted(solutions)}, {question.replace('_', ' ')}.")
    return Status.OK


def _check_options(options: Namespace) -> None:
    if options.checkpoint and not options.output:
        raise InputError("--checkpoint needs --output FILE, so that a resumed run writes each solution exactly once.")
    if options.count and options.output:
        raise InputError("--count writes no solutions. Leave out --count or --output.")
    if options.output:
        check_text_suffix(options.output)
    paths = [("the model", path) for path in (options.model, *options.more)]
    paths += [(f"--{name}", getattr(options, name)) for name in ("output", "checkpoint", "certificate")]
    named = [(role, path) for role, path in paths if path not in (None, "-")]
    for (role, path), (other_role, other) in combinations(named, 2):
        both_exist = os.path.exists(path) and os.path.exists(other)
        is_same = os.path.samefile(path, other) if both_exist else os.path.realpath(path) == os.path.realpath(other)
        if is_same and role != other_role:
            raise InputError(f"{other_role} would overwrite {role}, {path}. Name another file.")
    # Found only after the search, this would waste it.
    if options.certificate and not Path(options.certificate).parent.is_dir():
        raise InputError(f"Cannot write {options.certificate}: its folder does not exist.")


def _format(options: Namespace, model: ModelFile) -> str:
    # Among other sets, the empty one would be a blank line.
    may_hold_empty = model.question != "minimal" and (options.question or model.question) == "feasible"
    usual = "table" if member_names(model) is None or may_hold_empty else "sets"
    return options.format or _SUFFIXES.get(Path(options.output or "").suffix.lower(), usual)


def _encoding(options: Namespace, model: ModelFile, box: Box) -> tuple[bytes, rows.Encoder]:
    """The header and the encoder of the output's format."""
    chosen = _format(options, model)
    if chosen == "csv":
        return rows.csv_header(model.names), rows.csv_rows
    if chosen == "jsonl":
        return b"", rows.json_encoder(model.names)
    if chosen == "table":
        widths = [max(len(str(item)) for item in column) for column in zip(model.names, box.lower, box.upper)]
        return rows.table_header(model.names, widths), rows.table_encoder(widths)
    if (members := member_names(model)) is None:
        raise InputError(
            f"The {chosen} format lists vertices or events, so it needs a hypergraph or a fault tree. "
            "Use table, csv or jsonl."
        )
    return b"", rows.shd_encoder(members)


def _written(
    batches: Iterable[Any], path: str | None, header: bytes, encode: rows.Encoder
) -> Generator[np.ndarray, None, None]:
    """Each batch, once it has been written and flushed."""
    with open(path, "wb") if path else nullcontext(sys.stdout.buffer) as stream:
        stream.write(header)
        for batch in batches:
            text = memoryview(encode(batch))
            # An unbuffered stream, as under python -u, may take only a part.
            while text:
                text = text[stream.write(text) :]
            stream.flush()
            yield batch


def _report_cut_off(solutions: Solutions, options: Namespace) -> Status:
    stopped = solutions.stats.stopped
    if stopped == "interrupted":
        raise KeyboardInterrupt
    sys.stdout.flush()
    say(
        f"incomplete: --{stopped} stopped the run after {_counted(solutions)}, and there may be more."
        + " No certificate was written." * bool(options.certificate)
        + " Run the command again to go on." * bool(options.checkpoint)
    )
    return Status.CUT_OFF


def _counted(solutions: Solutions) -> str:
    count = solutions.stats.resumed + solutions.stats.solutions
    return f"{count:,} solution{'s' * (count != 1)}"
