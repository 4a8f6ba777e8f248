"""Coordinates that follow the solutions of a domain more closely than its box does."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from contractors._kernel import centres, form_ranges
from contractors.arithmetic.boxes import Boxes, Indices, add, constant_forms, is_bounded, points, subtract
from contractors.enclosures.elimination import eliminate
from contractors.enclosures.linear_system import LinearSystem


@dataclass(frozen=True, eq=False)
class Chart:
    """For each solution there is a point of `box` at which `(1, offsets)` lies in the forms `matrix`."""

    matrix: Boxes
    box: Boxes

    @staticmethod
    def plain(offsets: Boxes, kept: Indices) -> Chart:
        """Some unknowns are the coordinates, and the others are known only by their intervals."""
        matrix = constant_forms(np.concatenate([[[1.0, 1.0]], offsets]), 1 + len(kept))
        matrix[1 + kept, 0] = 0
        matrix[1 + kept, 1 + np.arange(len(kept))] = 1
        return Chart(matrix, offsets[kept])

    @staticmethod
    def of(system: LinearSystem | None, offsets: Boxes, free: int) -> Chart:
        """An equation removes a coordinate, and a tight inequality replaces one by the value of its row."""
        elimination, ranges = eliminate(system, offsets) if system and is_bounded(offsets).all() else (None, offsets)
        if system is None or elimination is None or not elimination.contraction() < 1:
            return Chart.plain(offsets, np.arange(free))
        rows, columns = elimination.rows, elimination.columns
        kept = np.setdiff1d(np.arange(len(offsets)), columns, assume_unique=True)
        is_slack = rows >= system.equations
        slack = rows[is_slack]
        middles = ranges.copy()
        middles[slack] = points(centres(ranges[slack]))
        plain = Chart.plain(offsets, kept)
        matrix = np.concatenate([plain.matrix, np.zeros((len(plain.matrix), len(slack), 2))], axis=1)
        # s[columns] = Y middles + Y (r - middles) + rest(s), where the weak terms in s[columns] join the constant.
        weak = offsets.copy()
        weak[kept] = 0
        matrix[1 + columns, 0] = add(elimination.solved(middles), form_ranges(elimination.rest, weak))
        matrix[1 + columns, 1:] = np.concatenate([elimination.rest[:, 1 + kept], elimination.inverse[:, is_slack]], 1)
        return Chart(matrix, np.concatenate([plain.box, subtract(ranges[slack], middles[slack])]))
