"""The linear forms through which a program reads the point."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from fractions import Fraction
from typing import NamedTuple

from symdual.engines.forms import WHOLE_FLOAT, Affine
from symdual.engines.problem import Axes
from symdual.exact.numbers import Real, common_denominator
from symdual.exact.signs import enclose
from symdual.families.programs.assembly import Assembler, Value, float_ends
from symdual.families.programs.ratios import Ratio, Ratios
from symdual.families.programs.trends import Term, Trend
from symdual.families.rounding import log2_above

_LEAST_ACCURACY = 2**30
"""A rounded form is used if its error is at most this part of its size."""


class Input(NamedTuple):
    """An integer form of x - lower."""

    register: int
    value: Value
    form: Affine


class Inputs:
    def __init__(self, lower: Sequence[int], upper: Sequence[int], steps: Assembler) -> None:
        self._lower, self._upper, self._steps, self._ratios = lower, upper, steps, Ratios(steps)
        self._all: list[Input] = []
        self._whole: dict[tuple[tuple[int, ...], tuple[int, ...], int], Term] = {}

    def linear(self, weights: Mapping[int, Real], constant: Real) -> Term | None:
        """The form through one input, exact if it fits and else rounded; None if rounding would lose too much."""
        if (denominator := common_denominator([constant, *weights.values()])) and denominator <= WHOLE_FLOAT:
            whole = {j: weight.numerator * (denominator // weight.denominator) for j, weight in weights.items()}
            form = self._shifted(whole, constant.numerator * (denominator // constant.denominator))
            if max(map(abs, self._extremes(form))) <= WHOLE_FLOAT:
                (top, _), trend = self._exact(form)
                return Term(Ratio(top, self._steps.constant(denominator)), trend)
        return self._rounded(weights, constant)

    def variable(self, column: int) -> Term:
        return self._exact(self._shifted({column: 1}, 0))

    def chosen(self, inputs: int) -> list[Input]:
        return [self._all[k] for k in _indices(inputs)]

    def forms(self, axes: Axes) -> dict[int, Affine]:
        """By register, in z. The axes must span the box."""
        forms = {}
        for each in self._all:
            columns, weights, constant, error = each.form
            constant += sum(weight * axes.top[j] for j, weight in zip(columns, weights) if axes.push[j] < 0)
            weights = [weight * axes.push[j] for j, weight in zip(columns, weights)]
            forms[each.register] = Affine(columns, weights, constant, error)
        return forms

    def ways(self, trend: Trend) -> dict[int, int]:
        return {each.register: (trend.rises >> k & 1) - (trend.falls >> k & 1) for k, each in enumerate(self._all)}

    def _shifted(self, weights: Mapping[int, int], constant: int) -> Affine:
        columns = tuple(sorted(j for j, weight in weights.items() if weight and self._lower[j] < self._upper[j]))
        constant += sum(weight * self._lower[j] for j, weight in weights.items())
        return Affine(columns, tuple(map(weights.__getitem__, columns)), constant)

    def _extremes(self, form: Affine) -> tuple[int, int]:
        changes = [weight * (self._upper[j] - self._lower[j]) for j, weight in zip(form.columns, form.weights)]
        fall = sum(change for change in changes if change < 0)
        return form.constant + fall, form.constant + sum(changes) - fall

    def _exact(self, form: Affine) -> Term:
        if not form.columns:
            return Term(self._ratios.constant(form.constant))
        if (key := (tuple(form.columns), tuple(form.weights), form.constant)) not in self._whole:
            value, trend = self._add(form)
            self._whole[key] = Term(self._ratios.of(value), trend)
        return self._whole[key]

    def _rounded(self, weights: Mapping[int, Real], constant: Real) -> Term | None:
        """Every number is scaled and rounded down, so the exact form is from 0 to `error` above the input."""
        ends = {j: enclose(weight) for j, weight in sorted(weights.items())}
        start = [
            enclose(constant)[side]
            + sum(pair[side == (self._lower[j] > 0)] * self._lower[j] for j, pair in ends.items())
            for side in (0, 1)
        ]
        spans = {j: span for j, pair in ends.items() if (span := self._upper[j] - self._lower[j]) and any(pair)}
        size = max(map(abs, start)) + sum(max(map(abs, ends[j])) * span for j, span in spans.items())
        if not spans or not size < math.inf or any(ends[j][0] * ends[j][1] <= 0 for j in spans):
            return None
        scale = Fraction(2) ** (WHOLE_FLOAT.bit_length() - 2 - log2_above(size))
        floors, first = [math.floor(ends[j][0] * scale) for j in spans], math.floor(start[0] * scale)
        error = math.ceil(start[1] * scale) - first
        error += sum((math.ceil(ends[j][1] * scale) - low) * span for (j, span), low in zip(spans.items(), floors))
        if error > WHOLE_FLOAT // _LEAST_ACCURACY:
            return None
        steps = self._steps
        value, trend = self._add(Affine(tuple(spans), floors, first, error))
        value = steps.add(value, steps.between(0.0, float(error))._replace(is_whole=True))
        value = steps.multiply(value, steps.between(*float_ends(1 / scale, 1 / scale)))
        least = start[0] + sum(min(0, ends[j][0]) * span for j, span in spans.items())
        greatest = start[1] + sum(max(0, ends[j][1]) * span for j, span in spans.items())
        return Term(self._ratios.of(Value(value.low, value.high, *float_ends(least, greatest))), trend)

    def _add(self, form: Affine) -> tuple[Value, Trend]:
        register, value = self._steps.input(*self._extremes(form))
        self._all.append(Input(register, value, form))
        return value, Trend(1 << len(self._all) - 1)


def _indices(bits: int) -> Iterator[int]:
    while bits:
        yield (bits & -bits).bit_length() - 1
        bits &= bits - 1
