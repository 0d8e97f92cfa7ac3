"""Distribution functions of discrete laws as nodes of the exact form. `checker/distributions.py` says what each is."""

from __future__ import annotations

import sympy as sp

from symdual.checker import distributions


class Cdf(sp.Function, distributions.Cdf):
    is_real = True


class BinomialCdf(Cdf, distributions.BinomialCdf):
    pass


class PoissonCdf(Cdf, distributions.PoissonCdf):
    pass


class NegativeBinomialCdf(Cdf, distributions.NegativeBinomialCdf):
    pass


class HypergeometricCdf(Cdf, distributions.HypergeometricCdf):
    pass


LAWS = (BinomialCdf, PoissonCdf, NegativeBinomialCdf, HypergeometricCdf)
