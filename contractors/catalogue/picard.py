"""Picard's operator, which finds a first bound for an unbounded envelope."""

import numpy as np

from contractors._kernel import meet
from contractors.arithmetic.boxes import (
    Boxes,
    add,
    hull,
    is_bounded,
    is_finite,
    is_interior,
    magnitudes,
    multiply,
    widened,
    widths,
)
from contractors.catalogue.first_order import FirstOrder
from contractors.domains.domain import Domain
from contractors.domains.tube import Tube, slice_times

_INFLATIONS = 4


class Picard(FirstOrder):
    """While a solution stays in a box B, it is in gate + elapsed * f(B). If that is interior to B, it never leaves."""

    def is_idle(self, domain: Domain) -> bool:
        return super().is_idle(domain) or is_finite(domain.tube.cells)

    def contract_stretch(self, reals: Boxes, tube: Tube) -> bool:
        lengths = hull(tube.lengths(), np.zeros(2))[:, None]
        times = slice_times(tube.instants)
        for gates, elapsed in ((tube.gates[:-1], lengths), (tube.gates[1:], -lengths[..., ::-1])):
            rows = np.flatnonzero(is_bounded(gates).all(axis=1) & ~is_bounded(tube.envelopes).all(axis=1))
            reached = gates[rows]
            for _ in range(_INFLATIONS):
                if not rows.size:
                    break
                box = widened(reached, 0.2 * widths(reached) + 1e-12 * magnitudes(reached) + 1e-290)
                reached = add(gates[rows], multiply(elapsed[rows], self.field.slopes(reals, times[rows], box)))
                stays = is_interior(reached, box).all(axis=1)
                envelopes = tube.envelopes[rows[stays]]
                if not meet(envelopes, reached[stays]):
                    return False
                tube.envelopes[rows[stays]] = envelopes
                rows, reached = rows[~stays], reached[~stays]
        return True
