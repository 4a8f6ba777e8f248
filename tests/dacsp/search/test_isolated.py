"""Problems with finitely many solutions: all are found, and only true ones are proved."""

import mpmath as mp
import pytest

from dacsp import Problem, cos, der, exp, integral, pi, sin, sinh, sqrt


@pytest.fixture
def assert_all(assert_encloses):
    def check(problem, probe, values, width=1e-10):
        result = problem.solve(time_limit=100)
        assert result.status == ("solved" if values else "infeasible")
        assert [solution.proof for solution in result.solutions] == ["unique"] * len(values)
        for found, value in zip(sorted((s[probe] for s in result.solutions), key=lambda x: x.lo), values, strict=True):
            assert_encloses(found, value, width)

    return check


def bratu(strength, domain=None):
    problem = Problem(time=(0, 1))
    x = problem.trajectory("x", domain)
    problem.add(der(x, 2) == -strength * exp(x), x(0) == 0, x(1) == 0, der(x)(0).within(-20, 20))
    return problem, x


def bratu_slope(strength, guess):
    def slope():
        theta = mp.findroot(lambda h: h - mp.sqrt(2 * strength) * mp.cosh(h / 4), guess)
        return theta * mp.tanh(theta / 4)

    return slope


def test_bratu_on_each_path(assert_all, each_path):
    problem, x = bratu(3.5)
    assert_all(problem, der(x)(0), [bratu_slope(3.5, 4), bratu_slope(3.5, 6)])


def test_bratu_just_past_the_fold(assert_all):
    problem, x = bratu(3.52)
    assert_all(problem, der(x)(0), [])


@pytest.mark.parametrize(("ceiling", "guesses"), [(4.0915, [1.5, 11]), (4.0914, [1.5]), (0.14, [])])
def test_a_path_condition_selects(assert_all, ceiling, guesses):
    """The peaks are 0.14054 and 4.09147. Both solutions touch the floor at the two ends."""
    problem, x = bratu(1, (0, ceiling))
    assert_all(problem, der(x)(0), [bratu_slope(1, guess) for guess in guesses])


def test_a_brief_violation_is_found(assert_all):
    problem = Problem(time=(0, 1))
    x, t = problem.trajectory("x"), problem.time
    problem.add(der(x) == 0, x(0) == 1, x >= 2 * exp(-1e8 * (t - 0.3137) ** 2))
    assert_all(problem, x(0), [])


def test_starts_that_blow_up_are_refuted(assert_all):
    problem = Problem(time=(0, 1))
    x = problem.trajectory("x")
    problem.add(der(x, 2) == 5 * sinh(5 * x), x(0) == 0, x(1) == 1, der(x)(0).within(0, 1))

    def length(slope):
        return mp.quad(lambda u: 1 / mp.sqrt(slope**2 + 4 * mp.sinh(5 * u / 2) ** 2), [0, 0.01, 0.1, 0.4, 1])

    assert_all(problem, der(x)(0), [lambda: mp.findroot(lambda slope: length(slope) - 1, (0.04, 0.05))])


def test_eigenfunctions_with_a_norm(assert_all):
    problem = Problem(time=(0, 1))
    x, value = problem.trajectory("x"), problem.variable("value", (1, 50))
    problem.add(der(x, 2) == -value * x, x(0) == 0, x(1) == 0, integral(x**2)(1) == 1, der(x)(0).within(0, 12))
    assert_all(problem, der(x)(0), [lambda n=n: mp.sqrt(2) * n * mp.pi for n in (1, 2)])


def test_periodic_response(assert_all):
    problem = Problem(time=(0, 2 * pi))
    x = problem.trajectory("x")
    problem.add(der(x, 2) + der(x) + 3 * x == cos(problem.time), x(0) == x(2 * pi), der(x)(0) == der(x)(2 * pi))
    assert_all(problem, x(0), ["0.4"])


def test_layers_at_both_ends_need_many_nodes(assert_all):
    problem = Problem(time=(-1, 1))
    x = problem.trajectory("x")
    problem.add(der(x, 2) == 14400 * x, x(-1) == 1, x(1) == 1)
    assert_all(problem, x(0.96875), [lambda: mp.cosh(116.25) / mp.cosh(120)])


def test_conditions_at_three_instants(assert_all):
    problem = Problem(time=(0, 3))
    x = problem.trajectory("x")
    problem.add(der(x, 3) == 6, x(0.5) == 0.125, x(1) == 1, x(2) == 8)
    assert_all(problem, x(3), [27])


def test_unbounded_parameter(assert_all):
    problem = Problem(time=(0, 1))
    x, rate = problem.trajectory("x"), problem.variable("rate")
    problem.add(der(x) == -rate * x, x(0) == 1, x(1) == 0.5)
    assert_all(problem, rate, [lambda: mp.log(2)])


@pytest.mark.parametrize(
    ("domain", "constraint", "roots"),
    [
        (None, lambda x: x**3 - 6 * x**2 + 11 * x == 6, [1, 2, 3]),
        (None, lambda x: x * x - 1_000_000 * x == 0, [0, 10**6]),
        (None, lambda x: x * x + 1 == x, []),
        ((0, 1), lambda x: x * x == x, [0, 1]),
        ((0, 1), lambda x: [x * x == x, x < 0.5], [0]),
        ((-7, 7), lambda x: sin(x) == 0, [lambda n=n: n * mp.pi for n in range(-2, 3)]),
        ((-1e-12, 1e-12), lambda x: x * x * 10**26 == 1, ["-1e-13", "1e-13"]),
        ((-2, 2), lambda x: (x - 1) * (x - 1 - 2**-20) == 0, [1, 1 + 2**-20]),
        ((-4, 4), lambda x: sqrt(x) == x - 1, [lambda: (3 + mp.sqrt(5)) / 2]),
        ((-4, 4), lambda x: 1 / x == x, [-1, 1]),
    ],
)
def test_roots(assert_all, domain, constraint, roots):
    problem = Problem()
    x = problem.variable("x", domain)
    problem.add(constraint(x))
    assert_all(problem, x, roots)


def test_more_equations_than_unknowns(assert_all):
    for product, roots in ((2, [2]), (3, [])):
        problem = Problem()
        x, y = problem.variable("x"), problem.variable("y")
        problem.add(x + y == 3, x - y == 1, x * y == product)
        assert_all(problem, x, roots)


@pytest.mark.parametrize(
    "constraints",
    [
        lambda x: [x > 0, x == 0],
        lambda x: [x * x == 2, x <= 1.4142135623730951],
        lambda x: [x * x == 2, x >= 0, x**4 == 4 + 2 ** -(x * 100)],
        lambda x: [x == 0.1, x * 10 == 1],
    ],
)
def test_what_doubles_cannot_decide_is_not_proved(constraints):
    problem = Problem()
    problem.add(constraints(problem.variable("x", (0, 2))))
    assert [solution.proof for solution in problem.solve().solutions] == ["unproved"]


def test_a_double_root_is_one_unproved_solution():
    problem = Problem()
    x = problem.variable("x", (-5, 7))
    problem.add(x * x - 2 * x + 1 == 0)
    (solution,) = problem.solve(tol=1e-6).solutions
    assert solution.proof == "unproved"
    assert 1 in solution[x]
    assert solution[x].width <= 1e-6


def test_a_root_on_a_cut_is_reported_once(assert_all):
    problem = Problem()
    x, cut = problem.variable("x", (0, 1)), 0.4873
    problem.add(sin(20 * (x - cut)) + x - x == 0)
    assert_all(problem, x, [lambda n=n: mp.mpf("0.4873") + n * mp.pi / 20 for n in range(-3, 4)])


def test_both_catenaries(assert_all):
    problem = Problem(time=(-1, 1))
    x = problem.trajectory("x", (0.1, 3))
    problem.add(x * der(x, 2) == 1 + der(x) ** 2, x(-1) == 2, x(1) == 2, der(x)(-1).within(-10, 10))
    assert_all(problem, x(0), [lambda a=a: mp.findroot(lambda c: c * mp.cosh(1 / c) - 2, a) for a in (0.47, 1.7)])


@pytest.mark.parametrize(("start", "end"), [(0, 0), (0.5, lambda: 1 / (1 + mp.exp(100)))])
def test_a_solution_that_hugs_its_domain_is_proved(assert_all, start, end):
    problem = Problem(time=(0, 100))
    x = problem.trajectory("x", (0, 1))
    problem.add(der(x) == x * (x - 1), x(0) == start)
    assert_all(problem, x(100), [end])


def test_blow_up_is_refuted_where_plain_intervals_give_inf_minus_inf(assert_all):
    problem = Problem(time=(0, 1))
    x = problem.trajectory("x")
    problem.add(der(x, 2) == 8 * (x**3 - x), x(0) == 0, x(1) == 0, der(x)(0).within(-30, 30))
    assert_all(problem, der(x)(0), [0])
