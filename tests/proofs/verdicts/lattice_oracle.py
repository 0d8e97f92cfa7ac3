"""The properties by their definitions, on a dict from points to exact values. Nothing here comes from symdual."""

from fractions import Fraction
from itertools import product

import sympy as sp

PLAIN = ["is_monotone", "is_supermodular", "is_submodular", "is_dr_submodular", "has_increasing_differences"]
LOG = ["is_log_supermodular", "is_log_submodular"]
ORDINAL = ["is_quasisupermodular", "has_single_crossing"]
DISCRETE = ["is_l_natural_convex", "is_m_natural_concave"]


def exact(value):
    return Fraction(int(sp.numer(value)), int(sp.denom(value)))


def evaluator(expr, symbols):
    """For rational expressions and conditions, in Fractions."""
    expr = sp.sympify(expr)
    constants = {each: sp.Dummy() for each in expr.atoms(sp.Rational) if not each.is_Integer}
    names = {"Max": max, "Min": min, "Abs": abs}
    function = sp.lambdify([*symbols, *constants.values()], expr.xreplace(constants), [names, "math"])
    values = list(map(exact, constants))
    return lambda point: function(*map(Fraction, point), *values)


def corners(name, a, b):
    """The two points that the definition sets against a and b."""
    if name == "is_l_natural_convex":
        return [tuple((p + q + up) // 2 for p, q in zip(a, b)) for up in (0, 1)]
    return tuple(map(min, a, b)), tuple(map(max, a, b))


def exchanges(a, b, i):
    for j in [None, *(j for j in range(len(a)) if a[j] < b[j])]:
        move = [(k == j) - (k == i) for k in range(len(a))]
        yield tuple(p + m for p, m in zip(a, move)), tuple(q - m for q, m in zip(b, move))


def is_counted(name, a, b):
    """With two sides, the first coordinate is the choice."""
    if name.startswith("has_"):
        return a[0] > b[0] and a[1:] != b[1:] and all(p <= q for p, q in zip(a[1:], b[1:]))
    return any(p > q for p, q in zip(a, b)) and any(p < q for p, q in zip(a, b))


def breaks(name, f, a, b, strict=False):
    """`f` has the points of the domain."""

    def is_short(greater, lesser):
        return greater <= lesser if strict else greater < lesser

    low, high = corners(name, a, b)
    if name == "is_monotone":
        return a != b and a == low and is_short(f[b], f[a])
    if name == "is_m_natural_concave":
        return any(
            all(p not in f or q not in f or f[p] + f[q] < f[a] + f[b] for p, q in exchanges(a, b, i))
            for i in range(len(a))
            if a[i] > b[i]
        )
    if name == "is_l_natural_convex":
        return low in f and high in f and f[a] + f[b] < f[low] + f[high]
    if name == "is_dr_submodular" and sum(p != q for p, q in zip(a, b)) == 1:
        middle = tuple(Fraction(p + q, 2) for p, q in zip(a, b))
        return middle in f and is_short(2 * f[middle], f[a] + f[b])
    is_turned = name == "has_increasing_differences" and is_counted(name, b, a)
    if not (is_counted(name, a, b) or is_turned) or low not in f or high not in f:
        return False
    if name in ORDINAL:
        return (f[a] >= f[low] and is_short(f[high], f[b])) or (f[a] > f[low] and f[high] <= f[b])
    outer, inner = (f[p] * f[q] if name in LOG else f[p] + f[q] for p, q in ((low, high), (a, b)))
    return is_short(inner, outer) if name.endswith("submodular") else is_short(outer, inner)


def holds(name, f, strict=False):
    return not any(breaks(name, f, a, b, strict) for a, b in product(f, repeat=2))


def suits(name, points):
    """Whether the property can be asked on these points."""
    if name == "is_m_natural_concave":
        return holds(name, dict.fromkeys(points, 0))
    pairs = (pair for pair in product(points, repeat=2) if name == "is_l_natural_convex" or is_counted(name, *pair))
    return name == "is_monotone" or all(each in points for pair in pairs for each in corners(name, *pair))
