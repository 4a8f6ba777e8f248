"""The states between the gates of a tube that no flow has crossed."""

import numpy as np

from contractors._kernel import meet
from contractors.arithmetic.boxes import Boxes, add, hull, multiply, subtract
from contractors.domains.domain import Domain
from contractors.relations.field import Field


def between_gates(field: Field, domain: Domain, times: Boxes, known: Boxes) -> Boxes:
    """Narrow `known`, which holds on each interval of times, from the gates on both sides of it."""
    tube = domain.tube
    if not field.states:
        return known
    last = len(tube.instants) - 1
    before = (np.maximum.accumulate(tube.instants[:, 1]).searchsorted(times[:, 0], "right") - 1).clip(0, last)
    after = np.maximum.accumulate(tube.instants[:, 0]).searchsorted(times[:, 1]).clip(0, last)
    around = hull(times, hull(tube.instants[before], tube.instants[after]))
    rates = field.slopes(domain.reals, around, tube.bounds(around))
    result = known.copy()
    for gates in (before, after):
        # From a gate, a state gets to another time with a mean of its rates on the way.
        reached = add(tube.gates[gates], multiply(subtract(times, tube.instants[gates])[:, None], rates))
        reached[:, field.states :] = known[:, field.states :]
        meet(result, reached)
    return result
