"""Problems that miss one hypothesis of a rewrite or of a theorem. Each has a closed form."""

import math
from fractions import Fraction

import pytest

from contractors import Contractor
from dacsp import Problem, ProblemError, Tube, atan2, cos, der, integral, log, one_of, sin, sqrt, tanh

BRIEFLY = 0.5  # seconds, for a search that cannot finish


class Anything(Contractor):
    def contract(self, domain):
        pass


def stated(end, *names):
    problem = Problem(time=(0, end))
    return problem, problem.time, *(problem.trajectory(name) for name in names)


def proofs(result):
    return {part.proof for part in (*result.solutions, *result.undecided)}


@pytest.mark.parametrize(
    "constraints",
    [
        lambda t, y, z: [y == sqrt(t), z == der(y**2), z(0) == 1],
        lambda t, y, z: [y == sqrt(t), z == 2 * der(y(t / 2) ** 2), z(0) == 1],
        lambda t, y, z: [der(y**3) == 1, z == der(y**3), y(0) == 0, z(0) == 1],
        lambda t, y, z: [der(y**3) == 1, z == 1, y(0) == 0, der(y**3)(0) == 1],
        lambda t, y, z: [der(y**3) ** 2 == 1, z == 1, y(0) == 0],
        lambda t, y, z: [der(y**3, 2) == 0, z == 1, y(0) == 0, der(y**3)(0) == 1],
    ],
)
def test_the_derivative_of_an_expression_needs_none_of_its_parts(constraints):
    problem, t, y, z = stated(1, "y", "z")
    problem.add(constraints(t, y, z))
    result = problem.solve(time_limit=BRIEFLY)
    assert 1 in result[y(1)]
    assert 1 in result[z(0.5)]


def test_a_free_trajectory_gets_no_derivative_from_the_chain_rule():
    problem, _, y = stated(1, "y")  # y = sqrt(t) is a solution
    problem.add(der(y**2, 2).within(-1, 1), der(y**2) >= 1, y(0) == 0)
    with pytest.raises(ProblemError, match=r"needs der\(y\)"):
        problem.solve()


def test_a_conservation_form_is_proved_where_it_is_regular():
    problem, t, y = stated(1, "y")
    problem.add(der((1 + t) * der(y)) == 0, y(0) == 0, y(1) == log(2))
    (solution,) = problem.solve().solutions
    assert solution.proof == "unique"
    assert solution[y(0.5)].lo == pytest.approx(math.log(1.5), abs=1e-12)


def test_dynamics_that_read_their_future_have_no_solutions_of_period_two():
    # With c = x(2) = x(3), the middle stretch gives c = 1 - c**2. That map also swaps 0 and 1.
    problem, t, x = stated(3, "x")
    problem.add((der(x) == 0).during(0, 1), (der(x) == -(x(t + 1) ** 2)).during(1, 2), (der(x) == 0).during(2, 3))
    problem.add(x(0) == 1, x.within(-3, 3))
    solutions = problem.solve().solutions
    assert [solution.proof for solution in solutions] == ["unique"] * 2
    ends = sorted(solution[x(3)].lo for solution in solutions)
    assert ends == pytest.approx([(-1 - math.sqrt(5)) / 2, (-1 + math.sqrt(5)) / 2], abs=1e-12)


def test_one_step_back_and_one_ahead_are_proved():
    # x and x(t + 1) turn as a harmonic oscillator does.
    problem, t, x = stated(2, "x")
    problem.add((der(x) == x(t + 1)).during(0, 1), (der(x) == -x(t - 1)).during(1, 2), x(0) == 1)
    (solution,) = problem.solve().solutions
    assert solution.proof == "unique"
    assert solution[x(1)].lo == pytest.approx(math.cos(1) / (1 - math.sin(1)), abs=1e-12)


def test_longer_feedback_from_both_sides_is_enclosed_and_not_proved():
    # With c = x(2), x is 1 until t = 1 and c - (t - 2) from t = 2 on. So c = 1 + (c - 1/2) / 2.
    problem, t, x = stated(3, "x")
    problem.add((der(x) == 0).during(0, 1), (der(x) == x(t + 1) / 2).during(1, 2), (der(x) == -x(t - 2)).during(2, 3))
    problem.add(x(0) == 1)
    result = problem.solve()
    assert proofs(result) == {"unproved"}
    assert 1.5 in result[x(2)]


def test_an_instant_must_be_defined():
    problem, _, x = stated(1, "x")
    a = problem.variable("a", (-1, 1))
    problem.add(der(x) == 1, x(0) == 0, x(sqrt(sin(a) ** 2 + cos(a) ** 2 - 1.0001)) <= 5)
    assert problem.solve().status == "infeasible"


def test_a_memory_that_reads_itself_in_the_present_proves_nothing():
    # Near y = t tanh(10 y + 40 (t - 1)), the only branch from y(0) = 0 is negative and ends in a fold.
    problem, t, y = stated(2, "y")
    problem.add(y == integral(lambda s: tanh(10 * y + 40 * (t - 1) + s / 100)))
    assert proofs(problem.solve(tol=0.1)) <= {"unproved"}


def test_an_input_that_mirrors_itself_may_jump():
    problem, t, x = stated(1, "x")
    u = problem.input("u", (-1, 1))
    problem.add(u == u(1 - t), der(x) == u, x(0) == 0, (u >= 0.5).during(0, 0.25), (u <= -0.5).during(0.25, 0.5))
    reach = problem.contract()[x(1)]
    assert reach.lo <= -0.25 and reach.hi >= 0.25


def test_a_derivative_in_one_alternative_does_not_smooth_the_others():
    problem, _, y = stated(2, "y")
    problem.add(y(0) == 0, der(y).within(1, 2).during(0, 1), der(y).within(-2, -1).during(1, 2))
    problem.add(der(y).within(-2, 2), one_of(der(y, 2).within(-1, 1), y(2) <= 5))
    reach = problem.solve()[y(2)]
    assert reach.lo <= -1 and reach.hi >= 1


def test_bounds_that_are_reversed_by_less_than_an_ulp_are_no_target():
    problem, _, x = stated(1, "x")
    problem.add(der(x) == problem.input("u", (0, 3)), x(0) == 0)
    problem.add(x(1).within(sqrt(2), Fraction(14142135623730950, 10**16)))
    assert proofs(problem.solve(time_limit=BRIEFLY)) <= {"unproved"}


def test_windows_that_overlap_by_less_than_an_ulp_prove_nothing():
    problem, _, x = stated(1, "x")
    u, third = problem.input("u", (-2, 2)), Fraction(1, 3)
    problem.add(der(x) == u, x(0) == 0, (u >= 1).during(0, third), (u <= 0).during(third - Fraction(1, 10**30), 1))
    assert proofs(problem.solve(time_limit=BRIEFLY)) <= {"unproved"}


@pytest.mark.parametrize(
    ("constraints", "end"),
    [
        (lambda t, u: [u == t, log(u) <= 1], 0.5),
        (lambda t, u: [t * u == t**2 * (1 + 0 * log(t))], 0.5),
        (lambda t, u: [u == t, Anything().on(log(u))], 0.5),
        (lambda t, u: [u == -t, atan2(u, -1) <= 0], -0.5),
    ],
)
def test_an_input_with_a_formula_is_constrained_at_almost_all_times(constraints, end):
    problem, t, x = stated(1, "x")
    u = problem.input("u", (-2, 2))
    problem.add(der(x) == u, x(0) == 0, constraints(t, u))
    assert end in problem.solve(time_limit=BRIEFLY)[x(1)]


def test_an_input_with_a_formula_is_refuted_on_any_stretch_of_time():
    problem, t, x = stated(1, "x")
    u = problem.input("u", (-2, 2))
    problem.add(der(x) == u, x(0) == 0, u == t, log(u) <= -0.001)
    assert problem.solve().status == "infeasible"


@pytest.mark.parametrize("window", [(1, 1), (log(4), 2 * log(2))])
def test_a_free_input_cannot_be_constrained_on_a_window_of_no_length(window):
    problem, _, x = stated(2, "x")
    u = problem.input("u", (-1, 1))
    problem.add(der(x) == u, x(0) == 0, (u >= 2).during(*window))
    with pytest.raises(ProblemError, match="u need not be continuous"):
        problem.solve()


def test_a_delayed_switch_on_the_end_of_the_span_gives_the_later_formula():
    problem, t, x, y = stated(2, "x", "y")
    u, w = problem.input("u", (-1, 1)), problem.input("w", (-1, 1))
    problem.add((u == 1).during(0, 1), (u == -1).during(1, 2), der(x) == u, x(0) == 0)
    problem.add([[(each == 1).during(0, 1), (each == u(t - 1)).during(1, 2)] for each in (w, y)])
    (solution,) = problem.solve().solutions
    values = [solution[each(2)] for each in (u(t - 1), der(x)(t - 1), w, y)]
    # A trajectory is continuous, so it keeps the value that it had before.
    assert [(value.lo, value.hi) for value in values] == [(-1, -1)] * 3 + [(1, 1)]


def test_a_bounded_derivative_that_equals_a_trajectory_is_continuous():
    problem, _, x, y = stated(1, "x", "y")
    problem.add(der(x) == y, der(x).within(-1, 1), x(0) == 0, y(0.5) == 0)
    (solution,) = problem.solve().solutions
    assert solution.proof == "exists"
    assert (solution[x(1)].lo, solution[x(1)].hi) == pytest.approx((-1, 1))
    problem.add((der(x) <= -0.5).during(0, 0.25), (der(x) >= 0.5).during(0.25, 0.375))
    assert problem.solve().status == "infeasible"


@pytest.mark.parametrize(("later", "status"), [(1, "solved"), (-1, "infeasible")])
def test_a_trajectory_joins_by_its_limits_where_a_delayed_switch_meets_a_seam(later, status):
    problem, t, y = stated(3, "y")
    u = problem.input("u", (-1, 1))
    problem.add((u == 1).during(0, 1), (u == -1).during(1, 3))
    problem.add((y == 1).during(0, 1), (y == u(t - 1)).during(1, 2), (y == later).during(2, 3))
    assert problem.solve().status == status


def test_a_lookup_that_runs_backward_joins_from_the_other_side():
    problem, t, y = stated(2, "y")
    u = problem.input("u", (-1, 1))
    problem.add((u == 1).during(0, 1), (u == -1).during(1, 2), (y == 1).during(0, 1), (y == u(2 - t)).during(1, 2))
    assert 1 in problem.contract()[y(1.5)]


def test_no_claim_holds_about_a_derivative_across_a_jump():
    problem, t, x = stated(2, "x")
    problem.add((der(x) == 1).during(0, 1), (der(x) == -1).during(1, 2), x(0) == 0)
    bounded = der(x, 2).within(-1, 1)
    assert problem.verify(bounded).status == "unknown"
    assert problem.verify(der(x, 3) <= 1).status == "unknown"
    assert problem.verify(der(x, 2)(t - 0.5).within(-1, 1).during(1, 2)).status == "unknown"
    assert problem.verify(bounded.during(0, 0.5)).status == "holds"


def test_a_claim_about_an_input_with_a_formula_does_not_fail_at_one_instant():
    problem, t, x = stated(1, "x")
    u = problem.input("u", (-2, 2))
    problem.add(der(x) == u, x(0) == 0, u == t)
    assert problem.verify(u > 0).status != "violated"
    assert problem.verify(u <= 0.99).status == "violated"
    assert problem.verify(x > 0).status == "violated"


def test_a_claim_about_a_free_input_needs_a_window_with_a_length():
    problem, _, x = stated(2, "x")
    u = problem.input("u", (-1, 1))
    problem.add(der(x) == u, x(0) == 0)
    with pytest.raises(ProblemError, match="u need not be continuous"):
        problem.verify((u >= 2).during(1, 1))


@pytest.mark.parametrize("rule", [{"slope": 50}, {"between": "linear"}])
def test_a_sample_bounds_the_value_at_its_typed_time(rule):
    samples = Tube.from_samples([0, 0.1, 0.1 + 0.2, 1], [0, 1, 2, 0], error=0.125, **rule)
    problem = Problem(time=(0, 1))
    y = problem.trajectory("y", samples)
    result = problem.solve(gap=1)
    for found, value in ((samples(0.1), 1), (result[y(0.1)], 1), (result[y](0.3), 2)):
        assert found.lo <= value - 0.125 and value + 0.125 <= found.hi
        assert found.width == pytest.approx(0.25, abs=1e-12)
    problem.add(y(0.1) == 1.25)
    assert problem.solve().status == "infeasible"


@pytest.mark.parametrize(
    "constraints",
    [
        lambda t, x, u: [der(x) == u, der(x) ** 2 == 1],
        lambda t, x, u: [der(x) ** 3 == u**3, u == atan2(1 - t, -1)],
    ],
)
def test_a_derivative_that_jumps_with_an_input_is_not_taken_to_be_continuous(constraints):
    problem, t, x = stated(2, "x")
    problem.add(constraints(t, x, problem.input("u", (-4, 4))), x(0) == 0, x(2) == 0)
    with pytest.raises(ProblemError, match="may jump with the input u"):
        problem.solve()
