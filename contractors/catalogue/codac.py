"""An adapter for the box contractors of Codac, and so of IBEX."""

from __future__ import annotations

import importlib
from typing import Any

import numpy as np

from contractors._kernel import call_in_default_mode, call_rounding_upward
from contractors.arithmetic.boxes import Boxes, empty
from contractors.catalogue.contractor import Contractor
from contractors.domains.domain import Domain
from contractors.errors import ProblemError


class CodacContractor(Contractor):
    """Its box is the domain's reals, and then one cell of the tube. It is applied to each cell in turn."""

    def __init__(self, contractor: Any) -> None:
        try:
            # Importing it changes the rounding mode, which this call restores.
            self._codac = call_in_default_mode(lambda: importlib.import_module("codac"))
        except ImportError:
            raise ProblemError("CodacContractor needs Codac: pip install 'dacsp[codac]'") from None
        if not (callable(getattr(contractor, "contract", None)) and callable(getattr(contractor, "size", None))):
            raise TypeError(f"{contractor!r} is not a box contractor of Codac")
        self._contractor = contractor

    @property
    def name(self) -> str:
        return f"codac.{type(self._contractor).__name__}"

    def contract(self, domain: Domain) -> None:
        reals, cells = len(domain.reals), domain.tube.cells
        if (size := self._contractor.size()) != reals + cells.shape[1]:
            raise ProblemError(f"the contractor {self.name} takes {size} quantities, not {reals + cells.shape[1]}")
        for cell in cells if cells.shape[1] else cells[:1]:
            box = self._contracted(np.concatenate([domain.reals, cell]))
            domain.narrow(domain.reals, box[:reals])
            domain.narrow(cell, box[reals:])
            if domain.is_empty:
                return

    def _contracted(self, bounds: Boxes) -> Boxes:
        def call() -> Boxes:
            box = self._codac.IntervalVector(bounds.tolist())
            returned = self._contractor.contract(box)
            box = box if returned is None else returned
            return empty(len(bounds)) if box.is_empty() else np.array([(x.lb(), x.ub()) for x in box])

        # Codac's bounds hold only under the upward rounding that its import sets.
        return call_rounding_upward(call)
