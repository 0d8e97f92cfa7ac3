"""The analysis of a system: each constraint's facts, the system's dual bound, and the method that will run."""

from __future__ import annotations

import heapq
import math
import operator
from bisect import bisect_left
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import sympy as sp

from symdual.analysis.bounds import two_monotonic
from symdual.analysis.bounds.dual_bound import DualBound, M, least_formula, least_value, tightest
from symdual.analysis.report.data import FORMAT_VERSION, constraint_data, exact_text, float_text
from symdual.analysis.report.entries import ConstraintAnalysis
from symdual.analysis.report.page import MAX_ROWS, Page
from symdual.analysis.report.wording import LONG_BITS
from symdual.analysis.structure.orders import Ranking, common_ranking
from symdual.errors import InputError
from symdual.exact.printing import brief

_Group = tuple[Ranking, list[ConstraintAnalysis]]
_MAX_MERGES = 2_000
_FEW_SOLUTIONS = 100


@dataclass(frozen=True, repr=False, eq=False)
class Analysis:
    """What `System.analyze` found. Print it, show it in a notebook, or call `to_dict`.

    Attributes
    ----------
    constraints
        One entry for each of the system's, with `kinds`, `direction`, `traction`, `range`, `dual_bound` and `bounds`.
    question
        The method of System that the bounds are for, or None if none applies.
    bounds
        Each variable's (lower, upper), inferred ones included; upper is None where none follows.
    method, reason
        The engine that will run and why; or None, and what is wrong.
    calls
        Calls that are sure to work, such as "feasible().maximal()".
    floats
        Each Float that was read as a fraction other than its digits, and that fraction.

    Examples
    --------
    >>> from symdual import System
    >>> x, y, m = sp.symbols("x y m")
    >>> analysis = System(2*x + 3*y <= 7, 10).analyze()
    >>> analysis.constraints[0].range, analysis.dual_bound(m), analysis.dual_bound(5), analysis.growth
    ((0, 50), 2*m, 10, 'polynomial')
    """

    constraints: Sequence[ConstraintAnalysis]
    question: str | None
    bounds: dict[sp.Expr, tuple[int, int | None]]
    method: str | None
    reason: str
    floats: dict[sp.Float, sp.Rational]
    _summary_engine: str | None = None
    calls: tuple[str, ...] = ()

    def dual_bound(self, m: Any = M) -> Any:
        """The most minimal infeasible points that can be met while `m` solutions are known.

        Parameters
        ----------
        m
            A positive integer, or a SymPy symbol or expression.

        Returns
        -------
        int, sympy.Expr or None
            A number for a number and a formula for a symbol. None unless every constraint has an explicit bound.
        """
        is_symbolic = isinstance(m, sp.Expr) and not m.is_number
        if not is_symbolic and (isinstance(m, bool) or not hasattr(m, "__index__") or m < 1):
            raise InputError(f"m is {m!r}. The bounds hold once a solution is known: give an integer >= 1 or a symbol.")
        if self.growth != "polynomial":
            return None
        if not is_symbolic:
            return sum(count * least_value(best, operator.index(m)) for best, count in self._summands)
        return sp.Add(*(count * least_formula(best, m) for best, count in self._summands))

    @cached_property
    def growth(self) -> str:
        """Of the dual bound in m: "polynomial", "quasi-polynomial" (with no known constant) or "absent"."""
        if self.method is None or not all(entry.bounds for entry in self._outlines):
            return "absent"
        is_explicit = all(any(bound.explicit for bound in entry.bounds) for entry in self._outlines)
        return "polynomial" if is_explicit else "quasi-polynomial"

    @property
    def guarantee(self) -> str:
        """What the dual bound promises of the time between solutions, in a sentence."""
        if self.question is None or self.method is None:
            return "none."
        if self.question.endswith("_infeasible"):
            return "none on time: listing the infeasible side alone is NP-hard. The answer is still exact."
        if self.growth == "absent":
            k = next(k for k, entry in enumerate(self._outlines, 1) if not entry.bounds)
            return f"none on time, as constraint {k} has no dual bound. The answer is still exact."
        loose = [entry.bounds for entry in self._outlines if not any(bound.explicit for bound in entry.bounds)]
        needs_ratio = any(all(bound.theorem != "B5" for bound in each) for each in loose)
        proviso = ", as long as (R - t)/tau is quasi-polynomial in the input" if needs_ratio else ""
        return f"each further solution takes time quasi-polynomial in the input, m and the dual bound{proviso}."

    def to_dict(self) -> dict[str, Any]:
        """The report as data that `json.dumps` accepts. Exact numbers and formulas are text in SymPy's syntax."""
        return {
            "version": FORMAT_VERSION,
            "question": self.question,
            "variables": [
                {"name": str(variable), "lower": low, "upper": high} for variable, (low, high) in self.bounds.items()
            ],
            "constraints": [constraint_data(entry) for entry in self.constraints],
            "dual_bound": exact_text(self.dual_bound()),
            "growth": self.growth,
            "guarantee": self.guarantee,
            "method": self.method,
            "reason": self.reason,
            "calls": list(self.calls),
            "floats": [{"float": float_text(given), "read_as": str(read)} for given, read in self.floats.items()],
        }

    def __repr__(self) -> str:
        return self._page().text()

    def _repr_html_(self) -> str:
        return self._page().html()

    def _page(self) -> Page:
        r, n = len(self.constraints), len(self.bounds)
        asked = f", for {self.question}()" if self.question else ""
        title = f"{r:,} constraint{'s' * (r != 1)} on {n:,} variable{'s' * (n != 1)}{asked}"
        shown = sorted(heapq.nsmallest(MAX_ROWS, range(r), key=lambda k: _standing(self._outlines[k])))
        return Page(title, r, [(k + 1, self.constraints[k]) for k in shown], list(self._summary()))

    def _summary(self) -> Iterator[tuple[str, str]]:
        if self.floats:
            pairs = [f"{float_text(given)} as {read}" for given, read in list(self.floats.items())[:MAX_ROWS]]
            more = len(self.floats) - len(pairs)
            yield "Floats", f"read {', '.join(pairs)}" + (f", and {more:,} more in .floats." if more else ".")
        if self.growth == "polynomial":
            yield (
                "Dual bound",
                f"{brief(self.dual_bound(), 160, LONG_BITS)}, for m known solutions.{self._beside_the_box()}",
            )
        else:
            yield "Dual bound", "none." if self.growth == "absent" else "quasi-polynomial in m, with no known constant."
        yield "Guarantee", self.guarantee
        lack = "none of the paper's applies" if self.calls else "none can run"
        yield "Method", f"{self.method}: {self.reason}." if self.method else f"{lack}. {self.reason}"
        if self._summary_engine:
            rival = "" if self._summary_engine == self.method else " If listing ends sooner, that gives the answer."
            yield "Counting", f"a {self._summary_engine} counts and samples without listing.{rival}"
        if self.calls:
            yield "Calls", f"{', '.join(self.calls)}."

    def _beside_the_box(self) -> str:
        """No more points can be met than the box has."""
        lengths = Counter((high or 0) - low + 1 for low, high in self.bounds.values() if high != low)
        points = math.prod(length**count for length, count in lengths.items())
        m = 1 + bisect_left(range(1, _FEW_SOLUTIONS + 1), True, key=lambda m: self.dual_bound(m) > points)
        if m > min(_FEW_SOLUTIONS, points):
            return ""
        size = f"{points:,}" if points < 10**12 else brief(sp.Integer(points), bits=LONG_BITS)
        return f" The box has only {size} points, so the box is the smaller bound{f' from m = {m} on' * (m > 1)}."

    @property
    def _outlines(self) -> Sequence[ConstraintAnalysis]:
        """The constraints as far as the system's bound needs them, which may be far cheaper than the whole."""
        return getattr(self.constraints, "outlines", self.constraints)

    @cached_property
    def _summands(self) -> list[tuple[tuple[DualBound, ...], int]]:
        """Sets of bounds whose least values add up to the system's, each with how often it occurs."""
        found: list[tuple[DualBound, ...]] = []
        for ranking, members in _sharing_an_order(self._outlines):
            own = [entry.bounds if len(entry.bounds) == 1 else tightest(entry.bounds) for entry in members]
            # Divided by m, no constraint's tightest bound falls, so what wins at m = 1 wins for good.
            is_better = len(members) > 1 and len(ranking) <= sum(least_value(best, 1) for best in own)
            found += [(two_monotonic.bound(len(ranking), "one order for several constraints"),)] if is_better else own
        keys = [tuple(bound._coefficients for bound in best) for best in found]
        examples = dict(zip(keys, found))
        return [(examples[key], count) for key, count in Counter(keys).items()]


def _standing(entry: ConstraintAnalysis) -> tuple[bool, int]:
    """Of many constraints, those that cost the guarantee are shown first."""
    strength = bool(entry.bounds) + any(bound.explicit for bound in entry.bounds) + ("linear" in entry.kinds)
    return entry.direction != "not monotone", strength


def _sharing_an_order(entries: Sequence[ConstraintAnalysis]) -> list[_Group]:
    """Groups, found greedily, that are 2-monotonic in one order: the lemma counts each order once."""
    alone: list[_Group] = []
    groups: list[_Group] = []
    merges = _MAX_MERGES
    for entry in entries:
        ranking = entry._ranking
        if ranking is None or not any(bound.theorem == "2-monotonic" for bound in entry.bounds):
            alone.append(({}, [entry]))
            continue
        for k, (shared, members) in enumerate(groups[: max(merges, 1)]):
            merges -= 1
            # A variable that is left out ranks lowest, so one set of variables must hold the other.
            is_nested = shared.keys() <= ranking.keys() or ranking.keys() <= shared.keys()
            if is_nested and (merged := common_ranking([shared, ranking], shared | ranking)) is not None:
                groups[k] = (merged, members)
                members.append(entry)
                break
        else:
            groups.append((ranking, [entry]))
    return [*groups, *alone]
