from decimal import Decimal
from fractions import Fraction

import mpmath as mp
import numpy as np
import pytest

from contractors.expressions import traversal
from dacsp import Interval, Problem, ProblemError, atan2, der, exp, integral, log, maximum, pi, power, sin, sqrt


@pytest.fixture
def x():
    return Problem(time=(0, 1)).trajectory("x")


def test_equal_constants_are_one_instant(x):
    assert x(0.5) is x(Fraction(1, 2)) is x(Decimal("0.5")) is x(np.float32(0.5)) is x(mp.mpf(0.5)) is x(sqrt(0.25))
    assert x(0.1) is x(np.float64(0.1))
    assert x(0.1) is not x(Fraction(1, 10))


@pytest.mark.parametrize("number", [2, 2.0, np.float64(2), np.int32(2), Fraction(2), Decimal(2), mp.mpf(2)])
def test_numbers_work_on_either_side(x, number):
    assert number * x is x * 2
    assert [repr(each) for each in (number - x, number / x, number**x, number <= x)] == [
        "2 - x",
        "2 / x",
        "2**x",
        "x >= 2",
    ]


def test_printing_reads_back(x):
    texts = ["der(x, 2) + 0.1 * (x - 1)**2", "-(x + 1) / (2 * x)", "integral(exp(-x))(1)", "maximum(x, pi)**(1/3)"]
    names = {"x": x, "der": der, "integral": integral, "exp": exp, "maximum": maximum, "pi": pi}
    for text in texts[:3]:
        assert repr(eval(text, names)) == text
    assert repr(maximum(x, pi) ** Fraction(1, 3)) == texts[3]


def test_a_deep_expression_prints_briefly(x):
    deep = x
    for _ in range(5000):
        deep = sin(deep) + deep
    assert len(repr(deep)) < 200


def test_functions_of_intervals_are_intervals(assert_encloses):
    assert power(Interval(-2, 1), 2) == Interval(0, 4)
    assert_encloses(atan2(1, Interval(1, 1)), lambda: mp.pi / 4, 1e-15)
    assert_encloses(Interval(2, 2) * pi, lambda: 2 * mp.pi, 1e-15)
    assert float(log(2)) == pytest.approx(0.6931471805599453)


@pytest.mark.parametrize(
    ("mistake", "error", "words"),
    [
        (lambda x: x(2), ProblemError, "the instant 2 is outside"),
        (lambda x: x(-0.001), ProblemError, "outside"),
        (lambda x: x + float("nan"), ProblemError, "NaN"),
        (lambda x: x == float("inf"), ProblemError, "inf"),
        (lambda x: x.within(2, 1), ProblemError, "reversed"),
        (lambda x: x.within(Interval.empty()), ProblemError, "empty"),
        (lambda x: x.within(3), TypeError, "two bounds"),
        (lambda x: (x >= 0).during(1, 0), ProblemError, "reversed"),
        (lambda x: x + Interval(0, 1), ProblemError, "within"),
        (lambda x: x + Problem().variable("k"), ProblemError, "k belongs to another problem"),
        (lambda x: log(-1), ProblemError, "log"),
        (lambda x: der(x, -1), ProblemError, "negative"),
        (lambda x: der(x, 1.5), TypeError, "integer"),
        (lambda x: der(der(x, 60), 5), ProblemError, "limit"),
        (lambda x: 0 <= x <= 1, TypeError, "within"),
        (lambda x: x != 1, TypeError, "not a constraint"),
        (lambda x: bool(x), TypeError, "truth"),
        (lambda x: float(x), TypeError, "not a known number"),
        (lambda x: x + "1", TypeError, "unsupported"),
    ],
)
def test_mistakes_are_named(x, mistake, error, words):
    with pytest.raises(error, match=words):
        mistake(x)


def test_too_many_operations_are_refused(x, monkeypatch):
    monkeypatch.setattr(traversal, "MOST_OPERATIONS", 50)
    with pytest.raises(ProblemError, match="limit of 50 operations"):
        traversal.leaves([sum(x**n for n in range(50))])
