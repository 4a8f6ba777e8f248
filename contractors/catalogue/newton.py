"""The Newton contractor, over the reals and the gates together."""

import numpy as np

from contractors import budget
from contractors._kernel import Polytope, form_ranges, meet, sweep_rows
from contractors.arithmetic.boxes import Boxes, add, is_finite, points
from contractors.catalogue.contractor import Contractor
from contractors.domains.domain import Domain
from contractors.enclosures.chart import MOST_CUT_DIMENSIONS
from contractors.enclosures.elimination import solve_tight_rows
from contractors.enclosures.linear_system import LinearSystem
from contractors.relations.alternatives import agreed
from contractors.relations.conditions import Conditions

_MOST_ALTERNATIVES = 256


class Newton(Contractor):
    """Hansen and Sengupta's operator on the linear system that the domain's legs and the constraints give."""

    def contract(self, domain: Domain) -> None:
        shooting = domain.shooting
        if shooting is None or not len(shooting.centre):
            return
        system = domain.system = LinearSystem.of(shooting, domain)
        offsets = shooting.offsets(domain)
        if domain.is_empty or not (_narrow_by_pivots(system, offsets) and _narrow_by_rows(system, offsets)):
            domain.is_empty = True
            return
        conditions = shooting.network.conditions
        for index, choice in enumerate(conditions.choices):
            if not choice.is_decided(domain.alive[index]):
                _narrow_by_alternatives(conditions, index, system, domain, offsets)
        if domain.is_empty:
            return
        shooting.network.narrow_unknowns(domain, shooting.nodes, add(points(shooting.centre), offsets))
        domain.narrow_cells(slice(None, None, 2), form_ranges(system.gate_forms, offsets))

    def reads(self, domain: Domain) -> Boxes:
        return np.concatenate([domain.reals, domain.tube.gates.reshape(-1, 2), domain.readings])

    def is_due(self, domain: Domain) -> bool:
        return domain.system is None and not self.is_idle(domain)

    def is_idle(self, domain: Domain) -> bool:
        """Also if the flow has failed before any condition: then no row has a slope that HC4 has not used."""
        shooting = domain.shooting
        if shooting is None or not len(shooting.centre):
            return True
        return bool(shooting.failures) and shooting.is_unconstrained


def _narrow_by_alternatives(
    conditions: Conditions, index: int, system: LinearSystem, domain: Domain, offsets: Boxes
) -> None:
    """The rows of each alternative on their own. A solution lies in what enough of them leave."""
    choice, alive = conditions.choices[index], domain.alive[index].copy()
    if alive.sum() > _MOST_ALTERNATIVES:
        return
    parts = []
    for shape, members, forms in choice.linearised(conditions.box(domain), system.box_forms, alive):
        for member, rows in zip(members, forms, strict=True):
            part = offsets.copy()
            alive[member] = sweep_rows(rows, shape.ranges.outer, part)
            parts += [part] if alive[member] else []
    domain.choose(index, alive)
    if len(parts) < choice.least:
        domain.is_empty = True
        return
    columns = np.tile(np.arange(len(offsets)), len(parts))
    domain.narrow(offsets, agreed(offsets, columns, np.concatenate(parts), len(parts) - choice.least))
    if choice.is_decided(alive):
        domain.system = None


def _narrow_by_rows(system: LinearSystem, offsets: Boxes) -> bool:
    """Each row alone, then all together as a linear programme, which needs no regular matrix."""
    if not sweep_rows(system.forms, system.ranges, offsets):
        return False
    if not (1 < len(offsets) <= MOST_CUT_DIMENSIONS and is_finite(offsets)):
        return True
    units = points(np.eye(len(offsets), len(offsets) + 1, 1))
    return meet(offsets, Polytope(system.forms, system.ranges, offsets).ranges(units))


def _narrow_by_pivots(system: LinearSystem, offsets: Boxes) -> bool:
    if len(offsets) == 1 or budget.is_spent():
        return True
    elimination, ranges = solve_tight_rows(system, offsets), system.ranges
    if elimination is None:
        return True
    dependent = offsets[elimination.columns]
    if not is_finite(dependent) and (bound := elimination.bound(ranges, offsets)) is not None:
        if not meet(dependent, bound):
            return False
        offsets[elimination.columns] = dependent
    # Every solution satisfies any linear combination of the rows.
    solved = elimination.solved(ranges)
    return all(sweep_rows(elimination.reduced, solved, offsets) for _ in range(2))
