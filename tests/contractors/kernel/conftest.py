"""Tapes written as Python functions, and launches of the integrator."""

import inspect
import math

import mpmath as mp
import numpy as np
import pytest

from contractors._kernel import available_paths, integrate
from contractors.expressions.expression import Kind, as_expression, symbol
from contractors.expressions.tape import compile_tape


def _boxes(*entries):
    return np.array([np.broadcast_to(entry, 2) for entry in entries], dtype=float).reshape(-1, 2)


def _tape(function, inputs=None):
    count = len(inspect.signature(function).parameters) if inputs is None else inputs
    leaves = [symbol(Kind.REAL, f"z{i}", None) for i in range(count)]
    return compile_tape([as_expression(output) for output in function(*leaves)], leaves)


def _holds(enclosure, exact):
    enclosure, exact = np.asarray(enclosure), np.asarray(exact, dtype=object)
    assert enclosure.shape == (*exact.shape, 2)
    return all(lo <= x <= hi for (lo, hi), x in zip(enclosure.reshape(-1, 2).tolist(), exact.flat, strict=True))


@pytest.fixture(autouse=True)
def precise_references():
    with mp.workdps(40):
        yield


@pytest.fixture
def rng():
    return np.random.default_rng(20)


@pytest.fixture
def boxes():
    """An array of intervals, from numbers and pairs."""
    return _boxes


@pytest.fixture
def tape():
    """The tape of a function that returns a list. A field takes the reals, the time and the states."""
    return _tape


@pytest.fixture
def holds():
    """Whether each interval holds its number. The comparison is exact."""
    return _holds


@pytest.fixture(params=available_paths())
def flow(request):
    """Integrate on each vector path. The centre of a column is the middle of its interval, unless it is given."""

    def launch(field, starts, span, columns=(), centre=None, affine=False, growth=math.inf, limits=None, stop=None):
        box, ends = _boxes(*starts), _boxes(*span)
        field, columns = _tape(field, len(box) + 1), np.array(columns, dtype=np.intp)
        states = field.evaluate(np.zeros((len(box) + 1, 2)), np.zeros((1, 0, 2)))[1].size
        return integrate(
            field,
            box,
            columns,
            box[columns].mean(axis=1) if centre is None else np.array(centre, dtype=float),
            ends,
            bool(ends[0, 0] <= ends[1, 1]),
            affine,
            growth,
            _boxes(*(limits or [(-math.inf, math.inf)] * states)),
            stop or (lambda: False),
            request.param,
        )

    return launch
