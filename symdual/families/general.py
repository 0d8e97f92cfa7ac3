"""Any other expression, which kernels run as a program."""

from __future__ import annotations

from typing import Self

from symdual.engines.forms import Form
from symdual.engines.problem import Axes
from symdual.errors import SymdualError
from symdual.expressions.box import Box
from symdual.families.base import Constraint
from symdual.reading.relations import Inequality


class General(Constraint):
    @classmethod
    def recognise(cls, inequality: Inequality, box: Box) -> Self:
        return cls(inequality, box)

    def form(self, axes: Axes) -> tuple[Form, int] | None:
        from symdual.families.programs.lowering import Lowering

        corners = axes.origin, axes.to_user(axes.top)
        box = Box(self.box.variables, tuple(map(min, *corners)), tuple(map(max, *corners)))
        try:
            return Lowering(self.inequality.lhs, self.inequality.rhs, box).program(axes), 1
        except (SymdualError, RecursionError):  # Proofs and exact tests report whatever is wrong with it.
            return None


def kernel_form(constraint: Constraint, axes: Axes) -> tuple[Form, int] | None:
    """The form of its family, or a program where that does not apply."""
    return constraint.form(axes) or General(constraint.inequality, constraint.box).form(axes)
