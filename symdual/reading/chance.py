"""Chance constraints on normal variables, as the cone constraints that they equal."""

from __future__ import annotations

from collections import Counter, defaultdict
from typing import Any, NamedTuple

import sympy as sp

from symdual.errors import InputError
from symdual.exact.matrices import definiteness
from symdual.exact.numbers import from_sympy
from symdual.exact.printing import brief
from symdual.exact.signs import sign
from symdual.reading.nodes import read_hermitian
from symdual.reading.probabilities import LAW_NAMES
from symdual.reading.reader import Reader

_INEQUALITIES = (sp.Le, sp.Lt, sp.Ge, sp.Gt)
_SHAPE = "Write Probability(w1*x + w2*y <= 10) >= 0.95, with one probability of one inequality."


class _Chance(NamedTuple):
    """Probability(event) >= level, or > level if strict."""

    event: sp.Rel
    level: sp.Expr
    strict: bool


class _Normal(NamedTuple):
    """Entry `position` of a normal vector. A single variable is a vector of one."""

    owner: sp.Basic
    position: int
    mean: sp.Expr
    covariances: list[sp.Expr]


def rewrite_chance(relation: sp.Basic) -> sp.Basic:
    """The deterministic inequality that holds exactly where a chance constraint does.

    Raises
    ------
    InputError
        If a random variable is not normal, the event is not linear in them, or the level is not inside (0, 1).

    Examples
    --------
    >>> from sympy.stats import Normal, Probability
    >>> x, y = sp.symbols("x y")
    >>> rewrite_chance(Probability(Normal("u", 3, 1) * x + Normal("v", 2, 2) * y <= 10) >= 0.95)
    3*x + 2*y + sqrt(2)*sqrt(x**2 + 4*y**2)*erfinv(9/10) <= 10
    """
    event, level, strict_level = _read_chance(relation)
    mean, variance = _moments(event)
    strict = isinstance(event, sp.Lt | sp.Gt)
    # The event's strictness counts only where the variance is 0, and the level's only at a tie elsewhere.
    # With the quantile of a rational level other than 1/2, such a tie is never proved and so never decides.
    can_tie = variance != 0 and (not level.is_Rational or level == sp.S.Half or (mean + variance).has(sp.erfinv))
    if strict != strict_level and can_tie:
        if _may_vanish_together(mean, variance):
            raise InputError(
                f"{brief(relation)} mixes a strict and a non-strict inequality, and at this level it matters where "
                "the variance is 0. Use <= or >= both inside and outside the probability."
            )
        strict = strict_level
    constant, rest = mean.as_independent(*mean.free_symbols, as_Add=True) if mean.free_symbols else (mean, sp.S.Zero)
    return cone_constraint(rest, variance, -constant, level, isinstance(event, sp.Le | sp.Lt), strict)


def varying_spreads(relation: sp.Basic) -> dict[sp.Basic, sp.Basic]:
    """The deviation or the covariance matrix of each normal variable of a chance constraint, unless it is constant."""
    owners = {variable.base if isinstance(variable, sp.Indexed) else variable for variable in _random_parts(relation)}
    laws = {owner: owner.pspace.distribution for owner in sorted(owners, key=str)}
    return {owner: _spread(law) for owner, law in laws.items() if law.args[1].free_symbols}


def _spread(law: Any) -> sp.Basic:
    read = Reader().read_scalar
    return law.sigma.as_explicit().applyfunc(read) if law.args[1].is_Matrix else read(law.std)


def explain_risk(relation: sp.Basic) -> str:
    """A sentence on how the level of a chance constraint bears on its monotonicity."""
    event, level, _ = _read_chance(relation)
    return explain_level(level, isinstance(event, sp.Le | sp.Lt))


def cone_constraint(
    mean: sp.Expr, variance: sp.Expr, limit: sp.Expr, level: sp.Expr, at_most: bool, strict: bool = False
) -> sp.Rel:
    """Says that a normal total is at most, or at least, `limit` with probability `level` or more."""
    margin = _quantile(level) * sp.sqrt(variance)
    if at_most:
        return (sp.Lt if strict else sp.Le)(mean + margin, limit, evaluate=False)
    return (sp.Gt if strict else sp.Ge)(mean - margin, limit, evaluate=False)


def explain_level(level: sp.Expr, at_most: bool) -> str:
    """Why the total of `cone_constraint` can fall when an item is added."""
    deviations = float(_quantile(level) if at_most else -_quantile(level))
    total = (
        f"At probability {float(level):.12g}, the total that counts is the mean "
        f"{'minus' if deviations < 0 else 'plus'} {abs(deviations):.3g} standard deviations"
    )
    if deviations < 0:
        return (
            f"{total}, so an item whose spread is large beside its mean lowers it. This risk level breaks "
            f"monotonicity; one of 1/2 or {'more' if at_most else 'less'} keeps it, for means and covariances >= 0."
        )
    return (
        f"{total}, so at this risk level only a negative mean or a negative covariance can lower it. "
        "The nearer the level is to 1/2, the less a covariance counts."
    )


def check_level(level: sp.Expr, owner: str) -> None:
    if sign(from_sympy(level)) <= 0 or sign(from_sympy(1 - level)) <= 0:
        raise InputError(
            f"{owner} asks for probability {brief(level)}. A normal variable can take any value, so the level "
            "must lie strictly between 0 and 1, such as 0.95."
        )


def _quantile(level: sp.Expr) -> sp.Expr:
    return sp.sqrt(2) * sp.erfinv(2 * level - 1)


def _read_chance(relation: sp.Basic) -> _Chance:
    from sympy.stats import Probability  # Importing sympy.stats takes a second, so only its users pay.

    found = relation.atoms(Probability)
    if not isinstance(relation, _INEQUALITIES) or len(found) != 1:
        raise InputError(f"{brief(relation)} is not a chance constraint that symdual reads. {_SHAPE}")
    (probability,), p = found, sp.Dummy("p")
    event = probability.args[0]
    if len(probability.args) > 1 or not isinstance(event, _INEQUALITIES):
        raise InputError(f"{brief(probability)} is conditional, joint or not about an inequality. {_SHAPE}")
    greater, lesser = (Reader({probability: p}).read_scalar(side) for side in (relation.gts, relation.lts))
    offset, term = (greater - lesser).as_independent(p, as_Add=True)
    scale = term / p
    if offset.free_symbols or scale.free_symbols or scale == 0:
        raise InputError(f"{brief(relation)} does not compare its probability with a number. {_SHAPE}")
    level = -offset / scale
    check_level(level, brief(relation))
    if sign(from_sympy(scale)) < 0:
        event, level = event.negated, 1 - level
    if _random_parts(event.rhs) and not _random_parts(event.lhs):
        event = event.reversed
    return _Chance(event, level, isinstance(relation, sp.Lt | sp.Gt))


def _random_parts(expr: sp.Basic) -> set[sp.Basic]:
    """The random variables in `expr`, and the entries of random vectors."""
    from sympy.stats.rv import RandomSymbol

    if isinstance(expr, RandomSymbol) or (isinstance(expr, sp.Indexed) and isinstance(expr.base, RandomSymbol)):
        return {expr}
    return set().union(*map(_random_parts, expr.args))


def _normal(variable: Any) -> _Normal:
    from sympy.stats.crv_types import NormalDistribution
    from sympy.stats.joint_rv_types import MultivariateNormalDistribution

    is_entry = isinstance(variable, sp.Indexed)
    owner = variable.base if is_entry else variable
    law, read = getattr(owner.pspace, "distribution", None), Reader().read_scalar
    if law is not None and not _random_parts(law):
        if isinstance(law, NormalDistribution) and not is_entry:
            return _Normal(owner, 0, read(law.mean), [read(law.std) ** 2])
        if isinstance(law, MultivariateNormalDistribution) and is_entry and variable.indices[0].is_Integer:
            k = int(variable.indices[0])
            return _Normal(owner, k, read(law.mu[k, 0]), [read(entry) for entry in law.sigma[k, :]])
    raise InputError(
        f"{brief(variable)} is not a normal variable with a fixed mean and spread, and only those give an exact "
        f"cone. Use Normal, the entries of a MultivariateNormal one by one, or one {LAW_NAMES} variable by itself; "
        "for other laws, use an Oracle."
    )


def _moments(event: sp.Rel) -> tuple[sp.Expr, sp.Expr]:
    """The mean and variance of the left side minus the right."""
    stand_ins = {variable: sp.Dummy() for variable in _random_parts(event)}
    normals = {stand_in: _normal(variable) for variable, stand_in in stand_ins.items()}
    _check_laws({normal.owner for normal in normals.values()})
    left, right = (Reader(stand_ins).read_scalar(side) for side in event.args)
    weights = _linear_weights(left - right, normals, event)
    mean = sp.Add(weights.pop(sp.S.One, 0), *(normals[key].mean * weight for key, weight in weights.items()))
    vectors = defaultdict(list)
    for key, weight in weights.items():
        vectors[normals[key].owner].append((normals[key], weight))
    pairs = ((one, other) for entries in vectors.values() for one in entries for other in entries)
    return mean, sp.Add(*(a.covariances[b.position] * (u * v) for (a, u), (b, v) in pairs))


def _check_laws(owners: set[sp.Basic]) -> None:
    for name, count in Counter(map(str, owners)).most_common(1):
        if count > 1:
            raise InputError(
                f"{count} different random variables are named {name}. Create it once if they are one, "
                "and give each a name of its own if they are independent."
            )
    for owner in owners:
        law = owner.pspace.distribution
        if law.args[1].is_Matrix:
            try:
                matrix = read_hermitian(law.sigma)
            except InputError as error:
                raise InputError(f"The covariance of {owner}: {error}") from None
            is_law = bool(law.sigma.free_symbols) or definiteness(matrix.real_rows()) >= 0
        else:
            is_law = bool(law.std.free_symbols) or sign(from_sympy(_spread(law))) >= 0
        if not is_law:
            raise InputError(f"{owner} has a negative deviation, or a covariance that is not positive semidefinite.")


def _linear_weights(expr: sp.Expr, normals: dict[sp.Expr, _Normal], event: sp.Rel) -> dict[sp.Expr, sp.Expr]:
    """What multiplies each random variable in `expr`, and under the key 1 the rest."""
    if expr in normals:
        return {expr: sp.S.One}
    random = [arg for arg in expr.args if not arg.free_symbols.isdisjoint(normals)]
    if not random:
        return {sp.S.One: expr}
    if expr.is_Add:
        gathered = defaultdict(list)
        for term in expr.args:
            for key, weight in _linear_weights(term, normals, event).items():
                gathered[key].append(weight)
        return {key: sp.Add(*weights) for key, weights in gathered.items()}
    if expr.is_Mul and len(random) == 1:
        factor = sp.Mul(*(arg for arg in expr.args if arg is not random[0]))
        return {key: factor * weight for key, weight in _linear_weights(random[0], normals, event).items()}
    raise InputError(f"{brief(event)} is not linear in its random variables, so its two sides are not normal.")


def _may_vanish_together(mean: sp.Expr, variance: sp.Expr) -> bool:
    """False only if it is proved that the mean is not 0 wherever the variance is."""
    variables = list(variance.free_symbols)
    if not variables:
        return False
    if not variance.is_polynomial(*variables) or sp.total_degree(variance, *variables) > 2:
        return True
    # A variance is least where it is 0, so its gradient, which is linear, vanishes there.
    (least,) = sp.linsolve([variance.diff(variable) for variable in variables], variables)
    at_least = dict(zip(variables, least))
    return not any(sp.expand(expr.xreplace(at_least)).is_nonzero for expr in (sp.S(mean), variance))
