"""A sample means what was typed."""

from fractions import Fraction

import numpy as np
import pytest

from contractors.domains.tube import Tube


@pytest.mark.parametrize("kind", [np.float64, np.float32])
def test_a_sample_holds_its_decimal_on_either_side_of_the_float(kind):
    tenths = [1, 3, 7, -1, -3, -7]
    values = np.array([k / 10 for k in tenths], kind)
    tube = Tube.from_samples(range(len(tenths)), values, error=0, between="linear")
    assert all(Fraction(k, 10) in tube(time) for time, k in enumerate(tenths))
