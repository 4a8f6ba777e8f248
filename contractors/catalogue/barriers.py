"""One-sided differential inequalities."""

from dataclasses import dataclass

import numpy as np

from contractors import budget
from contractors._kernel import Tape, contract_barriers
from contractors.arithmetic.boxes import Boxes, Indices
from contractors.catalogue.contractor import Contractor
from contractors.catalogue.first_order import FirstOrder, uncrossed
from contractors.domains.domain import Domain
from contractors.domains.tube import Tube
from contractors.relations.algebraic import Invariants
from contractors.relations.field import Field


class Barriers(FirstOrder):
    """Moves each finite bound so that the field points inward across it. It refutes trajectories that blow up."""

    def contract_stretch(self, reals: Boxes, tube: Tube) -> bool:
        return _cross(self.field, reals, tube)


@dataclass(frozen=True)
class AlgebraicBarriers(Contractor):
    """Scott and Barton's differential inequalities: only the points of a face that satisfy the invariants count.

    With no phase that is all, and covers every branch (Theorem 5.1). Otherwise the inclusion test follows the algebraic
    states: on a box that holds the whole step (two phases, Theorem 5.2), or along the barriers (one, Theorem 5.3).
    """

    field: Field
    invariants: Invariants
    phases: int

    @property
    def name(self) -> str:
        return ("FaceBarriers", "SinglePhase", "TwoPhase")[self.phases]

    def contract(self, domain: Domain) -> None:
        tube, rows = domain.tube, self.invariants.path.cells(domain)
        # Of the slices that are certainly in the window, the runs that the flow has not crossed.
        is_open = np.zeros(len(tube.instants) + 1, dtype=np.int8)
        for first, last in uncrossed(domain):
            is_open[1 + first : 1 + last] = np.isin(2 * np.arange(first, last) + 1, rows)
        for first, last in np.flatnonzero(np.diff(is_open)).reshape(-1, 2):
            equations = self.invariants.tape, self.invariants.algebraic, self.phases
            domain.is_empty = domain.is_empty or not _cross(
                self.field, domain.reals, tube.part(first, last), *equations
            )

    def reads(self, domain: Domain) -> Boxes:
        return Barriers(self.field).reads(domain)


def _cross(
    field: Field,
    reals: Boxes,
    tube: Tube,
    equations: Tape | None = None,
    algebraic: Indices | None = None,
    phases: int = 0,
) -> bool:
    return all(
        contract_barriers(
            tape, reals, part.instants, part.cells, forward, budget.is_spent, equations, algebraic, phases
        )
        for forward in (True, False)
        for tape, part in field.stretches(tube)[:: 1 if forward else -1]
    )
