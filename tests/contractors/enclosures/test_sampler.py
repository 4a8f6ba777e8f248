"""Sampling in parts, with a stop between two of them."""

import itertools
from fractions import Fraction

import pytest

from contractors.budget import Budget
from contractors.enclosures import sampler
from dacsp import Problem, der


@pytest.mark.parametrize("checks", [*range(0, 60, 4), *range(60, 400, 30), 10**9])
def test_a_stop_between_two_parts_keeps_the_bounds_true(monkeypatch, checks):
    problem = Problem(time=(0, 1))
    x = problem.trajectory("x")
    problem.add(der(x) == -(x**2), x(0).within(1, 2))
    calls = itertools.count()
    monkeypatch.setattr(sampler, "_MOST_ENTRIES", 40)
    monkeypatch.setattr(Budget, "is_spent", lambda _: next(calls) >= checks)
    result = problem.solve(workers=1)
    assert result[x(1)].lo <= 0.5 and result[x(1)].hi >= Fraction(2, 3)
    for inner in (solution.inner(x(1)) for solution in result.solutions):
        assert inner.is_empty or (inner.lo >= 0.5 and inner.hi <= Fraction(2, 3))
    assert result.status == "solved" or checks < 10**9
