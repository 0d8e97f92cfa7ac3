"""Minimal transversals from file to file beside Murakami and Uno's SHD; growth on sparse models; a limit on size.

All families but the last are those of K. Murakami and T. Uno, "Efficient algorithms for dualizing large-scale
hypergraphs" (2014).
"""

import argparse
import contextlib
import io
import math
import os
import random
import shutil
import subprocess
import sys
import tempfile
import time
import tracemalloc
from functools import partial
from itertools import product
from pathlib import Path
from statistics import geometric_mean
from unittest.mock import patch

import numpy as np
import sympy as sp
from measuring import compiled, figure, print_header, print_row, timed
from sympy.core.cache import clear_cache

import symdual as sd
from symdual import cli
from symdual.formats.edge_lists import read_vertex_lines

FANO = [(1, 2, 3), (1, 4, 5), (1, 6, 7), (2, 4, 6), (2, 5, 7), (3, 4, 7), (3, 5, 6)]
FIRST = 1000
WORTH_A_PROCESS = 0.2
"""Seconds. A shorter run mostly measures the start of Python and NumPy."""


def matching(n):
    return [(j, j + 1) for j in range(1, n, 2)]


def dual_matching(n):
    return list(product(*matching(n)))


def threshold(n):
    return [(i, j) for j in range(2, n + 1, 2) for i in range(1, j)]


def self_dual(n, edges, transversals):
    return [(n - 1, n)] + [(*edge, n - 1) for edge in edges] + [(*each, n) for each in transversals]


def self_dual_threshold(n):
    transversals = [[*range(1, 2 * k), *range(2 * k + 2, n - 1, 2)] for k in range(n // 2)]
    return self_dual(n, threshold(n - 2), transversals)


def self_dual_fano(n):
    planes = [[tuple(v + shift for v in line) for line in FANO] for shift in range(0, n - 2, 7)]
    return self_dual(n, sum(planes, []), [sum(lines, ()) for lines in product(*planes)])


def dense_random(edges):
    rng = random.Random(1)
    return [[v for v in range(1, 51) if rng.random() < 0.8] for _ in range(edges)]


def three_wide_edges(n):
    return [range(first, n + 1, 3) for first in (1, 2, 3)]


def random_triples(n):
    rng = random.Random(1)
    return [rng.sample(range(1, n + 1), 3) for _ in range(10 * n)]


FAMILIES = {
    matching: (40, 44),
    dual_matching: (28, 32),
    threshold: (400, 400),
    self_dual_threshold: (402, 402),
    self_dual_fano: (30, 37),
    dense_random: (1000, 4000),
    three_wide_edges: (450, 900),
}
"""The usual size, and that for --full."""


def write(folder, family, size):
    path = folder / f"{family.__name__}-{size}.dat"
    path.write_text("".join(" ".join(map(str, edge)) + "\n" for edge in family(size)))
    return path


def solve(*arguments):
    """The command's exit status, with none of its symbols in SymPy's cache."""
    clear_cache()
    with contextlib.redirect_stdout(io.StringIO()), contextlib.redirect_stderr(io.StringIO()):
        return cli.main(["solve", *map(str, arguments)])


def best_time(action, output=None, clock=time.perf_counter):
    """The least time of up to five runs, fewer if they are long."""
    times = []
    while len(times) < 5 and sum(times) < 2:
        if output:
            output.unlink(missing_ok=True)
        times.append(timed(action, clock)[0])
    return min(times)


def time_shd(shd, path, output, clock):
    """The better time of its two algorithms. The second is stopped once it has lost."""
    best, draft = math.inf, output.with_suffix(".draft")
    for mode in "0D":
        limit = None if best == math.inf else 2 * best + 1
        # With its output captured, the end of a run is seen at once, not by polling.
        run = partial(subprocess.run, [shd, f"{mode}_", path, draft], check=True, capture_output=True, timeout=limit)
        with contextlib.suppress(subprocess.TimeoutExpired):
            seconds = best_time(run, draft, clock)
            if seconds < best:
                best = seconds
                draft.replace(output)
    return best


def line_hashes(path):
    """A number for each line that does not depend on the order of its vertices, sorted."""
    hashes = []
    with path.open() as file:
        while text := file.read(1 << 22) + file.readline():
            lengths, vertices = read_vertex_lines(text, path.name)
            mixed = (vertices + 1) * 0x2545F4914F6CDD1D
            mixed = (mixed ^ mixed >> 29) * 0x3C79AC492BA7B653
            hashes.append(np.add.reduceat(mixed ^ mixed >> 32, (np.cumsum(lengths) - lengths)[lengths > 0]))
    return np.sort(np.concatenate(hashes))


def beside_shd(paths, scratch, seconds, clock):
    if not (shd := shutil.which("shd")):
        print("There is no shd on PATH, so symdual is timed alone.\n")
    ours, theirs, ratios = scratch / "ours.txt", scratch / "theirs.txt", {}
    print_header("File", "Transversals:", "In process, s:", "Whole process, s:", "SHD, s:", "SHD / whole:", "Answers")
    for path in paths:
        solve(path, "--output", ours, "--limit", 1)
        if solve(path, "--count", "--timeout", seconds):
            print_row(path.stem, f"not counted in {seconds:g} s", "", "", "", "", "")
            continue
        own = best_time(partial(solve, path, "--output", ours), ours, clock)
        whole = whole_process(path, ours, clock)
        found, peer = line_hashes(ours), ("", "", "")
        if shd:
            other = time_shd(shd, path, theirs, clock)
            if other >= WORTH_A_PROCESS:
                ratios[path] = other / whole
            peer = other, other / whole, "same" if np.array_equal(found, line_hashes(theirs)) else "DIFFERENT"
        print_row(path.stem, len(found), own, whole, *peer)
        if "DIFFERENT" in peer:
            raise SystemExit(f"symdual and SHD disagree on {path}.")
    if ratios:
        print(
            f"\nSHD / whole process, on the {len(ratios)} files that take SHD {WORTH_A_PROCESS} s or more: "
            f"geometric mean {figure(geometric_mean(ratios.values()))}, least {figure(min(ratios.values()))}."
        )


def whole_process(path, output, clock):
    command = [sys.executable, "-m", "symdual", "solve", path, "--output", output]
    with patch.dict(os.environ, SYMDUAL_JIT="auto"):
        return best_time(lambda: subprocess.run(command, check=True), output, clock)


def cpu_time():
    """That of this process and of its children that have ended."""
    times = os.times()
    return time.process_time() + times.children_user + times.children_system


def first_of_file(scratch, n):
    path, output = write(scratch, random_triples, n), scratch / "first.txt"

    def run():
        solve(path, "--output", output, "--limit", FIRST)

    return run, lambda: len(np.unique(line_hashes(output)))


def first_of_cycle(_, n):
    x = sp.symbols(f"x0:{n}")
    constraints = [sp.Le(x[j - 1] + x[j], 1, evaluate=False) for j in range(n)]

    def run():
        return sum(map(len, sd.System(constraints, 1).maximal(limit=FIRST, progress=False).batches()))

    return run, run


def growth(scratch, n):
    print_header(f"First {FIRST:,} solutions", "Variables:", "Found:", "CPU seconds:", "Megabytes:", "Growth")
    for name, make in ("Random triples, ten a vertex", first_of_file), ("A cycle, in SymPy", first_of_cycle):
        costs = []
        for size in n, 10 * n:
            run, count = make(scratch, size)
            tracemalloc.start()
            run()
            if size == n:  # That run loaded the kernels.
                tracemalloc.stop()
                tracemalloc.start()
                run()
            megabytes = tracemalloc.get_traced_memory()[1] / 1e6
            tracemalloc.stop()
            found = count()
            costs.append(np.array([best_time(run, scratch / "first.txt", time.process_time), megabytes]))
            grown = "time {:.1f}, memory {:.1f}".format(*costs[1] / costs[0]) if size > n else ""
            print_row(name, size, found, *costs[-1].tolist(), grown)


def small_transversals(edges, most):
    """In plain Python: branch on an unhit edge, ban the vertices that were tried, and test minimality at the end."""
    found = []

    def extend(chosen, unhit, banned):
        if not unhit:
            if all(any(len(edge & chosen) == 1 and v in edge for edge in edges) for v in chosen):
                found.append(chosen)
        elif len(chosen) == most - 1:
            for v in frozenset.intersection(*unhit) - banned:
                extend(chosen | {v}, [], banned)
        else:
            for v in min((edge - banned for edge in unhit), key=len):
                extend(chosen | {v}, [edge for edge in unhit if v not in edge], banned)
                banned = banned | {v}

    extend(frozenset(), edges, frozenset())
    return found


def limited_size():
    rng = random.Random(1)
    edges, x = [frozenset(rng.sample(range(60), 18)) for _ in range(40)], sp.symbols("x0:60")
    print_header("40 edges of 18 on 60 vertices", "Transversals:", "symdual, s:", "Plain Python, s:", "Ratio:")
    for most in 4, 5:
        constraints = [*(sp.Add(*(x[v] for v in edge)) >= 1 for edge in edges), sp.Add(*x) <= most]

        def run(constraints=constraints):
            return sd.System(constraints, dict.fromkeys(x, 1)).minimal(progress=False).to_array()

        found = sorted(np.flatnonzero(row).tolist() for row in run())
        if found != sorted(map(sorted, small_transversals(edges, most))):
            raise SystemExit("symdual and plain Python disagree on the small transversals.")
        own, other = best_time(run), best_time(lambda most=most: small_transversals(edges, most))
        print_row(f"At most {most} vertices", len(found), own, other, other / own)


def main(argv):
    parser = argparse.ArgumentParser(prog="run.py hypergraphs", description=__doc__)
    parser.add_argument("folder", nargs="?", type=Path, help="time its .dat files instead of generated ones")
    parser.add_argument("--full", action="store_true", help="generate larger members, on which SHD takes minutes")
    parser.add_argument("--only", choices=["files", "growth", "size"], help="one of the three tables")
    parser.add_argument("--seconds", type=float, default=10, help="skip a file that takes longer to count (10)")
    parser.add_argument("--cpu", action="store_true", help="count CPU time, which is steadier on a busy machine")
    parser.add_argument("--variables", type=int, default=5000, help="the smaller size for growth (5,000)")
    options = parser.parse_args(argv)
    with tempfile.TemporaryDirectory() as name, compiled():
        scratch = Path(name)
        if options.only in (None, "files"):
            generated = (write(scratch, family, sizes[options.full]) for family, sizes in FAMILIES.items())
            paths = sorted(options.folder.glob("*.dat")) if options.folder else list(generated)
            if not paths:
                raise SystemExit(f"{options.folder} holds no .dat file.")
            beside_shd(paths, scratch, options.seconds, cpu_time if options.cpu else time.perf_counter)
            print()
        if options.only in (None, "growth"):
            growth(scratch, options.variables)
            print()
        if options.only in (None, "size"):
            limited_size()
