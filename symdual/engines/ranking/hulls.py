"""The most that the later stages can gain for what they may spend, if options can be mixed (Dantzig's bound)."""

from __future__ import annotations

import numpy as np

from symdual.engines.ranking.choices import starts_of


class Hulls:
    """Several pairs of a gain and a use at once. Arrays have a row for each option and a column for each pair."""

    def __init__(self, stage: np.ndarray, gain: np.ndarray, use: np.ndarray) -> None:
        self._stage, self._gain, self._use = stage, gain, use
        stages, pairs = int(stage.max(initial=-1)) + 1, gain.shape[1]
        owner = (stage + stages * np.arange(pairs)[:, None]).ravel()
        owner, gain, use = _upper_hulls(owner, gain.T.ravel(), use.T.ravel())
        starts = starts_of(owner)
        # What all stages from each one on use and gain, at their least use.
        self._base = np.zeros((2, pairs, stages + 1))
        self._base[:, :, :-1] = np.stack([use[starts], gain[starts]]).reshape(2, pairs, stages)
        self._base = self._base[:, :, ::-1].cumsum(axis=2)[:, :, ::-1]
        inner = np.flatnonzero(owner[1:] == owner[:-1])
        run, rise, (pair, of_stage) = np.diff(use)[inner], np.diff(gain)[inner], np.divmod(owner[inner], stages or 1)
        with np.errstate(over="ignore"):
            order = np.lexsort((-rise / run, pair))
        place = 1 + np.arange(len(order)) - np.searchsorted(pair, pair)
        # The segments by falling slope, after a blank one.
        self._segments = np.zeros((2, pairs, 1 + int(place.max(initial=0))))
        self._segments[:, pair, place] = run[order], rise[order]
        self._stages = np.zeros(self._segments.shape[1:], np.int64)
        self._stages[pair, place] = of_stage[order]
        self._curve: tuple[int, np.ndarray] | None = None

    def gains(self, depth: int, most: np.ndarray, least: np.ndarray | None = None) -> np.ndarray:
        """Of the stages from `depth` on. Here arrays have a row for each pair. -inf where nothing fits."""
        uses, gains = self._from(depth)
        spent = self._spent(uses, gains, most, least)
        for k, own in enumerate(spent):
            own[:] = np.interp(own, uses[k], gains[k], left=-np.inf)
        return spent

    def losses(self, most: np.ndarray, least: np.ndarray | None = None) -> np.ndarray:
        """By how much the whole gain falls at least, if an option is chosen: its reduced cost."""
        uses, gains = self._from(0)
        spent = self._spent(uses, gains, most, least)
        pairs, segment = np.arange(len(uses)), np.minimum((uses <= spent).sum(axis=1), uses.shape[1] - 1)
        run, rise = self._segments[:, pairs, segment]
        slope = np.divide(rise, run, out=np.zeros(len(run)), where=(run > 0) & (spent[:, 0] < uses[:, -1]))
        # At the peak, only a level line is sure to lie above the gains of all amounts that may be spent.
        slope = np.where((slope < 0) & (least is None or spent[:, 0] > least[:, 0]), 0, slope)
        if not np.isfinite(slope).all() or not len(self._stage):
            return np.zeros(self._gain.shape)
        reduced = self._gain - slope * self._use
        losses = np.maximum.reduceat(reduced, starts_of(self._stage))[self._stage] - reduced
        return (losses - 2.0**-40 * np.abs(slope) * np.abs(self._use).max(axis=0)).clip(0)

    def _from(self, depth: int) -> np.ndarray:
        if self._curve is None or self._curve[0] != depth:
            segments = self._segments * (self._stages >= depth)
            self._curve = depth, segments.cumsum(axis=2) + self._base[:, :, depth, None]
        return self._curve[1]

    def _spent(self, uses: np.ndarray, gains: np.ndarray, most: np.ndarray, least: np.ndarray | None) -> np.ndarray:
        peak = uses[np.arange(len(uses)), gains.argmax(axis=1)][:, None]
        return np.minimum(most, peak if least is None else np.maximum(peak, least))


def _upper_hulls(owner: np.ndarray, gain: np.ndarray, use: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The corners of each owner's concave envelope, by rising use."""
    order = np.lexsort((-gain, use, owner))
    owner, gain, use = owner[order], gain[order], use[order]
    kept = (np.diff(owner, prepend=-1) != 0) | (np.diff(use, prepend=0) != 0)
    while True:
        owner, gain, use = owner[kept], gain[kept], use[kept]
        run, rise, kept = np.diff(use), np.diff(gain), np.ones(len(owner), bool)
        kept[1:-1] = (owner[:-2] != owner[2:]) | (rise[:-1] * run[1:] > rise[1:] * run[:-1])
        if kept.all():
            return owner, gain, use
