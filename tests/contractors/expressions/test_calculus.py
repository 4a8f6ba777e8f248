"""Derivatives of each function, against mpmath's numerical ones."""

from types import SimpleNamespace

import mpmath as mp
import pytest

import dacsp
from dacsp import Problem, ProblemError, der

NAMES = ["exp", "log", "sqrt", "sin", "cos", "tan", "asin", "acos", "atan", "sinh", "cosh", "tanh"]
PRECISE = SimpleNamespace(**{name: getattr(mp, name) for name in [*NAMES, "atan2"]}, minimum=min, maximum=max)
FUNCTIONS = {name: lambda u, t, use, name=name: getattr(use, name)(u) for name in NAMES} | {
    "product": lambda u, t, use: u * t - (-u),
    "ratio": lambda u, t, use: t / u,
    "integer power": lambda u, t, use: u**5 + u**-2 + u**0,
    "real power": lambda u, t, use: u**2.5 + u**0.25,
    "varying power": lambda u, t, use: u**t + 2**u,
    "atan2": lambda u, t, use: use.atan2(u, -t),
    "abs": lambda u, t, use: abs(u - 1) + abs(u),
    "minimum": lambda u, t, use: use.minimum(u, t**3) + 2 * use.minimum(u, 3 * t),
    "maximum": lambda u, t, use: use.maximum(u, t**3) + 2 * use.maximum(u, 3 * t),
}


@pytest.fixture(scope="module")
def growth():
    problem = Problem(time=(0, 1))
    x = problem.trajectory("x")
    problem.add(der(x) == x, x(0) == 0.25)
    return x, problem.time, problem.solve()


@pytest.mark.parametrize("order", [1, 3])
@pytest.mark.parametrize("name", FUNCTIONS)
def test_rule(growth, name, order, assert_encloses):
    x, t, result = growth
    function = FUNCTIONS[name]
    found = result[der(function(x, t, dacsp), order)(0.5)]
    assert_encloses(found, lambda: mp.diff(lambda s: function(mp.exp(s) / 4, s, PRECISE), 0.5, order))


def test_a_derivative_that_explodes_is_refused(growth):
    x, t, result = growth
    with pytest.raises(ProblemError, match="limit"):
        result[der(dacsp.tan(x / (1 + t * x)), 60)(0)]
