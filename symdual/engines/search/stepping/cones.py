"""Quadratics, and their roots beside a linear part."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from symdual.engines.compiling.primitives import LANES
from symdual.engines.forms import ROUNDOFF, Affine, Quadric, Root
from symdual.engines.search.kernels.excess import Cones
from symdual.engines.search.stepping.parts import WHOLE_LIMIT, Channel, Items, Part, by_vector


class ConePart(Part):
    """inner_scale * q - outer_scale * r * |r|, which has the sign of the root's form. A quadric has no r.

    Sums are by einsum, as BLAS may round differently from run to run, and the order of the items would follow.
    """

    def _read(self, form: Quadric | Root) -> None:
        root = form if isinstance(form, Root) else Root(form, Affine((), (), 0), 1.0, 0.0, not form.affine.error)
        top, half, outer = self.top, self.top / 2, Channel.of(root.outer, len(self.top))
        constant, slopes, pairs = _expanded(root.inner, len(top), np.positive)
        curvature = pairs + pairs.T
        rates = slopes + np.einsum("ij,j", curvature, half)
        # The steps of the root, times twice the root. That makes them steps of the excess near the threshold.
        height = (root.inner_scale * abs(constant + np.einsum("i,i", slopes + rates, half) / 2)) ** 0.5
        steps = root.inner_scale * abs(rates) + 2 * height * root.outer_scale**0.5 * abs(outer.weights)
        room = abs(constant)
        if root.outer_scale:
            room = 2 * height * abs((root.inner_scale * room) ** 0.5 - root.outer_scale**0.5 * outer.constant)
            self.channels = [outer]
        scale = self._scale(self._band(root, outer), steps, room)
        inner_scale, self.outer_scale = scale * root.inner_scale, -scale * root.outer_scale
        self.value, self.slopes = inner_scale * constant, inner_scale * slopes
        self.curvature, self.operations = inner_scale * curvature, 8 + 6 * len(self.channels)

    def _band(self, root: Root, outer: Channel) -> float:
        """Let Q be q at the top with every coefficient made positive, and S[j] the same for its change with column j.

        After K steps a change has been rounded at most K + c times by a roundoff of S[j], where c is for making the
        tables. q sums K changes, and the sum of top[j] * S[j] counts no term of Q more than three times.
        """
        top, r = self.top, outer.magnitude(self.top)
        constant, slopes, pairs = _expanded(root.inner, len(top), np.abs)
        q = float(constant + np.einsum("i,i", slopes + np.einsum("ij,j", pairs, top), top))
        magnitude = root.inner_scale * q + root.outer_scale * r * r
        if root.exact and magnitude < WHOLE_LIMIT:
            return 0.0
        roundings = float(top.sum()) + len(root.inner.squares) + 8
        drift = 2 * (3 * roundings + roundings) * ROUNDOFF  # Doubling covers products of roundings.
        q_error, r_error = root.inner.affine.error + drift * q, root.outer.error + outer.drift(top)
        error = root.inner_scale * q_error + root.outer_scale * r_error * (2 * r + r_error)
        return error + 32 * ROUNDOFF * magnitude or 1.0  # For the scales, and the last few operations.


def _expanded(form: Quadric, width: int, signed: np.ufunc) -> tuple[float, np.ndarray, np.ndarray]:
    """c, b and A of c + b.z + z'Az, with `signed` applied to every number of the form."""
    (constant, slopes), pairs = map(signed, Channel.of(form.affine, width)), np.zeros((width, width))
    if form.pairs:
        pairs[tuple(zip(*form.pairs))] = signed(np.array(list(form.pairs.values()), float))
    for weight, row in form.squares:
        (offset, weights), factor = map(signed, Channel.of(row, width)), signed(float(weight))
        constant, slopes = constant + factor * offset * offset, slopes + 2 * factor * offset * weights
        pairs += factor * np.outer(weights, weights)
    return float(constant), slopes, pairs


def cones(parts: Sequence[ConePart], items: Items, first_channel: int, start: int) -> tuple[Cones, np.ndarray]:
    """With their share of the first layer. Those with a root come first."""
    layer = np.zeros((len(parts), LANES + items.size))
    curvature = np.zeros((items.size, len(parts), items.size))
    for k, part in enumerate(parts):
        curvature[:, k] = items.spread(items.spread(part.curvature).T)
        layer[k, 0], layer[k, LANES:] = part.value, items.spread(part.slopes) + curvature[:, k].diagonal() / 2
    roots, scales = sum(len(part.channels) for part in parts), np.array([part.outer_scale for part in parts])
    tables = by_vector(curvature), by_vector(items.bias(parts))
    return Cones(len(parts), roots, start, items.size, first_channel, scales, *tables), layer.ravel()
