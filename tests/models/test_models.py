"""Each builder against brute force on its plain definition, and the bound that the paper proves for it."""

import itertools
import math
import os
import runpy
from decimal import Decimal
from fractions import Fraction
from pathlib import Path
from statistics import NormalDist

import numpy as np
import pytest
import sympy as sp

import symdual as sd
from symdual import models

SEEDS = range(4 * int(os.environ.get("SYMDUAL_TEST_SCALE", "1")))
EXAMPLES = Path(__file__).parents[2] / "docs" / "examples"


def brute_force(feasible, tops, question):
    """The feasible points that no other feasible point passes."""
    points = np.array([p for p in itertools.product(*(range(top + 1) for top in tops)) if feasible(np.array(p))])
    pushed = points if question == "maximal" else -points
    best = []
    for k in np.argsort(-pushed.sum(axis=1)) if len(points) else []:
        if not best or not (pushed[best] >= pushed[k]).all(axis=1).any():
            best.append(k)
    return sorted(points[best].tolist())


def solved(system, question):
    return sorted(getattr(system, question)().to_array().tolist())


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("upper", [None, 2])
def test_nash_welfare(seed, upper):
    rng = np.random.default_rng(seed)
    values, demands = rng.integers(0, 4, (2, 2)), rng.integers(0, 4, 2)

    def feasible(point):
        bundles = point.reshape(2, 2)
        return (values * bundles).sum(axis=1).prod() >= 2.5**2 and (bundles.sum(axis=1) >= demands).all()

    system = models.nash_welfare(values, 2.5, demands=demands, upper=upper)
    assert solved(system, "minimal") == brute_force(feasible, [upper or 8] * 4, "minimal")


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("form", ["covariance", "factors", "deviations"])
@pytest.mark.parametrize("question", ["maximal", "minimal"])
def test_chance_models(seed, form, question):
    rng = np.random.default_rng(seed)
    means, factors, deviations = rng.integers(1, 9, (2, 5)), rng.integers(0, 3, (2, 2, 5)), rng.integers(0, 4, (2, 5))
    covariances = [np.diag(row**2) for row in deviations] if form == "deviations" else [a.T @ a for a in factors]
    spread = {form: {"covariance": covariances, "factors": factors, "deviations": deviations}[form]}
    limits, tops = [17, 19], [1, 1, 2, 1, 2]
    levels, way = ([0.9, 0.75], 1) if question == "maximal" else ([0.3, 0.1], -1)

    def probability(point, k):
        slack, variance = way * (limits[k] - means[k] @ point), point @ covariances[k] @ point
        return NormalDist().cdf(slack / math.sqrt(variance)) if variance else slack >= 0

    build = models.chance_knapsack if question == "maximal" else models.chance_cover
    expected = brute_force(lambda p: all(probability(p, k) >= levels[k] for k in (0, 1)), tops, question)
    assert solved(build(means, limits, levels, upper=tops, **spread), question) == expected


@pytest.mark.parametrize("seed", SEEDS)
def test_quantum_cover(seed):
    rng = np.random.default_rng(seed)
    vectors = rng.integers(-1, 2, (6, 2)) + 1j * rng.integers(-1, 2, (6, 2))
    operators = np.array([np.outer(vector, vector.conj()) / 4 for vector in vectors])

    def feasible(point):
        # Quarters are exact in floats, and a 2x2 matrix is PSD when its diagonal and determinant are >= 0.
        (a, b), (c, d) = np.tensordot(point, operators, 1) - np.eye(2) / 2
        return min(a.real, d.real, (a * d - b * c).real) >= 0

    assert solved(models.quantum_cover(operators, 0.5), "minimal") == brute_force(feasible, [1] * 6, "minimal")


@pytest.mark.parametrize("seed", SEEDS)
def test_transversals(seed):
    incidence = np.random.default_rng(seed).random((5, 7)) < 0.45
    expected = brute_force(lambda point: (incidence @ point).all(), [1] * 7, "minimal")
    assert solved(models.transversals(incidence=incidence), "minimal") == expected
    by_edges = models.transversals([set(np.flatnonzero(row)) for row in incidence])
    assert solved(by_edges, "minimal") == [np.array(row)[incidence.any(axis=0)].tolist() for row in expected]


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("upper", [None, [1, 2, 3]])
def test_cutting_patterns(seed, upper):
    tenths = np.random.default_rng(seed).integers(3, 12, 3)
    expected = brute_force(lambda point: tenths @ point <= 21, upper or [7] * 3, "maximal")
    assert solved(models.cutting_patterns(tenths / 10, 2.1, upper), "maximal") == expected


@pytest.mark.parametrize(
    "hold",
    [list, np.array, np.float32, sp.Matrix, sp.Array, iter, lambda row: [Decimal(str(entry)) for entry in row]],
    ids=range(7),
)
def test_data_may_be_held_in_any_way(hold):
    x0, x1 = sp.symbols("x0 x1")
    assert models.cutting_patterns(hold([0.1, 0.7]), Fraction(3, 2)).constraints == (
        x0 / 10 + 7 * x1 / 10 <= sp.S(3) / 2,
    )
    held = models.chance_knapsack(hold([0.1, 0.7]), 1, 0.9, deviations=hold([0.3, 0.2]))
    covariance = sp.diag(0.09, 0.04)
    assert held.constraints == models.chance_knapsack([0.1, 0.7], 1, 0.9, covariance=covariance).constraints


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: models.nash_welfare([[1, 2], [3]], 2), r"values\[1\] has shape"),
        (lambda: models.nash_welfare([[1, -2]], 2), r"values\[0\]\[1\] is -2"),
        (lambda: models.nash_welfare([[1, 2]], 2, product=2), "either welfare"),
        (lambda: models.nash_welfare([[1, 2]], 2, demands=[1, 1]), "each of the 1 agents"),
        (lambda: models.nash_welfare([[1, 2]], 2, demands=0.5), "whole number"),
        (lambda: models.cutting_patterns([1, math.nan], 2), r"widths\[1\] is nan"),
        (lambda: models.cutting_patterns([1, "2"], 2), r"widths\[1\] is '2'"),
        (lambda: models.cutting_patterns([1, 2j], 2), "real number"),
        (lambda: models.cutting_patterns([1, 0], 2), "Give upper"),
        (lambda: models.cutting_patterns([], 2), "empty"),
        (lambda: models.cutting_patterns([1], [2, 3]), "one number"),
        (lambda: models.chance_knapsack([1, 2], 3, 0.9), "exactly one form"),
        (lambda: models.chance_knapsack([1, 2], 3, 1, deviations=1), "strictly between"),
        (lambda: models.chance_knapsack([1, 2], 3, 0.9, deviations=[1, 2, 3]), "each of the 2 items"),
        (lambda: models.chance_knapsack([1, 2], 3, 0.9, factors=[[1], [2]]), "2 columns"),
        (lambda: models.chance_knapsack([1, 2], 3, 0.9, covariance=[[1, 2], [2, 1]]), "negative eigenvalue"),
        (lambda: models.chance_knapsack([1, 2], 3, 0.9, covariance=[[1, 0], [1, 1]]), "symmetric"),
        (lambda: models.chance_cover([1, 2], 3, 0.3, covariance=[np.eye(2)] * 2), "2 matrices"),
        (lambda: models.quantum_cover([[1, 0], [0, 1]]), "list of square matrices"),
        (lambda: models.quantum_cover([np.eye(2), -np.eye(2)]), r"operators\[1\] has a negative"),
        (lambda: models.quantum_cover([[[1, 1j], [1j, 1]]]), "not Hermitian"),
        (lambda: models.transversals([1, 2]), r"edges\[0\] is 1"),
        (lambda: models.transversals([[1.5]]), "integer or a name"),
        (lambda: models.transversals([[1, "v1"]]), "clashes"),
        (lambda: models.transversals(np.eye(3, dtype=int)), "incidence="),
        (lambda: models.transversals(incidence=[[2, 0]]), "0 and 1"),
    ],
    ids=range(26),
)
def test_bad_data_is_named(build, message):
    with pytest.raises(sd.InputError, match=message):
        build()


HOURS = [7, 6, 5, 4, 2]
PAIRS = 5 * 4 // 2
QUBIT = [[[1, 0], [0, 0]], [[0, 0], [0, 1]], [[0.5, 0.5], [0.5, 0.5]], [[0.5, -0.5], [-0.5, 0.5]]]
# A builder, the theorem that covers it, and that theorem's bound for m = 1 where it has a constant.
BOUNDS = {
    "nash": (lambda: models.nash_welfare([[5, 3, 1], [2, 4, 3]], 6, demands=[1, 2]), "B5", None),
    "factors": (
        lambda: models.chance_knapsack(HOURS, 20, 0.95, factors=[[2, 1, 0, 0, 3], [0, 1, 3, 1, 0.5]]),
        "B7",
        5 * sum(math.comb(PAIRS, i) for i in range(3)),
    ),
    "ordered": (lambda: models.chance_knapsack(HOURS, 20, 0.95, deviations=[2, 1.5, 1, 1, 0.5]), "2-monotonic", 5),
    "covariance": (
        lambda: models.chance_knapsack(HOURS, 20, 0.95, covariance=np.diag([1, 9, 2, 30, 50]) + 0.25),
        "B7",
        5 * 2**PAIRS,
    ),
    "cover": (lambda: models.chance_cover(HOURS, 15, 0.3, deviations=[1, 4, 2, 9, 7]), "B4", None),
    "quantum": (
        lambda: models.quantum_cover(QUBIT),
        "B8",
        4 * 2 * 4**2 * sum(2**i * math.comb(25, i) for i in range(3)),
    ),
    "transversals": (lambda: models.transversals([[1, 2], [2, 3], [3, 4]]), "B2", 3 * 4),
    "cutting": (lambda: models.cutting_patterns([3, 5, 7], 20), "B2", 3),
}


@pytest.mark.parametrize("name", BOUNDS)
def test_each_model_gets_its_bound(name):
    build, theorem, most = BOUNDS[name]
    analysis = build().analyze()
    assert theorem in [bound.theorem for bound in analysis.constraints[0].bounds]
    assert most is None or analysis.dual_bound(1) <= most


def test_the_risk_level_is_explained():
    with pytest.raises(sd.NotMonotoneError, match="Demand 0.*minus 1.64 standard deviations.*1/2 or less"):
        models.chance_cover([1, 5], 4, 0.95, deviations=[1, 1]).minimal()
    with pytest.raises(sd.NotMonotoneError, match="Knapsack 0.*1/2 or more"):
        models.chance_knapsack([1, 30], 4, 0.05, deviations=[10, 10]).maximal()
    with pytest.raises(sd.NotMonotoneError, match="negative covariance"):
        models.chance_knapsack([1, 1], 4, 0.95, covariance=[[9, -8], [-8, 9]]).maximal()


def test_a_hedge_has_feasible_points():
    system = models.chance_knapsack([2, 2, 3], 10, 0.95, covariance=[[25, -20, 0], [-20, 25, 0], [0, 0, 4]])
    assert solved(system, "feasible") == [[0, 0, 0], [0, 0, 1], [1, 1, 0]]


def test_a_risk_level_on_the_other_side_is_accepted_while_monotone():
    system = models.chance_cover([10, 8, 6], 13, 0.95, deviations=1)
    assert solved(system, "minimal") == [[1, 0, 1], [1, 1, 0]]


@pytest.mark.parametrize("script", sorted(EXAMPLES.glob("*.py")), ids=lambda path: path.stem)
def test_examples_run(script, capsys, tmp_path, monkeypatch):
    monkeypatch.setattr("sys.argv", [str(script)])
    monkeypatch.chdir(tmp_path)
    runpy.run_path(str(script), run_name="__main__")
    assert capsys.readouterr().out.strip()
