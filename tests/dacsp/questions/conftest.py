from fractions import Fraction

import pytest

from dacsp import Problem, der


@pytest.fixture
def decay():
    """x = exp(-k t) / 10, for k from 1/2 to 3/2."""
    problem = Problem(time=(0, 2))
    x, k = problem.trajectory("x"), problem.variable("k", (0.5, 1.5))
    problem.add(der(x) == -k * x, x(0) == Fraction(1, 10))
    return problem, x, k


@pytest.fixture
def pushed():
    """x' = u - x from 0, with any |u| <= 1. So |x(t)| reaches 1 - exp(-t)."""
    problem = Problem(time=(0, 1))
    x, u = problem.trajectory("x"), problem.input("u", (-1, 1))
    problem.add(der(x) == u - x, x(0) == 0)
    return problem, x, u


@pytest.fixture
def draining():
    """x = start - t, for a start from 0 to 3. So sqrt(x) is defined up to the time `start`."""
    problem = Problem(time=(0, 2))
    x, start = problem.trajectory("x"), problem.variable("start", (0, 3))
    problem.add(der(x) == -1, x(0) == start)
    return problem, x, start
