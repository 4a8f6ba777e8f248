"""What a contractor narrows: a box of real unknowns and a tube of states."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING

import numpy as np

from contractors._kernel import meet
from contractors.arithmetic.boxes import Boxes, Floats, Indices, Mask, entire
from contractors.arithmetic.interval import Interval
from contractors.domains.tube import Tube, to_interval

if TYPE_CHECKING:
    from contractors.enclosures.linear_system import LinearSystem
    from contractors.enclosures.marching import Failure
    from contractors.enclosures.shooting import Shooting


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
    readings: Boxes = field(default_factory=lambda: entire(0))  # the values of states at unknown instants
    alive: tuple[Mask, ...] = ()  # for each choice, the alternatives that may still hold
    bisected: int | None = None  # the label of the one gate that has changed since the tube was last contracted
    is_run: bool = False  # whether the tube has been proved to hold a solution of dynamics with signals
    misses: tuple[int, int] = (0, 0)  # a hint: fruitless models in a row on the way here, and calls left to go without
    origin: object = None  # tells a caller with several networks which one this belongs to

    @staticmethod
    def unbounded(reals: int, instants: Boxes, states: int) -> Domain:
        cells = entire(2 * len(instants) - 1, states)
        return Domain(entire(reals), Tube(instants, cells), np.arange(len(instants)))

    @staticmethod
    def of(*reals: Interval, tube: Tube | None = None) -> Domain:
        """For calling a contractor by hand. It shares the tube."""
        tube = tube or Tube(np.zeros((1, 2)), entire(1, 0))
        boxes = np.array([(real.lo, real.hi) for real in reals], dtype=float).reshape(-1, 2)
        return Domain(boxes, tube, np.arange(len(tube.instants)), is_empty=any(real.is_empty for real in reals))

    def __getitem__(self, index: int) -> Interval:
        """One of the reals."""
        return Interval.empty() if self.is_empty else to_interval(self.reals[index])

    def __setitem__(self, index: int, value: Interval) -> None:
        if value.is_empty:
            self.is_empty = True
        else:
            self.reals[index] = value.lo, value.hi

    @property
    def is_crossed(self) -> bool:
        """Whether the flow has reached both ends of the span from the whole box."""
        return self.is_run or (self.shooting is not None and self.shooting.is_complete)

    @property
    def is_linear(self) -> bool:
        """A hint that the rows of its system are their own tangents, and would be the same on a smaller box."""
        if self.shooting is None or self.system is None or self.alive or len(self.readings):
            return False
        return self.shooting.is_affine and self.system.blur(self.system.constraints) < 1e-9

    @property
    def failures(self) -> Sequence[Failure]:
        return self.shooting.failures if self.shooting else ()

    def copy(self) -> Domain:
        tube = Tube(self.tube.instants, self.tube.cells.copy())
        return replace(self, reals=self.reals.copy(), tube=tube, readings=self.readings.copy())

    def cleared(self) -> Domain:
        """The same gates, with nothing known."""
        tube = Tube(self.tube.instants, entire(*self.tube.cells.shape[:2]))
        blank = Domain(entire(len(self.reals)), tube, self.positions, self.nodes, readings=entire(len(self.readings)))
        blank.alive, blank.origin = self.alive, self.origin
        return blank

    def choose(self, index: int, alive: Mask) -> None:
        self.alive = (*self.alive[:index], alive, *self.alive[index + 1 :])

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
        renamed = {label: index for index, label in enumerate(labels)}
        self.nodes = [renamed[node] for node in self.nodes]
        self.shooting = self.system = self.bisected = None

    def label_at(self, time: float) -> int:
        """The label of a gate whose instant is close to a time of the span. A new gate is inserted if there is none."""
        instants = self.tube.instants
        position = int(np.argmax(instants[:, 1] >= time))
        if instants[position, 0] <= time or position == 0:
            return int(np.argmax(self.positions == position))
        self.split(np.array([position - 1]), np.array([time]))
        return len(self.positions) - 1

    def split(self, slices: Indices, times: Floats) -> None:
        """Insert gates, as `Tube.split` does. They get the next labels."""
        self.tube, self.bisected = self.tube.split(slices, times), None
        shifted = self.positions + slices.searchsorted(self.positions)
        self.positions = np.concatenate([shifted, slices + np.arange(1, len(slices) + 1)])

    def add_gates(self, times: Floats) -> None:
        """Insert a gate at each of these increasing times that is in a slice, and neither a gate nor inside one."""
        instants = self.tube.instants
        if len(instants) < 2 or not len(times):
            return
        latest, earliest = np.maximum.accumulate(instants[:, 1]), np.minimum.accumulate(instants[::-1, 0])[::-1]
        slices = (latest.searchsorted(times, "right") - 1).clip(0, len(instants) - 2)
        is_inside = (latest[slices] <= times) & (times <= earliest[slices + 1])
        is_inside &= (instants[slices, 0] < times) & (times < instants[slices + 1, 1])
        self.split(slices[is_inside], times[is_inside])
