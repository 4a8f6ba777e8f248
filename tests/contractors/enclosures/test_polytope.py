"""The kernel's linear programmes against SciPy's."""

import numpy as np
import pytest
from scipy.optimize import linprog

from contractors._kernel import Polytope
from contractors.arithmetic.boxes import between, points


@pytest.mark.seeds(40)
def test_bounds_are_those_of_the_linear_programme(seed):
    random = np.random.default_rng(seed)
    size, count = random.integers(1, 6), random.integers(1, 30)
    scale = 10.0 ** random.integers(-6, 6, size)
    box = between(-random.random(size) * scale, random.random(size) * scale)
    rows, objectives = random.normal(size=(count, size)) / scale, random.normal(size=(8, size)) / scale
    limits = random.random(count) - 0.15 * (seed % 2)
    with_constant = lambda slopes: points(np.hstack([np.zeros((len(slopes), 1)), slopes]))  # noqa: E731
    polytope = Polytope(with_constant(rows), between(np.full(count, -np.inf), limits), box)
    for objective, (lo, hi) in zip(objectives, polytope.ranges(with_constant(objectives)), strict=True):
        least, most = (
            linprog(s * objective * scale, rows * scale, limits, bounds=box / scale[:, None]) for s in (1, -1)
        )
        assert polytope.is_empty == (least.status == 2)
        if least.success:
            assert (lo, hi) == pytest.approx((least.fun, -most.fun), abs=1e-8)
            assert objective @ polytope.vertex(objective) == pytest.approx(-most.fun, abs=1e-8)


@pytest.mark.seeds(40)
def test_a_planted_point_survives_interval_rows(seed):
    random = np.random.default_rng(seed)
    size = random.integers(1, 5)
    # Small integers keep the planted values exact.
    point, slopes = random.integers(-4, 5, size), random.integers(-5, 6, (12, 1 + size))
    values = slopes[:, 0] + slopes[:, 1:] @ point
    loosen = lambda x, by: between(x - by * random.integers(0, 2, x.shape), x + by * random.integers(0, 2, x.shape))  # noqa: E731
    forms = loosen(slopes, 0.1)
    found = Polytope(forms[:6], loosen(values[:6], 0.3), loosen(point, 2.7)).ranges(forms)
    assert ((found[:, 0] <= values) & (values <= found[:, 1])).all()


@pytest.mark.parametrize("box", [[[0, np.inf]], [[0, np.nan]], [[0, 1], [0, 1]], [0, 1]])
def test_bad_boxes_are_refused(box):
    with pytest.raises(ValueError):
        Polytope(np.zeros((1, 2, 2)), np.zeros((1, 2)), np.array(box, dtype=float))
