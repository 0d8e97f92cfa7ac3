"""Lays programs out for `kernels.programs`, and teaches their tables what exact tests find."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence

import numpy as np

from symdual.engines import tuning
from symdual.engines.compiling.primitives import raw
from symdual.engines.forms import WHOLE_FLOAT, Affine, LazyTable, Program, Step
from symdual.engines.problem import Point, Shape
from symdual.engines.search.base import apart, ints
from symdual.engines.search.kernels import programs
from symdual.engines.search.kernels.programs import Programs, entry_for, find


class Machine:
    """Programs on one set of registers, each `width` lanes wide. Equal inputs share a register, and come first.

    Attributes
    ----------
    inputs
        The form that belongs in each of the first registers.
    places
        By program, where its inputs are among those.
    starts
        By program, where it begins in the code.
    """

    def __init__(self, shapes: Sequence[Shape], top: Point, width: int) -> None:
        self._top, self._width = top, width
        forms = [shape.form for shape in shapes if isinstance(shape.form, Program)]
        shared: dict[Affine, int] = {}
        self.places = [
            {register: shared.setdefault(_hashable(form), len(shared)) for register, form in each.inputs.items()}
            for each in forms
        ]
        self.inputs = list(shared)
        self.starts: list[int] = []
        self._code: list[int] = []
        self._initial = [0.0] * len(shared)
        self._tables: list[list[tuple[int, LazyTable]]] = []
        self._entry_floats = 0
        self._recalled: list[slice] = []
        tables = sum(len(each.tables) + len(each.inputs) + 1 for each in forms)
        self._table_share = tuning.MAX_TABLE_FLOATS // (1 + tables)
        for shape, program, places in zip(shapes, forms, self.places):
            self._add(program, places, shape.way, shape.inclusive)
        values = np.repeat(np.array(self._initial, np.float64), width)
        self.arrays = apart(Programs(width, ints(self._code), values, np.zeros(self._entry_floats)))
        for entries in self._recalled:
            self.arrays.entries[entries] = math.nan
        self._raw = raw(self.arrays)

    def fill(self, index: int, lane: int, point: Point) -> bool:
        """Fill the entries missed at the user's `point`, where program `index` has just run. Says if there were any."""
        has_missed = False
        for table, lazy in self._tables[index]:
            entry, keys = self._entry(table, lane)
            if not (entry[programs.IS_FILLED] and entry[programs.ENTRY_KEYS :].tolist() == keys):
                entry[:], has_missed = (1, *lazy.enclose(list(map(int, keys)), point), *keys), True
        return has_missed

    def learn(self, index: int, lane: int, point: Point, is_crossed: bool) -> None:
        """`fill`, and keep the exact answer there."""
        self.fill(index, lane, point)
        if (answers := self._raw.code[self.starts[index] + programs.ANSWERS]) >= 0:
            entry, keys = self._entry(answers, lane)
            entry[:] = 1, is_crossed, is_crossed, *keys

    def answer(self, index: int, lane: int) -> bool | None:
        """What has been learnt of the inputs that stand in this lane."""
        answers = self._raw.code[self.starts[index] + programs.ANSWERS]
        entry = -1 if answers < 0 else find(self._raw, answers, lane)
        return None if entry < 0 else bool(self._raw.entries[entry + programs.LOW])

    def _entry(self, table: int, lane: int) -> tuple[np.ndarray, list[float]]:
        code, start = self._raw.code, entry_for(self._raw, table, lane)
        registers = code[table + programs.KEYS : table + programs.KEYS + code[table + programs.KEY_COUNT]]
        keys = [self._raw.values[register + lane] for register in registers]
        return self.arrays.entries[start : start + programs.ENTRY_KEYS + len(keys)], keys

    def _add(self, program: Program, places: dict[int, int], way: int, inclusive: bool) -> None:
        first = len(self._initial)
        self._initial += [program.constants.get(register, 0.0) for register in range(program.size)]
        at = [places.get(register, first + register) * self._width for register in range(program.size)]
        tables = {
            result: self._table([at[key] for key in lazy.keys], min(lazy.size, tuning.MAX_SLOTS))
            for result, lazy in program.tables.items()
        }
        self._tables.append([(tables[result], lazy) for result, lazy in program.tables.items()])
        left, right = program.sides[:2], program.sides[2:]
        answers = -1
        # Ties recur at many points, and inputs that are held exactly tell which those are.
        if left[0] != left[1] or right[0] != right[1]:
            ends = [extremes(form, self._top) for form in program.inputs.values()]
            is_rounded = any(form.error for form in program.inputs.values())
            if not is_rounded and all(max(-low, high) <= WHOLE_FLOAT for low, high in ends):
                size = math.prod(high - low + 1 for low, high in ends[:16])
                answers = self._table([at[register] for register in program.inputs], min(size, tuning.ANSWER_SLOTS))
        if (way < 0) != inclusive:
            left, right = right, left

        def coded(step: Step) -> list[int]:
            operation, result, operands = step
            read = [tables[result]] if operation == programs.LOOK_UP else [at[register] for register in operands]
            return [operation, at[result], *read, *[0] * (4 - len(read))]

        body, recalled = [], set()
        for key, steps, results in _single_input_parts(program):
            if (origin := self._pairs_for(program.inputs[key])) is not None:
                common = at[results[0]], at[key], at[results[-1]], origin, len(steps) + 1
                body += [(programs.RECALL, *common), *map(coded, steps), (programs.REMEMBER, *common)]
                recalled.update(steps)
        body += (coded(step) for step in program.steps if step not in recalled)
        self.starts.append(len(self._code))
        end = len(self._code) + programs.HEADER + programs.STEP * len(body)
        self._code += end, answers, -inclusive, *(at[register] for register in (*left, *right))
        self._code += (word for step in body for word in step)

    def _pairs_for(self, form: Affine) -> int | None:
        """Sets two entries aside for each value of a narrow form, and returns where those for 0 would be."""
        low, high = extremes(form, self._top)
        size = high - low + 1
        if size > min(tuning.MAX_RECALLED, self._table_share // 2) or max(-low, high) > WHOLE_FLOAT:
            return None
        self._recalled.append(slice(self._entry_floats, self._entry_floats + 2 * size))
        self._entry_floats += 2 * size
        return self._recalled[-1].start - 2 * low

    def _table(self, keys: list[int], size: int) -> int:
        start, entry = len(self._code), programs.ENTRY_KEYS + len(keys)
        slots = min(size, self._table_share // entry) | 1
        self._code += self._entry_floats, slots, len(keys), *keys
        self._entry_floats += slots * entry
        return start


def _single_input_parts(program: Program) -> Iterator[tuple[int, list[Step], list[int]]]:
    """An input, the steps that need no other if some of them are dear, and their one or two results."""
    source = {register: register for register in program.inputs}
    parts: dict[int, list[Step]] = {register: [] for register in program.inputs}
    read = set(program.sides).union(*(table.keys for table in program.tables.values()))
    for step in program.steps:
        sources = {source.get(register) for register in step.operands if register not in program.constants}
        if step.operation != programs.LOOK_UP and len(sources) == 1 and (key := sources.pop()) is not None:
            source |= dict.fromkeys(range(step.result, step.result + 1 + (step.operation >= programs.SUM)), key)
            parts[key].append(step)
        else:
            read.update(step.operands)
    results: dict[int, list[int]] = {register: [] for register in program.inputs}
    for register in sorted(read.intersection(source).difference(program.inputs)):
        results[source[register]].append(register)
    for key, steps in parts.items():
        if 0 < len(results[key]) <= 2 and any(step.operation >= programs.INVERSE for step in steps):
            yield key, steps, results[key]


def extremes(form: Affine, top: Point) -> tuple[int, int]:
    """The least and greatest value of a form on 0..top."""
    changes = [weight * top[j] for j, weight in zip(form.columns, form.weights)]
    fall = sum(change for change in changes if change < 0)
    return form.constant + fall, form.constant + sum(changes) - fall


def step_sizes(program: Program, top: Point) -> dict[int, float]:
    """Roughly how much a step in each column weighs, if all inputs matter alike."""
    steps: dict[int, float] = {}
    for form in program.inputs.values():
        low, high = extremes(form, top)
        for j, weight in zip(form.columns, form.weights):
            steps[j] = steps.get(j, 0) + abs(weight) / (high - low or 1)
    return steps


def _hashable(form: Affine) -> Affine:
    return Affine(tuple(form.columns), tuple(form.weights), form.constant, form.error)
