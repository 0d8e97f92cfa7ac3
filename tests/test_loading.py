"""`parse` and `load` give what the command line gives."""

import gc
import pickle
import shutil
from pathlib import Path

import pytest

import symdual as sd
from symdual.cli import main

TEXTS = {
    "0 <= x, y <= 5; x + y <= 6; x <= 1": ["maximal", "extremal", "minimal_infeasible"],
    "x, y <= 4\r\nx + y >= 3\r\ny >= 2": ["minimal", "extremal", "maximal_infeasible"],
    "0 <= x, y <= 5; 2x <= 6; y >= 2": ["maximal", "minimal", "extremal"],
}


@pytest.mark.parametrize(("text", "question"), [(text, each) for text in TEXTS for each in TEXTS[text]])
def test_every_question_matches_the_command_line(text, question, tmp_path, capsys):
    path, certificate = tmp_path / "model.txt", tmp_path / "run.json"
    path.write_bytes(text.encode())
    assert main(["solve", str(path), "-q", question, "-f", "csv", "--certificate", str(certificate)]) == 0
    expected = [list(map(int, line.split(","))) for line in capsys.readouterr().out.split()[1:]]
    for system in (sd.parse(text), sd.load(path), pickle.loads(pickle.dumps(sd.parse(text)))):
        assert getattr(system, question)().to_numpy().tolist() == expected != []
        assert system.verify(expected, question).holds
        assert sd.check_certificate(certificate, system).holds


def test_a_hypergraph(tmp_path):
    (path := tmp_path / "path.dat").write_text("1 2\n2 30\n")
    assert sorted(sd.load(str(path)).minimal().to_numpy().tolist()) == [[0, 1, 0], [1, 0, 1]]


def test_mistaken_arguments(tmp_path):
    (path := tmp_path / "model.txt").write_text("x + y <= 1")
    for call, advice in [
        (lambda: sd.parse(path), r"load\(path\)"),
        (lambda: sd.load("x + y <= 1"), r"parse\(text\)"),
        (lambda: sd.load(), "needs the path"),
        (lambda: sd.load([path]), "not a path"),
        (lambda: sd.load(path, path), "one file"),
        (lambda: sd.load(path, top="g"), "not a fault tree"),
    ]:
        with pytest.raises(sd.InputError, match=advice):
            call()
    assert gc.isenabled()


def test_version_1_files_of_a_text_model_open(tmp_path):
    """SymPy had rewritten the first two lines by the time that the files named them."""
    fixtures = Path(__file__).parent / "fixtures"
    rows = [f"{k % 3 + 1}.5 x + y + 0z <= {k + 9}" for k in range(40)]
    system = sd.parse("\n".join(["2(x + y) + z*z <= 12", "exp(x)*exp(y) + sqrt(4z) <= 200", *rows]))
    assert sd.check_certificate(fixtures / "text-certificate-v1.json", system).holds
    rest = system.maximal(checkpoint=shutil.copy(fixtures / "text-checkpoint-v1.json", tmp_path))
    assert rest.count() == system.maximal().count() > rest.stats.resumed == 2
