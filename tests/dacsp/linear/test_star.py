"""Stars, and the polytopes of their coefficients."""

from fractions import Fraction
from itertools import combinations

import numpy as np
import pytest
from scipy.linalg import expm
from scipy.optimize import linprog

from dacsp import LinearDAE, ProblemError, Star


def still(star):
    order = len(star.V)
    return LinearDAE(np.eye(order), np.zeros((order, order))).reach(star, 1, 1)


@pytest.mark.seeds(10)
def test_bounds_enclose_the_vertices_in_any_units(seed):
    random = np.random.default_rng(seed)
    C = np.vstack([random.integers(-9, 10, (5, 2)), [[-1, 0], [0, -1], [1, 1]]])
    d, g = C @ random.integers(-50, 50, 2) + random.integers(0, 9, 8), random.integers(-9, 10, 2)
    values = []
    for (p, q, e), (r, s, f) in combinations(np.column_stack([C, d]).tolist(), 2):
        if determinant := p * s - q * r:
            vertex = np.array([Fraction(e * s - q * f, determinant), Fraction(p * f - e * r, determinant)])
            values += [g @ vertex] * bool((C @ vertex <= d).all())
    rows, units = 2.0 ** random.integers(-90, 90, 8), 2.0 ** random.integers(-90, 90, 2)
    lower, upper = still(Star(np.diag(units), rows[:, None] * C * units, rows * d)).bounds(g)
    assert min(values) - 1e-9 <= lower[0] <= min(values)
    assert max(values) <= upper[0] <= max(values) + 1e-9


def test_many_coefficients_agree_with_scipy():
    C = np.random.default_rng(1).standard_normal((80, 20))
    rates, g = np.eye(20, k=1), np.eye(20)[3]
    reach = LinearDAE(np.eye(20), rates).reach(Star(np.eye(20), C, np.ones(80)), 1, 3)
    least = [linprog(g @ expm(rates * time), C, np.ones(80), bounds=(None, None)).fun for time in reach.times]
    assert reach.bounds(g)[0] == pytest.approx(least, abs=1e-9)


def test_a_witness_on_a_line_that_holds_no_doubles(oscillator):
    star = Star(np.eye(2), [[3, 0], [-3, 0], [3, 7], [-3, -7]], [1, -1, 2, -2])
    assert oscillator.reach(star, 3, 3).avoids([1, 0], 0).time == pytest.approx(np.pi - np.arctan(7 / 3))


@pytest.mark.parametrize(
    ("C", "d", "cause"),
    [
        ([[1, 0], [-1, 0], [0, 1], [0, -1]], [1, -1 - 2**-52, 1, 1], "empty"),
        ([[-1, 0], [0, -1], [1, 1]], [-1, -1, 2 - 2**-52], "empty"),
        ([[-1, 0], [0, -1], [1, 1], [0, 0]], [0, 0, 1, -1], "empty"),
        ([[1, 1], [-1, -1]], [0, -1], "empty"),
        ([[1, 0], [-1, 0], [0, 1]], [1, 1, 1], "unbounded"),
        ([[1, 1], [-1, -1]], [1, 1], "unbounded"),
        ([[-1, 0], [1, -1], [-1, 1]], [0, 1, 1], "unbounded"),
        ([[-1, 0], [1, -1], [-1 - 2**-50, 1]], [0, 1, 1], "unbounded"),
        ([[0, 0]], [-1], "empty"),
        (np.zeros((0, 2)), [], "unbounded"),
    ],
)
def test_empty_and_unbounded_stars_are_refused(C, d, cause):
    with pytest.raises(ProblemError, match=f"the star is {cause}"):
        Star(np.eye(2), C, d)


def test_a_star_keeps_its_own_copy():
    V = np.array([[1.0]])
    star = Star(V, [1, -1], [2, -1])
    V[0, 0] = 5
    assert (star.V.item(), star.C.tolist(), star.d.tolist()) == (1, [[1], [-1]], [2, -1])
    with pytest.raises(ValueError, match="read-only"):
        star.d[0] = 3
