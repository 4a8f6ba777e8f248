"""The integrator in model arithmetic, against closed forms."""

import math

import mpmath as mp
import numpy as np
import pytest

import dacsp
from contractors._kernel import Basis, Outcome

# A field of (k, t, x), the centres of k and x(0), and the solution from there.
SCALAR = {
    "square": (lambda k, t, x: -k * x**2, 1, 1, lambda k, t, a: a / (1 + k * a * t)),
    "cube": (lambda k, t, x: -k * x**3, 1, 1, lambda k, t, a: a / mp.sqrt(1 + 2 * k * a * a * t)),
    "divide": (lambda k, t, x: k / x, 1, 2, lambda k, t, a: mp.sqrt(a * a + 2 * k * t)),
    "sqrt": (lambda k, t, x: k * dacsp.sqrt(x), 1, 2, lambda k, t, a: (mp.sqrt(a) + k * t / 2) ** 2),
    "exp": (lambda k, t, x: k * dacsp.exp(-x), 1, 0, lambda k, t, a: mp.log(mp.exp(a) + k * t)),
    "log": (lambda k, t, x: -k * x * dacsp.log(x), 1, 3, lambda k, t, a: a ** mp.exp(-k * t)),
    "sin": (lambda k, t, x: k * dacsp.sin(x), 1, 1, lambda k, t, a: 2 * mp.atan(mp.tan(a / 2) * mp.exp(k * t))),
    "tan": (lambda k, t, x: -k * dacsp.tan(x), 1, 0.75, lambda k, t, a: mp.asin(mp.sin(a) * mp.exp(-k * t))),
    "tanh": (lambda k, t, x: k * dacsp.tanh(x), 1, 1, lambda k, t, a: mp.asinh(mp.sinh(a) * mp.exp(k * t))),
    "cosh": (lambda k, t, x: k / dacsp.cosh(x), 1, 0, lambda k, t, a: mp.asinh(mp.sinh(a) + k * t)),
    "power": (lambda k, t, x: -k * x**1.5, 1, 2, lambda k, t, a: (1 / mp.sqrt(a) + k * t / 2) ** -2),
    "exponent": (lambda k, t, x: dacsp.power(k, -x), 2, 0, lambda k, t, a: mp.log(k**a + t * mp.log(k), k)),
    "time": (lambda k, t, x: dacsp.cos(k * t) * x, 2, 1, lambda k, t, a: a * mp.exp(mp.sin(k * t) / k)),
    "atan": (
        lambda k, t, x: (1 + x**2) * dacsp.atan(x) * -k,
        1,
        1,
        lambda k, t, a: mp.tan(mp.atan(a) * mp.exp(-k * t)),
    ),
    "asin": (
        lambda k, t, x: -k * dacsp.sqrt(1 - x**2) * dacsp.asin(x),
        1,
        0.5,
        lambda k, t, a: mp.sin(mp.asin(a) * mp.exp(-k * t)),
    ),
    "atan2": (
        lambda k, t, x: -(k**2 + x**2) / k * dacsp.atan2(x, k),
        2,
        1,
        lambda k, t, a: k * mp.tan(mp.atan2(a, k) * mp.exp(-t)),
    ),
    "branch": (lambda k, t, x: -k * abs(x), 1, 2, lambda k, t, a: a * mp.exp(-k * t)),
}
KINKED = {
    "abs": (
        lambda k, t, x: k + abs(x),
        1,
        -0.5,
        lambda k, t, a: k + (a - k) * mp.exp(-t) if (k - a) * mp.exp(-t) > k else k * k / (k - a) * mp.exp(t) - k,
    ),
    "maximum": (
        lambda k, t, x: dacsp.maximum(x, k),
        1,
        0.5,
        lambda k, t, a: a + k * t if a + k * t < k else k * mp.exp(t - (k - a) / k),
    ),
}


def integrate(bench, field, starts, span=(0, 1), ellipsoid=True, tolerance=1e-9, most_bytes=1e8, stop=lambda: False):
    ends = np.array([np.broadcast_to(end, 2) for end in span], dtype=float)
    tape, forward = bench.tape(field, len(starts) + 1), bool(ends[0, 0] < ends[1, 1])
    starts = starts if isinstance(starts, np.ndarray) else bench.lines(*starts)
    return bench.space.integrate(
        tape, starts, ends, forward, ellipsoid, tolerance, 1e-15, 1e-9, math.inf, most_bytes, stop
    )


def assert_held(bench, rng, pipe, solution, count=6):
    """At instants, and on stretches of time around them."""
    first, last = sorted(pipe.reach)
    for point, t in zip(bench.points(rng, count), [first, last, *rng.uniform(first, last, count - 2)], strict=True):
        exact = solution(mp.mpf(t), *map(mp.mpf, point))
        times = np.array([[t, t], [t - rng.uniform(0, 0.01), t + 0.01], [t - 0.3, t + rng.uniform(0, 0.3)]])
        for models, boxes, forms in zip(
            pipe.at(times, bench.whole), *pipe.enclose(times, bench.whole, 1e-6), strict=True
        ):
            for model, box, form, value in zip(models, boxes, forms, exact, strict=True):
                assert bench.holds(model, point, value, bench.space.powers)
                assert box[0] <= value <= box[1]
                linear = [[mp.mpf(j) * s for j in slope] for slope, s in zip(form, [1, *point], strict=True)]
                assert mp.fsum(map(min, linear)) <= value <= mp.fsum(map(max, linear))


@pytest.mark.seeds(6)
@pytest.mark.parametrize("name", SCALAR | KINKED)
def test_solutions_stay_inside_however_coarse(bench, name, seed):
    """Low orders and tolerances make each part of the remainder matter."""
    rng = np.random.default_rng([seed, *name.encode()])
    field, k, a, solution = (SCALAR | KINKED)[name]
    space = bench(2, int(rng.choice([0, 1, 2, 4, 7])), list(Basis)[seed % 2])
    radius, tolerance = rng.choice([1e-6, 1e-3, 0.05]), rng.choice([1e-12, 1e-3, 1e3])
    starts = [(k, radius, 0), (a, radius, 1)]
    pipe = integrate(space, lambda *z: [field(*z)], starts, ellipsoid=seed % 3 > 0, tolerance=tolerance)
    assert pipe.steps > 0
    assert_held(space, rng, pipe, lambda t, r, s: [solution(k + radius * r, t, a + radius * s)])


@pytest.mark.parametrize("end", [-1, 3])
def test_chords_follow_the_time(bench, end):
    space, rng = bench(1, 6), np.random.default_rng(2)
    pipe = integrate(space, spiral, [(0.75, 0.0625, 0), 0.25], (0, end))
    for radius in (2.0**-8, 2.0**-4, 0.25):
        middle = end / 2
        (chords,) = pipe.at(np.array([[middle - radius, middle + radius]]), space.whole, has_slopes=True)
        assert (chords[:, 0, -1] < 2 * radius**2).all()
        for s, w in rng.uniform(-1.2, 1.2, (8, 2)).clip(-1, 1):
            exact = spiralled(middle + radius * mp.mpf(w), 0.75 + mp.mpf(s) / 16, mp.mpf(0.25))
            for (first, second), value in zip(chords, exact, strict=True):
                assert space.holds(first, [s], value - w * space.value(second, [s]))


@pytest.mark.parametrize("name", SCALAR)
def test_smooth_fields_are_tight(bench, name):
    field, k, a, solution = SCALAR[name]
    space = bench(2, 9)
    pipe = integrate(space, lambda *z: [field(*z)], [(k, 0.0625, 0), (a, 0.0625, 1)])
    assert pipe.outcome is Outcome.ARRIVED
    corners = [solution(mp.mpf(k + r), 1, mp.mpf(a + s)) for r in (-0.0625, 0.0625) for s in (-0.0625, 0.0625)]
    lo, hi = pipe.enclose(np.ones((1, 2)), space.whole, 1e-8)[0][0, 0]
    assert 0 <= min(corners) - lo < 1e-7
    assert 0 <= hi - max(corners) < 1e-7


def spiral(t, x, y):
    """The angle turns at the squared radius, which relaxes to 1."""
    square = x**2 + y**2
    return [(1 - square) * x / 2 - square * y, (1 - square) * y / 2 + square * x]


def spiralled(t, x, y):
    scale = 1 + (x * x + y * y) * mp.expm1(t)
    z = mp.mpc(x, y) * mp.sqrt(mp.exp(t) / scale) * mp.expj(mp.log(scale))
    return [z.real, z.imag]


@pytest.mark.seeds(12)
def test_errors_in_the_starts_are_carried_along(bench, seed):
    """The starts are at the corners of their remainders."""
    rng = np.random.default_rng(seed)
    space, radius, error = bench(1, int(rng.integers(1, 9)), list(Basis)[seed % 2]), 0.05, rng.choice([1e-8, 1e-3])
    starts, end = space.lines((0.75, radius, 0), 0.25), rng.choice([-1, 6])
    starts[:, -1] = error
    pipe = integrate(space, spiral, starts, (0, end), ellipsoid=seed % 3 > 0)
    for dx, dy in [(1, 1), (1, -1), (-1, 1), (-1, -1)] * np.array(error):
        assert_held(space, rng, pipe, lambda t, s: spiralled(t, 0.75 + radius * s + dx, 0.25 + mp.mpf(dy)), 3)  # noqa: B023


def test_errors_grow_as_fast_as_on_the_worst_trajectory(bench):
    space = bench(1, 12)
    starts = space.lines((0, 0.5, 0), 1)
    starts[1, -1] = 1e-3
    pipe = integrate(space, lambda k, t, x: [k * x], starts, (0, 2))
    assert 1e-3 * math.e < pipe.at(np.full((1, 2), 2.0), space.whole)[0, 0, -1] < 1.5e-3 * math.e


def test_product_beyond_the_order_in_time_is_not_lost(bench):
    space = bench(1, 1)
    pipe = integrate(space, lambda t, x: [t**40], [(0, 1, 0)], (0, 16))
    assert_held(space, np.random.default_rng(3), pipe, lambda t, s: [s + t**41 / 41])
    assert space.holds(pipe.at(np.ones((1, 2)), space.whole)[0, 0], [0], mp.mpf(1) / 41)


def test_ellipsoid_does_not_wrap(bench):
    space = bench(1, 1)
    starts = space.lines((1, 0.1, 0), 0)
    starts[:, -1] = 1e-9
    box, ellipsoid = (integrate(space, lambda t, x, y: [y, -x], starts, (0, 20), each, 1e-13) for each in (False, True))
    assert box.remainders().max() > 0.1
    assert ellipsoid.remainders().max() < 3e-9


def test_box_follows_a_stiff_decay(bench):
    space = bench(1, 6)
    pipe = integrate(space, lambda t, x, y: [-200 * (x - y**2), -y], [1, (1, 0.5, 0)], (0, 5), False)
    assert pipe.outcome is Outcome.ARRIVED
    assert pipe.remainders().max() < 1e-7

    def solution(t, s):
        slow = (1 + s / 2) ** 2 * 100 / 99
        return [slow * mp.exp(-2 * t) + (1 - slow) * mp.exp(-200 * t), (1 + s / 2) * mp.exp(-t)]

    assert_held(space, np.random.default_rng(0), pipe, solution)


@pytest.mark.parametrize("end", [2, -1])
def test_start_at_an_instant_that_is_only_enclosed(bench, end):
    space = bench(1, 8)
    pipe = integrate(space, lambda t, x: [t * x], [(1, 0.25, 0)], ((0.5, 0.501), end))
    assert sorted(pipe.reach) == ([0.5, 2] if end > 0 else [-1, 0.501])
    for start in map(mp.mpf, (0.5, 0.501)):
        solution = lambda t, s: [(1 + s / 4) * mp.exp((t * t - start**2) / 2)]  # noqa: B023, E731
        assert_held(space, np.random.default_rng(1), pipe, solution)


@pytest.mark.parametrize(
    ("field", "last"),
    [(lambda t, x: [x**2], 1 / 1.25), (lambda t, x: [-1 / x], 0.75**2 / 2), (lambda t, x: [dacsp.log(0.5 - t)], 0.5)],
)
def test_reach_ends_before_the_first_solution_does(bench, field, last):
    pipe = integrate(bench(1, 12, Basis.CHEBYSHEV), field, [(1, 0.25, 0)])
    assert pipe.outcome is not Outcome.ARRIVED
    assert 0.8 * last < pipe.reach[1] < last


def test_no_uniqueness_is_claimed_where_the_field_is_steep(bench):
    assert integrate(bench(1, 4), lambda t, x: [dacsp.sqrt(x)], [(1, 1, 0)]).steps == 0


def test_memory_and_time_are_limited(bench):
    space, field = bench(1, 6), lambda t, x, y: [y, -x]
    pipe = integrate(space, field, [(1, 0.1, 0), 0], (0, 1e4), most_bytes=1e5)
    assert pipe.outcome is Outcome.TOO_LONG
    assert pipe.nbytes < 1.1e5
    assert integrate(space, field, [(1, 0.1, 0), 0], (0, 1e5), stop=lambda: True).outcome is Outcome.STOPPED


def test_stop_is_heard_inside_a_slow_expansion(bench):
    """The last term is undefined, so an expansion that ran to its end would say that instead."""
    large = bench(6, 10)

    def field(t, *xs):
        nested = sum(xs)
        for _ in range(80):
            nested = dacsp.sin(nested)
        return [dacsp.log(nested - 2)] * len(xs)

    pipe = integrate(large, field, [(0.1, 0.01, j) for j in range(6)], stop=lambda: True)
    assert (pipe.outcome, pipe.steps) == (Outcome.STOPPED, 0)


@pytest.mark.parametrize("has_ellipsoid", [False, True])
def test_an_error_that_outgrows_its_room_meets_the_slopes_out_there(bench, has_ellipsoid):
    """The path rests at 0, where z has no slope. The solution from (1, 0, 0) is (1, t, t**3 / 3)."""
    space = bench(1, 1)
    starts = space.lines(0, 0, 0)
    starts[0, -1] = 1
    pipe = integrate(space, lambda t, x, y, z: [0, x, y**2], starts, (0, 1), has_ellipsoid)
    assert pipe.steps
    for t in 0.9 * pipe.knots()[1:]:
        assert space.holds(pipe.at(np.full((1, 2), t), space.whole)[0, 2], [0], mp.mpf(t) ** 3 / 3)
