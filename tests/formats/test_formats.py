"""Decoding, the encoders of rows, and the readers of hypergraphs and of solutions."""

import csv
import gzip
import io
import json
import os
from contextlib import suppress

import numpy as np
import pytest
import sympy as sp
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from symdual.errors import InputError, LimitError, SymdualError
from symdual.formats import decoding, rows
from symdual.formats.decoding import read_text
from symdual.formats.edge_lists import looks_like_hypergraph
from symdual.formats.hypergraph import read_hypergraph
from symdual.formats.points import read_points

SCALE = int(os.environ.get("SYMDUAL_TEST_SCALE", "1"))
NAMES = ["x", "größe", "y[1,2]"]
BATCHES = st.one_of(
    arrays(kind, st.tuples(st.integers(0, 6), st.just(3)), elements=st.integers(low, high))
    for kind, low, high in [("i1", 0, 1), ("i1", -128, 127), ("u2", 0, 1000), ("i8", -(2**61), 2**61)]
)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16-le", "utf-16-be", "utf-32-le", "utf-32-be"])
@pytest.mark.parametrize("mark", ["", "\ufeff"], ids=["bare", "marked"])
@pytest.mark.parametrize("end", ["\n", "\r\n", "\r"], ids=["lf", "crlf", "cr"])
def test_encodings(encoding, mark, end):
    assert read_text(f"{mark}α ≤ 3{end}y <= 2{end}".encode(encoding)) == "α ≤ 3\ny <= 2\n"


@pytest.mark.parametrize(
    ("data", "message"),
    [
        ("x <= 3\r\ngröße <= 2".encode("cp1252"), "line 2, column 3: .* legacy code page"),
        ("x <= 3".encode("utf-16")[:-1], "damaged"),
        (gzip.compress(b"x <= 3"), "gzip"),
        (b"x + y + z <= 3\0", "NUL"),
    ],
    ids=["code page", "cut off", "gzip", "binary"],
)
def test_what_is_not_text_is_named(data, message):
    with pytest.raises(InputError, match=message):
        read_text(data)


def test_a_header_with_decomposed_letters_and_a_json_array():
    assert read_points("x,gro\u0308ße\n1,2\n", ["größe", "x"]).tolist() == [[2, 1]]
    with pytest.raises(InputError, match="JSON array"):
        read_points('[\n {"x": 1}\n]', ["x"])


def test_missing_and_long_files(tmp_path, monkeypatch):
    for path in (tmp_path / "absent.txt", tmp_path):
        with pytest.raises(InputError, match="Cannot read"):
            read_text(path)
    monkeypatch.setattr(decoding, "MAX_FILE_BYTES", 5)
    assert read_text(io.BytesIO(b"12345")) == "12345"
    with pytest.raises(LimitError):
        read_text(io.BytesIO(b"123456"))
    (tmp_path / "long.txt").write_bytes(b"123456")
    with open(tmp_path / "long.txt", "rb") as stream:
        with pytest.raises(LimitError):
            read_text(stream)
        assert stream.tell() == 0


@settings(max_examples=60 * SCALE)
@given(BATCHES)
def test_encoders_agree_with_python_and_read_back(batch):
    listed, widths = batch.tolist(), [1, 5, 6]
    assert rows.csv_rows(batch).decode() == "".join(",".join(map(str, row)) + "\n" for row in listed)
    table, lines = rows.table_encoder(widths)(batch), rows.json_encoder(NAMES)(batch)
    assert [list(map(int, line.split())) for line in table.splitlines()] == listed
    assert len(set(map(len, table.splitlines()))) <= 1
    assert list(map(json.loads, lines.splitlines())) == [dict(zip(NAMES, row)) for row in listed]
    for data in (rows.csv_header(NAMES) + rows.csv_rows(batch), rows.table_header(NAMES, widths) + table, lines):
        assert read_points(data.decode(), NAMES).tolist() == listed


def test_vertex_lists():
    vertices, batch = [0, 7, 1234], np.array([[1, 0, 1], [0, 1, 0]])
    assert rows.shd_encoder(vertices)(batch) == b"0 1234\n7\n"
    assert rows.shd_encoder(vertices)(np.zeros((1, 3), dtype=int)) == b"\n"
    assert read_points("1234 0 \n\n7", NAMES, vertices).tolist() == batch.tolist()
    assert read_points("\n", NAMES, vertices).tolist() == [[0, 0, 0]]
    with pytest.raises(InputError, match="line 2: .* no vertex 8"):
        read_points("7\n8", NAMES, vertices)


def test_names_stay_text_in_a_spreadsheet():
    risky = ["=1+1", "+a", "-b", "@c", "007", "TRUE", "sept2", "'q"]
    plain = ["x", "march_hare", 'a "b", c', "two\nlines"]
    (header,) = csv.reader(io.StringIO(rows.csv_header(risky + plain).decode()))
    assert header == [f"'{name}" for name in risky] + plain
    assert rows.csv_header(["ID"]) == b'"ID"\n'
    assert read_points(rows.csv_header(risky).decode() + "1," * 7 + "1", risky).tolist() == [[1] * 8]


@pytest.mark.parametrize(
    "text",
    [
        "y,x\n2,1\n-4,3",
        "sep=;\nx;y\n1;2\n;\n3;-4\n",
        'My solutions\n\n"x", "y",\n"1", "2",\n3.0, −4,\n',
        "X,note,Y\n1E+00,first,2.000000e+00\n3,,-4\n",
        ",x,y\n0,1,2\n1,3,-4\n",
        "x\ty\n1\t2\n# a note\n3\t-4\n",
        '{"y": 2, "x": 1}\n\n{"x": 3.0, "y": -4}',
    ],
)
def test_solutions_as_other_tools_save_them(text):
    assert read_points(text, ["x", "y"]).tolist() == [[1, 2], [3, -4]]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("1,2\nx,y\n3,4", "header"),
        ("x,z\n1,2", "header"),
        ("x,y,x\n1,2,3", "header"),
        ("x,y\n#VALUE!,2", "line 2, column x"),
        ("x,y\n1,2\n3", "line 3"),
        ("x,y\n1,2,3", "line 2"),
        ("x,y\n1,2.5", "line 2, column y"),
        ("x;y\n1.000;2", "line 2, column x"),
        ("x,y\n,2", "line 2, column x"),
        ("x,y\n1," + "9" * 30, "line 2, column y"),
        ('{"x": 1, "y": 2.0000000000000000001}', "line 1, column y"),
        ('{"x": 1, "y": true}', "line 1, column y"),
        ('{"x": 1, "y": 2, "x": 3}', "exactly the keys"),
        ('{"x": 1, "y": 2}\n{"x": 1, "y"', "line 2, column 13"),
        pytest.param('{"x":' * 100_000, "not JSON", id="deep"),
    ],
)
def test_faulty_solutions_are_refused(text, message):
    with pytest.raises(InputError, match=message):
        read_points(text, ["x", "y"])


def test_a_hypergraph_keeps_its_vertex_numbers():
    text = "# edges\n10 2\t2 \n\n2,700  # two\n0\n"
    model = read_hypergraph(text)
    v0, v2, v10, v700 = sp.symbols("v0 v2 v10 v700")
    assert looks_like_hypergraph(text) and not looks_like_hypergraph("# 1 2\n2 x <= 3")
    assert (model.vertices, model.variables) == ([0, 2, 10, 700], [v0, v2, v10, v700])
    assert list(model.constraints[0]) == [v2 + v10 >= 1, v2 + v700 >= 1, v0 >= 1]


@pytest.mark.parametrize(
    ("line", "column"), [("1 -2", 3), ("1.5", 2), ("1 a", 3), ("1 " + "9" * 5000, 3)], ids=range(4)
)
def test_a_faulty_vertex_is_pointed_at(line, column):
    with pytest.raises(InputError, match=f"line 2, column {column}:"):
        read_hypergraph(f"1 2\n{line}")


PIECES = ["x", "y", "x,y\n", "x y\n", '{"x":', '"y":', "1", "20", "-", ".", *',; \t\n"{}[]#|\0']


@settings(max_examples=300 * SCALE)
@given(st.binary(max_size=24) | (st.text(max_size=20) | st.lists(st.sampled_from(PIECES)).map("".join)).map(str.encode))
def test_fuzz_only_symdual_errors_come_out(data):
    with suppress(SymdualError):
        assert read_hypergraph(read_text(data)).constraints
    for vertices in (None, [1, 20]):
        with suppress(SymdualError):
            assert read_points(read_text(data), ["x", "y"], vertices).shape[1] == 2
