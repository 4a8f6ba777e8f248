"""Scott and Barton's bounds, and the operator that they rest on."""

import mpmath as mp
import numpy as np
import pytest

from contractors.arithmetic.boxes import indices
from contractors.enclosures.consistency import has_one_branch
from contractors.expressions.tape import compile_tape
from dacsp import Problem, Strategy, der, exp, sqrt

NAMES = ["inequalities", "single-phase", "two-phase"]


def tape_of(equations, names):
    unknowns = list(map(Problem().variable, names))
    return compile_tape(equations(*unknowns), unknowns)


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize("anchor", [0, 1])
def test_bounds_on_a_monotone_system_are_close(name, anchor, state):
    """y == x, so x is x(anchor) * exp(-k * (t - anchor))."""
    problem, _, x, y = state("x y")
    k = problem.variable("k", (1, 1.2))
    problem.add(der(x) == -k * y, exp(y / 4) + y == exp(x / 4) + x, x(anchor).within(1, 1.1), y(anchor).within(0, 2))
    result = problem.contract(strategy=Strategy(name, max_tube_diam=1, slicing="none"))
    lo, hi = (mp.exp(1), 1.1 * mp.exp(1.2)) if anchor else (mp.exp(-1.2), 1.1 * mp.exp(-1))
    assert 0.94 * lo < result[x(1 - anchor)].lo <= lo < hi <= result[x(1 - anchor)].hi < 1.06 * hi
    assert 0.8 * lo < result[y(1 - anchor)].lo <= lo < hi <= result[y(1 - anchor)].hi < 1.2 * hi


@pytest.mark.parametrize("name", NAMES)
def test_a_branch_is_followed_and_the_other_is_left(name, state):
    problem, _, x, y = state("x y")
    problem.add(der(x) == y, y**2 == x, x(0).within(4, 4.41), y(0) <= 0)
    found = problem.contract(strategy=Strategy(name, max_tube_diam=1, slicing="none"))[y(1)]
    assert -1.61 < found.lo <= -1.6 < -1.5 <= found.hi < -1.49


def test_the_operator_narrows_to_the_zeros_of_all_parameters():
    tape = tape_of(lambda p, a, b: [a + b + a * b / 10 - p, a - b], "pab")
    boxes = np.array([[[2.1, 2.101], [-2, 2], [-2, 2]], [[9, 10], [-2, 2], [-2, 2]]])
    assert tape.narrow_zeros(boxes, indices([1, 2])).tolist() == [True, False]
    assert 0.9995 < boxes[0, 1, 0] <= 1 < (mp.sqrt(4 + 0.4 * 2.101) - 2) * 5 <= boxes[0, 1, 1] < 1.001


@pytest.mark.parametrize(
    ("equation", "box", "zeros"),
    [
        (lambda p, y: y**2 - p, [[3.9, 4.1], [2, 2]], [mp.sqrt(3.9), mp.sqrt(4.1)]),
        (lambda p, y: y**2 - p, [[4, 4], [-2, 2]], None),
        (lambda p, y: y**2 - p, [[-0.01, 0.1], [0.3, 0.3]], None),
        (lambda p, y: y**2 + p, [[1, 1], [1, 1]], None),
        (lambda p, y: y - sqrt(p), [[-1, 1], [0, 1]], None),
        (lambda p, y: 1 / y - p, [[0, 0], [-1, 1]], None),
    ],
)
def test_the_inclusion_test_needs_one_zero_for_every_parameter(equation, box, zeros):
    boxes = np.array([box], dtype=float)
    assert tape_of(lambda p, y: [equation(p, y)], "py").include_zeros(boxes, indices([1]))[0] == (zeros is not None)
    assert zeros is None or zeros[0] - 0.01 < boxes[0, 1, 0] <= zeros[0] < zeros[1] <= boxes[0, 1, 1] < zeros[1] + 0.01


@pytest.mark.parametrize(("parameters", "is_one"), [((0.5, 5), True), ((0.38, 5), False), ((-5, 5), False)])
def test_one_branch_is_told_from_a_fold(parameters, is_one):
    tape = tape_of(lambda p, y: [y**3 - y - p], "py")
    assert has_one_branch(tape, indices([1]), np.array([parameters, (-2, 2)], dtype=float)) == is_one


@pytest.mark.parametrize("unknowns", [[2], [-1], [0, 1], [[0]]])
def test_the_kernel_checks_the_unknowns(unknowns):
    with pytest.raises(ValueError, match="unknown"):
        tape_of(lambda p, y: [y - p], "py").narrow_zeros(np.zeros((1, 2, 2)), indices(unknowns))
