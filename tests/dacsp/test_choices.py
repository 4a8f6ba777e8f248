"""`one_of` and `outside`."""

import math
import runpy
from pathlib import Path

import mpmath as mp
import pytest

from dacsp import Interval, Problem, ProblemError, der, one_of


def growth(*constraints):
    problem = Problem(time=(0, 1))
    x = problem.trajectory("x")
    problem.add(*(constraint(x) for constraint in constraints))
    return problem.solve(), x


def test_each_alternative_equation_is_its_own_solution(assert_encloses):
    result, x = growth(lambda x: der(x) == x, lambda x: one_of(x(0) == 1, x(1) == 1, x(0) == 2))
    assert [solution.proof for solution in result.solutions] == ["unique"] * 3
    for solution, start in zip(result.solutions, (lambda: 1 / mp.e, 1, 2), strict=True):
        assert_encloses(solution[x(0)], start)
    assert 2 * math.e in result[x](1)


def test_the_dynamics_may_be_a_choice(assert_encloses):
    result, x = growth(lambda x: one_of(der(x) == x, der(x) == -x), lambda x: x(0) == 1, lambda x: x(1) <= 2)
    (solution,) = result.solutions
    assert_encloses(solution[x(1)], lambda: 1 / mp.e)


@pytest.mark.parametrize("apart", [lambda x: one_of(x <= 1, x >= 2), lambda x: x.outside(1, 2)])
def test_a_trajectory_stays_on_one_side(apart):
    result, x = growth(lambda x: der(x) == -x, lambda x: x(0).within(0, 9), apart)
    below, above = (solution[x(0)] for solution in result.solutions)
    assert Interval(0, 1) in below in Interval(0, 1.01)
    assert Interval(2 * math.e + 1e-9, 9) in above in Interval(2 * math.e - 0.04, 9)


def test_alternatives_that_share_solutions_are_one_cluster_and_never_unique():
    problem = Problem()
    a = problem.variable("a")
    problem.add(one_of(a == 1, a**3 == 1, one_of(a * a == 4, [a >= 5, a <= 6]), a.within(5.5, 7)))
    found = [(solution.proof, solution[a].lo, solution[a].hi) for solution in problem.solve().solutions]
    assert found == [("unique", -2, -2), ("exists", 1, 1), ("unique", 2, 2), ("exists", 5, 7)]


def test_a_strict_alternative_is_not_proved_on_its_edge():
    problem = Problem()
    a = problem.variable("a")
    problem.add(a == 1, one_of(a > 1, a < 0))
    assert all(solution.proof == "unproved" for solution in problem.solve().solutions)


def test_no_alternative_fits():
    result, _ = growth(lambda x: der(x) == x, lambda x: x(0) == 1, lambda x: one_of(x(1) <= 2, x(1) >= 3))
    assert result.status == "infeasible"


def test_a_stop_loses_no_case():
    problem = Problem()
    a = problem.variable("a")
    problem.add(one_of(*(a == k for k in range(50))))
    result = problem.solve(time_limit=0)
    assert result.status == "partial"
    assert Interval(0, 49) in result[a]


def test_the_rocks_tell_where_the_submarine_is():
    names = runpy.run_path(str(Path(__file__).parents[2] / "problems" / "robotics" / "rocks.py"))
    (solution,) = names["problem"].solve().solutions
    assert Interval(119.75, 120.25) in solution[names["east"](0)] in Interval(119.74, 120.26)
    assert Interval(309.75, 310.25) in solution[names["north"](0)] in Interval(309.74, 310.26)


@pytest.mark.parametrize(("alternatives", "words"), [((), "no alternative"), (([],), "alternative 1 .* empty")])
def test_an_empty_choice_is_named(alternatives, words):
    with pytest.raises(ProblemError, match=words):
        one_of(*alternatives)
