"""An expression to tally solutions by, with integers that stand for its values wherever there are such."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Callable, Mapping
from fractions import Fraction
from functools import cached_property, partial
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import sympy as sp

from symdual.common.deadline import check_time
from symdual.engines.diagrams.summary import Score
from symdual.engines.forms import MAGNITUDE
from symdual.engines.problem import Axes
from symdual.errors import InputError, SymdualError
from symdual.exact import arithmetic
from symdual.exact.numbers import Rational, Real, common_denominator, from_sympy, to_sympy
from symdual.exact.printing import brief
from symdual.expressions.box import Box, variable_name
from symdual.expressions.evaluate import Evaluator
from symdual.expressions.terms import terms_of
from symdual.reading.reader import Reader

_MAX_TABLE = 1 << 14
_OPERATION_WORK = 100

_Sum: TypeAlias = dict[sp.Expr, Rational]
"""A constant as rational multiples of atoms, such as 1 and sqrt(2)."""


class Keys(NamedTuple):
    """Integers for an objective's values.

    Attributes
    ----------
    of_rows
        From the user's rows.
    score
        The same for the engines, if the objective is a sum of functions of one variable each.
    value
        The value that a key stands for.
    """

    of_rows: Callable[[np.ndarray], np.ndarray]
    score: Score | None = None
    value: Callable[[int], Real] = int


def read_objective(given: Any, box: Box) -> sp.Expr:
    if isinstance(given, Mapping | list | tuple) or getattr(given, "ndim", 0) > 0:
        raise InputError(
            f"{brief(given)} is a collection, where one expression is needed. For a weighted sum, write "
            "sum(w * x for w, x in zip(weights, variables)), or x @ weights for an array of variables."
        )
    reader = Reader(keeps_determinants=True)
    expr = reader.read_scalar(given)
    for stranger in sorted(reader.variables - box.column.keys(), key=str):
        is_namesake = variable_name(stranger) in map(variable_name, box.variables)
        raise InputError(
            f"{stranger} is not a variable of the system{', though one has its name' * is_namesake}. "
            "Write the expression in the symbols of system.variables, and substitute numbers for any others."
        )
    return expr


class Objective:
    def __init__(self, expr: sp.Expr, box: Box, axes: Axes) -> None:
        self.expr, self._box, self._axes = expr, box, axes
        self._terms = terms_of(expr, box)
        self._constant: list[Real] = []
        self._slopes: dict[int, _Sum] = {}
        self._tables: dict[int, list[_Sum]] = {}
        try:
            self._is_separable = self._separate()
        except SymdualError:  # It may still have a value at every solution.
            self._is_separable = False

    @property
    def row_work(self) -> int:
        """What it costs to judge one row."""
        if self.tallying is None:
            return _OPERATION_WORK * sum(1 for _ in sp.preorder_traversal(self.expr))
        return 2 + (len(self._axes.top) + len(self._terms.polynomial)) // 4

    def values(self, rows: np.ndarray) -> tuple[list[Real], np.ndarray]:
        """Exact values, each worked out once for all rows that agree in its variables; and each row's index."""
        used = rows[:, self._columns] if self._columns else np.zeros((len(rows), 1), np.int8)
        _, firsts, indices = np.unique(used, return_index=True, return_inverse=True, axis=0)
        values = []
        for row in rows[firsts].tolist():
            check_time()
            values.append(self._evaluator.value(row))
        return values, indices.reshape(-1)

    @cached_property
    def tallying(self) -> Keys | None:
        """Keys that give the value back. Each atom's multiple is a digit, in a base wide enough for it."""
        if not self._is_separable:
            return self._polynomial_keys()
        digits, place = [], 1
        for atom, (unit, span) in self._atoms.items():
            digits.append((atom, unit, span, place))
            if (place := place * (2 * span + 1)) > MAGNITUDE:
                return None
        constant = arithmetic.add(self._constant)

        def value(key: int) -> Real:
            parts = [constant]
            for atom, unit, span, _ in digits:
                key, digit = divmod(key + span, 2 * span + 1)
                parts.append(arithmetic.multiply([(digit - span) * unit, from_sympy(atom)]))
            return arithmetic.add(parts)

        return self._keys({atom: Fraction(place) / unit for atom, unit, _, place in digits})._replace(value=value)

    @cached_property
    def _evaluator(self) -> Evaluator:
        return Evaluator(self.expr, self._box.variables)

    @cached_property
    def _columns(self) -> list[int]:
        return self._box.columns_in(self.expr)

    def _separate(self) -> bool:
        """Fill in the constant, slopes and tables, if each term has one variable and is finite on a short range."""
        box, axes = self._box, self._axes
        curved: dict[int, list[tuple[Real, sp.Expr]]] = defaultdict(list)
        for monomial, coefficient in self._terms.polynomial.items():
            if len(monomial) > 1 or arithmetic.is_infinite(coefficient):
                return False
            j, power = monomial[0] if monomial else (0, 0)
            if power > 1:
                curved[j].append((coefficient, box.variables[j] ** power))
            elif power == 0:
                self._constant.append(coefficient)
            else:
                self._constant += [arithmetic.multiply([coefficient, axes.origin[j]])] if axes.origin[j] else []
                self._slopes[j] = _by_atom([coefficient], axes.push[j] if axes.top[j] else 0)
        for term, coefficient in self._terms.rest.items():
            if len(columns := box.columns_in(term)) != 1:
                return False
            curved[columns[0]].append((coefficient, term))
        return all(axes.top[j] <= _MAX_TABLE and self._tabulate(j, terms) for j, terms in curved.items())

    def _tabulate(self, j: int, terms: list[tuple[Real, sp.Expr]]) -> bool:
        evaluators = [(coefficient, Evaluator(term, [self._box.variables[j]])) for coefficient, term in terms]
        table = self._tables[j] = []
        for z in range(self._axes.top[j] + 1):
            check_time()
            x = (self._axes.origin[j] + self._axes.push[j] * z,)
            values = [arithmetic.multiply([coefficient, each.value(x)]) for coefficient, each in evaluators]
            if any(map(arithmetic.is_infinite, values)):
                return False
            if not z:
                self._constant += values
                first = [-value for value in values]
            table.append(_by_atom(values + first))
        return True

    @cached_property
    def _atoms(self) -> dict[sp.Expr, tuple[Rational, int]]:
        """For each: the greatest unit that all its multiples are whole in, and how many units a value can have."""
        multiples: dict[sp.Expr, list[Rational]] = defaultdict(list)
        reach: dict[sp.Expr, Rational] = defaultdict(int)
        columns = [([slope], self._axes.top[j]) for j, slope in self._slopes.items()]
        for sums, times in (*columns, *((table, 1) for table in self._tables.values())):
            greatest: dict[sp.Expr, Rational] = {}
            for atom, multiple in (item for each in sums for item in each.items()):
                multiples[atom].append(multiple)
                greatest[atom] = max(greatest.get(atom, 0), multiple, -multiple)
            for atom, multiple in greatest.items():
                reach[atom] += multiple * times
        units = {
            atom: Fraction(math.gcd(*(a.numerator for a in each)), math.lcm(*(a.denominator for a in each)))
            for atom, each in multiples.items()
        }
        return {atom: (unit, int(reach[atom] / unit)) for atom, unit in units.items()}

    def _keys(self, worth: Mapping[sp.Expr, Fraction]) -> Keys:
        def key(constant: _Sum) -> int:
            return round(sum(worth[atom] * multiple for atom, multiple in constant.items()))

        slopes = [key(self._slopes.get(j, {})) for j in range(len(self._axes.top))]
        tables = {j: list(map(key, table)) for j, table in self._tables.items()}
        for j in [j for j, table in tables.items() if len(table) == 2]:
            slopes[j] += tables.pop(j)[1]
        score = Score(slopes, tables)
        return Keys(partial(_scores, score, self._axes), score)

    def _polynomial_keys(self) -> Keys | None:
        polynomial = self._terms.expanded(self._box)
        if polynomial is None or (scale := common_denominator(polynomial.values())) is None:
            return None
        whole = [(monomial, int(coefficient * scale)) for monomial, coefficient in polynomial.items()]
        reach = [max(abs(a), abs(b), 1) for a, b in zip(self._axes.origin, self._axes.to_user(self._axes.top))]
        size = sum(abs(a) * math.prod(reach[j] ** power for j, power in monomial) for monomial, a in whole)

        def of_rows(rows: np.ndarray) -> np.ndarray:
            columns = np.ascontiguousarray(rows.T, np.int64).astype(np.int64 if size <= MAGNITUDE else object)
            total = np.zeros(len(rows), columns.dtype)
            for monomial, a in whole:
                check_time()
                total += math.prod((columns[j] ** power for j, power in monomial), start=a)
            return total

        return Keys(of_rows, value=lambda key: arithmetic.tidy(Fraction(key, scale)))


def _by_atom(values: list[Real], factor: int = 1) -> _Sum:
    total: _Sum = defaultdict(int)
    for value in values:
        if isinstance(value, int | Fraction):
            total[sp.S.One] += factor * value
            continue
        for term in sp.Add.make_args(to_sympy(value)):
            multiple, atom = term.as_coeff_Mul(rational=True)
            total[atom] += factor * from_sympy(multiple)
    return {atom: multiple for atom, multiple in total.items() if multiple}


def _scores(score: Score, axes: Axes, rows: np.ndarray) -> np.ndarray:
    z = rows if axes.is_identity else (rows - np.array(axes.origin, np.int64)) * np.array(axes.push, np.int64)
    total = np.einsum("ij,j->i", z, np.array(score.slopes, np.int64))
    for j, table in score.tables.items():
        total += np.array(table, np.int64)[z[:, j]]
    return total
