"""Verdicts against closed forms. A wrong `holds` or `violated` is a false proof."""

import math
from fractions import Fraction

import mpmath as mp
import pytest

from dacsp import Contractor, Problem, ProblemError, cos, der, exp, integral, log, one_of, pi, sin, sqrt

TENTH = Fraction(1, 10)


@pytest.mark.parametrize(
    ("claim", "status"),
    [
        (lambda x, k: x > 0, "holds"),
        (lambda x, k: x <= TENTH, "holds"),
        (lambda x, k: x <= x(0), "holds"),
        (lambda x, k: [k >= 0.5, k <= 1.5, x(0) == TENTH], "holds"),
        (lambda x, k: k < 1.5, "violated"),
        (lambda x, k: x(2) <= 0.0368, "holds"),
        (lambda x, k: x(2) <= 0.0367, "violated"),
        (lambda x, k: x(2).within(0.005, 0.04), "violated"),
        (lambda x, k: (x <= 0.0671).during(0.8, 1.1), "holds"),
        (lambda x, k: (x <= 0.06703).during(0.8, 1.1), "violated"),
        (lambda x, k: (x <= 0.0671).during(0.8, 0.8), "holds"),
        (lambda x, k: der(x) >= -0.151, "holds"),
        (lambda x, k: integral(x)(2) <= 0.1265, "holds"),
        (lambda x, k: integral(x)(2) <= 0.1264, "violated"),
        (lambda x, k: integral(log(x))(2) <= -5.6, "holds"),
        (lambda x, k: x(k) >= 0.0105, "holds"),
        (lambda x, k: x(k) >= 0.0106, "violated"),
        (lambda x, k: (x <= x(0) * k + 0.06).during(0, 1), "holds"),
        (lambda x, k: x == TENTH, "violated"),
        (lambda x, k: x(2).outside(0.04, 0.05), "holds"),
        (lambda x, k: one_of(k <= 1.01, x(1) <= 0.0368), "holds"),
        (lambda x, k: one_of(k <= 0.99, x(1) <= 0.0368), "violated"),
        (lambda x, k: sqrt(x - 0.05) <= 5, "violated"),
        (lambda x, k: log(k - 1) <= 5, "violated"),
        (lambda x, k: integral(sqrt(x - 0.05))(2) <= 5, "unknown"),
        (lambda x, k: x * sqrt(x(1) - 0.05) <= 5, "violated"),
        (lambda x, k: x * sqrt(x - 0.05)(1) <= 5, "unknown"),
        (lambda x, k: x(2) <= exp(-1) / 10, "unknown"),
    ],
)
def test_claims_on_a_decay(decay, claim, status):
    problem, x, k = decay
    assert problem.verify(claim(x, k)).status == status


@pytest.mark.parametrize(
    "value",
    [
        lambda late, t: late + 0 * t,
        lambda late, t: t - t + late,
        lambda late, t: der(t) * late,
        lambda late, t: (late + 0 * t)(1),
    ],
)
def test_a_value_in_which_the_time_cancels_drops_no_solution(draining, value):
    problem, x, start = draining
    assert problem.verify([start >= 1, value(sqrt(x)(2), problem.time) <= 50], time_limit=5).status != "holds"


def test_an_unknown_instant_may_reach_an_end_that_is_no_double():
    problem = Problem(time=(0.1, pi))
    x, instant = problem.trajectory("x"), problem.variable("instant", (0.1, pi))
    problem.add(der(x) == 1, x(0.1) == 0.1)
    verdicts = [problem.verify(x(instant) <= limit, time_limit=20) for limit in (3.15, 3.14)]
    assert [verdict.status for verdict in verdicts] == ["holds", "violated"]


def test_a_counterexample_is_a_solution_that_fails_at_its_time(decay):
    problem, x, k = decay
    verdict = problem.verify((x <= 0.06).during(0.8, 1.1))
    example, rate = verdict.counterexample, verdict.counterexample[k].lo
    assert (example.proof, 0.8 <= verdict.time <= 1.1, 0.5 <= rate <= 1.5) == ("exists", True, True)
    assert example[x(verdict.time)].lo > 0.06
    assert math.exp(-rate * verdict.time) / 10 == pytest.approx(example[x(verdict.time)].lo)
    assert (problem.verify(x(2) <= 0.03).time, problem.verify(k <= 1).time) == (2, None)


def test_a_brief_excursion_between_the_gates_is_found():
    problem = Problem(time=(0, 10))
    x = problem.trajectory("x")
    problem.add(der(x) == 1, x(0).within(0, TENTH))
    spike = exp(-1e8 * (x - pi) ** 2)
    assert problem.verify(spike <= 0.999).status == "violated"
    assert problem.verify(spike <= 1.001).status == "holds"


def test_a_narrow_band_of_counterexamples_is_found():
    problem = Problem(time=(0, 1))
    x, k = problem.trajectory("x"), problem.variable("k", (-1, 1))
    problem.add(der(x) == k * x, x(0).within(-1, 1))
    seen = []
    verdict = problem.verify((exp(x(1) / 2) - 2 * k) ** 2 >= 1e-10, progress=seen.append)
    start, rate = verdict.counterexample[x(0)].lo, verdict.counterexample[k].lo
    assert abs(math.exp(start * math.exp(rate) / 2) - 2 * rate) < 1e-5
    assert seen[-1].nodes < 100


def test_a_start_without_bounds():
    problem = Problem(time=(0, 1))
    x = problem.trajectory("x")
    problem.add(der(x) == -x)
    assert problem.verify(x <= 1).status == "violated"
    assert repr(problem.verify(x**2 >= 0)) == "holds: proved for every solution, in 1 piece"
    with pytest.raises(ProblemError, match="needs a time span"):
        Problem().verify(integral(1)(1) <= 3)


def test_values_far_below_the_tolerance():
    problem = Problem()
    a = problem.variable("a", (0, 6))
    assert problem.verify(1e-12 * sin(a) * cos(a) <= 0.6e-12).status == "holds"


def test_a_bound_that_is_stated_at_the_start_only_must_still_be_checked():
    problem = Problem(time=(0, 1))
    x = problem.trajectory("x")
    problem.add(der(x, 2) == -x, x(0) == 0.1, der(x)(0).within(-0.01, 1e-3))
    assert problem.verify(x <= 0.1).status == "violated"


def test_each_isolated_solution_is_checked():
    problem = Problem(time=(0, 1))
    x = problem.trajectory("x")
    problem.add(der(x, 2) == -exp(x), x(0) == 0, x(1) == 0, der(x)(0).within(-20, 20))
    theta = mp.findroot(lambda theta: theta - mp.sqrt(2) * mp.cosh(theta / 4), 11)
    peak = float(2 * mp.log(mp.cosh(theta / 4)))
    assert problem.verify(x <= peak + 1e-7).status == "holds"
    assert problem.verify(x <= peak - 1e-7).time == pytest.approx(0.5, abs=1e-3)


def test_vacuous_also_if_the_claim_holds_on_the_first_box():
    problem = Problem()
    a, b = problem.variable("a", (0, 1)), problem.variable("b", (0, 1))
    problem.add(sin(a + b) * cos(a + b) >= 0.55)
    assert [problem.verify(claim).status for claim in (a <= 4, a >= 4)] == ["vacuous"] * 2


def test_without_a_proved_solution_nothing_is_violated():
    problem = Problem()
    a = problem.variable("a", (0, 3))
    problem.add((a * a - 2) ** 2 == 0)
    assert problem.verify(a <= 1).status == "unknown"
    assert "none could be proved" in problem.verify(a <= 2).message


def test_a_blow_up_or_a_stop_leaves_the_claim_unknown(decay):
    problem = Problem(time=(0, 2))
    x = problem.trajectory("x")
    problem.add(der(x) == x**2, x(0) == 1)
    assert "blow up" in repr(problem.verify(x <= 100))
    assert repr(decay[0].verify(decay[1] <= 1, time_limit=0)).startswith("unknown: ")


@pytest.mark.parametrize(
    ("claim", "status"),
    [
        (lambda x, u: x <= 0.64, "holds"),
        (lambda x, u: x <= 0.63, "violated"),
        (lambda x, u: x(1) >= -0.63, "violated"),
        (lambda x, u: u <= 1, "holds"),
        (lambda x, u: u <= 0.9, "violated"),
        (lambda x, u: integral(u)(1) <= 1.01, "holds"),
    ],
)
def test_inputs(pushed, claim, status):
    problem, x, u = pushed
    assert problem.verify(claim(x, u)).status == status


def test_each_case_of_a_choice_is_checked():
    problem = Problem(time=(0, 1))
    x = problem.trajectory("x")
    problem.add(der(x) == 1, one_of(x(0) == 1, x(1) == 4))
    assert [problem.verify(integral(x)(1) <= limit).status for limit in (3.6, 3.4)] == ["holds", "violated"]


@pytest.mark.parametrize(
    ("value", "most"),
    [
        (lambda x, t: integral(x), 3 - 3 / math.e),
        (lambda x, t: integral(x)(1), 3 - 3 / math.e),
        (lambda x, t: der(x), 1),
        (lambda x, t: x - x(0), 1),
        (lambda x, t: x(t - 0.5)(1), 3 / math.sqrt(math.e)),
    ],
)
def test_a_choice_among_equations(value, most):
    problem = Problem(time=(0, 1))
    x, k = problem.trajectory("x"), problem.variable("k", (0, 1))
    problem.add(one_of([der(x) == k, x(0) == 0], [der(x) == -x, x(0) == 3 * k]))
    verdicts = [problem.verify(value(x, problem.time) <= most + margin, time_limit=20) for margin in (0.01, -0.01)]
    assert [verdict.status for verdict in verdicts] == ["holds", "violated"]


def test_no_counterexample_rests_on_a_black_box():
    class Silent(Contractor):
        def contract(self, domain):
            pass

    problem = Problem()
    k = problem.variable("k", (0, 1))
    problem.add(Silent().on(k))
    assert (problem.verify(k <= 0.5).status, problem.minimize(k).optimum.hi) == ("unknown", math.inf)
    with pytest.raises(ProblemError, match="cannot be a claim"):
        problem.verify(Silent().on(k))


def test_a_strategy_without_the_flow_still_proves(decay):
    problem, x, _ = decay
    assert problem.verify(x(2) <= 0.03, strategy="basic").status == "violated"


def test_switches_and_delays():
    problem = Problem(time=(0, 2))
    x, t = problem.trajectory("x"), problem.time
    problem.add((der(x) == 1).during(0, 1), (der(x) == -2).during(1, 2), x(0).within(0, 1))
    claims = x <= 2.01, x <= 1.99, (x - x(t - 1) >= -2.01).during(1, 2), (x - x(t - 1) >= -1.99).during(1, 2)
    assert [problem.verify(claim).status for claim in claims] == ["holds", "violated"] * 2
    with pytest.raises(ProblemError, match="outside the time span"):
        problem.verify(x(t - 1) <= 5)


@pytest.mark.seeds(12)
def test_a_planted_solution_is_never_overlooked(plant, seed):
    planted = plant(seed)
    index, time = planted.random.randrange(len(planted.states)), planted.instant()
    x, sign = planted.states[index], planted.random.choice([-1, 1])
    limit = Fraction(str(sign * planted.truth(index, time))) - Fraction(1, 10 ** planted.random.choice([2, 6, 12]))
    verdict = planted.problem.verify(sign * planted.random.choice([x, x(time)]) <= limit, time_limit=0.5)
    assert verdict.status in ("violated", "unknown")
    if verdict.status == "violated":
        assert verdict.counterexample[sign * x(verdict.time)].hi > limit


@pytest.mark.parametrize(
    ("claim", "error", "words"),
    [
        (lambda x: x, TypeError, "not a constraint"),
        (lambda x: [], ProblemError, "empty list"),
        (lambda x: Problem().variable("z") <= 1, ProblemError, "another problem"),
        (lambda x: (x <= 1).during(0, 3), ProblemError, "instant 3"),
    ],
)
def test_mistakes(decay, claim, error, words):
    with pytest.raises(error, match=words):
        decay[0].verify(claim(decay[1]))
