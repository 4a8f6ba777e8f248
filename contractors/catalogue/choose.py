"""The contractor of a choice among constraints."""

from dataclasses import dataclass

import numpy as np

from contractors.arithmetic.boxes import Boxes
from contractors.catalogue.contractor import Contractor
from contractors.domains.domain import Domain
from contractors.relations.alternatives import agreed
from contractors.relations.conditions import Conditions


@dataclass(frozen=True)
class Choose(Contractor):
    """HC4 on each alternative. A solution lies in what enough of them leave."""

    conditions: Conditions
    index: int

    def contract(self, domain: Domain) -> None:
        choice, box = self.conditions.choices[self.index], self.conditions.box(domain)
        alive, columns, bounds = np.zeros(choice.count, dtype=bool), [], []
        for shape, members, boxes in choice.contracted(box, domain.alive[self.index]):
            alive[members] = True
            columns.append(np.tile(shape.columns, len(members)))
            bounds.append(boxes.reshape(-1, 2))
        spare = int(alive.sum()) - choice.least
        if spare < 0:
            domain.is_empty = True
            return
        if choice.is_decided(alive) and not choice.is_decided(domain.alive[self.index]):
            domain.system = None  # its rows can join the others now
        domain.choose(self.index, alive)
        if columns:
            self.conditions.narrow(domain, agreed(box, np.concatenate(columns), np.concatenate(bounds), spare))

    def reads(self, domain: Domain) -> Boxes:
        return self.conditions.box(domain)
