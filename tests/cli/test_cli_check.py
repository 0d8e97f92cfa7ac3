"""`symdual check` on real ranges, with parameters, and on tables."""

from pathlib import Path

import numpy as np
import pytest

from symdual.cli import main


@pytest.mark.parametrize(
    ("command", "status", "text"),
    [
        ("monotone|x*(1 - x)|-r|x in [0, 1]", 1, "witness: {x: 1/2} and {x: 1}"),
        ("monotone|x*(1 - x)|-r|(0, 0.5]", 0, "real x in (0, 1/2]"),
        ("supermodular|x*y + n^2|-r|x, y in (-oo, oo)|-r|n in -oo..3", 0, "integer n in -oo..3"),
        ("supermodular|(a - b)*x*y|-b|4|-g|0.5 < b < a", 0, "Parameters: a, b"),
        ("supermodular|a*x*y|-b|4|-g|a > 1 or a = 0", 0, "is supermodular"),
        ("supermodular|(a - b)*x*y|-b|4|-p|a, b", 3, "condition: a >= b"),
        ("monotone|x*(a - x)|-r|[0, a/2]", 0, "real x in [0, a/2]"),
        ("supermodular|min(x, y)|-b|4|--strict", 1, "not strictly supermodular"),
        ("dr-submodular|sqrt(x + y)|-r|[0, oo)", 0, "is DR-submodular"),
        ("increasing-differences|z*(x + y) - x*y|-b|4|--first|x y|--second|z", 0, "has increasing differences"),
        ("supermodular|ties.csv", 0, "axis 0, axis 1"),
        ("increasing-differences|cube.npy|--first|0|--second|1,2", 1, "witness: (1, 0, 0) and (0, 0, 1)"),
        ("log-supermodular|exp(-(x - y)^2)|-r|(-oo, oo)", 0, "is log-supermodular"),
        ("log-submodular|x + y|-r|[0, oo)", 0, "is log-submodular"),
        ("log-supermodular|ties.csv", 1, "is not log-supermodular"),
        ("quasisupermodular|sqrt(x + y)|-b|9", 0, "is quasisupermodular"),
        ("single-crossing|(x - 1)*exp(-x/y)|-r|(1, oo)|--first|x|--second|y", 0, "has single crossing"),
        ("single-crossing|min(x, y)|-b|3|--first|x|--second|y|--strict", 1, "not have strict single crossing"),
        ("l-natural-convex|(x + y)^2|-b|5", 1, "is not L-natural convex"),
        ("m-natural-concave|max(3x, 2y, z)|-b|1", 0, "is M-natural concave"),
        ("supermodular|sqrt(x - y)|-r|[0, oo)|--domain|y <= x", 0, "is supermodular"),
        ("monotone|x*(a - x)|-b|9|-g|a > 0|-d|2x <= a", 0, "is monotone"),
        ("monotone|x*(4 - x)|-b|9|-d|x <= 2", 0, "is monotone"),
        ("monotone|x*(2n - x)|-r|0..n", 0, "integer x in 0..n"),
        ("supermodular|x*y|-r|x, y in 1..n+1", 0, "Parameters: n"),
        ("supermodular|x*y|-b|4|-d|x + y <= 1", 2, "sublattice"),
        ("supermodular|x*y|-b|4|-d|u <= x", 2, "u is in --domain"),
        ("supermodular|x*y|-b|4|-d|x", 2, "--domain takes"),
        ("supermodular|ties.csv|-d|x <= y", 2, "A table takes no"),
        ("log-supermodular|x - y|-b|4", 2, "negative"),
        ("l-natural-convex|x^2|-b|4|--strict", 2, "no strict form"),
        ("single-crossing|x*y|-b|4", 2, "--first"),
        ("increasing-differences|x*y|-b|4", 2, "--first"),
        ("monotone|x|-r|0 to 1", 2, "--range takes"),
        ("monotone|x|-r|u in [0, 1]", 2, "u is in no expression"),
        ("monotone|x|-r|x in [0, 1]|-b|x <= 3", 2, "more than one"),
        ("monotone|x|-r|[1, 0]", 2, "not empty"),
        ("monotone|a*x|-b|3|-g|a", 2, "comparisons"),
        ("monotone|headed.csv", 2, "without headers"),
        ("monotone|absent.npy", 2, "Cannot read"),
    ],
)
def test_check(command, status, text, capsys, monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    Path("ties.csv").write_text("0, 0.1\n0.2, 0.3\n")
    Path("headed.csv").write_text("a,b\n1,2\n")
    np.save("cube.npy", np.fromfunction(lambda i, j, k: i * (j - k), (2, 2, 2)))
    found, output = main(["check", *command.split("|")]), "".join(capsys.readouterr())
    assert (found, text in output) == (status, True), output
