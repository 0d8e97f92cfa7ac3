"""The commands and their options."""

from __future__ import annotations

import argparse

from symdual.cli.check import add_check_options, check
from symdual.cli.inputs import add_tree_options
from symdual.cli.questions import add_questions
from symdual.cli.reports import analyze, verify
from symdual.cli.solve import FORMATS, solve
from symdual.planning.frame import FEASIBLE, QUESTIONS

_QUESTIONS = (*QUESTIONS, FEASIBLE)
_EPILOG = """\
A model has bounds and one inequality a line:

  0 <= x, y <= 4    # bounds; the lower one is 0 unless given
  3x + 2y <= 12
  x^2 + x*y <= 9

Exit status: 0 complete or holds, 1 fails, 2 bad input, 3 undecided, 4 cut off by --limit or --timeout."""


def build_parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="symdual",
        description="List every maximal or minimal solution of monotone inequalities over bounded integers.",
        epilog=_EPILOG,
        formatter_class=argparse.RawDescriptionHelpFormatter,
        allow_abbrev=False,
    )
    parser.add_argument("--version", action=_Version, nargs=0, help="show the version and exit")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for run, add_options in ((solve, _solve), (analyze, _analyze), (check, add_check_options), (verify, _verify)):
        command = commands.add_parser(
            run.__name__,
            help=run.__doc__,
            description=run.__doc__,
            epilog=_EPILOG,
            formatter_class=argparse.RawDescriptionHelpFormatter,
            allow_abbrev=False,
        )
        command.set_defaults(run=run)
        add_options(command)
    return parser


class _Version(argparse.Action):
    """Unlike argparse's own, looks the version up only when asked."""

    def __call__(self, parser: argparse.ArgumentParser, *_: object, **__: object) -> None:
        from symdual import __version__

        print(f"symdual {__version__}")
        parser.exit()


def _model(command: argparse.ArgumentParser) -> None:
    formats = "a text model, a hypergraph (.dat, .hgr), clauses (.cnf), a budget (.pb) or a fault tree (.xml, .dft)"
    command.add_argument("model", nargs="?", help=f"{formats}; - or none for standard input")
    command.add_argument("more", nargs="*", default=[], help="the other files of a fault tree")
    add_tree_options(command)


def _question(command: argparse.ArgumentParser) -> None:
    group = command.add_mutually_exclusive_group()
    group.add_argument(
        "-q",
        "--question",
        type=lambda word: word.replace("-", "_"),
        choices=_QUESTIONS,
        metavar="QUESTION",
        help=f"{', '.join(_QUESTIONS).replace('_', '-')} (default: maximal for <= models, minimal for >= ones)",
    )
    for question in ("maximal", "minimal", FEASIBLE):
        group.add_argument(
            f"--{question}", dest="question", action="store_const", const=question, help=f"short for -q {question}"
        )


def _solve(command: argparse.ArgumentParser) -> None:
    _model(command)
    _question(command)
    add = command.add_argument
    add(
        "-f",
        "--format",
        choices=FORMATS,
        help="default: by the suffix of --output, else table, or sets (also called shd) for a hypergraph or fault tree",
    )
    add("-o", "--output", metavar="FILE", help="write here instead of to standard output")
    add("-c", "--count", action="store_true", help="print only the number of solutions")
    add("--method", choices=("auto", "search", "joint", "diagram"), default="auto", help="the engine (default: auto)")
    add("--limit", type=int, metavar="N", help="stop after N solutions")
    add("--timeout", type=float, metavar="SECONDS", help="stop after this long")
    add("--workers", type=int, default=1, metavar="N", help="threads to use, -1 for all cores (default: 1)")
    add("--progress", action=argparse.BooleanOptionalAction, help="a count on standard error (default: on a terminal)")
    add("--checkpoint", metavar="FILE", help="with --output: save the state here, and resume from it when run again")
    add("--certificate", metavar="FILE", help="also write a certificate for `symdual verify`")
    add_questions(command)


def _analyze(command: argparse.ArgumentParser) -> None:
    _model(command)
    _question(command)


def _verify(command: argparse.ArgumentParser) -> None:
    command.add_argument("model", help="a model, or a certificate by itself")
    command.add_argument("solutions", nargs="?", help="what solve wrote, in any format, or a certificate")
    command.add_argument(
        "more", nargs="*", default=[], help="if a fault tree has several files, the solutions come last"
    )
    add_tree_options(command)
    _question(command)
