"""Estimation on x = k t, where each measurement allows an interval of k that is known exactly."""

import math
from fractions import Fraction

import numpy as np
import pytest

from dacsp import Interval, Problem, ProblemError, der, observed

TIMES = [1, 2, 3, 4, 5, 6]


@pytest.fixture
def ramp():
    problem = Problem(time=(0, 6))
    x, k = problem.trajectory("x"), problem.variable("k", (-10, 10))
    problem.add(der(x) == k, x(0) == 0)
    return problem, x, k


@pytest.mark.parametrize(
    ("errors", "lo", "hi"),
    [
        ({"error": 0.3}, "2.05", "2.2"),
        ({"error": np.array([0.1, 5])}, "1.9", "2.1"),
        ({"relative": 0.1}, "1.9125", "2.2"),
        ({"error": 0.1, "relative": 0.01}, "2.07875", "2.12"),
    ],
)
def test_errors(ramp, errors, lo, hi):
    problem, x, k = ramp
    problem.add(observed(x, [1, 4], [2, 8.5], **errors))
    (solution,) = problem.solve(gap=1e-3).solutions
    exact = Interval(Fraction(lo), Fraction(hi))
    assert solution.inner(k) in exact
    assert exact in solution[k]
    assert solution[k].width <= 1.001 * exact.width


def test_an_unknown_error_gives_the_minimax_fit(ramp):
    problem, x, _ = ramp
    error = problem.variable("error", (0, 10))
    problem.add(observed(x, [1, 3], [1, 7], error))
    assert 1 in problem.minimize(error).optimum


def test_missing_measurements_are_left_out(ramp):
    with pytest.warns(UserWarning, match="left out 2 of 3"):
        (kept,) = observed(ramp[1], [1, math.nan, 3], [math.nan, 2, 3], error=1)
    assert repr(kept) == "2 <= x(3) <= 4"


def test_outliers(ramp):
    problem, x, k = ramp
    problem.add(observed(x, TIMES, [2, 40, 6, 8, -5, 12], error=0.5, outliers=2))
    (solution,) = problem.solve().solutions
    assert Interval(Fraction(23, 12), Fraction(25, 12)) in solution[k]
    assert solution[k].width < 1.02 / 6
    assert len(solution._enclosures.measurements(x)) == 6


@pytest.mark.parametrize(
    ("values", "outliers", "words"),
    [
        ([2, 4, 6, 8.5, 9.5, 12], 0, "2 measurements conflict, x(4) = 8.5 and x(5) = 9.5."),
        ([2, 4, 60, 8, 10, 12], 0, "the measurement x(3) = 60 conflicts with the model"),
        ([2, 4, 60, 8, 70, 12], 1, "2 measurements conflict, x(3) = 60 and x(5) = 70."),
    ],
)
def test_a_conflict_is_named(ramp, values, outliers, words):
    problem, x, k = ramp
    problem.add(observed(x, TIMES, values, error=[1, 1, 1, 0.25, 0.25, 1], outliers=outliers), k.within(1, 3))
    for result in (problem.solve(), problem.minimize(k)):
        assert result.status == "infeasible"
        assert words in result.message


def test_the_measurements_are_not_blamed_for_the_model(ramp):
    problem, x, k = ramp
    problem.add(observed(x, [1], [2], error=1), k**2 <= -1)
    assert problem.solve().message == "no solution exists, even without the measurements"


@pytest.mark.parametrize(
    ("arguments", "options", "error", "words"),
    [
        (([1], [1]), {}, TypeError, "needs error= or relative="),
        (([1, 2], [1]), {"error": 1}, ProblemError, "values has 1 entries, and times has 2"),
        (([1, 7], [1, 1]), {"error": 1}, ProblemError, r"measurement 2 of x: x\(7\).* outside"),
        (([1], [1]), {"error": -1}, ProblemError, "measurement 1 of x: its error is negative"),
        (([1], [1]), {"error": math.nan}, ProblemError, "measurement 1 of x: NaN"),
        (([1], [math.inf]), {"error": 1}, ProblemError, "measurement 1 of x: inf"),
        (([1], ["1"]), {"error": 1}, TypeError, "measurement 1 of x: expected a real number"),
        ((1, 1), {"error": 1}, TypeError, "times=1: expected a sequence"),
        (([1], [1]), {"error": 1, "outliers": -1}, ProblemError, "outliers=-1"),
    ],
)
def test_mistakes(ramp, arguments, options, error, words):
    with pytest.raises(error, match=words):
        observed(ramp[1], *arguments, **options)
