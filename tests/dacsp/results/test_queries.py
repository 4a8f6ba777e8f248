"""Asking a result for any expression."""

import mpmath as mp
import numpy as np
import pytest

from dacsp import Interval, Problem, ProblemError, Tube, der, integral, log, pi, sqrt


@pytest.fixture(scope="module")
def sine():
    problem = Problem(time=(0, 2 * pi))
    x, k = problem.trajectory("x"), problem.variable("k", (0, 2))
    problem.add(der(x, 2) == -x, x(0) == 0, x(pi / 2) == k, k**2 == 1)
    (solution,) = problem.solve().solutions
    return problem, x, solution


@pytest.mark.parametrize(
    ("query", "value"),
    [
        (lambda x, t: x(0.1), lambda: mp.sin("0.1")),
        (lambda x, t: der(x, 5)(1), lambda: mp.cos(1)),
        (lambda x, t: (t * x)(2) / x(1), lambda: 2 * mp.sin(2) / mp.sin(1)),
        (lambda x, t: integral(x**2)(2 * pi), lambda: mp.pi),
        (lambda x, t: integral(integral(x))(1), lambda: 1 - mp.sin(1)),
        (lambda x, t: integral(x - x(1))(2), lambda: 1 - mp.cos(2) - 2 * mp.sin(1)),
        (lambda x, t: sqrt(2), lambda: mp.sqrt(2)),
        (lambda x, t: "k", 1),
    ],
)
def test_values(sine, query, value, assert_encloses):
    problem, x, solution = sine
    assert_encloses(solution[query(x, problem.time)], value)


def test_a_condition_is_met_exactly(sine):
    _, x, solution = sine
    assert solution[x](0) == Interval(0, 0)


@pytest.mark.parametrize("slices", [1, 7, 3000])
def test_resampled_slices_are_the_exact_ranges(sine, slices):
    tube = sine[2]["x"].resample(slices)
    assert isinstance(tube, Tube)
    a, b = tube.times[:-1], tube.times[1:]
    assert b - a == pytest.approx(2 * np.pi / slices)
    highest = np.where((a <= np.pi / 2) & (np.pi / 2 <= b), 1, np.maximum(np.sin(a), np.sin(b)))
    lowest = np.where((a <= 1.5 * np.pi) & (1.5 * np.pi <= b), -1, np.minimum(np.sin(a), np.sin(b)))
    assert (tube.lower <= lowest + 1e-16).all() and (highest - 1e-16 <= tube.upper).all()
    assert np.abs([tube.lower - lowest, tube.upper - highest]).max() < 1e-11


def test_tube_of_an_expression(sine, assert_encloses):
    _, x, solution = sine
    energy = solution[x**2 + der(x) ** 2]
    assert (energy.lower <= 1).all() and (energy.upper >= 1).all()
    assert energy.volume < 1e-3
    assert_encloses(solution[x - x(1)](2), lambda: mp.sin(2) - mp.sin(1))


def test_an_expression_is_enclosed_where_it_is_defined(sine):
    _, x, solution = sine
    assert solution[log(x)(4)].is_empty
    assert solution.inner(sqrt(x(pi))).is_empty
    roots = solution[sqrt(x)].resample(3)
    assert (roots.lower[0], roots.upper[0]) == pytest.approx((0, 1))
    assert roots.lower[2] > roots.upper[2] or roots.upper[2] < 1e-6


def test_inner_range_over_time(sine):
    inner = sine[2].inner(sine[1])
    assert -1 <= inner.lo < -0.999 and 0.999 < inner.hi <= 1


def test_many_leaves_on_a_fine_grid():
    problem = Problem(time=(0, 5))
    x = problem.trajectory("x")
    problem.add(der(x) == -(x**2), x(0).within(0.125, 0.5))
    result = problem.solve(gap=1e-4)
    tube = result[x].resample(5000)
    for excess in (1 / (8 + tube.times[1:]) - tube.lower, tube.upper - 1 / (2 + tube.times[:-1])):
        assert excess.min() >= -1e-16 and excess.max() <= 1e-4
    area = result[integral(x)(5)]
    assert area.lo <= mp.log(13 / 8) and mp.log(3.5) <= area.hi < mp.log(3.5) + 1e-3


def test_bad_queries(sine):
    problem, _, solution = sine
    with pytest.raises(ProblemError, match="no unknown named y"):
        solution["y"]
    with pytest.raises(ProblemError, match="another problem"):
        solution[Problem().variable("k")]
    with pytest.raises(ProblemError, match="outside"):
        solution["x"](7)
    with pytest.raises(ProblemError, match="after it was solved"):
        solution[problem.variable("late")]
    with pytest.raises(TypeError):
        list(solution)


def test_an_infeasible_result_is_empty():
    problem = Problem(time=(0, 1))
    x = problem.trajectory("x")
    problem.add(der(x) == 1, x(0) == 0, x(1) == 2)
    result = problem.solve()
    assert result[x(0.5)].is_empty and result[x].is_empty and result[x](1).is_empty and result[integral(x)(1)].is_empty
    assert result[x].volume == 0
    assert repr(result) == "infeasible: no solution exists"


def test_a_name_stays_text():
    problem = Problem()
    problem.add(problem.variable("a\x1b[2J\nb") == 1)
    result = problem.solve()
    assert repr(result).splitlines()[-1].split() == ["1", "unique", "a\\x1b[2J\\nb", "[1,", "1]"]
    assert repr(result.solutions[0]) == "Solution, unique\n  a\\x1b[2J\\nb  [1, 1]"


def test_an_integrand_need_be_defined_only_as_far_as_it_is_asked_for(assert_encloses):
    problem = Problem(time=(0, 2))
    x = problem.trajectory("x")
    problem.add(der(x) == -1, x(0) == 1)
    assert_encloses(problem.solve()[integral(sqrt(x))(0.5)], lambda: 2 * (1 - mp.mpf(0.5) ** 1.5) / 3)


def test_one_query_does_not_narrow_the_next():
    problem = Problem(time=(0, 1))
    x = problem.trajectory("x")
    problem.add(der(x) == 0, x(0).within(-1, 1))
    result = problem.solve()
    assert 2 in result[(integral(sqrt(x)) + integral(x - sqrt(x)(1) * 0))(1)]
    assert Interval(-1, 1) in result[integral(x)(1)]


def test_a_static_problem_has_no_time():
    problem = Problem()
    k = problem.variable("k", (1, 1))
    result = problem.solve()
    assert result[der(k)] == Interval(0, 0)
    with pytest.raises(ProblemError, match="no time span"):
        result[integral(k)]
