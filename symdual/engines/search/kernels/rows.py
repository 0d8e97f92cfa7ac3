"""Linear rows on at most 64 items that are taken or not. One look-up a row gives all the items that still fit."""

from __future__ import annotations

from typing import NamedTuple

from symdual.engines.compiling.primitives import Array, bit, lowest, raw, short_loops, without_lowest
from symdual.engines.search.kernels.output import DEPTH, OWN_REGISTERS, WORK, WORK_AT_LAST_ROW, Output, emit, place

SHOWN = OWN_REGISTERS
"""The register with the items that the output row has now."""
BUCKETS = 1024


class Rows(NamedTuple):
    """Sets of items are single words, heaviest item first. Each depth holds a sub-box that is still to be searched."""

    height: int
    """The number of rows."""
    column: Array
    weight: Array
    """By item, then row."""
    shift: Array
    """By row: a slack of s falls in bucket 1 + (s >> shift), and a negative one in bucket 0."""
    fitting: Array
    """By row and bucket: the items that fit every slack in it, then those that fit some."""
    taken: Array
    free: Array
    held: Array
    """Items that are left out although they still fit."""
    slack: Array
    last_slack: Array
    """The slack if all free items were taken too."""


@short_loops
def search_rows(rows: Rows, output: Output, buffer: Array, capacity: int, budget: int) -> int:
    return _search(raw(rows), rows.height, raw(output), raw(buffer), capacity, budget)


def search_two_rows(rows: Rows, output: Output, buffer: Array, capacity: int, budget: int) -> int:
    # With a constant height, the compiler unrolls every loop over the rows.
    return _search(raw(rows), 2, raw(output), raw(buffer), capacity, budget)


def _search(rows: Rows, height: int, output: Output, buffer: Array, capacity: int, budget: int) -> int:
    depth, work, found = output.registers[DEPTH], output.registers[WORK], 0
    while depth >= 0 and found < capacity and work < budget:
        work += 1 + (height >> 2)
        here, free, held = depth * height, rows.free[depth], rows.held[depth]
        unblockable, signs = held, 0
        for row in range(height):
            signs |= rows.last_slack[here + row]
            unblockable = _that_fit(rows, height, row, max(-1, rows.last_slack[here + row]), unblockable)
        if unblockable:
            depth -= 1
            continue
        solution = rows.taken[depth] | free
        if signs >= 0:
            depth -= 1
        else:
            item, free = lowest(free), without_lowest(free)
            fit = free | held
            for row in range(height):
                weight = rows.weight[item * height + row]
                slack, last_slack = rows.slack[here + row] - weight, rows.last_slack[here + row]
                rows.slack[here + height + row], rows.last_slack[here + height + row] = slack, last_slack
                rows.last_slack[here + row] = last_slack + weight
                fit = _that_fit(rows, height, row, slack, fit)
            solution = rows.taken[depth] | bit(item)
            rows.free[depth], rows.held[depth] = free, held | bit(item)
            if free & fit:
                depth += 1
                rows.taken[depth], rows.free[depth], rows.held[depth] = solution, free & fit, held & fit
                dropped = free & ~fit
                while dropped:
                    for row in range(height):
                        rows.last_slack[here + height + row] += rows.weight[lowest(dropped) * height + row]
                    dropped = without_lowest(dropped)
            if fit:
                continue
        changed, output.registers[SHOWN] = solution ^ output.registers[SHOWN], solution
        while changed:
            place(output, rows.column[lowest(changed)], solution >> lowest(changed) & 1)
            changed = without_lowest(changed)
        emit(output, buffer, found)
        found += 1
        output.registers[WORK_AT_LAST_ROW] = work
    output.registers[DEPTH], output.registers[WORK] = depth, work
    return found


def _that_fit(rows: Rows, height: int, row: int, slack: int, items: int) -> int:
    """Those of `items` that this row does not block. An item that it does not weigh fits even a negative slack."""
    at = 2 * (row * (BUCKETS + 1) + 1 + (slack >> rows.shift[row]))
    items &= rows.fitting[at + 1]
    unsure = items & ~rows.fitting[at]
    while unsure:
        if rows.weight[lowest(unsure) * height + row] > slack:
            items ^= bit(lowest(unsure))
        unsure = without_lowest(unsure)
    return items
