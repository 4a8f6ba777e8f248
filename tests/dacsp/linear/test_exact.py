"""Validated bounds and verdicts, against mpmath and closed forms."""

from fractions import Fraction

import mpmath as mp
import numpy as np
import pytest
from scipy.linalg import expm

from dacsp import LinearDAE, Problem, ProblemError, Star, der, pi
from dacsp.linear.exact import search, tube
from tests.planted.pencils import unimodular


@pytest.mark.seeds(6)
def test_bounds_and_tubes_enclose_tightly(hidden, seed):
    known = hidden(seed, spread=40 * (seed % 2))
    reach, g = known.system("exact").reach(known.star, 1.7, 7), known.direction()
    lower, upper = reach.bounds(g)
    for k in (0, 3, 7):
        for time in (reach.times[k], mp.fdiv(mp.fmul(1.7, k, exact=True), 7, dps=50)):
            values = known.values(g, time)
            slack = 1e-11 * max(1, *map(abs, values))
            assert min(values) - slack <= lower[k] <= min(values)
            assert max(values) <= upper[k] <= max(values) + slack
    tube = reach.tube(g)
    for time in known.random.uniform(0, 1.7, 3):
        assert all(tube(time).lo <= value <= tube(time).hi for value in known.values(g, time))


@pytest.mark.seeds(6)
def test_limits_on_both_sides_of_the_least_value(hidden, seed):
    known = hidden(seed, spread=40 * (seed % 2))
    reach, g = known.system("exact").reach(known.star, 2, 1), known.direction()
    output, step = g @ known.inverse[:, : known.rank], expm(known.rates / 5000)
    states, lows = known.starts @ np.array(known.corners, float).T, []
    for _ in range(10001):
        lows.append((output @ states).min())
        states = step @ states
    margin = 1e-5 * max(1, np.abs(lows).max())
    assert reach.avoids(g, min(lows) - margin).status == "holds"
    limit = min(lows) + margin
    verdict = reach.avoids(g, limit)
    assert verdict.status == "violated"
    assert min(known.values(g, verdict.time)) <= limit
    assert verdict.time <= np.argmax(np.array(lows) <= limit) / 5000 + 1e-6


@pytest.mark.seeds(2)
def test_a_planted_point_is_not_lost(hidden, seed):
    known = hidden(seed, spread=40 * (seed % 2))
    G, time = np.array([known.direction(), known.direction()]), known.random.uniform(0, 2)
    point = np.array([float(known.values(g, time)[seed % 3]) for g in G])
    room = 1e-6 * (1 + np.abs(point))
    verdict = (
        known.system("exact").reach(known.star, 2, 1).avoids(np.vstack([G, -G]), np.r_[room + point, room - point])
    )
    assert verdict.status == "violated"


@pytest.mark.parametrize(("gap", "status"), [(1e-13, "holds"), (0, "unknown"), (-1e-13, "violated")])
def test_a_peak_between_two_instants(oscillator, segment, gap, status):
    verdict = oscillator.reach(segment([0, 1]), 6.25, 2).avoids([-1, 0], -2 - gap)
    assert (verdict.status, verdict.validated) == (status, True)
    assert status != "violated" or verdict.time == pytest.approx(np.pi / 2, abs=1e-5)


@pytest.mark.parametrize(("gap", "status"), [(1e-7, "holds"), (-1e-7, "violated")])
def test_a_corner_that_no_single_row_keeps_away(oscillator, segment, gap, status):
    corner = 2**0.5 + gap
    verdict = oscillator.reach(segment([0, 1]), 7, 3).avoids(-np.eye(2), [-corner, -corner])
    assert verdict.status == status
    assert status == "holds" or min(2 * mp.sin(verdict.time), 2 * mp.cos(verdict.time)) >= corner


def test_a_thin_set_that_a_point_crosses(segment):
    reach = LinearDAE(np.eye(2), [[0, 1], [0, 0]]).reach(segment([0, 1], 1, 1), 1, 1)
    assert 0.3 <= reach.avoids([[1, 0], [-1, 0]], [0.3 + 1e-8, -0.3]).time <= 0.3 + 1e-8
    assert reach.avoids([[1, 0], [-1, 0]], [0.3, -0.3]).status == "unknown"
    assert reach.avoids([[1, 0], [-1, 0]], [0.3 - 1e-8, -0.3]).status == "holds"


def test_a_touch_at_the_start_is_decided(segment):
    reach = LinearDAE([[1]], [[-1]]).reach(segment([3], 0, Fraction(1, 3)), 1, 4)
    verdict = reach.avoids([-1], [-1])
    assert (verdict.status, verdict.time) == ("violated", 0)
    assert verdict.counterexample[:, 0] == pytest.approx(np.exp(-reach.times))
    assert reach.avoids([-1], [-1 - Fraction(1, 10**30)]).status != "violated"


@pytest.mark.parametrize("fast", [1e3, 1e9, 1e18])
def test_a_brief_spike_in_a_stiff_system(fast, segment):
    """The second state is `a fast t exp(-fast t)`, whose peak is `a / e`. The third is slow."""
    A = [[-fast, 0, 0], [fast, -fast, 0], [0, 1, -1]]
    reach = LinearDAE(np.eye(3), A).reach(segment([1, 0, 0]), 10, 10)
    assert reach.avoids([0, -1, 0], -2 / np.e - 1e-9).status == "holds"
    assert reach.avoids([0, -1, 0], -2 / np.e + 1e-9).time == pytest.approx(1 / fast, rel=1e-3)
    assert reach.bounds([0, 0, 1])[1][-1] == pytest.approx(
        2 * fast / (fast - 1) ** 2 * np.exp(-10), rel=1e-9, abs=1e-30
    )
    assert 2 / np.e <= reach.tube([0, 1, 0]).upper.max() <= 2.01 / np.e


def test_many_turns_do_not_wrap(oscillator, segment):
    lower, upper = oscillator.reach(segment([0, 1], 1, 1), 1000, 3000).bounds([1, 0])
    assert lower[-1] <= mp.sin(1000) <= upper[-1] <= lower[-1] + 1e-11


def test_the_trace_shows_the_violation_at_an_instant(oscillator):
    star = Star(np.eye(2), np.vstack([np.eye(2), -np.eye(2)]), [0.2, 2, 0.2, -1])
    G, f = np.array([[-1, 0], [1, 0]]), np.array([-1, 1.1])
    verdict = oscillator.reach(star, 2, 4).avoids(G, f)
    assert 0.4 < verdict.time <= 0.5
    assert (verdict.counterexample[1] @ G.T <= f).all()
    assert (star.C @ verdict.counterexample[0] <= star.d + 1e-15).all()


def test_states_beyond_the_doubles(segment):
    reach = LinearDAE([[1]], [[1000]]).reach(segment([1]), 1, 2)
    lower, upper = reach.bounds([1])
    assert lower[-1] > 1e308
    assert upper[-1] == np.inf
    with pytest.raises(ProblemError, match="beyond the largest double"):
        reach.star(2)
    assert reach.avoids([-1], -1e300).time == pytest.approx(np.log(5e299) / 1000)
    assert reach.avoids([1], 0).status != "violated"


def test_a_search_that_runs_out_of_work_still_looks_at_the_instants(oscillator, segment, monkeypatch):
    monkeypatch.setattr(search, "MOST_EFFORT", 5)
    reach = oscillator.reach(segment([0, 1]), 100, 100)
    assert "limit of work" in reach.avoids([-1, 0], -2.001).message
    assert reach.avoids([-1, 0], -1.8).time == 2


def test_the_span_may_be_an_exact_expression(oscillator, segment):
    assert mp.pi <= oscillator.reach(segment([0, 1]), pi, 2).times[-1] <= mp.pi + 1e-15


def test_no_violation_is_found_past_an_inexact_end(oscillator, segment):
    """The sine is negative only after pi, and `t - 1 / 3` is positive only after a third."""
    assert oscillator.reach(segment([0, 1]), pi, 2).avoids([1, 0], -1e-17).status != "violated"
    ramp = LinearDAE([[1]], [[0]], [1]).reach(segment([Fraction(-1, 3), 1], 1, 1), Fraction(1, 3), 3)
    assert ramp.avoids([-1, 0], -1e-18).status != "violated"
    assert Fraction(1, 3) - 1e-12 <= ramp.avoids([-1, 0], 1e-12).time <= Fraction(1, 3)


def test_bounds_cover_an_end_that_is_known_loosely(oscillator, segment):
    reach = oscillator.reach(segment([0, 1]), 1000001 * pi - 1000000 * pi, 2)
    lower, upper = reach.bounds([1, 0])
    assert -1e-7 < lower[-1] <= 0 <= upper[-1] < 1e-7
    assert lower[-1] <= 2 * mp.sin(reach.times[-1])
    with pytest.raises(ProblemError, match="only known"):
        oscillator.reach(segment([0, 1]), (10**14 + 1) * pi - 10**14 * pi, 2)


def test_a_star_on_the_stable_axis_of_a_saddle(segment):
    """It is `a exp(-3 t) (1, -2)`, beside a mode that grows as `exp(3 t)`."""
    saddle = LinearDAE(np.eye(2), [[1, 2], [4, -1]])
    reach = saddle.reach(segment([1, -2]), 60, 2)
    assert reach.avoids([-1, 0], -3).status == "holds"
    assert np.abs(reach.star(2).V).max() < 1e-30
    assert np.abs(reach.avoids([1, 0], 0.5).counterexample[-1]).max() < 1e-30
    with pytest.raises(ProblemError, match="beyond the largest double"):
        saddle.reach(segment([1, -2]), 400, 2).star(2)


def test_a_tube_keeps_to_its_memory(oscillator, segment, monkeypatch):
    monkeypatch.setattr(tube, "_MOST_BALLS", 64)
    found = oscillator.reach(segment([0, 1]), 6, 10**6).tube([1, 0])
    assert len(found.lower) <= 32
    assert found(1.5).lo <= mp.sin(1.5) <= 2 * mp.sin(1.5) <= found(1.5).hi


def test_a_problem_gives_the_same_answer():
    problem = Problem(time=(0, 2))
    x, v, force = (problem.trajectory(name) for name in ("x", "v", "force"))
    problem.add(der(x) == v, der(v) == force, force == -2 * x - v, x(0).within(1, 2), v(0) == 0)
    result = problem.solve(gap=1e-6)
    system = LinearDAE(np.diag([1, 1, 0]), [[0, 1, 0], [0, 0, 1], [-2, -1, -1]])
    reach = system.reach(system.consistent(Star([1, 0, 0], [1, -1], [2, -1])), 2, 4)
    for quantity, g in zip((x, v, force), np.eye(3), strict=True):
        for time, *bounds in zip(reach.times, *reach.bounds(g), strict=True):
            found = result[quantity(time)]
            assert bounds == pytest.approx([found.lo, found.hi], abs=1e-5)
            assert not (found & reach.tube(g)(time)).is_empty


@pytest.mark.parametrize("rank", [0, 17, 24])
def test_a_larger_pencil_is_decoupled_a_few_columns_at_a_time(rank):
    random = np.random.default_rng(rank)
    (left, _), (right, inverse) = unimodular(random, 24), unimodular(random, 24)
    system = LinearDAE(left @ np.diag(np.arange(24) < rank) @ right, left @ right)
    assert (system.decoupling.projection == inverse[:, :rank] @ right[:rank]).all()
