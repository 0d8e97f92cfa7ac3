"""The bounds that ranking prunes by hold at every point, as a wrong one seldom shows in the final answer."""

import itertools
import random

import numpy as np
import pytest
import sympy as sp
from random_expressions import VARIABLES, expression
from random_systems import SCALE
from test_ranking import CURVED, MATRICES, function

import symdual as sd
from symdual.exact.signs import enclose
from symdual.expressions.box import Box
from symdual.expressions.evaluate import Evaluator
from symdual.runs.objective import read_objective
from symdual.runs.ranking.ranges import Ranges
from symdual.runs.ranking.shapes import Shapes
from symdual.runs.ranking.tangents import Tangents

x, y, z = VARIABLES
ROUNDED = sp.ImmutableMatrix(sum(s * np.outer(u, u) for s, u in zip(VARIABLES, [[0.3, 1 / 7], [np.pi, 1], [0, 0.1]])))
OTHERS = [
    sp.Max(3 * x, 2 * y - 1, 4 - z, 2),
    sp.exp(x - y / 3) + 1 / (3 + x + z) + (x - 2 * z) ** 4,
    (1 + x + y) ** sp.Rational(1, 3) - sp.Rational(1, 3) ** (x + z) + x * y * z,
    sp.log(sp.Determinant(ROUNDED)),
    sp.Determinant(sp.ImmutableMatrix([[1 + x, 2 * x], [-y, y * z - 1]])),
    sd.LambdaMax(sp.Matrix([[x - y, z], [z, 1 - x]])),
]


def check(written, rng, is_signed):
    lower = [rng.choice([0, 0, 1, -2 * is_signed]) for _ in VARIABLES]
    top = np.array([rng.randint(1, 3) for _ in VARIABLES])
    box = Box(tuple(VARIABLES), tuple(lower), tuple((lower + top).tolist()))
    expr = read_objective(rng.choice([1, -1]) * written, box)
    points, evaluator, values = np.array(list(itertools.product(*map(range, top + 1)))), Evaluator(expr, VARIABLES), []
    for point in points:
        try:
            values.append(enclose(evaluator.value(point + lower)))
        except sd.InputError:
            values.append(None)
    ranges, tangents = Ranges(expr, shapes := Shapes(box)), Tangents(expr, shapes)
    pairs = np.array([rng.choices(points, k=2) for _ in range(12)])
    for lows, highs in (pairs.min(axis=1), pairs.max(axis=1)), (points, points):
        for low, high, below, above in zip(lows, highs, *(ends.tolist() for ends in ranges(lows, highs))):
            inside = [values[k] for k in np.flatnonzero(((low <= points) & (points <= high)).all(axis=1))]
            assert np.isnan(below) or all(ends and below <= ends[1] and ends[0] <= above for ends in inside), expr
    lines = list(filter(None, (tangents.above(top * [rng.random() for _ in top]) for _ in range(4))))
    for line in lines:
        assert all(not ends or ends[0] <= most + line.error for ends, most in zip(values, line.at(points).tolist())), (
            expr
        )
    return len(lines)


@pytest.mark.parametrize("kind", [*CURVED, *MATRICES, *OTHERS], ids=lambda kind: str(kind)[:20])
def test_shapes_with_rules_of_their_own(kind):
    lines = 0
    for rng in map(random.Random, range(4 * SCALE)):
        is_named = isinstance(kind, str)
        lines += check(
            function(rng, VARIABLES, kind)[0] if is_named else kind, rng, kind in ("quadratic", "cone", "sites")
        )
    assert lines


def test_any_expression():
    checked = 0
    for rng in map(random.Random, range(60 * SCALE)):
        try:
            check(expression(rng, 2)[0], rng, True)
        except (sd.InputError, sd.LimitError, sd.UndecidedError):
            continue
        checked += 1
    assert checked > 30
