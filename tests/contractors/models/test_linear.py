"""Linear systems in model arithmetic."""

import math

import mpmath as mp
import numpy as np
import pytest

from contractors._kernel import Basis
from contractors.models.linear import solve_linear
from dacsp import cos, sin


@pytest.mark.seeds(12)
def test_solution_is_held_at_random_points(random_bench):
    bench, rng = random_bench
    count = int(rng.integers(1, 5))
    middle = rng.permutation(rng.uniform(-1, 1, (count, count)) + 5 * np.eye(count))
    matrix = np.array([[bench.random(rng, entry, 0.2, 1e-9) for entry in row] for row in middle])
    right = np.array([bench.random(rng, rng.normal(), 1) for _ in range(count)])
    solution = solve_linear(bench.space, matrix, right)
    assert (solution[:, -1] < 2 * 0.3**bench.space.order + 1e-8).all()
    for point in bench.points(rng, 3):
        exact = mp.lu_solve(
            [[bench.value(entry, point) + rng.choice([-1, 1]) * mp.mpf(1e-9) for entry in row] for row in matrix],
            [bench.value(entry, point) for entry in right],
        )
        assert all(bench.holds(model, point, value) for model, value in zip(solution, exact, strict=True))


@pytest.mark.parametrize("basis", Basis)
def test_mass_matrix_of_a_double_pendulum(bench, basis):
    def system(b, sin=sin, cos=cos):
        return [2 + cos(b), cos(b), sin(b), 1 + cos(b), 1, -sin(2 * b)]

    space = bench(1, 9, basis)
    rows = space.space.evaluate(space.tape(system, 1), space.lines((-1.75, 0.25, 0))[None]).reshape(2, 3, -1)
    solution = solve_linear(space.space, rows[:, :2], rows[:, 2])
    assert (solution[:, -1] < 1e-5).all()
    for s in (-1, 0.3, 1):
        a, b, e, c, d, f = system(-1.75 + 0.25 * mp.mpf(s), mp.sin, mp.cos)
        assert all(map(space.holds, solution, [[s]] * 2, mp.lu_solve([[a, b], [c, d]], [e, f])))


@pytest.mark.parametrize("corner", [1, (1.5, 1, 0)])
def test_matrix_that_may_be_singular_gives_no_bound(bench, corner):
    space = bench(1, 3)
    solution = solve_linear(space.space, space.lines(1, 1, 1, corner).reshape(2, 2, -1), space.lines(0, 0))
    assert (solution[:, -1] == math.inf).all()
