"""Allocations of indivisible goods that reach a Nash social welfare."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
import sympy as sp

from symdual.errors import InputError
from symdual.exact.numbers import from_sympy
from symdual.exact.signs import enclose
from symdual.models.data import Axis, aligned, dot, non_negative, single, whole
from symdual.reading.arrays import Array
from symdual.system import System


def nash_welfare(
    values: Any, welfare: Any = None, *, product: Any = None, demands: Any = 0, upper: Any = None
) -> System:
    """Allocations whose utilities have a geometric mean of at least `welfare`. Ask for `minimal()`.

    Parameters
    ----------
    values
        One row an agent and one column a kind of good: what one unit is worth to that agent.
        Variable ``xi_j`` counts the units of good j that agent i gets.
    welfare
        The geometric mean to reach.
    product
        Instead of `welfare`: the product of the utilities to reach.
    demands
        The fewest units that an agent must get: one number, or one an agent.
    upper
        The most units of a good that one agent may get: one number, one a good, or a table like `values`.
        By default supply is unlimited.

    Notes
    -----
    The constraint is a product of affine forms, so the asymptotic bound B5 applies.

    Examples
    --------
    >>> sorted(nash_welfare([[3, 1], [1, 2]], product=6, upper=1).minimal().to_numpy().tolist())
    [[1, 0, 0, 1]]
    """
    table = non_negative(values, "values")
    if len(shape := table.values.shape) != 2:
        raise InputError(f"values has shape {shape}. Give one row for each agent and one column for each good.")
    if (welfare is None) == (product is None):
        raise InputError("Give either welfare, the geometric mean of the utilities, or product, their product.")
    agents, goods = Axis("agents", shape[0]), Axis("goods", shape[1])
    worth = aligned(table, "values", agents, goods)
    if product is None:
        target = single(non_negative(welfare, "welfare"), "welfare") ** agents.size
    else:
        target = single(non_negative(product, "product"), "product")
    wanted = agents.one_each(whole(demands, "demands"), "demands")
    tops = _enough(worth, target, wanted) if upper is None else _given_tops(whole(upper, "upper"), agents, goods)
    bundles = [sp.symbols(f"x{i}_0:{goods.size}") for i in range(agents.size)]
    constraints = [sp.Ge(sp.Mul(*map(dot, worth, bundles)), target, evaluate=False)]
    constraints += [sp.Add(*bundle) >= demand for bundle, demand in zip(bundles, wanted) if demand]
    return System(constraints, {x: top for bundle, row in zip(bundles, tops) for x, top in zip(bundle, row)})


def _given_tops(upper: Array, agents: Axis, goods: Axis) -> Any:
    if upper.values.shape == (agents.size, goods.size):
        return aligned(upper, "upper", agents, goods)
    return [goods.one_each(upper, "upper")] * agents.size


def _enough(worth: np.ndarray, target: sp.Expr, demands: list[sp.Expr]) -> list[list[int]]:
    """Counts that no minimal allocation passes: each reaches the target even if all others hold their least."""
    floors = [[enclose(from_sympy(value))[0] for value in row] for row in worth]
    least = [min(filter(None, row), default=1) for row in floors]
    spare = enclose(from_sympy(target))[1] / math.prod(least)
    return [
        [max(int(demand), math.ceil(spare * own / value) if value else 0) for value in row]
        for row, own, demand in zip(floors, least, demands)
    ]
