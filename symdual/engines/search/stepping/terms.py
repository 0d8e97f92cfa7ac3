"""Sums of products of one-variable factors: polynomials of any degree, and separable sums."""

from __future__ import annotations

import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from functools import cache, lru_cache
from itertools import accumulate, product
from typing import TypeAlias

import numpy as np

from symdual.common.deadline import check_time
from symdual.engines import tuning
from symdual.engines.compiling.primitives import LANES
from symdual.engines.forms import ROUNDOFF, Factor, TermSum
from symdual.engines.search.base import ints
from symdual.engines.search.kernels.excess import Terms
from symdual.engines.search.stepping.parts import WHOLE_LIMIT, Items, Part, Unsuited, aligned, by_vector

_Table: TypeAlias = tuple[float, ...]
"""By the value of a variable."""
_Lookups: TypeAlias = tuple[tuple[int, int], ...]
"""Factors, each as a column and where its table starts."""
_Step: TypeAlias = tuple[int, int, int]
"""An item, its column and its stride."""


class TermPart(Part):
    """A term of one factor is clipped, as its table may hold an infinity. Clipping only some keeps the sum's sign."""

    def _read(self, form: TermSum) -> None:
        *others, longest = sorted(len(factors) for _, factors in form.terms)
        is_long_product = longest > tuning.MAX_LONE_FACTORS and not any(others)
        if is_long_product or sum(degree**3 for degree in (*others, longest)) > tuning.MAX_TERM_FACTORS:
            raise Unsuited
        top = self.top.astype(np.int64).tolist()
        self.terms = [_tabulated(coefficient, factors, top, form.cap) for coefficient, factors in form.terms]
        sizes = {table: max(map(abs, table)) for _, tables in self.terms for table in tables.values()}
        magnitude = sum(abs(c) * math.prod(map(sizes.__getitem__, tables.values())) for c, tables in self.terms)
        self.value = self._value(sizes, 0.0)
        degree = max(len(tables) for _, tables in self.terms)
        crowd = max(Counter(j for _, tables in self.terms for j in tables).values(), default=0)
        band = 0.0
        if form.error or magnitude >= WHOLE_LIMIT:
            # A second difference is at most 4 times its terms, and is rounded in each factor and in each sum. So
            # is a change, at each step. The value sums changes, among which a term has a part `degree * top` times.
            per_step = 4 * (crowd + 4 * degree + 8)
            roundings = (sum(top) + 1) * (per_step * degree * max(top) + 1) + len(self.terms) + 4 * degree + 8
            band = form.error + 2 * roundings * ROUNDOFF * magnitude
        self.scale = self._scale(band, self._steps(sizes), abs(self.value))
        self.operations = 10 + min(crowd, 4 * len(top)) * degree * LANES // (LANES + len(top))

    def _value(self, known: Iterable[_Table], share: float) -> float:
        """With every variable at this share of its range."""
        values = {table: _near(table, share)[0] for table in known}
        return sum(c * math.prod(map(values.__getitem__, tables.values())) for c, tables in self.terms)

    def _steps(self, known: Iterable[_Table]) -> np.ndarray:
        """The slopes where the diagonal of the box meets the threshold, which is what the search sees."""
        share, steps = 0.5, [0.0] * len(self.top)
        for change in 1 / 4, 1 / 8, 1 / 16, 1 / 32:
            share += change if self.way * self._value(known, share) < 0 else -change
        near = {table: _near(table, share) for table in known}
        for coefficient, tables in self.terms:
            for j, own in tables.items():
                others = math.prod(near[table][0] for k, table in tables.items() if k != j)
                steps[j] += coefficient * near[own][1] * others
        return np.abs(steps)


def _tabulated(
    coefficient: float, factors: Sequence[Factor], top: Sequence[int], cap: float
) -> tuple[float, dict[int, _Table]]:
    tables = {each.column: each.table or _powers(*each[2:], top[each.column]) for each in factors}
    if len(tables) == 1:
        [(j, table)] = tables.items()
        coefficient, tables = 1.0, {j: tuple(max(-cap, min(cap, coefficient * value)) for value in table)}
    fixed = [tables.pop(j)[0] for j in list(tables) if not top[j]]
    return coefficient * math.prod(fixed), tables


@lru_cache(256)
def _powers(offset: int, slope: int, power: int, top: int) -> _Table:
    return tuple(float((offset + slope * z) ** power) for z in range(top + 1))


def _near(table: _Table, share: float) -> tuple[float, float]:
    """The value at a share below 1 of the table's range, and the slope there."""
    z, rest = divmod(share * (len(table) - 1), 1)
    slope = table[int(z) + 1] - table[int(z)]
    return table[int(z)] + rest * slope, slope


class _Tables:
    """Each table once. What is the same wherever it is looked up becomes a weight."""

    def __init__(self) -> None:
        self.values: list[float] = []
        self._starts: dict[_Table, int] = {}
        self.difference = cache(self._difference)

    def _difference(self, table: _Table, back: int, ahead: int) -> tuple[float, int]:
        """A table's change over a stride that ends at a value, and one that starts there: a weight, and a start or -1.

        A stride of 0 stands for no difference.
        """
        for stride in filter(None, (back, ahead)):
            table = tuple(high - low for low, high in zip(table, table[stride:]))
        if not table or min(table) == max(table):
            return table[0] if table else 0.0, -1
        table = (0.0,) * back + table + (0.0,) * ahead
        if table not in self._starts:
            self._starts[table] = len(self.values)
            self.values += table
        return 1.0, self._starts[table]


def _second_differences(
    coefficient: float, factors: dict[int, _Table], steps: list[_Step], tables: _Tables
) -> Iterator[tuple[int, int, float, _Lookups]]:
    """How the change of a term with one item changes as another is raised: the two, a weight, and factors."""
    ordered = sorted(factors.items())
    for (raised, moved, back), (tested, tried, ahead) in product(steps, steps):
        weight, lookups = coefficient, []
        for j, table in ordered:
            factor, start = tables.difference(table, back if j == moved else 0, ahead if j == tried else 0)
            weight *= factor
            if start >= 0:
                lookups.append((j, start))
        if weight:
            yield raised, tested, weight, tuple(lookups)


def terms(parts: Sequence[TermPart], items: Items, start: int) -> tuple[Terms, np.ndarray]:
    """With their share of the first layer."""
    layer, tables, strides = np.zeros((len(parts), LANES + items.size)), _Tables(), items.stride.tolist()
    groups: dict[tuple[int, int, _Lookups], list[float]] = defaultdict(lambda: [0.0] * LANES)
    for k, part in enumerate(parts):
        changes = [0.0] * items.size
        for coefficient, factors in part.terms:
            check_time()
            steps = [(item, j, strides[item]) for j in factors for item in items.of_column[j]]
            for item, j, stride in steps:
                others = math.prod(table[0] for other, table in factors.items() if other != j)
                changes[item] += coefficient * (factors[j][stride] - factors[j][0]) * others
            for raised, tested, weight, lookups in _second_differences(coefficient, factors, steps, tables):
                place = (raised * items.size + tested) // LANES * len(parts) + k
                groups[place, len(lookups), lookups][tested % LANES] += part.scale * weight
        layer[k, 0], layer[k, LANES:] = part.scale * part.value, part.scale * np.array(changes)
    keys = sorted(groups)
    places = np.arange(items.size**2 // LANES * len(parts) + 1)
    found = Terms(
        len(parts),
        start,
        items.size,
        groups=np.searchsorted(ints([place for place, _, _ in keys]), places).astype(np.int64),
        weights=aligned([groups[key] for key in keys]),
        factors=ints(list(accumulate((length for _, length, _ in keys), initial=0))),
        factor_column=ints([j for *_, lookups in keys for j, _ in lookups]),
        factor_table=ints([table for *_, lookups in keys for _, table in lookups]),
        tables=np.array(tables.values, float),
        bias=by_vector(items.bias(parts)),
    )
    return found, layer.ravel()
