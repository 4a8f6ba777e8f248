"""Evaluation, HC4 and linearisation of tapes."""

import math

import mpmath as mp
import numpy as np
import pytest

from contractors._kernel import Grade, Op, Tape, form_ranges, gain
from contractors.expressions import functions
from contractors.expressions.functions import log, sqrt

ENTIRE = (-math.inf, math.inf)
NONE = np.zeros((0, 2))


def real(function):
    """The function where it has a real value. Elsewhere it raises."""

    def restricted(*operands):
        value = function(*operands)
        if not isinstance(value, mp.mpf) or not abs(value) < 1e6:
            raise ArithmeticError
        return value

    return restricted


BINARY = {
    Op.ADD: lambda a, b: a + b,
    Op.SUB: lambda a, b: a - b,
    Op.MUL: lambda a, b: a * b,
    Op.DIV: lambda a, b: a / b,
    Op.QUOTIENT: lambda a, b: a / b,
    Op.POW: lambda a, b: a**b if a > 0 else None,
    Op.ATAN2: lambda a, b: mp.atan2(a, b) if a or b else None,
    Op.MIN: min,
    Op.MAX: max,
}
UNARY = {Op.NEG: lambda a: -a, Op.SQR: lambda a: a * a, Op.ABS: abs} | {
    op: getattr(mp, op.name.lower()) for op in Op if Op.SQRT <= op <= Op.TANH
}


def raw_tape(code, constants, outputs, inputs):
    return Tape(
        np.array(code, np.int32), np.array(constants, float).reshape(-1, 2), np.array(outputs, np.int32), inputs
    )


def random_cases(rng, count):
    """Tapes of three inputs, each with a point where it is defined, a box around that, and the outputs there."""
    operations = [*BINARY, *UNARY]
    for _ in range(count):
        point = rng.uniform(-2, 2, 3)
        code, values = [(Op.INPUT, i, 0) for i in range(3)], [mp.mpf(x) for x in point]
        while len(code) < 9:
            op, (a, b) = operations[rng.integers(len(operations))], rng.integers(len(code), size=2)
            try:
                value = real(BINARY[op])(values[a], values[b]) if op in BINARY else real(UNARY[op])(values[a])
            except ArithmeticError:
                continue
            # Forty digits cannot tell on which side of the edge of a domain such a value is.
            if all(abs(abs(value) - abs(other)) > 1e-25 for other in (0, 1)):
                code.append((op, a, b))
                values.append(value)
        box = point[:, None] + 10.0 ** rng.uniform(-12, 1, (3, 1)) * rng.random((3, 2)) * [-1, 1]
        yield raw_tape(code, [], range(3, 9), 3), point, box, values[3:]


def test_evaluation_holds_every_value(holds, rng):
    for tape, _, box, exact in random_cases(rng, 250):
        assert holds(tape.evaluate(box[:1], box[None, 1:])[0][0], exact)


def test_hc4_keeps_every_solution(holds, rng):
    for tape, point, box, exact in random_cases(rng, 250):
        ranges = np.nextafter(np.array(exact, dtype=float)[:, None], ENTIRE)
        ranges[rng.random(len(ranges)) < 0.5] = ENTIRE
        box[rng.random(3) < 0.2] = ENTIRE
        assert tape.hc4(box[:1], box[None, 1:], ranges, 0.01)
        assert holds(box, point)


def test_forms_hold_every_value(holds, rng):
    for tape, point, box, exact in random_cases(rng, 250):
        # The centre may be outside the box.
        centre = box[:, 0] + np.ptp(box, axis=1) * rng.uniform(-1, 2, 3)
        forms = np.repeat(np.column_stack([centre, np.eye(3)])[..., None], 2, axis=-1)
        result = tape.linearise(box[:1], box[None, 1:], forms[:1], forms[None, 1:])[0]
        assert holds(form_ranges(result, np.nextafter((point - centre)[:, None], ENTIRE)), exact)


def test_forms_at_a_point_are_the_gradient(tape, boxes, holds):
    def function(m, x, y):
        return m.sin(x * y) / m.sqrt(x) + m.power(x, y) - y**3

    forms = np.stack([boxes(0.5, 2, 0), boxes(1.5, 0, 1)])
    result = tape(lambda x, y: [function(functions, x, y)]).linearise(NONE, forms[None, :, 0], forms[:0], forms[None])
    exact = [mp.diff(lambda x, y: function(mp, x, y), (0.5, 1.5), order) for order in [(0, 0), (1, 0), (0, 1)]]
    assert holds(result[0, 0], [exact[0], 2 * exact[1], exact[2]])
    assert np.ptp(result, axis=-1).max() < 1e-13


def test_a_form_says_nothing_across_a_pole(tape, boxes):
    forms = boxes(1, 1)[None]
    result = tape(lambda x: [1 / x, 2 * x]).linearise(NONE, boxes((-2, -1))[None], forms[:0], forms[None])[0]
    assert result.tolist() == [[list(ENTIRE), [0, 0]], [[2, 2], [2, 2]]]


def test_each_output_has_the_worst_grade_that_it_reads(tape, boxes):
    _, grades = tape(lambda x: [x + 1, abs(x - 0.5) + 1, sqrt(x) + 1, log(x) + 1]).evaluate(NONE, boxes((0, 1))[None])
    assert grades[0].tolist() == [Grade.SMOOTH, Grade.KINKED, Grade.CONTINUOUS, Grade.DOUBTFUL]


def test_an_undefined_operation_on_constants_stays_visible():
    tape = raw_tape([(Op.CONSTANT, 0, 0), (Op.SQRT, 0, 0), (Op.SQR, 0, 0)], [(-1, 4)], [1, 2], 0)
    values, grades = tape.evaluate(NONE, NONE[None])
    assert values[0].tolist() == [[0, 2], [0, 16]]
    assert grades[0].tolist() == [Grade.DOUBTFUL, Grade.SMOOTH]


def test_hc4_narrows_the_shared_inputs_by_every_box(tape, boxes):
    shared, varying = boxes(ENTIRE), boxes((0, 3), (2, 5))[:, None]
    assert tape(lambda p, x: [p - x]).hc4(shared, varying, boxes(0), 0.01)
    assert shared.tolist() == [[2, 3]]
    assert varying[1].tolist() == [[2, 3]]


def test_hc4_refutes(tape, boxes):
    assert not tape(lambda x: [x**2 + 1]).hc4(NONE.copy(), boxes(ENTIRE)[None], boxes(0), 0.01)
    assert not tape(lambda x: [log(x)]).hc4(NONE.copy(), boxes((-2, 0))[None], boxes(ENTIRE), 0.01)


@pytest.mark.parametrize(
    ("before", "after", "share"),
    [
        ((0, 4), (1, 4), 0.25),
        ((1, 1), (1, 1), 0),
        (ENTIRE, (0, math.inf), 1),
        ((1, math.inf), (2, math.inf), 0),
        ((0, math.inf), (2, math.inf), 1),
    ],
)
def test_gain(boxes, before, after, share):
    assert gain(boxes(before), boxes(after)) == share
