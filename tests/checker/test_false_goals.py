"""False goals with hints that no honest prover gives. Beside each stands a true one that the same plan proves."""

import pytest
from goals import HALF, a, is_proved, node, region, whole, x, y

from symdual.checker.enclosures import UNDEFINED
from symdual.checker.kernel import Defined, Differences, Rate, Sign
from symdual.checker.ranges import Range
from symdual.checker.rules.general import FINITE


def rises(text, box):
    return Differences(node(text), box, (x,))


@pytest.mark.parametrize(("base", "holds"), [(2, True), (-2, False)])
def test_a_long_power_of_a_number_has_a_sign(base, holds):
    assert is_proved(rises(f"({base})**100001*x", region(x=whole(0, 3))), "steps") == holds


@pytest.mark.parametrize(("inner", "holds"), [("y*(3 + x)", True), ("y*(3 - x)", False)])
def test_a_product_in_a_product_is_no_monomial(inner, holds):
    goal = rises(f"3*Abs({inner})*Abs({inner})", region(x=whole(0, 3), y=whole(0, 3)))
    assert is_proved(goal, "steps") == holds


@pytest.mark.parametrize(("constant", "holds"), [(-2, True), (-5, False)])
def test_every_number_in_a_sum_counts(constant, holds):
    two = "4**(1/4)*4**(1/4)"
    assert is_proved(Sign(node(f"x**2 + ({constant} + (3*{two} - 2*{two}))"), region()), "squares") == holds


@pytest.mark.parametrize(("claim", "holds"), [("a + 1", True), ("a - 1", False)])
def test_a_fact_says_nothing_where_it_has_no_value(claim, holds):
    plan = "have", [node("2*a/a - 1"), False], [("factors", [[]], []), ("fix", [[a]], [])]
    assert is_proved(Sign(node(claim), region(a=whole(0, 0))), plan) == holds


@pytest.mark.parametrize(("claim", "holds"), [("x", True), ("-x", False)])
def test_a_fact_without_a_value_says_nothing_of_the_next_point(claim, holds):
    plan = "have", [node("(2*x - 2)*0**-1 - (x - 1)*0**-1*2 - 1"), False], ["enclose", ("difference", [], [])]
    assert is_proved(rises(claim, region(x=whole(0, 3))), plan) == holds


@pytest.mark.parametrize(("extra", "low", "holds"), [("0", 0, True), ("(2*x + 2)*0**-1 - (x + 1)*0**-1*2", -3, False)])
def test_a_factor_cannot_hide_a_part_without_a_value(extra, low, holds):
    assert is_proved(Sign(x, region(x=whole(low, 3))), ("factors", [[(node(f"x + {extra}"), 1, 1)]], [])) == holds


@pytest.mark.parametrize(("low", "holds"), [(1, True), (0, False)])
def test_poles_do_not_cancel_in_a_fixed_charge(low, holds):
    goal = rises("Piecewise(0, x == 0, 1/(-x - x**2) - 1/x, True)", region(x=whole(low, 9)))
    assert is_proved(goal, "enclose") == holds


@pytest.mark.parametrize(("at", "holds"), [(1, True), (-1, False)])
def test_poles_do_not_cancel_as_a_series_is_written_out(at, holds):
    goal = Defined(node("Sum(1/(x + k) - 1/(x + k + 1), k, 0, a)"), region(x=whole(at, at), a=whole(1, 1)), FINITE)
    assert is_proved(goal, ("fix", [[a]], [])) == holds


@pytest.mark.parametrize(("low", "holds"), [(1, True), (0, False)])
def test_opposite_infinities_are_not_gathered(low, holds):
    goal = Defined(node("log(x) + a*log(x)"), region(x=whole(low, 3), a=Range(-HALF, -HALF)), UNDEFINED)
    assert is_proved(goal, ("fix", [[a]], [])) == holds


@pytest.mark.parametrize(("start", "holds"), [(1, True), (0, False)])
def test_an_index_is_not_the_variable_of_its_name(start, holds):
    goal = Defined(node(f"log(x) + Sum(log(x), x, {start}, y)"), region(x=whole(1, 3), y=whole(1, 3)), FINITE)
    assert is_proved(goal, "exhaust") == holds


@pytest.mark.parametrize(("way", "holds"), [(1, True), (-1, False)])
def test_a_choice_whose_gap_is_a_number_is_made(way, holds):
    goal = Rate(node(f"{way}*Min(x, y)*Max(x, x + 1)"), region(x=Range(0, 1), y=Range(0, 1)), (x, y))
    smooth = "differentiate", [], []
    assert is_proved(goal, ("kink", [node("x - y"), []], ["enclose", smooth, smooth, "enclose"])) == holds
