"""`load` on DIMACS, PACE, Pabulib and Galileo files of two sizes, and on oversized ones under a cap on memory.

Each file is read in a process of its own, best of three. Memory is the peak above a tiny file's. The cap needs Linux.
"""

import argparse
import random
import sys
import tempfile
import time
from pathlib import Path

from instances import positive
from measuring import in_child, peak_megabytes, print_header, print_row

import symdual as sd
from symdual.limits import MAX_FILE_BYTES, MAX_FILE_VARIABLES

RUNS = 3
SPARE_BYTES = 500 * 10**6


def clauses(size, rng, signs=(1,), kind="cnf"):
    rows = ([rng.choice(signs) * j for j in rng.sample(range(1, size + 1), 3)] for _ in range(4 * size))
    return f"p {kind} {size} {4 * size}\n" + "".join(f"{a} {b} {c}{' 0' * (kind == 'cnf')}\n" for a, b, c in rows)


def election(size, rng):
    projects = "".join(f'{j};{rng.randint(1, 10**6)};"a; b"\n' for j in range(size))
    ballots = "".join(f"{k};{rng.randrange(size)},{rng.randrange(size)}\n" for k in range(10 * size))
    return f"META\nkey;value\nbudget;{10**6}\nPROJECTS\nproject_id;cost;name\n{projects}VOTES\nvoter_id;vote\n{ballots}"


def tree(size, rng):
    gates = "".join(f'"{k}" {rng.choice(["and", "or"])} "{2 * k}" "{2 * k + 1}";\n' for k in range(1, size))
    return f'toplevel "1";\n{gates}' + "".join(f'"{k}" prob=0.{rng.randint(1, 999)};\n' for k in range(size, 2 * size))


FORMATS = {
    "DIMACS": clauses,
    "DIMACS with negations": lambda size, rng: clauses(size, rng, signs=(1, -1)),
    "PACE": lambda size, rng: clauses(size, rng, kind="hs"),
    "Pabulib": election,
    "Galileo": tree,
}
_BUDGET = "META\nkey;value\nbudget;1\nPROJECTS\nproject_id;cost\n"
OVERSIZED = {
    "DIMACS, 10^12 variables": lambda: f"p cnf {10**12} 1\n1 0\n",
    "DIMACS, 10^12 clauses": lambda: f"p cnf 1 {10**12}\n1 0\n",
    "DIMACS, too many mixed clauses": lambda: f"p cnf 2 {2 * 10**6}\n" + "1 -2 0\n" * 2 * 10**6,
    "PACE, a vertex of 10^7 digits": lambda: "p hs 1 1\n" + "9" * 10**7,
    "Pabulib, too many projects": lambda: _BUDGET + "".join(f"{j};1\n" for j in range(2 * MAX_FILE_VARIABLES)),
    "Pabulib, a cost of 10^(10^9)": lambda: _BUDGET + "1;1e1000000000\n",
    "Pabulib, a row of 5·10^7 cells": lambda: _BUDGET + "1;" * 5 * 10**7,
    "Galileo, too many events": lambda: "toplevel 0;" + "".join(f"{j};" for j in range(2 * MAX_FILE_VARIABLES)),
    "Galileo, a gate of 10^7 inputs": lambda: "toplevel T; T or " + "a " * 10**7,
    "Galileo, 10^6 open comments": lambda: "toplevel T;" + "/* " * 10**6,
    "any, past the longest file": lambda: "p cnf 1 1\n",
}


def main(argv: list[str]) -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--size", type=positive(int), default=5_000, help="variables of the smaller files (5,000)")
    args = parser.parse_args(argv)
    with tempfile.TemporaryDirectory() as folder:
        tiny, path = Path(folder, "tiny"), Path(folder, "model")
        print_header("format", "variables:", "CPU time (s):", "growth:", "memory (MB):", "growth:")
        for name, write in FORMATS.items():
            smaller = None
            for size in (args.size, 10 * args.size):
                tiny.write_text(write(5, random.Random(0)))
                path.write_text(write(size, random.Random(0)))
                seconds, memory = min(in_child(measure, tiny, path) for _ in range(RUNS))
                growth = (seconds / smaller[0], memory / max(smaller[1], 1)) if smaller else ("", "")
                print_row(name, size, seconds, growth[0], memory, growth[1])
                smaller = seconds, memory
        print()
        print_header("oversized file", "outcome", "CPU time (s):")
        for name, write in OVERSIZED.items():
            with path.open("w") as stream:
                stream.write(write())
                if name.startswith("any"):
                    stream.truncate(MAX_FILE_BYTES + 1)
            print_row(name, *in_child(refusal, path))


def measure(tiny, path):
    sd.load(tiny)
    before, start = peak_megabytes(), time.process_time()
    sd.load(path)
    return time.process_time() - start, peak_megabytes() - before


def refusal(path):
    load = sd.load
    if sys.platform == "linux":
        import resource

        held = int(Path("/proc/self/statm").read_text().split()[0]) * resource.getpagesize()
        resource.setrlimit(resource.RLIMIT_AS, (held + SPARE_BYTES,) * 2)
    start, outcome = time.process_time(), "READ"
    try:
        load(path)
    except (sd.SymdualError, MemoryError) as error:
        outcome = type(error).__name__
    return outcome, time.process_time() - start
