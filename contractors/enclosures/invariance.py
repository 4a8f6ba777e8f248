"""Boxes that the field never leaves.

If the field points outward on no face of a box and is Lipschitz around it, no solution leaves the box. That is Nagumo's
theorem: the distance to the box grows at most in proportion to itself.
"""

import numpy as np

from contractors._kernel import Grade, meet
from contractors.arithmetic.boxes import Boxes, Mask, entire, hull, widened
from contractors.domains.tube import Tube
from contractors.relations.field import Field, with_time

_OUTWARD = np.array([-1.0, 1.0])


def keep_invariant_bounds(field: Field, reals: Boxes, tube: Tube, chosen: Mask | bool = True) -> bool:
    """Narrow the chosen slices, forward and then backward. False if no trajectory is left."""
    slices = np.flatnonzero(chosen & (tube.lengths()[:, 0] > 0))
    for index, is_forward in [*((k, True) for k in slices), *((k, False) for k in slices[::-1])]:
        entry, exit = tube.gates[index : index + 2][:: 1 if is_forward else -1]
        times = hull(tube.instants[index], tube.instants[index + 1])
        box = _invariant_box(field, reals, times, entry, tube.envelopes[index], is_forward)
        if not (meet(tube.envelopes[index], box) and meet(exit, box)):
            return False
    return True


def _invariant_box(field: Field, reals: Boxes, times: Boxes, entry: Boxes, envelope: Boxes, is_forward: bool) -> Boxes:
    """Each bound of the entry is tried as a face, then zero in its place, and then it is dropped."""
    box, count = entry.copy(), len(entry)
    while (faces := np.argwhere(np.isfinite(box))).size:
        # Solutions stay in the envelope, and so does their nearest point of the box.
        inside, rows, (states, sides) = envelope.copy(), np.arange(len(faces)), faces.T
        if not meet(inside, box):
            break
        points = np.repeat(inside[None], len(faces) + 1, axis=0)
        points[rows, states] = box[states, sides, None]
        points[-1] = widened(inside, 1e-9 * np.nan_to_num(np.abs(inside).min(axis=1), posinf=0) + 1e-100)
        rates, grades = field.tape.evaluate(reals, with_time(np.tile(times, (len(points), 1)), points))
        if grades[-1].max() > Grade.KINKED:
            break
        ahead = rates[rows, states] if is_forward else -rates[rows, states, ::-1]
        leaks = ~(ahead[rows, sides] * _OUTWARD[sides] <= 0) | (grades[rows, states] > Grade.KINKED)
        if not leaks.any():
            return box
        states, sides = states[leaks], sides[leaks]
        box[states, sides] = np.where(box[states, sides] * _OUTWARD[sides] < 0, 0, np.inf * _OUTWARD[sides])
    return entire(count)
