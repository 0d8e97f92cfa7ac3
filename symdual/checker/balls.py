"""Arb balls: the working precision, and the way from rationals and back."""

from __future__ import annotations

import os
import threading
from collections.abc import Callable
from fractions import Fraction
from typing import TypeAlias, TypeVar

from flint import arb, ctx, fmpq

Rational: TypeAlias = int | Fraction
_Result = TypeVar("_Result")
_lock = threading.RLock()
# A forked child lacks the thread that may hold the lock. A function of ours here would slow Python's exit.
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_lock._at_fork_reinit)  # type: ignore[attr-defined]


class Unsure(Exception):
    """Balls cannot tell at this precision: the argument touches a pole, an edge of the domain or infinity."""


def at_precision(bits: int, compute: Callable[[], _Result]) -> _Result:
    """`compute()` with flint's precision, which all threads share, held at `bits`.

    This is no context manager, as Ctrl-C can strike inside one written in Python and leave the lock held.
    """
    with _lock:
        before = ctx.prec
        try:
            ctx.prec = bits
            return compute()
        finally:
            ctx.prec = before


def attempt(bits: int, compute: Callable[[], _Result]) -> _Result | None:
    """`at_precision`, with None for Unsure."""
    try:
        return at_precision(bits, compute)
    except Unsure:
        return None


def to_flint(value: Rational) -> fmpq:
    return fmpq(value.numerator, value.denominator)


def from_flint(value: fmpq) -> Rational:
    return int(value.p) if value.q == 1 else Fraction(int(value.p), int(value.q))


def to_ball(value: Rational) -> arb:
    return arb(value) if isinstance(value, int) else arb(to_flint(value))


def finite(ball: arb) -> arb:
    """`ball`, or Unsure. Checked at each step, as a bounded function would hide an undefined argument."""
    if not ball.is_finite():
        raise Unsure
    return ball


def ball_sign(ball: arb) -> int | None:
    """The sign of every number in `ball`, or None if they differ."""
    return 1 if ball > 0 else -1 if ball < 0 else 0 if ball.is_zero() else None
