"""What joint generation may cost beside a search."""

import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from workloads import trap

import symdual as sd
from symdual.engines.runtime.enumeration import Enumeration, Position
from symdual.engines.runtime.row_sets import RowSet
from symdual.engines.runtime.scheduler import Scheduler
from symdual.engines.tuning import STALL
from symdual.engines.turns import Stalls
from symdual.formats.hypergraph import hitting_rows
from symdual.planning.engines import summary_builders
from symdual.planning.problems import make_problem
from symdual.system import model_of


def earned(share, turns):
    before = share.credit
    for _ in range(turns):
        share.searched(share.turn)
    return (share.credit - before) / (turns * STALL)


def test_the_share_is_small_until_it_pays_or_the_stall_is_long():
    share = Stalls(1)
    assert 0 < earned(share, 4) < 1 / 50
    share.joint_found()
    assert earned(share, 4) == 1 / 5
    share.search_found()
    assert earned(share, 4) < 1 / 50 < earned(share, 28) < earned(share, 100) == 1 / 5


def test_short_stalls_earn_nothing_and_paused_threads_are_paid_for():
    share = Stalls(4)
    for _ in range(9):
        share.searched(STALL - 1)
        share.search_found()
    assert share.credit == 0
    share.joint_found()
    assert earned(share, 4) == 1 / 20


def test_a_search_with_dear_steps_earns_more_for_each():
    share = Stalls(1, unit_cost=3)
    share.joint_found()
    assert earned(share, 4) == 3 / 5


def test_joint_generation_keeps_to_its_share_all_through_a_trap(monkeypatch):
    monkeypatch.setenv("SYMDUAL_JIT", "always")
    system, expected = trap(36, nonlinear=False)
    problem = make_problem(model_of(system).frame("maximal"))
    run, found = (
        Enumeration(problem, "auto", lambda own: Scheduler.of_threads(own, 1), Position([problem.axes.whole])),
        [],
    )
    while not run.is_finished:
        found += [tuple(row) for batch in run.advance(10**6, True) for row in batch.rows.tolist()]
        assert run._joint_work <= run.search_work * run._scheduler.unit_cost / 5 + STALL / 2
    assert sorted(found) == expected and run.from_joint


@pytest.mark.parametrize("dtype", [np.int8, np.int64])
@given(count=st.integers(1, 400), places=st.sets(st.integers(0, 450), min_size=1, max_size=3))
def test_rows_given_early_are_left_out_once(dtype, count, places):
    table, early = (np.stack(np.unravel_index(np.arange(451), (8, 8, 8)), axis=1) - 3).astype(dtype), RowSet()
    early.add(table[sorted(places)])
    assert early.take_from(table[:count]).tolist() == [table[k].tolist() for k in range(count) if k not in places]
    assert bool(early) == (max(places) >= count)
    assert len(early.take_from(table)) == len(table) - sum(k >= count for k in places)


def test_a_diagram_waits_until_its_share_has_paid_for_a_block_of_rows():
    def wait(edges):
        rows = hitting_rows(range(20), np.full(len(edges), 3), np.concatenate(edges))
        problem = make_problem(model_of(sd.System([rows], 1)).frame("minimal"))
        (candidate,) = summary_builders(problem, "auto", None)
        return candidate.quota.start

    triples = list(itertools.combinations(range(20), 3))
    assert wait(triples[:10]) < wait(triples) - 10**7
