"""CtcDeriv, with the slopes taken from the field."""

import numpy as np

from contractors._kernel import contract_derivative
from contractors.arithmetic.boxes import Boxes, entire
from contractors.catalogue.contractor import Contractor
from contractors.catalogue.first_order import FirstOrder
from contractors.domains.domain import Domain
from contractors.domains.tube import Tube, slice_times
from contractors.relations.field import Field


class CtcDeriv(FirstOrder):
    """On a slice [a, b], x(t) lies in x(a) + (t - a) v and in x(b) - (b - t) v, since x' stays in v."""

    def contract_stretch(self, reals: Boxes, tube: Tube) -> bool:
        slopes = self.field.slopes(reals, slice_times(tube.instants), tube.envelopes)
        return contract_derivative(tube.instants, tube.cells, np.ascontiguousarray(slopes[:, : self.field.states]))


class Quadrature(Contractor):
    """The same for a field that reads only signals. Its slopes are kept for as long as those stay as they are.

    With `watched`, only so many of the first labels wake it.
    """

    def __init__(self, field: Field, watched: int | None = None) -> None:
        self._field, self._watched = field, watched
        self._signals = self._instants = self._slopes = entire(0)

    @property
    def name(self) -> str:
        return "CtcDeriv"

    def contract(self, domain: Domain) -> None:
        tube, states = domain.tube, self._field.states
        signals = tube.envelopes[:, states:]
        if tube.instants is not self._instants or not np.array_equal(signals, self._signals):
            slopes = self._field.slopes(domain.reals, slice_times(tube.instants), tube.envelopes)
            self._signals, self._instants, self._slopes = signals.copy(), tube.instants, slopes[:, :states].copy()
        domain.is_empty |= not contract_derivative(tube.instants, tube.cells, self._slopes)

    def reads(self, domain: Domain) -> Boxes:
        if self._watched is None:
            return super().reads(domain)
        return domain.tube.gates[domain.positions[: self._watched]].reshape(-1, 2)
