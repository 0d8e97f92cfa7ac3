"""Constraints as the engines take them."""

from __future__ import annotations

from collections.abc import Sequence

from symdual.common.deadline import check_time
from symdual.common.gates import Gate
from symdual.engines.forms import Affine
from symdual.engines.problem import Axes, Circuit, Shape, Threshold
from symdual.families.base import Constraint
from symdual.families.formula import FormulaConstraint
from symdual.families.general import kernel_form


def make_threshold(constraint: Constraint, axes: Axes, crossed_if_holds: bool) -> Threshold:
    columns = constraint.support
    crossed = constraint.holds if crossed_if_holds else constraint.fails
    if not columns:
        always = crossed(axes.origin)
        return Threshold((), crossed, lambda: Shape(Affine((), (), int(always))), [()] * always)
    if isinstance(constraint, FormulaConstraint) and constraint.single is None:
        leaves = [make_threshold(part, axes, crossed_if_holds) for part in constraint.parts]
        gates = constraint.inequality.gates
        turned = gates if crossed_if_holds else [gate.dual() for gate in gates]
        return Threshold(columns, crossed, operations=constraint.operations, circuit=Circuit(leaves, turned))

    def make_shape() -> Shape | None:
        check_time()
        if (found := kernel_form(constraint, axes)) is None:
            return None
        form, way = found
        return Shape(form, -way if crossed_if_holds else way, constraint.inequality.strict != crossed_if_holds)

    clauses = constraint.clauses(axes) if axes.is_binary and not crossed_if_holds else None
    return Threshold(columns, crossed, make_shape, clauses, constraint.operations)


def all_crossed(thresholds: Sequence[Threshold]) -> Threshold:
    """Crossed once all of these are."""
    circuits = [each.circuit or Circuit([each], []) for each in thresholds]
    leaves = [leaf for circuit in circuits for leaf in circuit.leaves]
    gates: list[Gate] = []
    outputs, first_leaf = [], 0
    for own_leaves, own_gates in circuits:
        first_gate = len(leaves) + len(gates)
        numbers = [*range(first_leaf, first_leaf + len(own_leaves)), *range(first_gate, first_gate + len(own_gates))]
        gates += [Gate(needed, [numbers[k] for k in inputs]) for needed, inputs in own_gates]
        outputs.append(numbers[-1])
        first_leaf += len(own_leaves)
    return Threshold(
        sorted({j for each in thresholds for j in each.columns}),
        lambda point: all(each.crossed(point) for each in thresholds),
        operations=lambda: sum(each.operations() for each in thresholds),
        circuit=Circuit(leaves, [*gates, Gate(len(outputs), outputs)]),
    )
