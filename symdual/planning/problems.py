"""From a framed question to the engines' problem."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from typing import TYPE_CHECKING, Any

from symdual.common.blocks import chained, is_block, parts_of
from symdual.engines.problem import Axes, Point, Problem, Threshold
from symdual.planning.transversals import Transversals

if TYPE_CHECKING:
    from symdual.planning.frame import Frame


def make_problem(frame: Frame | Transversals) -> Problem:
    return frame.problem if isinstance(frame, Transversals) else _planned(frame)


def _planned(frame: Frame) -> Problem:
    from symdual.planning.conditions import make_condition
    from symdual.planning.upper_bounds import narrowed

    if frame.wants_infeasible:
        return _complement(frame)
    sees_all = not (frame.oracles or frame.wants_all or frame.sifts)
    axes = Axes.of_box(*narrowed(frame.box, frame.push, parts_of(frame.limits), sees_all), frame.push)
    limits = chained(_thresholds(frame.limits, axes, crossed_if_holds=False))
    demands = chained(_thresholds(frame.demands, axes, crossed_if_holds=True))
    conditions: list[Threshold] = [make_condition(each, each.directions, axes) for each in frame.mixed]
    conditions += (make_condition(each, None, axes) for each in frame.irregular)
    return Problem(axes, limits, demands, _all_oracles(frame), frame.wants_all or frame.sifts, conditions, frame.sifts)


def whole_axes(frame: Frame) -> Axes:
    """The box before it is narrowed. Infeasible points are down-closed when seen from the opposite corner."""
    push = [-way for way in frame.push] if frame.wants_infeasible else frame.push
    return Axes.of_box(frame.box.lower, frame.box.finite_upper, push)


def _thresholds(constraints: Sequence[Any], axes: Axes, crossed_if_holds: bool) -> Iterator[Any]:
    from symdual.planning.thresholds import make_threshold

    for part in parts_of(constraints):
        if not is_block(part):
            yield make_threshold(part, axes, crossed_if_holds)
        elif (whole := part.thresholds(axes, crossed_if_holds)) is not None:
            yield whole
        else:
            yield from _thresholds(part, axes, crossed_if_holds)


def _complement(frame: Frame) -> Problem:
    from symdual.planning.thresholds import all_crossed

    axes = whole_axes(frame)

    def holds(point: Point) -> bool:
        return all(limit.holds(point) for limit in parts_of(frame.limits))

    if (oracle := _all_oracles(frame)) is not None:
        return Problem(axes, [], oracle=lambda point: not (holds(point) and oracle(point)))
    met = list(chained(_thresholds(frame.limits, axes, crossed_if_holds=True)))
    if not met:
        return Problem(axes, [Threshold((), holds, clauses=[()])])
    return Problem(axes, met if len(met) == 1 else [all_crossed(met)])


def _all_oracles(frame: Frame) -> Callable[[Point], bool] | None:
    if len(frame.oracles) <= 1:
        return frame.oracles[0] if frame.oracles else None
    return lambda point: all(oracle(point) for oracle in frame.oracles)
