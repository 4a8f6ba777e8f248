"""The backward step keeps every solution, and narrows."""

from math import inf, pi

import mpmath as mp
import pytest

from contractors._kernel import Op, reverse_scalar

EMPTY, ENTIRE = (inf, -inf), (-inf, inf)


def test_planted_points_survive(trial):
    for a, b, value in trial.planted(700):
        first, second = trial.box(a, b)
        lo, hi = trial.tightest(value)
        if trial.random.random() < 0.4:
            lo, hi = trial.around(lo)[0] if lo > -inf else lo, trial.around(hi)[1] if hi < inf else hi
        new_first, new_second = reverse_scalar(trial.op, lo, hi, *first, *second)
        assert first[0] <= new_first[0] <= a <= new_first[1] <= first[1], (a, b, lo, hi, first, second)
        assert second[0] <= new_second[0] <= b <= new_second[1] <= second[1], (a, b, lo, hi, first, second)


def test_a_simple_root_is_found(trial):
    for _ in range(30):
        a = trial.random.uniform(0.2, 0.9)
        b = {Op.POWN: trial.random.choice([-4, -3, -1, 1, 2, 5]), Op.MAX: -2}.get(trial.op, trial.random.uniform(1, 3))
        (lo, hi), _ = reverse_scalar(trial.op, *trial.tightest(trial.value(a, b)), 0.1, 1, b, b)
        assert lo <= a <= hi and hi - lo < 1e-14, (a, b)


@pytest.mark.parametrize(
    ("op", "value", "a", "narrowed"),
    [
        (Op.SIN, (0.5, 0.5), (1, 1000), (5 * pi / 6, 318 * pi + pi / 6)),
        (Op.SIN, (1, 2), (-100, inf), (-31.5 * pi, inf)),
        (Op.SIN, (0.9, 1), (3, 6), EMPTY),
        (Op.SIN, (0, 0), (2.0**1000, 2.0**1000), EMPTY),
        (Op.COS, (-1, -1), (-1000, 1000), (-317 * pi, 317 * pi)),
        (Op.COS, (0.5, 1), (2, 11), (5 * pi / 3, 7 * pi / 3)),
        (Op.TAN, (1, 1), (1, 100), (1.25 * pi, 31.25 * pi)),
        (Op.SQR, (4, 9), (-1, 10), (2, 3)),
        (Op.SQR, (4, 9), (-2.5, 10), (-2.5, 3)),
        (Op.ABS, (4, 9), (-3, 3), EMPTY),
        (Op.COSH, (2, 2), (-5, 1), (-mp.acosh(2), -mp.acosh(2))),
        (Op.SINH, (1e-200, 1e200), ENTIRE, (1e-200, mp.asinh(1e200))),
        (Op.TANH, (1e-20, 1), ENTIRE, (1e-20, inf)),
        (Op.TANH, (1, 2), ENTIRE, EMPTY),
        (Op.EXP, (-1, 0), ENTIRE, EMPTY),
        (Op.SQRT, ENTIRE, ENTIRE, (0, inf)),
        (Op.LOG, ENTIRE, (-1, 0), EMPTY),
        (Op.ASIN, ENTIRE, ENTIRE, (-1, 1)),
        (Op.ACOS, (4, 5), ENTIRE, EMPTY),
        (Op.ATAN, (pi / 4, 2), ENTIRE, (1, inf)),
        (Op.ATAN, (2, 3), ENTIRE, EMPTY),
    ],
)
def test_unary_operations_narrow(op, value, a, narrowed):
    assert reverse_scalar(op, *value, *a, 0, 0)[0] == pytest.approx(tuple(map(float, narrowed)), rel=2e-15, abs=0)


@pytest.mark.parametrize(
    ("op", "value", "a", "b", "new_a", "new_b"),
    [
        (Op.MUL, (1, 2), (-0.5, 8), (-1, 4), (0.25, 8), (0.125, 4)),
        (Op.MUL, (0, 1), (1, 2), ENTIRE, (1, 2), (0, 1)),
        (Op.MUL, (1, 2), (0, 0), ENTIRE, EMPTY, EMPTY),
        (Op.DIV, (1, 2), (0, 0), (-1, 1), EMPTY, EMPTY),
        (Op.QUOTIENT, (1, 2), (0, 0), (-1, 1), (0, 0), (0, 0)),
        (Op.POWN, (-8, 27), ENTIRE, (3, 3), (-2, 3), (3, 3)),
        (Op.POWN, (1 / 16, 1), (-9, 0.5), (-4, -4), (-2, -1), (-4, -4)),
        (Op.POWN, (2, 3), ENTIRE, (0, 0), EMPTY, EMPTY),
        (Op.POW, (8, 32), (2, 2), ENTIRE, (2, 2), (3, 5)),
        (Op.POW, (0, 0), ENTIRE, (-1, 1), (0, 0), (0, 1)),
        (Op.POW, ENTIRE, (-4, 4), (1.5, 1.5), (0, 4), (1.5, 1.5)),
        (Op.ATAN2, (-0.75 * pi, -0.75 * pi), (-2, 9), (-9, -1), (-2, -1), (-2, -1)),
        (Op.ATAN2, (4, 5), ENTIRE, ENTIRE, EMPTY, EMPTY),
        (Op.MIN, (1, 2), (0, 9), (3, 9), (1, 2), (3, 9)),
        (Op.MAX, (1, 2), (0, 9), (0, 9), (0, 2), (0, 2)),
    ],
)
def test_binary_operations_narrow(op, value, a, b, new_a, new_b):
    first, second = reverse_scalar(op, *value, *a, *b)
    assert first + second == pytest.approx(new_a + new_b, rel=2e-15, abs=0)
