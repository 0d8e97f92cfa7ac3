"""Where a rule accepts a goal and what it asks for is true, the goal is true by brute force."""

from collections import defaultdict
from contextlib import suppress
from dataclasses import replace
from random import Random

import pytest
from by_definition import is_listed, is_true
from goals import node, region, t, whole, x, y, z
from random_goals import INTEGERS, REALS, SCALE, SYMBOLS, filled, formula, proved, random_goal

from symdual.checker import graph
from symdual.checker.errors import Rejected
from symdual.checker.kernel import RULES, WAY, Continuous, Defined, Differences, Rate, Reduction, Sign
from symdual.checker.printing import text_of
from symdual.checker.ranges import Range

KINDS = (Sign, Defined, Differences, Continuous, Rate)
UNIT, BOX = region(x=Range(0, 1), y=Range(0, 1)), region(x=whole(0, 3), y=whole(0, 3), a=whole(0, 2))
LINE = region(x=Range(-1, 1), y=Range(-1, 1))


def rises(text, box, **options):
    return Differences(node(text), box, (x,), **options)


def mixed(text, box, **options):
    return Differences(node(text), box, (x,), (y,), **options)


def under(box, fact):
    return box.assuming(*region(fact).facts)


# For each rule a goal with hints, from small numbers p, q and r. Random goals and hints are tried as well.
NEARLY = {
    "absurd": lambda p, q, r: (Sign(node(-1), under(BOX, f"{p}*x - y - 4")), [node(f"{p}*x - y - 4"), False]),
    "analytic": lambda p, q, r: (Rate(node(f"{p}*x**3 + {q}*x*y**2"), LINE, (x,), True), [[node(f"{r}/2")]]),
    "cases": lambda p, q, r: (
        rises(f"Piecewise({p}*x, {'xy'[r > 0]} > {q}, 2*x, True)", BOX),
        [node(f"{'xy'[r > 0]} - {q}"), [[1], [0, -1]]],
    ),
    "coefficients": lambda p, q, r: (Sign(node(f"{p} + {q}*x*y + {r}*x**2"), UNIT, p == 1), [q < 1]),
    "compose": lambda p, q, r: (
        mixed(f"{p}*(x + {q}*y)**3", BOX),
        [form := node(f"Of({p}*t**3, t, x + {q}*y)"), [(form, 0, 1 if r > 0 else -1)]],
    ),
    "difference": lambda p, q, r: (mixed(f"{p}*x*y + {q}*x**2*y", under(BOX, f"{r} + x - y")), []),
    "differentiate": lambda p, q, r: (Rate(node(f"{p}*x*y + exp({q}*x + {r}*y)"), UNIT, (x, y)), []),
    "enclose": lambda p, q, r: (mixed(f"{p}*x*y + Min({q}*x, {r}*y)", BOX), []),
    "exhaust": lambda p, q, r: (mixed(f"log({p} + 2 + x + {q}*y)", BOX, finite=False), []),
    "expand": lambda p, q, r: (mixed(f"(x + {p}*y)*({q}*x - y + {r})", BOX), []),
    "face": lambda p, q, r: (Sign(node(f"{p}*x*y + {q}*x**2 + {r}"), BOX, p > 1), [x, (q > 0) - (p < 0)]),
    "factors": lambda p, q, r: (
        Sign(node(f"x**2*y + {p}*x**2"), BOX, q > 1),
        [[(x, 2, 0), (node(f"y + {p}"), 1, 1 if r >= 0 else -1)]],
    ),
    "finite": lambda p, q, r: (mixed(f"{p}*log(x + y + {q})", BOX, finite=False), []),
    "fix": lambda p, q, r: (Defined(node(f"(y - {p})/(x - {q})"), region(x=whole(0, 1), y=whole(r, r)), 3), [[y]]),
    "have": lambda p, q, r: (rises(f"Max({p}*x, y - {q})", BOX), [node(f"{p}*x - y + {q}"), r > 1]),
    "identity": lambda p, q, r: (rises(f"(x**2 - {p}**2)/(x + {p})", BOX), [node(f"x - {q}")]),
    "integrand": lambda p, q, r: (
        Sign(graph.multiply(node(f"y + {r}"), series := node(f"Sum({p}*k*x + {q}, k, 0, a)")), BOX, q > 0),
        [series, [node(0), node(r)]],
    ),
    "integrate": lambda p, q, r: (rises(f"{p}*x + {q}*Abs(x - 1/2) - {max(r, 0)}*sign(x - 1/2)", UNIT), []),
    "interior": lambda p, q, r: (mixed(f"{p}*sqrt(x*y) + {q}*sign(x)*y*{r}", UNIT), [[x, y]]),
    "join": lambda p, q, r: (Continuous(node(f"Piecewise({p}*x, x > y, {q}*y, True)"), UNIT, (x, y)), [node("x - y")]),
    "jump": lambda p, q, r: (rises(f"Piecewise({p}, x == 0, {q}*x, True)", BOX), [x, -1, node(f"{q}*x")]),
    "kink": lambda p, q, r: (
        Rate(node(f"{p}*Max(x, {q}*y + 1/2) + {r}*x*y"), UNIT, (x, y)),
        [node(f"x - {q}*y - 1/2"), [node("1 + x")] * (r > 1)],
    ),
    "laplace": lambda p, q, r: (mixed(f"Det(x, {p}*y, {q}*x, y + {r})", BOX), []),
    "less": lambda p, q, r: (
        Sign(node(f"{p}*(x - y) + {q}*a"), under(BOX, "x - y"), r > 0),
        [node("x - y"), False, node(p)],
    ),
    "logarithms": lambda p, q, r: (mixed(f"log((x + {p})*(x + y + {q})**{r})", BOX, finite=False), []),
    "outline": lambda p, q, r: (
        rises(f"x*(exp(a) + {p} + {q}*x)", BOX),
        [node(f"t*(z + {p} + {q}*t)"), [(t, x), (z, node("exp(a)"))]],
    ),
    "outweighs": lambda p, q, r: (
        Sign(node(f"{p}*sqrt(x**2 + y) + {q}*x"), BOX, r > 1),
        [node(f"{p}*sqrt(x**2 + y)"), node(f"{q}*x")],
    ),
    "pairs": lambda p, q, r: (mixed(f"{p}*log(Abs(x + {q}*y + {r}))", BOX, finite=False), []),
    "rim": lambda p, q, r: (
        rises(f"{p}*sqrt(x - y) + {q}*x + {max(r - 1, 0)}*sign(y - x)", under(UNIT, "x - y")),
        [node("x - y"), x, 1],
    ),
    "roots": lambda p, q, r: (Sign(node(f"(2*x - {p})*(2*x - {q}) + {r}/2"), BOX, r == 0), []),
    "slack": lambda p, q, r: (rises(f"x*({p}*y - a + {q})", under(BOX, "y - a")), [node("y - a"), y, t]),
    "split": lambda p, q, r: (
        Differences(node(f"Min({p}*x, {q} + 1)"), BOX, (x,), (x,), True),
        [x, node(abs(q)), node(r), False],
    ),
    "squares": lambda p, q, r: (Sign(node(f"{p}*x**2 + {q}*x*y + y**2 + {r}*x + 1"), LINE), []),
    "steps": lambda p, q, r: (
        Differences(node(f"{p}*x*y*a + {q}*x*y + {r}*x*a**2"), BOX, (*SYMBOLS,), (*SYMBOLS,)),
        [],
    ),
    "summands": lambda p, q, r: (rises(f"{p}*x + {q}*x**2", BOX, strict=r > 0), [[node(f"{p}*x")]]),
    "termwise": lambda p, q, r: (Defined(node(f"{p}*log(x + {q}) + log(y + {r})"), BOX, 1), []),
}


def shown(goal):
    facts = [(text_of(fact.expr), fact.strict) for fact in goal.region.facts]
    ranges = {each.value: str(extent) for each, extent in goal.region.ranges.items()}
    return f"{text_of(goal.expr)} on {ranges}, {facts}, along {[each.value for each in goal.moving]}: {goal}"


def accepts(goal, name, hints):
    """A grid cannot show that a premise is true of the reals. The prover is asked then."""
    try:
        premises = list(Reduction(goal, name, *hints))
    except (Rejected, ValueError):  # The second is for lists of the wrong length, and rejects a file too.
        return False
    return all(map(is_true, premises)) and all(is_listed(each) or proved(each) for each in premises)


def random_hint(rng, shape, goal):
    if shape is WAY or shape in (bool, int):
        return rng.choice(WAY if shape is WAY else (False, True) if shape is bool else (-1, 1, 2))
    if isinstance(shape, tuple):
        return [random_hint(rng, each, goal) for each in shape]
    if isinstance(shape, list):
        return [random_hint(rng, shape[0], goal) for _ in range(rng.randrange(3))]
    parts = [part for part in graph.parts(goal.expr) if part.op not in ("And", "Or", "true", *graph.RELATIONS)]
    facts = [fact.expr for fact in goal.region.facts]
    others = [node(filled("#", rng)), node(formula(rng, 0)), graph.subtract(rng.choice(parts), rng.choice(parts))]
    return rng.choice(rng.choice([parts, [*SYMBOLS, t], facts or others, others]))


def varied(rng, goal):
    """With one thing changed that its hints were not made for."""
    options = [{"expr": graph.scaled(-1, goal.expr)}, {"expr": graph.add(goal.expr, node(formula(rng, 0)))}]
    options.append({"region": replace(goal.region, facts=())})
    ranges = REALS if isinstance(goal, Rate | Continuous) else INTEGERS + REALS
    options += ({"region": goal.region.with_ranges({each: rng.choice(ranges)})} for each in (x, y))
    options += ({flag: not getattr(goal, flag)} for flag in ("strict", "finite") if hasattr(goal, flag))
    return goal.but(**rng.choice(options))


@pytest.mark.parametrize("name", NEARLY)
def test_rule(name):
    rng, (_, kinds, shapes), accepted = Random(name), RULES[name], 0
    for _ in range(16 * SCALE):
        near, hints = NEARLY[name](*(rng.choice([-2, -1, 0, 1, 1, 2]) for _ in range(3)))
        other = random_goal(rng, rng.choice([kind for kind in KINDS if issubclass(kind, kinds)]))
        for goal, given in (
            (near, hints),
            (varied(rng, near), hints),
            (near, random_hint(rng, shapes, near)),
            (other, random_hint(rng, shapes, other)),
        ):
            if accepts(goal, name, given):
                accepted += 1
                assert is_true(goal), shown(goal)
    assert accepted


@pytest.mark.parametrize("kind", KINDS, ids=lambda kind: kind.__name__)
def test_every_theorem_that_the_prover_passes(kind, monkeypatch):
    """With the steps of attempts that came to nothing."""
    rng, found, conclude = Random(kind.__name__), defaultdict(dict), Reduction.conclude

    def noted(self, theorems):
        theorem = conclude(self, theorems)
        found[theorem.rule][theorem.goal] = None
        return theorem

    monkeypatch.setattr(Reduction, "conclude", noted)
    for _ in range(60 * SCALE):
        with suppress(Rejected):
            expr = node(formula(rng, 2, ["sqrt(@ + @**2)", "log(@) + 1/(@**2 - @ + 2)"])) if kind is Defined else None
            proved(random_goal(rng, kind, expr))
    assert len(found) > 1
    for name, goals in found.items():
        for goal in list(goals)[: 25 * SCALE]:
            assert is_true(goal), f"{name}: {shown(goal)}"
