"""What all contractors have in common."""

from abc import ABC, abstractmethod

import numpy as np

from contractors.arithmetic.boxes import Boxes
from contractors.domains.domain import Domain


class Contractor(ABC):
    """Narrows a domain, and never removes a solution."""

    @abstractmethod
    def contract(self, domain: Domain) -> None: ...

    def reads(self, domain: Domain) -> Boxes:
        """A copy of the intervals that this contractor depends on. It is woken when they have shrunk."""
        return np.concatenate([domain.reals, domain.tube.cells.reshape(-1, 2)])
