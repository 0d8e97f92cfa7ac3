"""Proofs that a constant is exactly 0.

The constant is multiplied out over atoms: roots and logarithms of coprime integers, exponentials, and calls that
cannot be opened. Each rewrite is an identity on the reals, so a form that cancels is a proof; one that does not
cancel proves nothing.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Callable, Iterable
from fractions import Fraction
from typing import Any, TypeAlias

import sympy as sp

from symdual.checker.balls import ball_sign
from symdual.errors import LimitError
from symdual.exact.algebraic import is_algebraic, separated_sign
from symdual.exact.balls import ends, refine, too_large
from symdual.exact.constants import ball_of, is_known
from symdual.exact.eigenvalues import split_threshold
from symdual.exact.elimination import symbolic_definiteness
from symdual.exact.numbers import Rational, accumulate, from_sympy, to_sympy
from symdual.limits import MAX_BITS

_Monomial: TypeAlias = frozenset[tuple[Any, Rational]]
"""Pairs (atom, exponent). An atom is an int of the coprime base or a SymPy constant."""
_Sum: TypeAlias = dict[_Monomial, Rational]
_Ratio: TypeAlias = tuple[_Sum, _Sum]

_ONE: _Sum = {frozenset(): 1}
_MAX_PRODUCTS = 200_000
_THROUGH_EXP = (sp.sinh, sp.cosh, sp.tanh)
_THROUGH_LOG = (sp.asinh, sp.acosh, sp.atanh)


def algebraic_sign(value: sp.Expr, sign: Callable[[sp.Expr], int]) -> int | None:
    """The sign of a constant that balls cannot tell from 0, or None if algebra cannot either.

    `sign` is asked only about simpler constants.
    """
    if (threshold := split_threshold(value)) is not None:
        scale, node, rest = threshold
        if not (way := sign(scale)):
            return sign(rest)
        shifted = -rest / scale * sp.eye(node.args[0].rows) - node.args[0]
        return -way * symbolic_definiteness(shifted.tolist(), sign)
    try:
        top, bottom = _NormalForm(value, sign).ratio(value)
        if _vanishes(top):
            return 0
        # What cancelled no longer hides a small remainder, as in tanh(10**6) - 1.
        if (found := _quick_sign(_to_sympy(top) * _to_sympy(bottom))) is not None:
            return found
    except LimitError:
        pass
    return separated_sign(value)


def _quick_sign(value: sp.Expr) -> int | None:
    return refine(lambda: ball_of(value), ball_sign, last=256)


def coprime_base(numbers: Iterable[int]) -> list[int]:
    """Pairwise coprime integers, none a perfect power, of whose powers each of `numbers` is a product."""
    base: list[int] = []
    waiting = list(set(numbers))
    while waiting:
        number = waiting.pop()
        if number < 2:
            continue
        for member in base:
            if (common := math.gcd(number, member)) > 1:
                base.remove(member)
                waiting += [common, *(n // common ** sp.multiplicity(common, n) for n in (member, number))]
                break
        else:
            base.append(number)
    return [int((sp.perfect_power(member) or [member])[0]) if member < 2**2000 else member for member in base]


class _NormalForm:
    def __init__(self, value: sp.Expr, sign: Callable[[sp.Expr], int]) -> None:
        self._sign = sign
        inside = [node.args[0] for node in value.atoms(sp.Pow, sp.log, *_THROUGH_LOG)]
        rationals = {number for node in inside for number in node.atoms(sp.Rational)}
        self._base = coprime_base(part for number in rationals for part in (abs(number.p), number.q))
        self._arguments: list[sp.Expr] = []
        self._products = 0

    def ratio(self, node: sp.Expr) -> _Ratio:
        if node.is_Rational:
            return ({frozenset(): from_sympy(node)} if node else {}), _ONE
        if node.is_Add:
            return self._sum(map(self.ratio, node.args))
        if node.is_Mul:
            return self._product(map(self.ratio, node.args))
        if node.is_Pow and node.exp.is_Rational:
            return self._power(node.base, from_sympy(node.exp))
        if node.is_Pow:
            return self._exponential(self._product([self._logarithm(node.base), self.ratio(node.exp)]))
        if node is sp.E or isinstance(node, sp.exp):
            return self._exponential(self.ratio(node.args[0] if node.args else sp.S.One))
        if isinstance(node, sp.log):
            return self._logarithm(node.args[0])
        if isinstance(node, sp.Abs):
            return self.ratio(self._sign(node.args[0]) * node.args[0])
        if isinstance(node, _THROUGH_EXP + _THROUGH_LOG):
            return self.ratio(node.rewrite(sp.exp if isinstance(node, _THROUGH_EXP) else sp.log, deep=False))
        if isinstance(node, sp.erf | sp.erfc) and (way := self._sign(node.args[0])):
            tail = sp.erfc(self._representative(way * node.args[0]), evaluate=False)
            constant, scale = (way, -way) if isinstance(node, sp.erf) else (1 - way, way)
            return self._sum([self.ratio(sp.Integer(constant)), (dict.fromkeys(_atom(tail), scale), _ONE)])
        if isinstance(node, sp.Function):
            call = node.func(*map(self._representative, node.args), evaluate=False)
            if call != node:
                return self.ratio(opened if is_known(opened := node.func(*call.args)) else call)
        return _atom(node), _ONE

    def _representative(self, value: sp.Expr) -> sp.Expr:
        """One spelling for all equal arguments, and a rational for one in disguise."""
        if value.is_Rational or value in self._arguments:
            return value
        near = refine(lambda: ball_of(value), lambda ball: ends(ball) if ball.rad() < 2**-64 else None) or [Fraction(0)]
        guess = to_sympy(near[0].limit_denominator(10**6))
        for known in (guess, *self._arguments):
            if not _quick_sign(value - known) and algebraic_sign(value - known, self._sign) == 0:
                return known
        self._arguments.append(value)
        return value

    def _absolute_factors(self, product: sp.Mul) -> list[sp.Expr]:
        powers = (factor.args if factor.is_Pow else (factor, 1) for factor in product.args)
        return [(self._sign(base) * base) ** exponent for base, exponent in powers]

    def _factors(self, number: sp.Rational) -> dict[int, int]:
        exponents: dict[int, int] = {}
        for part, way in ((number.p, 1), (number.q, -1)):
            for member in self._base:
                if part % member == 0:
                    count = int(sp.multiplicity(member, part))
                    part //= member**count
                    exponents[member] = way * count
            if part > 1:
                exponents[part] = way
        return exponents

    def _power(self, base: sp.Expr, exponent: Rational) -> _Ratio:
        """Of a positive base, unless the exponent is whole."""
        whole, part = divmod(exponent, 1)
        if part and base.is_Rational:
            return self._reduced({p: k * exponent for p, k in self._factors(base).items()}, 1), _ONE
        if part and base.is_Mul:
            return self._product(self._power(factor, exponent) for factor in self._absolute_factors(base))
        if part and (base.is_Pow or base is sp.E or isinstance(base, sp.exp)):
            return self._exponential(self._product([self._logarithm(base), ({frozenset(): exponent}, _ONE)]))
        if part and (plain := self._representative(base)) != base:
            return self._power(plain, exponent)
        result: _Ratio = (_atom(base, part) if part else _ONE), _ONE
        if not whole:
            return result
        top, bottom = self.ratio(base)
        square = (top, bottom) if whole > 0 else (bottom, top)
        for place, bit in enumerate(reversed(f"{abs(whole):b}")):
            square = self._product([square, square]) if place else square
            result = self._product([result, square]) if bit == "1" else result
        return result

    def _logarithm(self, value: sp.Expr) -> _Ratio:
        if value.is_Rational:
            logs: _Sum = {frozenset([(sp.log(p, evaluate=False), 1)]): k for p, k in self._factors(value).items()}
            return logs, _ONE
        if value.is_Mul:
            return self._sum(map(self._logarithm, self._absolute_factors(value)))
        if value is sp.E or isinstance(value, sp.exp):
            return self.ratio(value.args[0] if value.args else sp.S.One)
        if value.is_Pow:
            return self._product([self.ratio(value.exp), self._logarithm(self._sign(value.base) * value.base)])
        if (plain := self._representative(value)) != value:
            return self._logarithm(plain)
        return _atom(sp.log(value, evaluate=False)), _ONE

    def _exponential(self, exponent: _Ratio) -> _Ratio:
        top, bottom = exponent
        factors = []
        for monomial, coefficient in top.items():
            inner = _to_sympy({monomial: 1}) / _to_sympy(bottom)
            if isinstance(inner, sp.log):
                factors.append(self._power(inner.args[0], coefficient))
            else:
                factors.append((_atom(sp.exp(inner, evaluate=False), coefficient), _ONE))
        return self._product(factors)

    def _sum(self, ratios: Iterable[_Ratio]) -> _Ratio:
        top: _Sum = {}
        bottom = _ONE
        for above, below in ratios:
            if below != bottom:
                top, above, bottom = self._times(top, below), self._times(above, bottom), self._times(bottom, below)
            for monomial, coefficient in above.items():
                accumulate(top, monomial, coefficient)
        return top, bottom

    def _product(self, ratios: Iterable[_Ratio]) -> _Ratio:
        top = bottom = _ONE
        for above, below in ratios:
            top, bottom = self._times(top, above), self._times(bottom, below)
        if len(bottom) == 1 and bottom != _ONE:
            ((monomial, coefficient),) = bottom.items()
            if not any(isinstance(atom, sp.Add) for atom, _ in monomial):
                return self._times(top, self._reduced({a: -k for a, k in monomial}, 1 / Fraction(coefficient))), _ONE
        return top, bottom

    def _times(self, left: _Sum, right: _Sum) -> _Sum:
        self._products += len(left) * len(right)
        if self._products > _MAX_PRODUCTS:
            raise LimitError("Too many terms to multiply out.")
        total: _Sum = {}
        for first, a in left.items():
            for second, b in right.items():
                exponents = dict(first)
                for atom, k in second:
                    accumulate(exponents, atom, k)
                for monomial, coefficient in self._reduced(exponents, a * b).items():
                    accumulate(total, monomial, coefficient)
        return total

    def _reduced(self, exponents: dict[Any, Rational], coefficient: Rational) -> _Sum:
        """A monomial with the whole powers of integers and of sums multiplied out."""
        kept, sums = {}, []
        for atom, k in exponents.items():
            if type(atom) is int:
                whole, k = divmod(k, 1)
                if abs(whole) * (atom.bit_length() - 1) > MAX_BITS:
                    raise too_large()
                coefficient *= Fraction(atom) ** whole
            elif isinstance(atom, sp.Add) and 1 <= k < 2 and (opened := self.ratio(atom))[1] == _ONE:
                sums.append(opened[0])
                k -= 1
            if k:
                kept[atom] = k
        if max(coefficient.numerator.bit_length(), coefficient.denominator.bit_length()) > MAX_BITS:
            raise LimitError("Too long a coefficient to multiply out.")
        result: _Sum = {frozenset(kept.items()): coefficient}
        for factor in sums:
            result = self._times(result, factor)
        return result


def _atom(atom: sp.Expr, exponent: Rational = 1) -> _Sum:
    return {frozenset([(atom, exponent)]): 1}


def _to_sympy(total: _Sum) -> sp.Expr:
    return sp.Add(*(sp.Mul(to_sympy(a), *(sp.sympify(atom) ** to_sympy(k) for atom, k in m)) for m, a in total.items()))


def _vanishes(total: _Sum) -> bool:
    """Whether the algebraic coefficient of each transcendental monomial is 0."""
    groups: dict[_Monomial, list[sp.Expr]] = defaultdict(list)
    for monomial, coefficient in total.items():
        rest = frozenset((atom, k) for atom, k in monomial if not is_algebraic(sp.sympify(atom)))
        groups[rest].append(_to_sympy({monomial - rest: coefficient}))
    left = {rest: sp.Add(*terms) for rest, terms in groups.items() if separated_sign(sp.Add(*terms)) != 0}
    return not left or _logarithms_cancel(left)


def _logarithms_cancel(terms: dict[_Monomial, sp.Expr]) -> bool:
    """Whether `terms` is a rational combination of logarithms of algebraic numbers whose product is 1."""
    if not all(len(monomial) == 1 and scale.is_Rational for monomial, scale in terms.items()):
        return False
    multiple = math.lcm(*(scale.q for scale in terms.values()))
    powers = []
    for ((atom, k),), scale in terms.items():
        if k != 1 or not isinstance(atom, sp.log):
            return False
        powers.append(sp.Pow(atom.args[0], scale * multiple, evaluate=False))
    return separated_sign(sp.Add(sp.Mul(*powers, evaluate=False), -1, evaluate=False)) == 0
