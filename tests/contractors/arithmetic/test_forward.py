"""The image of a box contains every value, and little else."""

import itertools
import math
import sys
from math import inf, nan

import mpmath as mp
import pytest

from contractors._kernel import Grade, Op, apply_scalar, grade_scalar, partials_scalar, reverse_scalar

EMPTY, ENTIRE, BIGGEST = (inf, -inf), (-inf, inf), sys.float_info.max
CORRECTLY_ROUNDED = [Op.ADD, Op.SUB, Op.MUL, Op.DIV, Op.QUOTIENT, Op.MIN, Op.MAX, Op.NEG, Op.SQR, Op.SQRT, Op.ABS]
ULPS = dict.fromkeys(CORRECTLY_ROUNDED, 0) | {Op.EXP: 2, Op.LOG: 2, Op.SIN: 2, Op.COS: 2, Op.POWN: 12, Op.POW: 12}
RANGES = dict.fromkeys([Op.SIN, Op.COS, Op.TANH], (-1, 1)) | dict.fromkeys([Op.EXP, Op.POW, Op.SQRT], (0, inf))
RANGES |= {Op.COSH: (1, inf), Op.ACOS: (0, math.nextafter(math.pi, 4))}


def test_points_are_enclosed_tightly(trial):
    least, greatest = RANGES.get(trial.op, ENTIRE)
    for a, b, value in trial.planted(700):
        lo, hi = apply_scalar(trial.op, a, a, b, b)
        assert least <= lo <= value <= hi <= greatest, (a, b)
        assert trial.excess((lo, hi), value, value) <= ULPS.get(trial.op, 8), (a, b)


def test_boxes_contain_their_points(trial):
    for a, b, value in trial.planted(400):
        first, second = trial.box(a, b)
        lo, hi = apply_scalar(trial.op, *first, *second)
        assert lo <= value <= hi, (a, b, first, second)


def test_boxes_are_tight(trial):
    checked = 0
    while checked < 40:
        first, second = (
            sorted(trial.random.uniform(-size, size) for _ in "ab") for size in trial.random.choices([1, 9], k=2)
        )
        second = [float(round(second[0]))] * 2 if trial.op == Op.POWN else second
        if grade_scalar(trial.op, *first, *second) == Grade.DOUBTFUL:
            continue
        checked += 1
        # The extremes are at the ends, at zero or at multiples of pi/2.
        with mp.workprec(300):
            turns = [k * mp.pi / 2 for k in range(-6, 7) if first[0] < k * mp.pi / 2 < first[1]]
        values = [trial.value(a, b) for a in first + turns for b in second]
        bounds = apply_scalar(trial.op, *first, *second)
        assert bounds[0] <= min(values) and max(values) <= bounds[1], (first, second)
        assert trial.excess(bounds, min(values), max(values)) <= ULPS.get(trial.op, 8), (first, second)


@pytest.mark.parametrize("op", [Op.SIN, Op.COS, Op.TAN])
def test_every_binade_and_the_doubles_nearest_to_a_multiple_of_half_pi(op, trial_of):
    trial = trial_of(op)
    nearest = [6381956970095103 * 2.0**797, 45.553093477052, 321307.9594422229, 5920787228742393 * 2.0**-32]
    for x in nearest + [math.ldexp(trial.random.uniform(-1, 1), exponent) for exponent in range(1025)]:
        with mp.workprec(200):
            value = getattr(mp, op.name.lower())(x)
        lo, hi = apply_scalar(op, x, x, 0, 0)
        assert lo <= value <= hi and trial.excess((lo, hi), value, value) <= ULPS.get(op, 8), x


@pytest.mark.parametrize(
    ("op", "a", "b", "value"),
    [
        *[(op, 0, 0, 0) for op in (Op.SIN, Op.TAN, Op.ASIN, Op.ATAN, Op.SINH, Op.TANH, Op.SQRT)],
        *[(op, 0, 0, 1) for op in (Op.EXP, Op.COS, Op.COSH, Op.POWN)],
        (Op.LOG, 1, 0, 0),
        (Op.ACOS, 1, 0, 0),
        (Op.ATAN2, 0, 3, 0),
        (Op.SQRT, 12345**2, 0, 12345),
        (Op.POWN, -3, 33, -(3**33)),
        (Op.POWN, 2, -1000, 2.0**-1000),
        (Op.POWN, -1, 2**53 - 1, -1),
        (Op.POW, 10, 15, 10**15),
        (Op.POW, 9, 0.5, 3),
    ],
)
def test_trivial_values_are_exact(op, a, b, value):
    assert apply_scalar(op, a, a, b, b) == (value, value)


@pytest.mark.parametrize(
    ("op", "a", "b", "image"),
    [
        (Op.DIV, (1, 2), (0, 0), EMPTY),
        (Op.DIV, (1, 2), (-0.0, 4), (0.25, inf)),
        (Op.DIV, (0, 2), (-4, 0), (-inf, 0)),
        (Op.DIV, (0, 0), (-1, 1), (0, 0)),
        (Op.QUOTIENT, (0, 0), (0, 0), ENTIRE),
        (Op.QUOTIENT, (0, 1), (0, 1), ENTIRE),
        (Op.QUOTIENT, (1, 2), (0, 0), EMPTY),
        (Op.MUL, (0, 0), ENTIRE, (0, 0)),
        (Op.POWN, (0, 0), (-2, -2), EMPTY),
        (Op.POWN, (-1, 2), (-2, -2), (0.25, inf)),
        (Op.POWN, (-2, 0), (-3, -3), (-inf, -0.125)),
        (Op.POWN, (1, 2), (0.5, 0.5), ENTIRE),
        (Op.POW, (-1, 0), (-1, 1), (0, 0)),
        (Op.POW, (-1, 0), (-1, 0), EMPTY),
        (Op.ATAN2, (0, 0), (0, 0), EMPTY),
        (Op.SQRT, (-4, 4), EMPTY, (0, 2)),
        (Op.LOG, (-1, 0), EMPTY, EMPTY),
        (Op.LOG, (-1, 1), EMPTY, (-inf, 0)),
        (Op.EXP, (710, 711), EMPTY, (BIGGEST, inf)),
        (Op.EXP, (-inf, -746), EMPTY, (0, 5e-324)),
        (Op.TAN, (1, 2), EMPTY, ENTIRE),
        (Op.TANH, ENTIRE, EMPTY, (-1, 1)),
        (Op.ASIN, (2, 3), EMPTY, EMPTY),
    ],
)
def test_edges_of_domains(op, a, b, image):
    assert apply_scalar(op, *a, *b) == image


@pytest.mark.parametrize("op", Op)
def test_any_bounds_give_well_formed_results(op):
    def is_well_formed(lo, hi):
        return (lo, hi) == EMPTY or (lo <= hi and lo < inf and hi > -inf)

    operands = list(itertools.product([nan, -inf, -BIGGEST, -1, 0, 5e-324, 2.0**53, inf], repeat=2))
    for i, (a, b) in enumerate(itertools.product(operands, repeat=2)):
        assert is_well_formed(*apply_scalar(op, *a, *b)), (a, b)
        assert is_well_formed(*reverse_scalar(op, *operands[i % 61], *a, *b)[0]), (a, b)
        assert all(lo <= hi for lo, hi in partials_scalar(op, *a, *b)), (a, b)
        assert a[0] <= a[1] or grade_scalar(op, *a, *b) == Grade.DOUBTFUL
