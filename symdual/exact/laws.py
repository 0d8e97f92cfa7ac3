"""Distribution functions of discrete laws as nodes of the exact form. `checker/laws.py` says what each is."""

from __future__ import annotations

import sympy as sp

from symdual.checker import laws


class Cdf(sp.Function, laws.Cdf):
    is_real = True


class BinomialCdf(Cdf, laws.BinomialCdf):
    pass


class PoissonCdf(Cdf, laws.PoissonCdf):
    pass


class NegativeBinomialCdf(Cdf, laws.NegativeBinomialCdf):
    pass


class HypergeometricCdf(Cdf, laws.HypergeometricCdf):
    pass


LAWS = (BinomialCdf, PoissonCdf, NegativeBinomialCdf, HypergeometricCdf)
