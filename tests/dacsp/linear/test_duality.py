"""A linear programme is only a hint."""

import numpy as np

from contractors.arithmetic.boxes import points
from dacsp.linear import duality


def test_the_worst_corner_costs_only_width(monkeypatch):
    guess = duality.guess_corner
    monkeypatch.setattr(duality, "guess_corner", lambda objective, *rest: guess(-objective, *rest))
    # The square with the corners (0, 1), (1, 0), (0, -1) and (-1, 0).
    rows = points([[-1.0, a, b] for a in (-1, 1) for b in (-1, 1)])
    least, greatest = duality.Duality(rows, np.tile([-2.0, 2.0], (2, 1))).ranges(points([[0.0, 3, 1]]))[0]
    assert least <= -3 and greatest >= 3
