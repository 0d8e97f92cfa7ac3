"""Log, ordinal and discrete-convex properties, proved or refuted. All take what `is_supermodular` takes."""

from __future__ import annotations

from typing import Any

from symdual.checker.statements import L_NATURAL, M_NATURAL
from symdual.proofs.effort import DEFAULT_BUDGET
from symdual.proofs.verdicts.deciding import decide
from symdual.verdict import Verdict


def is_log_supermodular(
    expr: Any,
    bounds: Any = None,
    *,
    given: Any = True,
    domain: Any = True,
    strict: bool = False,
    budget: int = DEFAULT_BUDGET,
) -> Verdict:
    """Whether f(max(a, b)) f(min(a, b)) >= f(a) f(b) for all points a and b. f may be 0, but not negative.

    Examples
    --------
    >>> is_log_supermodular([[1, 2, 7], [3, 6, 21]]).holds
    True
    """
    return decide("log-supermodular", expr, bounds, given, domain, strict, budget)


def is_log_submodular(
    expr: Any,
    bounds: Any = None,
    *,
    given: Any = True,
    domain: Any = True,
    strict: bool = False,
    budget: int = DEFAULT_BUDGET,
) -> Verdict:
    """Whether f(max(a, b)) f(min(a, b)) <= f(a) f(b) for all points a and b. f may be 0, but not negative."""
    return decide("log-submodular", expr, bounds, given, domain, strict, budget)


def is_quasisupermodular(
    expr: Any,
    bounds: Any = None,
    *,
    given: Any = True,
    domain: Any = True,
    strict: bool = False,
    budget: int = DEFAULT_BUDGET,
) -> Verdict:
    """Whether f(a) >= f(min(a, b)) implies f(max(a, b)) >= f(b), and likewise with > in both.

    If `strict`, whether >= implies >, for all a and b of which neither lies below the other.

    Examples
    --------
    >>> import sympy as sp
    >>> x, y = sp.symbols("x y")
    >>> is_quasisupermodular(sp.sqrt(x + y), 9).holds
    True
    """
    return decide("quasisupermodular", expr, bounds, given, domain, strict, budget)


def has_single_crossing(
    expr: Any,
    bounds: Any = None,
    first: Any = (),
    second: Any = (),
    *,
    given: Any = True,
    domain: Any = True,
    strict: bool = False,
    budget: int = DEFAULT_BUDGET,
) -> Verdict:
    """Whether a rise in the choices `first` that pays, weakly or strictly, still does when those of `second` rise.

    In a witness the first point has the greater choices, and the second the greater `second`.
    """
    return decide("single crossing", expr, bounds, given, domain, strict, budget, (first, second))


def is_l_natural_convex(
    expr: Any, bounds: Any = None, *, given: Any = True, domain: Any = True, budget: int = DEFAULT_BUDGET
) -> Verdict:
    """Whether f(a) + f(b) >= f(ceiling((a + b)/2)) + f(floor((a + b)/2)) for all integer points a and b of a box."""
    return decide(L_NATURAL, expr, bounds, given, domain, False, budget)


def is_m_natural_concave(
    expr: Any, bounds: Any = None, *, given: Any = True, domain: Any = True, budget: int = DEFAULT_BUDGET
) -> Verdict:
    """Whether a unit that a has more of can move to b, alone or in exchange, without lowering f(a) + f(b).

    On 0/1 variables that is the gross substitutes property.

    Examples
    --------
    >>> import sympy as sp
    >>> x, y, z = sp.symbols("x y z")
    >>> is_m_natural_concave(sp.Max(3 * x, 2 * y, z), 1).holds, is_m_natural_concave(sp.Min(x + y + 2 * z, 2), 1).holds
    (True, False)
    """
    return decide(M_NATURAL, expr, bounds, given, domain, False, budget)
