"""Kinds of question that are easily answered wrongly, and what a user holds of a proof."""

import pickle
from fractions import Fraction
from itertools import combinations

import numpy as np
import pytest
import sympy as sp
from claims import QUESTIONS
from sympy import Interval, Rational, Sum
from sympy.stats import Poisson
from sympy.stats import Probability as P

import symdual as sd
from symdual import is_monotone, is_submodular, is_supermodular
from symdual.cli import main

x, y, a, k = sp.symbols("x y a k")
demand, half = Poisson("D", 3), Rational(1, 2)


def test_a_real_parameter_in_a_threshold():
    # P(demand <= 2) < 1/2 < P(demand <= 3)
    function = x * (P(demand <= a) - half)
    answers = [
        is_monotone(function, {x: 3}, given=given, budget=50_000).holds for given in (a > 2, a >= 3, (a > 2) & (a < 3))
    ]
    assert answers[0] is None and answers[1] is True and answers[2] in (False, None)
    assert is_monotone(function.subs(a, Rational(5, 2)), {x: 3}).holds is False


def test_a_real_parameter_need_not_reach_the_next_integer():
    assert is_monotone(P(demand <= a * x), {x: 3}, given=a > -1, budget=50_000).holds is None
    verdict = is_monotone((1 - 2 * a) * x + P(demand <= a), {x: 3}, given=a > 0)
    assert verdict.holds is None and verdict.condition == (a <= half)
    assert is_monotone(P(demand <= x + a), {x: 3}, given=(a > 0) & (a < 1)).holds is True


def test_a_real_variable_in_a_threshold():
    gap = P(demand < x + 1) - P(demand <= x)  # It is 0 just at the integers.
    assert is_monotone(gap, 1).holds is True
    assert is_monotone(gap, Interval(0, 1)).holds is False
    assert is_monotone(P(demand <= x), Interval(0, 3)).holds is True


def test_a_real_limit_of_a_series():
    verdict = is_monotone(x * (Sum(k, (k, 1, a)) - 3), {x: 3}, given=a > 1)
    assert verdict.holds is None and verdict.condition == sp.Contains(a, sp.S.Integers, evaluate=False)
    n = sp.Symbol("n", integer=True)
    assert is_monotone(x * (Sum(k, (k, 1, n)) - 3), {x: 3}, given=n > 1).holds is True
    with pytest.raises(sd.InputError, match="floor"):
        is_monotone(Sum(k, (k, 1, x)), Interval(0, 3))


@pytest.mark.parametrize("seed", range(4))
def test_facility_location_in_floats(seed):
    worth = np.random.default_rng(seed).random((6, 3))

    def served(chosen, worth=worth):
        return (worth * np.array(chosen)[:, None]).max(axis=0).sum()

    verdict = is_submodular(served, [1] * 6)
    assert verdict.holds is True or (verdict.holds is None and "Pass exact values" in verdict.reason)
    exact = np.frompyfunc(Fraction, 1, 1)(worth)
    assert is_submodular(lambda chosen: served(chosen, exact), [1] * 6).holds is True
    # With six sites and three customers, some pair of sites has a difference of 0.
    assert is_submodular(lambda chosen: served(chosen) + 1e-9 * sum(chosen) ** 2, [1] * 6).holds is False


def test_tables_that_fail_by_rounding_or_by_more():
    table = np.log(np.outer([0.2, 0.3, 0.5, 0.7], [0.1, 0.3, 0.6, 0.9]))
    for verdict in (is_supermodular(table), is_submodular(table)):
        assert verdict.holds is None and "rounding" in verdict.reason and verdict.proof is None
    table[3, 3] -= 1e-10
    assert is_supermodular(table).holds is False


def test_short_decimals_are_exact():
    assert is_submodular([[0, 0.1], [0.2, 0.3]]).holds is is_supermodular([[0, 0.1], [0.2, 0.3]]).holds is True
    assert is_supermodular([[0, 0.1], [0.2, 0.299999999999]]).holds is False


@pytest.mark.parametrize(
    ("decide", "function", "holds"),
    [
        (is_monotone, -1 / (x - 2), False),
        (is_monotone, x + 1 / (2 * x - 4), True),
        (is_monotone, (x - 2) ** 3 - (x - 2), True),
        (is_supermodular, y * ((x - 2) ** 3 - (x - 2)), True),
        (is_supermodular, -y / (x - 2), False),
    ],
)
def test_a_range_with_a_hole(decide, function, holds):
    extent = Interval(0, 1) | Interval(3, 4)
    verdict = decide(function, dict.fromkeys(function.free_symbols, extent))
    assert verdict.holds is holds and verdict.proof.check().holds is True
    assert holds or all(value in extent for point in verdict.witness for value in point.values())


def test_a_quadratic_form_need_not_be_expanded():
    w, i = sd.variables("w", 24), np.arange(24)
    matrix = np.add.outer(i, i) % 3
    matrix[2, 5], matrix[5, 2] = -1, 1
    assert all(matrix[p, q] + matrix[q, p] >= 0 for p, q in combinations(i, 2))
    assert is_supermodular(w @ matrix @ w, 9).holds is is_monotone(w @ matrix @ w, 9).holds is True
    matrix[5, 2] = 0
    verdict = is_supermodular(w @ matrix @ w, 9)
    assert verdict.holds is False
    assert {each for each in w if verdict.witness[0][each] != verdict.witness[1][each]} == {w[2], w[5]}


@pytest.mark.parametrize("name", QUESTIONS)
def test_a_proof_as_text_as_latex_and_pickled(name, tmp_path):
    proof = QUESTIONS[name][0]().proof
    claim, *steps = str(proof).splitlines()
    assert claim.startswith("Claim. ") and (" not " in claim or " lacks " in claim) != QUESTIONS[name][1]
    assert steps and all(step.startswith(f"{n}. ") for n, step in enumerate(steps, 1))
    latex = sp.latex(proof)
    assert latex.count(r"\item") == len(steps) and latex.count("$") % 2 == 0 and latex.count("{") == latex.count("}")
    copy = pickle.loads(pickle.dumps(proof))
    assert str(copy).startswith(claim) and sp.latex(copy).count(r"\item") == len(steps)
    assert copy._repr_markdown_().startswith("**Claim.** ")
    copy.write(tmp_path / "proof.json")
    assert copy.check().holds is sd.check_certificate(tmp_path / "proof.json").holds is True


def test_an_assumed_step_is_named(tmp_path):
    verdict = is_monotone((sp.atan(half) + sp.atan(Rational(1, 3)) - sp.pi / 4) * x, 3)
    assert verdict.holds is True and "Assumed" in str(verdict.proof)
    verdict.proof.write(path := tmp_path / "proof.json")
    for checked in (verdict.proof.check(), sd.check_certificate(path)):
        assert checked.holds is None and "assumes that" in checked.reason and "atan(1/3)" in checked.reason


@pytest.mark.parametrize(("name", "status"), [("submodular", 0), ("supermodular", 1)])
def test_the_command_line_prints_and_writes_proofs(name, status, capsys, tmp_path):
    proof, path = getattr(sd, f"is_{name}")(sp.sqrt(x + 2 * y), 9).proof, str(tmp_path / "proof.json")
    command = ["check", name, "sqrt(x + 2y)", "--bounds", "9"]
    for option, text in (("--proof", str(proof)), ("--latex", sp.latex(proof))):
        assert main([*command, option]) == status and text in capsys.readouterr().out
    assert main([*command, "--write-proof", path]) == status
    assert main(["verify", path]) == 0
    assert f"{('has', 'lacks')[status]} the property: {name}" in capsys.readouterr().out


def test_no_file_without_a_proof(capsys, tmp_path):
    np.save(table := tmp_path / "table.npy", np.log(np.outer([0.2, 0.3, 0.5, 0.7], [0.1, 0.3, 0.6, 0.9])))
    assert main(["check", "supermodular", str(table), "--write-proof", str(path := tmp_path / "proof.json")]) == 3
    assert not path.exists() and "there is no proof" in capsys.readouterr().err
