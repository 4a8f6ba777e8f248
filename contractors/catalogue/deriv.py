"""CtcDeriv, with the slopes taken from the field."""

from contractors._kernel import contract_derivative
from contractors.arithmetic.boxes import Boxes, entire, hull
from contractors.catalogue.first_order import FirstOrder
from contractors.domains.tube import Tube
from contractors.relations.field import with_time


class CtcDeriv(FirstOrder):
    """On a slice [a, b], x(t) lies in x(a) + (t - a) v and in x(b) - (b - t) v, since x' stays in v."""

    def contract_stretch(self, reals: Boxes, tube: Tube) -> bool:
        times = hull(tube.instants[:-1], tube.instants[1:])
        # A solution stays where the field is defined.
        varying = with_time(times, tube.envelopes)
        if not self.field.tape.hc4(reals, varying, entire(self.field.states), 1):
            return False
        tube.envelopes[:] = varying[:, 1:]
        slopes = self.field.slopes(reals, times, tube.envelopes)
        return contract_derivative(tube.instants, tube.cells, slopes)
