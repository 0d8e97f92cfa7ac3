"""Time per solution and peak memory as the model grows tenfold, and peak memory as the output grows a hundredfold.

Each row is measured in a process of its own, with compiled code cached. Reading is System(...) and the question;
the time per solution is that of batches(), from the call to the last batch. Both are CPU times.
"""

import argparse
import sys
import time

from instances import cubics, hypergraph, norms, positive, rows, seeded
from measuring import compiled, in_child, peak_megabytes, print_header, print_row, timed
from sympy.core.cache import clear_cache

import symdual as sd

VARIABLES, CONSTRAINTS = 40, 4
FAMILIES = {
    "rows": ("knapsack", rows, CONSTRAINTS, 0.3),
    "clauses": ("hitting_sets", hypergraph, 25 * CONSTRAINTS, 0.4),
    "polynomials": ("polynomials", cubics, CONSTRAINTS, 0.2),
    "cones": ("cones", norms, CONSTRAINTS, 0.3),
}


def main(argv: list[str]) -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--limit", type=positive(int), default=10**6, help="solutions a run (default a million)")
    parser.add_argument("--cap", type=positive(float), default=5.0, help="seconds for each model (default 5)")
    args = parser.parse_args(argv)
    print_model_growth(args.limit, args.cap)
    print()
    print_output_growth(args.limit)


def print_model_growth(limit, cap):
    sizes = "variables:", "constraints:", "solutions timed:"
    print_header("family", *sizes, "reading (s):", "per solution (µs):", "relative:", "peak memory (MB):")
    for family, (model, make, height, share) in FAMILIES.items():
        paces = []
        for shape in (VARIABLES, height), (10 * VARIABLES, height), (VARIABLES, 10 * height):
            case = seeded(family, model, make, *shape, share)
            load_kernels(case)
            reading, seconds, found, peak = in_child(measure, case, streamed, limit, cap, SYMDUAL_JIT="always")
            paces.append(1e6 * seconds / max(found, 1))
            pace = (paces[-1], paces[-1] / paces[0]) if found else ("none before the cap", "")
            print_row(family, *shape, found, reading, *pace, peak)


def print_output_growth(limit):
    row, cones = seeded("one row", "knapsack", rows, 60, 1, 0.5, 10**5), seeded("cones", "cones", norms, 60, 4, 0.3)
    print_header("model", "call", "solutions:", "seconds:", "peak memory (MB):")
    for case, name, consume in (
        (row, "batches", streamed),
        (row, "count", sd.Solutions.count),
        (cones, "batches", streamed),
    ):
        load_kernels(case)
        for wanted in limit, 100 * limit:
            _, seconds, found, peak = in_child(measure, case, consume, wanted, None, SYMDUAL_JIT="always")
            print_row(case.name, f"`{name}()`", found, seconds, peak)


def streamed(solutions):
    return sum(map(len, solutions.batches()))


def load_kernels(case):
    """Run each engine briefly. Otherwise the compiler's time and memory would count as the run's."""
    constraints, bounds, question = case.build()
    ask = getattr(sd.System(constraints, bounds), question)
    with compiled():
        ask(method="search", limit=1, timeout=1, progress=False).count()
        sd.dualize([(0, 1, 2), (1, 2, 0), (2, 0, 1)], (2, 2, 2))


def measure(case, consume, limit, cap):
    """(seconds to read, seconds to consume, solutions, peak megabytes)."""
    load_kernels(case)
    clear_cache()
    constraints, bounds, question = case.build()
    options = {"limit": limit, "timeout": cap, "progress": False}
    reading, solutions = timed(lambda: getattr(sd.System(constraints, bounds), question)(**options), time.process_time)
    seconds, found = timed(lambda: consume(solutions), time.process_time)
    return reading, seconds, found, peak_megabytes()


if __name__ == "__main__":
    main(sys.argv[1:])
