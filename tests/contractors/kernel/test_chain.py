"""Eliminating the nodes of a chain of linear links, against sequences that satisfy them exactly."""

import random
from fractions import Fraction

import numpy as np
import pytest

from contractors._kernel import condense, enclose_chain
from contractors.arithmetic.boxes import between, points, widths


def value(form, point):
    """The exact range of a form at a point of rationals."""
    ends = [sorted(Fraction(bound) * x for bound in entry) for entry, x in zip(form.tolist(), point, strict=True)]
    return sum(lo for lo, _ in ends), sum(hi for _, hi in ends)


@pytest.mark.seeds(40)
def test_every_real_instance_satisfies_the_result(seed):
    pick = random.Random(seed)
    count, states, reals = pick.randint(1, 24), pick.randint(1, 4), pick.randint(0, 2)
    shape, blur = (count, states, 1 + reals + states), pick.choice([0, 2**-40, 2**-20])
    middles = np.array([pick.randint(-64, 64) / 16 for _ in range(np.prod(shape))]).reshape(shape)
    links = between(middles - blur, middles + blur)
    shared = [Fraction(1), *(Fraction(pick.randint(-9, 9), 7) for _ in range(reals))]
    path = [[Fraction(pick.randint(-9, 9), 3) for _ in range(states)]]
    for link in links.tolist():
        inputs = [*shared, *path[-1]]
        path.append([sum(Fraction(pick.choice(e)) * x for e, x in zip(row, inputs, strict=True)) for row in link])
    rows, nodes = condense(links)
    outer = [*shared, *path[0], *path[-1]]
    exacts = [0] * states + [x for node in path for x in node]
    assert np.isfinite(rows).all()
    for form, exact in zip([*rows, *nodes.reshape(-1, *rows.shape[1:])], exacts, strict=True):
        lo, hi = value(form, outer)
        assert lo <= exact <= hi


@pytest.mark.parametrize(
    ("matrix", "width"),
    [([[500.0, 499.0], [500.0, 499.001]], 1e-9), ([[0.6, 0.8], [-0.8, 0.6]], 1e-8), ([[1, 0.1], [0, 1000]], 1e-10)],
    ids=["saddle", "rotation", "neutral"],
)
def test_thousands_of_nodes_stay_sharp(matrix, width):
    links = points(np.tile(np.column_stack([[0.3, 0.7], matrix]), (5000, 1, 1)))
    rows, nodes = condense(links)
    assert widths(rows[:, 1:]).max() < width
    assert widths(nodes[:, :, 1:]).max() < width


def test_a_doubtful_pivot_leaves_everything_open():
    links = np.array([[[[0, 0], [-1e6, 1e6 + 2]]]] * 8, dtype=float)
    rows, nodes = condense(links)
    assert np.isinf(rows).all()
    assert np.isinf(nodes).all()


def test_bad_arguments_are_refused():
    for shape in ((0, 2, 3, 2), (3, 2, 2, 2), (3, 0, 1, 2), (3, 2, 2)):
        with pytest.raises(ValueError, match=r"link|axes"):
            condense(np.zeros(shape))
    for pipes in ((), (None,)):
        with pytest.raises(ValueError, match="chain"):
            enclose_chain(pipes, np.arange(2.0), np.zeros((2, 1, 3, 2)), np.zeros((1, 2)), np.zeros((1, 2)))
