"""The parametric Hansen-Sengupta contractor, after Corollary 4.1 of Scott and Barton."""

from dataclasses import dataclass

import numpy as np

from contractors.catalogue.contractor import Contractor
from contractors.domains.domain import Domain
from contractors.domains.tube import cell_times
from contractors.relations.algebraic import Invariants
from contractors.relations.field import with_time


@dataclass(frozen=True)
class HansenSengupta(Contractor):
    """Narrows the algebraic states of each gate and envelope. The reals, the time and other states are parameters."""

    invariants: Invariants

    def contract(self, domain: Domain) -> None:
        tape, rows, reals = self.invariants.tape, self.invariants.path.cells(domain), len(domain.reals)
        assert tape is not None
        varying = with_time(cell_times(domain.tube.instants)[rows], domain.tube.cells[rows])
        boxes = np.concatenate([np.broadcast_to(domain.reals, (len(rows), reals, 2)), varying], axis=1)
        if not tape.narrow_zeros(boxes, reals + 1 + self.invariants.algebraic).all():
            domain.is_empty = True
            return
        domain.tube.cells[rows] = boxes[:, reals + 1 :]
