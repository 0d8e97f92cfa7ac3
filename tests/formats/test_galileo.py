"""Static fault trees in Galileo's format, against brute force."""

import itertools
import math
import random
from fractions import Fraction

import pytest
from file_fuzzing import count_refusals, damaged, saved
from random_systems import SCALE

import symdual as sd
from symdual.cli import main

EVENTS = ["a", "pump 1", "b;c", "x//y", "or"]


def random_tree(rng):
    """Its text, and whether the top event occurs for a set of events."""
    names, gates = list(EVENTS), {}
    statements = [f'"{name}" ' + rng.choice(["prob=0.1", "prob = 1e-1 dorm=0", "repl=1 PROB=.1"]) for name in EVENTS]
    for k in range(rng.randint(1, 5)):
        inputs = [names[-1], *rng.sample(names[:-1], rng.randint(1, 3))]
        needed = rng.randint(1, size := len(inputs))
        kinds = [f"{needed}of{size}", f"vot{needed}", *["or", "OR"] * (needed == 1), *["and"] * (needed == size)]
        written = [rng.choice([f'"{name}"', name if name.isalnum() else f'"{name}"']) for name in inputs]
        statements.append(rng.choice([" ", "\t", "\n  "]).join([f"g{k}", rng.choice(kinds), *written]))
        gates[f"g{k}"] = needed, inputs
        names.append(f"g{k}")
    statements.append(f'toplevel "{names[-1]}"')

    def occurs(chosen):
        values = {name: name in chosen for name in EVENTS}
        for name, (needed, inputs) in gates.items():
            values[name] = sum(map(values.get, inputs)) >= needed
        return values[names[-1]]

    ends = [";\n", "; ", ' ; // "g0" pand\n', ";/* a;\nb */\n"]
    return "".join(each + rng.choice(ends) for each in rng.sample(statements, len(statements))), occurs


def test_random_trees_equal_brute_force(tmp_path):
    sets = [set(each) for size in range(6) for each in itertools.combinations(EVENTS, size)]
    for seed in range(60 * SCALE):
        text, occurs = random_tree(rng := random.Random(seed))
        (path := tmp_path / "tree").write_bytes(saved(text, rng))
        system, cuts = sd.load(path), list(filter(occurs, sets))
        found = [sorted(str(event) for event in point if point[event]) for point in system.minimal()]
        assert sorted(found) == sorted(sorted(cut) for cut in cuts if not any(other < cut for other in cuts)), seed
        assert system.probability() == sum(Fraction(9 ** (5 - len(cut)), 10**5) for cut in cuts), seed


def test_damaged_files(tmp_path):
    rng = random.Random(0)
    texts = [damaged(random_tree(rng)[0], rng) for _ in range(200 * SCALE)]
    assert len(texts) / 3 < count_refusals(tmp_path / "tree.dft", texts) < len(texts)


@pytest.fixture
def load(tmp_path):
    def load(statements, **options):
        (path := tmp_path / "tree.dft").write_text(f'toplevel "T";\n"B" prob=0.5; "C" prob=0.5;\n{statements}')
        return sd.load(path, **options)

    return load


@pytest.mark.parametrize("kind", ["pand", "por-ex", "wsp", "csp", "hsp", "seq", "fdep", "pdep=0.2", "mutex", "rdep"])
def test_a_dynamic_gate_is_refused_wherever_it_stands(load, kind):
    with pytest.raises(sd.InputError, match=rf"line 3, column 21: D is a dynamic gate \({kind[:3]}"):
        load(f'"T" or "B" "C"; "D" {kind} "B" "C";')


@pytest.mark.parametrize(
    ("statements", "message"),
    [
        ("T 2of3 B C;", "2of3 gate with 2 inputs"),
        ("T 2of3 B C B;", "names B twice"),
        ("T xor B C;", "xor is no static gate"),
        ("T or B D;", "line 3: gate T uses the event D, which is not defined"),
        ("T or B U;\nU and T C;", "depends on itself"),
        ("T or B C;\nB prob=0.1;", "line 4: B is defined twice"),
        ("T or B D;\nD lambda=1 repl=3;", "D has repl=3"),
        ("T or B D;\nD lambda=1 cov=0.9;", "D has cov=0.9"),
        ("T or B D;\nD prob=0.1 prob=0.2;", "each attribute once"),
        ("T or B D\nD prob=0.1;", "semicolon missing"),
        ("T or B C", "may be cut off"),
        ('T or B "C;', "not closed"),
        ("T or B C; toplevel B;", "name the top event once"),
        ("U or B C;", "line 1, column 11: T is no gate"),
        ("param x; T or B C;", r"\(param\) is not read"),
    ],
)
def test_faults_are_named(load, statements, message):
    with pytest.raises(sd.InputError, match=message):
        load(statements)


def test_laws_and_options(load):
    text = "T and B A; U or B C; A lambda=0.01 dorm=0.5;"
    assert float(load(text, mission_time=50).probability()) == pytest.approx(-math.expm1(-0.5) / 2)
    assert load(text, top="U").probability() == Fraction(3, 4)
    assert load("T prob=0.2;").probability() == Fraction(1, 5)
    for law in ("lambda=1 repair=2", "lambda=1 phases=3", "prob=0.5 lambda=1", "rate=1 shape=2", "prob=2", ""):
        system = load(f"T and B A;\nA {law};")
        assert system.minimal().count() == 1
        with pytest.raises(sd.InputError, match="line 4: the probability of basic event A"):
            system.probability()
    with pytest.raises(sd.LimitError, match="statements"):
        load("A;" * 10**6)


def test_command_line(tmp_path, capsys):
    (path := tmp_path / "tree").write_text(
        'toplevel T; T and "pump 1" "a,b" c; "pump 1" prob=.5; "a,b" prob=.5; c prob=1;'
    )
    assert main(["solve", str(path)]) == 0
    (listed := tmp_path / "list").write_text(out := capsys.readouterr().out)
    assert out == '"pump 1" "a,b" c\n'
    assert main(["solve", str(path), "--probability", "--exact"]) == 0 and capsys.readouterr().out == "1/4\n"
    assert main(["verify", str(path), str(listed)]) == 0
    assert main(["check", "supermodular", str(path)]) == 0


@pytest.mark.parametrize("form", ["sets", "csv", "jsonl"])
def test_events_that_are_named_by_numbers(form, tmp_path):
    (path := tmp_path / "tree").write_text("toplevel T; T or 0 1; 0 prob=.5; 1 prob=.5;")
    assert main(["solve", str(path), "-f", form, "-o", listed := str(tmp_path / "list")]) == 0
    assert main(["verify", str(path), listed]) == 0
