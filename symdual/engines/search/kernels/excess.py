"""Rows, cones, products and sums of terms, one step up in each of LANES items at once.

A layer holds the state of every constraint at one point. Raising an item makes the `target` layer from the `source`
layer, so nothing is undone and no rounding outlives its path. Each function gives the greatest excess of its family for
the items from `at` on. It is scaled so that an item is blocked above 1 and fits from -1 down, whatever was rounded.
"""

from __future__ import annotations

from typing import NamedTuple

from symdual.engines.compiling.lanes import Lanes, greatest, load, splat, store
from symdual.engines.compiling.primitives import LANES, Array

UNTOUCHED = -1e300
"""The bias of an item that a constraint does not depend on, and so never blocks."""


class Channels(NamedTuple):
    """Affine forms, whose values open each layer. The first are the linear `rows`, with their bias in `ahead`."""

    rows: int
    width: int
    """Their number, padded to a multiple of LANES."""
    step: Array
    """By item, then channel."""
    ahead: Array
    """The same by vector of items, channel and lane."""


class Cones(NamedTuple):
    """q + scale * r * |r| for a quadratic q and a channel r. Past the first `roots`, q alone.

    From `start` on, a layer has for each a vector that opens with q, and then the change of q with each item.
    """

    total: int
    roots: int
    start: int
    size: int
    channel: int
    scale: Array
    curvature: Array
    """By raised item, vector of items, cone and lane: how the changes change."""
    bias: Array


class Products(NamedTuple):
    """scale * (product of channels to their powers - threshold)."""

    total: int
    channels: Array
    """Where those of each product start."""
    power: Array
    threshold: Array
    scale: Array
    bias: Array


class Terms(NamedTuple):
    """Sums of products of tables, with layers like those of cones. The changes change by a sum of groups.

    A group is a vector of weights times some factors, each of which looks up the value of a column in a table.
    """

    total: int
    start: int
    size: int
    groups: Array
    """By raised item, vector of items and sum: where its groups start."""
    weights: Array
    factors: Array
    """Where those of each group start."""
    factor_column: Array
    factor_table: Array
    tables: Array
    bias: Array


def move_channels(channels: Channels, layers: Array, item: int, source: int, target: int) -> None:
    k = 0
    while k < channels.width:
        store(layers, target + k, load(layers, source + k) + load(channels.step, item * channels.width + k))
        k += LANES


def channel_ahead(channels: Channels, layers: Array, target: int, at: int, channel: int) -> Lanes:
    return splat(layers[target + channel]) + load(channels.ahead, at * channels.width + LANES * channel)


def row_excess(channels: Channels, layers: Array, target: int, at: int) -> Lanes:
    excess, row = splat(UNTOUCHED), 0
    while row < channels.rows:
        excess = greatest(excess, channel_ahead(channels, layers, target, at, row))
        row += 1
    return excess


def cone_excess(cones: Cones, channels: Channels, layers: Array, item: int, source: int, target: int, at: int) -> Lanes:
    excess, k = splat(UNTOUCHED), 0
    while k < cones.total:
        own = cones.start + k * (LANES + cones.size)
        change = load(cones.curvature, (item * cones.size + at) * cones.total + LANES * k)
        value = _bent(layers, item, source + own, target + own, at, change)
        if k < cones.roots:
            outer = channel_ahead(channels, layers, target, at, cones.channel + k)
            value = value + splat(cones.scale[k]) * outer * abs(outer)
        excess = greatest(excess, value + load(cones.bias, at * cones.total + LANES * k))
        k += 1
    return excess


def product_excess(products: Products, channels: Channels, layers: Array, target: int, at: int) -> Lanes:
    excess, k = splat(UNTOUCHED), 0
    while k < products.total:
        value, channel = splat(1.0), products.channels[k]
        while channel < products.channels[k + 1]:
            base, power = channel_ahead(channels, layers, target, at, channel), products.power[channel]
            while power > 1:
                if power & 1:
                    value = value * base
                base, power = base * base, power >> 1
            value = value * base
            channel += 1
        value = (value - splat(products.threshold[k])) * splat(products.scale[k])
        excess = greatest(excess, value + load(products.bias, at * products.total + LANES * k))
        k += 1
    return excess


def term_excess(terms: Terms, point: Array, layers: Array, item: int, source: int, target: int, at: int) -> Lanes:
    excess, k = splat(UNTOUCHED), 0
    first = (item * terms.size + at >> 3) * terms.total
    while k < terms.total:
        change, group = splat(0.0), terms.groups[first + k]
        factor = terms.factors[group]
        while group < terms.groups[first + k + 1]:
            weights = load(terms.weights, LANES * group)
            group += 1
            while factor < terms.factors[group]:
                weights = weights * splat(terms.tables[terms.factor_table[factor] + point[terms.factor_column[factor]]])
                factor += 1
            change = change + weights
        own = terms.start + k * (LANES + terms.size)
        value = _bent(layers, item, source + own, target + own, at, change)
        excess = greatest(excess, value + load(terms.bias, at * terms.total + LANES * k))
        k += 1
    return excess


def _bent(layers: Array, item: int, source: int, target: int, at: int, change: Lanes) -> Lanes:
    """Carry a value and its changes over to the next layer. Returns their sums."""
    layers[target] = value = layers[source] + layers[source + LANES + item]
    changes = load(layers, source + LANES + at) + change
    store(layers, target + LANES + at, changes)
    return splat(value) + changes
