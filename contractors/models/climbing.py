"""Guesses of where a model is greatest, among the points at which other models meet their ranges."""

import numpy as np

from contractors._kernel import Polytope, Space
from contractors.arithmetic.boxes import Boxes, Floats, Mask, between, is_inside, points, widened, widths
from contractors.models.spaces import Models

_RADII = [1, 1, *(0.5**k for k in range(1, 13))]  # of the successive trust regions
_SETTLED = 1e-7


def cutting(space: Space, constraints: Models, ranges: Boxes) -> tuple[Mask, Floats]:
    """Which constraints cut the box, and their widths. An equation that the models solve is mostly remainder."""
    values = space.bound(constraints, 0.1)[0]
    spreads = widths(values)
    return ~is_inside(values, widened(ranges, 1e-6 * spreads)) & (spreads > 8 * constraints[:, -1]), spreads


def climb(space: Space, objective: Models, constraints: Models, ranges: Boxes, share: float) -> Floats:
    """Sequential linear programming. The point keeps about `share` of each constraint's spread away from its bounds."""
    place: Floats = space.extremes(objective, share)[1]
    cuts, spreads = cutting(space, constraints, ranges)
    if not cuts.any():
        return place
    ranges, room = ranges[cuts], np.minimum(widths(ranges), spreads)[cuts]
    margins = np.minimum(constraints[cuts, -1] + share * room, room / 8)
    ranges = between(ranges[:, 0] + margins, ranges[:, 1] - margins)
    models, place = np.concatenate([objective[None], constraints[cuts]]), np.zeros_like(place)
    for radius in _RADII:
        tangents = space.restrict(models, np.array([place, np.ones_like(place)]))[:, : 1 + space.variables]
        steps = between((-1 - place).clip(-radius), (1 - place).clip(max=radius))
        step = np.nan_to_num(Polytope(points(tangents[1:]), ranges, steps).vertex(tangents[0, 1:].copy()))
        place = (place + step).clip(-1, 1)
        if np.abs(step).max() < _SETTLED:
            break
    return place
