"""Bounds that the field never crosses."""

import numpy as np

from contractors.arithmetic.boxes import Boxes, magnitudes
from contractors.catalogue.first_order import FirstOrder
from contractors.domains.tube import Tube
from contractors.enclosures.invariance import keep_invariant_bounds

_LOST = 10  # an envelope that is less than this many times as large as a gate is left to the barriers


class Invariant(FirstOrder):
    """A fixed bound, such as a sign, outlasts the moving barriers when another state blows up."""

    def contract_stretch(self, reals: Boxes, tube: Tube) -> bool:
        sizes = magnitudes(tube.cells).max(axis=1)
        is_lost = sizes[1::2] >= _LOST * (1 + np.minimum(sizes[:-1:2], sizes[2::2]))
        return not is_lost.any() or keep_invariant_bounds(self.field, reals, tube, is_lost)
