"""The domain of the field as a constraint."""

from contractors.arithmetic.boxes import Boxes, entire
from contractors.catalogue.first_order import FirstOrder
from contractors.domains.tube import Tube, slice_times
from contractors.relations.field import with_time


class Defined(FirstOrder):
    """A solution stays where the field is defined. Gates are left alone, so a singular instant refutes nothing."""

    def contract_stretch(self, reals: Boxes, tube: Tube) -> bool:
        varying = with_time(slice_times(tube.instants), tube.envelopes)
        if not self.field.tape.hc4(reals, varying, entire(self.field.states), 1):
            return False
        tube.envelopes[:] = varying[:, 1:]
        return True
