"""The public interval: construction, operators and printing."""

import copy
import math
import operator
import pickle
from decimal import Decimal
from fractions import Fraction
from math import inf, nan

import mpmath as mp
import numpy as np
import pytest

from contractors._kernel import Op
from contractors.arithmetic.interval import Interval, apply, as_interval
from contractors.errors import ProblemError

EMPTY = Interval.empty()
ARITHMETIC = [operator.add, operator.sub, operator.mul, operator.truediv]


def test_bounds_are_taken_exactly_or_rounded_outward():
    assert (Interval(0.1, 0.3).lo, Interval(0.1, 0.3).hi) == (0.1, 0.3)
    assert Interval(np.float32(0.1), inf).lo == float(np.float32(0.1))
    assert Interval(Decimal("0.1"), Fraction(1, 10)) == Interval(math.nextafter(0.1, 0), 0.1)
    assert Interval(mp.pi, mp.pi) == Interval(math.pi, math.nextafter(math.pi, 4))
    assert Interval(-(10**400), mp.inf) == Interval(-inf, inf)
    assert all(type(x.lo) is type(x.hi) is float for x in (Interval(1, 2), Interval(np.float64(1), np.int8(2))))


@pytest.mark.parametrize(
    ("lo", "hi", "reason"),
    [
        (nan, 1.0, "NaN"),
        (Fraction(1), Decimal("NaN"), "NaN"),
        (2.0, 1.0, "reversed"),
        (inf, -inf, "reversed"),
        (2**60 + 2, 2**60 + 1, "reversed"),
        (0.1, Fraction(1, 10), "reversed"),
        (inf, inf, "no real"),
        (-inf, -inf, "no real"),
    ],
)
def test_bad_bounds_are_refused(lo, hi, reason):
    with pytest.raises(ProblemError, match=reason):
        Interval(lo, hi)


def test_an_interval_is_a_value():
    for x in (Interval(0.1, inf), EMPTY):
        assert pickle.loads(pickle.dumps(x)) == copy.deepcopy(x) == x
        with pytest.raises(AttributeError):
            x.lo = 0
    assert len({Interval(-0.0, 1), Interval(0, 1.0), -Interval(-1, 0)}) == 1
    assert Interval(1, 1) != 1


def test_width():
    assert Interval(-1e-30, 1).width == math.nextafter(1, 2) and Interval(0, inf).width == inf
    assert (EMPTY.lo, EMPTY.hi, EMPTY.width, EMPTY.is_empty) == (inf, -inf, 0, True)


@pytest.mark.parametrize("operation", ARITHMETIC)
@pytest.mark.parametrize("kind", [float, Decimal, Fraction, np.float32, np.float64, lambda text: np.array(float(text))])
def test_a_number_on_either_side_means_what_was_typed(operation, kind):
    three, number = Interval(3, 3), kind("0.1")
    assert operation(three, number) == operation(three, as_interval(number))
    assert operation(number, three) == operation(as_interval(number), three)
    assert operation(Fraction(1, 10), 3) in operation(number, three)


@pytest.mark.parametrize("operation", [*ARITHMETIC, operator.pow, operator.and_, operator.or_])
def test_foreign_operands_get_their_turn(operation):
    foreign = type("Foreign", (), {f"__r{operation.__name__.strip('_')}__": lambda self, other: "foreign"})()
    assert operation(Interval(1, 2), foreign) == "foreign"
    with pytest.raises(TypeError):
        operation(Interval(1, 2), "1")


def test_powers():
    x = Interval(-3, 2)
    assert x**2 == x**2.0 == x ** np.int64(2) == x ** Fraction(2) == Interval(0, 9)
    assert x ** Interval(2, 2) == Interval(0, 4)
    assert Interval(-4, 4) ** 0.5 == Interval(0, 2)
    assert 2 ** Interval(1, 3) == mp.mpf(2) ** Interval(1, 3) == np.int8(2) ** Interval(1, 3) == Interval(2, 8)
    assert 2 in Interval(8, 8) ** (1 / 3)
    assert Interval(-1, -1) ** (2**70 + 1) == Interval(-1, -1) and Interval(-1, 0) ** 10**400 == Interval(0, 1)


def test_sets():
    a, b = Interval(0, 2), Interval(1, 3)
    assert (a & b, a | b, a & Interval(3, 4), a | EMPTY, 5 | a) == (
        Interval(1, 2),
        Interval(0, 3),
        EMPTY,
        a,
        Interval(0, 5),
    )
    assert a in a and EMPTY in a and EMPTY in EMPTY and b not in a and 0 not in EMPTY
    assert 0.1 in Interval(0.1, 1) and Fraction(1, 10) not in Interval(0.1, 1)
    assert inf not in Interval(0, inf) and nan not in a and 10**400 in Interval(0, inf)


def test_apply():
    assert apply(Op.SQRT, Interval(4, 9)) == abs(Interval(-3, -2)) == apply(Op.MAX, Interval(0, 3), Interval(2, 2))
    with pytest.raises(TypeError, match="two operands"):
        apply(Op.ADD, Interval(0, 1))


@pytest.mark.parametrize(
    ("interval", "spec", "text"),
    [
        (Interval(1, 2), "", "[1, 2]"),
        (Interval(-inf, 1e6), "", "[-inf, 1e+06]"),
        (EMPTY, ".3f", "[empty]"),
        (Interval(1 / 3, 2 / 3), "", "[0.333333, 0.666667]"),
        (Interval(1 / 3, 1 / 3 + 2e-9), "", "[0.333333333333, 0.333333335334]"),
        (Interval(0.1, 0.1), "", "[0.1, 0.10000000000000001]"),
        (Interval(-2 / 3, -1 / 3), ".3g", "[-0.667, -0.333]"),
        (Interval(1e-9, 999.999), "+.2f", "[+0.00, +1000.00]"),
        (Interval(0, 999.999), ".1E", "[0.0E+00, 1.0E+03]"),
        (Interval(1, 2), ">8", "  [1, 2]"),
    ],
)
def test_printed_forms(interval, spec, text):
    assert format(interval, spec) == text
    assert spec or str(interval) == text


def test_printing_rounds_outward(trial_of):
    trial = trial_of(0)
    for _ in range(400):
        x = Interval(*sorted([trial.number(), trial.number()]))
        for text in (str(x), f"{x:.6g}", f"{x:.0e}", f"{x:.3f}", repr(x).removeprefix("Interval")):
            lo, hi = map(Fraction, text[1:-1].split(", "))
            assert lo <= x.lo and x.hi <= hi
        assert float(f"{x:.6g}"[1:].split(",")[0]) == pytest.approx(x.lo, rel=1e-5, abs=1e-323)


def test_an_unknown_format_is_refused():
    with pytest.raises(ValueError, match="'d'"):
        format(Interval(0, 1), "d")
