import itertools
import os
import pickle
import random
import time
from operator import le, mul

import numpy as np
import pytest
import sympy as sp
from hypothesis import given, settings
from hypothesis import strategies as st

from symdual.engines import tuning
from symdual.engines.joint.generation import JointGeneration
from symdual.errors import InputError, NotMonotoneError
from symdual.oracle import Oracle
from symdual.system import System

SCALE = int(os.environ.get("SYMDUAL_TEST_SCALE", "1"))
many = settings(max_examples=60 * SCALE)


def below(lesser, greater):
    return all(map(le, lesser, greater))


def anything(point):
    return True


def finished(*args, **known):
    run = JointGeneration(*args, **known)
    while not run.done:
        run.advance()
    return run


def borders(run):
    return sorted(run.maximal), sorted(run.minimal_infeasible)


def brute_borders(top, test):
    answers = {z: test(z) for z in itertools.product(*(range(bound + 1) for bound in top))}

    def neighbours(z, step):
        return [answers.get((*z[:j], z[j] + step, *z[j + 1 :])) for j in range(len(z))]

    return (
        [z for z, feasible in answers.items() if feasible and True not in neighbours(z, 1)],
        [z for z, feasible in answers.items() if not feasible and False not in neighbours(z, -1)],
    )


class Recorded:
    def __init__(self, test):
        self.test, self.calls = test, []

    def __call__(self, point):
        self.calls.append((point, self.test(point)))
        return self.calls[-1][1]

    def implied(self):
        """How many answers followed from earlier ones."""
        return sum(
            any(below(z, old) if answer else below(old, z) for old, answer in self.calls[:k])
            for k, (z, _) in enumerate(self.calls)
        )


def random_test(rng, top):
    points = [[rng.randint(0, bound) for bound in top] for _ in range(rng.randint(0, 8))]
    weights = [rng.randint(0, 9) for _ in top]
    capacity = rng.randint(-1, sum(map(mul, weights, top)))
    return rng.choice(
        [
            lambda z: any(below(z, point) for point in points),
            lambda z: not any(below(point, z) for point in points),
            lambda z: sum(map(mul, weights, z)) <= capacity,
        ]
    )


tops = (st.lists(st.integers(0, 6), max_size=4) | st.lists(st.just(1), min_size=5, max_size=9)).map(tuple)
rngs = st.integers(0, 10**9).map(random.Random)


@many
@given(tops, rngs)
def test_both_borders_are_right_and_no_test_is_implied(both_paths, top, rng):
    test = Recorded(random_test(rng, top))
    run = finished(top, test)
    assert borders(run) == brute_borders(top, test.test)
    assert (run.tests, run.oracle_calls, test.implied()) == (len(test.calls), 0, 0)


@many
@given(tops, rngs)
def test_the_oracle_comes_second_and_is_never_asked_twice(top, rng):
    cheap, dear = random_test(rng, top), Recorded(random_test(rng, top))
    run = finished(top, cheap, dear)
    assert borders(run) == brute_borders(top, lambda z: cheap(z) and dear.test(z))
    asked = [point for point, _ in dear.calls]
    assert all(map(cheap, asked))
    assert len(set(asked)) == len(asked) == run.oracle_calls
    assert dear.implied() <= 16 + 2 * len(asked).bit_length()


@many
@given(tops, rngs)
def test_resuming_from_any_known_points(top, rng):
    test = Recorded(random_test(rng, top))
    expected = brute_borders(top, test.test)
    inside, outside = (rng.sample(points, rng.randint(0, len(points))) for points in expected)
    run = finished(top, test, known_maximal=np.array(inside, int), known_minimal_infeasible=outside)
    assert borders(run) == expected
    assert run.maximal[: len(inside)] == inside
    for point, _ in test.calls:
        assert not any(below(point, known) for known in inside)
        assert not any(below(known, point) for known in outside)


def test_slices_are_the_same_interpreted_and_compiled(monkeypatch):
    histories = []
    for mode in "never", "always":
        monkeypatch.setenv("SYMDUAL_JIT", mode)
        run = JointGeneration((2,) * 7, lambda z: sum(map(mul, z, range(3, 10))) <= 40)
        slices = []
        while not run.done:
            run.advance()
            slices.append((run.work, run.tests, len(run.maximal)))
        histories.append((slices, run.maximal, run.minimal_infeasible))
    assert histories[0] == histories[1]


def test_a_slice_ends_after_one_slow_oracle_call():
    run = JointGeneration((2, 2, 2), anything, lambda z: time.sleep(0.002) or sum(z) <= 3)
    while not run.done:
        before = run.oracle_calls
        run.advance()
        assert run.oracle_calls <= before + 1


@pytest.mark.parametrize("width", [10**9, 2**62, 2**63 - 1])
def test_wide_ranges_cost_a_logarithm(both_paths, width):
    rng = random.Random(0)
    xs, ys = (sorted(rng.randrange(width) for _ in range(6)) for _ in range(2))
    solutions = [(x, y, rng.randrange(width)) for x, y in zip(xs, reversed(ys))]
    run = finished((width,) * 3, anything, lambda z: any(below(z, point) for point in solutions))
    assert sorted(run.maximal) == solutions
    assert run.oracle_calls < 40 * width.bit_length()


def test_infeasible_points_never_outrun_the_dual_bound():
    # A linear inequality has the bound n m. Here the infeasible points are 30 times the solutions.
    size = 62
    run = JointGeneration((1,) * size, lambda z: sum(z) <= 1)
    while not run.done:
        run.advance()
        assert len(run.minimal_infeasible) <= size * len(run.maximal) + 1
    assert (len(run.maximal), len(run.minimal_infeasible)) == (size, size * (size - 1) // 2)


@pytest.mark.parametrize(
    ("top", "test"),
    [
        ((1,) * 16, lambda z: not all(map(max, z[::2], z[1::2]))),
        ((1,) * 20, lambda z: sum(z) <= 1),
        ((1,) * 18, lambda z: sum(z) <= 2),
        ((2,) * 16, lambda z: sum(z) <= 2),
    ],
)
def test_surplus_infeasible_points_are_those_that_a_dual_bound_counts(monkeypatch, top, test):
    # q(s) counts the infeasible points whose lower neighbours all lie below the s known solutions.
    monkeypatch.setattr(tuning, "JOINT_SLICE", 0)
    run, counted = JointGeneration(top, test), 0
    while not run.done:
        run.advance()
        if len(run.minimal_infeasible) > 2 * len(run.maximal) + 1:
            for point in run.minimal_infeasible[counted:-1]:
                neighbours = [(*point[:j], value - 1, *point[j + 1 :]) for j, value in enumerate(point) if value]
                assert all(any(below(z, solution) for solution in run.maximal) for z in neighbours)
                counted += 1
    assert counted


def test_the_calls_do_not_depend_on_where_slices_end(monkeypatch):
    histories = []
    for seconds in 0, 10:
        monkeypatch.setattr(tuning, "ORACLE_SECONDS", seconds)
        oracle = Recorded(lambda z: sum(map(mul, z, range(3, 9))) <= 30)
        histories.append((finished((2,) * 6, anything, oracle).maximal, oracle.calls))
    assert histories[0] == histories[1]


@pytest.mark.parametrize("top", [(1,) * 11, (5,) * 5, (40, 1, 0, 40, 2)])
def test_borders_that_outgrow_the_first_arrays(both_paths, top):
    def test(z):
        return 2 * sum(z) <= sum(top)

    inside, outside = brute_borders(top, test)
    assert borders(finished(top, test)) == (inside, outside)
    assert borders(finished(top, test, None, inside[::2], outside[5:])) == (inside, outside)


def test_solutions_do_not_wait_for_a_vast_other_side():
    # 2^30 minimal infeasible points, and 30 solutions.
    run = JointGeneration((1,) * 60, lambda z: not all(map(max, z[::2], z[1::2])))
    while len(run.maximal) < 30 and run.tests < 20_000:
        run.advance()
    assert len(run.maximal) == 30


def test_nearly_every_call_finds_a_point_when_one_side_is_small():
    run = finished((1,) * 20, anything, lambda z: not any(map(min, z[::2], z[1::2])))
    assert len(run.maximal) == 1024
    assert run.oracle_calls < 1024 + 10 * 20


BROKEN = {
    "even": lambda z: sum(z) % 2 == 0,
    "odd": lambda z: sum(z) % 2 == 1,
    "hole": lambda z: sum(z) != 2,
    "wrong way": lambda z: sum(z) >= 2,
    "band": lambda z: 1 <= sum(z) <= 2,
    "all but the origin": any,
    "one column the wrong way": lambda z: z[0] <= z[1],
    "the other column the wrong way": lambda z: z[1] <= z[0],
    "not equal": lambda z: z[0] != z[1],
}


@pytest.mark.parametrize("top", [(1, 1, 1), (1,) * 6, (3, 3), (5, 5, 5), (2, 9, 4, 1), (10**9, 10**9)])
@pytest.mark.parametrize("name", BROKEN)
def test_broken_oracles_are_caught_with_a_witness(name, top):
    oracle = Recorded(BROKEN[name])
    with pytest.raises(NotMonotoneError) as caught:
        finished(top, anything, oracle)
    lesser, greater = caught.value.witness
    assert below(lesser, greater)
    assert {(lesser, False), (greater, True)} <= set(oracle.calls)


@many
@given(tops, rngs)
def test_no_contradiction_goes_unreported(top, rng):
    monotone = random_test(rng, top)
    oracle = Recorded(lambda z: monotone(z) != (rng.random() < 0.05))
    try:
        finished(top, anything, oracle)
        raised = False
    except NotMonotoneError:
        raised = True
    accepted = [z for z, answer in oracle.calls if answer]
    assert raised == any(below(z, other) for z, answer in oracle.calls if not answer for other in accepted)


def test_a_run_cut_short_never_looks_complete():
    run = JointGeneration((3, 3), anything, lambda z: 1 / 0)
    with pytest.raises(ZeroDivisionError):
        run.advance()
    with pytest.raises(RuntimeError, match="cut this run short"):
        run.advance()
    assert not run.done


@pytest.mark.parametrize("truth", [True, False])
@pytest.mark.parametrize("kind", [bool, int, np.bool_, np.int8, np.array, sp.sympify, lambda b: sp.Integer(int(b))])
def test_oracle_reads_truth_values(kind, truth):
    assert Oracle(lambda point: kind(truth))((0,)) is truth


@pytest.mark.parametrize("answer", [None, 2, -1, 0.0, "False", [], np.array([True, False]), sp.Symbol("x") <= 1])
def test_oracle_refuses_other_answers(answer):
    with pytest.raises(InputError, match=r"at \(3, 4\), not True or False"):
        Oracle(lambda point: answer)((3, 4))


@pytest.mark.parametrize("function", [None, True, sp.Symbol("x"), sp.Symbol("x") <= 1])
def test_oracle_needs_a_function(function):
    with pytest.raises(InputError, match="needs a Python function"):
        Oracle(function)


def test_oracle_prints_and_pickles():
    assert repr(Oracle(anything)) == "Oracle(anything)"
    assert pickle.loads(pickle.dumps(Oracle(anything))).function is anything


def test_a_system_mixes_an_oracle_with_inequalities():
    x, y, z = sp.symbols("x y z")
    oracle = Recorded(lambda point: point[0] * point[1] + point[2] <= 9)
    system = System([Oracle(oracle), x + 2 * y + z <= 11], {x: (1, 6), y: 4, z: (-2, 5)})
    maximal, _ = brute_borders((5, 4, 7), lambda p: oracle.test((p[0] + 1, p[1], p[2] - 2)) and sum(p) + p[1] <= 12)
    assert sorted(system.maximal().to_array().tolist()) == [[a + 1, b, c - 2] for a, b, c in maximal]
    assert len(set(oracle.calls)) == len(oracle.calls)
