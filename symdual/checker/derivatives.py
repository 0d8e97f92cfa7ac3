"""Derivatives, which hold wherever the expression is smooth."""

from __future__ import annotations

from collections.abc import Callable
from fractions import Fraction
from functools import lru_cache

from .errors import Rejected
from .graph import HALF, MINUS_ONE, ONE, ZERO, Node, add, apply, call, divide, holders, multiply, number, power, scaled


def _of_square(constant: int, scale: int, u: Node, exponent: Fraction | int) -> Node:
    return power(add(number(constant), scaled(scale, multiply(u, u))), number(exponent))


def _bell(scale: Fraction | int, way: int, u: Node, root: int = -1) -> Node:
    return multiply(number(scale), power(apply("pi"), scaled(root, HALF)), apply("exp", scaled(way, multiply(u, u))))


def _quarter_turns(u: Node) -> Node:
    return multiply(HALF, apply("pi"), u, u)


_ROOT = Fraction(-1, 2)
SLOPES: dict[str, Callable[[Node], Node]] = {
    "exp": lambda u: apply("exp", u),
    "log": lambda u: power(u, MINUS_ONE),
    "sin": lambda u: apply("cos", u),
    "cos": lambda u: scaled(-1, apply("sin", u)),
    "tan": lambda u: _of_square(1, 1, apply("tan", u), 1),
    "cot": lambda u: _of_square(-1, -1, apply("cot", u), 1),
    "sec": lambda u: multiply(apply("sec", u), apply("tan", u)),
    "csc": lambda u: multiply(MINUS_ONE, apply("csc", u), apply("cot", u)),
    "asin": lambda u: _of_square(1, -1, u, _ROOT),
    "acos": lambda u: scaled(-1, _of_square(1, -1, u, _ROOT)),
    "atan": lambda u: _of_square(1, 1, u, -1),
    "sinh": lambda u: apply("cosh", u),
    "cosh": lambda u: apply("sinh", u),
    "tanh": lambda u: _of_square(1, -1, apply("tanh", u), 1),
    "asinh": lambda u: _of_square(1, 1, u, _ROOT),
    "acosh": lambda u: _of_square(-1, 1, u, _ROOT),
    "atanh": lambda u: _of_square(1, -1, u, -1),
    "erf": lambda u: _bell(2, -1, u),
    "erfc": lambda u: _bell(-2, -1, u),
    "erfi": lambda u: _bell(2, 1, u),
    "erfinv": lambda u: _bell(Fraction(1, 2), 1, apply("erfinv", u), 1),
    "gamma": lambda u: multiply(apply("gamma", u), apply("polygamma", ZERO, u)),
    "loggamma": lambda u: apply("polygamma", ZERO, u),
    "Ei": lambda u: divide(apply("exp", u), u),
    "Ci": lambda u: divide(apply("cos", u), u),
    "Chi": lambda u: divide(apply("cosh", u), u),
    "fresnels": lambda u: apply("sin", _quarter_turns(u)),
    "fresnelc": lambda u: apply("cos", _quarter_turns(u)),
}
"""Each has a value wherever its function has one, but for the ends of the domain."""


@lru_cache(maxsize=1 << 12)
def derivative(node: Node, variable: Node) -> Node:
    """A power that is not whole stays as it is, over its base, so that factoring finds it again."""
    if variable not in node.symbols or node is variable:
        return ONE if node is variable else ZERO
    op, args = node.op, node.args
    if op == "Add":
        return add(*(derivative(arg, variable) for arg in holders(node)[variable]))
    if op == "Pow":
        base, exponent = args
        if (k := node.whole_power) is not None:
            return multiply(exponent, power(base, number(k - 1)), derivative(base, variable))
        by_base = multiply(exponent, divide(derivative(base, variable), base))
        return multiply(node, add(by_base, multiply(derivative(exponent, variable), apply("log", base))))
    moving = (k for k, arg in enumerate(args) if variable in arg.symbols)
    return add(*(multiply(_partial(node, k), derivative(args[k], variable)) for k in moving))


def _partial(node: Node, place: int) -> Node:
    op, args = node.op, node.args
    if op == "Mul":
        return multiply(*args[:place], *args[place + 1 :])
    if op in SLOPES and len(args) == 1:
        return SLOPES[op](args[0])
    if op == "polygamma" and type(args[0].value) is int:
        return apply(op, add(args[0], ONE), args[1])
    if op == "call":
        name, orders = node.value
        return call(name, [order + (k == place) for k, order in enumerate(orders)], args)
    raise Rejected(f"{op} has no derivative here.")
