"""Totals over the answers to one row that need a table of their own: by score, and by weight."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Sequence
from itertools import accumulate
from operator import mul

import numpy as np

from symdual.common.deadline import check_time
from symdual.engines.diagrams.summary import Gradient, Score, TooLarge
from symdual.engines.diagrams.table.cells import CHUNK, Cells
from symdual.engines.diagrams.table.row import Row

ENTRY_BYTES = 128
"""About what a dict of Python integers takes for each entry."""
_PRODUCT_SPACE = 12
"""FLINT multiplies long polynomials in up to this many times their size."""


def histogram(row: Row, score: Score, memory: int) -> dict[int, int]:
    """From a table with a cell for each amount and score. The part of the score that follows the amount needs none."""
    if any(item.column in score.tables for item in row.items):
        raise TooLarge("a dense table holds only linear scores")
    slopes = [score.slopes[item.column] for item in row.items]
    rate, unit, moves = _layout(row, score)
    spans = [move * item.top for move, item in zip(moves, row.items)]
    width, zero = 1 + sum(map(abs, spans)), -sum(min(0, span) for span in spans)
    cells = Cells((row.capacity + 1) * width, memory)
    cells.limbs[0][zero] = 1
    for i, move in enumerate(moves):
        cells.reserve(row.growth(i))
        cells.apply(row.passes(i, width, move))

    # By the last item below its top, plus one: its weight and slope, and the weight and score of all later items.
    weight, slope = np.array([1, *(item.weight for item in row.items)]), np.array([0, *slopes])
    later = np.array(list(accumulate((a * item.top for a, item in zip(slopes[::-1], row.items[::-1])), initial=0)))
    rest, later, starts = np.array(row.rest), later[::-1], np.array(row.starts)
    counts: Counter[int] = Counter()
    for first in range(row.members.start * width, cells.size, CHUNK):
        check_time()
        filled = first + np.flatnonzero(np.bitwise_or.reduce([limb[first : first + CHUNK] for limb in cells.limbs]))
        spent, place = np.divmod(filled, width)
        values = rate * spent + unit * (place - zero)
        if row.maximal:
            ends = np.searchsorted(starts, spent, "right")
            values += later[ends] + slope[ends] * ((row.capacity - spent - rest[ends]) // weight[ends])
        order = np.argsort(values)
        distinct, cuts = np.unique(values[order], return_index=True)
        totals = np.add.reduceat(cells.at(filled[order]).astype(object), cuts) if len(cuts) else cuts
        counts.update(dict(zip(distinct.tolist(), totals.tolist())))
        _check_entries(len(counts), memory)
    weighed = {item.column for item in row.items}
    for j in (j for j in range(len(row.top)) if j not in weighed):
        counts = _convolved(counts, _spread(row, score, j, memory), memory)
    return dict(counts)


def histogram_width(row: Row, score: Score) -> int:
    """How many cells `histogram` needs for each amount."""
    return 1 + sum(abs(move) * item.top for move, item in zip(_layout(row, score)[2], row.items))


def _layout(row: Row, score: Score) -> tuple[int, int, list[int]]:
    """The slopes as a rate times the weights, plus a unit times the cells that each item moves."""
    slopes = [score.slopes[item.column] for item in row.items]
    rate = slopes[0] // row.items[0].weight if slopes else 0
    rate *= slopes == [rate * item.weight for item in row.items]
    unit = math.gcd(*slopes) or 1
    return rate, unit, [0 if rate else slope // unit for slope in slopes]


def _spread(row: Row, score: Score, j: int, memory: int) -> dict[int, int]:
    """The histogram of a column that weighs nothing."""
    if row.maximal:
        return {score.term(j, row.top[j]): 1}
    if not score.slopes[j] and j not in score.tables:
        return {0: row.top[j] + 1}
    _check_entries(row.top[j], memory)
    return Counter(score.term(j, z) for z in range(row.top[j] + 1))


def _convolved(first: dict[int, int], second: dict[int, int], memory: int) -> Counter[int]:
    both: Counter[int] = Counter()
    for shift, times in second.items():
        check_time()
        both.update({value + shift: count * times for value, count in first.items()})
        _check_entries(len(both), memory)
    return both


def _check_entries(entries: int, memory: int) -> None:
    if entries * ENTRY_BYTES > memory:
        raise TooLarge(f"the histogram has {entries:,} values or more")


def weigh(row: Row, weights: Sequence[Sequence[int] | None], memory: int) -> int:
    """From a table that is one of FLINT's polynomials, as its cells soon run to thousands of bits."""
    from flint import fmpz_poly

    size = row.capacity + 1
    masses = [top + 1 if each is None else sum(each) for each, top in zip(weights, row.top)]
    bits = 64 + sum(math.log2(masses[item.column] or 1) for item in row.items)
    if size * bits / 8 * _PRODUCT_SPACE > memory:
        raise TooLarge(f"a dense table of probabilities needs {size:,} cells of {bits:,.0f} bits")
    at_top = [1 if each is None else each[-1] for each in weights]
    later = list(accumulate((at_top[item.column] for item in row.items[::-1]), mul, initial=1))[::-1]
    layer, total = fmpz_poly([1]), later[0] * (row.maximal and row.starts[0] > 0)
    for i, (column, weight, top) in enumerate(row.items):
        check_time()
        own = weights[column] or [1] * (min(top, row.capacity // weight) + 1)
        for spent in range(row.starts[i], min(row.starts[i + 1], row.stops[i])) if row.maximal else ():
            total += int(layer[spent]) * own[row.ending(spent)[1]] * later[i + 1]
        if weight > row.capacity:
            layer *= own[0]
        elif top == 1:
            layer = layer * own[0] + (layer.truncate(size - weight) * own[1]).left_shift(weight)
        else:
            layer = layer.mul_low(fmpz_poly(list(own[: 1 + row.capacity // weight])).inflate(weight), size)
    if not row.maximal:
        total = int(layer.right_shift(row.members.start)(1))
    weighed = {item.column for item in row.items}
    return total * math.prod(each for j, each in enumerate(at_top if row.maximal else masses) if j not in weighed)


def gradient(row: Row, weights: Sequence[Sequence[int]], memory: int) -> Gradient:
    """For all points of 0/1 columns. Each item is divided out of the running totals again, at just the cells needed."""
    from flint import fmpz_poly

    size, masses = row.capacity + 1, list(map(sum, weights))
    if size * (64 + sum(map(math.log2, masses))) / 8 * _PRODUCT_SPACE > memory:
        raise TooLarge(f"a dense table of probabilities needs {size:,} long cells")
    if not all(weights[item.column][0] for item in row.items):
        raise TooLarge("an item that is certain cannot be divided out of a dense table")
    layer = fmpz_poly([1])
    for column, weight, _ in row.items:
        check_time()
        off, on = weights[column]
        layer = layer * off + ((layer.truncate(size - weight) * on).left_shift(weight) if weight < size else 0)
    totals = list(accumulate(layer[spent] for spent in range(size)))

    def rise(weight: int, off: int, on: int, limit: int) -> int:
        """Of the weight of the other items' choices that keep the total within the limit."""
        before = within = 0
        for spent in range(limit % weight, limit + 1, weight):
            before, within = within, (totals[spent] - on * within) // off
        return int(before - within)

    rest = math.prod(masses) // math.prod(masses[item.column] for item in row.items)
    rises: list[int | None] = [None] * len(weights)
    for column, weight, _ in row.items:
        check_time()
        high, low = (rise(weight, weights[column][0], weights[column][1], limit) for limit in (row.capacity, row.floor))
        rises[column] = (high - low) * masses[column] * rest
    whole = totals[-1] - (totals[row.floor] if row.floor >= 0 else 0)
    return Gradient(math.prod(masses), int(whole) * rest, rises, 0)
