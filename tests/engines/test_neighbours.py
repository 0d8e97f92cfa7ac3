"""The sub-box search on sparse models, where a step looks only at the variables that share a limit."""

import itertools
import math
import random

import pytest
import sympy as sp
from random_systems import SCALE, extremal

import symdual as sd
from symdual.engines import tuning
from symdual.engines.runtime.searchers import Order, Searcher
from symdual.engines.search.boxes import BoxSearch
from symdual.planning.problems import make_problem
from symdual.system import model_of


def searcher_of(system):
    problem = make_problem(model_of(system).frame("maximal"))
    worker = Searcher(problem, BoxSearch)
    worker.load([problem.axes.whole])
    return worker


@pytest.mark.parametrize("seed", range(8 * SCALE))
def test_solutions_match_brute_force(seed, both_paths, monkeypatch):
    """Idle variables make the model sparse. Square roots at a tie interrupt the kernel with questions."""
    rng, x = random.Random(seed), sp.symbols("x0:70")
    monkeypatch.setattr(tuning, "MAX_NEIGHBOURS", rng.choice([4, 256]))
    used = rng.sample(x, 7)
    shapes = [
        lambda a, b, c: 2 * a + 3 * b <= rng.randint(3, 7),
        lambda a, b, c: a * b + c <= rng.randint(1, 3),
        lambda a, b, c: sp.sqrt(a) + sp.sqrt(b) <= 1 + sp.sqrt(2),
        lambda a, b, c: sp.Or(a <= 0, b + c <= 2),
    ]
    limits = [rng.choice(shapes)(*rng.sample(used, 3)) for _ in range(6)]
    demands = [used[0] + used[1] >= 1] * (seed % 2)
    holds = sp.lambdify([used], limits + demands, "math")
    feasible = {p for p in itertools.product(range(3), repeat=7) if all(holds(p))}
    worker, found = searcher_of(sd.System(limits + demands, dict.fromkeys(x, 2))), []
    while not worker.is_empty:
        rows = worker.advance(Order(rng.randint(1, 9), 10**9, math.inf, True)).rows
        found += map(tuple, rows[:, list(map(x.index, used))].tolist())
        if rng.random() < 0.2:
            worker.load(worker.pending())
    assert sorted(found) == extremal(feasible, [1] * 7)


def test_the_first_solution_of_a_cycle_takes_linear_work(monkeypatch):
    monkeypatch.setenv("SYMDUAL_JIT", "never")

    def work(size):
        system = sd.parse("\n".join(f"2 x{j} + 3 x{(j + 1) % size} <= 7" for j in range(size)))
        return searcher_of(system).advance(Order(1, 10**9, math.inf, True)).work

    assert work(1000) - work(100) < 12 * (work(200) - work(100))
