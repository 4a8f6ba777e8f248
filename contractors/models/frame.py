"""The link between the free starts and the variables of models."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from contractors._kernel import Space, centres
from contractors.arithmetic.boxes import Boxes, Floats, Indices, divide, magnitudes, multiply, points, subtract
from contractors.models.spaces import Models

_LEAST_RADIUS = 2.0**-40  # of a part, since slopes are divided by it


@dataclass(frozen=True, eq=False)
class Frame:
    """Free start `columns[j]` is `centre[j] + radius[j] * s[j]`, for a point s of [-1, 1]^d."""

    columns: Indices
    centre: Floats
    radius: Floats

    @staticmethod
    def around(box: Boxes, columns: Indices) -> Frame:
        centre = centres(box[columns])
        return Frame(columns, centre, magnitudes(subtract(box[columns], points(centre))))

    def models(self, space: Space, box: Boxes) -> Models:
        """Of all free starts. Those that are no variable are known only by their intervals."""
        models = space.constants(box)
        if space.order:
            models[self.columns] = 0
            models[self.columns, 0] = self.centre
            models[self.columns, 1 + np.arange(len(self.columns))] = self.radius
        return models

    def part(self, box: Boxes) -> Floats:
        """The centres and the radii of a box of points s that holds a smaller box of free starts."""
        inner = Frame.around(self._scaled(box[self.columns]).clip(-1, 1), np.arange(len(self.columns)))
        is_whole = inner.radius > 0.999
        return np.array([np.where(is_whole, 0, inner.centre), np.where(is_whole, 1, inner.radius.clip(_LEAST_RADIUS))])

    def forms(self, part: Floats, centre: Floats) -> Boxes:
        """Of 1 and of the variables of a part, in the offsets of this frame's free starts from `centre`."""
        count, (middles, radii) = len(self.columns), points(part)
        forms = points(np.eye(1 + count))
        forms[1:, 0] = divide(subtract(self._scaled(points(centre[self.columns])), middles), radii)
        diagonal = 1 + np.arange(count)
        forms[diagonal, diagonal] = divide(points(1.0), multiply(points(self.radius), radii))
        return forms

    def _scaled(self, values: Boxes) -> Boxes:
        return divide(subtract(values, points(self.centre)), points(self.radius))
