"""An expression that is too deep for SymPy's own recursion gets a LimitError at every entry point."""

import pytest
import sympy as sp
from sympy.stats import Normal, Probability

import symdual as sd

x, y, k = sp.symbols("x y k")
SYSTEM = sd.System(x + y <= 1, 1)


def node(kind, *args):
    """SymPy's constructors would give out themselves."""
    return sp.Basic.__new__(kind, *map(sp.S, args))


def at_most(expr):
    return node(sp.Le, expr, 5)


ENTRY_POINTS = {
    "inequality": lambda e: sd.System(at_most(e), 3),
    "equality": lambda e: sd.System(node(sp.Eq, e, x), 3),
    "formula": lambda e: sd.System(node(sp.Implies, at_most(e), x), 3),
    "negation": lambda e: sd.System(node(sp.Not, at_most(e)), 3),
    "AtLeast": lambda e: sd.System(sd.AtLeast(1, at_most(e), y), 3),
    "chance": lambda e: sd.System(at_most(node(Probability, node(sp.Le, Normal("n", 0, 1), e))), 3),
    "PSD": lambda e: sd.System(sd.PSD([[e]]), 3),
    "LambdaMax": lambda e: sd.System(at_most(sd.LambdaMax([[e]])), 3),
    "verdict": lambda e: sd.is_supermodular(e, 3),
    "series": lambda e: sd.is_monotone(node(sp.Sum, e, sp.Tuple(k, 0, 2)), 3),
    "given": lambda e: sd.is_monotone(k, {k: 3}, given=at_most(e)),
    "table": lambda e: sd.is_monotone([e, 1]),
    "quantity": lambda e: sd.value_range(e, 3),
    "objective": lambda e: SYSTEM.maximal().best(e),
    "law": lambda e: SYSTEM.probability({x: e}),
    "array": lambda e: sd.variables("v", 2) * e,
    "model": lambda e: sd.models.cutting_patterns([e], 4),
    "points": lambda e: SYSTEM.verify([[e, 1]]),
}


@pytest.mark.parametrize("name", ENTRY_POINTS)
def test_a_deep_expression(name):
    expr = x
    for _ in range(500):
        expr = sp.Add(sp.Mul(2, expr, evaluate=False), y, evaluate=False)
    with pytest.raises(sd.LimitError, match="nested"):
        ENTRY_POINTS[name](expr)


@pytest.mark.parametrize("call", [sd.entrywise, sd.is_monotone, sd.models.quantum_cover])
def test_a_list_that_holds_itself(call):
    endless = []
    endless += [endless, endless]
    with pytest.raises(sd.LimitError, match="nested"):
        call(endless)
