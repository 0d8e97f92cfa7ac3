"""The linear relaxation, solved by HiGHS. Its answers only guide: a bound holds whatever the prices are."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

_PENALTY = 1e4
"""For breaking a scaled row. With it there is always an optimum, whose prices refute rows that cannot be met."""
_MOST_STEPS = 20_000


class Optimum(NamedTuple):
    shares: np.ndarray
    """Of each option in its stage."""
    weights: np.ndarray
    """Of each gain. Those of a group add up to 1."""
    prices: np.ndarray
    """Of each row, from 0 up."""


def relaxed(stage: np.ndarray, terms: np.ndarray, constants: np.ndarray, groups: np.ndarray) -> Optimum:
    """The first sums are gains in these `groups`. Maximise the total of each group's least, while the rest reach 0."""
    import highspy

    options, sums = terms.shape
    stages, gains, parts = int(stage[-1]) + 1, len(groups), int(groups.max()) + 1
    starts = np.flatnonzero(np.diff(stage, prepend=-1))
    constants, terms = constants + terms[starts].sum(axis=0), terms - terms[starts][stage]
    scales = np.abs(terms).sum(axis=0) / np.maximum(1, np.count_nonzero(terms, axis=0))
    scales[:gains] = scales[:gains].mean()
    scales[scales == 0] = 1
    constants[:gains] -= (np.bincount(groups, constants[:gains]) / np.bincount(groups))[groups]
    # After the options come each group's least gain, and the amounts by which the rows are broken.
    option, row = np.nonzero(terms)
    owners = np.concatenate([option, np.arange(options), options + groups, options + parts + np.arange(sums - gains)])
    places = np.concatenate([row, sums + stage, np.arange(sums)])
    entries = np.concatenate(
        [terms[option, row] / scales[row], np.ones(options), -np.ones(gains), np.ones(sums - gains)]
    )
    order, size = np.argsort(owners, kind="stable"), options + parts + sums - gains
    program = highspy.HighsLp()
    program.num_col_, program.num_row_ = size, sums + stages
    program.col_cost_ = np.concatenate([np.zeros(options), -np.ones(parts), np.full(sums - gains, _PENALTY)])
    program.col_lower_ = np.concatenate([np.zeros(options), np.full(parts, -np.inf), np.zeros(sums - gains)])
    program.col_upper_ = np.full(size, np.inf)
    program.row_lower_ = np.concatenate([-constants / scales, np.ones(stages)])
    program.row_upper_ = np.concatenate([np.full(sums, np.inf), np.ones(stages)])
    matrix = program.a_matrix_
    matrix.start_ = np.searchsorted(owners[order], np.arange(size + 1))
    matrix.index_, matrix.value_ = places[order], entries[order]
    solver = highspy.Highs()
    for name, value in ("output_flag", False), ("presolve", "off"), ("simplex_iteration_limit", _MOST_STEPS):
        solver.setOptionValue(name, value)
    solver.passModel(program)
    solver.run()
    solution = solver.getSolution()
    shares = np.array(solution.col_value[:options]) if solution.value_valid else 1 / np.bincount(stage)[stage]
    duals = np.nan_to_num(solution.row_dual[:sums], posinf=0).clip(0) if solution.dual_valid else np.zeros(sums)
    weights = np.where(np.bincount(groups, duals[:gains])[groups] > 0, duals[:gains], 1)
    weights /= np.bincount(groups, weights)[groups]
    return Optimum(np.nan_to_num(shares).clip(0, 1), weights, (duals * scales[0] / scales)[gains:])
