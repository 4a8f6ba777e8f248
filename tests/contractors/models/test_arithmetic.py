"""At random points, a model with its remainder holds the value that mpmath gives."""

import math

import mpmath as mp
import numpy as np
import pytest

from contractors._kernel import Basis, Op, Space

# The reference, and where the first operand may lie.
UNARY = {
    Op.NEG: (lambda a: -a, -3, 3),
    Op.SQR: (lambda a: a * a, -3, 3),
    Op.SQRT: (mp.sqrt, 0.01, 9),
    Op.EXP: (mp.exp, -4, 4),
    Op.LOG: (mp.log, 0.01, 9),
    Op.SIN: (mp.sin, -7, 7),
    Op.COS: (mp.cos, -7, 7),
    Op.TAN: (mp.tan, -1.5, 1.5),
    Op.ASIN: (mp.asin, -0.99, 0.99),
    Op.ACOS: (mp.acos, -0.99, 0.99),
    Op.ATAN: (mp.atan, -5, 5),
    Op.SINH: (mp.sinh, -4, 4),
    Op.COSH: (mp.cosh, -4, 4),
    Op.TANH: (mp.tanh, -4, 4),
    Op.ABS: (abs, -1, 1),
}
# Also where the second may lie.
BINARY = {
    Op.ADD: (lambda a, b: a + b, -3, 3, -3, 3),
    Op.SUB: (lambda a, b: a - b, -3, 3, -3, 3),
    Op.MUL: (lambda a, b: a * b, -3, 3, -3, 3),
    Op.DIV: (lambda a, b: a / b, -3, 3, 0.01, 3),
    Op.QUOTIENT: (lambda a, b: a / b, -3, 3, -3, -0.01),
    Op.POW: (lambda a, b: a**b, 0.05, 3, -2, 2),
    Op.ATAN2: (mp.atan2, 0.01, 2, -2, 2),
    Op.MIN: (min, -1, 1, -1, 1),
    Op.MAX: (max, -1, 1, -1, 1),
}


def operand(bench, rng, lo, hi):
    centre = rng.uniform(lo, hi)
    radius = min(centre - lo, hi - centre) * rng.choice([1e-9, 0.01, 0.3, 0.9])
    return bench.random(rng, centre, radius, radius * rng.choice([0, 0, 1e-6, 0.1]))


def member(bench, rng, model, point):
    """The value of a function at the edge of the model."""
    return bench.value(model, point) + rng.choice([-1, 1]) * mp.mpf(model[-1])


def test_every_operation_is_covered():
    assert {*UNARY, *BINARY, Op.POWN, Op.INPUT, Op.CONSTANT} == set(Op)


@pytest.mark.seeds(24)
def test_operations_hold_their_values(random_bench):
    bench, rng = random_bench
    for op, (reference, *limits) in (UNARY | BINARY).items():
        operands = [operand(bench, rng, *limits[k : k + 2]) for k in range(0, len(limits), 2)]
        result = bench.space.apply(op, operands[0], operands[-1])
        assert result[-1] < math.inf, op
        for point in bench.points(rng, 4):
            assert bench.holds(result, point, reference(*(member(bench, rng, a, point) for a in operands))), op


@pytest.mark.seeds(12)
def test_powers_with_a_constant_exponent(random_bench):
    bench, rng = random_bench
    for op, exponent in [(Op.POWN, 0), (Op.POWN, 5), (Op.POWN, -1), (Op.POWN, -4), (Op.POW, 2.5), (Op.POW, -0.25)]:
        a = operand(bench, rng, *((-3, -0.1) if op is Op.POWN else (0.1, 3)))
        result = bench.space.apply(op, a, bench.lines(exponent)[0])
        assert result[-1] < math.inf
        for point in bench.points(rng, 4):
            assert bench.holds(result, point, member(bench, rng, a, point) ** exponent)


@pytest.mark.seeds(12)
def test_sums_of_products_fill_every_number_of_lanes(random_bench):
    bench, rng = random_bench
    for count in (1, 2, 3, 5, 8, 11):
        a, b = np.array([[operand(bench, rng, -2, 2) for _ in range(count)] for _ in range(2)])
        result = bench.space.matmul(a[None], b[:, None])[0, 0]
        (point,) = bench.points(rng, 1)
        exact = mp.fsum(member(bench, rng, p, point) * member(bench, rng, q, point) for p, q in zip(a, b, strict=True))
        assert bench.holds(result, point, exact)


@pytest.mark.parametrize("basis", Basis)
@pytest.mark.parametrize("op", [op for op in UNARY if op not in (Op.NEG, Op.SQR, Op.ABS)])
def test_remainder_falls_with_the_order(bench, basis, op):
    remainders = []
    for order in (2, 5, 12):
        space = bench(1, order, basis)
        (x,) = space.lines((0.5, 0.05, 0))
        remainders.append(space.space.apply(op, x, x)[-1])
    assert remainders[1] < 1e-2 * remainders[0] < 1e-5
    assert remainders[2] < 1e-12


def test_chebyshev_model_is_near_the_best_polynomial(bench):
    """The best polynomial of degree 7 misses exp by at least 2^-7 / 8! / e, and Taylor's by 1 / 8!."""
    remainders = {}
    for basis in Basis:
        space = bench(1, 7, basis)
        (x,) = space.lines((0, 1, 0))
        remainders[basis] = space.space.apply(Op.EXP, x, x)[-1] * math.factorial(8)
    assert 1 < remainders[Basis.TAYLOR] < 1.2
    assert remainders[Basis.CHEBYSHEV] < 2 * 2.0**-7


@pytest.mark.parametrize(
    ("op", "a", "b"),
    [
        (Op.DIV, 1, (0.5, 1, 0)),
        (Op.QUOTIENT, 0, 0),
        (Op.SQRT, (0.5, 1, 0), 0),
        (Op.LOG, (1, 1, 0), 0),
        (Op.TAN, (1.5, 0.1, 0), 0),
        (Op.ASIN, (0.9, 0.2, 0), 0),
        (Op.ATAN2, (0, 1, 0), -1),
        (Op.POW, (0, 1, 0), 0.5),
        (Op.POWN, 2, 0.5),
        (Op.MUL, (-1e200, 1e200, 0), (1e200, 1, 0)),
        (Op.ADD, -1.5e308, -1.5e308),
        (Op.EXP, (700, 100, 0), 0),
    ],
)
def test_doubt_and_overflow_give_a_model_that_says_nothing(bench, op, a, b):
    space = bench(1, 4)
    result = space.space.apply(op, *space.lines(a, b))
    assert result[-1] == math.inf
    assert space.space.apply(Op.MUL, result, space.lines(0)[0])[-1] == math.inf
    assert space.space.bound(result, 0.01)[0].tolist() == [-math.inf, math.inf]


def test_underflow_is_covered(bench):
    space = bench(1, 2)
    (x,) = space.lines((-1e-200, 1e-201, 0))
    product = space.space.apply(Op.MUL, x, -x)
    assert space.holds(product, [1], -(space.value(x, [1]) ** 2))


@pytest.mark.seeds(24)
def test_range_holds_all_values_and_is_nearly_attained(random_bench):
    bench, rng = random_bench
    model = np.r_[rng.normal(size=bench.space.terms), 0]
    (lo, hi), form = bench.space.bound(model, 1e-5)
    for point in bench.points(rng, 30):
        value = bench.value(model, point)
        assert lo <= value <= hi
        slope = mp.fsum(mp.mpf(j) * x for j, x in zip(form[1:, 0], point, strict=True))
        assert form[0, 0] <= value - slope <= form[0, 1]
    least, most = (bench.value(model, place) for place in bench.space.extremes(model, 1e-5))
    assert lo <= least <= most <= hi
    assert hi - lo <= (most - least) * 1.002


@pytest.mark.seeds(12)
def test_restriction_is_the_same_function(random_bench):
    bench, rng = random_bench
    model = operand(bench, rng, -2, 2)
    centres = rng.uniform(-1, 1, bench.space.variables)
    radii = (1 - np.abs(centres)) * rng.choice([0, 1e-9, 0.5, 0.99], len(centres))
    result = bench.space.restrict(model, np.array([centres, radii]))
    assert result[-1] <= model[-1] + 1e-11
    for point in bench.points(rng, 5):
        place = [c + mp.mpf(r) * x for c, r, x in zip(centres, radii, point, strict=True)]
        assert bench.holds(result, point, member(bench, rng, model, place), bench.space.powers)


def test_tape_cancels_what_intervals_cannot(bench):
    space = bench(2, 8)
    tape = space.tape(lambda x, y: [(x + y) ** 2 - x * (x + 2 * y), x / y * y - x])
    boxes, _ = space.space.bound(space.space.evaluate(tape, space.lines((1, 0.5, 0), (2, 0.25, 1))[None])[0], 1e-9)
    assert boxes == pytest.approx(np.array([[1.75**2, 2.25**2], [0, 0]]), abs=1e-6)


def test_bad_arguments_are_refused(bench):
    space = bench(2, 3)
    good = space.lines(1)[0]
    for call, message in [
        (lambda: Space(30, 8, Basis.TAYLOR, "portable"), "Lower the order"),
        (lambda: Space(1, -1, Basis.TAYLOR, "portable"), "order from 0"),
        (lambda: Space(1, 1, Basis.TAYLOR, "quantum"), "no vector path"),
        (lambda: space.space.apply(Op.ADD, good, good[1:]), "a number for each term"),
        (lambda: space.space.apply(Op.ADD, good, good[None]), "do not match"),
        (lambda: space.space.apply(Op.INPUT, good, good), "not an operation"),
        (lambda: space.space.bound(good - 1, 0.1), "negative or NaN"),
        (lambda: space.space.restrict(good, np.full((2, 2), np.nan)), "near the unit box"),
        (lambda: space.space.evaluate(space.tape(lambda x, y: [x]), good[None, None]), "each input"),
    ]:
        with pytest.raises(ValueError, match=message):
            call()
