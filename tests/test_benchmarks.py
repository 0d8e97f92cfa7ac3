"""The benchmark harness on tiny instances: its peers give the right answers, and it notices a wrong one."""

import json
import os
import subprocess
import sys
import time
from contextlib import nullcontext
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import pytest

import symdual as sd

FOLDER = Path(__file__).parent / "benchmarks"
sys.path.append(str(FOLDER))

import bench_auto  # noqa: E402
import bench_decisions  # noqa: E402
import bench_enumeration  # noqa: E402
import bench_families  # noqa: E402
import bench_parallel  # noqa: E402
import instances as make  # noqa: E402
import measuring  # noqa: E402
import sweeps  # noqa: E402
from peers import Outcome, solver_peers  # noqa: E402

TINY = [
    make.seeded("row", "knapsack", make.rows, 8, 1, 0.4),
    make.seeded("rows", "knapsack", make.rows, 8, 3, 0.5),
    make.Case("integers", "knapsack", {"rows": [[3, 5, 0, 40]], "capacity": [17], "upper": [9, 2, 2, 1]}),
    make.seeded("clauses", "hitting_sets", make.hypergraph, 8, 6, 0.4),
    make.seeded("product-of-sums", "hitting_sets_as_product", make.hypergraph, 7, 4, 0.4),
    make.seeded("graph", "sparse_subgraphs", make.graph, 8, 9, 0),
    make.seeded("sparse", "sparse_subgraphs", make.graph, 7, 9, 2),
    make.seeded("variance", "variance_budget", make.lots, 5),
    make.seeded("load", "chance_knapsack", make.risky_load, 7),
    make.seeded("supply", "chance_cover", make.risky_supply, 7),
    make.seeded("norm", "cone", make.norm, 4, 3, 0.4),
    make.seeded("spectrum", "spectral_radius", make.graph, 5, 6, 3),
    make.seeded("frame", "frame_cover", make.frame, 8),
    make.seeded("welfare", "nash_welfare", make.welfare, 2, 4),
    make.seeded("spares", "redundancy", make.spares, 3),
    make.seeded("ring", "growth_ring", make.ring, 4),
]
QUICK = ["--runs", "1", "--no-footprint"]


@pytest.fixture(autouse=True)
def interpreted(monkeypatch):
    monkeypatch.setattr(measuring, "compiled", nullcontext)
    monkeypatch.setenv("SYMDUAL_JIT", "never")


@pytest.fixture
def folder(tmp_path):
    """One case, 2 x + 3 y + sqrt(x**2) <= 9 in a box of 3, whose maximal points are the four with x + y = 3."""
    (tmp_path / "data").mkdir()
    (tmp_path / "models.py").write_text("from formulations import cone\n")
    data = {"A": [[1, 0]], "b": [2, 3], "upper": 3, "limit": 9}
    (tmp_path / "data" / "cone-tiny.json").write_text(json.dumps({"model": "cone", "data": data}))
    return tmp_path


@pytest.mark.parametrize("case", TINY, ids=lambda case: case.name)
def test_every_installed_peer_finds_our_set(case, monkeypatch):
    monkeypatch.setattr(sweeps, "_CHUNK", 16)
    peers = [peer for peer in solver_peers(case) + sweeps.sweep_peers(case) if find_spec(peer.module)]
    if not peers:
        pytest.skip("no peer is installed")
    _, rows = measuring.time_case(case)
    assert len(rows) > 1
    for peer in peers:
        outcome = peer.run(60, time.perf_counter)
        assert outcome.finished and outcome.found == len(rows)
        assert sorted(outcome.points().tolist()) == sorted(rows.tolist()), outcome.peer


def test_a_capped_sweep_gives_only_true_solutions(monkeypatch):
    monkeypatch.setattr(sweeps, "_CHUNK", 4)
    case, ticks = make.seeded("norm", "cone", make.norm, 4, 3, 0.4), iter(range(1000))
    outcome = sweeps.sweep_peers(case)[0].run(40, ticks.__next__)
    _, rows = measuring.time_case(case)
    assert not outcome.finished and outcome.share == 41 / 64
    assert set() < set(map(tuple, outcome.points().tolist())) < set(map(tuple, rows.tolist()))


@pytest.mark.parametrize("width", [3, 100])
@pytest.mark.parametrize("scale", [1, -300])
def test_agreement_with_finished_and_capped_peers(width, scale):
    a, b, c = scale * np.eye(width, dtype=int)[-3:]

    def verdict(ours, theirs, finished):
        outcome = Outcome("peer", 1.0, len(theirs), finished, lambda: np.array(theirs).reshape(-1, width))
        return bench_enumeration.agreement(np.array(ours, np.int16), [outcome])

    assert verdict([a, b], [b, a], True) == "same set"
    assert verdict([a, b], [b], False) == "1 sampled, all ours"
    assert verdict([a, b], [], False) == "not compared"
    for wrong in ([a, c], [a, b], True), ([a], [a, b], True), ([a, a], [a, a], True), ([a, b], [c], False):
        assert verdict(*wrong) == "DIFFERENT"
    assert verdict([a, b, a], [b], False) == "DIFFERENT"


def test_a_peer_that_found_nothing_is_credited_with_no_more_than_the_cap():
    assert Outcome("peer", 2.0, 0, False, list).seconds_for(1000) == 2
    assert Outcome("peer", 2.0, 100, False, list).seconds_for(1000) == 20


def test_the_command_prints_the_table(folder):
    program = (
        "import contextlib, sys, measuring, run; measuring.compiled = contextlib.nullcontext; run.main(sys.argv[1:])"
    )
    command = [sys.executable, "-c", program, "--cases", folder, *QUICK]
    path = os.pathsep.join([str(FOLDER), *sys.path])
    printed = subprocess.check_output(command, env={**os.environ, "PYTHONPATH": path}, text=True, timeout=120)
    cells = [cell.strip() for cell in printed.splitlines()[2].split("|")[1:-1]]
    assert (cells[0], cells[1], cells[3], cells[6]) == ("cone-tiny", "4", "NumPy sweep", "same set")
    assert float(cells[5].replace(",", "")) > 0


def test_a_wrong_answer_is_a_disagreement(folder, monkeypatch, capsys):
    gather = sd.solutions.gather
    monkeypatch.setattr(sd.solutions, "gather", lambda *args: gather(*args).clip(max=2))
    with pytest.raises(SystemExit, match="differ on cone-tiny"):
        bench_enumeration.main(["--cases", str(folder), *QUICK])
    assert "DIFFERENT" in capsys.readouterr().out


def test_a_missing_peer_names_its_extra(folder, monkeypatch, capsys):
    monkeypatch.setattr(bench_enumeration, "find_spec", lambda module: None)
    bench_enumeration.main(["--cases", str(folder), *QUICK])
    printed = capsys.readouterr().out
    assert 'pip install ".[bench]"' in printed and "not compared" in printed


def test_an_unknown_prefix_lists_the_cases(folder):
    with pytest.raises(SystemExit, match="'lmi'.*cone-tiny"):
        bench_enumeration.main(["--cases", str(folder), "lmi"])


def test_the_parallel_and_auto_tables(folder, capsys):
    bench_parallel.main(["--cases", str(folder), "--runs", "1"])
    bench_auto.print_overheads(list(make._from_folder(folder)), 1)
    assert capsys.readouterr().out.count("| cone-tiny | 4 |") == 3


def test_the_families_table(capsys):
    bench_families.main(["ranges-product", "--runs", "1", "--limit", "20"])
    assert "| ranges-product | 20 |" in capsys.readouterr().out


def test_the_decisions_agree_with_their_peers():
    for job in "spares", "vans":
        case = (5,) if job == "spares" else (np.array([9, 8, 7, 6, 5]), np.array([5, 5, 3, 4, 1]), np.array([13, 14]))
        ours = bench_decisions.our_spares(*case, 1)[1] if job == "spares" else bench_decisions.our_vans(*case)
        assert ours == getattr(bench_decisions, f"highs_{job}")(*case)
    case = np.array([4, 3, 5, 2, 6]), np.array([[5, 1, 4, 2, 6], [1, 6, 3, 2, 2]]), 10
    front = bench_decisions.our_front(*case)
    bench_decisions.epsilon_steps(bench_decisions.highs_step, case, front, range(len(front)))
