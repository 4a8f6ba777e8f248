"""What all contractors have in common, and the two ways to compose them."""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from contractors.arithmetic.boxes import Boxes, hull
from contractors.domains.domain import Domain
from contractors.domains.tube import cell_times
from contractors.expressions.constraint import BlackBox
from contractors.expressions.expression import Operand, as_expression


class Contractor(ABC):
    """Narrows a domain, and never removes a solution. `a & b` is for both constraints, and `a | b` for either."""

    @abstractmethod
    def contract(self, domain: Domain) -> None: ...

    @property
    def name(self) -> str:
        """In statistics and messages."""
        return type(self).__name__

    def reads(self, domain: Domain) -> Boxes:
        """A copy of the intervals that this contractor depends on. It is woken when they have shrunk."""
        return np.concatenate([domain.reals, domain.tube.cells.reshape(-1, 2)])

    def is_idle(self, domain: Domain) -> bool:
        """A cheap test that it has nothing to work on, whatever it reads."""
        return False

    def is_due(self, domain: Domain) -> bool:
        """Whether it has work although nothing that it reads has shrunk."""
        return False

    def is_done(self, domain: Domain) -> bool:
        """Whether another call is not worth its cost, although what it reads has shrunk."""
        return False

    def on(self, *quantities: Operand) -> BlackBox:
        """A constraint for `Problem.add`. Quantities that depend on time are the tube, and the others the reals."""
        return BlackBox(self, tuple(map(as_expression, quantities)))

    def __and__(self, other: Contractor) -> Contractor:
        return (
            Both((*_members(self, Both), *_members(other, Both))) if isinstance(other, Contractor) else NotImplemented
        )

    def __or__(self, other: Contractor) -> Contractor:
        if not isinstance(other, Contractor):
            return NotImplemented
        return Either((*_members(self, Either), *_members(other, Either)))


@dataclass(frozen=True)
class Both(Contractor):
    members: tuple[Contractor, ...]

    @property
    def name(self) -> str:
        return f"({' & '.join(member.name for member in self.members)})"

    def contract(self, domain: Domain) -> None:
        for member in self.members:
            if not domain.is_empty:
                member.contract(domain)


@dataclass(frozen=True)
class Either(Contractor):
    """A solution of any member's constraint is in what that member leaves, and so in the hull."""

    members: tuple[Contractor, ...]

    @property
    def name(self) -> str:
        return f"({' | '.join(member.name for member in self.members)})"

    def contract(self, domain: Domain) -> None:
        reals, cells = None, domain.tube.cells
        for member in self.members:
            part = domain.copy()
            member.contract(part)
            if not part.is_empty:
                is_same = part.tube.instants is domain.tube.instants
                own = part.tube.cells if is_same else part.tube.bounds(cell_times(domain.tube.instants))
                reals, cells = (part.reals, own) if reals is None else (hull(reals, part.reals), hull(cells, own))
        if reals is None:
            domain.is_empty = True
        else:
            domain.narrow(domain.reals, reals)
            domain.narrow(domain.tube.cells, cells)


def _members(contractor: Contractor, kind: type[Both | Either]) -> tuple[Contractor, ...]:
    return contractor.members if isinstance(contractor, kind) else (contractor,)
