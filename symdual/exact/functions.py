"""The checker's named functions, by their SymPy classes. A new function is one row in `checker/functions.py`."""

from __future__ import annotations

import sympy as sp
from flint import arb

from symdual.checker import functions

SMOOTH = {getattr(sp, name): facts for name, facts in functions.SMOOTH.items()}
SPECIAL = {getattr(sp, name): ball for name, ball in functions.SPECIAL.items()}
COUNTING = {getattr(sp, name): facts for name, facts in functions.COUNTING.items()}
CONSTANTS = {sp.E: arb.const_e} | {getattr(sp, name): ball for name, ball in functions.CONSTANTS.items()}
