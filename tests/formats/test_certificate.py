import builtins
import json
import os
from pathlib import Path

import pytest
import sympy as sp
from hypothesis import given, settings
from hypothesis import strategies as st
from verify_cases import CASES, solved, x, y, z

from symdual import PSD, InputError, LambdaMax, Oracle, SymdualError, System, check_certificate
from symdual.formats.certificates.certificate import write_certificate
from symdual.formats.decoding import read_text
from symdual.formats.earlier import trees
from symdual.formats.earlier.certificates import digest
from symdual.reading.spellings import SPELLINGS
from symdual.system import model_of

SCALE = int(os.environ.get("SYMDUAL_TEST_SCALE", "1"))
FIXTURE = Path(__file__).parents[1] / "fixtures" / "certificate-v1.json"
SYSTEM = System([2 * x + 3 * y + x * z <= 7, sp.sqrt(x**2 + 4 * y**2) + z / 2 < sp.pi], {x: 3, y: 3, z: (1, 2)})
X = ["var", 0]
ORIGINAL = json.loads(FIXTURE.read_text())


@pytest.fixture
def path(tmp_path):
    return tmp_path / "certificate.json"


def altered(path, source=FIXTURE, **fields):
    """The verdict on a certificate with other fields, and a digest to match if its version has one."""
    content = json.loads(source.read_text()) | fields
    path.write_text(json.dumps(content | {"digest": digest(content)} if "digest" in content else content))
    return check_certificate(path)


def rejection(verdict):
    assert verdict.holds is False, verdict
    return verdict.reason


def test_version_1_opens_for_ever():
    assert check_certificate(FIXTURE, SYSTEM).holds
    verdict = check_certificate(str(FIXTURE))
    assert verdict.holds and "x*z + 2*x + 3*y <= 7" in verdict.reason and "z in 1..2" in verdict.reason


@pytest.mark.parametrize("name", CASES)
def test_round_trip_and_forged_lists_in_each_family(name, path, tmp_path):
    system, question, answer = solved(name)
    write_certificate(model_of(system), question, answer, path)
    assert check_certificate(path).holds and check_certificate(path, system).holds
    forged, (a, b, c) = tmp_path / "forged.json", answer[0]
    for first, culprit in (
        ([], (a, b, c)),
        ([(a, b, c)] * 2, (a, b, c)),
        *(([(a, b + d, c)], (a, b + d, c)) for d in (-1, 1)),
    ):
        verdict = altered(forged, path, solutions=first + answer[1:])
        assert verdict.holds is False and verdict.witness == dict(zip((x, y, z), culprit))


a, k = sp.IndexedBase("a", integer=True, shape=(3, 2)), sp.Symbol("k", integer=True)
b, M = sp.IndexedBase("b"), sp.MatrixSymbol("M", 2, 1)
n, odd_name = sp.Symbol("n", integer=True, nonnegative=True), sp.Symbol('größe "1"\u2028\n')
ACCEPTED = {
    "indexed": sp.Sum((k + 1) * a[k, 1], (k, 0, 2)) + b[-1] <= 4,
    "matrix-entries": (sp.Matrix([[2, 3]]) * M)[0, 0] <= 6,
    "assumptions": n + 2 * odd_name <= 4,
    "floats": 0.1 * x + 2 / 3 * y <= 0.3 + 2 / 3,
    "huge": 10**5000 * x + (10**5000 + 1) * y / 3 <= 2 * 10**5000,
    "constants": sp.E * x + sp.sqrt(2) * sp.erfinv(sp.Rational(9, 10)) * y + sp.GoldenRatio <= sp.exp(2) + sp.log(3),
    "root": sp.CRootOf(z**5 - z - 1, 0) * x + y <= 3,
    "functions": sp.binomial(x + 3, 2) + sp.harmonic(y) + sp.Heaviside(y - 2) + sp.atan(x) + sp.ceiling(y / 2) <= 10,
    "large-constant-argument": sp.binomial(10**6, x) + y <= 10**6 + 1,
    "conditions": sp.Piecewise((0, sp.Eq(x, 0) & (y < 2)), (5, (x > 2) | (y >= 3)), (1, True)) + x + y <= 4,
    "norm": sp.Matrix([x, 2 * y]).norm() <= 3,
    "eigenvalue": 2 * LambdaMax([[x, sp.I], [-sp.I, y]]) + x <= 7.5,
    "matrix-expression": PSD(3.5 * sp.Identity(2) - sp.ImmutableMatrix([[x + y, y], [y, y]])),
    "infinity": [x + y <= 3, sp.Le(x, sp.oo, evaluate=False), sp.true],
    "matrix-equality": sp.Eq(sp.ImmutableMatrix([x + y, y + z]), sp.ImmutableMatrix([3, 2])),
    "and": (x + y <= 3) & (2 * x + y < 5),
}


@pytest.mark.parametrize("constraints", ACCEPTED.values(), ids=ACCEPTED)
def test_what_a_system_accepts_round_trips(constraints, path, tmp_path):
    system = System(constraints, 3)
    system.maximal().certify(path)
    assert check_certificate(path).holds and check_certificate(path, system).holds
    first, *others = json.loads(path.read_text())["solutions"]
    assert altered(tmp_path / "forged.json", path, solutions=others).witness == dict(zip(system.variables, first))


@pytest.mark.parametrize(
    "system",
    [
        System(sp.Dummy("t") + 2 * sp.Dummy("t") <= 4, 3),
        System(2 * x + 3 * y <= 6),
        System([x + y <= 2, sp.false], 2),
        System([], {x: (-(2**61), 2**61)}),
        System(sp.IndexedBase("c", shape=(k,))[0] + x <= 2, 2),
    ],
    ids=["dummies", "inferred-bounds", "infeasible", "unconstrained", "symbolic-shape"],
)
def test_unusual_systems(system, path):
    system.maximal().certify(path)
    assert check_certificate(path).holds and check_certificate(path, system).holds


def test_every_function_that_was_stored_can_be_read():
    assert {kind for kind, _ in SPELLINGS} <= set(trees._NAMES)


def test_a_wrong_list_is_not_written(path):
    path.write_text("earlier")
    with pytest.raises(InputError, match="missing"):
        write_certificate(model_of(SYSTEM), "maximal", [], path)
    assert path.read_text() == "earlier"


def test_oracles_cannot_be_certified(path):
    with pytest.raises(InputError, match="cannot be certified"):
        System(Oracle(lambda point: sum(point) <= 1), {x: 1, y: 1}).maximal().certify(path)
    assert not path.exists()


def test_another_system_is_named_and_refused():
    first, second = SYSTEM.constraints
    assert check_certificate(FIXTURE, System([second, first], SYSTEM.bounds)).holds
    for other, message in [
        (System([first], SYSTEM.bounds), "has the constraint"),
        (System([first, second, x <= 9], SYSTEM.bounds), "lacks the constraint x <= 9"),
        (System([first, second], {x: 3, y: 4, z: (1, 2)}), "bounds (0, 3) for y"),
        (System([first, second], {y: 3, x: 3, z: (1, 2)}), "another order"),
    ]:
        assert message in rejection(check_certificate(FIXTURE, other))


def test_every_cut_is_rejected(path):
    text = FIXTURE.read_text().rstrip()
    for length in range(len(text)):
        path.write_text(text[:length])
        assert "not valid JSON" in rejection(check_certificate(path))


def test_every_changed_digit_is_rejected(path):
    text = FIXTURE.read_text()
    for place in range(text.index('"question"'), len(text)):
        if text[place].isdigit():
            path.write_text(text[:place] + ("2" if text[place] == "1" else "1") + text[place + 1 :])
            assert "digest" in rejection(check_certificate(path))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-32"])
def test_saving_it_again_does_no_harm(encoding, path):
    text = json.dumps(json.loads(FIXTURE.read_text()), indent=4, sort_keys=True)
    path.write_bytes(text.replace("\n", "\r\n").encode(encoding))
    assert check_certificate(path).holds


def test_unreadable_files_raise(path, tmp_path):
    for source in (path, tmp_path, None, b"{}"):
        with pytest.raises(InputError):
            check_certificate(source)
    with pytest.raises(InputError, match="version 4.*Upgrade"):
        altered(path, version=4, constraints="something new")


@pytest.mark.parametrize(
    "text, message",
    [
        ("[]", "format"),
        ("[" * 10**5, "nested"),
        ("1" * 10**4, "too long"),
        ('{"solutions": [], "solutions": []}', "twice"),
    ],
    ids=["list", "deep", "long", "repeat"],
)
def test_other_json_is_rejected(text, message, path):
    path.write_text(text)
    assert message in rejection(check_certificate(path))


@pytest.mark.parametrize(
    "fields, message",
    [
        ({"border": []}, "evidence is wrong"),
        ({"evidence": "sweep"}, "evidence"),
        ({"question": "minimal"}, "not minimal"),
        ({"question": "best"}, "question"),
        ({"bounds": [[0, 3], [0, 3], [1, 3]]}, "not maximal"),
        ({"bounds": [[0, 3], [0, 3], [1, "2"]]}, "pair of bounds"),
        ({"solutions": [[0, True, 2]]}, "integers"),
        ({"version": 0}, "version"),
        ({"trusted": True}, "unknown field"),
        ({"constraints": [["<=", ["Add", X, ["var", 1]], 9]]}, "not maximal"),
        ({"constraints": [X]}, "not a relation"),
    ],
)
def test_a_new_digest_does_not_hide_a_change(fields, message, path):
    assert message in rejection(altered(path, **fields))


def nested(depth):
    return X if depth == 0 else ["floor", nested(depth - 1)]


@pytest.mark.parametrize(
    "tree, message",
    [
        (["Pow", 10, 10**12], "bits"),
        (["Pow", ["Mul", 2, X], 10**12], "bits"),
        (["Pow", 2, ["Add", X, 10**12]], "bits"),
        (["Pow", ["Pow", 9, 10**5], 10**5], "bits"),
        (["Pow", 2, ["Max", 1, 10**12]], "bits"),
        (["Pow", 2, ["Add", X, 10**12, ["Mul", -1, X]]], "bits"),
        (["exp", ["exp", ["exp", 10]]], "bits"),
        (["exp", ["Mul", 10**12, ["log", ["Rational", 10**12 + 1, 10**12]]]], "bits"),
        (["factorial", 10**12], "past"),
        (["binomial", 10**12, 10**11], "past"),
        (["Pow", ["hex", "f" * 10**5], ["Rational", 1, 2]], "root"),
        (["hex", "f" * 10**6], "bits"),
        (nested(150), "nested"),
        (["Rational", 1, 0], "not an expression"),
        (["var", -1], "not an expression"),
        (["Add", X, ["True"]], "not an expression"),
        (["Integral", X, X], "not an expression"),
        (["Add", X, "1 + 1"], "not an expression"),
        (["log", X, X, X], "not supported"),
        (["Add", X, ["acsch", 0]], "rejected"),
        (["Add", X, ["fibonacci", ["im", 1], 3]], "rejected"),
        (1.5, "not an expression"),
    ],
    ids=lambda value: str(value)[:30],
)
def test_expressions_past_the_limits_or_off_the_list(tree, message, path):
    assert message in rejection(altered(path, constraints=[["<=", tree, 5]]))


def test_text_is_never_evaluated(path, monkeypatch):
    marker, evaluated = "12345 + 67890", []
    real_eval = builtins.eval
    monkeypatch.setattr(builtins, "eval", lambda code, *rest: evaluated.append(code) or real_eval(code, *rest))
    plain = {"kind": "symbol", "name": marker, "assumptions": {}}
    for entry, holds in [
        (plain, True),
        (plain | {"kind": "indexed", "index": [0], "shape": None}, True),
        (plain | {"kind": "matrix entry", "index": [0, 0], "shape": [1, 1]}, True),
        (plain | {"kind": "indexed", "index": [marker], "shape": None}, False),
        (plain | {"kind": "matrix entry", "index": [0, 0], "shape": [marker, 1]}, False),
    ]:
        variables = [entry, *json.loads(FIXTURE.read_text())["variables"][1:]]
        assert altered(path, variables=variables).holds is holds
    assert not [code for code in evaluated if not isinstance(code, str) or "12345" in code]


words = st.sampled_from([*trees._OPERATIONS, *trees._ATOMS, "var", "hex", "Rational", "Matrix", "CRootOf", "indexed"])
junk = st.recursive(
    st.none() | st.booleans() | st.integers(-3, 9) | st.floats() | st.text(max_size=3) | words,
    lambda inner: st.lists(inner, max_size=4) | st.dictionaries(st.sampled_from(["kind", "zero", "name"]), inner),
    max_leaves=6,
)
formulas = st.recursive(
    st.sampled_from([X, ["var", 1], 0, 1, -1, 3, 10**15, ["Rational", 1, 2], *([name] for name in trees._ATOMS)]),
    lambda inner: st.builds(
        lambda name, args: [name, *args],
        words | st.sampled_from(["Add", "Mul", "Pow"]),
        st.lists(inner, min_size=1, max_size=2),
    ),
    max_leaves=5,
)


def places(value):
    """Every (container, key) in a JSON value."""
    for key in value if isinstance(value, dict) else range(len(value)) if isinstance(value, list) else ():
        yield value, key
        yield from places(value[key])


def judged(path):
    """The verdict, or None for a refusal. Any other exception fails the test."""
    try:
        return check_certificate(path)
    except SymdualError:
        return None


@settings(max_examples=150 * SCALE)
@given(data=st.data())
def test_fuzzed_fields_give_a_verdict(data, tmp_path_factory):
    content, path = json.loads(FIXTURE.read_text()), tmp_path_factory.getbasetemp() / "fuzzed.json"
    container, key = data.draw(st.sampled_from(list(places(content))))
    container[key] = data.draw(junk | formulas)
    path.write_text(json.dumps(content | {"digest": digest(content)}))
    verdict = judged(path)
    if content["constraints"] == ORIGINAL["constraints"] and content["bounds"] == ORIGINAL["bounds"] and verdict:
        assert content["solutions"] == ORIGINAL["solutions"] and content["border"] == ORIGINAL["border"]


@settings(max_examples=150 * SCALE)
@given(formula=formulas)
def test_fuzzed_formulas_give_a_verdict(formula, tmp_path_factory):
    content = json.loads(FIXTURE.read_text()) | {"constraints": [["<=", ["Add", X, formula], 3]]}
    path = tmp_path_factory.getbasetemp() / "fuzzed.json"
    path.write_text(json.dumps(content | {"digest": digest(content)}))
    assert check_certificate(path).holds is not True


@settings(max_examples=100 * SCALE)
@given(start=st.integers(0, 800), length=st.integers(0, 9), inserted=st.binary(max_size=4))
def test_fuzzed_bytes_give_a_verdict(start, length, inserted, tmp_path_factory):
    data, path = FIXTURE.read_bytes(), tmp_path_factory.getbasetemp() / "fuzzed.json"
    path.write_bytes(data[:start] + inserted + data[start + length :])
    if judged(path):
        assert json.loads(read_text(path)) == ORIGINAL
