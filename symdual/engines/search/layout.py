"""The records that `packing` makes, and the flat tables of `kernels.evaluation` that they become."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import accumulate
from typing import Any

import numpy as np

from symdual.common.gates import Gate
from symdual.engines.compiling.primitives import raw
from symdual.engines.search.base import apart, ints
from symdual.engines.search.kernels import evaluation
from symdual.engines.search.kernels.circuits import Wiring
from symdual.engines.search.kernels.evaluation import Corners, FormTables
from symdual.engines.search.kernels.programs import Programs

MAX_GAP = 3
"""The most channels in a row that a run feeds with zeros."""
_CURVED = (evaluation.QUADRIC, evaluation.ROOT, evaluation.TERM_SUM)


@dataclass(slots=True)
class Link:
    threshold: int
    weight: int = 0
    square: int = 0
    gradient: int = 0
    entries: list[tuple[int, int]] = field(default_factory=list)
    leaves: Sequence[int] = ()
    """For a link to a circuit, those of its leaves that the variable is linked to."""


@dataclass(slots=True)
class Header:
    """A threshold; see `FormTables`."""

    first: int = 0
    way: int = 1
    inclusive: int = 0
    kind: int = evaluation.OPAQUE
    size: int = 0
    cost: int = 1
    error: int = 0
    is_exact: bool = False
    steps: int = 0
    order: int = 0
    program: int = 0
    reals: list[float] = field(default_factory=lambda: [0.0] * evaluation.REALS)


@dataclass(slots=True)
class Channel:
    """See `FormTables`. A factor is its column, offset, slope and power."""

    at_origin: int = 0
    channel_error: int = 0
    power: int = 0
    place: int = 0
    coefficient: float = 0.0
    factors: Sequence[tuple[int, int, int, int]] = ()


@dataclass
class Layout:
    """By column, `links` go by threshold and `feeds` give weights by channel. `gates` go by node."""

    limits: int
    thresholds: int
    headers: list[Header]
    links: list[dict[int, Link]]
    feeds: list[dict[int, int]]
    channels: list[Channel] = field(default_factory=list)
    table: list[float] = field(default_factory=list)
    gates: dict[int, Gate] = field(default_factory=dict)

    def tables(self) -> FormTables:
        headers, channels = self.headers, self.channels
        links, ends = list(map(Link, range(len(headers)))), []
        leaf_links: list[Sequence[int]] = [()] * len(headers)
        for own in self.links:
            groups: list[list[Link]] = [[], [], [], []]
            for link in own.values():
                is_curved = headers[link.threshold].kind in _CURVED
                groups[2 - is_curved if link.threshold < self.thresholds else 3 - 3 * is_curved].append(link)
            ends.append(list(accumulate(map(len, groups), initial=len(links))))
            ordered = [link for group in groups for link in group]
            places = {link.threshold: k for k, link in enumerate(ordered, len(links))} if self.gates else {}
            leaf_links += [link.leaves and [places[leaf] for leaf in link.leaves] for link in ordered]
            links += ordered
        runs = [_runs(feeds) for feeds in self.feeds]
        all_runs = [run for each in runs for run in each]
        factors = [factor for channel in channels for factor in channel.factors]
        return FormTables(
            variables=len(self.links),
            limits=self.limits,
            thresholds=self.thresholds,
            channels=len(channels),
            **_of_each(headers, "kind", "first", "size", "way", "inclusive", "cost", "error"),
            **_of_each(headers, "is_exact", "steps", "order", "program"),
            reals=np.array([header.reals for header in headers], np.float64).reshape(-1),
            **_unzipped(ends, "curved_links", "links", "curved_end", "links_end"),
            runs=_starts(runs),
            **_of_each(links, "threshold", "weight", "square", "gradient"),
            entries=_starts([link.entries for link in links]),
            leaf_links=_starts(leaf_links),
            leaf_link=ints([link for each in leaf_links for link in each]),
            **_unzipped([entry for link in links for entry in link.entries], "entry_channel", "entry_weight"),
            run_channel=ints([first for first, _ in all_runs]),
            run_start=_starts([weights for _, weights in all_runs]),
            run_weight=ints([weight for _, weights in all_runs for weight in weights]),
            **_of_each(channels, "channel_error", "power", "place"),
            coefficient=np.array([channel.coefficient for channel in channels], np.float64),
            factors=_starts([channel.factors for channel in channels]),
            **_unzipped(factors, "factor_column", "factor_offset", "factor_slope", "factor_power"),
            table=np.array(self.table, np.float64),
        )

    def corners(self, tables: FormTables, programs: Programs) -> Corners:
        """Both at 0."""
        values, origin, forms = [channel.at_origin for channel in self.channels], [0] * len(self.links), raw(tables)
        for header in self.headers:
            if header.kind == evaluation.TERM_SUM:
                terms = range(header.first + 1, header.first + header.size)
                for term in terms:
                    values[term] = evaluation.term_value(forms, origin, 0, term, header.reals[evaluation.CAP])
                values[header.first] = sum(values[term] for term in terms)
        cells = max((header.order**2 for header in self.headers), default=0)
        # One spare coordinate, as a test with no step names column 0 even where there are no columns.
        point, scratch = ints(2 * origin + [0]), (np.zeros(cells, np.int64), np.zeros(cells))
        answers = (np.zeros(2 * len(tables.threshold), np.int64) for _ in range(3))
        return apart(Corners(point, ints(2 * values), *scratch, programs, self._wiring(), *answers))

    def _wiring(self) -> Wiring:
        """With every leaf stale and not crossed."""
        nodes = max(len(self.headers), max(self.gates) + 1) if self.gates else 0
        readers: list[list[int]] = [[] for _ in range(nodes)]
        surplus, leaves = [-1] * nodes, range(self.thresholds, len(self.headers))
        for node, (needed, inputs) in self.gates.items():
            surplus[node] = sum(surplus[each] >= 0 for each in inputs) - needed
            for each in inputs:
                readers[each].append(node)
        stale = [*leaves, *[0] * (nodes - len(leaves))]
        return apart(
            Wiring(
                nodes,
                _starts(readers),
                ints([gate for each in readers for gate in each]),
                ints(2 * surplus),
                is_stale=np.ones(2 * nodes, np.int64),
                stale=ints(2 * stale),
                stale_count=ints([len(leaves)] * 2),
                changed=np.zeros(nodes + 1, np.int64),
            )
        )


def _of_each(items: Sequence[Any], *names: str) -> dict[str, np.ndarray]:
    return {name: ints([getattr(item, name) for item in items]) for name in names}


def _unzipped(items: Sequence[Sequence[int]], *names: str) -> dict[str, np.ndarray]:
    return {name: ints([item[k] for item in items]) for k, name in enumerate(names)}


def _starts(groups: Sequence[Sequence[Any]]) -> np.ndarray:
    return ints(list(accumulate(map(len, groups), initial=0)))


def _runs(feeds: dict[int, int]) -> list[tuple[int, list[int]]]:
    """Weights by channel as runs of adjacent channels, with short gaps filled by zeros."""
    runs: list[tuple[int, list[int]]] = []
    for channel in sorted(feeds):
        gap = channel - runs[-1][0] - len(runs[-1][1]) if runs else None
        if gap is not None and gap <= MAX_GAP:
            runs[-1][1].extend([0] * gap + [feeds[channel]])
        else:
            runs.append((channel, [feeds[channel]]))
    return runs
