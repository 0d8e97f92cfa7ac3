"""The one prover: a search with a strategy for each kind of goal."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager, suppress

from symdual.checker.constants import taking_the_word_of
from symdual.checker.graph import Node
from symdual.checker.kernel import Continuous, Defined, Differences, Rate, Sign
from symdual.checker.metering import metered
from symdual.errors import SymdualError
from symdual.exact import signs
from symdual.proofs.calculus import prove_continuous, prove_rate
from symdual.proofs.definedness import prove_defined
from symdual.proofs.effort import DEFAULT_BUDGET
from symdual.proofs.search import Search
from symdual.proofs.shapes import prove_differences
from symdual.proofs.signs import prove_sign
from symdual.proofs.translation import Translation

_STRATEGIES = {
    Sign: prove_sign,
    Defined: prove_defined,
    Continuous: prove_continuous,
    Differences: prove_differences,
    Rate: prove_rate,
}
_TIE_WORK = 20_000


@contextmanager
def searching(translation: Translation, budget: int = DEFAULT_BUDGET) -> Iterator[Search]:
    """All the checker's work inside is taken from the budget. A tie that it cannot settle is put to SymPy."""
    search = Search(_STRATEGIES, translation, budget)  # type: ignore[arg-type]

    def word_on(constant: Node) -> int | None:
        if constant not in search.assumed:
            search.effort.spend(_TIE_WORK)
            with metered(None), suppress(SymdualError):
                search.assumed[constant] = signs.sign(translation.expr(constant))
        return search.assumed.get(constant)

    with metered(search.effort.spend), taking_the_word_of(word_on):
        yield search
