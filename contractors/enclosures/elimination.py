"""Solving some rows of a linear system for as many unknowns. Pivots and the inverse are hints; the rest is verified."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from contractors._kernel import choose_pivots, form_ranges, matmul
from contractors.arithmetic.boxes import (
    Boxes,
    Floats,
    Indices,
    add,
    between,
    divide,
    indices,
    magnitudes,
    points,
    subtract,
    widths,
)
from contractors.enclosures.linear_system import LinearSystem

# An inequality becomes a pivot if it is this many times as tight as the box.
_TIGHTER = 1.2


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
        """None if the pivot block looks singular."""
        chosen = forms[rows]
        block = chosen[:, 1 + columns].mean(axis=-1)
        try:
            inverse = np.linalg.inv(block)
        except np.linalg.LinAlgError:
            return None
        if not np.isfinite(inverse).all():
            return None
        count, width = chosen.shape[:2]
        inverse = points(inverse)
        reduced = matmul(inverse, chosen.reshape(count, width, 2))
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
        return float(np.nan_to_num(vector.max(initial=0), nan=np.inf) ** 0.25)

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


def eliminate(system: LinearSystem, offsets: Boxes) -> tuple[Elimination | None, Boxes]:
    """Pivot on the equations, then on inequalities that cut the box thin. Also gives the range of each row."""
    ranges = form_ranges(system.forms, offsets)
    ranges[:, 0] = np.maximum(ranges[:, 0], system.ranges[:, 0])
    ranges[:, 1] = np.minimum(ranges[:, 1], system.ranges[:, 1])
    missed = ranges[:, 0] > ranges[:, 1]
    missed[: system.equations] = True
    ranges[missed] = system.ranges[missed]

    spread: Floats = system.forms[:, 1:].mean(axis=-1) * widths(offsets).clip(1e-150, 1e30)
    scale = widths(ranges)
    scale[: system.equations] = np.abs(spread[: system.equations]).max(axis=1, initial=0)
    spread /= np.maximum(scale, 1e-200)[:, None]
    spread[~(np.isfinite(system.forms).all(axis=(1, 2)) & np.isfinite(spread).all(axis=1))] = 0
    pivots = indices(choose_pivots(spread, system.equations, _TIGHTER))
    return Elimination.of(system.forms, pivots[:, 0], pivots[:, 1]) if len(pivots) else None, ranges
