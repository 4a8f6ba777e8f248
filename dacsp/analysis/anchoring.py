"""Choosing the gate that flows start from."""

from collections import Counter
from collections.abc import Mapping

import numpy as np

from contractors._kernel import centres
from contractors.arithmetic.boxes import Floats, Indices, constant_forms, entire, indices, is_bounded, points, widths
from contractors.domains.domain import Domain
from contractors.relations.conditions import Conditions
from contractors.relations.field import Field, with_time
from contractors.relations.network import Anchor

# The conditions that set a start to a constant, by gate label and start. A real has the label None.
Pins = Mapping[tuple[int | None, int], int]

_PINNED, _NARROWEST, _WIDEST = 1e-4, 1e-3, 1e6  # the widths that a state counts with


def choose_label(field: Field, domain: Domain, special_gates: int, pins: Pins) -> int:
    """The gate with the least left to search. Between equals, the one from which errors shrink along the flow."""
    counts = Counter(label for label, _ in pins if label is not None)
    if len(pinned := [label for label, count in counts.items() if count == field.states]) == 1:
        return pinned[0]
    gates = domain.tube.gates[domain.positions[:special_gates], : field.states]
    sizes = widths(gates).clip(_NARROWEST, _WIDEST)
    for label, start in pins:
        if label is not None:
            sizes[label, start - field.reals] = _PINNED
    volumes = np.log(sizes).sum(axis=1)
    if not field.is_affine_in(np.arange(field.reals + field.states) >= field.reals):
        volumes += 1e6 * (~is_bounded(gates) & field.reads[field.reals :]).sum(axis=1)
    best = np.flatnonzero(volumes <= volumes.min() + 1e-6)
    if field.columns > field.states:
        return int(best[0])
    return int(best[-1] if len(best) > 1 and field.states and _divergence(field, domain, best).min() > 0 else best[0])


def _divergence(field: Field, domain: Domain, labels: Indices) -> Floats:
    """An estimate of the trace of the field's Jacobian at the first and the last of some gates."""
    ends, count = domain.positions[labels[[0, -1]]], field.states
    reals = points(centres(domain.reals))
    varying = with_time(domain.tube.instants[ends], points(centres(domain.tube.gates[ends])))
    forms = constant_forms(varying, 1 + count)
    forms[:, 1 + np.arange(count), 1 + np.arange(count)] = 1
    slopes = field.tape.linearise(reals, varying, constant_forms(reals, 1 + count), forms)
    traces: Floats = np.trace(slopes[:, :, 1:, 0], axis1=1, axis2=2)
    return traces


def anchor_at(label: int, field: Field, conditions: Conditions, pins: Pins) -> Anchor:
    rows = {start: row for (gate, start), row in pins.items() if gate in (None, label)}
    boxes = entire(field.reals + field.states)
    boxes[indices(list(rows))] = conditions.ranges.outer[indices(list(rows.values()))]
    free = [start for start in range(len(boxes)) if start not in rows]
    return Anchor(label, boxes, indices(free), indices(list(rows.values())))
