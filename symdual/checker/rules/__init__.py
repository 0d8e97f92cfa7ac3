"""The rules below a statement. Importing a module here enters its rules in `kernel.RULES`."""

from . import calculus, general, shapes, signs, unknowns

__all__ = ["calculus", "general", "shapes", "signs", "unknowns"]
