"""Equations as people write them, against closed forms."""

from fractions import Fraction

import mpmath as mp
import numpy as np
import pytest
from scipy.integrate import solve_ivp

from dacsp import Problem, ProblemError, acos, cos, der, integral, log, pi, sin, sqrt

# The constraints on x over [0, 1], and x(1).
SINGLE = {
    "derivative on the right": (lambda x, t: [x == 2 * der(x), x(0) == 1], lambda: mp.exp(0.5)),
    "derivative on both sides": (lambda x, t: [3 * der(x) == der(x) - x, x(0) == 1], lambda: mp.exp(-0.5)),
    "varying factor": (lambda x, t: [x * der(x) == 1, x(0) == 1], lambda: mp.sqrt(3)),
    "divided derivative": (lambda x, t: [der(x) / x == t, x(0) == 1], lambda: mp.exp(0.5)),
    "zero factor": (lambda x, t: [0 * der(x, 2) + der(x) == x, x(0) == 1], lambda: mp.e),
    "derivative of a product": (lambda x, t: [der((1 + t) * x) == 1, x(0) == 2], 1.5),
    "derivative of log": (lambda x, t: [der(log(x)) == 2, x(0) == 1], lambda: mp.exp(2)),
    "derivative of sqrt": (lambda x, t: [der(sqrt(x)) + x - x == 1, x(0) == 1], 4),
    "sixth order": (lambda x, t: [der(x, 6) == 720, [der(x, k)(0) == 0 for k in range(6)]], 1),
    "condition on the top derivative": (lambda x, t: [der(x) == 2 * x, der(x, 2)(0) == 4], lambda: mp.exp(2)),
    "no derivative": (lambda x, t: [2 * x == sin(t)], lambda: mp.sin(1) / 2),
    "integral equation": (lambda x, t: [x == 1 + integral(x)], lambda: mp.e),
    "double integral": (lambda x, t: [x == 1 - integral(integral(x))], lambda: mp.cos(1)),
    "integral condition": (lambda x, t: [der(x) == 1, integral(x)(1) == 2], 2.5),
    "derivative of an integral": (lambda x, t: [der(integral(x), 2) == x, x(0) == 1], lambda: mp.e),
    "end value in the dynamics": (lambda x, t: [der(x) == x(1) / 2, x(0) == 1], 2),
    "constant on the left": (lambda x, t: [der(x) == 0, pi == x(0.3)], lambda: mp.pi),
    "window over the whole span": (lambda x, t: [(der(x) == 1).during(0, 1), x(0) == 0], 1),
    "repeated constraints": (lambda x, t: [der(x) == x, der(x) == x, x(0) == 1, x(0) == 1], lambda: mp.e),
    "forcing with a kink": (lambda x, t: [der(x) == abs(t - 0.25), x(0) == 0], 0.3125),
    "forcing that is not smooth": (lambda x, t: [der(x) == sqrt(t), x(0) == 0], lambda: mp.mpf(2) / 3),
}


@pytest.mark.parametrize("name", SINGLE)
def test_one_trajectory(name, assert_encloses):
    constraints, end = SINGLE[name]
    problem = Problem(time=(0, 1))
    x = problem.trajectory("x")
    problem.add(constraints(x, problem.time))
    (solution,) = problem.solve().solutions
    assert solution.proof == "unique"
    assert_encloses(solution[x(1)], end)


@pytest.mark.parametrize("size", [2, 12])
def test_constant_mass_matrix(size, assert_encloses):
    problem = Problem(time=(0, 1))
    xs = [problem.trajectory(f"x{i}") for i in range(size)]
    mass = np.eye(size, dtype=int) * size + np.add.outer(np.arange(size), np.arange(size) ** 2) % 3
    problem.add([sum(int(m) * der(x) for m, x in zip(row, xs, strict=True)) == i for i, row in enumerate(mass)])
    problem.add([x(0) == 0 for x in xs])
    result = problem.solve()
    for i, x in enumerate(xs):
        assert_encloses(result[x(1)], lambda i=i: mp.lu_solve(mp.matrix(mass.tolist()), mp.matrix([*range(size)]))[i])


def test_double_pendulum_with_its_mass_matrix():
    problem = Problem(time=(0, 2))
    a, b = problem.trajectory("a"), problem.trajectory("b")
    problem.add(2 * der(a, 2) + cos(a - b) * der(b, 2) == -(der(b) ** 2) * sin(a - b) - 2 * sin(a))
    problem.add((2 + cos(a)) * (der(b, 2) + cos(a - b) * der(a, 2) - der(a) ** 2 * sin(a - b) + sin(b)) == 0)
    problem.add(a(0) == 1, b(0) == 0, der(a)(0) == 0, der(b)(0) == 0)

    def field(_, s):
        c, d = np.cos(s[0] - s[1]), np.sin(s[0] - s[1])
        forces = [-(s[3] ** 2) * d - 2 * np.sin(s[0]), s[2] ** 2 * d - np.sin(s[1])]
        return [*s[2:], *np.linalg.solve([[2, c], [c, 1]], forces)]

    expected = solve_ivp(field, (0, 2), [1, 0, 0, 0], "DOP853", rtol=1e-13, atol=1e-13).y[:2, -1]
    result = problem.solve()
    for x, value in zip((a, b), expected, strict=True):
        assert (result[x(2)].lo, result[x(2)].hi) == pytest.approx((value, value), abs=1e-10)


def test_rotation_with_no_constant_factor(assert_encloses):
    problem = Problem(time=(0, 1))
    x, y, t = problem.trajectory("x"), problem.trajectory("y"), problem.time
    problem.add(cos(t) * der(x) + sin(t) * der(y) == 1, cos(t) * der(y) - sin(t) * der(x) == 0, x(0) == 0, y(0) == 0)
    result = problem.solve()
    assert_encloses(result[x(1)], lambda: mp.sin(1))
    assert_encloses(result[y(1)], lambda: 1 - mp.cos(1))


@pytest.mark.parametrize(
    ("constraints", "ends"),
    [
        (lambda x, t: [x * der(x) == x, x(0) == 0], [0, 1]),
        (lambda x, t: [der(sqrt(x)) == 1, x(0) == 0], [1]),
        (lambda x, t: [t * der(x) == x, x(0) == 0], [-3, 0, 5]),
        (lambda x, t: [der(x) == 2 * sqrt(x), x(0) == 0], [0, 0.25, 1]),
    ],
)
def test_solutions_through_a_singular_point_are_kept(constraints, ends):
    problem = Problem(time=(0, 1))
    x = problem.trajectory("x")
    problem.add(constraints(x, problem.time))
    result = problem.solve()
    assert result.status == "partial"
    assert not result.solutions
    assert all(end in result[x(1)] for end in ends)


@pytest.mark.parametrize(
    "constraints",
    [
        lambda x, t: [der(log(x)) == 1, x(0) == -1],
        lambda x, t: [der(x) == 0 * log(x), x(0) == -1],
        lambda x, t: [x == sqrt(0.5 - t)],
        lambda x, t: [der(x) == -2, x(0) == 1, integral(sqrt(x))(1) <= 5],
    ],
)
def test_no_rewrite_forgets_where_a_function_is_defined(constraints):
    problem = Problem(time=(0, 1))
    problem.add(constraints(problem.trajectory("x"), problem.time))
    assert problem.solve().status == "infeasible"


def test_an_extra_equation_in_time_is_checked_but_not_proved():
    for rate, statuses in ((1, ["unproved"]), (2, [])):
        problem = Problem(time=(0, 1))
        x = problem.trajectory("x")
        problem.add(der(x) == x, log(der(x)) == rate * problem.time, x(0) == 1)
        assert [solution.proof for solution in problem.solve().solutions] == statuses


def test_too_many_states_are_refused():
    problem = Problem(time=(0, 1))
    problem.add([der(problem.trajectory(f"x{i}"), 60) == 0 for i in range(20)])
    with pytest.raises(ProblemError, match="1,000 states"):
        problem.solve()


def test_a_large_dense_mass_matrix_is_refused():
    problem = Problem(time=(0, 1))
    xs = [problem.trajectory(f"x{i}") for i in range(49)]
    total = sum(map(der, xs))
    problem.add([total + der(x) == 1 for x in xs])
    with pytest.raises(ProblemError, match="dense block of 48"):
        problem.solve()


@pytest.mark.parametrize(
    ("constraints", "middle"),
    [
        (lambda x, t: [t * (1 - t) * x == t * (1 - t) * (1 + t), x(0) == 1, x(1) == 2], 1.5),
        (lambda x, t: [der(x) == abs(t * (1 - t)), x(0) == 0, der(x, 2)(0) == 1, der(x, 2)(1) == -1], Fraction(1, 12)),
        (lambda x, t: [x == cos(2 * acos(t)), der(x)(1) == 4, der(x, 2)(1) == 4], -0.5),
        (lambda x, t: [der(x) == 1, x(0) == 0, der(x * sqrt(x)) <= 2], 0.5),
        (lambda x, t: [der(x) == 1, x(0) == 0, der(sqrt(x) * sqrt(x))(0) == 1], 0.5),
        (lambda x, t: [x == t ** (t + 2), der(x)(0) == 0], 0.5**2.5),
    ],
)
def test_a_derivative_that_exists_where_the_rules_fail_is_kept(constraints, middle):
    problem = Problem(time=(0, 1))
    x = problem.trajectory("x")
    problem.add(constraints(x, problem.time))
    found = problem.solve()[x(0.5)]
    assert found.lo - 1e-16 <= middle <= found.hi + 1e-16


@pytest.mark.parametrize("instants", [(0.1 * 7, 0), (0.7, 0.1 * 7), (Fraction(3, 10), 0.3), (0.5, sin(pi / 6))])
def test_instants_that_rounding_cannot_tell_apart(instants, assert_encloses):
    problem = Problem(time=(0, 0.7))
    x, (first, second) = problem.trajectory("x"), instants
    problem.add(der(x, 2) == -x, x(first) == sin(first), der(x)(second) ** 3 == cos(second) ** 3)
    (solution,) = problem.solve().solutions
    assert solution.proof == "unique"
    assert_encloses(solution[x(0.1 * 7)], lambda: mp.sin("0.7"))


def test_a_formula_that_is_free_somewhere_is_not_called_solved_or_unique():
    problem = Problem(time=(0, 1))
    x = problem.trajectory("x")
    problem.add(problem.time * x == sin(problem.time))
    assert problem.solve().status == "partial"

    problem = Problem(time=(0, 1))
    x, y, a = problem.trajectory("x"), problem.trajectory("y"), problem.variable("a", (0, 1))
    problem.add(der(x) == a, x(0) == 0, a * y == x)
    assert "unique" not in [solution.proof for solution in problem.solve(time_limit=0.5).solutions]
