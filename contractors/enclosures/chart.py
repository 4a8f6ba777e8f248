"""Coordinates that follow the solutions of a domain more closely than its box does."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from contractors._kernel import Polytope, form_ranges, matmul
from contractors.arithmetic.boxes import (
    Boxes,
    Indices,
    add,
    constant_forms,
    entire,
    is_bounded,
    is_inside,
    widened,
    widths,
)
from contractors.domains.domain import Domain
from contractors.enclosures.elimination import solve_equations
from contractors.enclosures.linear_system import LinearSystem, Rows

MOST_CUT_DIMENSIONS = 40  # beyond it, a linear programme for each bound costs more than it gains


@dataclass(frozen=True, eq=False)
class Chart:
    """For each solution there is a point of `box` at which `(1, offsets)` lies in the forms `matrix`.

    That point also satisfies `rows`, which `polytope` stands for.
    """

    matrix: Boxes
    box: Boxes
    rows: Rows | None = None
    polytope: Polytope | None = None

    @staticmethod
    def plain(offsets: Boxes, kept: Indices) -> Chart:
        """Some unknowns are the coordinates, and the others are known only by their intervals."""
        matrix = constant_forms(np.concatenate([[[1.0, 1.0]], offsets]), 1 + len(kept))
        matrix[1 + kept, 0] = 0
        matrix[1 + kept, 1 + np.arange(len(kept))] = 1
        return Chart(matrix, offsets[kept])

    @staticmethod
    def of(system: LinearSystem, offsets: Boxes, free: int) -> Chart:
        """Each equation removes a coordinate, if they are regular on the box. The other rows cut what is left."""
        elimination = solve_equations(system, offsets) if is_bounded(offsets).all() else None
        if elimination is None or not elimination.contraction() < 1:
            chart, first = Chart.plain(offsets, np.arange(free)), 0
        else:
            is_kept = np.ones(len(offsets), dtype=bool)
            is_kept[elimination.columns] = False
            chart, first = Chart.plain(offsets, np.flatnonzero(is_kept)), system.equations
            # s[columns] = Y r + rest(s), where the weak terms in s[columns] join the constant.
            weak, dependent = np.where(is_kept[:, None], 0, offsets), 1 + elimination.columns
            chart.matrix[dependent, 0] = add(elimination.solved(system.ranges), form_ranges(elimination.rest, weak))
            chart.matrix[dependent, 1:] = elimination.rest[:, 1:][:, is_kept]
        rows = Rows(matmul(system.forms[first:], chart.matrix), system.ranges[first:], system.inner[first:].copy())
        rows.inner[: system.equations - first] = entire()
        return chart.cut(rows)

    def cut(self, rows: Rows) -> Chart:
        """The same chart, with more rows in its coordinates."""
        rows = rows if self.rows is None else Rows.joined([self.rows, rows])
        is_usable = 0 < len(self.box) <= MOST_CUT_DIMENSIONS and is_bounded(self.box).all()
        return Chart(self.matrix, self.box, rows, Polytope(rows.forms, rows.ranges, self.box) if is_usable else None)

    def ranges(self, forms: Boxes) -> Boxes:
        """Enclose forms in these coordinates. They are empty if there is no solution."""
        return form_ranges(forms, self.box) if self.polytope is None else self.polytope.ranges(forms)


def is_cut(domain: Domain) -> bool:
    """Whether a constraint takes a part of the box that the models' variables range over."""
    shooting, system = domain.shooting, domain.system
    if shooting is None or shooting.family is None or system is None:
        return False
    rows = slice(system.equations, system.constraints)
    values = form_ranges(system.forms[rows], shooting.offsets(domain))
    is_free = len(shooting.family.frame.columns) <= shooting.network.freedom
    return not (is_free and is_inside(values, widened(system.ranges[rows], 1e-6 * widths(values))).all())
