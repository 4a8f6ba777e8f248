"""Constraints other than the dynamics."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from contractors._kernel import Tape
from contractors.arithmetic.boxes import Boxes, Indices
from contractors.domains.domain import Domain
from contractors.expressions.expression import Expression
from contractors.relations.ranges import Ranges


@dataclass(frozen=True, eq=False)
class Conditions:
    """Constraints that do not depend on time. The tape reads the reals, then state `states[k]` at gate `labels[k]`."""

    tape: Tape
    ranges: Ranges
    labels: Indices
    states: Indices
    inputs: Sequence[Expression]
    outputs: Sequence[Expression]

    def places(self, domain: Domain) -> tuple[Indices, Indices]:
        """Where the tape's states are in `domain.tube.gates`."""
        return domain.positions[self.labels], self.states

    def varying(self, domain: Domain) -> Boxes:
        return np.ascontiguousarray(domain.tube.gates[self.places(domain)][None])

    def box(self, domain: Domain) -> Boxes:
        """A copy of all that the tape reads."""
        return np.concatenate([domain.reals, self.varying(domain)[0]])


@dataclass(frozen=True, eq=False)
class PathCondition:
    """Constraints that hold at all times between two gates. The tape reads the reals, the time and the states."""

    tape: Tape
    ranges: Ranges
    first: int
    last: int

    def cells(self, domain: Domain) -> Indices:
        """The rows of `domain.tube.cells` that are certainly in the window."""
        instants = domain.tube.instants
        first, last = domain.positions[self.first], domain.positions[self.last]
        inside = np.empty(2 * len(instants) - 1, dtype=bool)
        inside[::2] = (instants[:, 0] >= instants[first, 1]) & (instants[:, 1] <= instants[last, 0])
        inside[2 * first] = inside[2 * last] = True
        inside[1::2] = inside[:-1:2] & inside[2::2]
        return np.flatnonzero(inside)

    def gates(self, domain: Domain) -> Indices:
        """The positions of the gates among those cells."""
        cells = self.cells(domain)
        gates: Indices = cells[cells % 2 == 0] // 2
        return gates
