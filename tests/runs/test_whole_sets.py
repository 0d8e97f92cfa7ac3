"""Sets too large to list, cut-off runs, seeds, uniformity, and what is refused."""

import itertools
import math
import random
import subprocess
import sys
from collections import Counter
from fractions import Fraction

import mpmath
import pytest
import sympy as sp
from random_systems import dot, listed
from workloads import choose, endless, trap

import symdual as sd
from symdual.engines import tuning
from symdual.planning import engines
from symdual.runs import sampling

x, y, z = sp.symbols("x y z")
CALLS = {
    "best": lambda solutions: solutions.best(solutions._model.constraints[0].lhs),  # A subset sum defeats bounds.
    "sample": lambda solutions: solutions.sample(3),
    "histogram": lambda solutions: solutions.histogram(sum(solutions.variables)),
    "marginals": lambda solutions: solutions.marginals(),
}


@pytest.fixture
def compiled(monkeypatch):
    monkeypatch.setenv("SYMDUAL_JIT", "always")


def test_one_row_with_more_answers_than_could_be_listed(compiled):
    system, total = choose(90, 45), math.comb(90, 45)
    solutions, v = system.maximal(), system.variables
    assert solutions.count() == solutions.stats.solutions == total and solutions.complete
    assert (solutions.stats.engine, solutions.stats.method) == ("dense table", "auto")
    assert solutions.stats.from_search + solutions.stats.from_diagram == total
    assert solutions.marginals() == {each: {0: total // 2, 1: total // 2} for each in v}
    assert solutions.histogram(sum(v[:30]) / 2) == {
        sp.Rational(k, 2): math.comb(30, k) * math.comb(60, 45 - k) for k in range(31)
    }
    assert [dot(range(90), point.values()) for point in solutions.best(dot(range(90), v), 4, True)] == [
        990,
        991,
        992,
        992,
    ]
    assert "count() gives their number" in repr(solutions)
    assert system.probability(Fraction(1, 3)) == Fraction(
        sum(math.comb(90, k) * 2 ** (90 - k) for k in range(46)), 3**90
    )


def test_ties_among_irrational_values_are_not_listed():
    system = choose(90, 45)
    v = system.variables
    found = system.maximal().best(sp.sqrt(2) * sum(v[:50]) + sp.sqrt(3) * sum(v[50:]), 3)
    assert [sum(point[each] for each in v[50:]) for point in found] == [40] * 3


def test_making_change(compiled):
    coins = sp.symbols("c:8")
    ways = sd.System(sp.Eq(dot([1, 2, 5, 10, 20, 50, 100, 200], coins), 200)).feasible()
    assert ways.count() == 73682
    assert ways.marginals()[coins[-1]] == {0: 73681, 1: 1}


def test_a_wide_curved_region_is_counted_and_sampled_by_sub_boxes(compiled):
    size = 10**8
    region = sd.System(x * y <= size, (1, None)).feasible()
    assert region.count() == 2 * sum(size // k for k in range(1, 10**4 + 1)) - size
    drawn = region.sample(60, seed=1)
    assert all(point in region for point in drawn) and 15 < sum(point[x] < point[y] for point in drawn) < 45


def test_branch_and_bound_does_not_list_everything(compiled):
    chance, v = random.Random(1), sp.symbols("x:60")
    rows = [[chance.randrange(10**6, 10**8) for _ in v] for _ in range(2)]
    # With two rows at the weight of the first 30, and those the most valuable by weight, they are the best choice.
    values = [a + b + (10**7 if j < 30 else -(10**7)) for j, (a, b) in enumerate(zip(*rows))]
    solutions = sd.System([dot(row, v) <= sum(row[:30]) for row in rows], 1).maximal(method="search")
    assert list(solutions.best(dot(values, v))[0].values()) == [1] * 30 + [0] * 30
    assert solutions.stats.engine == "branch and bound"
    assert sd.System(x * y + z <= 10**7, (1, None)).feasible().best(sp.Min(x, y))[0][x] in (3162, 3163)


def test_a_diagram_takes_over_a_stalled_list(compiled, monkeypatch):
    monkeypatch.setattr(tuning, "FOR_LISTS", (1e5, 1))
    system, expected = trap(40, False)
    solutions = system.maximal()
    assert listed(solutions) == expected
    stats = solutions.stats
    assert stats.engine == "decision diagram" and stats.from_diagram and stats.from_search
    assert stats.from_diagram + stats.from_search + stats.from_joint == len(expected)


@pytest.mark.parametrize("way", ["list", "list twice", "table", "diagram", "rejection"])
def test_samples_are_uniform_and_seeds_repeat(both_paths, way, monkeypatch):
    constraints = [3 * x + 2 * y + z <= 7] + [x - y + z >= 0] * (way != "table")
    if way == "list twice":
        monkeypatch.setattr(sampling, "_KEPT_BYTES", 9)
        monkeypatch.setattr(sampling, "_SHORT_GAP", 1)
    if way == "rejection":
        monkeypatch.setattr(tuning, "FIRST_TURN", 1)
        monkeypatch.setattr(sampling, "_FOR_REJECTION", engines.WorkQuota(0, math.inf))
    system = sd.System(constraints, 4)
    solutions = system.feasible(method="diagram" if way in ("table", "diagram") else "auto")
    members = listed(system.feasible())
    drawn = solutions.sample(100 * len(members), seed=7)
    assert way.replace("list twice", "list").replace("list", "search") in solutions.stats.engine
    seen = Counter(tuple(point.values()) for point in drawn)
    chi_square = sum((seen[member] - 100) ** 2 / 100 for member in members)
    assert sorted(seen) == members and mpmath.gammainc((len(members) - 1) / 2, chi_square / 2, regularized=True) > 0.001
    assert solutions.sample(9, seed=1) == solutions.sample(9, seed=1) != solutions.sample(9, seed=2)


@pytest.mark.parametrize("call", CALLS)
def test_a_part_never_answers_for_the_whole(call, tmp_path):
    for solutions, cause in (endless().maximal(timeout=0.03), "timeout"), (choose(6, 3).maximal(limit=19), "limit"):
        with pytest.raises(sd.UndecidedError, match=f"cut off by its {cause}, and {call}"):
            CALLS[call](solutions)
        assert not solutions.complete and solutions.stats.stopped == cause
    assert CALLS[call](choose(6, 3).maximal(limit=20))
    with pytest.raises(sd.InputError, match="Leave out the checkpoint"):
        CALLS[call](choose(6, 3).maximal(checkpoint=tmp_path / "state"))


def test_a_count_from_a_table_keeps_limits_and_checkpoints(compiled, tmp_path):
    system, total, path = choose(60, 30), math.comb(60, 30), tmp_path / "state"
    limited = system.maximal(limit=10**16)
    assert (limited.count(), limited.complete, limited.stats.stopped) == (10**16, False, "limit")
    assert system.maximal(limit=10**5, checkpoint=path).count() == 10**5
    for resumed in (10**5, total):
        solutions = system.maximal(checkpoint=path)
        assert (solutions.count(), solutions.complete, solutions.stats.resumed) == (total, True, resumed)


@pytest.mark.parametrize("methods", [("auto",), ("diagram", "search")])
def test_feasible_points_resume_share_and_certify(both_paths, methods, tmp_path):
    system = sd.System([x + y + z <= 9, x - y <= 2, (z - 3) ** 2 >= y], 5)
    members = [
        p
        for p in itertools.product(range(6), repeat=3)
        if sum(p) <= 9 and p[0] - p[1] <= 2 <= 2 + (p[2] - 3) ** 2 - p[1]
    ]
    found = []
    for method in itertools.cycle(methods):
        solutions = system.feasible(limit=17, checkpoint=tmp_path / "state", method=method)
        found += map(tuple, solutions.to_array().tolist())
        if solutions.complete:
            break
    assert sorted(found) == members == listed(system.feasible(workers=3, method=method))
    system.feasible().certify(tmp_path / "proof")
    assert sd.check_certificate(tmp_path / "proof", system).holds
    assert "infeasible" in system.verify([*members, (5, 0, 0)], "feasible").reason


def test_a_checkpoint_of_maximal_points_is_not_one_of_feasible_points(tmp_path):
    choose(6, 3).maximal(limit=2, checkpoint=tmp_path / "state").count()
    with pytest.raises(sd.InputError, match="different model, bounds or question"):
        choose(6, 3).feasible(checkpoint=tmp_path / "state").count()


def test_an_oracle_may_be_any_test_of_feasible_points():
    asked = []
    system = sd.System([x + y <= 4, sd.Oracle(lambda p: asked.append(p) or sum(p) % 2 == 1)], 4)
    solutions = system.feasible()
    assert solutions.histogram(x + y) == {1: 2, 3: 4}
    assert solutions.stats.oracle_calls == len(asked) == len(set(asked)) == 15
    assert system.probability() == Fraction(6, 25)


def test_upper_bounds_follow_from_constraints_that_face_any_way():
    assert sd.System([x <= y, y - z <= 1, (z - 2) ** 2 <= 1]).feasible().count() == 6 + 10 + 15
    assert sd.System([x - y <= 1, 2 * y - x <= 3]).feasible().count() == 2 + 3 + 3 + 2 + 1
    with pytest.raises(sd.UnboundedError):
        sd.System(x - y <= 1).feasible()


@pytest.mark.parametrize("method", ["search", "diagram"])
def test_irrational_laws_keep_their_digits_however_small_the_result(method):
    v, rate = sp.symbols("x:9"), sp.Rational(1, 10**12)
    system, p = sd.System([sum(v[:8]) >= 7, v[0] + v[8] >= 1], 1), 1 - sp.exp(-rate)
    exact = p**8 + 7 * p**7 * (1 - p) + p**8 * (1 - p)
    found = system.probability(p, method=method)
    assert isinstance(found, sp.Float) and abs(found / exact.n(40) - 1) < 1e-15


def test_an_objective_need_only_have_values_at_the_solutions():
    solutions = sd.System([x + y <= 3, x >= 1]).feasible()
    assert solutions.histogram(1 / x) == {sp.Rational(1, 3): 1, sp.Rational(1, 2): 2, 1: 3}
    assert solutions.best(sp.log(y) - x, minimize=True)[0][y] == 0
    with pytest.raises(sd.InputError, match="1/y"):
        solutions.best(1 / y)


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda system: system.maximal().best(x + z), "z is not a variable"),
        (lambda system: system.maximal().best(x <= 1), "not a numeric expression"),
        (lambda system: system.maximal().best({x: 2, y: 1}), "For a weighted sum"),
        (lambda system: system.probability({y: {0: 0.5, 2: 0.5}}), "is a dict"),
        (lambda system: system.probability({x: [sp.exp(-1), 0.632120558829]}), r"add up to 1 \+ \(4.4E-13"),
        (lambda system: system.maximal().best(x, k=-1), "k=-1"),
        (lambda system: system.maximal().best(x, minimize="yes"), "minimize"),
        (lambda system: system.maximal().sample(2, seed="a"), "seed"),
        (lambda system: system.maximal(method="diagram").best(x * y + x), "one variable each"),
        (lambda system: system.feasible(method="joint").count(), "only extremal"),
        (lambda system: sd.System([x <= 1, x >= 2]).feasible().sample(1), "no solution"),
        (lambda system: sd.System(sd.Oracle(any), {x: 1}).minimal(method="diagram").count(), "no decision diagram"),
        (lambda system: system.probability(0.5), "y runs from 0 to 2"),
        (lambda system: system.probability([0.5, 0.5]), "names no variables"),
        (lambda system: system.probability({x: 1.5}), "from 0 to 1"),
        (lambda system: system.probability({x: "a"}), "not a number"),
        (lambda system: system.probability({z: 0.5}), "not a variable"),
        (lambda system: system.probability({y: [0.5, 0.5]}), "3 values"),
        (lambda system: system.probability({y: [0.5, 0.3, 0.1]}), "add up to 0.9"),
    ],
)
def test_what_is_refused(call, words):
    with pytest.raises(sd.InputError, match=words):
        call(sd.System(x + y <= 2, {x: 1, y: 2}))


def test_a_forced_diagram_stops_at_its_memory_and_the_default_lists(compiled, monkeypatch):
    monkeypatch.setenv("SYMDUAL_DIAGRAM_GIB", "1e-9")
    with pytest.raises(sd.LimitError, match="outgrew its memory"):
        choose(20, 10).maximal(method="diagram").count()
    assert choose(20, 10).maximal().count() == math.comb(20, 10)


def test_small_questions_do_not_import_numba(monkeypatch):
    monkeypatch.delenv("SYMDUAL_JIT", raising=False)
    program = (
        "import sys, symdual as sd; s = sd.parse('2x + 3y <= 7; x, y <= 3'); x, y = s.variables; f = s.feasible();"
        "f.count(), f.best(x + y), f.sample(3), f.histogram(x), f.marginals(), s.probability();"
        "sys.exit('numba' in sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", program]).returncode == 0


def test_the_analysis_names_the_engines_that_run():
    v = sp.symbols("x:60")
    chain = sd.System(sp.And(*(sp.Or(v[j] & v[j + 1], v[j + 2]) for j in range(0, 60, 3))) | (v[0] & v[59]))
    solutions = chain.minimal()
    # One of two ways at each of 20 gates, but for the sets that hold the short cut; and the short cut.
    assert solutions.count() == 2**20 - 2**18 + 1
    assert chain.analyze().method == solutions.stats.engine == "decision diagram"
    assert "dense table" in " ".join(str(choose(90, 45).analyze()).split())
    wide = sd.System(sp.Max(x * y, z) * z <= 10**9, 10**6)
    assert "diagram" not in str(wide.analyze())


def test_objectives_that_follow_the_costs(compiled):
    chance, v = random.Random(2), sp.symbols("x:90")
    costs = [chance.randrange(1, 200) for _ in v]
    budget = sum(costs) // 2
    solutions = sd.System(dot(costs, v) <= budget, 1).maximal()
    values = [cost + 20 for cost in costs]
    most = [0] * (budget + 1)
    for cost, value in zip(costs, values):
        most[cost:] = [max(without, rest + value) for without, rest in zip(most[cost:], most)]
    assert dot(values, solutions.best(dot(values, v), 3)[0].values()) == most[-1]
    # No choice of round costs meets an odd budget, which the linear relaxation cannot see.
    costs = [10**9 * cost for cost in costs] + [1]
    spent = dot(costs, [*v, y])
    assert spent.subs(sd.System(spent <= sum(costs[:50]) + 999, 1).maximal().best(spent)[0]) == sum(costs[:50]) + 1


def test_a_sample_past_memory_is_refused():
    with pytest.raises(sd.LimitError, match="Draw fewer"):
        choose(4, 2).maximal().sample(10**15)


def test_rows_with_few_states_go_to_the_diagram(compiled, monkeypatch):
    v = sp.symbols("x:60")
    rows = [sum(v) <= 30, sum(v[:30]) <= 15]

    def listed_first():
        solutions = sd.System(rows, 1).feasible()
        assert solutions.count() == sum(math.comb(30, a) * math.comb(30, b) for a in range(16) for b in range(31 - a))
        return solutions.stats.from_search

    monkeypatch.setattr(tuning, "LONG_LISTING", 0)
    monkeypatch.setattr(tuning, "WITH_LEAD", tuning.FOR_TOTALS)
    eager = listed_first()
    monkeypatch.setattr(tuning, "FEW_STATES", 0)
    assert eager < listed_first()


def test_a_forced_diagram_that_is_cut_off_claims_nothing():
    solutions = endless().maximal(method="diagram", timeout=0.02)
    assert (solutions.count(), solutions.complete, solutions.stats.engine) == (0, False, None)
