"""Unknown instants, switches, delays and memory, against closed forms."""

from fractions import Fraction

import mpmath as mp
import pytest

from dacsp import Problem, ProblemError, cos, der, exp, integral, log, sin


def on(start, end):
    problem = Problem(time=(start, end))
    return problem, problem.time, problem.trajectory("x")


def only(problem, proof="unique", **options):
    result = problem.solve(**options)
    assert (result.status, [solution.proof for solution in result.solutions]) == ("solved", [proof])
    return result.solutions[0]


def test_every_crossing_is_found_also_at_the_start(assert_encloses):
    problem, _, x = on(0, 10)
    when = problem.variable("when", (0, 10))
    problem.add(der(x, 2) == -x, x(0) == 0, der(x)(0) == 1, x(when) == 0)
    solutions = problem.solve().solutions
    assert [solution.proof for solution in solutions] == ["unique"] * 4
    for k, solution in enumerate(solutions):
        assert_encloses(solution[when], lambda k=k: k * mp.pi)
        assert_encloses(solution[der(x)(when)], (-1) ** k)


def test_the_period_of_a_pendulum(assert_encloses):
    problem, _, x = on(0, 8)
    period = problem.variable("period", (1, 8))
    problem.add(der(x, 2) == -sin(x), x(0) == 1, der(x)(0) == 0, der(x)(period) == 0, x(period) >= 0)
    assert_encloses(only(problem)[period], lambda: 4 * mp.ellipk(mp.sin(0.5) ** 2))


def test_an_uncertain_instant_alone_bounds_a_nonlinear_flow():
    problem, _, x = on(0, 3)
    problem.add(der(x) == -(x**2), x(problem.variable("when", (1, 1.25))).within(0.25, 0.375))
    solution = only(problem, "exists")
    outer, inner = solution[x(0)], solution.inner(x(0))
    assert outer.lo <= Fraction(1, 3) <= inner.lo < inner.hi <= Fraction(12, 17) <= outer.hi
    assert outer.width <= 0.38


@pytest.mark.parametrize("seam", [0.5, 0.3, Fraction(1, 3)])
def test_a_boundary_problem_across_a_switch(assert_encloses, seam):
    problem, _, x = on(0, 1)
    problem.add((der(x, 2) == 1).during(0, seam), (der(x, 2) == -1).during(seam, 1), x(0) == 0, x(1) == 0)
    solution, s = only(problem), Fraction(str(seam))
    assert (1 - s) ** 2 - Fraction(1, 2) in solution[der(x)(0)]
    assert solution[der(x)(0)].width < 1e-14
    assert_encloses(solution[der(x, 2)(seam)], -1)


def test_an_input_may_be_given_piece_by_piece(assert_encloses):
    problem, _, x = on(0, 2)
    u = problem.input("u", (-1, 1))
    problem.add((u == 1).during(0, 1), (u == -1).during(1, 2), der(x) == u - x, x(0) == 0)
    assert_encloses(only(problem)[x(2)], lambda: (2 - 1 / mp.e) / mp.e - 1)


def test_a_trajectory_may_not_jump():
    problem, _, x = on(0, 2)
    problem.add((x == 1).during(0, 1), (x == -1).during(1, 2))
    assert problem.solve().status == "infeasible"


@pytest.mark.parametrize("delay", [1, 0.1, Fraction(2, 7)])
def test_a_known_delay(assert_encloses, delay):
    problem, t, x = on(-delay, 2)
    problem.add((x == 1).during(-delay, 0), (der(x) == -x(t - delay)).during(0, 2))

    def series():
        d = mp.mpf(Fraction(str(delay)).numerator) / Fraction(str(delay)).denominator
        return mp.fsum((-max(2 - (k - 1) * d, 0)) ** k / mp.factorial(k) for k in range(30))

    assert_encloses(only(problem)[x(2)], series)


def test_a_neutral_equation_with_two_delays(assert_encloses):
    problem, t, x = on(-1, 3)
    forcing = cos(t) - cos(t - 1) / 2 + sin(t - 0.75)
    problem.add((x == sin(t)).during(-1, 0), (der(x) == der(x)(t - 1) / 2 - x(t - 0.75) + forcing).during(0, 3))
    assert_encloses(only(problem)[x(3)], lambda: mp.sin(3))


def test_a_gain_of_a_delay_equation_is_identified(assert_encloses):
    problem, t, x = on(-1, 3)
    gain = problem.variable("gain", (0, 2))
    problem.add((x == 1).during(-1, 0), (der(x) == -gain * x(t - 1)).during(0, 3), x(2) == -0.5)
    assert_encloses(only(problem)[gain], 1)


def test_an_unknown_delay_in_the_dynamics():
    problem, t, x = on(-2, 2)
    delay = problem.variable("delay", (1, 1.5))
    problem.add((x == 1).during(-2, 0), (der(x) == -x(t - delay)).during(0, 2), x(2).within(-0.875, -0.71875))
    solution = only(problem, "exists", gap=0.1)
    # x(2) = (2 - delay)**2 / 2 - 1
    assert solution[delay].lo <= 1.25 <= solution.inner(delay).lo
    assert solution[delay].hi == 1.5


def test_a_proportional_delay(assert_encloses):
    problem, t, x = on(0, 1)
    problem.add(der(x) == x(t / 2), x(0) == 1)
    exact = mp.fsum(1 / (mp.factorial(k) * 2 ** (k * (k - 1) // 2)) for k in range(20))
    assert_encloses(only(problem, "exists", tol=1e-2)[x(1)], exact, 1e-2)


@pytest.mark.parametrize(
    ("kernel", "exact"),
    [
        (lambda t, s: sin(t - s), lambda: mp.mpf(3)),
        (lambda t, s: t - s, lambda: mp.cosh(2)),
        (lambda t, s: exp(s - t), lambda: mp.mpf(3)),
        (lambda t, s: (t - s) ** 2 / 2, lambda: (mp.exp(2) + 2 * mp.cos(mp.sqrt(3)) / mp.e) / 3),
    ],
)
def test_a_kernel_that_separates_keeps_full_accuracy(assert_encloses, kernel, exact):
    problem, t, x = on(0, 2)
    problem.add(x == 1 + integral(lambda s: kernel(t, s) * x(s)))
    assert_encloses(only(problem)[x(2)], exact)


def test_a_kernel_that_does_not_separate(assert_encloses):
    problem, t, x = on(0, 1)
    problem.add(x == 1 - log((1 + 2 * t) / (1 + t)) + integral(lambda s: x(s) ** 2 / (1 + t + s)))
    assert_encloses(only(problem, "exists", tol=0.05)[x(1)], 1, 0.05)


def test_queries_may_bring_new_delays_and_memories(assert_encloses):
    problem, t, x = on(0, 1)
    problem.add(der(x) == x, x(0) == 1)
    solution = only(problem)
    assert_encloses(solution[x(t / 2)](1), lambda: mp.exp(0.5), 1e-2)
    assert_encloses(solution[integral(lambda s: exp(t - s) * x(s))(1)], mp.e, 1e-9)
    remembered = solution[integral(lambda s: x(s) / (1 + t + s))(1)]
    assert_encloses(remembered, lambda: mp.quad(lambda s: mp.exp(s) / (2 + s), [0, 1]), 1e-2)


@pytest.mark.parametrize(
    ("constraints", "words"),
    [
        (lambda p, t, x: [der(x) == x(t - 0.5)], r"x\(time - 0.5\).*outside the time span.*history"),
        (lambda p, t, x: [der(x) == x, x(p.variable("when", (0, 3))) == 1], r"x\(when\).*outside the time span"),
        (lambda p, t, x: [der(x) == x, x(p.variable("when")) == 1], r"x\(when\).*domain"),
        (lambda p, t, x: [(der(x) == x).during(0, 0.5)], r"x has neither.*during \[0.5, 1\]"),
        (lambda p, t, x: [(der(x) == x).during(0, 0.3), (der(x) == 0).during(0.1 * 3, 1)], "cannot tell apart"),
        (lambda p, t, x: [der(x) == der(p.input("u", (0, 1)))], "u has no derivative"),
        (lambda p, t, x: [der(x) == p.input("u", (0, 1)), der(x)(0) == 1], "no value at a single instant"),
        (lambda p, t, x: [(x >= 0).during(0, p.variable("end"))], "known instants"),
    ],
)
def test_mistakes_are_named(constraints, words):
    problem, t, x = on(0, 1)
    with pytest.raises(ProblemError, match=words):
        problem.add(constraints(problem, t, x))
        problem.solve()
