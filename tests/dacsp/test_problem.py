"""Building a problem, and the mistakes that are refused."""

import subprocess
import sys
from fractions import Fraction

import mpmath as mp
import pytest

import dacsp
from dacsp import Interval, Problem, ProblemError, der, integral, pi


@pytest.fixture
def growth():
    problem = Problem(time=(0, 1))
    x = problem.trajectory("x")
    problem.add(der(x) == x, x(0) == 1)
    return problem, x


@pytest.mark.parametrize(
    ("mistake", "error", "words"),
    [
        (lambda p, x: Problem(time=(1, 0)), ProblemError, "reversed"),
        (lambda p, x: Problem(time=(1, 1)), ProblemError, "no length"),
        (lambda p, x: Problem(time=(0, float("inf"))), ProblemError, "finite"),
        (lambda p, x: Problem(time=(0, float("nan"))), ProblemError, "NaN"),
        (lambda p, x: Problem(time=5), TypeError, "two bounds"),
        (lambda p, x: Problem().trajectory("y"), ProblemError, "y needs a time span"),
        (lambda p, x: Problem().time, ProblemError, "time span"),
        (lambda p, x: Problem().add(integral(1) == 1), ProblemError, "time span"),
        (lambda p, x: p.variable("x"), ProblemError, "x is used twice"),
        (lambda p, x: p.variable(3), TypeError, "string"),
        (lambda p, x: p.variable("k", (2, 1)), ProblemError, "k: the bounds"),
        (lambda p, x: p.variable("k", (0, float("nan"))), ProblemError, "k: NaN"),
        (lambda p, x: p.add(Problem().variable("k") == 1), ProblemError, "k belongs to another problem"),
        (lambda p, x: p.add((x >= 0).during(0, 2)), ProblemError, "instant 2"),
        (lambda p, x: p.add(x), TypeError, "not a constraint"),
        (lambda p, x: p.add(1 == 1), TypeError, "not a constraint"),
        (lambda p, x: p.solve(tolerance=1), TypeError, "tolerance"),
        (lambda p, x: p.solve(tol=-1), ProblemError, "tol"),
        (lambda p, x: p.solve(gap=float("nan")), ProblemError, "gap"),
        (lambda p, x: p.solve(time_limit="1"), TypeError, "time_limit"),
        (lambda p, x: p.solve(workers=0), ProblemError, "workers"),
        (lambda p, x: (p.trajectory("y"), p.solve()), ProblemError, "y has neither an equation nor a domain"),
        (lambda p, x: [p.trajectory(f"y{i}") for i in range(1000)], ProblemError, "limit of 1,000 states"),
        (lambda p, x: [p.variable(f"k{i}") for i in range(5001)], ProblemError, "limit of 5,000 variables"),
    ],
)
def test_mistakes_are_named(growth, mistake, error, words):
    with pytest.raises(error, match=words):
        mistake(*growth)


def test_a_refused_call_changes_nothing(growth):
    problem, x = growth
    with pytest.raises(TypeError):
        problem.add(x(1) == 0, "x")
    with pytest.raises(ProblemError):
        problem.variable("k", (2, 1))
    problem.variable("k", Interval(1, 1))
    assert problem.solve().status == "solved"


def test_a_list_that_holds_itself_is_refused(growth):
    endless = []
    endless.append(endless)
    with pytest.raises(ProblemError, match="limit"):
        growth[0].add(endless)


def test_a_sum_of_100_000_terms(assert_encloses):
    problem = Problem(time=(0, pi / 2))
    x, total = problem.trajectory("x"), 0
    term = x * Fraction(1, 100_000)
    for _ in range(100_000):
        total = total + term
    problem.add(der(x) == total, x(0) == 1)
    assert_encloses(problem.solve()[x(pi / 2)], lambda: mp.exp(mp.pi / 2), 1e-9)


def test_import_needs_numpy_only():
    code = "import sys, dacsp; print(*(name for name in ('scipy', 'mpmath', 'argparse') if name in sys.modules))"
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, check=True).stdout.split() == []


def test_the_version_is_that_of_the_package():
    from importlib.metadata import version

    assert dacsp.__version__ == version("dacsp")
