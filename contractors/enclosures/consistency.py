"""The starts that satisfy the conditions at the anchor, found without any flow."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from contractors._kernel import Tape
from contractors.arithmetic.boxes import Boxes, Indices, hull_along, relative_widths

_MOST_BOXES, _MOST_ROUNDS = 256, 24
_RATIO = 0.05


def is_refuted(tape: Tape, ranges: Boxes, box: Boxes, columns: Indices) -> bool:
    """Whether a short search, which bisects these columns, shows that no point has its outputs in their ranges."""
    return any(not len(boxes) for boxes in _pavings(tape, ranges, box, columns))


def only_zero(equations: Tape, unknowns: Indices, tape: Tape, ranges: Boxes, box: Boxes) -> Boxes | None:
    """Encloses a zero of the equations, for each value of the other inputs in `box`. None if that is not proved.

    No other zero in `box` has the outputs of `tape` in their ranges.
    """
    for boxes in _pavings(tape, ranges, box, unknowns, equations):
        if not len(boxes):
            return None
        region = box[None].copy()
        region[0, unknowns] = hull_along(boxes)[unknowns]
        if equations.include_zeros(region, unknowns)[0]:
            equations.narrow_zeros(region, unknowns)
            zero: Boxes = region[0, unknowns]
            return zero
    return None


def has_one_branch(equations: Tape, unknowns: Indices, box: Boxes) -> bool:
    """Whether each value of the other inputs has at most one zero in the box, by Scott and Barton's inclusion test."""
    boxes, parameters = box[None].copy(), np.setdiff1d(np.arange(len(box)), unknowns)
    for _ in range(_MOST_ROUNDS):
        # Only parameters are bisected, so a part holds all the zeros of its parameters.
        boxes = boxes[equations.narrow_zeros(boxes, unknowns)]
        boxes = boxes[~equations.include_zeros(boxes, unknowns)]
        if not len(boxes) or not len(parameters) or len(boxes) > 16 * _MOST_BOXES:
            break
        boxes = _halves(boxes, parameters)
    return not len(boxes)


def _pavings(tape: Tape, ranges: Boxes, box: Boxes, columns: Indices, equations: Tape | None = None) -> Iterator[Boxes]:
    """Ever finer sets of boxes, each of which holds every point that satisfies the ranges and the equations."""
    boxes = box[None].copy()
    for _ in range(_MOST_ROUNDS):
        boxes = boxes[tape.hc4_each(boxes, ranges, _RATIO)]
        if equations is not None:
            boxes = boxes[equations.narrow_zeros(boxes, columns)]
        yield boxes
        if not 0 < len(boxes) <= _MOST_BOXES or not (relative_widths(boxes[:, columns]) > 1e-9).any():
            return
        boxes = _halves(boxes, columns)


def _halves(boxes: Boxes, columns: Indices) -> Boxes:
    """Each box is cut where it is widest. The scale is logarithmic far from zero, and ends a little past each bound."""
    ends = np.arcsinh(boxes[:, columns])
    reach = 3 + 2 * np.abs(np.where(np.isfinite(ends), ends, 0)).max(axis=2, keepdims=True)
    ends = ends.clip(-reach, reach)
    rows, widest = np.arange(len(boxes)), np.ptp(ends, axis=2).argmax(axis=1)
    cuts = np.sinh((ends[rows, widest] @ [0.51, 0.49]).clip(-700, 700)).clip(*boxes[rows, columns[widest]].T)
    halves = np.stack([boxes, boxes])
    halves[0, rows, columns[widest], 1] = halves[1, rows, columns[widest], 0] = cuts
    return halves.reshape(-1, *boxes.shape[1:])
