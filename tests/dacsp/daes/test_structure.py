"""What `Problem.analysis` reports, and the exact identities behind redundant equations."""

import subprocess
import sys
from fractions import Fraction

import pytest

from dacsp import Problem, cos, der, exp, sin, sqrt
from dacsp.analysis.identities import vanishes


@pytest.mark.parametrize(
    ("constraints", "index", "freedom"),
    [
        (lambda x, y, t: [der(x) == y, der(y) == -x], 0, 2),
        (lambda x, y, t: [der(x) ** 3 == y, der(y) == -x], 0, 2),
        (lambda x, y, t: [der(x) == y, y * exp(y) == x], 1, 1),
        (lambda x, y, t: [der(x) == y, x == sin(t)], 2, 0),
        (lambda x, y, t: [der(x, 4) == y, x**3 == t], 5, 0),
        (lambda x, y, t: [der(x) == y, der(y) == -x, x**2 + y**2 == 1], 0, 2),
        (lambda x, y, t: [der(x) == y, (y == 1).during(0, 0.5), (x == t).during(0.5, 1)], 2, 1),
        (lambda x, y, t: [der(x, 2) == y, y.within(0, 1)], 0, 2),
    ],
)
def test_index_and_freedom(constraints, index, freedom, state):
    problem, t, x, y = state("x y")
    problem.add(constraints(x, y, t))
    assert (problem.analysis().index, problem.analysis().freedom) == (index, freedom)


def test_blocks_come_in_the_order_in_which_they_are_solved(state):
    problem, _, x, y, z = state("x y z")
    problem.add(der(x) == z, z == y**2, y**3 + y == x, 2 * z == 2 * y**2)
    lines = [" ".join(line.split()) for line in str(problem.analysis()).splitlines()]
    assert [line for line in lines if line.startswith(("block", "redundant", "algebraic"))] == [
        "algebraic y and z",
        "block 1 gives y",
        "block 2 gives z",
        "block 3 gives der(x)",
        "redundant 2 * z == 2 * y**2",
    ]


def test_a_static_problem_has_no_structure():
    assert "no time span" in str(Problem().analysis())


def test_an_explicit_system_does_not_load_networkx():
    script = (
        "import sys; from dacsp import *; p = Problem(time=(0, 1)); x = p.trajectory('x');"
        "p.add(der(x) == x, x(0) == 1); p.solve(); print('networkx' in sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", script], capture_output=True, text=True).stdout == "False\n"


@pytest.mark.parametrize(
    ("build", "is_zero"),
    [
        (lambda a, b: [(a + b) ** 3 - a**3 - b**3 - 3 * a * b * (a + b)], True),
        (lambda a, b: [(a + b) ** 2 - a**2 - b**2], False),
        (lambda a, b: [sin(a) ** 2 / 3 + cos(a) ** 2 / 3 - Fraction(1, 3)], True),
        (lambda a, b: [sin(a) ** 2 + cos(b) ** 2 - 1], False),
        (lambda a, b: [sqrt(1 - a**2) ** 2 + a**2 - 1], True),
        (lambda a, b: [sqrt(a**2) - a], False),
        (lambda a, b: [a * 0.1 + a * 0.2 - a * 0.3], False),
        (lambda a, b: [exp(a) * (a**2 - b**2), a - b], True),
        (lambda a, b: [a - b, a**2 - b**2], False),
        (lambda a, b: [(a + b + 1) ** 30 * (a - b) ** 30 + 1], False),
    ],
)
def test_identities(build, is_zero):
    expression, *zeros = build(*map(Problem().variable, "ab"))
    assert vanishes(expression, zeros) == is_zero
