"""A node of the search tree."""

from __future__ import annotations

from dataclasses import dataclass

from contractors.arithmetic.boxes import Boxes, Floats
from contractors.domains.domain import Domain


@dataclass(eq=False, slots=True)
class Branch:
    domain: Domain
    depth: int = 0  # the bisections of intervals that led to it
    born: int = 0  # how many branches had been visited when this one was made
    limit: int | None = None  # the depth at which it is put aside for the next round
    scale: Floats | None = None  # the widths of the free starts before the first bisection
    measured: Boxes | None = None  # the values of a gauge on this branch or an ancestor
    advice: Floats | None = None  # how much each free start is to blame for what is not good enough
    parent: int = -1  # the number of the branch that it was cut from
    number: int = -1  # its place in the order of the visits
    slicings: int = 0  # that it has had
    sizes: Floats | None = None  # the widths at each gate when halving the slices was last considered

    def child(self, domain: Domain, depth: int, born: int) -> Branch:
        return Branch(domain, depth, born, self.limit, self.scale, self.measured, parent=self.number, sizes=self.sizes)
