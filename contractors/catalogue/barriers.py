"""One-sided differential inequalities."""

from contractors import budget
from contractors._kernel import contract_barriers
from contractors.arithmetic.boxes import Boxes
from contractors.catalogue.first_order import FirstOrder
from contractors.domains.tube import Tube


class Barriers(FirstOrder):
    """Moves each finite bound so that the field points inward across it. It refutes trajectories that blow up."""

    def contract_stretch(self, reals: Boxes, tube: Tube) -> bool:
        return all(
            contract_barriers(self.field.tape, reals, tube.instants, tube.cells, forward, budget.is_spent)
            for forward in (True, False)
        )
