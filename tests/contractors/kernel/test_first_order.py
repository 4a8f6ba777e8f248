"""CtcDeriv and the barriers."""

import itertools
import math
from fractions import Fraction

import mpmath as mp
import numpy as np
import pytest

from contractors._kernel import Method, Op, bridge, contract_barriers, contract_derivative, sweep
from contractors.expressions.expression import operation
from contractors.expressions.functions import atan2, cos, sin, sqrt

ENTIRE = (-math.inf, math.inf)


def unknown_cells(gates, states=1):
    return np.tile(ENTIRE, (2 * gates - 1, states, 1))


@pytest.fixture
def barriers(tape, boxes):
    def contract(field, instants, cells, forward=True, reals=()):
        field = tape(field, len(reals) + 1 + cells.shape[1])
        return contract_barriers(field, boxes(*reals), boxes(*instants), cells, forward, lambda: False)

    return contract


def test_a_bridge_reaches_the_peaks_of_the_steepest_tents(boxes, holds, rng):
    for _ in range(300):
        fall, rise, entry = -rng.random(), rng.random(), rng.normal()
        leave = entry + rng.uniform(fall, rise)
        reach = bridge(boxes(entry), boxes(leave), boxes((fall, rise)))[0]
        a, b, down, up = (Fraction(x) for x in (entry, leave, fall, rise))
        exact = [a + down * (a + up - b) / (up - down), a + up * (b - a - down) / (up - down)]
        assert holds([reach, reach], exact)
        assert abs(reach - np.array(exact, dtype=float)).max() < 1e-14


@pytest.mark.parametrize(
    ("entry", "leave", "change", "reach"),
    [
        ((0, 1), (2, 3), (0, math.inf), (0, 3)),
        ((2, 3), (0, 1), (-math.inf, 0), (0, 3)),
        (0, ENTIRE, (-1, 2), (-1, 2)),
        (0, 0, (-math.inf, 1), (-1, 1)),
        (0, 0, ENTIRE, ENTIRE),
    ],
)
def test_a_bridge_with_infinite_bounds(boxes, entry, leave, change, reach):
    assert bridge(boxes(entry), boxes(leave), boxes(change)).tolist() == [list(reach)]


def test_derivative_bounds_spread_both_ways(boxes):
    cells = unknown_cells(3)
    cells[2] = 0
    assert contract_derivative(boxes(0, 1, 3), cells, boxes((1, 2), (-1, 1))[:, None])
    assert cells[:, 0].tolist() == [[-2, -1], [-2, 0], [0, 0], [-2, 2], [-2, 2]]


def test_derivative_bounds_refute(boxes):
    assert not contract_derivative(boxes(0, 1), boxes(0, ENTIRE, 3)[:, None], boxes((1, 2))[:, None])


def test_derivative_bounds_keep_a_trajectory_whose_gates_are_out_of_order(holds, rng):
    for _ in range(200):
        times = np.cumsum(rng.uniform(-0.05, 0.2, 6))
        instants = times[:, None] + rng.choice([0, 0.1]) * rng.random((6, 2)) * [-1, 1]
        # The trajectory is t^2, and doubling is exact.
        slopes = 2 * np.sort(np.column_stack([times[:-1], times[1:]]))[:, None]
        cells = unknown_cells(6)
        for gate in rng.integers(6, size=2):
            cells[2 * gate] = np.nextafter(times[gate] ** 2, ENTIRE)
        assert contract_derivative(instants, cells, slopes)
        exact = [Fraction(time) for time in times]
        assert holds(cells[::2, 0], [t**2 for t in exact])
        for share in (0, Fraction(1, 3), 1):
            assert holds(cells[1::2, 0], [(a + share * (b - a)) ** 2 for a, b in itertools.pairwise(exact)])


@pytest.mark.parametrize("forward", [True, False])
@pytest.mark.parametrize(
    ("field", "exact"),
    [
        (lambda t, x: [-x], lambda t: [mp.exp(-t)]),
        (lambda t, x: [x**2], lambda t: [1 / (2 - t)]),
        (lambda t, x: [cos(3 * t) * x], lambda t: [mp.exp(mp.sin(3 * t) / 3)]),
        (lambda t, x: [1], lambda t: [t]),
        (lambda t, x, y: [y, -x], lambda t: [mp.sin(t), mp.cos(t)]),
    ],
)
def test_barriers_follow_a_solution_closely(barriers, holds, field, exact, forward):
    times = [mp.mpf(t) for t in (0, 0.25, 0.5, 1)]
    cells, entry = unknown_cells(4, len(exact(0))), 0 if forward else -1
    cells[entry] = np.nextafter(np.array(exact(times[entry]), dtype=float)[:, None], ENTIRE)
    assert barriers(field, times, cells, forward)
    assert holds(cells[::2], [exact(t) for t in times])
    for share in np.linspace(0, 1, 9):
        assert holds(cells[1::2], [exact(a + share * (b - a)) for a, b in itertools.pairwise(times)])
    assert np.ptp(cells[::2], axis=-1).max() < 0.1


def test_barriers_keep_a_planted_trajectory(barriers, holds, rng):
    for _ in range(60):
        a, b, c, w = rng.integers(-4, 5, 4).tolist()

        def field(p, t, x, y, a=a, b=b, c=c, w=w):
            u, v = x - sin(w * t), y - t**2
            return [w * cos(w * t) + a * u * y + b * abs(v), 2 * t + c * u + p * v * x**2]

        times = np.sort(rng.uniform(-1, 1, 4))
        instants = times[:, None] + rng.choice([0, 0.01]) * rng.random((4, 2)) * [-1, 1]
        exact = [[mp.sin(w * mp.mpf(t)), mp.mpf(t) ** 2] for t in times]
        cells = unknown_cells(4, 2)
        cells[1::2] = rng.choice([1.5, math.inf], (3, 2, 2)) * [-1, 1]
        slack = rng.choice([1e-15, 1e-15, 0.1, math.inf], (4, 2, 2)) * [-1, 1]
        cells[::2] = np.array(exact, dtype=float)[..., None] + slack
        for forward in (True, False):
            assert barriers(field, instants, cells, forward, [(-1, 1)])
        assert holds(cells[::2], exact) and holds(cells[1::2], exact[1:]) and holds(cells[1::2], exact[:-1])


def test_barriers_keep_every_branch_of_a_field_that_is_not_lipschitz(barriers, holds):
    cells = unknown_cells(2)
    cells[0] = 0
    assert barriers(lambda t, x: [2 * sqrt(abs(x))], [0, 1], cells)
    assert holds(cells[[2, 2], 0], [0, 1])


def test_barriers_give_up_where_the_rate_may_be_anything(barriers):
    cells = unknown_cells(2)
    cells[0] = 0
    assert barriers(lambda t, x: [operation(Op.QUOTIENT, x, t)], [0, 1], cells)
    assert cells[2, 0].tolist() == list(ENTIRE)


def test_a_barrier_needs_no_opposite_bound(barriers):
    cells = unknown_cells(2)
    cells[0] = 1, math.inf
    assert barriers(lambda t, x: [x**2], [0, 0.5], cells)
    assert 1.9 < cells[2, 0, 0] <= 2
    assert cells[2, 0, 1] == math.inf


@pytest.mark.parametrize(("end", "survives"), [(0.99, True), (1.2, False)])
def test_barriers_refute_a_blow_up(barriers, end, survives):
    cells = unknown_cells(2)
    cells[0], cells[2] = (1, math.inf), (-math.inf, 101)
    assert barriers(lambda t, x: [x**2], [0, end], cells) is survives


def test_barriers_skip_a_slice_whose_gates_may_be_out_of_order(barriers):
    cells = unknown_cells(2)
    cells[0] = 0
    assert barriers(lambda t, x: [1], [(0, 2), (1, 3)], cells)
    assert cells[2, 0, 0] <= -1


def test_derivative_bounds_round_outward(boxes, holds, rng):
    for length, slope in rng.uniform([0, -1], 1, (50, 2)):
        cells = unknown_cells(2)
        cells[0] = 0
        assert contract_derivative(boxes(0, length), cells, boxes(slope)[:, None])
        assert holds(cells[2, 0], Fraction(length) * Fraction(slope))


def test_barriers_see_no_monotony_across_a_jump(barriers, holds):
    """The angle falls with y on both sides of its cut, but is greatest in the middle: y = 0 gives x' = pi."""
    cells = unknown_cells(2)
    cells[0] = 0
    assert barriers(lambda y, t, x: [atan2(y, -1)], [0, 1], cells, reals=[(-1, 1)])
    assert holds(cells[[2, 2], 0], [+mp.pi, -3])


def test_a_barrier_that_the_field_only_follows_stops_no_solution(barriers, holds):
    """From 0, x' = 2 sqrt(x) may stay, or leave as t**2. The rate on a barrier at 0 is exactly 0."""
    cells = unknown_cells(2)
    cells[0], cells[1] = 0, (0, math.inf)
    assert barriers(lambda t, x: [2 * sqrt(x)], [0, 1], cells)
    assert holds(cells[[2, 2], 0], [0, 1])


@pytest.mark.parametrize("method", list(Method.__members__.values()))
@pytest.mark.parametrize("length", [0.1, 1, 4])
def test_a_sweep_keeps_a_solution_on_a_slice_too_long_for_picard(tape, boxes, holds, method, length):
    cells = unknown_cells(2)
    cells[0] = 1
    assert sweep(tape(lambda t, x: [x]), boxes(), boxes(0, length), cells, method, True, -1, 8, lambda: False) == 1
    assert holds(cells[1:, 0], [mp.exp(length)] * 2)
