"""Constraints on models as a linear programme, in which each term up to degree two is an unknown of its own.

A function that is curved like the constraints is then bounded nearly as well as if all were linear.
"""

from __future__ import annotations

from functools import lru_cache

import numpy as np

from contractors._kernel import Polytope, Space
from contractors.arithmetic.boxes import Boxes, between, points
from contractors.models.spaces import Models

MOST_RELAXED_VARIABLES = 7  # with 35 unknowns


class Relaxation:
    """The points at which each of some models in the Taylor basis meets its range."""

    def __init__(self, space: Space, constraints: Models, ranges: Boxes) -> None:
        self._space = space
        rows, row_ranges, box = _identities(space)
        self._count = 1 + len(box)
        self._polytope = Polytope(
            np.concatenate([self._forms(constraints), rows]), np.concatenate([ranges, row_ranges]), box
        )

    @property
    def is_empty(self) -> bool:
        return self._polytope.is_empty

    def ranges(self, models: Models) -> Boxes:
        """They are empty if there is no such point."""
        return self._polytope.ranges(self._forms(models))

    def _forms(self, models: Models) -> Boxes:
        forms, rest = points(models[..., : self._count]), models.copy()
        rest[..., 1 : self._count] = 0
        forms[..., 0, :] = self._space.bound(rest, np.inf)[1][..., 0, :]
        return forms


@lru_cache(maxsize=4)
def _identities(space: Space) -> tuple[Boxes, Boxes, Boxes]:
    """Forms in the terms and their ranges, from (a + s)(b + t) >= 0 for signs that make it so; and the terms' box."""
    exponents = space.exponents()
    exponents = exponents[exponents.sum(axis=1) <= 2]
    rows = []
    for term in range(1 + space.variables, len(exponents)):
        i, j = 1 + np.repeat(np.arange(space.variables), exponents[term])
        squares, products = [(c, c, 1) for c in (-1, -0.5, 0.5, 1)], [(a, b, a * b) for a in (-1, 1) for b in (-1, 1)]
        for a, b, sign in squares if i == j else products:
            row = np.zeros(len(exponents))
            np.add.at(row, np.array([0, i, j, term]), [a * b, b, a, 1])
            rows.append(sign * row)
    box = between(np.where((exponents[1:] % 2).any(axis=1), -1, 0), 1)
    return points(np.reshape(rows, (len(rows), len(exponents)))), between(np.zeros(len(rows)), np.inf), box
