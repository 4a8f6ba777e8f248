"""Arrays and matrices of intervals against exact rational arithmetic."""

import math
from fractions import Fraction

import numpy as np
import pytest

from contractors._kernel import Op, apply_arrays, centres, choose_pivots, form_ranges, matmul, meet, sweep_rows

ENTIRE = (-math.inf, math.inf)
rational = np.vectorize(Fraction, otypes=[object])


def random_boxes(rng, *shape):
    """Points, zeros and intervals."""
    middle = rng.normal(size=(*shape, 1))
    radius = rng.choice([0, 0, 1e-15, 1], size=(*shape, 1)) * rng.random((*shape, 1))
    return (middle + radius * [-1, 1]) * (rng.random((*shape, 1)) < 0.8)


def exact_product(a, b):
    corners = rational(a)[:, :, None, :, None] * rational(b)[None, :, :, None, :]
    return np.stack([corners.min(axis=(3, 4)).sum(axis=1), corners.max(axis=(3, 4)).sum(axis=1)], axis=-1)


def test_a_product_is_the_exact_range_rounded_outward(holds, rng):
    for _ in range(60):
        rows, inner, columns = rng.integers(1, 6, 3)
        a, b = random_boxes(rng, rows, inner), random_boxes(rng, inner, columns)
        exact = exact_product(a, b)
        product = matmul(a, b)
        assert holds(product, exact[..., 0]) and holds(product, exact[..., 1])
        assert abs(product - exact.astype(float)).max() < 1e-14


def test_the_range_of_a_form_is_exact_and_rounded_outward(holds, rng):
    forms, offsets = random_boxes(rng, 200, 4), random_boxes(rng, 3)
    exact = exact_product(forms, np.concatenate([[[1, 1]], offsets])[:, None])[:, 0]
    ranges = form_ranges(forms, offsets)
    assert holds(ranges, exact[:, 0]) and holds(ranges, exact[:, 1])
    assert abs(ranges - exact.astype(float)).max() < 1e-14


def test_leading_axes_count_as_rows(rng):
    a, b = random_boxes(rng, 2, 3, 4), random_boxes(rng, 4, 5)
    assert (matmul(a, b) == [matmul(part, b) for part in a]).all()


def test_zero_times_anything_is_zero(boxes):
    assert matmul(boxes(0, ENTIRE)[None], boxes(ENTIRE, 0)[:, None]).tolist() == [[[0, 0]]]
    assert form_ranges(boxes(1, 0, ENTIRE), boxes(ENTIRE, 0)).tolist() == [1, 1]


def test_a_sweep_keeps_every_solution(holds, rng):
    for _ in range(300):
        rows, unknowns = rng.integers(1, 5, 2)
        forms, offsets = random_boxes(rng, rows, 1 + unknowns), random_boxes(rng, unknowns)
        solution = offsets[np.arange(unknowns), rng.integers(2, size=unknowns)]
        members = rational(np.where(rng.random(forms.shape[:2]) < 0.5, forms[..., 0], forms[..., 1]))
        values = members[:, 0] + members[:, 1:] @ rational(solution)
        offsets[rng.random(unknowns) < 0.3] = ENTIRE
        assert sweep_rows(forms, np.nextafter(values.astype(float)[:, None], ENTIRE), offsets)
        assert holds(offsets, solution)


def test_a_sweep_solves_a_triangular_system(boxes):
    offsets = boxes(ENTIRE, ENTIRE)
    assert sweep_rows(np.stack([boxes(-2, 2, 0), boxes(0, 1, 4)]), boxes(0, (5, 9)), offsets)
    assert offsets.tolist() == [[1, 1], [1, 2]]


def test_a_sweep_refutes(boxes):
    assert not sweep_rows(boxes(1, 0)[None], boxes(0), boxes(ENTIRE))
    assert not sweep_rows(boxes(1, (-1, 1))[None], boxes(0), boxes((-0.5, 0.5)))


@pytest.mark.parametrize("rank", range(5))
def test_pivots_pick_a_regular_submatrix_of_full_rank(rng, rank):
    matrix = rng.integers(-9, 10, (6, rank)) @ rng.integers(-9, 10, (rank, 5)) * 1.0
    pivots = np.array(choose_pivots(matrix, 0, 1e-9), dtype=int).reshape(-1, 2)
    assert len(pivots) == rank
    assert abs(np.linalg.det(matrix[np.ix_(*pivots.T)])) > 0.5


def test_forced_rows_are_pivots_however_small():
    assert choose_pivots(np.array([[1e-30, 0], [5, 1], [0, 1e-30]]), 1, 1e-9) == [(0, 0), (1, 1)]


def test_meet_leaves_alone_what_would_become_empty(boxes):
    target = boxes((0, 2), (0, 2))
    assert not meet(target, boxes((1, 3), (3, 4)))
    assert target.tolist() == [[1, 2], [0, 2]]


def test_a_centre_is_a_finite_member(boxes):
    assert centres(boxes((1, 3), ENTIRE, (2, math.inf), 5e-324, 1.7e308)).tolist() == [2, 0, 2, 5e-324, 1.7e308]


def test_operations_on_arrays_round_outward(boxes):
    assert apply_arrays(Op.DIV, boxes(1), boxes(3)).tolist() == [[1 / 3, math.nextafter(1 / 3, 1)]]
