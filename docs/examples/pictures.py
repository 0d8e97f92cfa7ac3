"""Draw the manual's pictures: pictures.py [FOLDER], by default into the current folder."""

import sys
from pathlib import Path

import sympy as sp
from sympy.stats import Poisson, Probability

import symdual as sd
from symdual import plots


def draw(folder):
    x, y = sp.symbols("x y")
    curved = sd.System(x**2 + x * y + 3 * y**2 <= 400, {x: 22, y: 13})

    widths = {"A": 7, "B": 8, "C": 9, "D": 11, "E": 12, "F": 14, "G": 17}
    roll = sd.System(sum(width * sp.Symbol(name) for name, width in widths.items()) <= 34)

    z = sp.symbols("z:14")
    budgets = sd.System([sum(((k * j) % 17 + 3) * v for j, v in enumerate(z)) <= 55 for k in (3, 5)], 1)

    stock = sp.symbols("pump valve seal motor filter gearbox")
    cost = sum(price * s for price, s in zip([900, 150, 40, 400, 20, 2500], stock))
    demands = (Poisson(f"D_{s}", mean) for mean, s in zip([0.8, 2.5, 4.0, 1.2, 6.0, 0.3], stock))
    availability = sp.prod(Probability(demand <= s) for demand, s in zip(demands, stock))
    front = sd.System(cost <= 16_000).feasible().pareto(cost, availability, minimize=[True, False])

    pictures = {
        "trade-offs": front.plot(["cost", "availability"]),
        "staircase": plots.staircase(curved),
        "heat-map": plots.heat_map(roll.maximal()),
        "dual-bound": plots.dual_bound(budgets),
    }
    pictures["staircase"].set_title("$x^2 + xy + 3y^2 \\leq 400$")
    folder.mkdir(parents=True, exist_ok=True)
    for name, ax in pictures.items():
        ax.figure.set_size_inches(6.4, 4.4)
        ax.figure.savefig(folder / f"{name}.png", dpi=110)
        print(folder / f"{name}.png")


if __name__ == "__main__":
    draw(Path(sys.argv[1] if len(sys.argv) > 1 else "."))
