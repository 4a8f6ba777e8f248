"""Bounds on forms over a polytope, from dual multipliers that intervals check."""

import numpy as np

from contractors._kernel import centres, form_ranges, matmul
from contractors.arithmetic import boxes
from contractors.arithmetic.boxes import Boxes, Floats
from dacsp.linear.programmes import Corner, guess_corner

_REMEMBERED = 64
_ROUNDING = 1e-14


class Duality:
    """The points of `box` at which the forms `rows` are at most 0.

    Forms come by the thousand and many share a best corner, so HiGHS is asked only when no known corner is best.
    """

    def __init__(self, rows: Boxes, box: Boxes) -> None:
        self.box, self._rows = box, rows
        self._centre, self._radius = centres(box), box[:, 1] / 2 - box[:, 0] / 2
        middles = centres(rows)
        sizes = np.abs(middles[:, 1:] * self._radius).sum(axis=1)
        self._scales = np.where(sizes > 0, sizes, 1)
        self._slopes = middles[:, 1:] * self._radius / self._scales[:, None]
        self._limits = -(middles[:, 0] + middles[:, 1:] @ self._centre) / self._scales
        self._corners: list[Corner] = []

    def ranges(self, forms: Boxes) -> Boxes:
        flat = forms.reshape(-1, *forms.shape[-2:])
        below, above = self._maxima(np.concatenate([-flat[..., ::-1], flat])).reshape(2, *forms.shape[:-2])
        return boxes.between(-below, above)

    def vertex(self, direction: Floats) -> Floats:
        """A hint: a point at which `direction . a` is greatest."""
        objective = direction * self._radius
        known = (corner for corner in self._corners if _is_best(corner, objective[None])[0])
        corner = next(known, None) or self._solve(objective)
        return self._centre if corner is None else np.asarray(self._centre + self._radius * corner.point)

    def _maxima(self, forms: Boxes) -> Floats:
        maxima = form_ranges(forms, self.box)[:, 1]
        objectives = centres(forms)[:, 1:] * self._radius
        waiting = np.flatnonzero(np.isfinite(maxima) & objectives.any(axis=1))
        known = self._corners.copy()
        while waiting.size:
            is_new = not known
            corner = self._solve(objectives[waiting[0]]) if is_new else known.pop()
            if corner is None:
                waiting = waiting[1:]
                continue
            is_served = _is_best(corner, objectives[waiting])
            is_served[0] |= is_new
            served, waiting = waiting[is_served], waiting[~is_served]
            if served.size:
                # For weights y >= 0, the form is at most itself less `y . rows`, since the rows are at most 0.
                weights = np.nan_to_num(np.maximum(objectives[served] @ corner.inverse / self._scales[corner.rows], 0))
                rest = boxes.subtract(forms[served], matmul(boxes.points(weights), self._rows[corner.rows]))
                maxima[served] = np.minimum(maxima[served], form_ranges(rest, self.box)[:, 1])
                self._corners = [*(each for each in self._corners[-_REMEMBERED:] if each is not corner), corner]
        return maxima

    def _solve(self, objective: Floats) -> Corner | None:
        return guess_corner(objective, self._slopes, self._limits)


def _is_best(corner: Corner, objectives: Floats) -> boxes.Mask:
    weights = objectives @ corner.inverse
    return np.asarray(weights.min(axis=1) >= -_ROUNDING * np.abs(objectives).max(axis=1))
