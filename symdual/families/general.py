"""Any other expression, which kernels run as a program."""

from __future__ import annotations

from functools import cached_property
from typing import TYPE_CHECKING, Self

from symdual.engines.forms import Form
from symdual.engines.problem import Axes
from symdual.errors import SymdualError
from symdual.expressions.box import Box
from symdual.families.base import Constraint
from symdual.reading.relations import Inequality

if TYPE_CHECKING:
    from symdual.families.programs.lowering import Lowering


class General(Constraint):
    @classmethod
    def recognise(cls, inequality: Inequality, box: Box) -> Self:
        return cls(inequality, box)

    def form(self, axes: Axes) -> tuple[Form, int] | None:
        corners = axes.origin, axes.to_user(axes.top)
        box = Box(self.box.variables, tuple(map(min, *corners)), tuple(map(max, *corners)))
        # On a narrower box more integers fit floats.
        lowering = self._lowering if box == self.box else self._lowered(box)
        return (lowering.program(axes), 1) if lowering else None

    def _evident_directions(self) -> dict[int, int] | None:
        return self._lowering.directions() if self._lowering else None

    @cached_property
    def _lowering(self) -> Lowering | None:
        return self._lowered(self.box) if self.box.is_finite else None

    def _lowered(self, box: Box) -> Lowering | None:
        from symdual.families.programs.lowering import Lowering

        try:
            return Lowering(self.inequality.lhs, self.inequality.rhs, box)
        except (SymdualError, RecursionError):  # Proofs and exact tests report whatever is wrong with it.
            return None


def kernel_form(constraint: Constraint, axes: Axes) -> tuple[Form, int] | None:
    """The form of its family, or a program where that does not apply."""
    return constraint.form(axes) or General(constraint.inequality, constraint.box).form(axes)
