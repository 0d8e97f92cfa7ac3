"""The pictures, judged by the data that they draw."""

import subprocess
import sys
from itertools import product

import pytest
import sympy as sp
from hypothesis import given, settings
from hypothesis import strategies as st

import symdual as sd
from symdual import plots

Figure = pytest.importorskip("matplotlib.figure").Figure
x, y, z = sp.symbols("x y z")


def blank():
    return Figure().subplots()


def marked(ax, name):
    (marks,) = (each for each in ax.collections if name in (each.get_label(), each.get_gid()))
    return {(int(a), int(b)) for a, b in marks.get_offsets()}


def corners(points, push):
    return {(a, b) for a, b in points if not {(a + push[0], b), (a, b + push[1])} & points}


@settings(max_examples=25)
@given(st.integers(-6, 2), st.integers(-6, 2), st.integers(0, 7), st.integers(1, 9), st.integers(-60, 60), st.data())
def test_staircase_agrees_with_brute_force(left, bottom, width, height, level, data):
    question, other, push = data.draw(
        st.sampled_from(
            [
                ("maximal", "minimal infeasible", (1, 1)),
                ("minimal", "maximal infeasible", (-1, -1)),
                ("extremal", "first infeasible", (1, -1)),
            ]
        )
    )
    bounds = {x: (left, left + width), y: (bottom, bottom + height)}
    box = set(product(*(range(low, high + 1) for low, high in bounds.values())))
    feasible = {(a, b) for a, b in box if push[0] * a**3 + push[1] * 7 * b <= level}
    ax = plots.staircase(sd.System(push[0] * x**3 + push[1] * 7 * y <= level, bounds), question, blank())
    assert marked(ax, question) == corners(feasible, push)
    assert marked(ax, other) == corners(box - feasible, (-push[0], -push[1]))
    assert (marked(ax, "feasible"), marked(ax, "infeasible")) == (feasible, box - feasible)
    assert {p for p in box for region in ax.patches if region.get_path().contains_point(p)} == feasible


def test_an_inferred_bound_neither_hides_nor_invents_a_corner():
    ax = plots.staircase(sd.System(2 * x + 3 * y <= 7), ax=blank())
    assert marked(ax, "maximal") == {(0, 2), (2, 1), (3, 0)}
    assert marked(ax, "minimal infeasible") == {(0, 3), (1, 2), (3, 1), (4, 0)}
    ax = plots.staircase(sd.System(x * y >= 4), ax=blank())
    assert marked(ax, "minimal") == {(1, 4), (2, 2), (4, 1)}
    assert marked(ax, "maximal infeasible") == {(1, 3), (3, 1)}


def test_a_wide_box_is_cropped_to_where_the_border_turns():
    ax = plots.staircase(sd.System(x * y >= 12, 10**9), ax=blank())
    assert ax.get_xlim()[0] < 0 and 12 < ax.get_xlim()[1] < 20 and "goes on" in ax.get_title()
    assert marked(ax, "minimal") == {(1, 12), (2, 6), (3, 4), (4, 3), (6, 2), (12, 1)}


def test_too_many_corners_are_sampled_exactly():
    def holds(a, b):
        return a**2 + b**2 <= 10**16

    ax = plots.staircase(sd.System(x**2 + y**2 <= 10**16, 2 * 10**8), ax=blank())
    inner, outer = marked(ax, "maximal"), marked(ax, "minimal infeasible")
    assert "sample" in ax.get_title() and {(0, 10**8), (10**8, 0)} < inner and len(outer) > 30
    assert all(holds(a, b) and not holds(a + 1, b) and not holds(a, b + 1) for a, b in inner)
    assert all(not holds(a, b) and holds(a - 1, b) and (b == 0 or holds(a, b - 1)) for a, b in outer)


def test_neighbours_far_from_zero_stay_apart():
    far = 10**18
    ax = plots.staircase(sd.System(x + y <= far + 2, {x: (far, far + 5), y: 5}), ax=blank())
    assert marked(ax, "maximal") == {(0, 2), (1, 1), (2, 0)} and ax.get_xlabel() == f"x - {far:,}"


def test_names_stay_text():
    odd = sp.Symbol(r"$\nonsense^$")
    system = sd.System(odd + y <= 3, {odd: 3, y: 3})
    stairs, heat = plots.staircase(system, ax=blank()), plots.heat_map(system.maximal(), blank())
    for ax in stairs, heat:
        ax.figure.draw_without_rendering()  # Mathtext would raise here.
    assert stairs.get_xlabel() == heat.get_xticklabels()[0].get_text() == odd.name


def test_heat_map_shows_every_solution_of_a_small_set():
    ax = plots.heat_map(sd.System(x + y + z <= -1, dict.fromkeys((x, y, z), (-1, 1))).maximal(), blank())
    expected = [list(p) for p in product((1, 0, -1), repeat=3) if sum(p) == -1]
    assert ax.images[0].get_array().tolist() == expected and ax.get_title() == "6 maximal points"


@pytest.mark.parametrize(
    ("total", "limit", "rows", "title"),
    [
        (299, None, 300, "300 maximal points"),
        (10**12, None, 300, "the first 300 maximal points; there are more"),
        (99, 5, 5, "5 maximal points; the run was cut off by its limit"),
        (-1, None, 0, "0 maximal points"),
    ],
)
def test_heat_map_says_when_it_is_cut_off(total, limit, rows, title):
    ax = plots.heat_map(sd.System(x + y <= total, 10**12).maximal(limit=limit), blank())
    sums = [value for image in ax.images for value in image.get_array().sum(axis=1)]
    assert sums == [total] * rows and ax.get_title() == title


def test_heat_map_leaves_the_checkpoint_alone(tmp_path):
    solutions = sd.System(x + y <= 9).maximal(checkpoint=tmp_path / "place")
    plots.heat_map(solutions, blank())
    assert not (tmp_path / "place").exists() and len(solutions.to_array()) == 10


def test_the_points_met_lie_under_the_dual_bound():
    system = sd.System(3 * x + 5 * y + 7 * z <= 60, {x: 20, y: 12, z: 8})
    met, bound = (dict(line.get_xydata().tolist()) for line in plots.dual_bound(system, blank()).lines)
    assert max(met.items()) == (system.maximal().count(), system.minimal_infeasible().count())
    assert all(value == system.analyze().dual_bound(int(m)) for m, value in bound.items())
    assert all(value <= bound[m] for m, value in met.items())


def test_dual_bound_says_when_it_is_cut_off_or_has_no_bound(monkeypatch):
    monkeypatch.setattr(plots, "_MAX_JOINT_SOLUTIONS", 5)
    system = sd.System(sd.Oracle(lambda point: sum(point) >= 10**6), {x: 10**6, y: 10**6})
    ax = plots.dual_bound(system, blank(), question="minimal")
    assert len(ax.lines) == 1 and "no explicit" in ax.get_legend().get_title().get_text()
    assert "cut off" in ax.get_title()


def test_dual_bound_without_solutions():
    ax = plots.dual_bound(sd.System(x + y <= -1, 3), blank())
    assert [line.get_xydata().tolist() for line in ax.lines] == [[[0, 1]]]


@pytest.mark.parametrize(
    ("draw", "message"),
    [
        (lambda: plots.staircase(sd.System(x + y + z <= 3)), "2 variables, not 3"),
        (lambda: plots.staircase(sd.System(sp.Eq(x + y, 3), 3)), "no staircase"),
        (lambda: plots.staircase(sd.System(x + y <= 3), "largest"), "maximal, minimal, extremal"),
        (lambda: plots.staircase(sd.System(x + y <= 3), ax=Figure()), "not an object of type Figure"),
        (lambda: plots.dual_bound(sd.System(x + y <= 3).maximal()), "takes a System"),
        (lambda: plots.heat_map(sd.System(x + y <= 3)), r"system\.maximal\(\)"),
    ],
)
def test_bad_input_is_explained(draw, message):
    with pytest.raises(sd.InputError, match=message):
        draw()


def test_a_missing_matplotlib_names_its_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib.pyplot", None)
    with pytest.raises(sd.SymdualError, match="pip install matplotlib"):
        plots.staircase(sd.System(x + y <= 3))


def test_importing_does_not_load_matplotlib():
    program = "import sys, symdual.plots; sys.exit('matplotlib' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", program], timeout=120).returncode == 0


@pytest.mark.parametrize("count", [2, 3, 4])
def test_trade_offs_show_every_member(count):
    objectives = [x + 1, 2 * y, -x * y, z / 2][:count]
    front = sd.System(x + y + z <= 4).maximal().pareto(*objectives)
    ax = front.plot(ax=Figure().subplots())
    if count == 4:
        assert len(ax.lines) == len(front) == 15
    else:
        assert ax.collections[0].get_offsets().tolist() == [list(values[:2]) for values in front.values]
