"""Bounds that the field never crosses. They outlast moving barriers when another state blows up."""

import numpy as np

from contractors._kernel import Grade, meet
from contractors.arithmetic.boxes import Boxes, entire, hull, magnitudes, widened
from contractors.catalogue.first_order import FirstOrder
from contractors.domains.tube import Tube
from contractors.relations.field import with_time

_OUTWARD = np.array([-1.0, 1.0])
_LOST = 10  # an envelope that is less than this many times as large as a gate is left to the barriers


class Invariant(FirstOrder):
    """If the field points outward on no face of a box and is Lipschitz around it, no solution leaves the box.

    That is Nagumo's theorem: the distance to the box grows at most in proportion to itself. Each bound of a gate is
    tried as a face, then zero in its place, and then it is dropped.
    """

    def contract_stretch(self, reals: Boxes, tube: Tube) -> bool:
        sizes = magnitudes(tube.cells).max(axis=1)
        is_lost = sizes[1::2] >= _LOST * (1 + np.minimum(sizes[:-1:2], sizes[2::2]))
        slices = np.flatnonzero(is_lost & (tube.lengths()[:, 0] > 0))
        for index, is_forward in [*((k, True) for k in slices), *((k, False) for k in slices[::-1])]:
            entry, exit = tube.gates[index : index + 2][:: 1 if is_forward else -1]
            times = hull(tube.instants[index], tube.instants[index + 1])
            box = self._invariant_box(reals, times, entry, tube.envelopes[index], is_forward)
            if not (meet(tube.envelopes[index], box) and meet(exit, box)):
                return False
        return True

    def _invariant_box(self, reals: Boxes, times: Boxes, entry: Boxes, envelope: Boxes, is_forward: bool) -> Boxes:
        box, count = entry.copy(), len(entry)
        while (faces := np.argwhere(np.isfinite(box))).size:
            # Solutions stay in the envelope, and so does their nearest point of the box.
            inside, rows, (states, sides) = envelope.copy(), np.arange(len(faces)), faces.T
            if not meet(inside, box):
                break
            points = np.repeat(inside[None], len(faces) + 1, axis=0)
            points[rows, states] = box[states, sides, None]
            points[-1] = widened(inside, 1e-9 * np.nan_to_num(np.abs(inside).min(axis=1), posinf=0) + 1e-100)
            rates, grades = self.field.tape.evaluate(reals, with_time(np.tile(times, (len(points), 1)), points))
            if grades[-1].max() > Grade.KINKED:
                break
            ahead = rates[rows, states] if is_forward else -rates[rows, states, ::-1]
            leaks = ~(ahead[rows, sides] * _OUTWARD[sides] <= 0) | (grades[rows, states] > Grade.KINKED)
            if not leaks.any():
                return box
            states, sides = states[leaks], sides[leaks]
            box[states, sides] = np.where(box[states, sides] * _OUTWARD[sides] < 0, 0, np.inf * _OUTWARD[sides])
        return entire(count)
