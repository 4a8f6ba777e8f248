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
        if not all(self.contract_stretch(domain.reals, domain.tube.part(*ends)) for ends in uncrossed(domain)):
            domain.is_empty = True

    def is_idle(self, domain: Domain) -> bool:
        return domain.shooting is not None and (not domain.shooting.failures or domain.shooting.is_advancing)

    def reads(self, domain: Domain) -> Boxes:
        stretches = [domain.tube.part(*ends).cells.reshape(-1, 2) for ends in uncrossed(domain)]
        return np.concatenate([domain.reals, *stretches]) if stretches else domain.reals[:0]


def uncrossed(domain: Domain) -> list[tuple[int, int]]:
    """The positions of the first and the last gate of each stretch that the flow has not crossed."""
    last = len(domain.positions) - 1
    if domain.shooting is None:
        return [(0, last)]
    reached = ((int(domain.positions[failure.gate]), failure.forward) for failure in domain.shooting.failures)
    return [(position, last) if forward else (0, position) for position, forward in reached]
