"""Bounded inputs, free trajectories and measured tubes."""

import math
import random
import runpy
from pathlib import Path

import numpy as np
import pytest
from scipy.integrate import solve_ivp

from dacsp import Interval, Problem, ProblemError, Tube, der, pi, sin

ROBOTICS = Path(__file__).parents[2] / "problems" / "robotics"


def driven(end, constraints, domain=(-1, 1)):
    problem = Problem(time=(0, end))
    x = problem.trajectory("x")
    problem.add(constraints(x, problem.input("u", domain)))
    return problem, x


@pytest.mark.parametrize(
    ("end", "constraints", "lo", "hi"),
    [
        (2, lambda x, u: [der(x) == u - x, x(0) == 0], math.exp(-2) - 1, 1 - math.exp(-2)),
        (pi, lambda x, u: [der(x, 2) == u - 4 * x, x(0) == 0, der(x)(0) == 0], -1, 1),
        (
            1,
            lambda x, u: [der(x) == (u + 2) * x * (1 - x), x(0) == 0.5],
            1 / (1 + math.exp(-1)),
            1 / (1 + math.exp(-3)),
        ),
        (2, lambda x, u: [der(x, 2) == u, x(0) == 0, der(x)(0) == 0, der(x)(2).within(-1, 1)], -1.75, 1.75),
        (2, lambda x, u: [der(x) == u, x(0) == 0, x(1) >= 0.5, x <= 1.25], -0.5, 1.25),
    ],
)
def test_the_reach_of_an_input_lies_between_the_proved_bounds(end, constraints, lo, hi):
    problem, x = driven(end, constraints)
    result = problem.solve(gap=0.02)
    (solution,) = result.solutions
    outer, inner = solution[x(end)], solution.inner(x(end))
    assert (result.status, solution.proof) == ("solved", "exists")
    assert outer.lo <= lo <= inner.lo < inner.hi <= hi <= outer.hi
    assert outer.width <= 1.03 * (hi - lo)


@pytest.mark.parametrize(
    ("constraints", "lo", "hi"),
    [
        (lambda x, u: [der(x) == u, x(0) == 0, x(2) == 1], 0, 1),
        (lambda x, u: [der(x) == u * x, x(0) == 1, x(2) == 2], 2 / math.e, math.e),
    ],
)
def test_a_target_at_the_end_is_proved_to_be_met(constraints, lo, hi):
    problem, x = driven(2, constraints)
    (solution,) = problem.solve(gap=0.05).solutions
    outer, inner = solution[x(1)], solution.inner(x(1))
    assert solution.proof == "exists"
    assert outer.lo <= lo <= inner.lo < inner.hi <= hi <= outer.hi
    assert outer.width <= 1.05 * inner.width


def test_a_target_just_out_of_reach_is_not_proved():
    problem, _ = driven(2, lambda x, u: [der(x, 2) == u, x(0) == 0, der(x)(0) == 0, x(2) == 2 + 2**-30])
    assert all(solution.proof == "unproved" for solution in problem.solve().solutions)


def test_a_target_out_of_reach_is_refuted():
    problem, _ = driven(2, lambda x, u: [der(x, 2) == u, x(0) == 0, der(x)(0) == 0, x(2) >= 2.05])
    assert problem.solve().status == "infeasible"


@pytest.mark.seeds(8)
def test_simulated_runs_stay_in_the_tube(seed):
    draw = random.Random(seed)
    a, b, c, d = (draw.randint(-8, 8) / 8 for _ in range(4))
    problem = Problem(time=(0, 2))
    x, y, u = problem.trajectory("x"), problem.trajectory("y"), problem.input("u", (-0.25, 0.25))
    k = problem.variable("k", (0.875, 1))
    problem.add(der(x) == k * y + a * sin(x) + b * u * x, der(y) == c * x + d * sin(problem.time) * y + u)
    problem.add(x(0).within(1, 1.0625), y(0) == 0)
    result = problem.contract()
    for _ in range(4):
        state, gain = [draw.choice([1, 1.0625]), 0], draw.choice([0.875, 1])
        for start in (0, 0.5, 1, 1.5):
            push = draw.choice([-0.25, 0.25])

            def field(t, z, push=push, gain=gain):
                return [gain * z[1] + a * np.sin(z[0]) + b * push * z[0], c * z[0] + d * np.sin(t) * z[1] + push]

            state = solve_ivp(field, (start, start + 0.5), state, rtol=1e-11, atol=1e-12).y[:, -1]
            for value, found in zip(state, (result[x(start + 0.5)], result[y(start + 0.5)]), strict=True):
                assert found.lo - 1e-9 <= value <= found.hi + 1e-9 < np.inf


def test_a_held_signal_may_jump_between_samples():
    steps = Tube.from_samples([0, 1, 2, 3], [1, -1, 2, 2], error=0.125, between="hold")
    problem, x = driven(3, lambda x, u: [der(x) == u, x(0) == 0], steps)
    (solution,) = problem.solve().solutions
    assert solution.inner(x(3)) in Interval(1.625, 2.375) in solution[x(3)] in Interval(1.62, 2.38)


def test_a_measured_trajectory_bounds_a_parameter():
    times = np.linspace(0, 2, 41)
    problem = Problem(time=(0, 2))
    x = problem.trajectory("x", Tube.from_samples(times, np.exp(-times), error=0.02, between="linear"))
    k = problem.variable("k", (0, 3))
    problem.add(der(x) == -k * x)
    assert Interval(0.97, 1.03) in problem.contract()[k] in Interval(0.8, 1.25)


def test_localisation_holds_the_true_path():
    names = runpy.run_path(str(ROBOTICS / "localisation.py"))
    result = names["problem"].contract()
    for t in (0, 21, 64):
        for name, value in (("east", 30 * math.cos(t / 10)), ("north", 20 * math.sin(t / 5))):
            assert value in result[name](t) in Interval(value - 1, value + 1)


def test_the_clock_offset_is_found():
    names = runpy.run_path(str(ROBOTICS / "clock_offset.py"))
    assert 0.37 in names["problem"].contract()[names["offset"]] in Interval(0.34, 0.41)


def test_what_holds_between_samples():
    def envelope(**rule):
        tube = Tube.from_samples([0, 2], [0, 1], error=0.25, **rule)
        return tube.lower[0], tube.upper[0]

    assert envelope(between="hold") == (-0.25, 0.25)
    assert envelope(between="linear") == (-0.25, 1.25)
    assert envelope(slope=1) == pytest.approx((-0.75, 1.75))


@pytest.mark.parametrize(
    ("times", "values", "options", "words"),
    [
        ([0, 2, 1], [0, 0, 0], {"between": "hold"}, "sample 2 is before"),
        ([0, 1, 1], [0, 0, 0], {"between": "hold"}, "sample 2 repeats"),
        ([0, np.inf], [0, 0], {"between": "hold"}, "times must be finite"),
        ([0, 1], [0, np.nan], {"between": "hold"}, "values must be finite.*sample 1"),
        ([0, 1], ["0", "1"], {"between": "hold"}, "values must be real"),
        ([0, 1], [0], {"between": "hold"}, "values must be 2"),
        ([0, 1], [0, 0], {}, "between the samples"),
        ([0, 1], [0, 0], {"between": "cubic"}, "between the samples"),
        ([0, 1], [0, 0], {"slope": -1}, "slope must not be negative"),
        ([0, 1], [0, 5], {"slope": 1}, "samples 0 and 1 are too far apart"),
    ],
)
def test_bad_samples_are_named(times, values, options, words):
    with pytest.raises(ProblemError, match=words):
        Tube.from_samples(times, values, error=0.5, **options)


def test_a_tube_must_cover_the_span():
    with pytest.raises(ProblemError, match=r"u is a tube on \[0, 1\]"):
        Problem(time=(0, 2)).input("u", Tube.over([0, 1]))
