"""Files written by a release must check in every later one, so a rule may never ask for more or other premises."""

from pathlib import Path

import pytest

from symdual import check_certificate

STORED = sorted((Path(__file__).parents[1] / "fixtures" / "proofs").glob("*.json"))


def test_there_are_some():
    assert len(STORED) >= 11


@pytest.mark.parametrize("path", STORED, ids=lambda path: path.name)
def test_a_stored_proof_still_holds(path):
    assert check_certificate(path).holds is True
