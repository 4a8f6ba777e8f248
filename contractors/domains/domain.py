"""What a contractor narrows: a box of real unknowns and a tube of states."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from contractors._kernel import meet
from contractors.arithmetic.boxes import Boxes, Indices, entire
from contractors.domains.tube import Tube

if TYPE_CHECKING:
    from contractors.enclosures.linear_system import LinearSystem
    from contractors.enclosures.shooting import Failure, Shooting


@dataclass(eq=False, slots=True)
class Domain:
    """A set of candidates. Gates are known by labels, which stay the same when others are inserted.

    `shooting` and `system` are relations that every solution in the domain satisfies. So they stay true when the
    domain shrinks, and copies share them.
    """

    reals: Boxes
    tube: Tube
    positions: Indices  # of the gate with each label
    nodes: Sequence[int] = ()  # labels of the gates that flows should start again from
    shooting: Shooting | None = None
    system: LinearSystem | None = None
    is_empty: bool = False

    @staticmethod
    def unbounded(reals: int, instants: Boxes, states: int) -> Domain:
        cells = entire(2 * len(instants) - 1, states)
        return Domain(entire(reals), Tube(instants, cells), np.arange(len(instants)))

    @property
    def is_crossed(self) -> bool:
        """Whether the flow has reached both ends of the span from the whole box."""
        return self.shooting is not None and self.shooting.is_complete

    @property
    def failures(self) -> Sequence[Failure]:
        return self.shooting.failures if self.shooting else ()

    def copy(self) -> Domain:
        tube = Tube(self.tube.instants, self.tube.cells.copy())
        return Domain(self.reals.copy(), tube, self.positions, self.nodes, self.shooting, self.system, self.is_empty)

    def cleared(self) -> Domain:
        """The same gates, with nothing known."""
        tube = Tube(self.tube.instants, entire(*self.tube.cells.shape[:2]))
        return Domain(entire(len(self.reals)), tube, self.positions, self.nodes)

    def gate(self, label: int) -> Boxes:
        """A view of the states at a gate."""
        gate: Boxes = self.tube.cells[2 * self.positions[label]]
        return gate

    def instant(self, label: int) -> Boxes:
        instant: Boxes = self.tube.instants[self.positions[label]]
        return instant

    def narrow(self, part: Boxes, bounds: Boxes) -> None:
        """Intersect a contiguous view of this domain with bounds."""
        if not meet(part, bounds):
            self.is_empty = True

    def narrow_cells(self, rows: Indices | slice, bounds: Boxes) -> None:
        cells = np.ascontiguousarray(self.tube.cells[rows])
        self.narrow(cells, bounds)
        self.tube.cells[rows] = cells

    def keep_gates(self, labels: Sequence[int]) -> None:
        """Join the slices at all other gates, and number the labels afresh in this order. It forgets the relations."""
        kept = self.positions[list(labels)]
        self.tube = self.tube.joined(np.sort(kept))
        self.positions = kept.argsort().argsort()
        self.nodes = [labels.index(node) for node in self.nodes]
        self.shooting = self.system = None

    def label_at(self, time: float) -> int:
        """The label of a gate whose instant is close to a time of the span. A new gate is inserted if there is none."""
        instants = self.tube.instants
        position = int(np.argmax(instants[:, 1] >= time))
        if instants[position, 0] <= time or position == 0:
            return int(np.argmax(self.positions == position))
        self.tube = self.tube.split(position, time)
        self.positions = np.append(self.positions + (self.positions >= position), position)
        return len(self.positions) - 1
