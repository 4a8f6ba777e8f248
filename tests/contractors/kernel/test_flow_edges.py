"""The integrator at kinks, at the edges of domains and of the doubles, and wherever else it has to stop."""

import math

import mpmath as mp
import numpy as np
import pytest

from contractors._kernel import Op, Outcome
from contractors.expressions.expression import operation
from contractors.expressions.functions import asin, atan2, log, maximum, minimum, power, sin, sqrt

ENTIRE = (-math.inf, math.inf)


@pytest.mark.parametrize("columns", [(), (0,)])
@pytest.mark.parametrize(
    ("rate", "span", "change"),
    [
        (lambda t: abs(t), (0, 1), 0.5),
        (lambda t: abs(t), (0, -1), -0.5),
        (lambda t: abs(1 - t), (1, 2), 0.5),
        (lambda t: minimum(t, 1), (1, 2), 1),
        (lambda t: minimum(t, 1), (1, 0), -0.5),
        (lambda t: minimum(1, t), (1, 0), -0.5),
        (lambda t: maximum(0, t), (0, 1), 0.5),
        (lambda t: maximum(t, 0), (0, -1), 0),
    ],
)
def test_a_start_on_a_kink_follows_the_branch_ahead(flow, boxes, holds, rate, span, change, columns):
    pipe = flow(lambda t, x: [rate(t)], [0], span, columns)
    end = pipe.enclose(boxes(span[1]))[0, 0, 0]
    assert pipe.outcome is Outcome.ARRIVED
    assert holds(end, change)
    assert np.ptp(end) < 1e-13


def test_a_state_that_starts_on_a_kink_follows_the_branch_ahead(flow, boxes, holds):
    pipe = flow(lambda t, x, y: [1, abs(-(x**2))], [0, 0], (0, 3))
    assert holds(pipe.enclose(boxes(3))[0, :, 0], [3, 9])


@pytest.mark.parametrize("kink", [0.25, 0.3, 0.5, 0.984375])
def test_a_kink_in_time_is_crossed(flow, boxes, holds, kink):
    pipe = flow(lambda t, x: [abs(kink - t) * x], [1], (0, 2), [0])
    # Written as a number, the kink is the decimal and not the double.
    exact = mp.exp((mp.mpf(str(kink)) ** 2 + (2 - mp.mpf(str(kink))) ** 2) / 2)
    end = pipe.enclose(boxes(2))[0, 0]
    assert holds(end, [exact, exact])
    assert np.ptp(end, axis=-1).max() < 1e-11


@pytest.mark.parametrize("radius", [0, 1e-9, 1e-4, 1e-2])
def test_a_kink_in_a_state_is_crossed(flow, boxes, holds, radius):
    def exact(start):  # x' = 1 + |x| reaches zero at t = log(1 - start)
        return mp.e**2 / (1 - start) - 1

    pipe = flow(lambda t, x: [1 + abs(x)], [(-1 - radius, -1 + radius)], (0, 2), [0], [-1])
    value, slope = pipe.enclose(boxes(2))[0, 0]
    assert holds(value, exact(mp.mpf(-1)))
    assert all(holds(slope, mp.diff(exact, start)) for start in (-1 - radius, -1 + radius))
    assert np.ptp(value) < 1e-13 + radius**2
    assert np.ptp(slope) < 1e-10 + 100 * radius
    fixed = flow(lambda t, x: [1 + abs(x)], [(-1 - radius, -1 + radius)], (0, 2))
    value = fixed.enclose(boxes(2))[0, 0, 0]
    assert holds([value, value], [exact(mp.mpf(-1 - radius)), exact(mp.mpf(-1 + radius))])
    assert np.ptp(value) < 1e-13 + 4 * radius
    assert max(pipe.steps, fixed.steps) < 1000


def test_a_kink_just_behind_an_inexact_start_is_seen(flow, boxes, holds):
    # If the start is at 1 / 8, then x is -1 / 16 at time 0, and the integral of |x| since then is 1 / 256.
    pipe = flow(lambda t, x, y: [1, abs(x)], [0.0625, 0], ((0, 0.125), 1))
    assert holds(pipe.enclose(boxes(0))[0, :, 0], [-1 / 16, -1 / 256])
    # Nor may a solution reach back to where the field is undefined.
    assert flow(lambda t, x, y: [1, 0 * log(x)], [1, 0], ((0, 1.5), 1.5)).steps == 0


def test_an_inexact_end_may_lie_on_a_kink(flow, boxes, holds):
    end = (0.3, math.nextafter(0.3, 1))
    pipe = flow(lambda t, x: [abs(t - 0.3)], [0], (0, end))
    assert pipe.outcome is Outcome.ARRIVED
    assert holds(pipe.enclose(boxes(end))[0, 0, 0], mp.mpf("0.045"))


def test_a_kink_in_an_unknown_real_gives_the_slopes_of_both_sides(flow, boxes, holds):
    pipe = flow(lambda p, t, x: [abs(p)], [(-1, 2), 0], (0, 1), [0])
    value, slope = pipe.enclose(boxes(1))[0, 0]
    assert holds([value, slope, slope], [0.5, -1, 1])


@pytest.mark.parametrize("start", [0, 1])
@pytest.mark.parametrize(("rate", "change"), [(sqrt, "2/3"), (lambda t: power(t, 1.5), "2/5")])
def test_time_may_start_at_the_edge_of_a_domain(flow, boxes, holds, rate, change, start):
    end = flow(lambda t, x: [rate(t - start)], [0], (start, start + 1)).enclose(boxes(start + 1))[0, 0, 0]
    assert holds(end, mp.mpf(change))
    assert np.ptp(end) < 1e-12


def test_a_fixed_real_may_touch_the_edge_of_a_domain(flow, boxes, holds):
    end = flow(lambda p, t, x: [sqrt(p)], [(0, 4), 0], (0, 1)).enclose(boxes(1))[0, 0, 0]
    assert holds([end, end], [0, 2])


@pytest.mark.parametrize(
    ("rate", "start"),
    [
        (lambda t, x: sqrt(x), 0),  # both 0 and t^2 / 4 solve it
        (lambda t, x: power(x, 0.25), 0),
        (lambda t, x: asin(x), 1),
        (lambda t, x: log(x), (-1, 1)),
        (lambda t, x: 1 / x, (-1, 1)),
        (lambda t, x: x**-2, 0),
        (lambda t, x: atan2(x, -1), (-1, 1)),
        (lambda t, x: operation(Op.QUOTIENT, x, t), 0),  # t x' = x holds for every line through the origin
    ],
)
def test_no_step_is_taken_without_a_unique_solution(flow, rate, start):
    pipe = flow(lambda t, x: [rate(t, x)], [start], (0, 1))
    assert (pipe.outcome, pipe.steps) == (Outcome.UNDEFINED, 0)


@pytest.mark.parametrize("columns", [(), (0,)])
@pytest.mark.parametrize(
    ("rate", "last", "exact"),
    [
        (lambda t, x: x**2, 1, lambda t: 1 / (1 - t)),
        (lambda t, x: -sqrt(x), 2, lambda t: (1 - t / 2) ** 2),
        (lambda t, x: -1 / x, 0.5, lambda t: mp.sqrt(1 - 2 * t)),
        (lambda t, x: 1 / (1 - t), 1, lambda t: 1 - mp.log(1 - t)),
    ],
)
def test_it_stops_just_before_a_singularity(flow, boxes, holds, rate, last, exact, columns):
    pipe = flow(lambda t, x: [rate(t, x)], [1], (0, 3), columns)
    assert pipe.outcome is not Outcome.ARRIVED
    assert 0.999 * last < pipe.reach[1] < last
    assert holds(pipe.enclose(boxes(*pipe.knots()))[:, 0, 0], [exact(mp.mpf(t)) for t in pipe.knots()])


@pytest.mark.parametrize(("columns", "affine"), [((), False), ((0,), False), ((0,), True)])
@pytest.mark.parametrize("start", [0, 1, -1, 1e300, -1.7e308, 5e-324])
@pytest.mark.parametrize("rate", [1, -1])
def test_overflow_and_underflow_lose_nothing(flow, boxes, holds, rate, start, columns, affine):
    pipe = flow(lambda t, x: [rate * x], [start], (0, 800), columns, [start] * len(columns), affine)
    times = [*pipe.knots()[-4:], pipe.knots()[-2:].mean()]
    exact = [[start * mp.exp(rate * t), mp.exp(rate * t)][: 1 + len(columns)] for t in times]
    assert holds(pipe.enclose(boxes(*times))[:, 0], exact)


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("end", [0.9, 1, 1.2, 1.9])
def test_a_centre_that_overflows_loses_nothing(flow, boxes, holds, sign, end):
    pipe = flow(lambda p, t, x: [p], [sign * 2e307, sign * 1.6e308], (0, end))
    time = pipe.reach[1]
    assert holds(pipe.enclose(boxes(time))[0, 0, 0], sign * (mp.mpf(1.6e308) + mp.mpf(2e307) * time))


def test_unbounded_fixed_starts_stall(flow):
    assert flow(lambda t, x: [x], [ENTIRE], (0, 1)).outcome is Outcome.STALLED
    assert flow(lambda t, x: [x], [ENTIRE], (0, 1), [0], [0]).outcome is Outcome.STALLED
    assert flow(lambda p, t, x: [p * x], [ENTIRE, 1], (0, 1)).outcome is Outcome.STALLED


def test_a_bounded_function_of_an_unbounded_real_is_no_obstacle(flow, boxes, holds):
    end = flow(lambda p, t, x: [sin(p)], [ENTIRE, 0], (0, 1)).enclose(boxes(1))[0, 0, 0]
    assert holds([end, end], [-1, 1])


def test_without_a_step_the_start_is_still_enclosed(flow, boxes, holds):
    pipe = flow(lambda t, x: [sqrt(x)], [(0, 1)], (0, 1), [0])
    assert (pipe.steps, pipe.reach) == (0, (0, 0))
    assert holds(pipe.enclose(boxes(0, (-1, 1)))[:, 0], [[0.5, 1], [0.5, 1]])
    assert pipe.enclose(boxes(0.5))[0, 0, 0].tolist() == [math.inf, -math.inf]


def test_without_a_step_nothing_is_known_beside_an_inexact_start(flow, boxes):
    pipe = flow(lambda t, x: [sqrt(x)], [(0, 1)], ((0, 0.1), 1))
    assert pipe.enclose(boxes(pipe.reach))[0, 0, 0].tolist() == list(ENTIRE)


@pytest.mark.parametrize("length", [0, 5e-324, 1e-310, 1e-200])
def test_a_tiny_span_ends(flow, boxes, holds, length):
    pipe = flow(lambda t, x: [x], [1], (0, length))
    assert pipe.outcome is Outcome.ARRIVED
    assert holds(pipe.enclose(boxes(length))[0, 0, 0], 1)
    # Every candidate enclosure crosses zero. A run that is still going after 10 ms is asked to stop.
    assert flow(lambda t, x: [sqrt(x)], [1e-300], (0, length), stop=lambda: True).outcome is not Outcome.STOPPED


def test_it_escapes_only_when_every_solution_does(flow):
    def outcome(start, limit):
        return flow(lambda t, x: [x], [start], (0, 10), [0], limits=[(0, limit)]).outcome

    assert outcome((1, 2), 100) is Outcome.ESCAPED
    assert outcome((1, 2), math.exp(10) + 1) is Outcome.ARRIVED
    assert outcome((0, 2), 1) is Outcome.ARRIVED


def test_an_affine_flow_does_not_escape_with_its_centre(flow):
    assert flow(lambda t, x: [x], [ENTIRE], (0, 10), [0], [1], True, limits=[(0, 2)]).outcome is Outcome.ARRIVED


@pytest.mark.parametrize("sign", [1, -1])
def test_limits_do_not_hold_past_an_inexact_end(flow, sign):
    # If the end is at the near side of its enclosure, the solution is within the limit on the whole span.
    for near in np.linspace(0.05, 2, 40):
        for far in (1.1 * near, 1.5 * near, 3 * near):
            end, limits = sorted([sign * near, sign * far]), [(0, 1.001 * math.exp(near))]
            pipe = flow(lambda t, x: [sign * x], [1], (0, end), limits=limits)
            assert pipe.outcome is not Outcome.ESCAPED


def test_growth_ends_a_leg(flow):
    pipe = flow(lambda t, x: [x], [1], (0, 100), [0], growth=1e3)
    assert pipe.outcome is Outcome.GROWN
    assert math.log(1e3) < pipe.reach[1] < math.log(1e5)


def test_an_endless_run_is_given_up(flow):
    assert flow(lambda t, x: [-1e9 * x], [1], (0, 1e9)).outcome is Outcome.TOO_LONG


def test_a_stopped_run_keeps_what_it_has(flow, boxes, holds):
    pipe = flow(lambda t, x, y: [y, -x], [0, 1], (0, 1e5), stop=lambda: True)
    time = pipe.reach[1]
    assert pipe.outcome is Outcome.STOPPED
    assert holds(pipe.enclose(boxes(time))[0, :, 0], [mp.sin(time), mp.cos(time)])
