"""What to ask instead, where a question is refused for want of monotonicity."""

from __future__ import annotations

from collections.abc import Callable

from symdual.errors import SymdualError, UnboundedError
from symdual.planning.questions import FEASIBLE, QUESTIONS


def advice(question: str, is_conflict: bool, refusal: Callable[[str], SymdualError | None]) -> str:
    """Other monotone questions are tried only after a conflict, as they would repeat a proof that has failed."""
    if question.endswith("_infeasible"):
        others = [each for each in QUESTIONS if each.endswith("_infeasible")]
        calls = ["feasible()"]
    else:
        others = ["extremal"] if QUESTIONS[question] else ["maximal", "minimal"]
        calls = [f"feasible().{side}()" for side in ("maximal", "minimal") if question in (side, "extremal")]
    refusals = {each: refusal(each) for each in others if is_conflict and each != question}
    working = {each: error for each, error in refusals.items() if error is None or isinstance(error, UnboundedError)}
    text = f"Ask for {' or '.join(calls)}, for which nothing need be monotone"
    if "extremal" in working:
        text += "; or for extremal(), which pushes each variable the way that tightens its constraints"
    elif working:
        text += f"; or for {' or '.join(f'{each}()' for each in working)}"
    needs_bounds = any(working.values()) or refusal(FEASIBLE) is not None
    return f"{text}." + " Give every variable an upper bound first." * needs_bounds
