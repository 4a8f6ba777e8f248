"""Delays, choices and signals at the edges of their definitions. No solution may be lost, and no false one proved."""

import math
from fractions import Fraction

import pytest

from dacsp import Interval, Problem, ProblemError, Tube, cos, der, exp, integral, log, minimum, one_of, pi, sin, sqrt


def on(start, end, domain=None):
    problem = Problem(time=(start, end))
    return problem, problem.time, problem.trajectory("x", domain)


def switched(problem, seam, end):
    u = problem.input("u", (-1, 1))
    problem.add((u == 1).during(0, seam), (u == -1).during(seam, end))
    return u


def assert_unproved(problem):
    assert all(solution.proof == "unproved" for solution in problem.solve(time_limit=2).solutions)


def test_an_undefined_alternative_leaves_the_others_alone():
    problem, _, x = on(0, 1)
    problem.add(der(x) == 0, x(0) == -1, one_of(integral(log(x))(1) >= 1, x(1) <= 0))
    assert -1 in problem.solve()[x(1)]
    problem, _, x = on(0, 1)
    a = problem.variable("a", (-1, 1))
    problem.add(der(x) == 1, x(0) == 0, one_of(x(sqrt(a)) >= 0.5, a <= -0.5))
    assert Interval(-1, 1) in problem.solve(time_limit=2)[a]
    problem = Problem()
    a, b = problem.variable("a", (-3, 3)), problem.variable("b", (-3, 3))
    problem.add(one_of(sqrt(a) <= b, a * b <= 1))
    assert Interval(-3, 3) in problem.solve(time_limit=2)[a]


def test_alternatives_may_have_dynamics_of_different_orders():
    problem, _, x = on(0, 2)
    zigzag = [(der(x) == 1).during(0, 1), (der(x) == -1).during(1, 2)]
    problem.add(one_of(zigzag, der(x, 2) == 0), x(0) == 0, (der(x) >= 0.5).during(0, 1), (der(x) <= -0.5).during(1, 2))
    (solution,) = problem.solve().solutions
    assert 1 in solution[x(1)]


def test_a_pole_that_nothing_reads_refutes_nothing():
    problem, t, x = on(-1, 2)
    y = problem.trajectory("y")
    problem.add(der(x) == 1, x(0) == 0, (der(y) == 0).during(-1, 1), (der(y) == x(1 / t)).during(1, 2), y(-1) == 0)
    assert math.log(2) in problem.contract()[y(2)] in Interval(0.6, 0.8)


def test_an_instant_may_rest_on_a_switch():
    problem, t, x = on(0, 2)
    problem.add(der(x) == switched(problem, 1, 2)(minimum(3 * t, 1)), x(0) == 0)
    assert Fraction(-4, 3) in problem.contract()[x(2)]


def test_two_values_beside_an_inexact_switch_do_not_cancel():
    problem, _, x = on(0, 4)
    u, tiny = switched(problem, pi, 4), Fraction(1, 10**30)
    problem.add(der(x) == u, x(0) == 0)
    assert -2 in problem.solve()[u(pi + tiny) - u(pi - tiny)]


def test_a_query_keeps_the_values_that_the_dynamics_read():
    problem, t, x = on(0, 1)
    z, u = problem.trajectory("z"), problem.input("u", (0, 0.001))
    problem.add(der(z) == 1, z(0) == 5, x(0) == 0, (der(x) == u).during(0, 0.5))
    problem.add((der(x) == u + (t * z(0))(t - 0.5) + z(1)).during(0.5, 1))
    assert 1.65625 in problem.contract()[x(t - 0.25)(1)]


def test_a_trajectory_that_is_a_formula_of_its_own_past():
    problem, t, x = on(0, 1)
    problem.add(x == x(t / 2) / 2 + 1)
    assert 2 in problem.contract()[x(1)]


@pytest.mark.parametrize(
    ("middle", "constraints"), [(0.5, lambda x: [der(x) == 0, x(0) == 0]), (0.1, lambda x: [x(0.1) == 0.5])]
)
def test_each_sample_binds_a_proof(middle, constraints):
    problem, _, x = on(0, 1, Tube.from_samples([0, middle, 1], [0, 1, 0], error=0.01, slope=20))
    problem.add(constraints(x))
    assert_unproved(problem)


@pytest.mark.parametrize(
    "constraints",
    [
        lambda p, t, x: [(x == 1).during(0, 1), (x == switched(p, 1, 3)(t - 1)).during(1, 3)],
        lambda p, t, x: [x == p.input("u", (-1, 1)), (x <= -0.5).during(0, 1), (x >= 0.5).during(1, 2)],
        lambda p, t, x: [der(x) == switched(p, 1, 3), x(0) == 0, der(x, 2).within(-1, 1)],
        lambda p, t, x: [x.within(-2, 2), x(log(4)) == 0, x(2 * log(2)) == 1],
    ],
)
def test_a_jump_is_never_proved_to_be_continuous(constraints):
    problem, t, x = on(0, 3)
    problem.add(constraints(problem, t, x))
    assert_unproved(problem)


def test_a_value_just_outside_a_domain_is_not_proved():
    problem, t, x = on(0, 1, (-2, 2))
    problem.add(x(0.5) == integral(lambda s: cos(t * s))(1) - sin(1) - Fraction(1, 10**5), sqrt(x(0.5)) <= 5)
    assert_unproved(problem)


@pytest.mark.parametrize(
    ("query", "words"),
    [
        (lambda t, x: x(t - 1)(0.5), "outside the time span"),
        (lambda t, x: integral(x(t + 1))(2), "outside the time span"),
        (lambda t, x: integral(lambda s: exp(t - s)(1) * x(s))(1), "not of a whole integrand"),
        (lambda t, x: der(integral(lambda s: der(x)(t - s)))(1), "may be singular, or jump"),
    ],
)
def test_a_query_without_a_sure_meaning_is_refused(query, words):
    problem, t, x = on(0, 2)
    problem.add(der(x) == 1, x(0) == 1)
    with pytest.raises(ProblemError, match=words):
        problem.solve()[query(t, x)]


def test_many_neutral_delays_fall_back_on_slices():
    problem, t, x = on(-1, 6)
    rate = sum(der(x)(t - delay) for delay in (0.3, 0.7, 0.11)) / 3
    problem.add((x == t).during(-1, 0), (der(x) == rate).during(0, 6))
    assert 6 in problem.solve(time_limit=0.5)[x(6)]
