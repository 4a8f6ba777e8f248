"""CtcDeriv, with the slopes taken from the field."""

from contractors._kernel import contract_derivative
from contractors.arithmetic.boxes import Boxes
from contractors.catalogue.first_order import FirstOrder
from contractors.domains.tube import Tube, slice_times


class CtcDeriv(FirstOrder):
    """On a slice [a, b], x(t) lies in x(a) + (t - a) v and in x(b) - (b - t) v, since x' stays in v."""

    def contract_stretch(self, reals: Boxes, tube: Tube) -> bool:
        slopes = self.field.slopes(reals, slice_times(tube.instants), tube.envelopes)
        return contract_derivative(tube.instants, tube.cells, slopes)
