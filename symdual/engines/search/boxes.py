"""The search for any mixture of thresholds, which settles exactly what its kernel cannot."""

from __future__ import annotations

from typing import Any

import numpy as np

from symdual.engines import tuning
from symdual.engines.compiling.compiler import Kernel
from symdual.engines.problem import Problem, SubBox
from symdual.engines.search.base import Search, apart, ints
from symdual.engines.search.kernels import branching, crossing
from symdual.engines.search.kernels.branching import Tree, search_boxes
from symdual.engines.search.kernels.evaluation import OPAQUE
from symdual.engines.search.kernels.output import DEPTH, OWN_REGISTERS, WORK
from symdual.engines.search.neighbours import neighbours
from symdual.engines.search.networks import flattened
from symdual.engines.search.packed_rows import RowPacker
from symdual.engines.search.packing import Packer

_BY_DEPTH = ("column", "old_value", "middle", "old_cursor", "old_held", "old_cleared", "held")


class BoxSearch(Search):
    name = "sub-box search"
    kernel = Kernel(search_boxes)
    register_count = branching.REGISTERS

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        packer = (RowPacker if RowPacker.suits(problem) else Packer)(problem)
        self._forms, self._corners = forms, _ = packer.forms, packer.corners
        self._thresholds, self._machine, self._programs = packer.thresholds, packer.machine, packer.programs
        self.unit_cost = 1 if OPAQUE in forms.kind else 3  # Exact tests are counted in full.
        size, owners = forms.variables, forms.threshold
        self.order = sorted(range(size), key=lambda j: -packer.pull[j])
        watches = [
            next((link for link in range(start, end) if owners[link] < forms.limits), -1)
            for start, end in zip(forms.links.tolist(), forms.links_end.tolist())
        ]
        self._unlimited = [j for j in range(size) if watches[j] < 0]
        zeroed = dict.fromkeys(_BY_DEPTH, 2 * size + 2)
        zeroed |= dict.fromkeys(("crossed", "cleared", "changed_at"), forms.thresholds)
        self._tree = apart(
            Tree(
                max_depth=size + 1,
                looks_ahead=int(forms.limits > 1 or not problem.axes.is_binary),
                **neighbours(forms, ints(self.order)),
                top=ints(problem.axes.top),
                target=np.zeros(2 * size, np.int64),
                watch=ints(watches),
                **{name: np.zeros(length, np.int64) for name, length in zeroed.items()},
            )
        )
        self._filled: tuple[int, list[int]] | None = None
        self._set_row([0] * size)

    @classmethod
    def accepts(cls, problem: Problem) -> bool:
        return True

    @classmethod
    def reason(cls, problem: Problem) -> str:
        circuit, _ = flattened([*problem.limits, *problem.demands])
        slow = sum(leaf.shape is None for leaf in circuit.leaves)
        if slow:
            return f"it takes any constraints; {slow} here must go through the slower exact evaluator"
        return "it takes any mixture of constraints, and updates all of these in compiled code"

    def enter(self, box: SubBox) -> None:
        registers, freed = self.registers, self._free_unlimited(box, self._unlimited)
        moves = registers[crossing.MOVES]
        registers[OWN_REGISTERS:] = 0
        registers[[branching.PHASE, crossing.MOVES, branching.FITTING]] = branching.ENTER, moves + 1, -1
        registers[DEPTH] = -1 if freed is None else 0
        if freed is not None:
            self._tree.target[:] = freed.lower + freed.upper

    def pending(self) -> list[SubBox]:
        tree, size, phase = self._tree, self._forms.variables, self.registers[branching.PHASE]
        point = (tree.target if phase == branching.ENTER else self._corners.point).tolist()
        lower, upper = point[:size], point[size : 2 * size]
        boxes = [SubBox(tuple(lower), tuple(upper))] * int(phase != branching.RETREAT)
        changes = zip(*(array[: self.depth].tolist() for array in (tree.column, tree.old_value, tree.middle)))
        for j, old, middle in reversed(list(changes)):
            (upper if middle == branching.NO_BRANCH else lower)[j] = old
            if middle != branching.NO_BRANCH:
                boxes.append(SubBox(tuple(lower), (*upper[:j], middle, *upper[j + 1 :])))
        return boxes[::-1]

    def run(self, buffer: np.ndarray, keep: bool, capacity: int, budget: int) -> int:
        found = super().run(buffer, keep, capacity, budget)
        if self.registers[branching.PHASE] == branching.CONTRADICTION:
            raise AssertionError("One point tested both feasible and infeasible. Please report this fault in symdual.")
        if self.registers[crossing.QUESTION] >= 0:
            self._answer(*self.registers[crossing.QUESTION : crossing.ASKED_STEP + 1].tolist())
        if self.depth >= self._tree.max_depth:
            deeper: dict[str, Any] = {
                name: np.resize(getattr(self._tree, name), 2 * len(self._tree.held)) for name in _BY_DEPTH
            }
            self._tree = self._tree._replace(max_depth=2 * self._tree.max_depth, **deeper)
        return found

    def _answer(self, question: int, column: int, step: int) -> None:
        size, (link, side) = self._forms.variables, divmod(question, 2)
        z = self._corners.point[side * size : (side + 1) * size].tolist()
        if step:
            z[column] += step
        threshold = int(self._forms.threshold[link])
        program, point = self._programs.get(threshold), self.problem.axes.to_user(z)
        # With its tables filled the kernel may settle it. That has one try, as entries may push each other out.
        if program is not None and self._filled != (threshold, z) and self._machine.fill(program, 0, point):
            self._filled = threshold, z
            self.registers[WORK] += tuning.EXACT_TEST_WORK
            return
        is_crossed = self._test_exactly(self._thresholds[threshold], z)
        if program is not None:
            self._machine.learn(program, 0, point, is_crossed)
        crossing.record(self._corners, self.registers, question, step, is_crossed)

    def _arrays(self) -> tuple[Any, ...]:
        return self._forms, self._corners, self._tree
