"""Both searches that take circuits, on circuits made by hand."""

import itertools
import math
import random

import pytest
import sympy as sp
from random_systems import SCALE, dot

from symdual.common.gates import Gate
from symdual.engines.forms import Affine
from symdual.engines.problem import Axes, Circuit, Problem, Shape, Threshold
from symdual.engines.runtime.searchers import Order, Searcher
from symdual.engines.search import choice
from symdual.engines.search.blocks import BlockSearch
from symdual.engines.search.boxes import BoxSearch
from symdual.planning.problems import make_problem
from symdual.system import System, model_of


def row(weights, room):
    columns = [j for j, weight in enumerate(weights) if weight]
    form = Affine(columns, [weights[j] for j in columns], -room)
    return Threshold(columns, lambda z: dot(weights, z) > room, lambda: Shape(form))


def joined(leaves, gates):
    def crossed(z):
        values = [leaf.crossed(z) for leaf in leaves]
        for needed, inputs in gates:
            values.append(sum(values[k] for k in inputs) >= needed)
        return values[-1]

    return Threshold(sorted({j for leaf in leaves for j in leaf.columns}), crossed, circuit=Circuit(leaves, gates))


def curved(choices, top, has_program):
    """A leaf of another family. It cuts no range, as no variable reaches the level alone."""
    x = sp.symbols(f"x0:{len(top)}")
    a, b = (dot([choices.randint(0, 2) for _ in x], x) + x[0] + x[1] for _ in range(2))
    expr = sp.sqrt(a) + sp.sqrt(b) if has_program else choices.choice([a**2 + b, (a + 1) * (b + 1), sp.sqrt(a) + b])
    level = expr.subs({each: choices.randint(0, k) for each, k in zip(x, top)})
    problem = make_problem(model_of(System(expr >= level, dict(zip(x, top)))).frame("maximal"))
    return problem.demands[0] if problem.demands else row([1] * len(top), 1)


def random_leaf(choices, top, kinds):
    kind, size = choices.choice(kinds), len(top)
    if kind in ("program", "curved"):
        return curved(choices, top, kind == "program")
    if kind == "nested":
        return random_circuit(choices, top, ["column", "row"])
    column = choices.randrange(size)
    weights = [int(j == column) if kind == "column" else choices.choice([0, 1, 1, 2, 5]) for j in range(size)]
    leaf = row(weights, choices.randrange(dot(weights, top) or 1))
    return Threshold(leaf.columns, leaf.crossed) if kind == "opaque" else leaf


def random_circuit(choices, top, kinds):
    leaves, gates = [random_leaf(choices, top, kinds) for _ in range(choices.randint(1, 7))], []
    for _ in range(choices.randint(1, 6)):
        nodes = len(leaves) + len(gates)
        inputs = [nodes - 1, *(choices.randrange(nodes) for _ in range(choices.randint(1, 5)))]
        needed = [1, len(inputs), choices.randint(1, len(inputs))] * 9 + [0, len(inputs) + 1]
        gates.append(Gate(choices.choice(needed), inputs))
    return joined(leaves, gates)


def searched(problem, choices=None):
    """With `choices`, it often stops and starts afresh from what is said to be left."""
    worker, found = Searcher(problem), []
    worker.load([problem.axes.whole])
    while not worker.is_empty:
        rows, work = (choices.randint(1, 9), choices.choice([5_010, 10**7])) if choices else (10**4, 10**9)
        found += map(tuple, worker.advance(Order(rows, work, math.inf, True)).rows.tolist())
        if choices:
            worker.load(worker.divisible())
    return sorted(found)


def brute_force(problem):
    box = itertools.product(*(range(top + 1) for top in problem.axes.top))
    feasible = set(filter(problem.within_limits, box))
    raised = lambda p: ((*p[:j], p[j] + 1, *p[j + 1 :]) for j in range(len(p)))  # noqa: E731
    return sorted(p for p in feasible if feasible.isdisjoint(raised(p)) and problem.meets_demands(p))


def from_zero(top):
    return Axes.of_box([0] * len(top), top, [1] * len(top))


@pytest.mark.parametrize("search", [BoxSearch, BlockSearch])
@pytest.mark.parametrize("seed", range(12 * SCALE))
def test_random_circuits(both_paths, monkeypatch, search, seed):
    monkeypatch.setattr(choice, "searches_for", lambda _, search=search: iter([search]))
    choices, kinds = random.Random(seed), ["column"] * 6 + ["row"] * 3 + ["nested", "program"]
    if search is BlockSearch:
        top = [1] * choices.choice([4, 8, 9])
    else:
        top, kinds = [choices.choice([1, 1, 2, 11]) for _ in range(2)] + [1, 1, 0], [*kinds, "opaque", "curved"]
    limits = [random_circuit(choices, top, kinds) for _ in range(choices.choice([1, 1, 2]))]
    limits += [random_leaf(choices, top, ["row"])] * (seed % 3 == 0)
    problem = Problem(from_zero(top), limits, [random_circuit(choices, top, kinds)] * (seed % 4 == 0))
    assert searched(problem) == searched(problem, choices) == brute_force(problem)


@pytest.mark.parametrize("seed", range(2 * SCALE))
def test_blocks_three_deep_agree_with_sub_boxes(monkeypatch, seed):
    monkeypatch.setenv("SYMDUAL_JIT", "always")
    choices, top = random.Random(seed), [1] * 19
    leaves = [row([choices.randint(0, 9) for _ in top], choices.randint(25, 45)) for _ in range(4)]
    leaves += [random_leaf(choices, top, ["column"]) for _ in range(3)]
    limit = joined(leaves, [Gate(2, [0, 1]), Gate(2, [2, 3, 4]), Gate(2, [5, 6]), Gate(1, [7, 8, 9])])
    problem, lists = Problem(from_zero(top), [limit], [row([j % 2 for j in range(19)], 2)]), []
    for search in BoxSearch, BlockSearch:
        monkeypatch.setattr(choice, "searches_for", lambda _, search=search: iter([search]))
        lists.append(searched(problem))
    assert len(lists[0]) > 100 and lists[0] == lists[1]


@pytest.mark.parametrize("search", [BoxSearch, BlockSearch])
def test_shared_gates_cost_their_graph(both_paths, monkeypatch, search):
    monkeypatch.setattr(choice, "searches_for", lambda _, search=search: iter([search]))
    leaves = [row([int(j == k) for j in range(4)], 0) for k in range(4)]
    gates = [Gate(2, [0, 1, 2, 3]), Gate(2, [0, 1, 2, 3])]
    for node in range(6, 2006, 2):  # As a tree it has 2**1000 leaves.
        gates += [Gate(1, [node - 2, node - 1]), Gate(2, [node - 2, node - 1])]
    found = searched(Problem(from_zero([1] * 4), [joined(leaves, gates)]))
    assert found == [(0, 0, 0, 1), (0, 0, 1, 0), (0, 1, 0, 0), (1, 0, 0, 0)]
