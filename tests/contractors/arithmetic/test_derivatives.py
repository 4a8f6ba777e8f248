"""Partials hold every slope, and grades claim no more than is true."""

from math import inf

import mpmath as mp
import pytest

from contractors._kernel import Grade, Op, grade_scalar, partials_scalar


def test_slopes_along_each_axis_are_enclosed(trial):
    for a, b, value in trial.planted(250):
        if max(abs(a), abs(b)) > 1000:
            continue
        first, second = trial.box(a, b)
        if grade_scalar(trial.op, *first, *second) == Grade.DOUBTFUL:
            continue
        by_a, by_b = partials_scalar(trial.op, *first, *second)
        moves = [(x, b, by_a) for x in first] + [(a, y, by_b) for y in second]
        for x, y, (lo, hi) in moves:
            if (x, y) == (a, b) or max(abs(x), abs(y)) > 1000:
                continue
            other = trial.value(x, y)
            assert other is not None, (first, second)
            with mp.workprec(2300):
                step = (mp.mpf(x) - a) + (mp.mpf(y) - b)
                # The slack covers mpmath's own rounding, and its stand-ins beyond the doubles.
                slack = ((abs(other) + abs(value)) * mp.mpf(2) ** -280 + mp.mpf(2) ** -1990) / abs(step)
                if max(abs(other), abs(value)) < 2**1024:
                    assert lo - slack <= (other - value) / step <= hi + slack, (a, b, x, y, first, second)


def test_partials_at_a_point_are_the_derivatives(trial):
    for _ in range(20):
        a = trial.random.uniform(0.1, 0.9)
        b = trial.random.randint(-5, 5) if trial.op == Op.POWN else trial.random.uniform(1, 3)
        by_a, by_b = partials_scalar(trial.op, a, a, b, b)
        with mp.workprec(300):
            h = mp.mpf(2) ** -100
            slope_a = (trial.value(a + h, b) - trial.value(a - h, b)) / (2 * h)
            slope_b = 0 if trial.op == Op.POWN else (trial.value(a, b + h) - trial.value(a, b - h)) / (2 * h)
        assert by_a + by_b == pytest.approx([float(slope_a)] * 2 + [float(slope_b)] * 2, rel=1e-14, abs=0)


@pytest.mark.parametrize(
    ("op", "a", "b", "grade"),
    [
        (Op.MUL, (-inf, inf), (-inf, inf), Grade.SMOOTH),
        (Op.ADD, (0, 1), (inf, -inf), Grade.DOUBTFUL),
        (Op.EXP, (-inf, inf), (inf, -inf), Grade.SMOOTH),
        (Op.DIV, (0, 1), (1, inf), Grade.SMOOTH),
        (Op.DIV, (0, 0), (0, 1), Grade.DOUBTFUL),
        (Op.QUOTIENT, (1, 1), (-1, 0), Grade.DOUBTFUL),
        (Op.POWN, (-1, 1), (3, 3), Grade.SMOOTH),
        (Op.POWN, (0, 1), (-2, -2), Grade.DOUBTFUL),
        (Op.POWN, (1, 2), (2, 3), Grade.DOUBTFUL),
        (Op.POW, (1, inf), (-1, 1), Grade.SMOOTH),
        (Op.POW, (0, 1), (0.5, 2), Grade.CONTINUOUS),
        (Op.POW, (0, 1), (0, 2), Grade.DOUBTFUL),
        (Op.POW, (-1, 1), (2, 2), Grade.DOUBTFUL),
        (Op.ATAN2, (-1, 1), (1, 2), Grade.SMOOTH),
        (Op.ATAN2, (0, 1), (-2, -1), Grade.SMOOTH),
        (Op.ATAN2, (-1, 0), (-2, -1), Grade.DOUBTFUL),
        (Op.ATAN2, (0, 1), (0, 1), Grade.DOUBTFUL),
        (Op.MIN, (0, 2), (1, 3), Grade.KINKED),
        (Op.ABS, (-1, 1), (0, 0), Grade.KINKED),
        (Op.SQRT, (0, 1), (0, 0), Grade.CONTINUOUS),
        (Op.SQRT, (-5e-324, 1), (0, 0), Grade.DOUBTFUL),
        (Op.LOG, (0, 1), (0, 0), Grade.DOUBTFUL),
        (Op.TAN, (-1.5707963267948966, 1.5707963267948966), (0, 0), Grade.SMOOTH),
        (Op.TAN, (1, 1.5707963267948968), (0, 0), Grade.DOUBTFUL),
        (Op.ASIN, (0, 1), (0, 0), Grade.CONTINUOUS),
        (Op.ACOS, (-2, 0), (0, 0), Grade.DOUBTFUL),
    ],
)
def test_grades(op, a, b, grade):
    assert grade_scalar(op, *a, *b) == grade


@pytest.mark.parametrize(
    ("op", "a", "by_a", "by_b"),
    [(Op.ABS, (0, 1), 1, 0), (Op.ABS, (-1, 0), -1, 0), (Op.MIN, (0, 1), 1, 0), (Op.MAX, (0, 1), 0, 1)],
)
def test_one_branch_is_smooth_with_exact_partials(op, a, by_a, by_b):
    assert grade_scalar(op, *a, 1, 2) == Grade.SMOOTH
    assert partials_scalar(op, *a, 1, 2) == ((by_a, by_a), (by_b, by_b))
