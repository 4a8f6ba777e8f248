"""Long runs of a narrow set without unknowns, which the integrator proves several steps at a time."""

import functools
import itertools
import math

import mpmath as mp
import numpy as np
import pytest

from contractors._kernel import Outcome
from contractors.expressions import functions
from contractors.expressions.expression import exactly

# Each takes a module of functions and two operands, which stay between 0.25 and 0.75.
RULES = {
    name: lambda m, a, b, name=name: getattr(m, name)(a * b)
    for name in ["sqrt", "exp", "log", "sin", "cos", "tan", "asin", "acos", "atan", "sinh", "cosh", "tanh"]
} | {
    "div": lambda m, a, b: a / b - b / 3,
    "pown": lambda m, a, b: a**5 + b**-3,
    "pow": lambda m, a, b: m.power(a, b) + m.power(2, a),
    "atan2": lambda m, a, b: m.atan2(a, -b),
    "abs": lambda m, a, b: abs(a) * abs(-b),
    "nested": lambda m, a, b: m.exp(m.sin(3 * a) * m.sqrt(b)),
}


@functools.cache
def fourier_series(rule):
    """Of a rule along a circle. The trapezoid rule converges geometrically on a periodic analytic function."""
    angles = [2 * mp.pi * j / 128 for j in range(128)]
    values = [RULES[rule](mp, (2 + mp.cos(t)) / 4, (2 + mp.sin(t)) / 4) for t in angles]
    turns = [mp.expj(-t) for t in angles]
    return [mp.fdot((value, turns[j * k % 128]) for j, value in enumerate(values)) / 128 for k in range(56)]


def integral_along_the_circle(rule, t):
    mean, *waves = fourier_series(rule)
    return mean.real * t + 2 * mp.fsum(c * (mp.expj(k * t) - 1) / (1j * k) for k, c in enumerate(waves, 1)).real


@pytest.mark.parametrize("end", [30, -30])
@pytest.mark.parametrize("rule", RULES)
def test_each_rule_over_many_steps(flow, boxes, holds, rng, rule, end):
    pipe = flow(lambda t, x, y, z: [-y, x, RULES[rule](functions, (2 + x) / 4, (2 + y) / 4)], [1, 0, 0], (0, end))
    times = [*pipe.knots()[5::9], *(end * rng.random(4)), end]
    forms = pipe.enclose(boxes(*times))[:, :, 0]
    exact = [[mp.cos(t), mp.sin(t), integral_along_the_circle(rule, mp.mpf(t))] for t in times]
    assert holds(forms, exact)
    assert np.ptp(forms, axis=-1).max() < 1e-13 * (10 + abs(exact[-1][2]))


# Each is a narrow bump at u = 0, and its integral over all u. Far from it, no coefficient at the start shows it.
BUMPS = {
    "exp": (lambda u: functions.exp(-((40 * u) ** 2)), lambda: mp.sqrt(mp.pi) / 40),
    "div": (lambda u: 1 / (1 + (40 * u) ** 16), lambda: mp.pi / 8 / mp.sinpi(mp.mpf(1) / 16) / 40),
    "sqrt": (lambda u: 1 / functions.sqrt(1 + (40 * u) ** 2) ** 15, lambda: mp.beta(0.5, 7) / 40),
    "pow": (lambda u: functions.power(1 + (40 * u) ** 2, -7.5), lambda: mp.beta(0.5, 7) / 40),
    "tanh": (lambda u: functions.tanh(400 * u + 4) - functions.tanh(400 * u - 4), lambda: mp.mpf(16) / 400),
    "kinks": (lambda u: functions.maximum(0, 1 - abs(64 * u)), lambda: mp.mpf(1) / 64),
}


@pytest.mark.parametrize("place", [17.25, 20.5, 23.625])
@pytest.mark.parametrize("bump", BUMPS)
def test_no_step_jumps_over_a_narrow_bump(flow, boxes, holds, bump, place):
    shape, area = BUMPS[bump]
    pipe = flow(lambda t, x, y, z: [-y, x, shape(t - place)], [1, 0, 1], (0, 40))
    end = pipe.enclose(boxes(40))[0, :, 0]
    assert holds(end, [mp.cos(40), mp.sin(40), 1 + area()])
    assert np.ptp(end, axis=-1).max() < 1e-10


@pytest.mark.parametrize("power", [64, 1024])
def test_no_step_jumps_over_the_peaks_of_a_high_power(flow, boxes, holds, power):
    pipe = flow(lambda t, x, y, z: [-y, x, y**power], [1, 0, 1], (0, (10 * math.pi, 10 * math.pi + 1e-13)))
    end = pipe.enclose(boxes(pipe.reach[1]))[0, 2, 0]
    assert holds(end, 1 + 10 * mp.beta(0.5, mp.mpf(power + 1) / 2))
    assert np.ptp(end) < 1e-10


@pytest.mark.parametrize("radius", [0, 2.0**-40, 2.0**-23])
@pytest.mark.parametrize("end", [60, -60])
def test_a_sheared_box_keeps_its_corners(flow, boxes, holds, rng, radius, end):
    # Each point turns at the square of its distance from the origin.
    def exact(x, y, t):
        z = mp.mpc(x, y) * mp.expj((mp.mpf(x) ** 2 + mp.mpf(y) ** 2) * t)
        return [z.real, z.imag]

    box = boxes((1 - radius, 1 + radius), (-radius, radius))
    pipe = flow(lambda t, x, y: [-y * (x**2 + y**2), x * (x**2 + y**2)], box, (0, end))
    for time in [*pipe.knots()[3::7], *(end * rng.random(8)), end]:
        form = pipe.enclose(boxes(time))[0, :, 0]
        assert holds([form] * 4, [exact(x, y, time) for x, y in itertools.product(*box.tolist())])
        assert np.ptp(form, axis=-1).max() < 2e-10 + 3000 * radius


@pytest.mark.parametrize("sign", [1, -1])
def test_the_range_of_a_whole_step_holds_its_extremes(flow, boxes, holds, sign):
    pipe = flow(lambda t, x, y: [-y, x], [1, 0], (0, sign * 100))
    for span in itertools.pairwise(pipe.knots()):
        form = pipe.enclose(boxes(sorted(span)))[0, :, 0]
        assert holds([form] * 9, [[mp.cos(t), mp.sin(t)] for t in np.linspace(*span, 9)])


@pytest.mark.parametrize("start", [0.1, -77.7, 1e9 + 0.3])
@pytest.mark.parametrize("scale", [1e-10, 1, 1e100])
@pytest.mark.parametrize("rate", [-0.5, 0.5])
def test_growth_and_decay_at_any_scale(flow, boxes, holds, rate, scale, start):
    end = start + 100
    pipe = flow(lambda t, x, y: [rate * x - y, x + rate * y], [scale, 0], (start, end))
    z = scale * mp.exp(mp.mpc(rate, 1) * (mp.mpf(end) - start))
    form = pipe.enclose(boxes(end))[0, :, 0]
    assert holds(form, [z.real, z.imag])
    assert np.ptp(form, axis=-1).max() < 1e-11 * abs(z) + 1e-30


def test_a_fixed_real_may_have_any_value_of_its_interval(flow, boxes, holds):
    speeds = (1, 1 + 2.0**-30)
    form = flow(lambda p, t, x, y: [-p * y, p * x], [speeds, 1, 0], (0, 100)).enclose(boxes(100))[0, :, 0]
    assert holds([form] * 2, [[mp.cos(100 * mp.mpf(p)), mp.sin(100 * mp.mpf(p))] for p in speeds])


def test_a_kink_is_crossed_again_and_again(flow, boxes, holds):
    pipe = flow(lambda t, x, y, z: [-y, x, abs(y)], [1, 0, 0], (0, 50))
    end = pipe.enclose(boxes(50))[0, 2, 0]
    assert holds(end, 31 + mp.cos(50))  # 15 whole arches, and most of the next
    assert np.ptp(end) < 1e-9


def test_a_long_run_stops_before_it_leaves_the_domain(flow):
    pipe = flow(lambda t, x, y, z: [-y, x, 0 * functions.log(t / -40 + 1)], [1, 0, 0], (0, 100))
    assert pipe.outcome is not Outcome.ARRIVED
    assert 39.9 < pipe.reach[1] < 40


@pytest.mark.parametrize("size", [5, 12, 19])
def test_a_sparse_ring_spreads_a_perturbation(flow, boxes, holds, size):
    # The mode e^(i k theta) of x_k' = x_{k+1} - x_{k-1} turns at the rate 2 sin(theta).
    def field(t, *x):
        return [x[(k + 1) % size] - x[k - 1] for k in range(size)]

    angles, ends = [2 * mp.pi * j / size for j in range(size)], (1, 1 + 2.0**-20)
    exact = [mp.fsum(mp.cos(k * a + 2 * mp.sin(a) * 30) for a in angles) / size for k in range(size)]
    form = flow(field, [ends] + [0] * (size - 1), (0, 30)).enclose(boxes(30))[0, :, 0]
    assert holds([form] * 2, [[start * x for x in exact] for start in ends])
    assert np.ptp(form, axis=-1).max() < 2.0**-19


@pytest.mark.parametrize("columns", [0, 140])
def test_a_run_that_is_stopped_inside_a_step_keeps_the_earlier_ones(flow, boxes, holds, columns):
    def field(t, *x):
        return [exactly(k / 512) * x[k] for k in range(140)]

    polls = itertools.count()
    pipe = flow(field, [1] * 140, (0, 2000), range(columns), stop=lambda: next(polls) > 3)
    assert pipe.outcome is Outcome.STOPPED
    assert len(pipe.knots()) == pipe.steps + 1
    for time in pipe.reach:
        assert holds(pipe.enclose(boxes(time))[0, :, 0], [mp.exp(mp.mpf(k) / 512 * time) for k in range(140)])


def test_a_run_that_is_stopped_inside_a_step_does_not_pin_an_inexact_start(flow, boxes, holds):
    def field(t, *x):
        return [exactly(k / 512) * x[k] for k in range(140)]

    late = 2.0**-30
    for patience in (2, 8, 32):
        polls = iter(range(patience))
        pipe = flow(field, [1] * 140, ((0, late), 2000), range(140), stop=lambda polls=polls: next(polls, None) is None)
        assert holds(pipe.enclose(boxes(0))[0, 128, 0], mp.exp(-mp.mpf(late) / 4))
        if pipe.steps:
            break


@pytest.mark.parametrize("level", [2**20, 2**28, 2**36, 2**42])
def test_truncation_errors_add_up_on_a_small_circle_far_away(flow, boxes, holds, level):
    """The tolerance follows the level and rounding follows the radius, so the remainders are most of the error."""
    pipe = flow(lambda t, x, y: [level - y, x - level], [level + 1, level], (0, 4000))
    for time in (pipe.reach[1] / 7, pipe.reach[1]):
        assert holds(pipe.enclose(boxes(time))[0, :, 0], [level + mp.cos(time), level + mp.sin(time)])


@pytest.mark.parametrize("rate", [2, 3, 4])
def test_errors_that_outgrow_their_boxes_while_the_centre_rests(flow, boxes, holds, rate):
    """The circle sets the steps. All that w gains comes from slopes that are taken on the box of z."""
    for radius in 2.0 ** -np.arange(60, 130, 3):
        pipe = flow(lambda t, x, y, z, w: [-y, x, rate * z, z**3], [1, 0, (-radius, radius), 0], (0, 200))
        times = pipe.knots()[1:30].tolist()
        exact = [mp.mpf(radius) ** 3 * mp.expm1(3 * rate * mp.mpf(time)) / (3 * rate) for time in times]
        assert holds(pipe.enclose(boxes(*times))[:, 3, 0], exact)
