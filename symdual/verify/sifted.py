"""Is this list exactly the feasible points that no other lies above?

It is if no listed point lies above another, and the list is all that is feasible once the points below it are barred.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import cache

import numpy as np

from symdual.blocks import parts_of
from symdual.exact.printing import brief_point
from symdual.oracle import Oracle
from symdual.planning.frame import Frame
from symdual.planning.membership import maximal_above
from symdual.planning.model import Model
from symdual.planning.questions import FEASIBLE
from symdual.verdict import Verdict


def verify_sifted(
    model: Model, frame: Frame, table: np.ndarray, verify: Callable[[Model, np.ndarray, str], Verdict]
) -> Verdict:
    way, box = frame.push[0] if frame.push else 1, frame.box
    kind, side = ("maximal", "above") if way > 0 else ("minimal", "below")
    rows = list(map(tuple, table.tolist()))
    listed = set(rows)

    @cache
    def reaching(j: int, value: int) -> int:
        """A bit for each listed point that goes as far in column j."""
        reaches = [type(row[j]) is int and way * row[j] >= way * value for row in rows]
        return int.from_bytes(np.packbits(np.array(reaches, bool), bitorder="little").tobytes(), "little")

    def covering(point: Sequence[int]) -> int:
        found = (1 << len(rows)) - 1
        for j, value in enumerate(point):
            found &= reaching(j, value)
        return found

    barred = Model(
        [*parts_of(model.constraints), Oracle(lambda point: point in listed or not covering(point))], model.bounds
    )
    verdict = verify(barred, table, FEASIBLE)
    if verdict.holds is False and (witness := tuple(verdict.witness.values())) not in listed:
        point = box.named(maximal_above(frame, witness))
        return Verdict(False, f"{brief_point(point)} is a solution, and is missing from the list.", point)
    for k, row in enumerate(rows if verdict.holds else ()):
        if others := covering(row) ^ (1 << k):
            point, other = box.named(row), box.named(rows[others.bit_length() - 1])
            return Verdict(False, f"{brief_point(point)} is not {kind}: {brief_point(other)} lies {side} it.", point)
    if not verdict.holds:
        return verdict
    return Verdict(True, f"The list is exactly the {kind} feasible points, {len(rows):,} in all.")
