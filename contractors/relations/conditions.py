"""Constraints other than the dynamics."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from contractors._kernel import Tape
from contractors.arithmetic.boxes import Boxes, Indices, Mask, entire
from contractors.domains.domain import Domain
from contractors.expressions.expression import Expression
from contractors.relations.alternatives import Alternatives
from contractors.relations.piecewise import TimedTape
from contractors.relations.ranges import Ranges


@dataclass(frozen=True, eq=False)
class Readings:
    """Reading k is state `states[k]` at an unknown instant, which output k of the tape gives from the reals."""

    instants: Tape
    states: Indices
    groups: Sequence[Indices]  # the readings at one instant

    def times(self, domain: Domain) -> Boxes:
        """The enclosure of each instant, moved into the span."""
        times = self.instants.evaluate(domain.reals, entire(1, 0))[0][0]
        return np.sort(times.clip(domain.tube.instants[0, 0], domain.tube.instants[-1, 1]))


@dataclass(frozen=True, eq=False)
class Conditions:
    """Constraints that do not depend on time.

    The tape reads a *box*: the reals, then state `states[k]` at gate `labels[k]`, and then the readings.
    """

    tape: Tape
    ranges: Ranges
    labels: Indices
    states: Indices
    inputs: Sequence[Expression]
    outputs: Sequence[Expression]
    readings: Readings
    choices: Sequence[Alternatives]

    def places(self, domain: Domain) -> tuple[Indices, Indices]:
        """Where the tape's states are in `domain.tube.gates`."""
        return domain.positions[self.labels], self.states

    def box(self, domain: Domain) -> Boxes:
        """A copy of all that the tape reads."""
        if not len(self.labels):
            return np.concatenate([domain.reals, domain.readings])
        gates: Boxes = domain.tube.cells[::2][domain.positions[self.labels], self.states]
        return np.concatenate([domain.reals, gates, domain.readings]) if len(gates) < len(self.inputs) else gates

    def narrow(self, domain: Domain, bounds: Boxes) -> None:
        box = self.box(domain)
        domain.narrow(box, bounds)
        if not domain.is_empty:
            self.store(domain, box)

    def store(self, domain: Domain, box: Boxes) -> None:
        """Put back a box that has been narrowed."""
        reals, gates = len(domain.reals), len(domain.reals) + len(self.labels)
        if len(self.labels) < len(box):
            domain.reals[:], domain.readings[:] = box[:reals], box[gates:]
        if reals < gates:
            domain.tube.gates[self.places(domain)] = box[reals:gates]


@dataclass(frozen=True, eq=False)
class PathCondition:
    """Constraints that hold at all times between two gates. The tape reads the reals, the time and the states."""

    tape: TimedTape
    ranges: Ranges
    first: int
    last: int
    holds_at_gates: bool = True  # one that reads an input holds at almost all times only

    def cells(self, domain: Domain) -> Indices:
        """The rows of `domain.tube.cells` on which the constraints certainly hold."""
        is_inside = self._is_inside(domain)
        inside = np.empty(2 * len(is_inside) - 1, dtype=bool)
        inside[::2], inside[1::2] = is_inside & self.holds_at_gates, is_inside[:-1] & is_inside[1:]
        return np.flatnonzero(inside)

    def gates(self, domain: Domain) -> Indices:
        """The positions of the gates in the window. Where the outputs are continuous, they are in range there."""
        return np.flatnonzero(self._is_inside(domain))

    def _is_inside(self, domain: Domain) -> Mask:
        instants = domain.tube.instants
        first, last = domain.positions[self.first], domain.positions[self.last]
        inside: Mask = (instants[:, 0] >= instants[first, 1]) & (instants[:, 1] <= instants[last, 0])
        inside[first] = inside[last] = True
        return inside
