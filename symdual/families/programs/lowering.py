"""From the exact form of an inequality to a program, in one pass over its graph."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import reduce

import sympy as sp
from sympy.core.relational import Relational

from symdual.common.deadline import check_time
from symdual.engines.forms import Program
from symdual.engines.problem import Axes
from symdual.exact.functions import SMOOTH
from symdual.exact.numbers import Real, from_sympy
from symdual.exact.signs import enclose
from symdual.expressions.box import Box
from symdual.families.programs import tables, trends
from symdual.families.programs.assembly import Assembler, Value, float_ends, sign_of
from symdual.families.programs.inputs import Inputs
from symdual.families.programs.ratios import Ratio, Ratios
from symdual.families.programs.trends import Term, Trend

_HAS_VARIABLE, _HAS_BOUND_SYMBOL = 1, 2
_MAX_EXPONENT = 2**16


class Lowering:
    """left - right on a finite box.

    Raises
    ------
    SymdualError
        If a constant in it cannot be enclosed.
    """

    def __init__(self, left: sp.Expr, right: sp.Expr, box: Box) -> None:
        self.box = box
        self._steps = Assembler()
        self._ratios = Ratios(self._steps)
        self._inputs = Inputs(box.lower, box.finite_upper, self._steps)
        self._terms: dict[sp.Basic, Term] = {}
        self._truths: dict[sp.Basic, Term] = {}
        self._contents: dict[sp.Basic, int] = {}
        first, second = self._term(left), self._term(right)
        self._sides = self._ratios.aligned(first.value, second.value)[:2]
        self._trend = trends.of_sum(first, self._negated(second))

    def program(self, axes: Axes) -> Program:
        """For axes that span the box."""
        return self._steps.program(*self._sides, self._inputs.forms(axes), self._inputs.ways(self._trend))

    def _term(self, node: sp.Basic) -> Term:
        if (term := self._terms.get(node)) is None:
            check_time()
            term = self._terms[node] = self._new_term(node)
        return term

    def _new_term(self, node: sp.Basic) -> Term:
        ratios, steps = self._ratios, self._steps
        if node in self.box.column:
            return self._inputs.variable(self.box.column[node])
        if not self._content(node):
            return self._constant(node)
        if node.is_Add:
            return self._sum(node.args)
        if node.is_Mul:
            return reduce(self._product, map(self._term, node.args))
        if node.is_Pow:
            return self._power(*node.args) or self._opaque(node)
        if isinstance(node, sp.Piecewise):
            return self._piecewise(node)
        if isinstance(node, sp.Min | sp.Max):
            way = 1 if isinstance(node, sp.Max) else -1
            return reduce(
                lambda a, b: Term(ratios.extreme(a.value, b.value, way), a.trend.joined(b.trend)),
                map(self._term, node.args),
            )
        if isinstance(node, sp.Mod):
            a, b = map(self._term, node.args)
            whole = ratios.multiply(b.value, ratios.floor(ratios.multiply(a.value, ratios.invert(b.value))))
            return Term(ratios.add(a.value, ratios.negate(whole)), a.trend.joined(b.trend).times(0))
        if not isinstance(node, sp.Abs | sp.sign | sp.floor | sp.ceiling | sp.exp | sp.log) or len(node.args) > 1:
            return self._opaque(node)
        value, trend = inner = self._term(node.args[0])
        if isinstance(node, sp.Abs):
            return Term(ratios.absolute(value), trend.times(sign_of(value.top)))
        if isinstance(node, sp.sign):
            sign = steps.add(steps.less(steps.zero, value.top), steps.negate(steps.less(value.top, steps.zero)))
            return Term(ratios.of(sign), trend)
        if isinstance(node, sp.floor):
            return Term(ratios.floor(value), trend)
        if isinstance(node, sp.ceiling):
            return Term(ratios.negate(ratios.floor(ratios.negate(value))), trend)
        return self._exponential(inner) if isinstance(node, sp.exp) else self._logarithm(inner)

    def _constant(self, number: Real) -> Term:
        if number is sp.nan:  # A case of a Piecewise that has no value.
            return Term(self._ratios.of(self._steps.unknown))
        low, high = enclose(number)
        if low == high and not isinstance(low, float):
            return Term(self._ratios.constant(low))
        return Term(self._ratios.of(self._steps.between(*float_ends(low, high))))

    def _sum(self, args: Sequence[sp.Expr]) -> Term:
        """The linear part is one input, which kernels update in place."""
        column, others = self.box.column, []
        constant: Real = 0
        weights: dict[int, Real] = {}
        for arg in args:
            *scales, last = arg.args if arg.is_Mul else (arg,)
            if len(scales) == 1 and scales[0].is_Rational and (j := column.get(last)) is not None and j not in weights:
                weights[j] = from_sympy(scales[0])
            elif arg.is_Rational:
                constant += from_sympy(arg)
            elif (found := self._scaled_variable([*scales, last])) and found[0] not in weights:
                weights[found[0]] = found[1]
            else:
                others.append(self._term(arg))
        if weights and (linear := self._inputs.linear(weights, constant)) is not None:
            others.append(linear)
        else:
            others += [self._product(self._constant(a), self._inputs.variable(j)) for j, a in weights.items()]
            others += [self._constant(constant)] if constant or not others else []
        others.sort(key=lambda term: not term.value.top.is_whole)  # Exact terms are added while that is exact.
        return reduce(lambda a, b: Term(self._ratios.add(a.value, b.value), trends.of_sum(a, b)), others)

    def _scaled_variable(self, factors: Sequence[sp.Expr]) -> tuple[int, Real] | None:
        varying = [factor for factor in factors if self._content(factor)]
        if len(varying) != 1 or varying[0] not in self.box.column:
            return None
        scales = [factor for factor in factors if factor is not varying[0]]
        weight = sp.Mul(*scales, evaluate=False)
        is_finite = not scales or self._term(weight).value.is_finite
        return (self.box.column[varying[0]], from_sympy(weight)) if is_finite else None

    def _negated(self, a: Term) -> Term:
        return Term(self._ratios.negate(a.value), a.trend.times(-1))

    def _product(self, a: Term, b: Term) -> Term:
        return Term(self._ratios.multiply(a.value, b.value), trends.of_product(a, b))

    def _power(self, base: sp.Expr, exponent: sp.Expr) -> Term | None:
        ratios, a = self._ratios, self._term(base)
        if exponent.is_Rational and exponent.q <= 2 and abs(exponent.p) <= _MAX_EXPONENT:
            if exponent.q == 2:
                root = self._steps.square_root(ratios.flat(a.value))
                a = Term(ratios.of(root), a.trend.times(a.value.top.least >= 0))
            return Term(ratios.power(a.value, exponent.p), trends.of_power(a, exponent.p))
        if a.value.top.least < 0 and not (exponent.is_Rational and exponent.q > 1):
            return None  # A negative base has powers with whole exponents.
        power = self._term(exponent)
        value, trend = self._exponential(self._product(power, self._logarithm(a)))
        if not power.trend.inputs and power.value.top.least > 0 and power.value.is_finite:
            return Term(value, a.trend.times(a.value.top.least >= 0))
        return Term(value, trend.times(a.value.top.least > 0))

    def _exponential(self, a: Term) -> Term:
        return Term(self._ratios.of(self._steps.exponential(self._ratios.flat(a.value))), a.trend)

    def _logarithm(self, a: Term) -> Term:
        value = self._steps.logarithm(self._ratios.flat(a.value))
        return Term(self._ratios.of(value), a.trend.times(a.value.top.least >= 0))

    def _piecewise(self, node: sp.Piecewise) -> Term:
        """A point that no case with a value covers is outside the domain, so any value will do there."""
        value: Ratio | None = None
        trend = Trend()
        for expr, condition in reversed(node.args):
            if expr is not sp.nan:
                case, truth = self._term(expr), self._truth(condition)
                value = case.value if value is None else self._ratios.choose(truth.value.top, case.value, value)
                trend = trend.joined(case.trend).joined(truth.trend)
        return Term(value or self._ratios.of(self._steps.unknown), trend.times(0))

    def _truth(self, node: sp.Basic) -> Term:
        """1 where a condition holds, else 0."""
        if node not in self._truths:
            self._truths[node] = self._new_truth(node)
        return self._truths[node]

    def _new_truth(self, node: sp.Basic) -> Term:
        steps, ratios = self._steps, self._ratios
        if node is sp.true or node is sp.false:
            return Term(ratios.constant(int(bool(node))))
        if isinstance(node, sp.And | sp.Or):
            parts, way = list(map(self._truth, node.args)), 1 if isinstance(node, sp.Or) else -1
            truth = reduce(lambda a, b: steps.extreme(a, b, way), [part.value.top for part in parts])
        elif isinstance(node, Relational):
            a, b = parts = list(map(self._term, node.args))
            below, above = ratios.less(a.value, b.value), ratios.less(b.value, a.value)
            differ = steps.extreme(below, above, 1)
            truth = {"<": below, ">=": below, ">": above, "<=": above}.get(node.rel_op, differ)
            if node.rel_op in ("<=", ">=", "=="):
                truth = steps.add(steps.one, steps.negate(truth))
        else:
            parts, truth = list(self._arguments(node)), steps.between(0.0, 1.0)._replace(is_whole=True)
        return Term(ratios.of(truth), reduce(Trend.joined, [part.trend for part in parts], Trend()))

    def _opaque(self, node: sp.Basic) -> Term:
        """By a table over its exact arguments or its inputs; with neither, it is left to exact tests."""
        steps, arguments = self._steps, list(self._arguments(node))
        trend = reduce(Trend.joined, [each.trend for each in arguments], Trend())
        keys: list[Value] | None = None
        inputs = self._inputs.chosen(trend.inputs)
        if all(each.value.is_exact for each in arguments):
            keys = [part for each in arguments for part in each.value if part.least < part.greatest]
        elif all(each.value.is_exact and not each.form.error for each in inputs):
            keys = [each.value for each in inputs]
        table = None if keys is None else tables.by_keys(node, self.box.variables, list(dict.fromkeys(keys)))
        ends, way = (steps.unknown.least, steps.unknown.greatest), 0
        if (
            type(node) in SMOOTH
            and len(node.args) == len(arguments) == 1
            and not self._content(node) & _HAS_BOUND_SYMBOL
        ):
            argument = self._ratios.flat(arguments[0].value)
            ends = tables.function_range(type(node), argument.least, argument.greatest)
            way = tables.slope(type(node), argument.least, argument.greatest)
            if table is None or table.size > tables.CELLS:
                table = tables.by_cells(type(node), argument, steps) or table
        value = steps.between(*ends) if table is None else steps.look_up(table, ends)
        return Term(self._ratios.of(value), trend.times(way))

    def _arguments(self, node: sp.Basic) -> Iterator[Term]:
        """The largest parts inside `node` that are functions of the point, which together determine it."""
        column = self.box.column
        if any(symbol in column for symbol in getattr(node, "bound_symbols", ())):
            yield from map(self._inputs.variable, self.box.columns_in(node))
            return
        for arg in node.args:
            if self._content(arg) == _HAS_VARIABLE and isinstance(arg, sp.Expr) and not arg.is_Matrix:
                yield self._term(arg)
            elif self._has_variable(arg):
                yield from self._arguments(arg)

    def _has_variable(self, node: sp.Basic) -> bool:
        return bool(self._content(node) & _HAS_VARIABLE)

    def _content(self, node: sp.Basic) -> int:
        """What kinds of symbol it holds."""
        if node.is_Number:
            return 0
        if (content := self._contents.get(node)) is None:
            content = 0
            if node.is_symbol or node in self.box.column:
                content = _HAS_VARIABLE if node in self.box.column else _HAS_BOUND_SYMBOL
            elif not isinstance(node, sp.CRootOf):
                for arg in node.args:
                    content |= self._content(arg)
            self._contents[node] = content
        return content
