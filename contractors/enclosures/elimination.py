"""Solving some rows of a linear system for as many unknowns. Pivots and the inverse are hints; the rest is verified."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from contractors import budget
from contractors._kernel import choose_pivots, form_ranges, matmul
from contractors.arithmetic.boxes import (
    Boxes,
    Floats,
    Indices,
    add,
    between,
    divide,
    indices,
    is_finite,
    magnitudes,
    points,
    subtract,
    widths,
)
from contractors.enclosures.linear_system import LinearSystem

# An inequality becomes a pivot if it is this many times as tight as the box.
_TIGHTER = 1.2
# The inverse of a long chain of legs decays away from its diagonal. In a larger one, negligible entries are dropped.
_LARGEST_DENSE = 32


@dataclass(frozen=True, eq=False)
class Elimination:
    """With any matrix Y, the rows `c + J s = r` imply `s[columns] = Y r + (s[columns] - Y c - Y J s)`.

    `rest` holds the forms of the bracket. With Y near the inverse of the pivot block, it hardly depends on
    `s[columns]`.
    """

    rows: Indices
    columns: Indices
    inverse: Boxes
    reduced: Boxes  # the forms Y (c + J s)
    rest: Boxes

    @staticmethod
    def of(forms: Boxes, rows: Indices, columns: Indices) -> Elimination | None:
        """None if the pivot block looks singular, or if it is large and the time is up."""
        chosen = forms[rows]
        if not len(rows) or not is_finite(chosen) or (len(rows) > _LARGEST_DENSE and budget.is_spent()):
            return None
        block = 0.5 * (chosen[:, 1 + columns, 0] + chosen[:, 1 + columns, 1])
        try:
            inverse = np.asarray(1 / block if len(block) == 1 else np.linalg.inv(block), dtype=float)
        except np.linalg.LinAlgError:
            return None
        if not is_finite(inverse):
            return None
        count = len(rows)
        if count > _LARGEST_DENSE:
            sizes = np.abs(inverse)
            inverse[(sizes < 1e-60 * sizes.max(axis=0)) & (sizes < 1e-60 * sizes.max(axis=1)[:, None])] = 0
        inverse = points(inverse)
        reduced = matmul(inverse, chosen)
        units = np.zeros_like(reduced)
        units[np.arange(count), 1 + columns] = 1
        return Elimination(rows, columns, inverse, reduced, subtract(units, reduced))

    def solved(self, ranges: Boxes) -> Boxes:
        """`Y r` for the ranges of all rows."""
        return matmul(self.inverse, ranges[self.rows, None])[:, 0]

    def image(self, ranges: Boxes, offsets: Boxes) -> Boxes:
        """Krawczyk's operator: it holds `s[columns]` of every solution in `offsets`."""
        return add(self.solved(ranges), form_ranges(self.rest, offsets))

    def contraction(self) -> float:
        """An estimate of the factor by which `image` shrinks a box, apart from rounding."""
        coupling = magnitudes(self.rest[:, 1 + self.columns])
        vector = np.ones(len(coupling))
        for _ in range(4):
            vector = coupling @ vector
        largest = float(vector.max(initial=0))
        return math.inf if math.isnan(largest) else math.pow(largest, 0.25)

    def bound(self, ranges: Boxes, offsets: Boxes) -> Boxes | None:
        """Bounds on `s[columns]` that need none in `offsets`."""
        others = offsets.copy()
        others[self.columns] = 0
        size = magnitudes(self.image(ranges, others)).max()
        coupling = magnitudes(self.rest[:, 1 + self.columns])
        if not (np.isfinite(size) and np.isfinite(coupling).all()):
            return None
        norm = matmul(points(coupling), np.ones((len(coupling), 1, 2))).max()
        if not norm < 1:
            return None
        # |s| <= size + norm |s| in the maximum norm.
        radius = np.full(len(coupling), divide(points(size), subtract(points(1.0), points(norm)))[1])
        return between(-radius, radius)


def solve_equations(system: LinearSystem, offsets: Boxes) -> Elimination | None:
    """Pivot on the equations."""
    count = system.equations
    if count == len(offsets) and (square := Elimination.of(system.forms, np.arange(count), np.arange(count))):
        return square
    return _pivoted(system.forms[:count], system.ranges[:count], count, offsets)


def solve_tight_rows(system: LinearSystem, offsets: Boxes) -> Elimination | None:
    """Pivot on the equations, then on inequalities that are tighter than the box."""
    if system.equations >= len(offsets):
        elimination = solve_equations(system, offsets)
        if elimination is not None and len(elimination.rows) == len(offsets):
            return elimination
    return _pivoted(system.forms, system.ranges, system.equations, offsets)


def _pivoted(forms: Boxes, ranges: Boxes, equations: int, offsets: Boxes) -> Elimination | None:
    spread: Floats = 0.5 * (forms[:, 1:, 0] + forms[:, 1:, 1]) * widths(offsets).clip(1e-150, 1e30)
    scale = widths(ranges)
    scale[:equations] = np.abs(spread[:equations]).max(axis=1, initial=0)
    spread /= np.maximum(scale, 1e-200)[:, None]
    spread[~(np.isfinite(forms).all(axis=(1, 2)) & np.isfinite(spread).all(axis=1))] = 0
    pivots = indices(choose_pivots(spread, equations, _TIGHTER))
    return Elimination.of(forms, pivots[:, 0], pivots[:, 1]) if len(pivots) else None
