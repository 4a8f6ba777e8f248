"""Continua that polynomial models cross, against closed forms."""

import runpy
from fractions import Fraction
from pathlib import Path

import mpmath as mp
import numpy as np
import pytest
from scipy.integrate import solve_ivp

from contractors import budget
from contractors.arithmetic.boxes import entire, points
from contractors.models import family, modeller, spaces
from dacsp import Problem, ProblemError, Strategy, der, exp, integral, sqrt
from dacsp.results import extension

SCRIPTS = Path(__file__).parents[3] / "problems" / "sets"


def assert_brackets(solution, expression, lo, hi, excess):
    """Inner bounds lie in the true range, which lies in the outer ones, and the two are close."""
    inner, outer = solution.inner(expression), solution[expression]
    assert outer.lo <= lo <= inner.lo <= inner.hi <= hi <= outer.hi
    assert outer.width - inner.width <= excess * (hi - lo)


@pytest.fixture
def logistic():
    """x = 1 / (1 + (1 / x(0) - 1) exp(-k t)), which grows with k and with x(0)."""
    problem = Problem(time=(0, 4))
    x, k = problem.trajectory("x"), problem.variable("k", (1, 1.5))
    problem.add(der(x) == k * x * (1 - x), x(0).within(0.125, 0.25))
    return problem, x, k, lambda t: (1 / (1 + 7 * mp.exp(-t)), 1 / (1 + 3 * mp.exp(-1.5 * t)))


@pytest.mark.parametrize("gap", [0.01, 1e-5])
def test_wide_box_needs_few_pieces(logistic, gap):
    problem, x, _, exact = logistic
    result = problem.solve(gap=gap)
    (solution,) = result.solutions
    assert (result.status, solution.proof) == ("solved", "unique")
    assert solution.gap <= gap
    assert result.statistics.nodes < 20
    for t in (0.5, 1.75, 4):
        assert_brackets(solution, x(t), *exact(t), 3 * gap)


@pytest.mark.parametrize("basis", ["taylor", "chebyshev"])
@pytest.mark.parametrize(("order", "remainder"), [(0, "interval"), (1, "ellipsoid"), (4, "interval"), (100, None)])
def test_strategy_fixes_the_models(logistic, basis, order, remainder, monkeypatch):
    monkeypatch.setattr(spaces, "MOST_TABLE_BYTES", 1 << 18)
    problem, x, _, exact = logistic
    result = problem.solve(gap=0.5, strategy=Strategy(basis=basis, order=order, remainder=remainder))
    assert result.status == "solved"
    assert_brackets(result.solutions[0], x(2), *exact(2), 0.6)


def test_models_can_be_turned_off(logistic):
    problem, x, _, exact = logistic
    plain, modelled = (problem.solve(gap=0.1, strategy=Strategy(models=models)) for models in (False, None))
    assert plain.statistics.nodes > 5 * modelled.statistics.nodes
    assert_brackets(plain.solutions[0], x(2), *exact(2), 0.15)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"basis": "fourier"}, "basis='fourier'"),
        ({"order": -1}, "order=-1"),
        ({"order": 2.0}, "order=2.0"),
        ({"order": True}, "order=True"),
        ({"remainder": "ball"}, "remainder='ball'"),
        ({"models": "yes"}, "models='yes'"),
        ({"models": False, "order": 3}, "need models"),
    ],
)
def test_bad_options_are_named(options, message):
    with pytest.raises(ProblemError, match=message):
        Strategy(**options)


def test_queries_are_evaluated_on_the_models(logistic):
    problem, x, k, exact = logistic
    (solution,) = problem.solve().solutions
    # x (1 - x) peaks at x = 1/2, inside the box.
    hump = solution[(x * (1 - x))(1.5)]
    assert 0.25 <= hump.hi < 0.2501
    conserved = solution[(1 / x(3) - 1) * exp(3 * k) * x(0) / (1 - x(0))]
    assert 1 in conserved
    assert conserved.width < 0.02
    tube = solution[x].resample(50)
    for a, b, lo, hi in zip(tube.times[:-1], tube.times[1:], tube.lower, tube.upper, strict=True):
        assert 0 <= exact(a)[0] - lo < 1e-3
        assert 0 <= hi - exact(b)[1] < 1e-3


def test_envelopes_of_an_expression_hold_it_closely(logistic):
    """1 / x - 1 decays exponentially, and the factor takes most of that back."""
    problem, x, _, _ = logistic
    tube = problem.solve()[(1 / x - 1) * exp(1.25 * problem.time)].resample(16)
    for end, lo, hi in zip(tube.times[1:], tube.lower, tube.upper, strict=True):
        assert 0 <= 3 * mp.exp(-end / 4) - lo < 0.1
        assert 0 <= hi - 7 * mp.exp(end / 4) < 0.1


def test_new_integrals_are_tight_also_across_a_kink(logistic, monkeypatch):
    monkeypatch.setattr(extension, "_MOST_SPLITS", 12)
    problem, x, _, exact = logistic
    (solution,) = problem.solve().solutions
    assert_brackets(solution, integral(x)(4), *(mp.quad(lambda t: exact(t)[i], [0, 4]) for i in (0, 1)), 0.02)  # noqa: B023
    above = [mp.quad(lambda t: 2 * exact(t)[i] - 1, [start, 4]) for i, start in enumerate([mp.log(7), mp.log(3) / 1.5])]  # noqa: B023
    assert_brackets(solution, integral(x - 0.5 + abs(x - 0.5))(4), *above, 0.1)


def test_extreme_inside_the_box_is_witnessed():
    problem = Problem(time=(0, 2))
    x, a, b = problem.trajectory("x"), problem.variable("a", (-0.5, 0.75)), problem.variable("b", (-0.75, 0.5))
    problem.add(der(x) == -(a**2 + b**2) * x, x(0) == 1)
    (solution,) = problem.solve(gap=1e-3).solutions
    assert_brackets(solution, x(2), mp.exp(-2.25), 1, 1e-3)


def test_flow_runs_both_ways_from_an_inexact_instant():
    problem, instant = Problem(time=(0, 1)), Fraction(1, 3)
    x = problem.trajectory("x")
    problem.add(der(x) == -(x**2), x(instant).within(0.5, 1.5))
    result = problem.solve(gap=1e-4)
    assert result.statistics.nodes < 8
    for t in (0, Fraction(1, 3), 1):
        lo, hi = (1 / (1 / start + t - instant) for start in (Fraction(1, 2), Fraction(3, 2)))
        assert_brackets(result.solutions[0], x(t), lo, hi, 3e-4)


def test_starts_that_an_equation_ties():
    """With x(0) = a and y(0) = sqrt(4 - a^2), the sum of the reciprocals grows at the rate 2."""
    problem = Problem(time=(0, 3))
    x, y = problem.trajectory("x"), problem.trajectory("y")
    problem.add(der(x) == -(x**2), der(y) == -(y**2), x(0) ** 2 + y(0) ** 2 == 4, x(0).within(0.5, 1), y(0) >= 0)
    result = problem.solve(gap=1e-3)
    (solution,) = result.solutions
    assert result.status == "solved"
    assert result.statistics.nodes < 8
    assert_brackets(solution, y(3), *(1 / (3 + 1 / mp.sqrt(square)) for square in (3, 3.75)), 0.05)
    assert_brackets(solution, integral(y)(3), *(mp.log(1 + 3 * mp.sqrt(square)) for square in (3, 3.75)), 0.01)


def test_no_witness_is_taken_from_starts_that_fail_the_equation():
    problem = Problem(time=(0, 1))
    x, y = problem.trajectory("x"), problem.trajectory("y")
    problem.add(der(x) == -x * y, der(y) == x, x(0).within(1, 2), y(0) == sqrt(x(0)), y(0) ** 2 >= x(0) + 1e-3)
    assert problem.solve(time_limit=10).status == "infeasible"


def test_measurements_cut_the_parameters():
    """1 / x = 1 / a + k t, so the readings leave a polygon in 1 / a and k."""
    problem = Problem(time=(0, 4))
    x, k = problem.trajectory("x"), problem.variable("k", (0.1, 2))
    problem.add(der(x) == -k * x**2, x(0).within(0.5, 2))
    problem.add(x(1).within(Fraction(5, 8), Fraction(2, 3)), x(4).within(Fraction(5, 16), Fraction(1, 3)))
    result = problem.solve(gap=1e-3)
    (solution,) = result.solutions
    assert result.status == "solved"
    assert result.statistics.nodes < 150
    assert_brackets(solution, k, Fraction(14, 30), Fraction(17, 30), 1e-3)
    assert_brackets(solution, x(0), Fraction(30, 34), Fraction(30, 28), 1e-3)


@pytest.mark.parametrize("options", [{"models": True}, {"order": 0}, {"order": 3}])
def test_models_leave_isolated_solutions_to_be_proved(options):
    """x(1) = 1 / (1 + k^2), which has no linear term in the middle of the box."""
    problem = Problem(time=(0, 1))
    x, k = problem.trajectory("x"), problem.variable("k", (-2, 2))
    problem.add(der(x) == -k * k * x**2, x(0) == 1, x(1) == 0.5)
    result = problem.solve(time_limit=20, strategy=Strategy(**options))
    assert (result.status, [solution.proof for solution in result.solutions]) == ("solved", ["unique", "unique"])
    assert all(any(root in solution[k] for solution in result.solutions) for root in (-1, 1))


def test_many_free_quantities_get_a_low_order():
    problem, count = Problem(time=(0, 1)), 16
    xs = [problem.trajectory(f"x{i}") for i in range(count)]
    problem.add([der(x) == -(x**2) for x in xs], [x(0).within(1, 1.0625) for x in xs])
    (solution,) = problem.solve(gap=0.02).solutions
    assert_brackets(solution, xs[7](1), 0.5, Fraction(17, 33), 0.1)


def test_memory_budget_falls_back_to_bisection(logistic, monkeypatch):
    monkeypatch.setattr(modeller, "MOST_FAMILY_BYTES", 1000)
    problem, x, _, exact = logistic
    result = problem.solve(gap=0.1)
    assert result.statistics.nodes > 5
    assert_brackets(result.solutions[0], x(2), *exact(2), 0.15)


def test_ranges_are_rough_but_hold_once_the_time_is_up(logistic, monkeypatch):
    problem, _, _, exact = logistic
    legs, attach = [], family.Family.legs
    monkeypatch.setattr(family.Family, "legs", lambda *given: legs.append(attach(*given)) or legs[-1])
    problem.solve()
    monkeypatch.setattr(family, "_MOST_COEFFICIENTS", 1)
    leg, times = legs[0][0], [1.0, 2.0, 4.0]
    fine = leg.enclose(points(times), entire(2), 1e-4)[0][:, 0]
    with budget.limited(0):
        rough = leg.enclose(points(times), entire(2), 1e-4)[0][:, 0]
    for t, (lo, hi), (rough_lo, rough_hi) in zip(times, fine, rough, strict=True):
        assert rough_lo <= lo <= exact(t)[0] <= exact(t)[1] <= hi <= rough_hi
    assert np.ptp(rough[-1]) > 1.1 * np.ptp(fine[-1])


def test_gap_out_of_reach_leaves_a_partial_result_that_says_so(logistic):
    problem, x, _, exact = logistic
    result = problem.solve(gap=1e-15, tol=0, time_limit=0.5)
    (solution,) = result.solutions
    assert result.status == "partial"
    assert f"gap of {solution.gap:.2g}" in result.message
    assert_brackets(solution, x(2), *exact(2), 1e-3)


@pytest.mark.seeds(24)
def test_planted_solution_survives_any_models(plant, seed):
    planted = plant(seed)
    strategy = Strategy(
        basis=["taylor", "chebyshev"][seed % 2], order=seed % 5, remainder=[None, "interval"][seed % 3 == 0]
    )
    result = planted.problem.solve(time_limit=0.15, strategy=strategy)
    assert any(planted.is_in(part) for part in [*result.solutions, *result.undecided])


@pytest.mark.parametrize(
    ("name", "field", "box"),
    [
        ("van_der_pol", lambda x, y: [y, (1 - x * x) * y - x], {"x": (1.25, 1.55), "y": (2.35, 2.45)}),
        (
            "lotka_volterra",
            lambda x, y: [2 * x * (1 - y), y * (x - 1)],
            {"prey": (0.95, 1.05), "predators": (2.95, 3.05)},
        ),
    ],
)
def test_sampled_trajectories_lie_in_the_boxes(name, field, box):
    result = runpy.run_path(str(SCRIPTS / f"{name}.py"))["problem"].solve()
    assert (result.status, result.statistics.nodes) == ("solved", 1)
    times, (lows, highs) = np.linspace(0, result[next(iter(box))].times[-1], 9), np.transpose(list(box.values()))
    starts = lows + (highs - lows) * np.random.default_rng(0).uniform(-0.5, 1.5, (40, 2)).clip(0, 1)
    # One system holds all runs.
    flat = solve_ivp(
        lambda _, s: np.ravel(field(*s.reshape(2, -1))),
        times[[0, -1]],
        starts.T.ravel(),
        "DOP853",
        times,
        rtol=1e-12,
        atol=1e-12,
    )
    for state, runs in zip(box, flat.y.reshape(2, -1, len(times)), strict=True):
        tube = result[state]
        for t, values in zip(times, runs.T, strict=True):
            assert tube(t).lo - 1e-9 <= values.min() <= values.max() <= tube(t).hi + 1e-9
            assert tube(t).width <= np.ptp(values) + 0.02 * np.ptp(runs, axis=0).max()


def test_a_start_that_is_solved_for_is_resolved_before_a_parameter_is_cut():
    problem = Problem(time=(0, 2))
    x, y, k = problem.trajectory("x"), problem.trajectory("y"), problem.variable("k", (0.5, 2))
    problem.add(der(x) == 1 - k * y, y**3 + y == x, x(0).within(-2, 2))
    result = problem.solve(time_limit=100)
    assert result.status == "solved"
    assert result.statistics.nodes < 100
    assert -1.01 < result[y(0)].lo <= -1 < 1 <= result[y(0)].hi < 1.01
