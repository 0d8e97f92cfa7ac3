"""The rules about whole statements, on small boxes of integers where brute force knows every answer."""

from random import Random

import pytest
from by_definition import is_listed, is_true, outcomes
from goals import node, t, x, y, z
from random_goals import SCALE, filled, formula, proved

from symdual.checker import graph, proof_files  # noqa: F401  (It enters every rule.)
from symdual.checker.arrays import table_on
from symdual.checker.errors import Rejected
from symdual.checker.kernel import Reduction
from symdual.checker.printing import statement_text
from symdual.checker.statements import Fails, Holds, Span, Statement, cases_of

PLAIN = ["monotone", "supermodular", "submodular", "increasing differences", "DR-submodular"]
LOG, ORDINAL = ["log-supermodular", "log-submodular"], ["quasisupermodular", "single crossing"]
L, M = ["L-natural convex"], ["M-natural concave"]
ALL = PLAIN + LOG + ORDINAL + L + M

_DOMAINS = ["x >= y", "x + y > 1", "2 >= x + y", "And(x >= y, y + 1 >= z)", "x == y + 1", "y + 1 > x*x", "x != 1"]
_FUNCTIONS = [
    "#*x*y + #*y*z + #*x",
    "#*(x - y)**2 + #*z**2 + #*x*z",
    "#*Min(x + y, 2) + #*Min(x + y + z, 2)",
    "#*Max(x, 2*y, z) + #*x",
    "Max(0, x - y + #)*2**(#*x*z)",
    "#*log(x + y) + #*log(1 + x + z)",
    "#*x + #*y + #*z + 9",
]
_OUTERS = ["#*t**2", "#*Abs(t - 1)", "#*Min(t, 1)", "t**3", "2**t", "t*(z + #)", "Mod(t, 2)"]
_INNERS = ["x", "y", "x - y", "z - x", "x + y", "y + z", "x + y + z"]


def random_statement(rng, names, function=None, has_domain=True):
    name, tops = rng.choice(names), rng.choice([(1, 1, 1), (2, 2, 1), (3, 2, 0), (2, 1, 1)])
    return Statement(
        name,
        function
        or node(filled(rng.choice(_FUNCTIONS), rng) if rng.random() < 0.8 else formula(rng, 1).replace("(a)", "(z)")),
        {each: [Span(graph.ZERO, node(top), whole=True)] for each, top in zip((x, y, z), tops)},
        strict=name not in L + M and rng.random() < 0.2,
        sides=rng.choice([((x,), (y,)), ((x, y), (z,)), ((y,), (x, z))]) if name in (PLAIN[3], ORDINAL[1]) else None,
        domain=node(rng.choice(_DOMAINS)) if has_domain and rng.random() < 0.5 else graph.TRUE,
    )


def ways_of(rng, condition):
    """Mostly those of its linear terms."""
    facts = cases_of(condition)[0]
    terms = [{each: graph.split(term)[0] for term in expr.terms for each in term.symbols} for expr, _ in facts]
    way = rng.choice([1, 1, 1, -1])
    return [[way * ((row.get(each, 0) > 0) - (row.get(each, 0) < 0)) for each in (x, y, z)] for row in terms]


def witness(rng):
    statement = random_statement(rng, ALL)
    points = (
        [node(rng.randint(0, span.high.value + (rng.random() < 0.05))) for (span,) in statement.variables.values()]
        for _ in "ab"
    )
    return Fails(statement), [*points, False, rng.randrange(3)]


def staircase(rng):
    statement = random_statement(rng, PLAIN)
    return Holds(statement), [rng.random() < 0.8, ways_of(rng, statement.domain)]


def support(rng):
    gap = rng.choice(["x - y + 1", "x + y", "2 - x - y", "z + 1 - x"])
    statement = random_statement(rng, LOG, node(filled(f"Max(0, {gap})*2**(#*x*y)", rng)))
    return Holds(statement), [ways_of(rng, node(f"{gap} > 0"))]


def composed(rng):
    outer, inner = node(filled(rng.choice(_OUTERS), rng)), node(rng.choice(_INNERS))
    return outer, inner, graph.substitute(outer, {t: inner})


def rescale(rng):
    outer, inner, whole = composed(rng)
    return Holds(random_statement(rng, ORDINAL, rng.choice([whole, whole, inner]))), [outer, t, inner]


def forms(rng):
    terms = [composed(rng) for _ in range(rng.randint(1, 2))]
    others = [node(rng.choice(["Max(x, 2*y, z)", "-x*y"]))] * (rng.random() < 0.2)
    statement = random_statement(rng, L + M, graph.add(*(term[2] for term in terms), *others))
    return Holds(statement), [t, [term[:2] for term in terms], others]


def slopes(rng):
    statement = random_statement(rng, ORDINAL)
    count = len(statement.sides[0]) if statement.sides else 3
    return Holds(statement), [[rng.choice([1, 1, 1, -1]) for _ in range(count)]]


CASES = {
    "definition": lambda rng: (Holds(random_statement(rng, ALL)), [rng.random() < 0.7, False]),
    "everywhere": lambda rng: (Holds(random_statement(rng, ALL)), []),
    "widen": lambda rng: (Holds(random_statement(rng, ALL)), []),
    "logarithm": lambda rng: (rng.choice([Holds, Fails])(random_statement(rng, LOG)), []),
    "cardinal": lambda rng: (Holds(random_statement(rng, ORDINAL)), []),
    "translates": lambda rng: (Holds(random_statement(rng, L + M)), []),
    "dominant": lambda rng: (Holds(random_statement(rng, L + M)), []),
    **{case.__name__: case for case in (witness, staircase, support, rescale, forms, slopes)},
}


def is_so(goal):
    if isinstance(goal, Holds | Fails):
        return outcomes(goal.statement) == {isinstance(goal, Holds)}
    return is_true(goal) and (is_listed(goal) or proved(goal))


@pytest.mark.parametrize("name", CASES)
def test_rule(name):
    rng, accepted = Random(name), 0
    for _ in range(100 * SCALE):
        goal, hints = CASES[name](rng)
        try:
            premises = list(Reduction(goal, name, *hints))
        except Rejected:
            continue
        if all(map(is_so, premises)):
            accepted += 1
            assert is_so(goal), statement_text(goal.statement, isinstance(goal, Holds))
    assert accepted


def test_entries_decides_as_brute_force_does():
    rng, seen = Random(0), set()
    for _ in range(100 * SCALE):
        statement = random_statement(rng, PLAIN, node(filled(rng.choice(_FUNCTIONS[:4]), rng)), has_domain=False)
        table = table_on(statement.function, {each: span.plain for each, (span,) in statement.variables.items()})
        try:
            holds = not list(Reduction(Holds(statement.but(function=table)), "entries"))
        except Rejected:
            holds = False
        assert outcomes(statement) == {holds}, statement_text(statement, holds)
        seen.add(holds)
    assert seen == {False, True}
