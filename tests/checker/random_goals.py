"""Seeded functions, regions and goals. Each # in a template is a small number, so that a goal is often nearly true."""

import os
import re
from fractions import Fraction

from goals import HALF, a, node, region, whole, x, y

from symdual.checker.kernel import Continuous, Defined, Differences, Rate, Sign
from symdual.checker.ranges import Range
from symdual.proofs.prover import searching
from symdual.proofs.translation import Translation

SCALE = int(os.environ.get("SYMDUAL_TEST_SCALE", "1"))

_NUMBERS = ["1", "1", "2", "2", "3", "(1/2)", "0", "(-1)", "(-2)"]
_LEAVES = ["x", "y", "x", "y", "(x + #)", "(#*x + #*y)", "(x*y)", "(# - y)", "(x + y + #)", "a", "#"]
CONTINUOUS = [
    *("(@ + @)", "(@ - @)", "(@*@)", "(@ + #*@)", "(@/@)", "@**2", "@**3", "@**#", "(1/2)**@", "2**@", "sqrt(@)"),
    *("log(@)", "exp(@/4)", "atan(@)", "tanh(@)", "erf(2*atan(@))", "sin(@)", "cosh(@/4)", "asinh(@)", "Abs(@)"),
    *("Min(@, @)", "Max(@, @)", "Max(@, @, #)"),
]
JUMPING = [
    *("floor(@/2)", "ceiling(@/3)", "sign(@)", "Mod(@, 3)", "Piecewise(@, @ > #, @, True)"),
    *("Piecewise(@, x == 0, @, True)", "Piecewise(@, And(x >= 1, @ != #), @, y > #, @, True)"),
]
INTEGERS = [whole(0, 3), whole(0, 2), whole(1, 4), whole(-2, 1), whole(0, 1), whole(-3, -1)]
REALS = [Range(0, 2), Range(1, 3), Range(-1, 1), Range(0, 1, open_low=True), Range(HALF, 1, open_high=True), Range(0)]
_SETTINGS = [whole(0, 0), whole(1, 1), whole(0, 1), whole(-1, 1), Range(Fraction(-1, 2), Fraction(-1, 2))]
_FACTS = ["x - y", "y - a", "a - x*y", "3 - x - y", "x**2 - a", "sqrt(y) - a", "a/y - 1", "log(x) - a"]


def filled(template, rng):
    return re.sub("#", lambda _: rng.choice(_NUMBERS), template)


def formula(rng, depth=2, shapes=CONTINUOUS + JUMPING):
    if depth == 0:
        return filled(rng.choice(_LEAVES), rng)
    return re.sub("@", lambda _: f"({formula(rng, rng.randrange(depth), shapes)})", filled(rng.choice(shapes), rng))


def random_region(rng, ranges=None):
    ranges = ranges or rng.choice([INTEGERS, INTEGERS, REALS, INTEGERS + REALS])
    facts = [rng.choice(_FACTS)] * (rng.random() < 0.25)
    return region(*facts, x=rng.choice(ranges), y=rng.choice(ranges), a=rng.choice(_SETTINGS))


def random_goal(rng, kind, expr=None, box=None):
    is_smooth = kind is Rate
    expr = expr or node(formula(rng, 2, CONTINUOUS if is_smooth else CONTINUOUS + JUMPING))
    box, strict = box or random_region(rng, REALS if kind in (Rate, Continuous) else None), rng.random() < 0.25
    if kind is Differences:
        first, second, repeats = rng.choice(STEPS)
        return Differences(expr, box, first, second, repeats, strict, rng.random() < 0.8)
    if kind is Rate:
        return Rate(expr, box, rng.choice([(x,), (x, y), (x, x)]), strict)
    if kind is Continuous:
        return Continuous(expr, box, rng.choice([(x,), (x, y)]))
    return Sign(expr, box, strict) if kind is Sign else Defined(expr, box, rng.choice([1, 2, 3]))


def proved(goal, budget=4_000):
    with searching(Translation(), budget) as search, search.effort.share(1):
        return search.prove(goal) is not None
    return False


STEPS = [
    ((x,), (), False),
    ((x, y), (), False),
    ((x,), (y,), False),
    ((x, y), (x, y), False),
    ((x,), (x,), True),
    ((x, y), (x, y), True),
]
SYMBOLS = [x, y, a]
