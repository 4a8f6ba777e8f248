"""The coefficients of a star: a polytope `C a <= d` that is proved to be bounded and not empty.

A *form* is a row of intervals `(c, j_1, ..., j_k)` that stands for `c + j . a`.
"""

from functools import cached_property

import numpy as np
from flint import fmpq, fmpq_mat

from contractors import _kernel
from contractors.arithmetic import boxes
from contractors.arithmetic.boxes import Boxes, Floats
from contractors.errors import ProblemError
from dacsp.linear.duality import Duality
from dacsp.linear.matrices import Matrix
from dacsp.linear.pivoting import solve_inequalities
from dacsp.linear.programmes import guess_deepest, guess_member, guess_radii
from dacsp.linear.rationals import from_numbers, independent_columns, rows_of, stacked, to_boxes, to_floats

_MARGINS = (2, 1e3, 1e8)  # by which HiGHS's extents are multiplied, until a box is proved to hold the polytope
_FLAT = 1e-9  # of the box's width


def as_forms(slopes: Boxes) -> Boxes:
    return np.concatenate([np.zeros((*slopes.shape[:-2], 1, 2)), slopes], axis=-2)


class Polytope:
    def __init__(self, rows: Matrix, limits: Matrix) -> None:
        self.rows, self.limits = rows, limits
        self.dimension = rows.shape[1]
        if len(independent := independent_columns(rows.exact)) < self.dimension:
            # Some direction changes no row, and the independent columns give all that `C a` can be.
            kept = rows_of(rows.exact.transpose(), independent).transpose()
            raise _empty() if solve_inequalities(kept, limits.exact, np.zeros(kept.ncols())) is None else _unbounded()
        is_box = all(sum(map(bool, row)) == 1 for row in rows.exact.tolist())
        self._duality = None if is_box else self._bounded_duality()
        self.box = self._own_box() if self._duality is None else self._duality.box

    def _own_box(self) -> Boxes:
        sides: list[tuple[list[fmpq], list[fmpq]]] = [([], []) for _ in range(self.dimension)]
        for row, limit in zip(self.rows.exact.tolist(), self.limits.exact.entries(), strict=True):
            column, slope = next((column, slope) for column, slope in enumerate(row) if slope)
            sides[column][slope > 0].append(limit / slope)
        if any(lower and upper and max(lower) > min(upper) for lower, upper in sides):
            raise _empty()
        if not all(lower and upper for lower, upper in sides):
            raise _unbounded()
        ends = to_boxes(fmpq_mat([[max(lower), min(upper)] for lower, upper in sides]))
        box = boxes.between(ends[:, 0, 0], ends[:, 1, 1])
        if not boxes.is_bounded(box).all():
            raise _unbounded()
        return box

    def _bounded_duality(self) -> Duality:
        rows, limits = self.rows.exact, self.limits.exact
        member = solve_inequalities(rows, limits, guess_member(self.rows.dense, self.limits.dense.ravel()))
        if member is None:
            raise _empty()
        centre = to_boxes(member)[:, 0]
        radii = guess_radii(self.rows.dense, to_floats(limits - rows * member).ravel())
        radii += 1e-12 * boxes.magnitudes(centre)
        axes = as_forms(boxes.points(np.eye(self.dimension)))
        forms = np.concatenate([to_boxes(-limits), to_boxes(rows)], axis=1)
        for margin in _MARGINS:
            trial = boxes.widened(centre, margin * radii)
            if np.isfinite(radii).all() and boxes.is_bounded(trial).all():
                # The polytope is convex and meets the box, so it cannot leave it without touching a face.
                duality = Duality(forms, trial)
                duality.box = duality.ranges(axes)
                if boxes.is_interior(duality.box, trial).all():
                    return duality
        # A direction of escape has `C r <= 0`, and some row is below 0 since the columns are independent.
        cone = stacked([rows, from_numbers(np.ones((1, rows.nrows()))) * rows])
        depths = -np.eye(cone.nrows(), 1, -rows.nrows())
        if solve_inequalities(cone, from_numbers(depths), guess_member(to_floats(cone), depths.ravel())) is not None:
            raise _unbounded()
        raise ProblemError("the star is too close to unbounded for floating point. Add bounds on its coefficients")

    def ranges(self, forms: Boxes) -> Boxes:
        """Enclose each form over the polytope."""
        if self._duality is None:
            return _kernel.form_ranges(np.ascontiguousarray(forms), self.box)
        return self._duality.ranges(forms)

    def _vertex(self, direction: Floats) -> Floats:
        if self._duality is None:
            return np.where(direction > 0, self.box[:, 1], self.box[:, 0])
        return self._duality.vertex(direction)

    def deepest(self, forms: Boxes) -> tuple[Floats, Floats]:
        """Hints: a point where all the forms are low, and weights for a sum of them that is high everywhere."""
        centres = _kernel.centres(np.ascontiguousarray(forms))
        if len(forms) == 1:
            return self._vertex(-centres[0, 1:]), np.ones(1)
        return guess_deepest(centres, self.rows.dense, self.limits.dense.ravel(), self.box)

    def member(self, rows: fmpq_mat, limits: fmpq_mat, guess: Floats) -> fmpq_mat | None:
        """An exact point of the polytope that also has `rows a <= limits`, or None if there is none."""
        return solve_inequalities(stacked([rows, self.rows.exact]), stacked([limits, self.limits.exact]), guess)

    @cached_property
    def spanning_points(self) -> Floats:
        """Columns: vertices whose affine hull is that of the polytope, up to rounding."""
        widths = np.where(boxes.widths(self.box) > 0, boxes.widths(self.box), 1)
        vertices, free = [], np.eye(self.dimension)
        while len(free):
            top, bottom = (self._vertex(sign * free[0] / widths) for sign in (1, -1))
            vertices += [top, bottom]
            chord = free @ ((top - bottom) / widths)
            free = (np.linalg.svd(chord[None])[2] @ free if chord[0] > _FLAT else free)[1:]
        return np.transpose(vertices)


def _empty() -> ProblemError:
    return ProblemError("the star is empty: no coefficients a have C a <= d")


def _unbounded() -> ProblemError:
    return ProblemError("the star is unbounded: C a <= d must bound every coefficient from both sides")
