"""Raise one item by one, and keep the set of those that can still rise. A point is maximal when none can.

An item raises a column by a power of two. A column's items lie side by side in one word, the longest stride first.
A survivor is free while the search may raise it. One of stride 1 is held once all points with more of it have been
seen, and then has to be blocked by others. One that rounding leaves in doubt is put to the caller, but only once the
search depends on it. The last item is a sentinel that changes nothing. Demands are tested in its lane alone, and it
counts as held while one is unmet.

The upper corner prunes in three ways. If raising all free items blocks none, every other choice lies below that corner,
and the search unwinds to its anchor. A held item needs a free neighbour, so those are raised first, as around a pivot
of Bron and Kerbosch. And demands must be met at the corner, which a probe reaches by steps without tests.
"""

from __future__ import annotations

from typing import NamedTuple

from symdual.engines.compiling.lanes import greater_bits, greatest, load, splat, store
from symdual.engines.compiling.primitives import (
    LANES,
    Array,
    bit,
    lowest,
    popcount,
    raw,
    shifted,
    short_loops,
    without_lowest,
)
from symdual.engines.search.kernels.excess import (
    Channels,
    Cones,
    Products,
    Terms,
    cone_excess,
    move_channels,
    product_excess,
    row_excess,
    term_excess,
)
from symdual.engines.search.kernels.matrices import Matrices, carry_rows, matrix_survivors
from symdual.engines.search.kernels.output import DEPTH, OWN_REGISTERS, WORK, WORK_AT_LAST_ROW, Output, emit, place

FLOOR, STEPS, QUESTION, REGISTERS = range(OWN_REGISTERS, OWN_REGISTERS + 4)
"""Above the depth FLOOR, the path leads to the lower corner of the sub-box. QUESTION is an item in doubt, or -1."""
ITEM, ANCHOR, FALLBACK, STEPS_BEFORE, SETS = range(5)
"""A frame. If its upper corner is feasible, nothing is left from the depth ANCHOR on. FALLBACK takes the place of that
once the column that led here has lost a free item. Then come the words of three sets, in turn."""
FREE, HELD, DOUBT, KINDS = range(4)


class Tree(NamedTuple):
    """Each depth has a frame of integers and a layer of floats."""

    words: int
    sentinel: int
    has_demands: bool
    has_flat_demands: bool
    """Whether some are rows or products, which need no probe."""
    is_sparse: bool
    layer: int
    cost: int
    patience: int
    """A probe follows a branch that took this many steps for each free item. With 0 there are none."""
    # By item:
    column: Array
    stride: Array
    kin: Array
    later: Array
    unit: Array
    """The bits of its column's items, of those that may be raised after it, and of the one of stride 1."""
    reach: Array
    """How far its column can still rise when it is the first free item there."""
    neighbours: Array
    """The words of the set of items that share a limit with it."""
    # By column:
    point: Array
    upper: Array
    top: Array
    # By depth:
    frames: Array
    layers: Array


@short_loops
def search_survivors(
    tree: Tree,
    channels: Channels,
    cones: Cones | None,
    products: Products | None,
    terms: Terms | None,
    matrices: Matrices | None,
    output: Output,
    buffer: Array,
    capacity: int,
    budget: int,
) -> int:
    """A family that is None is left out of the compiled code."""
    tree, channels, output, buffer = raw(tree), raw(channels), raw(output), raw(buffer)
    cones, products, terms, matrices = raw(cones), raw(products), raw(terms), raw(matrices)
    frames, frame, registers = tree.frames, SETS + KINDS * tree.words, output.registers
    depth, floor, steps, work, found = registers[DEPTH], registers[FLOOR], registers[STEPS], registers[WORK], 0
    probed, is_tested, question = -1, True, -1
    while depth >= 0 and (probed >= 0 or (found < capacity and work < budget)):
        here = depth * frame
        item = _first(tree, here + FREE)
        is_hopeless = False
        if depth < floor:
            item = frames[here + ITEM]
            is_hopeless = depth > 0 and not _has(tree, here + FREE, item)
        elif not is_tested:
            if item < 0:
                item, is_tested = tree.sentinel, True
        elif item >= 0 and probed < 0:
            if tree.is_sparse:
                item = _nearest(tree, here, item)
            is_hopeless = item < 0 or (tree.has_flat_demands and _is_out_of_reach(tree, channels, products, depth))
        if item >= 0 and not is_hopeless:
            if probed < 0 and _has(tree, here + DOUBT, item):
                question = item
                break
            frames[here + ITEM], frames[here + STEPS_BEFORE] = item, steps
            _move(tree, output, item, tree.stride[item])
            successors = tree.kin[item] if depth < floor else tree.later[item]
            _step(tree, channels, cones, products, terms, matrices, depth, item, successors, is_tested)
            depth, steps, work = depth + 1, steps + 1, work + tree.cost
            continue
        is_dead = _has_sure_survivor(tree, here)
        if is_hopeless:
            stop, is_dead = depth - 1, True
        elif probed >= 0:
            stop, probed = probed - is_dead, -1
        else:
            if not is_dead:
                question = _first(tree, here + HELD)
                if question >= 0:
                    break
                emit(output, buffer, found)
                found += 1
                registers[WORK_AT_LAST_ROW] = work
            stop, is_dead = frames[here + ANCHOR] - 1, True
        if stop < floor:
            depth = -1
            break
        while depth > stop:
            depth -= 1
            item = frames[depth * frame + ITEM]
            _move(tree, output, item, -tree.stride[item])
        if is_dead:
            _hold(tree, depth, item)
            if tree.patience and _is_probe_due(tree, depth * frame, steps):
                probed, is_tested = depth, False
    registers[DEPTH], registers[STEPS], registers[WORK], registers[QUESTION] = depth, steps, work, question
    return found


def _step(
    tree: Tree,
    channels: Channels,
    cones: Cones | None,
    products: Products | None,
    terms: Terms | None,
    matrices: Matrices | None,
    depth: int,
    item: int,
    successors: int,
    is_tested: bool,
) -> None:
    """Fill in the next frame and layer. The point has been raised, and only `successors` may raise that column more."""
    frames, layers, frame = tree.frames, tree.layers, SETS + KINDS * tree.words
    here, there, source, target = depth * frame, (depth + 1) * frame, depth * tree.layer, (depth + 1) * tree.layer
    move_channels(channels, layers, item, source, target)
    column = tree.column[item]
    while successors and tree.stride[item & -64 | lowest(successors)] > tree.upper[column] - tree.point[column]:
        successors = without_lowest(successors)
    newly_held = 0 if successors or tree.point[column] == tree.top[column] else tree.unit[item]
    others_lost = own_lost = word = 0
    while word < tree.words:
        own, sets = tree.kin[item] if word == item >> 6 else 0, SETS + KINDS * word
        watched = bit(tree.sentinel) if tree.has_demands and word == tree.words - 1 else 0
        free = frames[here + sets + FREE] & (successors | ~own)
        held = frames[here + sets + HELD] | watched | own & newly_held
        rest, fit, unsure = free | held, 0, 0
        tested = rest if is_tested else 0
        while rest:
            shift = lowest(rest) & -LANES
            at, rest = 64 * word + shift, rest & ~shifted(255, shift)
            excess = row_excess(channels, layers, target, at)
            if cones is not None:
                excess = greatest(excess, cone_excess(cones, channels, layers, item, source, target, at))
            if products is not None:
                excess = greatest(excess, product_excess(products, channels, layers, target, at))
            if terms is not None:
                excess = greatest(excess, term_excess(terms, tree.point, layers, item, source, target, at))
            alive, near = tested >> shift & 255 & ~greater_bits(excess, splat(1.0)), greater_bits(excess, splat(-1.0))
            if matrices is not None:
                alive, tied = matrix_survivors(matrices, channels, tree.point, layers, item, source, target, at, alive)
                near |= tied
            fit, unsure = fit | shifted(alive, shift), unsure | shifted(alive & near, shift)
        kept = fit ^ watched | unsure if is_tested else -1
        frames[there + sets + FREE], frames[there + sets + HELD] = free & kept, held & kept
        frames[there + sets + DOUBT] = unsure
        others_lost, own_lost = others_lost | free & ~kept & ~own, own_lost | free & ~kept
        word += 1
    fallback = depth + 1 if others_lost else _anchor_without(tree, depth, item)
    frames[there + FALLBACK], frames[there + ANCHOR] = fallback, fallback if own_lost else frames[here + ANCHOR]
    if matrices is not None:
        _carry_rows(tree, matrices, item, there, source, target)


def _carry_rows(tree: Tree, matrices: Matrices, item: int, there: int, source: int, target: int) -> None:
    word = 0
    while matrices.copies and word < tree.words:
        rows = tree.frames[there + SETS + KINDS * word + FREE]
        while rows:
            row, other = 64 * word + lowest(rows), 0
            while other < tree.words:
                sets = there + SETS + KINDS * other
                live = tree.frames[sets + FREE] | tree.frames[sets + HELD]
                carry_rows(matrices, tree.layers, item, source, target, row, 64 * other, live)
                other += 1
            rows = without_lowest(rows)
        word += 1


def _anchor_without(tree: Tree, depth: int, item: int) -> int:
    frame = SETS + KINDS * tree.words
    is_same = depth > 0 and tree.column[tree.frames[(depth - 1) * frame + ITEM]] == tree.column[item]
    return tree.frames[depth * frame + FALLBACK] if is_same else depth


def _hold(tree: Tree, depth: int, item: int) -> None:
    here = depth * (SETS + KINDS * tree.words)
    sets = here + SETS + KINDS * (item >> 6)
    tree.frames[sets + FREE] ^= bit(item)
    tree.frames[sets + HELD] |= bit(item) & tree.unit[item]
    tree.frames[here + ANCHOR] = _anchor_without(tree, depth, item)


def _move(tree: Tree, output: Output, item: int, stride: int) -> None:
    column = tree.column[item]
    tree.point[column] = value = tree.point[column] + stride
    place(output, column, value)


def _has(tree: Tree, start: int, item: int) -> bool:
    return tree.frames[start + SETS + KINDS * (item >> 6)] & bit(item) != 0


def _first(tree: Tree, start: int) -> int:
    """The first member of a set, or -1."""
    word = 0
    while word < tree.words:
        members = tree.frames[start + SETS + KINDS * word]
        if members:
            return 64 * word + lowest(members)
        word += 1
    return -1


def _nearest(tree: Tree, here: int, item: int) -> int:
    """The first free neighbour of the held item that has fewest, or -1 if it has none. With none held, `item`."""
    fewest, word = 1 << 62, 0
    while word < tree.words:
        held = tree.frames[here + SETS + KINDS * word + HELD] & ~tree.frames[here + SETS + KINDS * word + DOUBT]
        while held:
            own, count, first, other = (64 * word + lowest(held)) * tree.words, 0, -1, tree.words
            while other:
                other -= 1
                near = tree.frames[here + SETS + KINDS * other + FREE] & tree.neighbours[own + other]
                count, first = count + popcount(near), 64 * other + lowest(near) if near else first
            if count < fewest:
                fewest, item = count, first
            held = without_lowest(held)
        word += 1
    return item


def _is_out_of_reach(tree: Tree, channels: Channels, products: Products | None, depth: int) -> bool:
    """Whether a demand that is a row or a product is unmet even at the upper corner. The next layer is scratch."""
    here, target, k = depth * (SETS + KINDS * tree.words), (depth + 1) * tree.layer, 0
    while k < channels.width:
        values, word = load(tree.layers, depth * tree.layer + k), 0
        while word < tree.words:
            free = tree.frames[here + SETS + KINDS * word + FREE]
            while free:
                item = 64 * word + lowest(free)
                column, unit = tree.column[item], 64 * word + lowest(tree.unit[item])
                reach = min(tree.reach[item], tree.upper[column] - tree.point[column])
                values = values + splat(float(reach)) * load(channels.step, unit * channels.width + k)
                free &= ~tree.kin[item]
            word += 1
        store(tree.layers, target + k, values)
        k += LANES
    excess = row_excess(channels, tree.layers, target, tree.sentinel & -LANES)
    if products is not None:
        excess = greatest(excess, product_excess(products, channels, tree.layers, target, tree.sentinel & -LANES))
    return greater_bits(excess, splat(1.0)) >> LANES - 1 != 0


def _has_sure_survivor(tree: Tree, here: int) -> bool:
    sure = word = 0
    while word < tree.words:
        sets = here + SETS + KINDS * word
        sure |= tree.frames[sets + HELD] & ~tree.frames[sets + DOUBT]
        word += 1
    return sure != 0


def _is_probe_due(tree: Tree, here: int, steps: int) -> bool:
    free = word = 0
    while word < tree.words:
        free += popcount(tree.frames[here + SETS + KINDS * word + FREE])
        word += 1
    return free > 0 and steps - tree.frames[here + STEPS_BEFORE] > tree.patience * free
