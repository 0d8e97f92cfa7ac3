"""DIMACS CNF and PACE hitting-set files, against brute force."""

import itertools
import pickle
import random

import pytest
from file_fuzzing import count_refusals, damaged, saved
from random_systems import SCALE

import symdual as sd
from symdual.cli import main


def random_file(rng, kind):
    """Its text, its number of variables and its clauses."""
    size, signs = rng.randint(1, 6), rng.choice([[1], [-1], [1, -1]]) if kind == "cnf" else [1]
    lengths = rng.choices(range(5), [kind == "cnf", 5, 15, 15, 5], k=rng.randint(0, 6))
    clauses = [[rng.choice(signs) * rng.randint(1, size) for _ in range(length)] for length in lengths]
    text = f"c made with a = 1\np {kind}  {size} {len(clauses)}\n"
    for clause in clauses:
        if kind == "cnf":
            text += "".join(f"{each}" + rng.choice([" ", "\t", "\n", "\nc 1 0\n"]) for each in [*clause, 0])
        else:
            text += " ".join(map(str, clause)) + rng.choice(["\n", "\nc 1 2\n"])
    return text + rng.choice(["", "\n%\n0\n" * (kind == "cnf")]), size, clauses


@pytest.mark.parametrize("kind", ["cnf", "hs"])
def test_random_files_equal_brute_force(kind, tmp_path):
    for seed in range(60 * SCALE):
        text, size, clauses = random_file(rng := random.Random(seed), kind)
        (path := tmp_path / "model").write_bytes(saved(text, rng))
        system = pickle.loads(pickle.dumps(sd.load(path)))
        points = itertools.product((0, 1), repeat=size)
        models = [list(z) for z in points if all(any(z[abs(k) - 1] == (k > 0) for k in each) for each in clauses)]
        assert sorted(system.feasible().to_numpy().tolist()) == models, seed
        if all(k > 0 for each in clauses for k in each):
            least = [z for z in models if not any(w != z and all(map(int.__le__, w, z)) for w in models)]
            assert sorted(system.minimal().to_numpy().tolist()) == least, seed


@pytest.mark.parametrize(("kind", "name"), [("cnf", "model.cnf"), ("hs", "model.hgr")])
def test_damaged_files(kind, name, tmp_path):
    rng = random.Random(0)
    texts = [damaged(random_file(rng, kind)[0], rng) for _ in range(200 * SCALE)]
    assert len(texts) / 3 < count_refusals(tmp_path / name, texts) < len(texts)


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("a", "p cnf 3 2\n1 2 0\n", "promises 2 clauses, and there are 1"),
        ("a", "p cnf 3 2\n1 2\n2 3 0\n", "lack a closing 0"),
        ("a", "p cnf 30 1\n1 2", "cut off"),
        ("a", "c\np cnf 3 1\n\n1 -4 0\n", "line 4, column 3: the header numbers the variables from 1 to 3"),
        ("a", "p hs 3 1\n1 2 0\n", "line 2, column 5: the header numbers the vertices from 1"),
        ("a", "p cnf 3 1\nx1 2 0\n", "XOR clause"),
        ("a", "p cnf 3 1\ne 1 2 0\n1 0\n", "quantifier"),
        ("a", "p cnf 3 1\n1-2 0\n", "Only whole numbers"),
        ("a", "c ind 1 0\np cnf 3 1\n1 2 0\n", "`c ind` asks for a projected"),
        ("a", "p cnf 3 1\nc p weight 1 0.3 0\n1 2 0\n", "`c p weight`"),
        ("a", "p wcnf 3 1 9\n9 1 2 0\n", "`p wcnf` is not read"),
        ("a", "p ds 3 1\n1 2\n", "`p ds` is not read"),
        ("a", "p cnf 3\n1 2 0\n", "two counts"),
        ("a.txt", "5 6 0 \n6 7 0\n", "every line ends in 0"),
        ("a.txt", "c rules\n5 -6 0\n6 7 0\n%\n0\n", "every line ends in 0"),
        ("a.cnf", "5 6\n0 6 7 0\n", "no header. Begin it with `p cnf"),
        ("a.hgr", "2 3\n1 2\n2 3\n", "no header. Begin it with `p hs"),
    ],
)
def test_faults_are_named(name, text, message, tmp_path):
    (path := tmp_path / name).write_text(text)
    with pytest.raises(sd.InputError, match=message):
        sd.load(path)


def test_too_many_clauses_with_both_signs(tmp_path):
    (path := tmp_path / "a").write_text("p cnf 2 1000001\n" + "1 -2 0\n" * 1_000_001)
    with pytest.raises(sd.LimitError, match="both signs"):
        sd.load(path)


def test_clauses_over_several_lines_without_a_header(tmp_path):
    (path := tmp_path / "a").write_text("1 2 0\n2\n3 0\n")
    with pytest.warns(UserWarning, match="ends in 0, which is read as a vertex"):
        sd.load(path)


@pytest.mark.parametrize("header", ["p cnf 1000001 1", f"p hs {'9' * 5000} 1", f"p cnf 1 {'9' * 5000}"], ids=len)
def test_an_oversized_header(header, tmp_path):
    (path := tmp_path / "a").write_text(f"{header}\n1 0\n")
    with pytest.raises(sd.LimitError, match="line 1"):
        sd.load(path)


@pytest.mark.parametrize(
    ("text", "lines"),
    [
        ("p hs 4 2\n1 2\n2 3\n", ["1 3", "2"]),
        ("p hs 4 2\n1 2 1\n3 2 2\n", ["1 3", "2"]),
        ("c ind 5 words\np cnf 3 2 c two\n1 2 0 c one\n2 3\n", ["1 3", "2"]),
        ("p cnf 3 2\n-1 -2 0\n-2 -3 0\n", ["1 3", "2"]),
        ("p cnf 2 2\n1 -2 0\n-1 2 0\n", ["0 0", "1 1", "v1 v2"]),
    ],
)
def test_command_line(text, lines, tmp_path, capsys):
    (path := tmp_path / "model").write_text(text)
    assert main(["solve", str(path)]) == 0
    (listed := tmp_path / "list").write_text(out := capsys.readouterr().out)
    assert sorted(" ".join(line.split()) for line in out.splitlines()) == lines
    assert main(["verify", str(path), str(listed)]) == main(["analyze", str(path)]) == 0
