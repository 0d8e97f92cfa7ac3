"""Fronts, spares, vans, experiments and importances, beside HiGHS, CP-SAT, NumPy and SCRAM."""

import argparse
import itertools
import math
import random
import shutil
import subprocess
import tempfile
import time
from functools import partial
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import sympy as sp
from measuring import compiled, in_child, peak_megabytes, print_header, print_row, timed
from seeded_trees import plant
from sympy.core.cache import clear_cache
from sympy.stats import Poisson, Probability

import symdual as sd

MEASURES = {"birnbaum": "MIF", "criticality": "CIF", "diagnosis": "DIF", "raw": "RAW", "rrw": "RRW"}


def dot(weights, x):
    return sp.Add(*(int(weight) * v for weight, v in zip(weights, x)))


def cpu(action, runs=1):
    """The least CPU time of some runs on input that SymPy has not seen, and the last result."""
    results = []
    for _ in range(runs):
        clear_cache()
        results.append(timed(action, time.process_time))
    return min(seconds for seconds, _ in results), results[-1][1]


def highs(gains, matrix, lower, upper):
    """A solver for a 0/1 program to maximise, on one thread and to a gap of 0."""
    import highspy

    highspy.Highs.resetGlobalScheduler(True)  # The number of threads is otherwise fixed by the first solve.
    solver, size = highspy.Highs(), len(gains)
    for name, value in ("output_flag", False), ("threads", 1), ("mip_rel_gap", 0.0):
        solver.setOptionValue(name, value)
    solver.addVars(size, np.zeros(size), np.ones(size))
    solver.changeColsCost(size, np.arange(size), -np.asarray(gains, float))
    solver.changeColsIntegrality(size, np.arange(size), np.ones(size, np.uint8))
    for row, low, high in zip(matrix, lower, upper):
        solver.addRow(low, high, len(columns := np.flatnonzero(row)), columns, np.asarray(row, float)[columns])
    return solver


def solved(solver):
    solver.run()
    is_optimal = solver.getModelStatus().name == "kOptimal"
    return np.rint(solver.getSolution().col_value).astype(int) if is_optimal else None


def our_front(weights, values, capacity):
    x = sp.symbols(f"x:{len(weights)}")
    front = sd.System(dot(weights, x) <= capacity, 1).maximal().pareto(*(dot(row, x) for row in values))
    return (np.array([list(member.values()) for member in front]) @ values.T).tolist()


def highs_step(weights, values, capacity):
    """The second objective breaks ties in the first, so that each solve gives a point of the front."""
    solver = highs(values[0] * (values[1].sum() + 1) + values[1], [weights, values[1]], [0, 0], [capacity, np.inf])

    def step(least):
        solver.changeRowBounds(1, least, np.inf)
        return solved(solver)

    return step


def cp_sat_step(weights, values, capacity):
    from ortools.sat.python import cp_model

    def step(least):
        model, solver = cp_model.CpModel(), cp_model.CpSolver()
        x = [model.NewBoolVar("") for _ in weights]
        total = partial(cp_model.LinearExpr.WeightedSum, x)
        model.Add(total(weights.tolist()) <= capacity)
        model.Add(total(values[1].tolist()) >= least)
        model.Maximize(total((values[0] * (values[1].sum() + 1) + values[1]).tolist()))
        solver.parameters.num_workers = 1
        return np.array(list(map(solver.Value, x))) if solver.Solve(model) == cp_model.OPTIMAL else None

    return step


def epsilon_steps(make_step, case, front, places):
    """The loop's solves that lead to these points of the front, each checked."""
    step = make_step(*case)
    for k in places:
        assert (case[1] @ step(front[k - 1][1] + 1 if k else 0)).tolist() == front[k]


def fronts(options):
    import highspy  # noqa: F401 (imports are not timed)
    from ortools.sat.python import cp_model  # noqa: F401

    for size in options.items:
        rng = np.random.default_rng(size)
        weights, values = rng.integers(1, 301, size), rng.integers(1, 301, (2, size))
        case = weights, values, int(weights.sum()) // 2
        seconds, front = cpu(partial(our_front, *case), options.runs)
        places = range(0, len(front), math.ceil(len(front) / options.solves))
        for peer, step in ("HiGHS", highs_step), ("CP-SAT", cp_sat_step):
            theirs = cpu(partial(epsilon_steps, step, case, front, places))[0] * len(front) / len(places)
            name = f"{peer}, from {len(places)} solves" if len(places) < len(front) else peer
            print_row(f"front of {size} items, {len(front)} points", seconds, name, theirs, theirs / seconds)


def parts(size):
    rng = random.Random(1)
    return [sp.Rational(rng.randint(5, 60), 10) for _ in range(size)], [10 * rng.randint(1, 50) for _ in range(size)]


def our_spares(size, runs):
    """From `System(...)` on, with the megabytes that the process has held."""
    (means, prices), x = parts(size), sp.symbols(f"x:{size}")
    enough = sp.Mul(*(Probability(Poisson(f"D{v}", mean) <= v) for v, mean in zip(x, means))) >= 0.95
    price = dot(prices, x)
    seconds, (best,) = cpu(lambda: sd.System(enough).minimal().best(price, minimize=True), runs)
    return seconds, sum(map(int.__mul__, prices, best.values())), peak_megabytes()


def highs_spares(size):
    """One 0/1 variable for each stock that is neither too small by itself nor past a tail of 1e-9."""
    choices = []
    for part, (mean, price) in enumerate(zip(*parts(size))):
        chances = np.cumsum(np.cumprod([math.exp(-mean), *(float(mean) / np.arange(1, 60))]))
        useful = np.flatnonzero((chances >= 0.95) & (chances < 1 - 1e-9))
        choices += [(part, price * count, 1e4 * math.log(chances[count])) for count in useful]
    part, cost, logs = np.array(choices).T
    rows = [logs, *(part == k for k in range(size))]
    return round(cost @ solved(highs(-cost, rows, [1e4 * math.log(0.95)] + [1] * size, [np.inf] + [1] * size)))


def spares(options):
    for size in options.parts:
        seconds, price, megabytes = in_child(our_spares, size, 1 + options.runs)
        theirs, wanted = cpu(partial(highs_spares, size), options.runs)
        assert price == wanted
        print_row(f"spares of {size} parts, in {megabytes:.0f} MB", seconds, "HiGHS", theirs, theirs / seconds)


def our_vans(mass, worth, capacities):
    load = sd.variables("load", (len(mass), len(capacities)))
    solutions = sd.System([load.sum(axis=1) <= 1, mass @ load <= capacities], 1).maximal()
    (best,) = solutions.best((worth @ load).sum())
    return int((worth @ np.reshape([best[v] for v in load.flat], load.shape)).sum())


def highs_vans(mass, worth, capacities):
    items, count = len(mass), len(capacities)
    rows = np.vstack([np.kron(np.eye(items), np.ones(count)), np.kron(mass, np.eye(count))])
    gains = np.repeat(worth, count)
    return int(gains @ solved(highs(gains, rows, [0] * len(rows), [1] * items + list(capacities))))


def vans(options):
    for items, capacities in (15, [55] * 5), (15, [45, 50, 55, 60, 65]), (20, [80] * 5), (24, [70, 70, 90, 90, 110]):
        rng = np.random.default_rng(items)
        case = rng.integers(15, 31, items), rng.integers(5, 21, items), np.array(capacities)
        (seconds, found), (theirs, wanted) = (
            cpu(partial(each, *case), options.runs) for each in (our_vans, highs_vans)
        )
        assert found == wanted
        kind = "equal" if len(set(capacities)) == 1 else "unequal"
        print_row(f"{items} items in 5 {kind} vans", seconds, "HiGHS", theirs, theirs / seconds)


def swept(vectors, chosen):
    """The greatest determinant, from all subsets in batches. Each half's sums are formed once."""
    outer, half = np.einsum("ij,ik->ijk", vectors, vectors).astype(float), len(vectors) // 2

    def sums(part, count):
        return part[np.array(list(itertools.combinations(range(len(part)), count)), int)].sum(axis=1)

    most = 0
    for count in range(chosen + 1):
        left, right = sums(outer[:half], count) + np.eye(4), sums(outer[half:], chosen - count)
        for batch in np.array_split(left, math.ceil(len(left) * len(right) / 20_000)):
            most = max(most, np.linalg.det(batch[:, None] + right).max(initial=0))
    return round(most)


def design(options):
    for seed in range(3):
        vectors, x = np.random.default_rng(seed).integers(-5, 6, (30, 4)), sp.symbols("x:30")
        matrix = sp.ImmutableMatrix(
            [[int(i == j) + dot(vectors[:, i] * vectors[:, j], x) for i in range(4)] for j in range(4)]
        )
        criterion, limit = sp.log(sp.Determinant(matrix)), sum(x) <= 7
        seconds, (best,) = cpu(lambda: sd.System(limit, 1).maximal().best(criterion), options.runs)  # noqa: B023
        theirs, wanted = cpu(partial(swept, vectors, 7))
        assert matrix.xreplace(best).det() == wanted
        print_row(f"D-optimal 7 of 30, seed {seed}", seconds, "NumPy", theirs, theirs / seconds)


def scram_importances(path, folder):
    report = Path(folder, "report.xml")
    # It reports the events of the cut sets that it lists. The limit on their order does not change its figures.
    subprocess.run(["scram", "--bdd", "--importance", "1", "--limit-order", "4", "-o", report, path], check=True)
    text = report.read_text()
    section = ElementTree.fromstring(text[text.index("<importance ") : text.rindex("</importance>")] + "</importance>")
    return {each.get("name"): each.attrib for each in section}


def importances(options):
    with tempfile.TemporaryDirectory() as folder:
        paths = options.trees or [Path(folder, f"plant-{size}.xml") for size in (4, 6)]
        for path, size in zip(paths, (4, 6)) if not options.trees else ():
            path.write_text(plant(1, size, size))
        for path in paths:
            system = sd.load(path)
            theirs = cpu(system.probability, 1 + options.runs)[0]
            found = {measure: cpu(partial(system.importance, measure), options.runs) for measure in MEASURES}
            seconds, note = max(seconds for seconds, _ in found.values()), "not compared with SCRAM"
            if shutil.which("scram") and not options.without_scram:
                wanted = scram_importances(path, folder)
                note = f"{len(wanted.keys() & set(map(str, system.variables)))} compared with SCRAM's"
                for measure, (_, values) in found.items():
                    for event, value in ((str(v), value) for v, value in values.items() if str(v) in wanted):
                        # SCRAM prints six digits, and 0 for an infinite RRW.
                        assert math.isclose(
                            0 if value == sp.oo else value, float(wanted[event][MEASURES[measure]]), rel_tol=1e-5
                        )
            name = f"importances of {path.stem}, {len(system.variables)} events, {note}"
            print_row(name, seconds, "one probability()", theirs, theirs / seconds)


JOBS = {job.__name__: job for job in (fronts, spares, vans, design, importances)}


def main(argv):
    parser = argparse.ArgumentParser(prog="run.py decisions", description=__doc__)
    parser.add_argument("--jobs", nargs="+", choices=JOBS, default=list(JOBS))
    parser.add_argument("--items", nargs="+", type=int, default=[100, 300], help="sizes of the knapsacks")
    parser.add_argument("--solves", type=int, default=25, help="how many of an epsilon-constraint loop's to time")
    parser.add_argument("--parts", nargs="+", type=int, default=[40, 400])
    parser.add_argument("--trees", nargs="+", type=Path, help="fault trees in Open-PSA XML; by default seeded ones")
    parser.add_argument("--without-scram", action="store_true")
    parser.add_argument("--runs", type=int, default=2)
    options = parser.parse_args(argv)
    with compiled():
        print_header("Question", "symdual, s:", "Peer", "Peer, s:", "Times as fast:")
        for name in options.jobs:
            JOBS[name](options)
