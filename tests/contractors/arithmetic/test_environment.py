"""No result depends on the rounding mode or on flush-to-zero, and the kernel leaves both as it found them."""

import pickle
from decimal import Decimal
from fractions import Fraction

import mpmath as mp
import numpy as np
import pytest

from contractors._kernel import apply_scalar, grade_scalar, partials_scalar, reverse_scalar
from contractors.arithmetic.interval import Interval
from contractors.arithmetic.numbers import enclose, exact_value
from contractors.errors import ProblemError
from tests.modes import CAN_SET_MODES, MODES, environment

pytestmark = pytest.mark.skipif(not CAN_SET_MODES, reason="needs the layout of fenv_t")


def assert_independent(compute):
    expected = compute()
    for mode in MODES:
        with environment(*mode):
            results = compute()
        assert results == expected, mode


def test_the_modes_take_effect():
    one, tiny = 1.0, 5e-324
    with environment(0x800, 0):
        assert one + tiny > one
    with environment(0, 0x8040):
        assert tiny == 0


def test_kernel(trial):
    boxes = [(*first, *second) for first, second in (trial.box(*trial.point()) for _ in range(100))]
    boxes.append((5e-324, 1e-310, 3.0, 3.0))

    def evaluate(box):
        value = apply_scalar(trial.op, *box)
        narrowed = reverse_scalar(trial.op, value[0], value[0], *box)
        return value, narrowed, grade_scalar(trial.op, *box), partials_scalar(trial.op, *box)

    assert_independent(lambda: [evaluate(box) for box in boxes])


def test_numbers(trial_of):
    trial = trial_of(0)
    numbers = [trial.number() for _ in range(2000)] + [1e22, 1e23, 0.375, 2.0**-24, 2.0**-1022, -5e-324, 1e-310]
    numbers += [2**53 + 1, Fraction(1, 3), Fraction(1, 10**310), Decimal("0.3"), Decimal("1e-320"), mp.mpf(1e-320)]
    numbers += [mp.pi, np.float32(0.3), np.float32(1e-44), np.float16(1e-7), np.float64(1e-310), np.longdouble("0.3")]
    assert_independent(lambda: [(enclose(x), exact_value(x), Interval(x, x)) for x in numbers])


def test_intervals():
    bounds = [-1e-310, -5e-324, 0.0, 5e-324, 1e-310, 0.1, 0.3]

    def make(lo, hi):
        try:
            return Interval(lo, hi)
        except ProblemError:
            return Interval.empty()

    def compute():
        intervals = [make(lo, hi) for lo in bounds for hi in bounds]
        pairs = [(a & b, a | b, a in b, a == b, a - b) for a in intervals for b in intervals]
        singles = [(str(a), repr(a), hash(a), a.width, a.is_empty, pickle.loads(pickle.dumps(a, 0))) for a in intervals]
        return pairs, singles, [x in a for x in bounds for a in intervals]

    assert_independent(compute)
