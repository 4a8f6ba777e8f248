"""Numbers mean what was typed."""

import math
import random
import sys
from decimal import Decimal
from fractions import Fraction
from math import inf, nextafter

import mpmath as mp
import numpy as np
import pytest

from contractors.arithmetic.numbers import enclose, exact_value, is_number
from contractors.errors import ProblemError

BIGGEST = sys.float_info.max


@pytest.mark.parametrize("kind", [float, Decimal, Fraction, mp.mpf, np.float16, np.float32, np.longdouble, np.array])
@pytest.mark.parametrize("x", [0.0, -0.0, 3.0, -0.375])
def test_short_numbers_are_exact_in_every_type(kind, x):
    assert is_number(kind(x)) and exact_value(kind(x)) == x and enclose(kind(x)) == (x, x)
    assert all(type(bound) is float for bound in enclose(kind(x)))


def test_a_float_is_widened_unless_it_is_its_printed_decimal(trial_of):
    trial = trial_of(0)
    dyadics = [odd * 2.0**k for odd in (1, 3, 625, 2**30 + 1) for k in range(-30, 80)]
    for x in [0.1, 1 / 3, 1e22, 1e23, 5e-324, BIGGEST, *dyadics, *(trial.number() for _ in range(1000))]:
        if Fraction(repr(x)) == Fraction(x):
            assert exact_value(x) == x and enclose(x) == (x, x)
        else:
            assert exact_value(x) is None
            assert enclose(x) == enclose(np.float64(x)) == (nextafter(x, -inf), nextafter(x, inf))


@pytest.mark.parametrize("kind", [np.float16, np.float32])
@pytest.mark.parametrize("typed", [0.1, -1 / 3, 2e-7])
def test_a_short_float_is_widened_by_its_own_ulp(kind, typed):
    x = kind(typed)
    assert exact_value(x) is None
    assert enclose(x) == enclose(np.array(x)) == (float(np.nextafter(x, kind(-1))), float(np.nextafter(x, kind(1))))


def test_exact_numbers_get_the_tightest_bounds():
    draw = random.Random(0)
    for _ in range(2000):
        x = Fraction(draw.randint(-(2**55), 2**55), draw.choice([1, 3, 10**20])) * Fraction(2) ** draw.randint(
            -1150, 1000
        )
        lo, hi = enclose(x)
        assert lo == x == hi or (lo < x < hi and hi == nextafter(lo, inf))


@pytest.mark.parametrize("x", [2**53 + 1, np.int64(2**53 + 1), np.uint64(2**53 + 1), Decimal(2**53 + 1)])
def test_long_integers(x):
    assert exact_value(x) == 2**53 + 1 and enclose(x) == (2**53, 2**53 + 2)


def test_mpmath_numbers_keep_their_precision():
    with mp.workprec(100):
        x = 1 + mp.mpf(2) ** -90
    assert exact_value(x) == 1 + Fraction(1, 2**90) and enclose(x) == (1, nextafter(1, 2))
    assert exact_value(mp.eps) == Fraction(1, 2**52)


@pytest.mark.parametrize("constant", [mp.pi, mp.e, mp.ln2, mp.euler, mp.degree])
def test_mpmath_constants_are_not_their_rounding(constant):
    with mp.workprec(10):
        lo, hi = enclose(constant)
    with mp.workprec(200):
        assert exact_value(constant) is None and lo < +constant < hi == nextafter(lo, inf)


@pytest.mark.parametrize("kind", [Decimal, mp.mpf])
def test_absurd_exponents(kind):
    assert enclose(kind("1e999999999")) == (BIGGEST, inf)
    assert enclose(kind("-1e-999999999")) == (-5e-324, 0)
    assert enclose(kind("0e999999999")) == (0, 0)
    with pytest.raises(ProblemError, match="exponent"):
        exact_value(kind("1e999999999"))


@pytest.mark.parametrize("kind", [float, Decimal, mp.mpf, np.float32, np.longdouble, np.array])
@pytest.mark.parametrize(("x", "name"), [(math.nan, "NaN"), (inf, "inf"), (-inf, "-inf")])
@pytest.mark.parametrize("function", [enclose, exact_value])
def test_nan_and_infinities_are_named(function, kind, x, name):
    with pytest.raises(ProblemError, match=f"^{name} "):
        function(kind(x))


@pytest.mark.parametrize("other", ["1", None, 1j, mp.mpc(1), [1], np.ones(1), np.array("1"), np.timedelta64(1, "s")])
def test_other_things_are_not_numbers(other):
    assert not is_number(other)
    with pytest.raises(TypeError):
        enclose(other)
