"""Joint generation: both sides of the border of a down-closed set, from a membership test alone."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from math import inf
from time import perf_counter

from symdual.engines import tuning
from symdual.engines.joint.spot_checks import is_checked, spot_checks
from symdual.engines.problem import Point, Problem
from symdual.errors import NotMonotoneError


def set_up_work(problem: Problem) -> int:
    """What it costs to get as far as the first test."""
    entries = 0 if problem.clauses is None else len(problem.clauses.columns)
    return tuning.LOADING_WORK + 400 * len(problem.axes.top) + 20 * len(problem.limits) + 5 * entries


class JointGeneration:
    """Lists the maximal feasible and the minimal infeasible points of the box 0..top, a slice of work at a time.

    A point is feasible if it passes the cheap test `feasible` and then the dear one `oracle`; both are down-closed.
    No point is tested twice, nor one whose answer follows from earlier ones, but for a few spot checks of an oracle.
    The known points of an earlier run start off the lists `maximal` and `minimal_infeasible`, and are not checked.
    A contradiction raises NotMonotoneError, whose witness is an infeasible point and a feasible one above it.

    `work` counts units of about 10 ns, the same in every run; `tests` counts calls of `feasible`, at `test_work`.
    """

    def __init__(
        self,
        top: Point,
        feasible: Callable[[Point], bool],
        oracle: Callable[[Point], bool] | None = None,
        known_maximal: Iterable[Point] = (),
        known_minimal_infeasible: Iterable[Point] = (),
        test_work: int = 500,
    ) -> None:
        from symdual.engines.joint.walker import Walker

        self._test_work = test_work
        self._top = tuple(map(int, top))
        self._feasible, self._oracle = feasible, oracle
        self.maximal = list(dict.fromkeys(tuple(map(int, point)) for point in known_maximal))
        self.minimal_infeasible = list(dict.fromkeys(tuple(map(int, point)) for point in known_minimal_infeasible))
        self.done = self._advancing = False
        self.tests = self.oracle_calls = self._own_work = self._stop = 0
        self._step_work, self._point_work = tuning.JOINT_STEP_WORK + 2 * len(top), tuning.COORDINATE_WORK * len(top)
        self._deadline = inf
        self._walker = Walker(self._top)
        self._asked: set[int] = set()
        """Hashes of the points put to the oracle. A collision costs only a spot check."""
        self._slices = self._generate()

    @property
    def work(self) -> int:
        return self._walker.work + self._own_work

    def advance(self) -> None:
        """Do some milliseconds of work, or one slow oracle call. Without an oracle, every run has the same slices."""
        if self._advancing:
            raise RuntimeError("An exception cut this run short. Start a new one from the points that it found.")
        self._advancing = True
        self._stop = self.work + (tuning.JOINT_SLICE if self._oracle is None else tuning.ORACLE_SLICE)
        self._deadline = inf if self._oracle is None else perf_counter() + tuning.ORACLE_SECONDS
        next(self._slices, None)
        self._advancing = False

    def _generate(self) -> Iterator[None]:
        """The whole run, with a pause at the end of each slice."""
        walker = self._walker
        for border, feasible in (self.maximal, True), (self.minimal_infeasible, False):
            for point in border:
                walker.resume(point, feasible)
                self._own_work += self._step_work + self._point_work
                if self._is_slice_over():
                    yield
        question = None
        while not walker.done:
            question = walker.step(question is not None and self._test(question))
            self._own_work += self._step_work
            if question is None or self._is_slice_over():
                yield from self._collect()
                if not walker.done and self._is_slice_over():
                    yield
        self.done = True

    def _is_slice_over(self) -> bool:
        return perf_counter() >= self._deadline or self.work >= self._stop

    def _test(self, point: Point) -> bool:
        self.tests += 1
        self._own_work += self._test_work
        if not self._feasible(point):
            return False
        if self._oracle is None:
            return True
        self.oracle_calls += 1
        self._asked.add(hash(point))
        return bool(self._oracle(point))

    def _collect(self) -> Iterator[None]:
        """List the walker's new points. It stops at each one that is spot checked, so slices change no call."""
        borders = self.maximal, self.minimal_infeasible
        for point, side in self._walker.take():
            rank = len(borders[side]) + 1
            if self._oracle is not None and is_checked(rank):
                yield from self._spot_check(point, side == 0, rank)
            borders[side].append(point)
            self._own_work += self._point_work

    def _spot_check(self, point: Point, feasible: bool, rank: int) -> Iterator[None]:
        for other in spot_checks(point, (0,) * len(point) if feasible else self._top, rank):
            if self._is_slice_over():
                yield
            if hash(other) not in self._asked and self._test(other) != feasible:
                lesser, greater = (other, point) if feasible else (point, other)
                raise NotMonotoneError(
                    f"The oracle is not monotone: it rejects {lesser} but accepts {greater}.", (lesser, greater)
                )
