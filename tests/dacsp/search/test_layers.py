"""Boundary problems that need tens to thousands of nodes, against closed forms."""

from fractions import Fraction

import mpmath as mp
import pytest

from dacsp import Problem, cos, der, exp, integral, pi, sin


def erf_layer(x, e):
    return mp.erf(x / mp.sqrt(2 * e)) / mp.erf(1 / mp.sqrt(2 * e))


def two_layers(x, e):
    return mp.exp(-(1 + x) / e) + 2 * mp.exp((x - 1) / e)


# The equation in y, the time and the small parameter; the values at -1 and 1; the solution; the parameter's inverse.
LINEAR = {
    "reaction": (lambda y, t, e: e**2 * der(y, 2) == y, (1, 2), two_layers, 1000),
    "shock": (lambda y, t, e: e * der(y, 2) + t * der(y) == 0, (0, 2), lambda x, e: 1 + erf_layer(x, e), 10_000),
    "forced shock": (
        lambda y, t, e: e * der(y, 2) + t * der(y) == -e * pi**2 * cos(pi * t) - pi * t * sin(pi * t),
        (-2, 0),
        lambda x, e: mp.cospi(x) + erf_layer(x, e),
        1000,
    ),
    "turning point": (
        lambda y, t, e: e * der(y, 2) - t * der(y) - y == -(1 + e * pi**2) * cos(pi * t) + pi * t * sin(pi * t),
        (-1, -1),
        lambda x, e: mp.cospi(x),
        1000,
    ),
    "oscillation": (
        lambda y, t, e: e**2 * der(y, 2) + y == 0,
        (0, 1),
        lambda x, e: mp.sin((1 + x) / e) / mp.sin(2 / e),
        1400,
    ),
}


def layered(rate):
    problem = Problem(time=(-1, 1))
    return problem, problem.trajectory("y"), Fraction(1, rate)


@pytest.mark.parametrize("name", LINEAR)
def test_linear_layers_are_unique_without_bounds(name, assert_encloses):
    equation, (left, right), exact, rate = LINEAR[name]
    problem, y, e = layered(rate)
    problem.add(equation(y, problem.time, e), y(-1) == left, y(1) == right)
    result = problem.solve()
    (solution,) = result.solutions
    assert (result.status, solution.proof, result.statistics.nodes) == ("solved", "unique", 1)
    for x in (-1 + 2**-10, -0.625, 2**-7, 0.375, 1 - 2**-11):
        assert_encloses(solution[y](x), lambda x=x: exact(mp.mpf(x), mp.mpf(1) / rate), 1e-8)
    tube = solution[y].resample(64)
    for time, lo, hi in zip(tube.times[:-1] + 1 / 64, tube.lower, tube.upper, strict=True):
        assert lo - 1e-13 <= exact(mp.mpf(time), mp.mpf(1) / rate) <= hi + 1e-13


def test_an_integral_that_is_asked_for_later(assert_encloses):
    problem, y, e = layered(100)
    problem.add(e**2 * der(y, 2) == y, y(-1) == 1, y(1) == 2)
    assert_encloses(problem.solve()[integral(y)(1)], "0.03", 1e-9)


def test_a_nonlinear_condition_between_hidden_nodes_has_two_solutions(assert_encloses):
    problem, y, e = layered(200)
    k = problem.variable("k", (-5, 5))
    problem.add(e**2 * der(y, 2) == y - k, y(-1) == 0, y(1) == 0, y(0.1) ** 2 == 2)
    solutions = problem.solve().solutions
    assert [solution.proof for solution in solutions] == ["unique"] * 2
    for solution, sign in zip(solutions, (-1, 1), strict=True):
        assert_encloses(solution[k], lambda sign=sign: sign * mp.sqrt(2), 1e-9)


def test_an_unknown_instant_between_hidden_nodes(assert_encloses):
    problem, y, e = layered(100)
    when = problem.variable("when", (0, 0.5))
    problem.add(e**2 * der(y, 2) == y - problem.time, y(-1) == -1, y(1) == 1, y(when) == 0.3)
    (solution,) = problem.solve().solutions
    assert solution.proof == "unique"
    assert_encloses(solution[when], "0.3", 1e-9)


def test_a_continuum_across_hidden_nodes():
    problem, y, e = layered(100)
    k = problem.variable("k", (1, 2))
    problem.add(e**2 * der(y, 2) == y - k, y(-1) == 0, y(1).within(0, 1))
    result = problem.solve()
    (solution,) = result.solutions
    assert (result.status, solution.proof) == ("solved", "exists")
    outer, inner = solution[y(0)], solution.inner(y(0))
    assert 0.99 < outer.lo <= 1 <= inner.lo < 1.01
    assert 1.99 < inner.hi <= 2 <= outer.hi < 2.01


def test_a_continuum_whose_solutions_all_start_alike():
    problem, y, e = layered(400)
    problem.add(e * der(y, 2) + problem.time * der(y) == 0, y(-1) == 0, y(1).within(1, 2))
    result = problem.solve(time_limit=100)
    (solution,) = result.solutions
    assert (result.status, result.statistics.nodes) == ("solved", 1)
    outer, inner = solution[y(0)], solution.inner(y(0))
    assert 0.499 < outer.lo <= 0.5 <= inner.lo < 0.505
    assert 0.995 < inner.hi <= 1 <= outer.hi < 1.001


def test_layers_that_break_a_bound_are_infeasible():
    problem, y, e = layered(100)
    problem.add(e**2 * der(y, 2) == y - 1, y(-1) == 0, y(1) == 0, y(0.25) <= 1 - 1e-8)
    assert problem.solve().status == "infeasible"


def test_a_resonance_is_not_proved():
    problem, y, _ = layered(1)
    problem.add(der(y, 2) == -((350 * pi) ** 2) * y, y(-1) == 0, y(1) == 0, der(y)(-1).within(-1, 1))
    result = problem.solve(time_limit=1)
    assert all(solution.proof != "unique" for solution in result.solutions)
    assert (result[der(y)(-1)].lo, result[der(y)(-1)].hi) == (-1, 1)


def test_a_nonlinear_layer(assert_encloses):
    problem, y, e = layered(24)
    decay = exp(-(1 + problem.time) / e)
    problem.add(e**2 * der(y, 2) == y + (y**3 - decay**3) / 100, y(-1) == 1, y(1) == exp(-2 / e))
    problem.add(der(y)(-1).within(-24.001, -23.999), y.within(-1, 2))
    (solution,) = problem.solve().solutions
    assert solution.proof == "unique"
    assert_encloses(solution[y(-0.5)], lambda: mp.exp(-12), 1e-9)


def test_layers_too_thin_to_follow_end_soon():
    problem, y, e = layered(10**9)
    problem.add(e**2 * der(y, 2) == y, y(-1) == 1, y(1) == 2)
    result = problem.solve()
    assert (result.status, result.statistics.nodes) == ("partial", 1)


def test_a_bound_that_starts_the_flow_against_a_fast_mode(assert_encloses):
    problem, y, e = layered(1000)
    problem.add(e * der(y, 2) == der(y), y(-1) == 1, y(1) == 0, der(y)(-1).within(-10, 10))
    result = problem.solve()
    assert result.statistics.contractors["Flow"].calls <= 2
    assert_encloses(result[y(0.999)], lambda: 1 - mp.exp(-1), 1e-10)
