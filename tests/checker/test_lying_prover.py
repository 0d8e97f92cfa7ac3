"""A fault in the prover may lose an answer, but cannot turn one."""

import sys
from contextlib import suppress
from random import Random

import pytest
from claims import QUESTIONS

from symdual.checker.errors import Rejected
from symdual.checker.graph import Node, add, number
from symdual.checker.kernel import Reduction, Sign, Theorem
from symdual.checker.regions import POSITIVE, Region
from symdual.proofs import factoring, refuting, signs
from symdual.proofs.search import Search
from symdual.proofs.verdicts.witnesses import Witnesses

BUDGET = 30_000
TRIVIAL = Reduction(Sign(number(1), Region({})), "enclose").conclude([])


def everywhere(patch, function, replacement):
    for name, module in list(sys.modules.items()):
        if name.startswith("symdual.proofs") and vars(module).get(function.__name__) is function:
            patch.setattr(module, function.__name__, replacement)


def proves_another_goal(patch, struck):
    prove = Search.prove
    patch.setattr(Search, "prove", lambda *args, **more: prove(*args, **more) or struck(TRIVIAL))


def proves_it_on_a_smaller_box(patch, struck):
    prove = Search.prove

    def narrowed(search, goal, *args, **more):
        ranges = {key: at._replace(high=at.low) for key, at in goal.region.ranges.items() if at.holds(0) and not at.low}
        return prove(search, struck(goal.but(region=goal.region.with_ranges(ranges))), *args, **more)

    patch.setattr(Search, "prove", narrowed)


def forgets_strictness(patch, struck):
    prove = Search.prove

    def weakened(search, goal, *args, **more):
        return prove(search, struck(goal.but(strict=False)) if getattr(goal, "strict", False) else goal, *args, **more)

    patch.setattr(Search, "prove", weakened)


def skips_the_last_premise(patch, struck):
    def by(search, goal, rule, *hints, level=3, then=None):
        with suppress(Rejected):
            reduction = Reduction(goal, rule, *hints)
            found = [then(each) if then else search.prove(each, level) for each in reduction]
            return reduction.conclude(struck(found[:-1]) if found[-1:] == [None] else found)
        return None

    patch.setattr(Search, "by", by)


def garbles_hints(patch, struck):
    by, rng = Search.by, Random(0)

    def garbled(hint):
        if isinstance(hint, list | tuple):
            return list(map(garbled, hint))
        if rng.random() < 0.5:
            return hint
        return struck(add(hint, number(1)) if type(hint) is Node else not hint if type(hint) is bool else -hint)

    patch.setattr(
        Search, "by", lambda search, goal, rule, *hints, **more: by(search, goal, rule, *garbled(hints), **more)
    )


def drops_a_factor(patch, struck):
    factors_of = factoring.factors_of
    everywhere(patch, factors_of, lambda *args: struck(factors_of(*args)[1:]))


def takes_all_for_positive(patch, struck):
    everywhere(patch, signs.signs_of, lambda *_: struck(POSITIVE))
    everywhere(patch, signs.is_refuted, lambda *_: struck(False))


def sees_failures_everywhere(patch, struck):
    patch.setattr(refuting.Refuter, "_sign", lambda *_, **__: struck(-1))


def moves_the_witness(patch, struck):
    theorem = Witnesses.theorem

    def moved(self, first, second):
        return theorem(self, struck([add(each, number(5)) for each in first]), second) or theorem(self, second, first)

    patch.setattr(Witnesses, "theorem", moved)
    sees_failures_everywhere(patch, lambda value: value)


@pytest.mark.parametrize(
    "fault",
    [
        proves_another_goal,
        proves_it_on_a_smaller_box,
        forgets_strictness,
        skips_the_last_premise,
        garbles_hints,
        drops_a_factor,
        takes_all_for_positive,
        sees_failures_everywhere,
        moves_the_witness,
    ],
)
def test_no_answer_is_turned(fault, monkeypatch):
    strikes, answers = [], set()
    fault(monkeypatch, lambda value: strikes.append(value) or value)
    for name, (ask, holds) in QUESTIONS.items():
        try:
            verdict = ask(budget=BUDGET)
        except Exception:  # The search may trip over its own lie.
            continue
        assert verdict.holds in (holds, None), name
        answers.add(verdict.holds)
    assert strikes and answers - {None}


def test_without_a_fault_each_is_answered():
    assert all(ask(budget=BUDGET).holds is holds for ask, holds in QUESTIONS.values())


def test_a_theorem_cannot_be_forged():
    with pytest.raises(Rejected, match="Only a rule"):
        Theorem(Sign(number(-1), Region({})), "enclose", (), (), object())
