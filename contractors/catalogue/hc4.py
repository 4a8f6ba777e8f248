"""HC4: evaluate each constraint forward, then push its range back to the unknowns."""

from dataclasses import dataclass

from contractors.arithmetic.boxes import Boxes
from contractors.catalogue.contractor import Contractor
from contractors.domains.domain import Domain
from contractors.domains.tube import cell_times
from contractors.relations.conditions import Conditions, PathCondition
from contractors.relations.field import with_time

RATIO = 0.01  # passes repeat until one gains less


@dataclass(frozen=True)
class HC4(Contractor):
    """On the reals and the gates that the conditions name."""

    conditions: Conditions

    def contract(self, domain: Domain) -> None:
        box = self.conditions.box(domain)
        if self.conditions.tape.hc4(box[:0], box[None], self.conditions.ranges.outer, RATIO):
            self.conditions.store(domain, box)
        else:
            domain.is_empty = True

    def reads(self, domain: Domain) -> Boxes:
        return self.conditions.box(domain)


@dataclass(frozen=True)
class PathHC4(Contractor):
    """On every gate and envelope in the window of a path condition."""

    path: PathCondition

    def contract(self, domain: Domain) -> None:
        rows = self.path.cells(domain)
        varying = with_time(cell_times(domain.tube.instants)[rows], domain.tube.cells[rows])
        if self.path.tape.hc4(domain.reals, varying, self.path.ranges.outer, RATIO):
            domain.tube.cells[rows] = varying[:, 1:]
        else:
            domain.is_empty = True
