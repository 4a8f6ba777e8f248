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
            contract_barriers(tape, reals, part.instants, part.cells, forward, budget.is_spent)
            for forward in (True, False)
            for tape, part in self.field.stretches(tube)[:: 1 if forward else -1]
        )
