"""What the survivor search can prune where limits are sparse, or there are demands."""

from __future__ import annotations

from typing import NamedTuple

from symdual.engines.compiling.lanes import greater_bits, greatest, load, splat, store
from symdual.engines.compiling.primitives import LANES, Array, lowest, popcount, without_lowest
from symdual.engines.search.kernels.excess import Channels, Products, product_excess, row_excess
from symdual.engines.search.kernels.frames import DOUBT, FREE, HELD, KINDS, SETS, STEPS_BEFORE, Tree


class Pruning(NamedTuple):
    has_demands: bool
    has_flat_demands: bool
    """Whether some are rows or products, which need no probe."""
    is_sparse: bool
    patience: int
    """A probe follows a branch that took this many steps for each free item. With 0 there are none."""
    # By item:
    reach: Array
    """How far its column can still rise when it is the first free item there."""
    neighbours: Array
    """The words of the set of items that share a limit with it."""


def nearest(tree: Tree, pruning: Pruning, here: int, item: int) -> int:
    """The first free neighbour of the held item that has fewest, or -1 if it has none. With none held, `item`."""
    fewest, word = 1 << 62, 0
    while word < tree.words:
        held = tree.frames[here + SETS + KINDS * word + HELD] & ~tree.frames[here + SETS + KINDS * word + DOUBT]
        while held:
            own, count, first, other = (64 * word + lowest(held)) * tree.words, 0, -1, tree.words
            while other:
                other -= 1
                near = tree.frames[here + SETS + KINDS * other + FREE] & pruning.neighbours[own + other]
                count, first = count + popcount(near), 64 * other + lowest(near) if near else first
            if count < fewest:
                fewest, item = count, first
            held = without_lowest(held)
        word += 1
    return item


def is_out_of_reach(tree: Tree, pruning: Pruning, channels: Channels, products: Products | None, depth: int) -> bool:
    """Whether a demand that is a row or a product is unmet even at the upper corner. The next layer is scratch."""
    here, target, k = depth * (SETS + KINDS * tree.words), (depth + 1) * tree.layer, 0
    while k < channels.width:
        values, word = load(tree.layers, depth * tree.layer + k), 0
        while word < tree.words:
            free = tree.frames[here + SETS + KINDS * word + FREE]
            while free:
                item = 64 * word + lowest(free)
                column, unit = tree.column[item], 64 * word + lowest(tree.unit[item])
                reach = min(pruning.reach[item], tree.upper[column] - tree.point[column])
                values = values + splat(float(reach)) * load(channels.step, unit * channels.width + k)
                free &= ~tree.kin[item]
            word += 1
        store(tree.layers, target + k, values)
        k += LANES
    excess = row_excess(channels, tree.layers, target, tree.sentinel & -LANES)
    if products is not None:
        excess = greatest(excess, product_excess(products, channels, tree.layers, target, tree.sentinel & -LANES))
    return greater_bits(excess, splat(1.0)) >> LANES - 1 != 0


def is_probe_due(tree: Tree, pruning: Pruning, here: int, steps: int) -> bool:
    free = word = 0
    while word < tree.words:
        free += popcount(tree.frames[here + SETS + KINDS * word + FREE])
        word += 1
    return free > 0 and steps - tree.frames[here + STEPS_BEFORE] > pruning.patience * free
