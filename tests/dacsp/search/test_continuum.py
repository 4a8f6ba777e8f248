"""Continua: the enclosure holds the exact range, the inner interval lies in it, and the gap is met."""

from fractions import Fraction

import mpmath as mp
import pytest

from dacsp import Problem, der


def assert_spans(solution, probe, lo, hi, gap):
    outer, inner = solution[probe], solution.inner(probe)
    noise = 1e-15
    assert outer.lo - noise <= lo <= inner.lo + noise
    assert inner.hi - noise <= hi <= outer.hi + noise
    assert outer.width - inner.width <= gap * inner.width + 1e-9
    assert solution.gap <= gap


@pytest.mark.parametrize("gap", [0.1, 1e-4])
def test_interval_of_starts(gap, each_path):
    problem = Problem(time=(0, 2))
    x = problem.trajectory("x")
    problem.add(der(x) == x**2, x(0).within(0.125, 0.25))
    (solution,) = problem.solve(gap=gap).solutions
    assert solution.proof == "unique"
    assert_spans(solution, x(2), 1 / 6, 0.5, gap)


def test_extreme_inside_the_range_of_a_parameter():
    problem = Problem(time=(0, 1))
    x, k = problem.trajectory("x"), problem.variable("k", (0, 3))
    problem.add(der(x) == k * (2 - k), x(0) == 0)
    (solution,) = problem.solve(gap=1e-3).solutions
    assert_spans(solution, x(1), -3, 1, 1e-3)


def test_boundary_problem_with_a_parameter():
    problem = Problem(time=(0, 1))
    x, k = problem.trajectory("x"), problem.variable("k", (1, 2.25))
    problem.add(der(x, 2) == -k * x, x(0) == 0, x(1) == 1)
    (solution,) = problem.solve().solutions
    assert solution.proof == "exists"
    assert_spans(solution, k, 1, 2.25, 0.01)
    assert 1 / mp.sin(1) in solution[der(x)(0)]
    assert 1.5 / mp.sin(1.5) in solution[der(x)(0)]


def test_uncertain_boundary_value_across_nodes():
    problem = Problem(time=(0, 1))
    x = problem.trajectory("x")
    problem.add(der(x, 2) == 1600 * x, x(0) == 0, x(1).within(1, 2))
    (solution,) = problem.solve().solutions
    assert_spans(solution, x(1), 1, 2, 0.01)
    assert solution[x(0.75)].hi == pytest.approx(2 * mp.sinh(30) / mp.sinh(40), rel=1e-6)


def test_path_condition_cuts_a_disc():
    problem = Problem(time=(0, 7))
    x = problem.trajectory("x")
    problem.add(der(x, 2) == -x, x <= 1, x(0).within(-2, 2), der(x)(0).within(-2, 2))
    (solution,) = problem.solve(gap=0.05).solutions
    assert_spans(solution, der(x)(3), -1, 1, 0.05)


def test_separate_parts_are_separate_solutions():
    problem = Problem()
    x = problem.variable("x", (-2, 3))
    problem.add(x * x >= 1)
    left, right = problem.solve().solutions
    assert_spans(left, x, -2, -1, 0.01)
    assert_spans(right, x, 1, 3, 0.01)


def test_circle_with_no_domains():
    problem = Problem()
    x, y = problem.variable("x"), problem.variable("y")
    problem.add(x * x + y * y == 4)
    (solution,) = problem.solve().solutions
    assert solution.proof == "exists"
    assert_spans(solution, y, -2, 2, 0.01)


def test_inequalities_that_leave_one_point():
    problem = Problem()
    x, y = problem.variable("x"), problem.variable("y")
    problem.add((x - 1) ** 2 + y**2 <= 0)
    result = problem.solve()
    assert result.status == "solved"
    assert (result[x].lo, result[x].hi, result[y].lo, result[y].hi) == (1, 1, 0, 0)


def test_inequalities_that_leave_nothing():
    problem = Problem()
    x, y = problem.variable("x"), problem.variable("y")
    problem.add(x * x + y * y <= 1, x + y >= 1.415)
    assert problem.solve().status == "infeasible"


def test_a_continuum_within_the_tolerance_is_still_one():
    problem = Problem(time=(0, 1))
    x, y = problem.trajectory("x"), problem.trajectory("y")
    problem.add(der(x) == 0, x(0).within(0, Fraction(1, 10**10)), y == 10**22 * x * x)
    result = problem.solve()
    assert "1 continuum" in result.message
    assert_spans(result.solutions[0], y(1), 0, 100, 0.01)
