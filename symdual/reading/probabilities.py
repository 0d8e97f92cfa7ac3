"""`Probability` of an event in one discrete random variable, through its distribution function."""

from __future__ import annotations

import sys
from collections.abc import Callable, Mapping
from typing import Any, TypeAlias

import sympy as sp

from symdual.errors import InputError
from symdual.exact.distribution_functions import BinomialCdf, HypergeometricCdf, NegativeBinomialCdf, PoissonCdf
from symdual.exact.printing import brief
from symdual.exact.signs import sign
from symdual.expressions.build import add, apply, compare, connect, divide, multiply, negate, piecewise, subtract
from symdual.expressions.kinds import Kind, Kinds
from symdual.reading.mass_sums import Law, LimitByDefault, linear_in

IsCount: TypeAlias = Callable[[sp.Expr], bool]
Read: TypeAlias = Callable[[sp.Basic, Mapping[sp.Basic, sp.Expr]], sp.Expr]
"""Reads a node, with these values for its random variables."""

LAW_NAMES = "Binomial, Poisson, Geometric, NegativeBinomial or Hypergeometric"
_ONE = sp.S.One
_DISTRIBUTIONS = {f"{name}Distribution" for name in LAW_NAMES.replace(" or ", ", ").split(", ")}


def is_probability(node: sp.Basic) -> bool:
    stats = sys.modules.get("sympy.stats")  # Importing it takes a second, so only its users pay.
    return stats is not None and isinstance(node, stats.Probability)


def is_discrete(probability: sp.Basic) -> bool:
    """Whether each of its random variables has a law that is read here."""
    return all(type(_distribution(variable)).__name__ in _DISTRIBUTIONS for variable in random_variables(probability))


def read_probability(
    probability: sp.Basic,
    read: Read,
    limit_by_default: LimitByDefault,
    kinds: Kinds,
    is_count: IsCount,
) -> sp.Expr:
    """Raises InputError unless the event compares one such variable with what is not random."""
    found = random_variables(probability)
    if len(probability.args) > 1 or len(found) != 1 or not is_discrete(probability):
        raise InputError(
            f"{brief(probability)} is not about one {LAW_NAMES} variable, with no condition. Give a sum of variables "
            "its own law, and compare a probability about normal variables with a number by itself."
        )
    (variable,), count = found, sp.Dummy(integer=True)
    law, value = law_of(variable, count, read, limit_by_default, is_count)

    def chance(event: Any) -> sp.Expr:
        if isinstance(event, sp.Not | sp.Ne | sp.Or):
            opposite = {
                sp.Not: lambda: event.args[0],
                sp.Ne: lambda: event.negated,
                sp.Or: lambda: (~event).to_nnf(False),
            }
            return subtract(_ONE, chance(opposite[type(event)]()))
        ranges = [
            _counts(part, count, lambda side: read(side, {variable: value}), kinds) for part in sp.And.make_args(event)
        ]
        lows, highs = ([ends[side] for ends in ranges if ends[side] is not None] for side in (0, 1))
        upto = law.at_most(apply(sp.Min, *highs)) if highs else _ONE
        if not lows:
            return upto
        between = subtract(upto, law.at_most(subtract(apply(sp.Max, *lows), _ONE)))
        return apply(sp.Max, sp.S.Zero, between) if highs else between

    return where_defined(variable, law, lambda: chance(probability.args[0]))


def law_of(
    variable: sp.Basic, count: sp.Expr, read: Read, limit_by_default: LimitByDefault, is_count: IsCount
) -> tuple[Law, sp.Expr]:
    law, value = _law(_distribution(variable), count, lambda parameter: read(parameter, {}))
    law.limit_variables(limit_by_default)
    for trials in law.parameters[: law.kind.trials or 0]:
        if not is_count(trials) and law.kind is BinomialCdf:
            raise InputError(f"{brief(trials)} trials need not be a whole number. Put floor(...) around it.")
    return law, value


def where_defined(variable: sp.Basic, law: Law, make_value: Callable[[], sp.Expr]) -> sp.Expr:
    is_law = connect(sp.And, (compare(sp.Ge, sp.S(margin), sp.S.Zero) for margin in law.kind.margins(*law.parameters)))
    if is_law is sp.false:
        raise InputError(f"The parameters of {variable} are outside the range of its law. Check their order.")
    return piecewise([(make_value, is_law), (lambda: sp.nan, sp.true)])


def random_variables(node: sp.Basic) -> set[sp.Basic]:
    return set(node.atoms(sys.modules["sympy.stats.rv"].RandomSymbol))


def _distribution(variable: Any) -> Any:
    return getattr(variable.pspace, "distribution", None)


def _law(distribution: Any, count: sp.Expr, read: Callable[[sp.Expr], sp.Expr]) -> tuple[Law, sp.Expr]:
    """The law of a count, and the variable's value in terms of that count."""
    name, parameters = type(distribution).__name__.removesuffix("Distribution"), list(map(read, distribution.args))
    if name == "Geometric":
        return Law(NegativeBinomialCdf, (_ONE, *parameters)), add(count, _ONE)
    if name != "Binomial":
        kind = {"Poisson": PoissonCdf, "NegativeBinomial": NegativeBinomialCdf, "Hypergeometric": HypergeometricCdf}
        return Law(kind[name], parameters), count
    n, p, success, failure = parameters
    return Law(BinomialCdf, (n, p)), add(multiply(subtract(success, failure), count), multiply(failure, n))


def _counts(
    relation: Any, count: sp.Expr, read: Callable[[sp.Expr], sp.Expr], kinds: Kinds
) -> tuple[sp.Expr | None, sp.Expr | None]:
    """The least and the greatest count at which `relation` holds."""
    is_comparison = isinstance(relation, sp.Le | sp.Lt | sp.Ge | sp.Gt | sp.Eq)
    line = linear_in(subtract(*map(read, relation.args)), count) if is_comparison else None
    if line is None or not (way := sign(line[0])):
        raise InputError(
            f"The event {brief(relation)} does not compare a constant multiple of its random variable with something. "
            "Write it as D <= x, or as a range such as (D >= 2) & (D <= x)."
        )
    edge = divide(negate(line[1]), line[0])
    floor, ceiling = (edge if kinds[edge] is Kind.INTEGER else apply(each, edge) for each in (sp.floor, sp.ceiling))
    if isinstance(relation, sp.Eq):
        return ceiling, floor
    is_strict = isinstance(relation, sp.Lt | sp.Gt)
    if isinstance(relation, sp.Le | sp.Lt) == (way > 0):
        return None, subtract(ceiling, _ONE) if is_strict else floor
    return add(floor, _ONE) if is_strict else ceiling, None
