"""A fault planted in the reader fools the engines and the exact checks alike. `verify` must still catch it."""

import pytest
import sympy as sp
from random_systems import listed
from sympy.stats import (
    Binomial,
    Geometric,
    Hypergeometric,
    MultivariateNormal,
    NegativeBinomial,
    Normal,
    Poisson,
    Probability,
)

import symdual as sd
from symdual.expressions import build
from symdual.reading import chance, mass_sums, reader

x, y, k = sp.symbols("x y k")
U, V = Normal("U", 3, 2), MultivariateNormal("V", [3, 2], [[4, 3], [3, 4]])


def forget_the_base(monkeypatch):
    monkeypatch.setitem(reader.SPELLINGS, (sp.log, 2), lambda value, _: build.apply(sp.log, value))


def read_floats_as_binary(monkeypatch):
    monkeypatch.setattr(reader, "read_float", lambda number: (sp.Rational(float(number)), False))


def drop_the_last_term(monkeypatch):
    monkeypatch.setattr(reader, "index_values", lambda first, last, _: (range(first, last), 1))


def miscount_by_one(monkeypatch):
    right = mass_sums.Law.at_most
    monkeypatch.setattr(mass_sums.Law, "at_most", lambda law, count: right(law, build.add(count, sp.S.One)))


def forget_the_root_of_two(monkeypatch):
    monkeypatch.setattr(chance, "_quantile", lambda level: sp.erfinv(2 * level - 1))


def forget_the_covariances(monkeypatch):
    def independent(variable, right=chance._normal):
        law = right(variable)
        return law._replace(covariances=[a * int(j == law.position) for j, a in enumerate(law.covariances)])

    monkeypatch.setattr(chance, "_normal", independent)


@pytest.mark.parametrize(
    ("plant", "constraint", "bounds", "right"),
    [
        (forget_the_base, sp.log(x, 10, evaluate=False) <= 2, {x: (1, None)}, [(100,)]),
        (read_floats_as_binary, x * sp.Sum(1.05**k, (k, 0, 6)) <= 8.142008453125, 1, [(1,)]),
        (miscount_by_one, Probability(Poisson("D", 3) <= x) <= 0.95, None, [(5,)]),
        (miscount_by_one, Probability(Binomial("D", x, 0.2) >= 5) <= 0.9, None, [(37,)]),
        (miscount_by_one, Probability(Geometric("D", 0.5) <= x) <= 0.9, None, [(3,)]),
        (miscount_by_one, Probability(NegativeBinomial("D", 3, 0.5) <= x) <= 0.7, None, [(3,)]),
        (miscount_by_one, Probability(Hypergeometric("D", 6, 2, x) >= 1) <= 0.7, None, [(2,)]),
        (forget_the_root_of_two, Probability(U * x <= 60) >= 0.95, None, [(9,)]),
        (forget_the_root_of_two, Probability(U * x > 10) <= 0.9, 99, [(22,)]),
        (forget_the_covariances, Probability(V[0] * x + V[1] * y <= 40) >= 0.95, {x: 9, y: (4, 4)}, [(3, 4)]),
        (drop_the_last_term, sp.Sum(k * x + y, (k, 1, 2)) <= 6, 9, [(0, 3), (1, 1), (2, 0)]),
        (drop_the_last_term, (sp.Sum(k * x, (k, 1, 2)) <= 6) | (x <= 1), 9, [(2,)]),
    ],
)
def test_a_reading_fault_is_caught(plant, constraint, bounds, right, monkeypatch, tmp_path):
    assert sd.System(constraint, bounds).verify(right).holds
    plant(monkeypatch)
    system = sd.System(constraint, bounds)
    wrong = listed(system.maximal())
    verdict = system.verify(wrong)
    assert wrong != right and verdict.holds is False and "a fault in symdual" in verdict.reason
    assert system.verify(right).holds is not True
    with pytest.raises(sd.SymdualError, match="as written"):
        system.maximal().certify(tmp_path / "proof.json")
    assert not (tmp_path / "proof.json").exists()


@pytest.mark.parametrize(
    ("constraint", "bounds", "right"),
    [
        (sp.Ne(sp.Matrix([x, y]), sp.zeros(2, 1)), 1, [(0, 1), (1, 0), (1, 1)]),
        (sp.KroneckerDelta(sp.log(x + 1, 2), 3) >= 1, 9, [(7,)]),
        (sp.Piecewise((1, x), (0, True)) + y >= 2, {x: (-1, 1), y: 1}, [(-1, 1), (1, 1)]),
    ],
)
def test_a_right_list_raises_no_alarm(constraint, bounds, right):
    system = sd.System(constraint, bounds)
    assert listed(system.feasible()) == right and system.verify(right, "feasible").holds
