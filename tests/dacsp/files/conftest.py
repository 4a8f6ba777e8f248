import pytest

from dacsp import Problem, der, observed, pi


@pytest.fixture(scope="package")
def decay():
    """x = start * exp(-k t), where k is 1 or 2 and the start is in [1, 2]."""
    problem = Problem(time=(0, pi / 2))
    x, k = problem.trajectory("x"), problem.variable("k", (0, 3))
    problem.add(der(x) == -k * x, (k - 1) * (k - 2) == 0, observed(x, [0], [1.5], error=0.5))
    return problem.solve(), x, k
