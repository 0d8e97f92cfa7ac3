"""A fault in reading is out of the checker's sight."""

import pytest
import sympy as sp

from symdual import is_monotone, is_supermodular
from symdual.reading.spellings import SPELLINGS

a, x, y = sp.symbols("a x y")


@pytest.mark.parametrize("bounds", [(1, 5), sp.Interval(1, 2), {x: sp.Interval(1, 2 + a**2), y: (1, 3)}])
def test_a_misread_function_gets_no_verdict(monkeypatch, bounds):
    expr = sp.log(x + y + 1, 2, evaluate=False)
    assert is_monotone(expr, bounds).holds is True
    monkeypatch.setitem(SPELLINGS, (sp.log, 2), lambda value, base: value)
    verdict = is_supermodular(expr, bounds)
    assert verdict.holds is None and verdict.proof is None and "differs from what was written" in verdict.reason
