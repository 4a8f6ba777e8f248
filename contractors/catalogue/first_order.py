"""The base of the contractors that need no smoothness and no bounded start."""

from abc import abstractmethod
from dataclasses import dataclass

import numpy as np

from contractors.arithmetic.boxes import Boxes
from contractors.catalogue.contractor import Contractor
from contractors.domains.domain import Domain
from contractors.domains.tube import Tube
from contractors.relations.field import Field


@dataclass(frozen=True)
class FirstOrder(Contractor):
    """Works on the slices that the flow has not crossed. Elsewhere it could gain nothing."""

    field: Field

    @abstractmethod
    def contract_stretch(self, reals: Boxes, tube: Tube) -> bool:
        """Narrow the cells in place. False if no trajectory is left."""

    def contract(self, domain: Domain) -> None:
        if not all(self.contract_stretch(domain.reals, tube) for tube in _uncrossed(domain)):
            domain.is_empty = True

    def reads(self, domain: Domain) -> Boxes:
        stretches = [tube.cells.reshape(-1, 2) for tube in _uncrossed(domain)]
        return np.concatenate([domain.reals, *stretches]) if stretches else domain.reals[:0]


def _uncrossed(domain: Domain) -> list[Tube]:
    """Views of the domain's tube."""
    tube = domain.tube
    if domain.shooting is None:
        return [tube]
    stretches = []
    for failure in domain.shooting.failures:
        position = domain.positions[failure.gate]
        first, last = (position, len(tube.instants) - 1) if failure.forward else (0, position)
        stretches.append(tube.part(first, last))
    return stretches
