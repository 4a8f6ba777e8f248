"""Values of expressions at random points. They are hints, for choosing pivots and equations."""

from collections.abc import Sequence

import numpy as np

from contractors.arithmetic.boxes import Boxes, Floats, constant_forms, entire, points
from contractors.expressions.expression import Expression
from contractors.expressions.tape import compile_tape
from contractors.expressions.traversal import leaves


def sample_values(expressions: Sequence[Expression], count: int) -> Floats:
    """A row for each point at which all are defined."""
    inputs = leaves(expressions)
    values, _ = compile_tape(expressions, inputs).evaluate(entire(0), _points(count, len(inputs)))
    return _defined(values)


def sample_gradients(expressions: Sequence[Expression], count: int) -> Floats:
    """A Jacobian by all the leaves, for each point at which there is one."""
    inputs = leaves(expressions)
    at, size = _points(count, len(inputs)), len(inputs)
    forms = constant_forms(at, 1 + size)
    forms[:, np.arange(size), 1 + np.arange(size)] = 1
    return _defined(compile_tape(expressions, inputs).linearise(entire(0), at, entire(0, 1 + size), forms))[..., 1:]


def _points(count: int, size: int) -> Boxes:
    """Of several scales. A quarter are in (0, 1), where most functions are defined."""
    chance = np.random.default_rng(0)
    values = chance.uniform(-1, 1, (count, size)) * 10 ** chance.uniform(-1, 1.5, (count, 1))
    values[::4] = chance.uniform(0, 1, values[::4].shape)
    return points(values)


def _defined(boxes: Boxes) -> Floats:
    lower: Floats = boxes[np.isfinite(boxes).reshape(len(boxes), -1).all(axis=1), ..., 0]
    return lower
