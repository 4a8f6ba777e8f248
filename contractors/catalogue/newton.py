"""The Newton contractor, over the reals and the gates together."""

import numpy as np

from contractors._kernel import Polytope, form_ranges, meet, sweep_rows
from contractors.arithmetic.boxes import Boxes, add, is_bounded, points
from contractors.catalogue.contractor import Contractor
from contractors.domains.domain import Domain
from contractors.enclosures.chart import MOST_CUT_DIMENSIONS
from contractors.enclosures.elimination import solve_tight_rows
from contractors.enclosures.linear_system import LinearSystem


class Newton(Contractor):
    """Hansen and Sengupta's operator on the linear system that the domain's legs and the constraints give."""

    def contract(self, domain: Domain) -> None:
        shooting = domain.shooting
        if shooting is None or not len(shooting.centre):
            return
        system = domain.system = LinearSystem.of(shooting, domain)
        offsets = shooting.offsets(domain)
        if not all(step(system, offsets) for step in (_narrow_by_pivots, _narrow_by_rows)):
            domain.is_empty = True
            return
        shooting.network.narrow_unknowns(domain, shooting.nodes, add(points(shooting.centre), offsets))
        domain.narrow_cells(slice(None, None, 2), form_ranges(system.gate_forms, offsets))

    def reads(self, domain: Domain) -> Boxes:
        boxes = [domain.reals, domain.tube.gates.reshape(-1, 2)]
        # The last part has another length exactly when new legs wait to be used.
        return np.concatenate([*boxes, np.zeros((int(domain.system is None), 2))])


def _narrow_by_rows(system: LinearSystem, offsets: Boxes) -> bool:
    """Each row alone, then all together as a linear programme, which needs no regular matrix."""
    if not sweep_rows(system.forms, system.ranges, offsets):
        return False
    if not (1 < len(offsets) <= MOST_CUT_DIMENSIONS and is_bounded(offsets).all()):
        return True
    units = points(np.eye(len(offsets), len(offsets) + 1, 1))
    return meet(offsets, Polytope(system.forms, system.ranges, offsets).ranges(units))


def _narrow_by_pivots(system: LinearSystem, offsets: Boxes) -> bool:
    elimination, ranges = solve_tight_rows(system, offsets), system.ranges
    if elimination is None:
        return True
    dependent = offsets[elimination.columns]
    if not is_bounded(dependent).all() and (bound := elimination.bound(ranges, offsets)) is not None:
        if not meet(dependent, bound):
            return False
        offsets[elimination.columns] = dependent
    # Every solution satisfies any linear combination of the rows.
    solved = elimination.solved(ranges)
    return all(sweep_rows(elimination.reduced, solved, offsets) for _ in range(2))
