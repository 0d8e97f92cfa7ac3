"""The shortcut for linear rows reads just what the full grammar reads."""

import pickle
import warnings
from unittest.mock import patch

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from random_systems import SCALE

from symdual.common.blocks import Chain, is_block
from symdual.errors import SymdualError
from symdual.formats.text import plain_rows
from symdual.formats.text.statements import read_model

WEIGHTS = ["", "", "", "2", "3 ", "17*", "0", "1", "0.5", "1.25 * ", "9" * 9, "0.000000001", "2.", "2e", "9" * 10]
NAMES = [*"xyzw" * 4, "x1", "x₁", "v[1,2]", "größe", "e", "e1", "_000", "xy", "pi", "in", "or", "max", "f(x)", ""]
TERMS = st.tuples(*map(st.sampled_from, ([" + ", " + ", " - ", "+", "-", " + -", "--"], WEIGHTS, NAMES))).map("".join)
LINES = st.tuples(
    st.sampled_from(["", "", "", "row1: ", "  ", "max: ", "2: "]),
    st.lists(TERMS, min_size=1, max_size=4).map(lambda terms: "".join(terms).removeprefix(" + ")),
    st.sampled_from([" <= ", " <= ", ">=", " < ", " > ", " ≥ ", " = "]),
    st.sampled_from(["7", "12", "-3", "0", "2.5", "-0.25", "9" * 18, "1e3", "3 <= 4"]),
    st.sampled_from(["\n", "\n", "\n", "; ", " # x <= 1\n", "\n\n", " +\n1\n", "\n or x\n", "\nx <= 4\n"]),
).map("".join)


def outcome(text):
    try:
        with warnings.catch_warnings(action="ignore"):
            model = pickle.loads(pickle.dumps(read_model(text)))
    except SymdualError as error:
        return str(error)
    return model.variables, model.bounds, list(Chain(model.constraints))


@settings(max_examples=300 * SCALE)
@given(st.lists(LINES, min_size=1, max_size=3).map("".join), st.sampled_from([1, 32]))
def test_the_shortcut_changes_nothing(text, least):
    with patch.object(plain_rows.PlainRows, "read", lambda self, text, offset: offset):
        expected = outcome(text)
    with patch.multiple(plain_rows, _LEAST_BLOCK=least, _REMEMBERED_TERMS=least):
        assert outcome(text) == expected


@pytest.mark.parametrize("weight", ["{}", "{}.25"])
def test_many_rows_are_one_block(weight):
    rows = [f"c{k}: {weight.format(k % 7)} x{k % 5} + 2*y - z <= {k}  # row\nx{k % 5} <= 3\n" for k in range(100)]
    block, last = read_model("".join(rows) + "y*z <= 1").constraints
    assert is_block(block) and len(block) == 100 and str(last) == "y*z <= 1"
