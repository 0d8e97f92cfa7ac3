"""A block of linear rows means what its rows mean, in every part of symdual, and makes no SymPy object unless asked."""

import itertools
import pickle
import random
import shutil
from pathlib import Path

import numpy as np
import pytest
import sympy as sp
from hypothesis import given, settings
from hypothesis import strategies as st
from random_systems import SCALE, listed

import symdual as sd
from symdual.cli import main
from symdual.common.blocks import Chain
from symdual.formats.fingerprints import Digests
from symdual.reading.linear_rows import LinearRows
from symdual.system import model_of

X = sp.symbols("x0:5")
QUESTIONS = ["maximal", "minimal", "extremal", "minimal_infeasible", "maximal_infeasible"]


def block(variables, rows):
    """Each row is ({place: weight}, relation, constant)."""
    terms, relations, constants = zip(*rows)
    weights = [weight for each in terms for weight in each.values()]
    return LinearRows(
        variables, np.cumsum([0, *map(len, terms)]), list(itertools.chain(*terms)), weights, relations, constants
    )


def random_model(seed):
    """Constraints with blocks among them, and bounds."""
    choices = random.Random(seed)
    ranges = choices.choice(
        [[(0, 1)], [(0, 1), (0, 1), (1, 1), (2, 3)], [(0, 3), (-2, 1), (0, 1)], [(0, None), (1, 3)]]
    )
    bounds = {variable: choices.choice(ranges) for variable in X}
    signs = choices.choice([[1] * 5, [-1] * 5, [choices.choice([1, -1]) for _ in X]])
    heaviest, strays, parts = choices.choice([1, 1, 4]), choices.choice([0, 0, 0.25]), []
    for _ in range(choices.randint(1, 2)):
        order, rows = choices.sample(range(5), 5), []
        for _ in range(choices.randint(1, 5)):
            side, turn = choices.choice([1, -1]), -1 if choices.random() < strays else 1
            places = choices.sample(range(5), choices.choice([0, 1, 2, 2, 2, 3, 3, 3, 4, 5, 5]))
            terms = {j: side * turn * signs[order[j]] * choices.randint(1, heaviest) for j in places}
            ends = {j: (bounds[X[order[j]]][0], bounds[X[order[j]]][1] or 3) for j in places}
            reached = [sum(weight * choices.choice(ends[j]) for j, weight in terms.items()) for _ in range(3)]
            is_strict = choices.random() < 0.3
            rows.append((terms, 1 - side + is_strict, (max if side > 0 else min)(reached) + side * is_strict))
        parts.append(block([X[j] for j in order], rows))
        parts += [signs[0] * X[0] ** 3 + signs[1] * X[1] <= 9] * (choices.random() < 0.2)
    return parts, bounds


def outcome(system, question, **options):
    try:
        return listed(getattr(system, question)(**options))
    except sd.SymdualError as error:
        return type(error), str(error)


@settings(max_examples=60 * SCALE)
@given(seed=st.integers(0, 10**6), method=st.sampled_from(["auto", "search", "joint"]))
def test_blocks_give_the_answers_and_errors_of_their_rows(monkeypatch, seed, method):
    monkeypatch.setenv("SYMDUAL_JIT", "never")
    parts, bounds = random_model(seed)
    system, ordinary = sd.System(parts, bounds), sd.System(list(Chain(parts)), bounds)
    for question in QUESTIONS:
        assert outcome(system, question, method=method) == outcome(ordinary, question, method="search")
    assert system.constraints == ordinary.constraints and repr(system) == repr(ordinary)


@settings(max_examples=15 * SCALE)
@given(seed=st.integers(0, 10**6))
def test_blocks_against_brute_force(monkeypatch, seed):
    monkeypatch.setenv("SYMDUAL_JIT", "never")
    parts, bounds = random_model(seed)
    bounds = {variable: (low, high or 2) for variable, (low, high) in bounds.items()}
    holds, system = sp.lambdify([X], list(Chain(parts)), "math"), sd.System(parts, bounds)
    box = list(itertools.product(*(range(low, high + 1) for low, high in bounds.values())))
    feasible = {point for point in box if all(holds(point))}
    assert listed(system.feasible()) == sorted(feasible)
    for question, way in ("maximal", 1), ("minimal", -1):
        if isinstance(found := outcome(system, question), list):
            steps = [[(*p[:j], p[j] + way, *p[j + 1 :]) for j in range(5)] for p in sorted(feasible)]
            assert found == [point for point, own in zip(sorted(feasible), steps) if feasible.isdisjoint(own)]
            solutions = getattr(system, question)()
            assert [point for point in sorted(feasible) if point in solutions] == found
            assert system.verify(found, question).holds


def test_sums_past_int64_stay_exact():
    x, y = X[:2]
    rows = block([x, y], [({0: 2**30, 1: 1}, 2, 2**59), ({0: 1, 1: 2**30}, 2, 2**59)])
    system = sd.System(rows, {x: (2**61 - 2, 2**61), y: (-(2**31) - 1, 2**61)})
    assert listed(system.minimal()) == [(2**61 - 2, 2**29 - 2**31 + 1), (2**61, 2**29 - 2**31)]


def test_an_error_names_the_row():
    x, y, z = X[:3]
    rows = block([x, y, z], [({0: 1, 1: 1}, 0, 3), ({0: 1, 2: 1}, 0, 3), ({1: 1, 2: 1}, 2, 1)])
    with pytest.raises(sd.NotMonotoneError, match=r"constraint 4 \(x1 \+ x2 >= 1\)"):
        sd.System([x**2 <= 4, rows], 3).extremal()
    assert "constraint 2 (x0 + x2 <= 3)" in sd.System(rows, 3).verify([(3, 0, 1)]).reason


@pytest.fixture
def made(monkeypatch):
    """The rows that have become SymPy objects."""
    rows, make = [], LinearRows._make
    monkeypatch.setattr(LinearRows, "_make", lambda self, k: rows.append(k) or make(self, k))
    return rows


EDGES = [[j, j + 1, j + 3] for j in range(12)]


def test_a_run_makes_no_row(made, tmp_path):
    (tmp_path / "edges.dat").write_text("".join(f"{a} {b} {c}\n" for a, b, c in EDGES))
    for system in sd.models.transversals(EDGES), sd.load(tmp_path / "edges.dat"):
        system = pickle.loads(pickle.dumps(system))
        found = listed(system.minimal())
        for options in {"method": "joint"}, {"workers": 2}:
            assert listed(pickle.loads(pickle.dumps(system.minimal(**options)))) == found
        assert found[0] in system.minimal() and (1,) * 15 not in system.minimal()
    assert made == []
    assert repr(system).endswith("... 9 more] in 15 variables>") and made == [0, 1, 2]


def test_rows_that_are_no_clauses_make_no_row_either(made):
    rows = block(X, [({j: 2, j - 1: 3}, 0, 7) for j in range(1, 5)] + [({0: 1, 4: 1}, 3, 3)])
    assert listed(sd.System(rows).maximal(method="search")) and set(made) <= {0, 4}


def test_stored_files_and_reports_do_not_tell_a_block_from_its_rows(tmp_path):
    system = sd.models.transversals(EDGES)
    ordinary, expected = sd.System(system.constraints, system.bounds), listed(system.minimal())
    assert system.analyze().to_dict() == ordinary.analyze().to_dict()
    system.minimal().certify(tmp_path / "proof.json")
    assert sd.check_certificate(tmp_path / "proof.json", ordinary).holds
    found = []
    for each in itertools.islice(itertools.cycle([system, ordinary]), len(expected) // 20 + 1):
        found += map(tuple, each.minimal(limit=20, checkpoint=tmp_path / "place.json").to_array().tolist())
    assert sorted(found) == expected


@settings(max_examples=20 * SCALE)
@given(seed=st.integers(0, 10**6))
def test_a_block_has_the_digests_of_its_rows(seed):
    choices = random.Random(seed)
    parts, _ = random_model(seed)
    numbers, relations = ["1", "1.0", "3", "0.25", "12.5"], ["<=", "<", ">=", ">"]
    lines = [
        f"{sign}{choices.choice(numbers)} x0 {sign or '+'} {choices.choice(numbers)} x{choices.randint(1, 4)} "
        f"{choices.choice(relations)} {choices.choice([*numbers, '0', '-2.5'])}"
        for sign in choices.choices(["", "-"], k=40)
    ]
    for system in sd.System(parts, dict.fromkeys(X, 3)), sd.parse("\n".join(["x0, x1, x2, x3, x4 <= 3", *lines])):
        constraints, digests = model_of(system).recognised, Digests(system.variables)
        assert list(digests.of_constraints(constraints)) == [digests.of(each.inequality) for each in constraints]


def test_a_version_1_checkpoint_of_a_hypergraph_goes_on(tmp_path):
    fixtures = Path(__file__).parents[1] / "fixtures"
    edges = tmp_path / "edges.dat"
    edges.write_text("".join(f"{a} {b} {c}\n" for a, b, c in EDGES))
    place, found = (shutil.copy(fixtures / f"edges-v1.{suffix}", tmp_path) for suffix in ("json", "txt"))
    assert main(["solve", str(edges), "-o", found, "--checkpoint", place, "--workers", "2"]) == 0
    expected = [" ".join(map(str, np.flatnonzero(row))) for row in listed(sd.models.transversals(EDGES).minimal())]
    assert sorted(Path(found).read_text().splitlines()) == sorted(expected)
