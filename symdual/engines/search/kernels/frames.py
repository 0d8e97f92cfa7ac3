"""The stack of the survivor search, and the sets of items that it keeps for each depth."""

from __future__ import annotations

from typing import NamedTuple

from symdual.engines.compiling.primitives import Array, bit, lowest

ITEM, ANCHOR, FALLBACK, STEPS_BEFORE, SETS = range(5)
"""A frame. If its upper corner is feasible, nothing is left from the depth ANCHOR on. FALLBACK takes the place of that
once the column that led here has lost a free item. Then come the words of four sets, in turn."""
FREE, HELD, DOUBT, NEAR, KINDS = range(5)
"""Those in doubt are NEAR too unless the doubt is about matrices alone."""


class Tree(NamedTuple):
    """Each depth has a frame of integers and a layer of floats."""

    words: int
    sentinel: int
    layer: int
    cost: int
    """The operations that a vector of items takes."""
    # By item:
    column: Array
    stride: Array
    kin: Array
    later: Array
    unit: Array
    """The bits of its column's items, of those that may be raised after it, and of the one of stride 1."""
    # By column:
    point: Array
    upper: Array
    top: Array
    # By depth:
    frames: Array
    layers: Array


def anchor_without(tree: Tree, depth: int, item: int) -> int:
    frame = SETS + KINDS * tree.words
    is_same = depth > 0 and tree.column[tree.frames[(depth - 1) * frame + ITEM]] == tree.column[item]
    return tree.frames[depth * frame + FALLBACK] if is_same else depth


def hold(tree: Tree, depth: int, item: int) -> None:
    here = depth * (SETS + KINDS * tree.words)
    sets = here + SETS + KINDS * (item >> 6)
    tree.frames[sets + FREE] ^= bit(item)
    tree.frames[sets + HELD] |= bit(item) & tree.unit[item]
    tree.frames[here + ANCHOR] = anchor_without(tree, depth, item)


def resolve(tree: Tree, depth: int, item: int, survives: bool) -> None:
    """End the doubt about an item."""
    here = depth * (SETS + KINDS * tree.words)
    sets = here + SETS + KINDS * (item >> 6)
    tree.frames[sets + DOUBT] &= ~bit(item)
    if not survives:
        if tree.frames[sets + FREE] & bit(item):
            tree.frames[here + ANCHOR] = tree.frames[here + FALLBACK] = depth
        tree.frames[sets + FREE] &= ~bit(item)
        tree.frames[sets + HELD] &= ~bit(item)


def is_member(tree: Tree, start: int, item: int) -> bool:
    return tree.frames[start + SETS + KINDS * (item >> 6)] & bit(item) != 0


def first_member(tree: Tree, start: int) -> int:
    """The first member of a set, or -1."""
    word = 0
    while word < tree.words:
        members = tree.frames[start + SETS + KINDS * word]
        if members:
            return 64 * word + lowest(members)
        word += 1
    return -1


def has_sure_survivor(tree: Tree, here: int) -> bool:
    sure = word = 0
    while word < tree.words:
        sets = here + SETS + KINDS * word
        sure |= tree.frames[sets + HELD] & ~tree.frames[sets + DOUBT]
        word += 1
    return sure != 0
