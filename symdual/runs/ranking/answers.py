"""What `best` and `pareto` take and give."""

from __future__ import annotations

import importlib
from collections.abc import Iterable, Mapping, Sequence, Set
from functools import cached_property
from typing import Any

import numpy as np
import sympy as sp

from symdual.checker.balls import attempt
from symdual.engines.problem import Point
from symdual.errors import InputError, import_extra
from symdual.exact.numbers import to_sympy
from symdual.expressions.box import variable_name
from symdual.expressions.evaluate import Evaluator
from symdual.runs.inquiry import Inquiry
from symdual.runs.ranking.asking import Ranking
from symdual.runs.ranking.stock import best_stocks
from symdual.runs.ranking.tables import as_float

_LONGEST_NAME = 30


def best(inquiry: Inquiry, given: Any, k: int, minimize: Any, is_open: bool) -> list[Point]:
    if not isinstance(minimize, bool | np.bool_):
        raise InputError(f"minimize={minimize!r} is not valid. Give True or False.")
    objective, way = inquiry.read(given), -1 if minimize else 1
    return _ranked(inquiry, [objective], [way], k, is_open) if k else []


def pareto(
    inquiry: Inquiry, given: Sequence[Any], minimize: Any, is_open: bool
) -> tuple[list[Point], list[sp.Expr], list[bool]]:
    if not given:
        raise InputError("pareto() has no objective. Give each as an argument, as in pareto(value, risk).")
    if len(given) == 1 and isinstance(given[0], list | tuple | np.ndarray):
        raise InputError("pareto() takes each objective as an argument of its own. Write pareto(*objectives).")
    is_sequence = isinstance(minimize, Iterable) and not isinstance(minimize, str | bytes | Mapping | Set)
    flags = list(minimize) if is_sequence and np.ndim(minimize) else [minimize] * len(given)
    if len(flags) != len(given) or not all(isinstance(flag, bool | np.bool_) for flag in flags):
        raise InputError(
            f"minimize={minimize!r} is not valid. Give True or False, or a list with one of them for each of the "
            f"{len(given)} objectives."
        )
    objectives = list(map(inquiry.read, given))
    points = _ranked(inquiry, objectives, [-1 if flag else 1 for flag in flags], 1, is_open)
    return points, objectives, list(map(bool, flags))


def _ranked(inquiry: Inquiry, objectives: Sequence[sp.Expr], ways: Sequence[int], k: int, is_open: bool) -> list[Point]:
    points = best_stocks(inquiry, objectives, ways, k, is_open)
    return Ranking(inquiry, objectives, ways, k).points() if points is None else points


class TradeOffs(list[dict[sp.Expr, int]]):
    """The result of `Solutions.pareto`: a list of dicts, with the objectives' values at hand."""

    def __init__(
        self,
        members: Iterable[dict[sp.Expr, int]],
        variables: Sequence[sp.Expr],
        objectives: Sequence[sp.Expr],
        minimize: Sequence[bool],
    ) -> None:
        super().__init__(members)
        self.variables, self.minimize, self._objectives = tuple(variables), tuple(minimize), objectives

    @property
    def values(self) -> list[tuple[Any, ...]]:
        """For each member, the exact value of each objective. Whole values are ints."""
        exact = ([each.value(point) for each in self._evaluators] for point in self._points())
        return [tuple(value if type(value) is int else to_sympy(value) for value in row) for row in exact]

    def columns(self, names: Sequence[str] | None = None) -> dict[str, list[int | float]]:
        """Each objective's values as plain numbers, under its name. By default that is itself, if it is short."""
        if names is None:
            taken = set(map(variable_name, self.variables))
            texts = [str(each) if len(each.free_symbols) < 8 else "" for each in self._objectives]
            usable = [0 < len(text) <= _LONGEST_NAME and text not in taken and texts.count(text) == 1 for text in texts]
            names = [
                text if is_usable else f"objective {k}" for k, (text, is_usable) in enumerate(zip(texts, usable), 1)
            ]
        elif isinstance(names, str) or not len(set(names)) == len(names) == len(self._objectives):
            raise InputError(f"names={names!r} is not valid. Give {len(self._objectives)} different names.")
        points = self._points()
        return {name: [_plain(each, point) for point in points] for name, each in zip(names, self._evaluators)}

    def to_pandas(self, names: Sequence[str] | None = None) -> Any:
        """A DataFrame with a column for each objective, as in `columns`, and then one for each variable."""
        pandas = import_extra("pandas")
        points = np.array(self._points(), np.int64).reshape(len(self), len(self.variables))
        variables = pandas.DataFrame(points, columns=list(map(variable_name, self.variables)))
        return pandas.concat([pandas.DataFrame(self.columns(names)), variables], axis=1)

    def plot(self, names: Sequence[str] | None = None, ax: Any = None) -> Any:
        """See `symdual.plots.trade_offs`."""
        return importlib.import_module("symdual.plots").trade_offs(self, names, ax)

    def __reduce__(self) -> tuple[Any, ...]:
        return TradeOffs, (list(self), self.variables, self._objectives, self.minimize)

    @cached_property
    def _evaluators(self) -> list[Evaluator]:
        return [Evaluator(each, self.variables) for each in self._objectives]

    def _points(self) -> list[list[int]]:
        return [list(map(member.__getitem__, self.variables)) for member in self]


def _plain(evaluator: Evaluator, point: Sequence[int]) -> int | float:
    ball = attempt(96, lambda: evaluator.ball(point))
    if ball is not None and not ball.is_integer() and ball.rel_accuracy_bits() > 56:
        return float(ball)
    value = evaluator.value(point)
    return value if type(value) is int else as_float(value)
