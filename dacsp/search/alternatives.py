"""Splitting a domain between the alternatives of a choice."""

import numpy as np

from contractors._kernel import centres
from contractors.arithmetic.boxes import Boxes, Indices, Mask
from contractors.domains.domain import Domain
from contractors.relations.alternatives import Alternatives
from contractors.relations.network import Network
from dacsp.search.clusters import components


def split_alternatives(network: Network, domain: Domain) -> tuple[Domain, Domain] | None:
    """Two domains that share out the alternatives of one choice, if it is partial or if they lie apart."""
    conditions = network.conditions
    counts = [int(alive.sum()) for alive in domain.alive]
    is_open = [choice.least == 1 < count for choice, count in zip(conditions.choices, counts, strict=True)]
    # Until a partial choice is made, splitting any other would only repeat that work.
    kind = any(choice.is_partial for choice in conditions.choices)
    for index in sorted(np.flatnonzero(is_open).tolist(), key=counts.__getitem__):
        choice = conditions.choices[index]
        if (
            choice.is_partial is kind
            and (first := _first_half(choice, conditions.box(domain), domain.alive[index])) is not None
        ):
            halves = domain.copy(), domain.copy()
            for half, alive in zip(halves, (first, domain.alive[index] & ~first), strict=True):
                half.choose(index, alive)
                half.system = None
            return halves
    return None


def _first_half(choice: Alternatives, box: Boxes, alive: Mask) -> Mask | None:
    """Neighbours stay together, so that each half has a small hull."""
    found = list(choice.contracted(box, alive))
    columns = np.unique(np.concatenate([shape.columns for shape, _, _ in found]))
    boxes = np.tile(box[columns], (choice.count, 1, 1))
    for shape, members, own in found:
        boxes[members[:, None], columns.searchsorted(shape.columns)] = own
    members = np.flatnonzero(alive)
    groups: Indices = np.arange(len(members)) if choice.is_partial else components(boxes[members])
    if not groups.any():
        return None
    places = np.column_stack([centres(boxes[members][groups]), groups])
    spreads = np.append(np.ptp(places[:, :-1], axis=0), 0)
    order = np.lexsort((groups, places[:, spreads.argmax()]))
    cuts = np.flatnonzero(np.diff(groups[order])) + 1
    first = np.zeros_like(alive)
    first[members[order[: cuts[np.abs(cuts - len(order) / 2).argmin()]]]] = True
    return first
