"""Linear rows, and products of affine forms."""

from __future__ import annotations

import math
from collections.abc import Sequence
from itertools import accumulate

import numpy as np

from symdual.engines.forms import PRODUCT_STEP, ROUNDOFF, Affine, AffinePowers
from symdual.engines.search.base import ints
from symdual.engines.search.kernels.excess import Products
from symdual.engines.search.stepping.parts import WHOLE_LIMIT, Channel, Items, Part, Unsuited, by_vector, unit_of

_LEAST_EXPONENT = -900
"""What underflows is far below a threshold of at least 2 to this power."""


class RowPart(Part):
    def _read(self, form: Affine) -> None:
        row = Channel.of(form, len(self.top))
        self.channels = [row.times(self._scale(form.error + row.drift(self.top), abs(row.weights), abs(row.constant)))]


class ProductPart(Part):
    """Each factor is scaled to at most 1 by a power of two, so that nothing overflows and products only fall."""

    def _read(self, form: AffinePowers) -> None:
        top, self.powers = self.top, form.powers
        factors = [Channel.of(factor, len(top)) for factor in form.factors]
        errors = [given.error + factor.drift(top) for given, factor in zip(form.factors, factors)]
        highest = [each.constant + float((each.weights.clip(0) * top).sum()) for each in factors]
        units = [unit_of(max(1.0, size + 2 * error)) for size, error in zip(highest, errors)]
        self.channels = [factor.times(unit) for factor, unit in zip(factors, units)]
        self.operations = 4 + sum(1 + 2 * power.bit_length() for power in form.powers)
        exponent = sum(power * round(math.log2(unit)) for power, unit in zip(form.powers, units))
        is_exact = not any(errors) and not form.steps and form.low == form.high < WHOLE_LIMIT
        level = form.high
        if is_exact:  # A whole product is exact until it is far past the threshold, which moves between two of them.
            level = math.floor(level) + 0.5 if (self.way > 0) != self.inclusive else math.ceil(level) - 0.5
        exponent += PRODUCT_STEP * form.steps
        if not (is_exact or form.low > 0) or not _LEAST_EXPONENT < exponent + math.frexp(level)[1] < 8:
            raise Unsuited
        self.threshold = math.ldexp(level, exponent)
        band = 0.0 if is_exact else self._relative_band(form, [error * unit for error, unit in zip(errors, units)])
        if band > 2**-10:
            raise Unsuited
        # Steps and room are those of the geometric mean of the factors, each as a share of its greatest value.
        degree, sizes = sum(form.powers), [max(1.0, size) for size in highest]
        steps = sum(p * abs(each.weights) / size for p, each, size in zip(form.powers, factors, sizes))
        origin = math.prod(abs(f.constant / size) ** (p / degree) for p, f, size in zip(form.powers, factors, sizes))
        greatest = math.prod((size * unit) ** (p / degree) for p, size, unit in zip(form.powers, sizes, units))
        self._scale(band, np.asarray(steps), degree * abs(abs(self.threshold) ** (1 / degree) / greatest - origin))
        self.offset = 0.0
        self.scale = self.way * (math.ldexp(4, -exponent) if is_exact else unit_of(2 * band * self.threshold))

    def _relative_band(self, form: AffinePowers, errors: Sequence[float]) -> float:
        """A factor below half the threshold settles the matter. Above that, its error is a small share of it."""
        band = (2 * sum(form.powers) + 4) * ROUNDOFF + (form.high - form.low) / form.high
        for power, factor, error in zip(form.powers, self.channels, errors):
            least = factor.constant + float((factor.weights.clip(None, 0) * self.top).sum()) - 2 * error
            band += power * error / max(least, self.threshold / 2)
        return 2 * band


def products(parts: Sequence[ProductPart], items: Items, first_channel: int) -> Products:
    return Products(
        len(parts),
        ints(list(accumulate((len(part.powers) for part in parts), initial=first_channel))),
        ints([0] * first_channel + [power for part in parts for power in part.powers]),
        np.array([part.threshold for part in parts]),
        np.array([part.scale for part in parts]),
        by_vector(items.bias(parts)),
    )
