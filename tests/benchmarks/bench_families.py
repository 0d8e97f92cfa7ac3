"""The paper's families, mixed, on ranges and on 200 variables, beside the sub-box search or another checkout.

Times are CPU seconds from System(...) to the last batch, with compiled code loaded. Each side has its own process.
"""

import argparse
import os
import random
import subprocess
import sys
import time
from contextlib import ExitStack
from pathlib import Path
from statistics import geometric_mean

from family_models import MODELS, model
from instances import positive
from measuring import peak_megabytes, print_header, print_row, timed
from sympy.core.cache import clear_cache

import symdual as sd

OURS = Path(sd.__file__).parents[1]


def main(argv: list[str]) -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("prefixes", nargs="*", default=[""], help="take only the models whose names begin so")
    parser.add_argument("--against", type=Path, metavar="DIR", help="a checkout of symdual to compare with")
    parser.add_argument("--limit", type=positive(int), default=10**6, help="solutions a run (a million)")
    parser.add_argument("--runs", type=positive(int), default=2, help="report the best of this many (2)")
    args = parser.parse_args(argv)
    names, ratios = [name for name in MODELS if name.startswith(tuple(args.prefixes))], []
    if not names:
        raise SystemExit(f"The models are: {', '.join(MODELS)}.")
    with ExitStack() as stack:
        sides = [
            stack.enter_context(started(*side)) for side in ((OURS, False), (args.against or OURS, not args.against))
        ]
        print_header("model", "solutions:", "symdual (s):", "peer (s):", "ratio:", "peak memory (MB):")
        for name in names:
            runs = [[asked(side, name, args.limit) for side in sides] for _ in range(args.runs)]
            (seconds, found, peak), (peer_seconds, peer_found, _) = map(min, zip(*runs))
            if found != peer_found:
                raise SystemExit(f"The counts differ on {name}: {found:.0f} and {peer_found:.0f}.")
            ratios.append(peer_seconds / seconds)
            print_row(name, int(found), seconds, peer_seconds, ratios[-1], peak)
    print_row("geometric mean", "", "", "", geometric_mean(ratios), "")


def started(checkout, by_sub_boxes):
    environment = {"SYMDUAL_JIT": "always", **os.environ, "PYTHONPATH": str(checkout)}
    command = [sys.executable, __file__, *["--sub-boxes"] * by_sub_boxes]
    return subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, env=environment, text=True)


def asked(side, name, limit):
    """(seconds, solutions, peak megabytes so far)."""
    print(name, limit, file=side.stdin, flush=True)
    return tuple(map(float, side.stdout.readline().split()))


def listed(name, limit):
    constraints, bounds, question = model(random.Random(name), *MODELS[name])
    clear_cache()

    def stream():
        return sum(map(len, getattr(sd.System(constraints, bounds), question)(limit=limit, progress=False).batches()))

    return timed(stream, time.process_time)


if __name__ == "__main__":
    if "--sub-boxes" in sys.argv:
        from symdual.engines import tuning

        tuning.MAX_ITEMS = 0
    for line in sys.stdin:
        name, limit = line.split()
        listed(name, 1)  # Loads the machine code.
        print(*listed(name, int(limit)), peak_megabytes(), flush=True)
