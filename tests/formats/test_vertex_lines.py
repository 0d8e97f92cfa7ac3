"""Lines of vertex numbers, read and written by kernels, against plain Python."""

import itertools
import random
import re

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from random_systems import SCALE

import symdual as sd
from symdual.cli import main
from symdual.engines.sparse import SparseRows
from symdual.formats import edge_lists, rows
from symdual.formats.edge_lists import read_vertex_lines
from symdual.formats.hypergraph import read_hypergraph

PIECES = [
    "0",
    "7",
    "12",
    "007",
    "9" * 17,
    " ",
    " ",
    "\t",
    ",",
    ";",
    "\n",
    "\n",
    "\xa0",
    "\u2003",
    "\x1c",
    "#",
    "%",
    "//",
]


@settings(max_examples=100 * SCALE)
@given(pieces=st.lists(st.sampled_from(PIECES * 4 + list("/-.x>?é٣")), max_size=25), stride=st.sampled_from([1, 5, 99]))
def test_reading(both_paths, monkeypatch, pieces, stride):
    monkeypatch.setattr(edge_lists, "_INTERPRETED_BYTES", stride)
    monkeypatch.setattr(edge_lists, "_COMPILED_BYTES", stride)
    text = "".join(pieces)
    lines = [re.sub("[,;]", " ", re.split("#|%|//", line)[0]) for line in text.split("\n")]
    for number, line in enumerate(lines, 1):
        if wrong := re.search(r"[^0-9\s]|[0-9]{19}", line):
            with pytest.raises(sd.InputError, match=f"line {number}, column {wrong.start() + 1}:"):
                read_vertex_lines(text, "edges")
            return
    lengths, vertices = read_vertex_lines(text, "edges")
    assert lengths.tolist() == [len(line.split()) for line in lines]
    assert vertices.tolist() == [int(word) for line in lines for word in line.split()]


@settings(max_examples=60 * SCALE)
@given(seed=st.integers(0, 10**6), width=st.sampled_from([1, 7, 8, 9, 40, 47, 64, 130]))
def test_writing(both_paths, monkeypatch, seed, width):
    choices = random.Random(seed)
    monkeypatch.setattr(rows, "_INTERPRETED_BYTES", choices.choice([1, 500, 10**6]))
    vertices = sorted(choices.sample(range(choices.choice([200, 10**8, 10**18])), width))
    batch = [[choices.randint(0, 1)] * width]
    for _ in range(12):
        shared, share = choices.randint(0, width), choices.choice([0, 0.02, 0.1, 0.9])
        batch.append(batch[-1][:shared] + [int(choices.random() < share) for _ in vertices[shared:]])
    expected = "".join(" ".join(str(v) for v, chosen in zip(vertices, row) if chosen) + "\n" for row in batch)
    table = np.array(batch, choices.choice([np.int8, np.int64]), order=choices.choice("CF"))
    assert rows.shd_encoder(vertices)(table) == expected.encode()
    assert rows.shd_encoder(vertices)(table[:0]) == b""
    lists = SparseRows.of_lists([np.flatnonzero(row).tolist() for row in table], width)
    assert rows.shd_encoder(vertices)(lists) == expected.encode()


@pytest.mark.parametrize("forced", [0, 40])
@pytest.mark.parametrize("options", [[], ["--workers", "2"], ["--limit", "300"]])
def test_a_wide_file_with_short_or_long_transversals(both_paths, tmp_path, forced, options):
    edges = [range(1, 151), range(151, 154), range(1000, 1002), *([500 + k] for k in range(forced))]
    (tmp_path / "wide.dat").write_text("".join(" ".join(map(str, edge)) + "\n" for edge in edges))
    status = main(["solve", str(tmp_path / "wide.dat"), "-o", str(tmp_path / "found.txt"), *options])
    lines = (tmp_path / "found.txt").read_text().splitlines()
    assert (status, len(lines), len(set(lines))) == ((4, 300, 300) if "--limit" in options else (0, 900, 900))
    assert set(lines) <= {" ".join(map(str, sorted(each))) for each in itertools.product(*edges)}


@settings(max_examples=40 * SCALE)
@given(edges=st.lists(st.lists(st.sampled_from([2, 3, 4, 5, 30, 10**12]), max_size=5), max_size=6))
def test_edges_in_any_order_and_with_repeats(edges):
    expected = [sorted(f"v{vertex}" for vertex in set(edge)) for edge in edges]

    def written(system):
        return [
            sorted(map(str, row.lhs.free_symbols)) for row in system.constraints if row.lhs == sum(row.free_symbols)
        ]

    for hold in list, tuple, iter, lambda edge: np.array(edge, np.int64), lambda edge: [f"v{v}" for v in edge]:
        assert written(sd.models.transversals(map(hold, edges))) == expected
    if any(edges):
        text = "\n".join(" ".join(map(str, edge)) for edge in edges)
        assert written(read_hypergraph(text).model_for("minimal")) == list(filter(None, expected))


@pytest.mark.parametrize("kind", [bool, np.int8, float, object])
def test_an_incidence_matrix_of_any_type(kind):
    system = sd.models.transversals(incidence=np.array([[1, 0, 1, 0], [0, 0, 1, 1]], kind))
    assert sorted(system.minimal().to_array().tolist()) == [[0, 0, 1, 0], [1, 0, 0, 1]]
    if kind is not bool:
        with pytest.raises(sd.InputError, match="matrix of 0 and 1"):
            sd.models.transversals(incidence=np.array([[1, 2]], kind))


def test_vertices_of_any_size_and_sign():
    system = sd.models.transversals([[-1, 10**30], [True, 2]])
    assert list(map(str, system.variables)) == ["v-1", "v1", "v2", f"v{10**30}"]
    with pytest.raises(sd.InputError, match=r"edges\[1\] holds 2.5"):
        sd.models.transversals([[1, 2], [3, 2.5]])
