"""Time to verify a full list: in each family beside the time to enumerate it, and on knapsacks beside plain NumPy.

Arguments choose among the families and "knapsacks".
"""

import random
import sys
import tempfile
import time
import tracemalloc
from pathlib import Path

import numpy as np
import sympy as sp

import symdual as sd
from symdual.formats.certificates.certificate import write_certificate
from symdual.system import model_of


def form(rng, x, low=10, high=99):
    return sp.Add(*(rng.randint(low, high) * v for v in x))


def linear(rng):
    x = sp.symbols("x:20")
    return [form(rng, x) <= 430 for _ in range(3)], 1, "maximal"


def wide(rng):
    x, y = sp.symbols("x y")
    return [10**6 * x + y <= 10**10], 10**10, "maximal"


def equality(rng):
    return [sp.Eq(form(rng, sp.symbols("x:22")), 560)], 1, "maximal"


def hitting(rng):
    x = sp.symbols("x:22")
    return [sp.Add(*rng.sample(x, 8)) >= 1 for _ in range(60)], 1, "minimal"


def quadratic(rng):
    x = sp.symbols("x:18")
    return [sp.Add(*(rng.randint(1, 9) * u * v for j, u in enumerate(x) for v in x[j:])) <= 170], 1, "maximal"


def cone(rng):
    x = sp.symbols("x:19")
    spread = sp.sqrt(sp.Add(*(form(rng, x, 0, 30) ** 2 for _ in range(4))))
    return [form(rng, x) + sp.sqrt(2) * sp.erfinv(sp.Rational(9, 10)) * spread <= 720], 1, "maximal"


def affine_product(rng):
    x = sp.symbols("x:19")
    return [sp.Mul(*(form(rng, x[k::3], 10**6, 10**7) for k in range(3))) >= 3 * 10**21], 1, "minimal"


def separable(rng):
    x = sp.symbols("x:8")
    return [sp.Mul(*(1 - sp.Rational(rng.randint(20, 40), 100) ** v for v in x)) >= 0.8], (1, 7), "minimal"


def matrix(rng):
    x = sp.symbols("x:19")
    vectors = [sp.Matrix([rng.randint(-3, 3) for _ in range(8)]) for _ in x]
    return [sd.PSD(130 * sp.eye(8) - sum((v * a * a.T for v, a in zip(x, vectors)), sp.zeros(8)))], 1, "maximal"


def general(rng):
    x = sp.symbols("x:18")
    return [sp.log(1 + form(rng, x)) + sp.Max(form(rng, x[:9]), form(rng, x[9:])) / 50 <= 11], 1, "maximal"


FAMILIES = [linear, wide, equality, hitting, quadratic, cone, affine_product, separable, matrix, general]
KNAPSACK_SIZES = {1: (23, 25), 4: (22, 24)}


def timed(function, *args):
    start = time.process_time()
    return function(*args), time.process_time() - start


def measure(family, path):
    constraints, bounds, question = family(random.Random(1))
    system = sd.System(constraints, bounds)
    solutions = getattr(system, question)
    solutions(timeout=2).count()  # Loads the kernels.
    rows, enumerating = timed(solutions().to_array)
    verdict, verifying = timed(system.verify, rows, question)
    dropped, refuting = timed(system.verify, rows[:-1], question)
    write_certificate(model_of(system), question, rows, path)
    checked, checking = timed(sd.check_certificate, path)
    assert verdict.holds and checked.holds and list(dropped.witness.values()) == rows[-1].tolist()
    seconds = (enumerating, verifying, verifying * 10_000 / len(rows), refuting, checking)
    return [family.__name__, f"{len(rows):,}", *(f"{s:.2f}" for s in seconds), f"{verifying / enumerating:.1f}"]


def are_feasible_and_maximal(points, weights, capacities):
    """What one would write by hand. It says nothing of what is missing."""
    slack, is_stopped = capacities - points @ weights.T, points == 1
    for row, left in zip(weights, slack.T):
        is_stopped |= row > left[:, None]
    return bool((slack >= 0).all() and is_stopped.all())


def measure_knapsack(count, size):
    weights = np.random.default_rng(1).integers(10, 1000, (count, size))
    capacities, x = weights.sum(axis=1) // 2, sp.symbols(f"x:{size}")
    system = sd.System([sp.Add(*(row * x)) <= capacity for row, capacity in zip(weights, capacities)], 1)
    points = np.random.default_rng(2).permutation(system.maximal().to_array(np.int64))
    plain, ours = zip(
        *(
            (timed(are_feasible_and_maximal, points, weights, capacities), timed(system.verify, points))
            for _ in range(3)
        )
    )
    assert all(answer for answer, _ in plain + ours)
    tracemalloc.start()
    system.verify(points)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    least, first, best = min(s for _, s in plain), ours[0][1], min(s for _, s in ours)
    figures = (f"{least:.3f}", f"{best:.2f}", f"{best / least:.0f}", f"{first / least:.0f}")
    return [str(count), f"{len(points):,}", *figures, f"{best * 1e6 / len(points):.1f}", f"{peak / len(points):.0f}"]


def show(heads, rows):
    print("| " + " | ".join(heads) + " |\n|---|" + "--:|" * (len(heads) - 1))
    for row in rows:
        print("| " + " | ".join(row) + " |", flush=True)


def main(argv: list[str]) -> None:
    if not argv or "knapsacks" in argv:
        heads = [
            "rows",
            "solutions",
            "NumPy, s",
            "verify, s",
            "ratio",
            "first call's",
            "us a solution",
            "bytes a solution",
        ]
        show(heads, (measure_knapsack(count, size) for count in (1, 4) for size in KNAPSACK_SIZES[count]))
    if families := [family for family in FAMILIES if not argv or family.__name__ in argv]:
        heads = ["family", "solutions", "enumerate, s", "verify, s", "per 10,000, s", "find a dropped one, s"]
        with tempfile.TemporaryDirectory() as folder:
            rows = (measure(family, Path(folder, "certificate.json")) for family in families)
            show([*heads, "certificate, s", "verify / enumerate"], rows)


if __name__ == "__main__":
    main(sys.argv[1:])
