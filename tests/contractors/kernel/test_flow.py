"""The integrator's values and slopes against closed forms."""

import functools
import itertools
import math
from fractions import Fraction

import mpmath as mp
import numpy as np
import pytest

from contractors._kernel import Op, Outcome, form_ranges
from contractors.expressions import functions
from contractors.expressions.expression import exactly, operation

UNARY = ["sqrt", "exp", "log", "sin", "cos", "tan", "asin", "acos", "atan", "sinh", "cosh", "tanh"]
# Each takes a module of functions and two operands, which stay between 0.25 and 0.95.
RULES = {name: lambda m, a, b, name=name: getattr(m, name)(a * b) for name in UNARY} | {
    "add": lambda m, a, b: a + b,
    "sub": lambda m, a, b: a - b,
    "neg": lambda m, a, b: -a,
    "mul": lambda m, a, b: a * b,
    "div": lambda m, a, b: a / b,
    "quotient": lambda m, a, b: a / b if m is mp else operation(Op.QUOTIENT, a, b),
    "sqr": lambda m, a, b: (a + b) ** 2,
    "pown": lambda m, a, b: a**5 + b**-3 + a**0,
    "pow": lambda m, a, b: m.power(a, b),
    "atan2": lambda m, a, b: m.atan2(a, -b),
    "abs": lambda m, a, b: abs(a) * abs(-b),
    "min": lambda m, a, b: (min if m is mp else m.minimum)(a + 1, b),
    "max": lambda m, a, b: (max if m is mp else m.maximum)(a + 1, b),
    "waves": lambda m, a, b: m.sin(a) * m.cos(a) + m.sinh(b) / m.cosh(b),
}
# The rate at which each operand grows. One that does not is a real.
MOTIONS = {"states": (-1, 0.5), "real first": (0, 0.5), "real second": (-1, 0), "reals": (0, 0)}


@functools.cache
def integral_form(rule, motion, time):
    """The integral of a rule along exponentials from (0.75, 0.5), and its derivatives by those two starts."""
    nodes = gauss_legendre(time, MOTIONS[motion])

    def integral(a, b):
        return mp.fsum(weight * RULES[rule](mp, a * first, b * second) for weight, first, second in nodes)

    a, b, h = mp.mpf(0.75), mp.mpf(0.5), mp.mpf(2) ** -45
    return [
        integral(a, b),
        (integral(a + h, b) - integral(a - h, b)) / (2 * h),
        (integral(a, b + h) - integral(a, b - h)) / (2 * h),
    ]


@functools.cache
def gauss_legendre(time, growths):
    nodes = mp.calculus.quadrature.GaussLegendre(mp.mp).get_nodes(0, time, 4, mp.mp.prec)
    return [(weight, *(mp.exp(growth * t) for growth in growths)) for t, weight in nodes]


@pytest.mark.parametrize("motion", MOTIONS)
@pytest.mark.parametrize("rule", RULES)
def test_taylor_rule(flow, boxes, holds, rule, motion):
    growths = MOTIONS[motion]
    order = sorted([0, 1], key=lambda i: growths[i] != 0)  # the reals come first
    idle = [0] * 4  # with more than four states the widest vectors are in use

    def field(*inputs):
        inputs = list(inputs)
        del inputs[growths.count(0)]
        a, b = (inputs[order.index(i)] for i in (0, 1))
        return [*(growths[i] * (a, b)[i] for i in order if growths[i]), *idle, RULES[rule](functions, a, b)]

    starts = [*((0.75, 0.5)[i] for i in order), *idle, 0]
    for columns in ((), (0, 1)):
        forms = flow(field, starts, (0, 1), columns).enclose(boxes(0.3, 1))[:, -1]
        exact = np.array([integral_form(rule, motion, time) for time in (0.3, 1)])
        exact = exact[:, [0, *(1 + order[j] for j in columns)]]
        assert holds(forms.astype(object) + np.array([-1, 1]) * mp.mpf(1e-22), exact)  # the error of the reference
        assert (np.ptp(forms, axis=-1) < 1e-12 * (1 + abs(exact))).all()


def logistic(rate, start, t):
    return start / (start + (1 - start) * mp.exp(-rate * t))


@pytest.mark.parametrize("end", [4, -4])
@pytest.mark.parametrize("radius", [0, 1e-8, 1e-4, 1e-2])
@pytest.mark.parametrize("columns", [(), (0,), (1,), (0, 1)])
def test_every_start_of_a_box_is_enclosed_at_every_time(flow, boxes, holds, rng, columns, radius, end):
    middle = np.array([1.25, 0.375])
    box = middle[:, None] + [-radius, radius]
    centre = (middle + radius / 2)[list(columns)]
    pipe = flow(lambda p, t, x: [p * x * (1 - x)], box, (0, end), columns, centre)
    assert pipe.outcome is Outcome.ARRIVED
    assert pipe.reach == (0, end)
    times = [*pipe.knots()[[0, 1, -2, -1]], *(end * rng.random(3))]
    forms = pipe.enclose(boxes(*times))[:, 0]
    for corner in itertools.product(*box):
        centred = np.array(corner)
        centred[list(columns)] = centre
        for time, form in zip(times, forms, strict=True):
            solution = functools.partial(logistic, t=mp.mpf(time))
            slopes = [mp.diff(solution, corner, (1 - j, j)) if time else j for j in columns]
            assert holds(form, [solution(*map(mp.mpf, centred)) if time else centred[1], *slopes])
    assert np.ptp(forms[:, 0], axis=-1).max() < 1e-14 + (radius**2 if len(columns) == 2 else 12 * radius)
    assert np.ptp(forms[:, 1:], axis=-1).max(initial=0) < 1e-11 + 60 * radius


@pytest.mark.parametrize("sign", [1, -1])
def test_an_interval_of_times_holds_all_its_values(flow, boxes, holds, rng, sign):
    pipe = flow(lambda t, x, y: [y, -x], [0, 1], (0, sign * 10), [1])
    knots = pipe.knots()
    assert (sign * np.diff(knots) > 0).all()
    spans = [*itertools.pairwise(knots), *zip(knots, knots[2:], strict=False), *(sign * rng.uniform(0, 10, (20, 2)))]
    for span in spans:
        form = pipe.enclose(boxes(sorted(span)))[0]
        for time in np.linspace(*span, 5):
            assert holds(form, [[mp.sin(time)] * 2, [mp.cos(time)] * 2])
    assert np.ptp(pipe.enclose(boxes(sorted([sign * 3, sign * 3.001]))), axis=-1).max() < 0.004


@pytest.mark.parametrize("sign", [1, -1])
def test_times_beyond_the_reach_are_left_out(flow, boxes, sign):
    pipe = flow(lambda t, x: [sign], [0], (0, sign))
    times = boxes(
        *(sorted([sign * a, sign * b]) for a, b in [(-2, -1), (2, 3), (-1, 0), (1, 2), (-math.inf, math.inf)])
    )
    nothing = [math.inf, -math.inf]
    assert pipe.enclose(times)[:, 0, 0] == pytest.approx(np.array([nothing, nothing, [0, 0], [1, 1], [0, 1]]))


@pytest.mark.parametrize("columns", [(), (0,)])
@pytest.mark.parametrize("width", [1e-15, 1e-6, 1e-2])
@pytest.mark.parametrize(("start", "end"), [(0.5, 2), (2, 0.5), (1, 1)])
def test_inexact_instants_may_be_anywhere_in_their_enclosures(flow, boxes, holds, start, end, width, columns):
    starts, ends = (start, start + width), (end, end + width)
    pipe = flow(lambda t, x: [t * x], [1], (starts, ends), columns)
    assert pipe.outcome is Outcome.ARRIVED
    for first, time in itertools.product(starts, [*starts, *ends, (start + end) / 2]):
        form = pipe.enclose(boxes(time))[0, 0]
        exact = mp.exp((mp.mpf(time) ** 2 - mp.mpf(first) ** 2) / 2)
        assert holds(form, [exact] * len(form))
        assert np.ptp(form[0]) < (1e-14 + 20 * width) * exact


@pytest.mark.parametrize("columns", [(), (0,)])
@pytest.mark.parametrize("degree", [9, 19, 20, 21, 22, 30])
def test_the_remainder_sees_what_the_series_does_not(flow, boxes, holds, degree, columns):
    # Up to the degree, every coefficient at the start is zero.
    pipe = flow(lambda p, t, x: [p * t**degree], [1, 0], (0, 1), columns)
    times = [*pipe.knots()[1:4], pipe.knots()[1] / 2, 1]
    forms = pipe.enclose(boxes(*times))[:, 0]
    assert holds(forms, [[Fraction(time) ** (degree + 1) / (degree + 1)] * forms.shape[1] for time in times])
    assert np.ptp(forms[-1, 0]) < 1e-14


def test_the_remainder_of_the_slopes_counts_when_the_centre_rests(flow, boxes, holds):
    pipe = flow(lambda t, x: [23 * t**22 * x], [0], (0, 1), [0])
    times = pipe.knots()
    assert holds(pipe.enclose(boxes(*times))[:, 0], [[0, mp.exp(mp.mpf(time) ** 23)] for time in times])


def test_no_rounding_error_is_dropped(flow, boxes, holds, rng):
    # The solutions are polynomials in time, so rounding is all that the enclosures have to cover.
    for _ in range(80):
        start, time = rng.uniform(-2, 2, 5), rng.uniform(0.5, 2)
        pipe = flow(lambda p, q, t, x, y, z: [q, p * x, x * y - (x + y)], start, (0, time), [0, 2])
        p, q, x, y, z, t = (Fraction(number) for number in (*start, time))
        moved, bent = x * t + q * t**2 / 2, x * t**2 / 2 + q * t**3 / 6
        exact = [
            [x + q * t, 0, 1],
            [y + p * moved, moved, p * t],
            [
                z + y * moved + p * moved**2 / 2 - moved - y * t - p * bent,
                moved**2 / 2 - bent,
                y * t + p * moved * t - t - p * t**2 / 2,
            ],
        ]
        assert holds(pipe.enclose(boxes(time))[0], exact)


@pytest.mark.parametrize(
    ("rate", "slope"),
    [
        (lambda p, a, b: p * a + p * b, lambda a, b: a + b),
        (lambda p, a, b: p * a * b, lambda a, b: a * b),
        (lambda p, a, b: a * (b * p) - p, lambda a, b: a * b - 1),
    ],
)
def test_cancellation_exposes_no_rounding_error(flow, boxes, holds, rng, rate, slope):
    # Taking away the rounded slope leaves only its rounding error, which no later rounding can hide.
    for a, b in rng.uniform(0.5, 2, (20, 2)):
        rounded = slope(a, b)
        exact = slope(Fraction(a), Fraction(b)) - Fraction(rounded)
        pipe = flow(lambda a, b, c, t, p, x: [0, rate(p, a, b) - c * p], [a, b, rounded, 1, 0], (0, 1), [3])
        assert holds(pipe.enclose(boxes(1))[0, 1], [exact, exact])


def linear_field(matrix):
    return lambda t, *x: [sum(exactly(a) * z for a, z in zip(row, x, strict=True) if a) for row in matrix.tolist()]


@functools.cache
def random_exponential(size):
    matrix = np.random.default_rng(size).integers(-4, 5, (size, size)) / 8
    return matrix, np.array(mp.expm(2 * mp.matrix(matrix.tolist())).tolist())


@pytest.mark.parametrize("size", [1, 2, 3, 4, 5, 8, 9])
def test_an_affine_flow_needs_no_bounds(flow, boxes, holds, size):
    matrix, exact = random_exponential(size)
    centre = np.arange(size) - 1.0
    pipe = flow(linear_field(matrix), [(-math.inf, math.inf)] * size, (0, 2), range(size), centre, affine=True)
    forms = pipe.enclose(boxes(2))[0]
    assert holds(forms, np.column_stack([exact @ centre, exact]))
    assert np.ptp(forms, axis=-1).max() < 1e-11


def test_an_affine_flow_holds_for_every_value_of_a_fixed_real(flow, boxes, holds):
    entire = (-math.inf, math.inf)
    pipe = flow(lambda p, q, t, x: [q - p * x], [(1, 1.125), entire, entire], (0, 2), [1, 2], [3, -1], affine=True)
    form = pipe.enclose(boxes(2))[0, 0]
    for p in (1, 1.0625, 1.125):
        decay = mp.exp(-2 * p)
        assert holds(form, [3 * (1 - decay) / p - decay, (1 - decay) / p, decay])
    assert np.ptp(form, axis=-1).max() < 2


@pytest.mark.parametrize("size", [2, 3, 6])
def test_the_ends_of_a_fixed_segment_survive_the_change_of_frame(flow, boxes, holds, rng, size):
    # The step is an exact shear, and the ends are on the boundary of the enclosure, so the frame has no slack.
    for _ in range(100):
        shear = np.round(rng.normal(size=size - 1) * 2**20) / 2**20
        field = lambda t, x, *rest, shear=shear: [0, *(exactly(a) * x for a in shear.tolist())]  # noqa: E731
        end = flow(field, [(-1, 1)] + [0] * (size - 1), (0, 1)).enclose(boxes(1))[0, :, 0]
        assert holds([end, end], [[1, *shear], [-1, *-shear]])


@pytest.mark.parametrize("columns", [(), (0, 1)])
def test_a_turning_box_is_not_wrapped(flow, boxes, holds, columns):
    box = boxes((0.75, 1.25), (-0.125, 0.125))
    forms = flow(lambda t, x, y: [y, -x], box, (0, 200), columns).enclose(boxes(200))[0]
    ranges = form_ranges(forms, (box - box.mean(axis=1)[:, None])[list(columns)])
    cos, sin = mp.cos(200), mp.sin(200)
    corners = np.array([[x * cos + y * sin, y * cos - x * sin] for x, y in itertools.product(*box.tolist())])
    assert holds([ranges] * 4, corners)
    assert (np.ptp(ranges, axis=1) < np.ptp(corners, axis=0) + (1e-6 if columns else 1e-3)).all()


def test_kepler_orbit_over_ten_periods(flow, boxes, holds):
    def field(t, x, y, u, v):
        cube = functions.power(x**2 + y**2, 1.5)
        return [u, v, -x / cube, -y / cube]

    # From this start the semi-major axis is 16 / 7 and the eccentricity 9 / 16.
    axis, eccentricity = mp.mpf(16) / 7, mp.mpf(9) / 16
    anomaly = mp.findroot(lambda e: e - eccentricity * mp.sin(e) - 220 / axis**1.5, 64)
    exact = [axis * (mp.cos(anomaly) - eccentricity), axis * mp.sqrt(1 - eccentricity**2) * mp.sin(anomaly)]
    position = flow(field, [1, 0, 0, 1.25], (0, 220)).enclose(boxes(220))[0, :2, 0]
    assert holds(position, exact)
    assert np.ptp(position, axis=-1).max() < 1e-7


def test_a_planted_trajectory_is_never_lost(flow, boxes, holds, rng):
    terms = [rule for name, rule in RULES.items() if name not in ("tan", "pown")]
    terms += [lambda m, a, b: abs(a - b), lambda m, a, b: m.minimum(a, b), lambda m, a, b: m.maximum(a, 0.625)]
    arrivals = 0
    for _ in range(12):
        size = int(rng.integers(2, 7))
        speeds = ((1 + rng.permutation(size)) / 2).tolist()
        picks = [(terms[rng.integers(len(terms))], *rng.choice(size, 2, replace=False)) for _ in range(size)]

        def field(t, *x, speeds=speeds, picks=picks):
            path = [0.625 + functions.sin(w * t) / 4 for w in speeds]
            return [
                (term(functions, x[i], x[j]) - term(functions, path[i], path[j]) + w * functions.cos(w * t)) / 4
                for w, (term, i, j) in zip(speeds, picks, strict=True)
            ]

        box = 0.625 + 10.0 ** rng.integers(-14, -1) * rng.random((size, 2)) * [-1, 1]
        columns = np.flatnonzero(rng.random(size) < 0.5)
        pipe = flow(field, box, (0, rng.choice([-1.5, 1.5])), columns)
        arrivals += pipe.outcome is Outcome.ARRIVED
        times = np.linspace(*pipe.reach, 7)
        offsets = boxes(*(0.625 - box[columns].mean(axis=1)))  # exact, by Sterbenz's lemma
        exact = [[0.625 + mp.sin(w * mp.mpf(time)) / 4 for w in speeds] for time in times]
        assert holds(form_ranges(pipe.enclose(boxes(*times)), offsets), exact)
    assert arrivals >= 10


@pytest.mark.parametrize("columns", [(), (0,)])
@pytest.mark.parametrize("matrix", [[[0, 1], [-2, 0]], [[0, 1], [-10, 0]], [[1, -2], [1, -1]], [[3, -5], [2, -3]]])
def test_errors_on_an_ellipse_grow_slowly(flow, boxes, holds, matrix, columns):
    (a, b), (c, d) = matrix
    speed = mp.sqrt(a * d - b * c)
    cos, sin = mp.cos(3000 * speed), mp.sin(3000 * speed) / speed
    end = flow(linear_field(np.array(matrix, dtype=float)), [1, 0], (0, 3000), columns).enclose(boxes(3000))[0, :, 0]
    assert holds(end, [cos + a * sin, c * sin])
    assert np.ptp(end, axis=-1).max() < 1e-8


@pytest.mark.parametrize(("radius", "columns", "end"), [(1e-3, [], 15), (1e-4, [], 50), (1e-3, [0, 1], 30)])
def test_a_wide_set_is_not_swollen_by_oblique_axes(flow, boxes, radius, columns, end):
    # Van der Pol's cycle attracts, so the axes that follow the flow close in on each other.
    starts = [(2 - radius, 2 + radius), (-radius, radius)]
    pipe = flow(lambda t, x, y: [y, (1 - x * x) * y - x], starts, (0, end), columns)
    assert pipe.outcome is Outcome.ARRIVED
    assert np.ptp(pipe.enclose(boxes(end))[0, :, 0], axis=-1).max() < 100 * radius
