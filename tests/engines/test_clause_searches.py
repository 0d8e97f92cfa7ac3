"""Each search for clauses, on every layout of its sets and under demands, against Berge's multiplication."""

import math
import pickle
import random
from unittest.mock import patch

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from random_systems import SCALE

from symdual.engines.forks import Fork, Path, inside
from symdual.engines.forms import Affine
from symdual.engines.problem import Axes, Problem, Shape, SubBox, Threshold
from symdual.engines.runtime import searchers
from symdual.engines.runtime.searchers import Order, Searcher
from symdual.engines.search.choice import search_for
from symdual.engines.search.graphs import GraphSearch
from symdual.engines.search.hitting_sets import HittingSearch, SparseHittingSearch

SEARCHES = [GraphSearch, HittingSearch, SparseHittingSearch]


def berge(edges):
    found = {frozenset()}
    for edge in edges:
        grown = {each if each & set(edge) else each | {vertex} for each in found for vertex in edge or [None]}
        found = {each for each in grown if None not in each and not any(other < each for other in grown)}
    return found


def problem_of(top, edges, demands=()):
    """A demand (weights, most) says that the columns at 0 weigh at most so much."""
    limit = Threshold(range(len(top)), lambda z: any(all(z[j] for j in edge) for edge in edges), clauses=edges)
    rows = [
        Affine(list(weights), list(weights.values()), most + 1 - sum(weights.values())) for weights, most in demands
    ]
    wanted = [Threshold(row.columns, None, lambda row=row: Shape(row)) for row in rows]
    return Problem(Axes((0,) * len(top), (1,) * len(top), top), [limit], wanted)


def random_case(seed, search):
    """A problem and its solutions. The vertices in use are spread over one word, two or more."""
    choices = random.Random(seed)
    size = choices.choice([10, 64, 70, 128, 200])
    used = [*choices.sample(range(size - 1), choices.randint(2, 9)), size - 1]
    fixed = choices.sample(sorted(set(range(size)) - set(used)), size // 20)
    lengths = [2] * 12 + [1] if search is GraphSearch else choices.choice([[2, 3], [1, 2, 3, 3, 4], [3, 5, 7]])
    edges = [choices.sample(used, min(choices.choice(lengths), len(used))) for _ in range(choices.randint(1, 14))]
    edges += [[]] * (search is not GraphSearch and seed % 29 == 28)
    found, demands = berge(edges), []
    for _ in range(choices.choice([0, 0, 1, 2])):
        range_ = choices.choice([(1, 1), (1, 4), (0, 2)])
        weights = {j: weight for j in range(size) if j not in fixed and (weight := choices.randint(*range_))}
        costs = {each: sum(weights.get(j, 0) for j in each) for each in found}
        demands.append((weights, most := choices.choice([-1, *sorted(costs.values()) * 9])))
        found = {each for each in found if costs[each] <= most}
    top = tuple(int(j not in fixed) for j in range(size))
    return problem_of(top, edges, demands), sorted(tuple(top[j] - (j in each) for j in range(size)) for each in found)


def searcher(problem, search, boxes):
    with patch.object(searchers, "search_for", lambda _: search):
        worker = Searcher(problem)
    worker.load(boxes)
    return worker


def step(worker, rows=10**4, work=10**9):
    return list(map(tuple, worker.advance(Order(rows, work, math.inf, True)).rows.tolist()))


def within(points, box):
    lower, upper = box
    return [z for z in points if all(low <= v <= high for low, v, high in zip(lower, z, upper))]


@pytest.mark.parametrize("search", SEARCHES)
@settings(max_examples=40 * SCALE)
@given(seed=st.integers(0, 10**6))
def test_pending_holds_exactly_the_rest_at_every_pause(both_paths, search, seed):
    problem, expected = random_case(seed, search)
    worker, choices, found = searcher(problem, search, [problem.axes.whole]), random.Random(seed), []
    while not worker.is_empty:
        found += step(worker, choices.randint(1, 3), choices.choice([1, 1, 5, 40, 10**6]))
        boxes = worker.pending()
        assert sorted(found + inside(expected, boxes)) == expected
        if choices.random() < 0.1:
            assert sorted(found + [z for box in boxes for z in within(expected, box)]) == expected
        if choices.random() < 0.05:
            worker.load(pickle.loads(pickle.dumps(choices.sample(boxes, len(boxes)))))
    assert sorted(found) == expected


@pytest.mark.parametrize("search", SEARCHES)
@settings(max_examples=40 * SCALE)
@given(seed=st.integers(0, 10**6))
def test_any_sub_box_can_be_entered(both_paths, search, seed):
    problem, expected = random_case(seed, search)
    worker, choices, top = searcher(problem, search, []), random.Random(seed), problem.axes.top
    for share in 0.1, 0.3, 0.7, 1:
        aim = list(choices.choice(expected or [top]))
        for j in choices.sample([j for clause in problem.clauses for j in clause], choices.randint(0, 1)):
            aim[j] = 1 - aim[j]
        box = SubBox(*zip(*((v, v) if choices.random() < share else (0, high) for v, high in zip(aim, top))))
        worker.load([box])
        assert sorted(step(worker)) == within(expected, box)


@settings(max_examples=25 * SCALE)
@given(seed=st.integers(0, 10**6))
def test_many_edges_of_one_word(both_paths, seed):
    """Enough for the stretches of critical edges to be taken several at a time."""
    choices = random.Random(seed)
    used = [*choices.sample(range(63), 8), 63]
    edges = [choices.sample(used, choices.randint(3, 7)) for _ in range(choices.randint(15, 150))]
    problem = problem_of((1,) * 64, edges)
    worker, found = searcher(problem, HittingSearch, [problem.axes.whole]), []
    while not worker.is_empty:
        found += step(worker, choices.randint(1, 9))
        if choices.random() < 0.3:
            worker.load(worker.pending())
    assert sorted(found) == sorted(tuple(int(j not in each) for j in range(64)) for each in berge(edges))


@settings(max_examples=30 * SCALE)
@given(seed=st.integers(0, 10**6))
def test_lists_of_members_and_rows_can_take_turns(both_paths, seed):
    choices = random.Random(seed)
    used = choices.sample(range(200), 11)
    edges = [choices.sample(used, choices.choice([1, 3, 4, 7])) for _ in range(choices.randint(1, 7))]
    problem = Problem(Axes((1,) * 200, (-1,) * 200, (1,) * 200), problem_of((1,) * 200, edges).limits)
    worker, found = searcher(problem, HittingSearch, [problem.axes.whole]), []
    assert worker.lists_members
    while not worker.is_empty:
        order = Order(choices.randint(1, 9), choices.choice([1, 10**6]), math.inf, True, choices.choice([0, 1, 9, 99]))
        rows = worker.advance(order).rows
        assert len(rows) <= order.rows
        found += rows if order.entries else [np.flatnonzero(row).tolist() for row in rows]
        if choices.random() < 0.2:
            worker.load(worker.pending())
    assert sorted(found) == sorted(map(sorted, berge(edges)))


@pytest.mark.parametrize("search", SEARCHES)
def test_both_paths_give_one_order(monkeypatch, search):
    for seed in range(8):
        problem, orders = random_case(seed, search)[0], []
        for mode in "never", "always":
            monkeypatch.setenv("SYMDUAL_JIT", mode)
            orders.append(step(searcher(problem, search, [problem.axes.whole])))
        assert orders[0] == orders[1]


@pytest.mark.parametrize(
    ("size", "length", "search"),
    [(500, 2, GraphSearch), (500, 3, HittingSearch), (3000, 40, HittingSearch)]
    + [(3000, 2, SparseHittingSearch), (3000, 3, SparseHittingSearch)],
)
def test_mostly_empty_sets_of_bits_are_avoided(size, length, search):
    problem = problem_of((1,) * size, [[(j + k) % size for k in range(length)] for j in range(size)])
    assert search_for(problem) is search
    assert problem.within_limits(tuple(j % 2 for j in range(size)))
    assert not problem.within_limits(tuple(int(j >= size - length) for j in range(size)))


def test_a_deep_search_keeps_its_place_in_linear_space(monkeypatch):
    monkeypatch.setenv("SYMDUAL_JIT", "always")
    size, choices = 3000, random.Random(1)
    edges = np.array([choices.sample(range(size), 3) for _ in range(10 * size)])
    problem = problem_of((1,) * size, edges.tolist())
    worker = searcher(problem, SparseHittingSearch, [problem.axes.whole])
    found = step(worker, 20)
    stored = pickle.dumps(worker.pending())
    assert len(worker.pending()) > 300 and len(stored) < 40 * size
    worker.load(pickle.loads(stored))
    found += step(worker, 20)
    assert len(set(found)) == 40
    for members in 1 - np.array(found):
        hits = members[edges].sum(axis=1)
        assert hits.min() == 1 and set(np.flatnonzero(members)) <= set(edges[hits == 1].flat)


@pytest.mark.parametrize("search", SEARCHES)
def test_a_limit_on_size_prunes(search):
    """There are 2**60 transversals, and none of 5 vertices."""
    edges = [[2 * j, 2 * j + 1] for j in range(60)]
    problem = problem_of((1,) * 120, edges, [(dict.fromkeys(range(120), 1), 5)])
    worker = searcher(problem, search, [problem.axes.whole])
    assert step(worker, work=20_000) == [] and worker.is_empty


def test_forks_unpack_as_boxes():
    path = Path(SubBox((0, 0, 2, 0), (1, 1, 5, 1)), np.array([3, 0]), np.array([1, 0]))
    assert [SubBox(*Fork(path, depth)) for depth in range(3)] == [
        ((0, 0, 2, 0), (1, 1, 5, 0)),
        ((1, 0, 2, 1), (1, 1, 5, 1)),
        ((0, 0, 2, 1), (0, 1, 5, 1)),
    ]
