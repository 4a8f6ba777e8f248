"""The library without a `Problem`."""

import subprocess
import sys

import numpy as np
import pytest

from contractors import (
    Interval,
    ProblemError,
    Tube,
    contract_delay,
    contract_derivative,
    contract_pointwise,
    contract_value,
    sin,
)
from contractors.expressions.functions import der

TIMES = np.linspace(0, 3, 301)


def holds(tube, function):
    return all(((tube.lower <= function(t)) & (function(t) <= tube.upper)).all() for t in (TIMES[:-1], TIMES[1:]))


def sampled(function):
    return Tube.from_samples(TIMES, function(TIMES), error=1e-3, slope=1)


def test_a_value_at_an_uncertain_instant_spreads_through_the_derivative():
    x, v = Tube.over(TIMES), sampled(np.cos)
    contract_value(Interval(1, 1.01), Interval(0.84, 0.85), x, v)
    contract_derivative(x, v)
    assert holds(x, np.sin)
    assert x.volume < 0.2
    instant, _ = contract_value(Interval(0, 1.5), 0.5, x, v)
    assert np.pi / 6 in instant in Interval(0.45, 0.6)


def test_a_contradiction_leaves_the_tube_empty():
    x, v = sampled(np.sin), Tube.over(TIMES, Interval(2, 3))
    contract_derivative(x, v)
    assert x.is_empty
    assert contract_value(1, 5, sampled(np.sin), v)[0].is_empty


def test_a_pointwise_constraint_narrows_each_slice():
    x, y = Tube.over(TIMES), sampled(np.cos)
    contract_pointwise(lambda t, x, y: x - y == sin(t), x, y)
    assert holds(x, lambda t: np.sin(t) + np.cos(t))
    assert x.volume < 0.1


def test_a_delay_is_found_and_fills_in_a_signal():
    x, y = sampled(np.sin), sampled(lambda t: np.sin(t - 0.5))
    assert 0.5 in contract_delay(Interval(0, 1), x, y) in Interval(0.45, 0.55)
    unknown = Tube.over(TIMES)
    contract_delay(0.5, x, unknown)
    assert holds(unknown, lambda t: np.sin(t - 0.5))
    assert unknown(2).width < 0.05 < unknown(0.25).width


def test_tubes_must_have_the_same_gates():
    with pytest.raises(ProblemError, match="same gates"):
        contract_derivative(Tube.over([0, 1]), Tube.over([0, 2]))


@pytest.mark.parametrize("constraint", [lambda t, x: der(x) == 1, lambda t, x: x(t - 1) == 1, lambda t, x: x(0) == 1])
def test_a_pointwise_constraint_reads_no_other_time(constraint):
    with pytest.raises(ProblemError, match="present values"):
        contract_pointwise(constraint, Tube.over([0, 2]))


def test_it_does_not_import_the_solver():
    code = "import sys, contractors; sys.exit('dacsp' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
