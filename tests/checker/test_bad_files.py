"""A damaged or outsize proof file is turned away with a reason, within its allowance of steps."""

import json
import shutil
import subprocess
import sys
from copy import deepcopy
from pathlib import Path
from random import Random

import pytest
from claims import QUESTIONS, proof_content, proof_text
from random_goals import SCALE

import symdual as sd
from symdual.checker import __main__ as alone
from symdual.checker import files
from symdual.checker.errors import Rejected
from symdual.cli import main

JUNK = [None, True, -1, 0, 1.5, 10**30, "", "x", "__import__('os')", [], [[]], [0], {}, {"node": 0}, {"node": -1}]


def with_function(*lines, steps=None):
    """The claim that the last line is monotone for x, which is node 0, from 0 to 3. Nodes 1 to 3 are 0, 3 and true."""
    content = proof_content("range-True")
    graph = [["symbol", "x"], ["number", 0], ["number", 3], ["true"], *lines]
    content["statement"] |= {"graph": graph, "function": len(graph) - 1, "ranges": [[0, [1, 2, False, False, True]]]}
    content["statement"]["domain"] = content["statement"]["assumptions"]["given"] = 3
    content["evidence"]["steps"] = steps or [
        ["enclose", [], []],
        ["enclose", [], []],
        ["definition", [True, True], [0, 1]],
    ]
    return content


def nested_series(depth):
    lines = [["number", 150], *(["symbol", f"k{k}"] for k in range(depth)), ["Add", 0, *range(5, 5 + depth)]]
    lines.append(["Pow", 0, 3 + len(lines)])
    return lines + [["Sum", 3 + len(lines) + k, 5 + k, 1, 4] for k in range(depth)]


def shared_conditions(depth):
    lines = [[">", 0, 1], [">", 0, 2]]
    for _ in range(depth):
        lines += [[op, len(lines) + 2, len(lines) + 3] for op in ("And", "Or")]
    return with_function(*lines, ["Piecewise", 0, len(lines) + 3, 1, 3])


def many_holes(count):
    lines = [["number", 5], ["number", 9], *(["symbol", f"v{k}"] for k in range(count)), ["number", 1]]
    content = with_function(*lines, steps=[["definition", [True, False], []]])
    pieces = [[1, 2, False, False, True], [4, 5, False, False, True]]
    content["statement"]["ranges"] = [[6 + k, *pieces] for k in range(count)]
    return content


def nested(depth):
    return "[" * depth + "]" * depth


@pytest.fixture
def said(tmp_path, capsys):
    """The exit status of the checker's own command on a text, and what it prints."""

    def run(content, *steps):
        (path := tmp_path / "proof.json").write_text(content if isinstance(content, str) else json.dumps(content))
        return alone.main([str(path), *steps]), capsys.readouterr().out

    return run


def test_a_file_written_by_hand(said):
    assert said(with_function(["exp", 0])) == (
        0,
        "exp(x) has the property: monotone\n  x in the integers of [0, 3]\nProved.\n",
    )


@pytest.mark.parametrize(
    ("make", "reason"),
    [
        (lambda: "", "cut off or damaged"),
        (lambda: "[]", '"format" and "version"'),
        (lambda: nested(100_000), "nested too deeply"),
        (lambda: "1" * 100_000, "too long"),
        (lambda: '{"holds": false, ' + proof_text("box-True")[1:], "a field twice"),
        (lambda: proof_content("box-True") | {"version": 2}, "format or version"),
        (lambda: proof_content("box-True") | {"holds": 1}, "malformed"),
        (lambda: proof_content("box-True") | {"evidence": {}}, "missing or malformed"),
        (lambda: with_function(["exp", 4]), "no earlier node"),
        (lambda: with_function(["exp", 5], ["exp", 4]), "no earlier node"),
        (lambda: with_function(["exp", -1]), "no earlier node"),
        (lambda: with_function(["eval", 0]), "unknown operation"),
        (lambda: with_function(["exp", 0, 0]), "wrong arguments"),
        (lambda: with_function(["exp", 3]), "mixed up"),
        (lambda: with_function(["number", 1, 0]), "malformed"),
        (lambda: with_function(["number", 0.5]), "malformed"),
        (lambda: with_function(["symbol", "y"]), "no range"),
        (lambda: with_function(["number", "f" * 1_000_001]), "bits"),
        (lambda: with_function(["exp", 0], *(["exp", k] for k in range(4, 300))), "levels deep"),
        (lambda: with_function(["number", 1], steps=[["finite", [], [0]]]), "no earlier step"),
        (lambda: with_function(["number", 1], steps=[["finite", [], [1]], ["finite", [], [0]]]), "no earlier step"),
        (lambda: with_function(["number", 1], steps=[["trust", [], []]]), "no such rule"),
        (lambda: with_function(["number", 1], steps=[["definition", [True, True], []]]), "premises"),
        (lambda: with_function(["number", 1], steps=[["definition", [json.loads(nested(500))], []]]), "Not proved"),
        (lambda: shared_conditions(60), "too many comparisons"),
        (lambda: many_holes(30), "premises"),
        (lambda: with_function(*nested_series(9)), "more than 100,000 steps"),
        (lambda: with_function(["number", 9 * 10**9], ["primepi", 4]), "more than 100,000 steps"),
        (lambda: with_function(["number", 9999], ["bell", 4]), "more than 100,000 steps"),
        (lambda: with_function(["number", f"{2**100_000:x}"], ["PoissonCdf", 4, 4], ["Mul", 0, 5]), "100,000 steps"),
    ],
)
def test_reasons(make, reason, said):
    status, text = said(make(), "100000")
    assert status == 1 and text.startswith("Not proved. ") and reason in text and text.count("\n") == 1


def test_a_file_past_the_limit(said, monkeypatch):
    monkeypatch.setattr(alone, "MAX_FILE_BYTES", 100)
    assert said(proof_text("box-True")) == (1, "Not proved. It has more than 100 bytes.\n")


def test_every_truncation():
    text = proof_text("root-True").rstrip()
    for length in range(len(text)):
        with pytest.raises(Rejected, match="cut off"):
            files.parsed(text[:length])


def slots(data):
    for key, value in data.items() if isinstance(data, dict) else enumerate(data):
        yield data, key
        yield from slots(value) if isinstance(value, list | dict) else ()


@pytest.mark.parametrize("name", QUESTIONS)
def test_junk_in_any_place(name):
    rng, rejected = Random(name), 0
    for _ in range(60 * SCALE):
        holder, key = rng.choice(list(slots(content := proof_content(name))))
        if rng.random() < 0.2:
            del holder[key]
        else:
            holder[key] = deepcopy(rng.choice(JUNK))
        try:
            files.check(files.parsed(json.dumps(content)), 100_000)
        except (Rejected, files.OutOfSteps) as error:
            rejected += 1
            assert error.args[0].endswith(".")
    assert rejected > 30 * SCALE


def test_through_symdual(tmp_path, capsys):
    (path := tmp_path / "proof.json").write_text(json.dumps(with_function(["exp", 4])))
    verdict = sd.check_certificate(path)
    assert verdict.holds is False and "no earlier node" in verdict.reason
    assert main(["verify", str(path)]) == 1 and "no earlier node" in capsys.readouterr().out
    path.write_text(proof_text("box-True")[:-20])
    assert "cut off" in sd.check_certificate(path).reason


def test_a_copy_of_the_folder_needs_nothing_else(tmp_path):
    shutil.copytree(Path(files.__file__).parent, tmp_path / "checker")
    script = (
        "import runpy, sys; sys.modules.update(dict.fromkeys(['sympy', 'symdual', 'numba', 'mpmath'])); "
        "runpy.run_module('checker', run_name='__main__')"
    )
    for text, status, said in (
        (proof_text("kink-True"), 0, "Proved."),
        (proof_text("kink-True")[:99], 1, "cut off"),
        (json.dumps(with_function(["exp", 4])), 1, "no earlier node"),
        (None, 1, "No such file"),
    ):
        (tmp_path / "proof.json").write_text(text or "")
        command = [sys.executable, "-c", script, "proof.json" if text else "absent.json"]
        done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=100)
        assert (done.returncode, done.stderr) == (status, "") and said in done.stdout
