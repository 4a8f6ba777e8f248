"""High-order integration from any gate of a sliced tube: the role that VNODE has in the paper."""

from dataclasses import dataclass

import numpy as np

from contractors._kernel import centres, form_ranges, gain, sweep_rows
from contractors.arithmetic.boxes import (
    Boxes,
    Indices,
    add,
    entire,
    is_bounded,
    is_inside,
    points,
    relative_widths,
    subtract,
    widths,
)
from contractors.catalogue.contractor import Contractor
from contractors.domains.domain import Domain
from contractors.domains.tube import cell_times
from contractors.enclosures.leg import Starts, launch
from contractors.relations.field import Field

_THIN = 1e-15  # a start of this relative width needs no slopes
_MOST_LAUNCHES, _WORTH_A_LAUNCH = 12, 0.3


@dataclass(frozen=True)
class Vnode(Contractor):
    """Forward and backward from the bisected gate, or else from the smallest special one.

    `field` is that of some `columns`, which no others affect.
    """

    field: Field
    columns: Indices
    special_gates: int

    def contract(self, domain: Domain) -> None:
        position = int(domain.positions[self._origin(domain)])
        for forward in (True, False):
            if not domain.is_empty:
                integrate_from(self.field, self.columns, domain, position, forward, self.special_gates)

    def reads(self, domain: Domain) -> Boxes:
        gate = domain.gate(self._origin(domain))[self.columns]
        return np.concatenate([domain.reals[self.field.reads[: self.field.reals]], gate])

    def _origin(self, domain: Domain) -> int:
        if domain.bisected is not None:
            return domain.bisected
        gates = domain.tube.gates[domain.positions[: self.special_gates]][:, self.columns]
        return int(widths(gates).clip(max=1e100).sum(axis=1).argmin())


def integrate_from(
    field: Field, columns: Indices, domain: Domain, position: int, forward: bool, special_gates: int
) -> None:
    tube = domain.tube
    end = len(tube.instants) - 1 if forward else 0
    if position == end:
        return
    for _ in range(_MOST_LAUNCHES):
        box = np.concatenate([domain.reals, tube.gates[position, columns]])
        numbers, centre = np.where(relative_widths(box) > _THIN, np.arange(len(box)), -1), centres(box)
        span = tube.instants[[position, end]]
        leg = launch(field, Starts(box, numbers, centre), span, forward, np.inf, entire(field.states))
        if leg is None or not leg.pipe.steps:
            return
        offsets, before = subtract(box, points(centre))[leg.columns], box.copy()
        special = domain.positions[:special_gates]
        special = special[is_inside(tube.instants[special], leg.reach)]
        if not (len(offsets) and special.size):
            break
        # The forms tie each special gate to the start, so its bounds also narrow the start.
        forms, bounds = leg.forms(tube.instants[special]), tube.gates[special][:, columns].reshape(-1, 2)
        if not sweep_rows(forms.reshape(-1, *forms.shape[2:]), bounds, offsets):
            domain.is_empty = True
            return
        narrowed = entire(len(box))
        narrowed[leg.columns] = add(points(centre[leg.columns]), offsets)
        domain.narrow(box, narrowed)
        domain.reals[:], tube.gates[position, columns] = box[: field.reals], box[field.reals :]
        if domain.is_empty or gain(before, box) < _WORTH_A_LAUNCH:
            break
    assert leg is not None
    # A slice contractor gets better envelopes from the gates, once they are bounded.
    times = cell_times(tube.instants)
    is_wanted = is_inside(times, leg.reach)
    is_wanted[1::2] &= ~is_bounded(tube.envelopes[:, columns]).all(axis=1) | (len(times) < 128)
    rows = np.flatnonzero(is_wanted)
    bounds = entire(len(rows), tube.cells.shape[1])
    bounds[:, columns] = form_ranges(leg.forms(times[rows]), offsets)
    domain.narrow_cells(rows, bounds)
