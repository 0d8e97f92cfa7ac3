"""Lays thresholds out as the flat tables of `kernels.evaluation`."""

from __future__ import annotations

from collections import defaultdict
from functools import singledispatchmethod
from itertools import count
from typing import Any

from symdual.common.gates import Gate
from symdual.engines.forms import Affine, AffinePowers, Pencil, Program, Quadric, Root, TermSum
from symdual.engines.problem import Circuit, Problem, Shape, Threshold
from symdual.engines.search.kernels import evaluation
from symdual.engines.search.layout import Channel, Header, Layout, Link
from symdual.engines.search.networks import flattened
from symdual.engines.search.programs import Machine, step_sizes

_NOTHING = Affine((), (), 0)


class Packer:
    """Makes the kernel's `forms` and `corners`.

    Attributes
    ----------
    thresholds
        The limits, the demands, and the leaves of their circuits.
    programs
        By threshold, its place in `machine`.
    pull
        How much each variable weighs on the limits.
    """

    def __init__(self, problem: Problem) -> None:
        self._top, limits = problem.axes.top, len(problem.limits)
        self.thresholds: Any = [*problem.limits, *problem.demands]
        roots = len(self.thresholds)
        circuits = {k: _circuit(each) for k, each in enumerate(self.thresholds) if each.circuit}
        self.thresholds += [leaf for circuit in circuits.values() for leaf in circuit.leaves]
        shapes = [None if each.circuit else Shape(each.row) if each.row else each.shape for each in self.thresholds]
        programs = {k: shape for k, shape in enumerate(shapes) if shape and isinstance(shape.form, Program)}
        self.programs = dict(zip(programs, count()))
        self.machine = Machine(list(programs.values()), self._top, 1)
        self._layout = layout = Layout(
            limits, roots, [], [{} for _ in self._top], [defaultdict(int) for _ in self._top]
        )
        shares = list(map(self._add, self.thresholds, shapes))
        leaves, inner = count(roots), count(len(shapes))
        for root, circuit in circuits.items():
            nodes = [*(next(leaves) for _ in circuit.leaves), *(next(inner) for _ in circuit.gates[1:]), root]
            shares[root] = self._wire(circuit, nodes, shares)
        self.pull = [0.0] * len(self._top)
        for each in shares[:limits]:
            for column, share in each.items():
                self.pull[column] += share
        self.forms = layout.tables()
        self.corners = layout.corners(self.forms, self.machine.arrays)

    def _add(self, threshold: Threshold, shape: Shape | None) -> dict[int, float]:
        """Returns roughly what share of the way to the threshold a step in each column is."""
        header = Header(len(self._layout.channels), *(shape[1:] if shape else ()))
        self._layout.headers.append(header)
        self._linked: set[int] = set()
        columns = [column for column in threshold.columns if self._top[column]]
        for column in columns:
            self._link(column)
        steps = self._pack(shape.form, header) if shape else {j: 1 / self._top[j] for j in columns}
        header.size = len(self._layout.channels) - header.first
        row = shape and threshold.row
        total = -row.constant if row else sum(step * self._top[j] for j, step in steps.items()) / 2
        return {column: step / total for column, step in steps.items()} if total > 0 else {}

    def _wire(self, circuit: Circuit, nodes: list[int], shares: list[dict[int, float]]) -> dict[int, float]:
        layout, root, first_gate = self._layout, nodes[-1], len(circuit.leaves)
        layout.headers[root].kind = evaluation.CIRCUIT
        for node, (needed, inputs) in zip(nodes[first_gate:], circuit.gates):
            layout.gates[node] = Gate(needed, [nodes[k] for k in inputs])
        pull: dict[int, float] = defaultdict(float)
        for node, leaf, weight in zip(nodes, circuit.leaves, _importance(circuit)):
            for column in {j for j in leaf.columns if self._top[j]}:
                link = layout.links[column].setdefault(root, Link(root))
                link.leaves = [*link.leaves, node]
            # A leaf on one variable is all the way to its threshold in one step, and no more.
            for column, share in shares[node].items() or dict.fromkeys(leaf.columns, 1.0).items():
                pull[column] += weight * min(share, 1.0)
        return pull

    def _link(self, column: int) -> Link:
        index, links = len(self._layout.headers) - 1, self._layout.links[column]
        if column not in self._linked:
            self._linked.add(column)
            links[index] = Link(index)
        return links[index]

    def _channel(self, form: Affine, **role: Any) -> int:
        channel = len(self._layout.channels)
        self._layout.channels.append(Channel(form.constant, form.error, **role))
        for column, weight in zip(form.columns, form.weights):
            self._layout.feeds[column][channel] = weight
        return channel

    def _linked_channel(self, form: Affine, **role: int) -> None:
        channel = self._channel(form, **role)
        for column, weight in zip(form.columns, form.weights):
            self._link(column).entries.append((channel, weight))

    @singledispatchmethod
    def _pack(self, form: Any, header: Header) -> dict[int, float]:
        """Fill in the header, channels and links. Returns the rough size of a step in each column."""
        raise NotImplementedError

    @_pack.register
    def _pack_affine(self, form: Affine, header: Header) -> dict[int, float]:
        header.kind, header.error = evaluation.AFFINE, form.error
        self._channel(form)
        for column, weight in zip(form.columns, form.weights):
            self._link(column).weight = weight
        return {column: abs(weight) for column, weight in zip(form.columns, form.weights)}

    @_pack.register
    def _pack_quadric(self, form: Quadric, header: Header) -> dict[int, float]:
        self._channel(_at_origin(form))
        header.kind, header.error = evaluation.QUADRIC, form.affine.error
        return self._pack_gradients(form)

    @_pack.register
    def _pack_root(self, form: Root, header: Header) -> dict[int, float]:
        self._channel(_at_origin(form.inner))
        outer = self._pack_affine(form.outer, header)
        inner = self._pack_gradients(form.inner)
        header.kind, header.error = evaluation.ROOT, form.inner.affine.error
        header.is_exact = form.exact
        header.reals[evaluation.INNER_SCALE], header.reals[evaluation.OUTER_SCALE] = form.inner_scale, form.outer_scale
        # The slope of a root is that of its argument over twice the root, here taken halfway up the box.
        halfway = sum(step * self._top[j] for j, step in inner.items()) / 2 + 1
        slope = (form.inner_scale / form.outer_scale / halfway) ** 0.5 / 2
        return {j: outer.get(j, 0) + slope * inner.get(j, 0) for j in (*inner, *outer)}

    def _pack_gradients(self, form: Quadric) -> dict[int, float]:
        slopes = dict(zip(form.affine.columns, form.affine.weights))
        columns = sorted(
            {*self._linked, *slopes, *(j for pair in form.pairs for j in pair)}.union(
                *(each.columns for _, each in form.squares)
            )
        )
        for column in columns:
            self._link(column).gradient = self._channel(Affine((), (), slopes.get(column, 0)))
        steps = {column: float(slopes.get(column, 0)) for column in columns}
        for (i, j), weight in form.pairs.items():
            if i == j:
                self._link(i).square += weight
            for moved, fed in ((i, j), (j, i)):
                self._layout.feeds[moved][self._link(fed).gradient] += weight
                steps[fed] += weight * self._top[moved] / 2
        for weight, row in form.squares:
            channel = self._channel(row)
            halfway = row.constant + sum(a * self._top[j] for j, a in zip(row.columns, row.weights)) / 2
            for column, a in zip(row.columns, row.weights):
                self._link(column).square += weight * a * a
                self._link(column).entries.append((channel, 2 * weight * a))
                steps[column] += 2 * weight * a * halfway
        return {column: abs(step) for column, step in steps.items()}

    @_pack.register
    def _pack_powers(self, form: AffinePowers, header: Header) -> dict[int, float]:
        # Each use of a factor rounds it and the product. (1 + u)**roundings is below 1 + 2 * roundings * u, by enough
        # to cover the multiplication by the slack.
        roundings = 2 * sum(form.powers) + 2
        header.kind, header.steps, header.cost = evaluation.POWERS, form.steps, 1 + roundings // 8
        header.is_exact = not any(factor.error for factor in form.factors)
        header.reals[evaluation.LOW], header.reals[evaluation.HIGH] = form.low, form.high
        header.reals[evaluation.SLACK] = 1 + 2 * roundings * evaluation.ROUNDOFF
        steps: dict[int, float] = defaultdict(float)
        for factor, power in zip(form.factors, form.powers):
            self._linked_channel(factor, power=power)
            reach = factor.constant + sum(max(0, w) * self._top[j] for j, w in zip(factor.columns, factor.weights))
            for column, weight in zip(factor.columns, factor.weights):
                steps[column] += power * abs(weight) / max(1, reach)
        return steps

    @_pack.register
    def _pack_pencil(self, form: Pencil, header: Header) -> dict[int, float]:
        header.kind, header.order = evaluation.PENCIL, form.size
        header.error, header.cost = form.error, 4 + form.size**2 // 8 + form.size**3 // 200
        steps: dict[int, float] = defaultdict(float)
        for (row, column), entry in form.entries.items():
            self._linked_channel(entry, place=column * form.size + row)
            if row == column:  # Variables on a crowded diagonal entry are the likeliest to clash.
                load = sum(map(abs, entry.weights))
                for j, weight in zip(entry.columns, entry.weights):
                    steps[j] += abs(weight) * load
        return steps

    @_pack.register
    def _pack_terms(self, form: TermSum, header: Header) -> dict[int, float]:
        header.kind, header.error, header.reals[evaluation.CAP] = evaluation.TERM_SUM, form.error, form.cap
        self._channel(_NOTHING)
        starts: dict[int, int] = {}
        steps: dict[int, float] = defaultdict(float)
        for coefficient, factors in form.terms:
            packed: list[tuple[int, int, int, int]] = []
            channel = self._channel(_NOTHING, coefficient=coefficient, factors=packed)
            for column, table, offset, slope, power in factors:
                if table is not None and id(table) not in starts:
                    starts[id(table)] = len(self._layout.table)
                    self._layout.table += table
                packed.append((column, offset if table is None else starts[id(table)], slope, power))
                if self._top[column]:
                    self._link(column).entries.append((channel, 0))
                    steps[column] += min(abs(coefficient), form.cap) / self._top[column]
        header.cost = 1 + sum(len(factors) ** 2 for _, factors in form.terms) // (4 * len(steps) + 1)
        return steps

    @_pack.register
    def _pack_program(self, form: Program, header: Header) -> dict[int, float]:
        index = self.programs[len(self._layout.headers) - 1]
        header.kind, header.program, header.cost = (
            evaluation.PROGRAM,
            self.machine.starts[index],
            2 + len(form.steps) // 2,
        )
        header.way, header.inclusive = 1, False  # The machine has taken these in.
        for register, place in self.machine.places[index].items():
            self._linked_channel(form.inputs[register], place=place)
        return step_sizes(form, self._top)


def _circuit(threshold: Threshold) -> Circuit:
    """Flat, and with a last gate of its own."""
    (leaves, gates), roots = flattened([threshold])
    return Circuit(leaves, [*gates, Gate(1, roots)])


def _importance(circuit: Circuit) -> list[float]:
    """By node, roughly how much of the way to crossing the whole it is: each gate shares out its own."""
    weights = [0.0] * (len(circuit.leaves) + len(circuit.gates) - 1) + [1.0]
    for node, (needed, inputs) in reversed(list(enumerate(circuit.gates, len(circuit.leaves)))):
        for each in inputs:
            weights[each] = min(1.0, weights[each] + weights[node] / max(1, needed))
    return weights


def _at_origin(form: Quadric) -> Affine:
    return Affine((), (), form.affine.constant + sum(weight * row.constant**2 for weight, row in form.squares))
