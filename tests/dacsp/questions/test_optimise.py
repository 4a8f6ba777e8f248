"""Optima against closed forms and SciPy. No optimiser may be lost."""

import math
import random
from fractions import Fraction

import mpmath as mp
import numpy as np
import pytest
from scipy.optimize import least_squares

import dacsp
from dacsp import Interval, Problem, ProblemError, cos, der, exp, integral, one_of, sin, sqrt


def plane(box=None):
    problem = Problem()
    return problem, problem.variable("a", box), problem.variable("b", box)


def test_a_minimum_on_a_bound_beside_a_local_one(assert_encloses):
    problem = Problem(time=(0, 1))
    x, k = problem.trajectory("x"), problem.variable("k", (-4, 4))
    problem.add(der(x) == k - x**2, x(0) == 1)
    result = problem.maximize(x(1) ** 2)
    assert (result.status, [solution.proof for solution in result.solutions]) == ("solved", ["exists"])
    assert_encloses(result.optimum, lambda: 4 * mp.tan(mp.atan(0.5) - 2) ** 2, 1e-9)
    assert_encloses(result[k], -4, 1e-6)


def test_the_cover_is_narrow_also_if_the_first_bound_is_exact(assert_encloses):
    problem = Problem(time=(0, 1))
    x, k = problem.trajectory("x"), problem.variable("k", (-2, 2))
    problem.add(der(x) == k, x(0) == 2)
    result = problem.minimize(integral(x**2)(1) + k**2)
    assert_encloses(result.optimum, 3.25, 1e-9)
    assert_encloses(result[k], -0.75, 1e-3)


def test_every_optimiser_is_covered(assert_encloses):
    problem, a, b = plane((-7, 7))
    result = problem.minimize(cos(a) + exp(b) - b)
    assert_encloses(result.optimum, 0, 1e-9)
    for solution, sign in zip(result.solutions, (-1, 1), strict=True):
        assert_encloses(solution[a], lambda sign=sign: sign * mp.pi, 1e-3)
        assert_encloses(solution[b], 0, 1e-3)


@pytest.mark.parametrize(
    ("build", "least", "place"),
    [
        (lambda a, b: (a + 2 * b, a**2 + b**2 == 1), lambda: -mp.sqrt(5), lambda: -1 / mp.sqrt(5)),
        (lambda a, b: (a + 2 * b, [a * b >= 1, a >= 0.1]), lambda: mp.sqrt(8), lambda: mp.sqrt(2)),
        (lambda a, b: (100 * (b - a**2) ** 2 + (1 - a) ** 2, []), 0, 1),
        (lambda a, b: ((a - 2) ** 2 / 2 + (b - a) ** 2 + 3 * b, []), -0.75, -1),
        (lambda a, b: ((a - 1) ** 2 - (b / 4) ** 2, []), -1, 1),
        (lambda a, b: (abs(a - 1) + abs(a + b) + 1, []), 1, 1),
        (lambda a, b: (a + b**2, a > Fraction(1, 3)), lambda: mp.mpf(1) / 3, lambda: mp.mpf(1) / 3),
        (lambda a, b: (a + b**2, sqrt(a + 1) <= 2), -1, -1),
        (lambda a, b: ((a - 0.25) ** 2 + b**2, a.outside(-1, 1)), 0.5625, 1),
        (lambda a, b: (a + b, one_of([a == 1, b == 1], [a == -2, b >= 3])), 1, -2),
    ],
)
def test_static_problems(build, least, place, assert_encloses):
    problem, a, b = plane((-4, 4))
    objective, constraints = build(a, b)
    problem.add(constraints)
    result = problem.minimize(objective)
    assert result.status == "solved"
    assert_encloses(result.optimum, least, 1e-9)
    assert_encloses(result[a], place, 1e-3)


def test_progress_shows_the_gap_closing():
    problem, a, b = plane((-2, 2))
    seen = []
    problem.minimize(exp(a) - a + b**2, tol=1e-4, progress=seen.append)
    assert (seen[-1].solutions, seen[-1].undecided, seen[-1].gap <= 1e-4) == (1, 0, True)


def test_a_segment_of_optimisers_stays_whole():
    problem, a, b = plane((1, 3))
    result = problem.minimize(a)
    assert (result.optimum, result[b]) == (Interval(1, 1), Interval(1, 3))


def test_a_bound_along_the_way(assert_encloses):
    problem = Problem(time=(0, 3))
    x, speed = problem.trajectory("x"), problem.variable("speed", (0, 5))
    problem.add(der(x, 2) == -2 * der(x) - x, x(0) == 0, der(x)(0) == speed, x <= 1)
    assert_encloses(problem.maximize(speed).optimum, lambda: mp.e, 1e-9)


def test_least_squares_agrees_with_scipy():
    times, values = [0.5, 1, 2, 3, 4], [1.44, 0.96, 0.52, 0.23, 0.13]
    problem = Problem(time=(0, 4))
    x, k = problem.trajectory("x"), problem.variable("k", (0.1, 2))
    problem.add(der(x) == -k * x, x(0).within(1, 3))
    result = problem.minimize(sum((x(t) - value) ** 2 for t, value in zip(times, values, strict=True)))
    fit = least_squares(lambda q: q[0] * np.exp(-q[1] * np.array(times)) - values, [2, 1], xtol=1e-15, ftol=1e-15)
    assert (result.status, result.optimum.width <= 1e-9) == ("solved", True)
    assert result.optimum.lo - 1e-14 <= 2 * fit.cost <= result.optimum.hi + 1e-14
    assert result[k].lo - 1e-8 <= fit.x[1] <= result[k].hi + 1e-8 <= result[k].lo + 1e-3


def test_the_best_of_isolated_solutions(assert_encloses):
    problem, a, b = plane((-10, 10))
    problem.add(sin(a) == 0.5, b == a**2)
    assert_encloses(problem.maximize(b).optimum, lambda: (5 * mp.pi / 6) ** 2)


def test_an_unknown_instant(assert_encloses):
    problem = Problem(time=(0, 3))
    x, when = problem.trajectory("x"), problem.variable("when", (0, 3))
    problem.add(der(x, 2) == -x, x(0) == 0, der(x)(0) == 1)
    result = problem.maximize(x(when))
    assert_encloses(result.optimum, 1, 1e-9)
    assert_encloses(result[when], lambda: mp.pi / 2, 1e-3)


def test_an_input(pushed, assert_encloses):
    problem, x, _ = pushed
    result = problem.maximize(x(1), gap=0.01)
    assert result.status == "solved"
    assert_encloses(result.optimum, lambda: 1 - mp.exp(-1), 0.01)


def test_what_cannot_be_finished_is_partial(decay, tmp_path):
    problem, a, b = plane()
    result = problem.minimize(a + b**2)
    assert (result.status, result.optimum.lo, "nothing bounds" in result.message) == ("partial", -math.inf, True)
    result.save(tmp_path / "run")
    assert dacsp.load(tmp_path / "run").optimum == result.optimum
    stopped = decay[0].minimize(decay[1](2), time_limit=0)
    assert (stopped.status, math.exp(-3) / 10 in stopped.optimum, 1.5 in stopped["k"]) == ("partial", True, True)


def test_no_solution_has_an_empty_optimum(decay):
    problem, x, k = decay
    assert "on which sqrt(k - 2) is defined" in problem.minimize(sqrt(k - 2)).message
    problem.add(x(1) >= 1)
    result = problem.minimize(k)
    assert (result.status, result.optimum.is_empty) == ("infeasible", True)


@pytest.mark.seeds(8)
def test_a_planted_optimiser_is_never_lost(plant, seed):
    planted = plant(seed)
    instants = [planted.instant() for _ in planted.states]
    exact = [
        dacsp.sin(wave.rate * t + wave.phase) * wave.size + wave.level
        for wave, t in zip(planted.waves, instants, strict=True)
    ]
    misses = [x(t) - value for x, t, value in zip(planted.states, instants, exact, strict=True)]
    result = planted.problem.minimize(sum(planted.random.choice([m**2, abs(m)]) for m in misses) + 1, time_limit=0.5)
    assert 1 in result.optimum
    assert any(planted.is_in(cluster) for cluster in (*result.solutions, *result.undecided))


@pytest.mark.seeds(10)
def test_random_sums_of_squares(seed, assert_encloses):
    """Pairs of residuals r + c and r - c add up to 2 r r + 2 c c, so the least value is known although it is not 0."""
    pick, (problem, a, b) = random.Random(seed), plane((-2, 2))
    p, q, c, weight = (Fraction(pick.randint(1, 19), 10) for _ in range(4))
    first, second = sin(a - p) / 2 + (a - p), (b + q) * exp(a / 3) + pick.randint(-2, 2) * (a - p)
    result = problem.minimize(weight * ((first + c) ** 2 + (first - c) ** 2) + second**2, tol=1e-6)
    assert_encloses(result.optimum, lambda: mp.fdiv(*(2 * weight * c * c).as_integer_ratio()), 1e-6)
    assert (p in result[a], -q in result[b]) == (True, True)


def test_mistakes(decay):
    problem, x, _ = decay
    with pytest.raises(ProblemError, match="depends on time"):
        problem.minimize(integral(x))
    with pytest.raises(ProblemError, match="another problem"):
        problem.minimize(Problem().variable("z"))
    with pytest.raises(TypeError, match="not an objective"):
        problem.maximize(x(1) <= 1)


def test_an_integrand_that_fails_after_it_is_read_loses_no_optimiser(draining):
    """The integral up to 1 needs a start of 1 or more, and is 2 / 3 there."""
    problem, x, start = draining
    result = problem.minimize(integral(sqrt(x))(1), time_limit=5)
    assert result.optimum.lo <= Fraction(2, 3) <= result.optimum.hi
    assert result[start].lo <= 1 <= result[start].hi
    assert "sqrt(x)" in result.message


@pytest.mark.parametrize(("end", "cubes"), [(1, 9 * 3 - 8**1.5), (2, 9 * 3 - 7**1.5)])
def test_a_partial_integrand_that_stays_defined(draining, end, cubes):
    problem, x, _ = draining
    result = problem.maximize(integral(sqrt(x + 6))(end), time_limit=20)
    assert result.status == "solved"
    assert result.optimum.lo == pytest.approx(2 * cubes / 3)


def test_a_mistake_in_the_objective_is_named_as_it_was_written(draining):
    problem, x, start = draining
    with pytest.raises(ProblemError, match=r"^the objective x\(start\): .* outside the time span"):
        problem.maximize(x(start))


def test_an_optimum_in_the_middle_of_an_input(pushed):
    problem, x, _ = pushed
    optimum = problem.minimize(x(1) ** 2, gap=0.01, time_limit=20).optimum
    assert optimum.lo <= 0 <= optimum.hi < 1e-6
